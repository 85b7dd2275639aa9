"""One column of a table: what it is called, and what it seems to hold."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pglib.base.quadrature import Array, Index, Mask
from pglib.surveys import cells, names
from pglib.surveys.formats.sheet import UNSAVED
from pglib.surveys.tables import Table

MOST_EXAMINED = 2000  # rows that are enough to tell what a column holds
CLEAR = 3.0  # standard errors; an unrelated column shows such a trend about once in 700 times


class Field:
    """One column. Each distinct cell is read once, so repeated answers cost little."""

    def __init__(self, name: Any, column: pd.Series, titles: Sequence[str], place: int = 0) -> None:
        self.name, self.column, self.titles, self.place = name, column, titles, place
        self.roles = next(filter(None, map(names.roles, titles)), frozenset())
        self.hints = frozenset().union(*map(names.suggestions, titles))

    def __repr__(self) -> str:
        return repr(self.name)

    def mapped(self, change: Callable[[Any], Any]) -> "Field":
        """This column, with each cell changed."""
        changed = pd.Series([change(cell) for cell in self.distinct], dtype=object)
        column = changed.iloc[self.places].set_axis(self.column.index)
        return Field(self.name, column, self.titles, self.place)

    @cached_property
    def price(self) -> tuple[str, str] | None:
        """The amount in the fullest title that has one, and the words around it."""
        titles = sorted(self.titles, key=len, reverse=True)
        return next(filter(None, map(names.price_in, titles)), None)

    @cached_property
    def as_counts(self) -> "Field":
        """This column without percent signs, or the share in a cell such as "41 (82%)"."""
        return self.mapped(cells.count)

    @cached_property
    def _factors(self) -> tuple[Index, list[Any]]:
        places, distinct = pd.factorize(self.column)
        if str(distinct.dtype).lower() == "float32":  # 3.56 would widen to 3.5599999
            distinct = np.asarray(distinct, dtype=np.float32).astype(str).astype(float)
        return places % (len(distinct) + 1), [*distinct.tolist(), None]

    @property
    def distinct(self) -> list[Any]:
        """The distinct cells. The last is None, for a cell that is not there."""
        return self._factors[1]

    @property
    def places(self) -> Index:
        """Each row's place among the `distinct` cells."""
        return self._factors[0]

    @cached_property
    def amounts(self) -> list[cells.Amount | None]:
        """The number in each of the `distinct` cells."""
        return [cells.amount(cell) for cell in self.distinct]

    def where(self, test: Callable[[Any], Any]) -> Mask:
        """The rows whose cell passes a test."""
        return np.array([bool(test(cell)) for cell in self.distinct])[self.places]

    @cached_property
    def blank(self) -> Mask:
        """The rows in which the cell is empty."""
        return self.where(lambda cell: cell is None or (isinstance(cell, str) and not cell.strip()))

    def cell(self, row: int) -> Any:
        """The cell in a row, counted from zero."""
        return self.distinct[self.places[row]]

    def cells_in(self, rows: Mask) -> list[Any]:
        """The distinct cells in these rows."""
        return [self.distinct[place] for place in pd.unique(self.places[rows])]

    def has(self, rows: Mask) -> str:
        """The start of a sentence on the first of these rows."""
        row = int(rows.argmax())
        return f"In row {self.column.index[row]}, column {self} has {self.cell(row)!r:.60},"

    def refuse(self, rows: Mask, reason: str) -> None:
        """Raise for the first of the `rows`, if there is one."""
        if rows.any():
            raise ValueError(f"{self.has(rows)} {reason}")

    def require_saved(self) -> None:
        """Refuse a formula that was never computed, which would pass for a blank."""
        if UNSAVED in self.distinct:
            self.refuse(
                self.where(lambda cell: cell == UNSAVED),
                "a formula whose result is not in the file. Open the workbook in a spreadsheet "
                "program, and save it again.",
            )

    def spellings(self, rows: Mask) -> str:
        """How the cells in these rows are written, for the account of what was read."""
        return cells.listed(self.cells_in(rows))

    # What follows is evidence for the layout, from the same rows of each column.

    @cached_property
    def examined(self) -> "Field":
        """This column, or a fixed random part of a long one."""
        if len(self.column) <= MOST_EXAMINED:
            return self
        rows = np.random.default_rng(0).choice(len(self.column), MOST_EXAMINED, replace=False)
        return Field(self.name, self.column.iloc[np.sort(rows)], self.titles, self.place)

    @cached_property
    def sample(self) -> list[Any]:
        """Some distinct cells that are not missing."""
        return [cell for cell in self.examined.distinct[:50] if not cells.is_missing(cell)]

    @cached_property
    def numbers(self) -> Array:
        """The likely number in each examined row, and NaN where there is none."""
        found = [cells.amount(cells.count(cell)) for cell in self.examined.distinct]
        return np.array([a.likely if a else math.nan for a in found])[self.examined.places]

    @cached_property
    def yeses(self) -> Array:
        """For each examined row, 1 for a yes, 0 for a no and NaN for anything else."""
        found = [cells.answers(cell) for cell in self.examined.distinct]
        return np.array([pair[0] if pair else math.nan for pair in found])[self.examined.places]

    def mostly(self, test: Callable[[Any], Any]) -> bool:
        """Whether most of the distinct cells pass a test, leaving aside labels such as "Total"."""
        passed = [bool(test(cell)) for cell in self.sample if not cells.is_total(cell)]
        return 2 * sum(passed) > len(passed)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column holds numbers that are more than the numbers of the rows."""
        return self.mostly(lambda cell: cells.amount(cells.count(cell))) and not self.numbers_rows

    @cached_property
    def is_priced(self) -> bool:
        """Whether the column holds amounts with a currency."""
        return self.mostly(lambda cell: (amount := cells.amount(cell)) and amount.currency)

    @cached_property
    def is_worded(self) -> bool:
        """Whether the column says yes or no in words. An F beside an M is no "false"."""
        said = {cells.plain(c) for c in self.sample if cells.answers(c) and not cells.amount(c)}
        is_sex = said == {"f"}
        return not is_sex and self.mostly(lambda cell: cells.plain(cell) in said)

    @cached_property
    def is_coded(self) -> bool:
        """Whether the column holds only 0, 1 and 2, or those and codes such as 9 and -99."""
        texts = {cells.plain(a.likely if (a := cells.amount(c)) else c) for c in self.sample}
        others = texts - {"0", "1", "2"}
        has_only_codes = all(set(text) <= set("-89") for text in others)
        return bool(texts & {"0", "1"}) and has_only_codes and not self.is_priced

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether the column counts 1, 2, 3, ... A few rows do so by chance, unless it is first."""
        found = [cells.amount(cell) for cell in self.column.iloc[:12]]
        start = [amount.likely for amount in found if amount and not amount.currency]
        is_long = len(start) > 8 or (self.place == 0 and len(start) > 1)
        return is_long and bool((np.diff(start) == 1).all()) and len(self.sample) >= len(start)

    @cached_property
    def is_share(self) -> bool:
        """Whether the cells or the titles say that the numbers are percentages."""
        if signed := [cell for cell in self.sample if "%" in str(cell)]:
            return not any("(" in str(cell) for cell in signed)  # "41 (82%)" is a count
        return any(map(names.says_share, self.titles))


def fields_of(table: Table) -> list[Field]:
    """Each column of a table."""
    columns = zip(table.frame.items(), table.titles, strict=True)
    return [Field(name, column, titles, k) for k, ((name, column), titles) in enumerate(columns)]


def called(fields: Sequence[Field], role: str) -> list[Field]:
    """The columns whose names suggest a role."""
    return [field for field in fields if role in field.roles]


def fall(bids: Array, yeses: Array) -> float:
    """By how many standard errors the share of yes falls as the bid rises.

    This is the rank-sum test: minus the correlation of the answers with the ranks of the bids,
    times √(n − 1).
    """
    both = np.isfinite(bids) & np.isfinite(yeses)
    ranks, said = pd.Series(bids[both]).rank().to_numpy(), yeses[both]
    if said.size < 2 or not np.ptp(ranks) or not np.ptp(said):
        return 0.0
    return float(-np.corrcoef(ranks, said)[0, 1] * math.sqrt(said.size - 1))
