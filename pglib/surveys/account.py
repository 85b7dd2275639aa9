"""The account of a reading: who is used, who was dropped and why, and what the rows mean."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from pglib.base.quadrature import Array, Mask
from pglib.surveys import cells
from pglib.surveys.fields import Field
from pglib.surveys.parts import ANSWER_TALLIES, Layout, columns
from pglib.surveys.tables import Table

ROWS_SHOWN = 3
MOST_LISTED = 12
TITLES = {part: f"number of {part}" for part in ANSWER_TALLIES} | {
    "asked": "number asked",
    "percent_of": "number asked",
    "missing": "number with no answer",
    "counts": "number of people",
    "lower": "lower end",
    "upper": "upper end",
}


class Account:
    """`people` has the number whom each answer still stands for. Whoever leaves it gets a line."""

    def __init__(self, table: Table, fields: Sequence[Field], layout: Layout) -> None:
        self._table, self._fields, self._layout = table, fields, layout
        self.people: Array = np.ones(len(table.frame))
        self.dropped: list[str] = []
        self.notes: list[str] = []
        self._empty = np.all([field.blank for field in columns(layout)], axis=0)
        if self._empty.any():  # a row with nothing in it at all is no respondent
            self.people[np.all([field.blank for field in fields], axis=0)] = 0
        self._is_filled = self.people > 0

    def count(self, rows: Mask) -> int:
        """The number of people in these rows."""
        return int((self.people * rows).sum())

    def drop(self, rows: Mask, reason: str) -> None:
        """Leave out the people in these rows."""
        if count := self.count(rows):
            self.dropped.append(f"{count:,} with {reason}")
            self.people = self.people * ~rows

    def drop_missing(self, rows: Mask, part: str, field: Field) -> None:
        """Leave out those who lack a part, and say what their cells hold."""
        rows = rows & np.atleast_2d(self.people).any(axis=0)
        self.drop(rows, f"no {part} ({field.spellings(rows)})")

    def drop_contradictions(self, rows: Mask, what: str) -> None:
        """Leave out a few impossible answers. Many of them mean that the table is misread."""
        if 4 * self.count(rows) > max(self.people.sum(), 8):
            raise ValueError(
                f"{self.count(rows):,} of {self.people.sum():,.0f} people have {what}. Check that "
                f"the columns {columns(self._layout)} are not swapped, and how the answers are "
                "coded."
            )
        self.drop(rows, what)

    def note(self, rows: Mask, remark: str) -> None:
        """Remark on the people in these rows."""
        if count := self.count(rows):
            self.notes.append(f"{count:,} {remark}")

    def note_spellings(self, fields: Sequence[Field], said: Array) -> None:
        """Say which cells were counted as a yes, and which as a no."""
        for word, code in (("yes", 1), ("no", 0)):
            found = [
                c for f, own in zip(fields, said, strict=True) for c in f.cells_in(own == code)
            ]
            if found:
                self.notes.append(f"{word} is written {cells.listed(found)}")

    def lines(self, lower: Array, upper: Array) -> dict[str, str]:
        """The account in words, given the ends of each answer."""
        parts = {
            TITLES.get(part, part.replace("_", " ")): "column " + " and ".join(map(repr, found))
            for part, found in self._layout.items()
        }
        used = columns(self._layout)
        skipped = list(self._table.skipped)
        if self._layout.keys() & {"counts", *ANSWER_TALLIES}:
            headings = self._table.frame.index[self._empty & self._is_filled]
            skipped += [f"row {number} (no count)" for number in headings]
        rest = {
            "columns not used": _some((repr(f) for f in self._fields if f not in used), ", "),
            "rows skipped": _some(skipped, "; "),
            "dropped": "; ".join(self.dropped) or "nobody",
            "notes": "; ".join(self.notes),
        }
        rest = {name: text for name, text in rest.items() if text}
        return {"source": self._table.source} | parts | self._first_rows(lower, upper) | rest

    def _first_rows(self, lower: Array, upper: Array) -> dict[str, str]:
        """The first rows' cells, beside what they were taken to mean."""
        people, lower, upper = np.broadcast_arrays(np.atleast_2d(self.people), lower, upper)
        lines = {}
        for row in np.flatnonzero(self._is_filled)[:ROWS_SHOWN].tolist():
            texts = [cells.written(f.cell(row))[:30] or "blank" for f in columns(self._layout)]
            meanings = [
                f"{count:,.0f} {'person' if count == 1 else 'people'} {_value(low, high)}"
                for count, low, high in zip(
                    people[:, row], lower[:, row], upper[:, row], strict=True
                )
                if count
            ]
            meaning = "; ".join(meanings) or "nobody"
            lines[f"row {self._table.frame.index[row]}"] = f"{' | '.join(texts)} → {meaning}"
        return lines


def _value(lower: float, upper: float) -> str:
    if lower == upper:
        return f"at {lower:.10g}"
    if math.isinf(upper):
        return f"at {lower:.10g} or more"
    return f"under {upper:.10g}" if math.isinf(lower) else f"from {lower:.10g} to {upper:.10g}"


def _some(items: Iterable[str], separator: str) -> str:
    listed = list(items)
    more = f" and {len(listed) - MOST_LISTED:,} more" if len(listed) > MOST_LISTED else ""
    return separator.join(listed[:MOST_LISTED]) + more
