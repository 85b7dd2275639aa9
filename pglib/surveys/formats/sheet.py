"""What a file format yields, and how large it may be."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

MOST_ROWS = 2_000_000
MOST_CELLS = 30_000_000
MOST_BYTES = 200_000_000  # of a file, and of a workbook once it is unpacked
HEAD = 120  # rows that are enough to find the names of the columns
UNSAVED = "#UNSAVED FORMULA"  # stands for a formula whose result is not in the file

Row = Sequence[Any]


class Sheet(NamedTuple):
    """Rows of cells, among which the names have still to be found.

    It is a sheet of a workbook, which has a `name`, or a text cut at one `separator`. `head` holds
    the first rows, and `rows` reads them all.
    """

    description: str
    head: Sequence[Row]
    rows: Callable[[], Sequence[Row]]
    name: str = ""
    separator: str = ""

    @property
    def is_divided(self) -> bool:
        """Whether at least half of the first rows have more than one cell."""
        widths = [len(row) for row in self.head if row]
        return 2 * sum(width > 1 for width in widths) >= len(widths)


class Columns(NamedTuple):
    """Cells from a format that knows its columns' names, and perhaps a longer label for each."""

    description: str
    frame: pd.DataFrame
    labels: Mapping[Any, str]


@dataclass(frozen=True)
class Labelled:
    """A cell of a Stata or SPSS file, whose code has a label."""

    code: Any
    label: str

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"{self.label!r} (code {self.code!r})"


def require_within(size: int, most: int, unit: str) -> None:
    """Refuse a table that is past a limit."""
    if size > most:
        raise ValueError(
            f"The survey has {size:,} {unit} or more, and the limit is {most:,}. Keep only the "
            "columns of the question, or give each distinct answer once, with a count."
        )


def require_size(rows: int, columns: int) -> None:
    """Refuse too many rows or cells. Titles and names may come on top of `MOST_ROWS`."""
    if rows > MOST_ROWS + HEAD // 2:
        require_within(rows, MOST_ROWS, "rows")
    require_within(rows * columns, MOST_CELLS, "cells")
