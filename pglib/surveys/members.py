"""Tables of a group's members: their names, with their shares of a cost or with their replies."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pglib.surveys import cells, tables

Rows = list[tuple[int, tuple[Any, ...]]]

NAME = re.compile(r"names?|members?|flats?|units?|households?|owners?|apartments?|person|nom|id")
SHARE = re.compile(r"shares?|weights?|anteil|parts?|cuota|area|fraction|percent(age)?")
REPLY = re.compile(r"signals?|reply|replies|answers?|votes?|responses?|antwort")


def read_members(source: Any) -> dict[str, float]:
    """Each member's name and relative share, in the table's order. With no shares, each has 1."""
    members: dict[str, float] = {}
    for name, cell in _pairs(source, SHARE, 1):
        number = cells.amount(str(cell).rstrip("% "))
        if number is None:
            raise ValueError(f"The share of {name!r} is {cell!r}, which is not a number.")
        if name in members:
            raise ValueError(f"{name!r} is listed twice. Give each member one row.")
        members[name] = number.comma if math.isnan(number.point) else number.point
    return members


def read_replies(source: Any) -> list[tuple[str, Any]]:
    """Each row's name and reply, in order. A blank is None, and a repeated name is kept."""
    return _pairs(source, REPLY, None)


def _pairs(source: Any, heading: re.Pattern[str], default: Any) -> list[tuple[str, Any]]:
    rows = [row for row in _rows(source) if any(cells.plain(cell) for cell in row)]
    if not rows:
        raise ValueError("The table is empty.")
    if any(NAME.fullmatch(t) or heading.fullmatch(t) for t in map(cells.plain, rows[0])):
        rows = rows[1:]
    if max(map(len, rows), default=0) > 2:
        raise ValueError("The table must have a column of names, and at most one other.")
    rows = [row for row in rows if cells.plain(row[0]) != "total"]
    pairs = [(str(row[0]).strip(), row[1] if len(row) > 1 else default) for row in rows]
    return [(name, cell if cells.plain(cell) else None) for name, cell in pairs]


def _rows(source: Any) -> list[tuple[Any, ...]]:
    if isinstance(source, pd.DataFrame | Mapping):
        frame = pd.DataFrame(source).astype(object)
        return [tuple(frame.columns), *map(tuple, frame.where(frame.notna(), None).to_numpy())]
    content = tables._content(source)
    if isinstance(content, bytes) and content.startswith(b"PK"):
        import openpyxl

        return list(tables._sheet_rows(openpyxl.load_workbook(io.BytesIO(content), True).active))
    text = content if isinstance(content, str) else tables._decode(content, None)[0]
    separator = next((mark for mark in "\t;" if mark in text), ",")
    return list(tables._split(text.replace("\ufeff", ""), separator, strict=True))
