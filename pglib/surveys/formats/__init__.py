"""File formats. They yield cells, and know nothing of what the cells mean."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pglib.surveys.formats import labelled, text, workbook
from pglib.surveys.formats.sheet import MOST_BYTES, MOST_ROWS, Columns, Sheet, require_within

Content: TypeAlias = bytes | str | pd.DataFrame


def path_of(source: Any) -> str:
    """The path of a file or of an open file, and "" for any other source."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return ""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""


def content_of(source: Any) -> Content:
    """What a path, an open file, an upload or a table holds."""
    if isinstance(source, pd.DataFrame | pd.Series | Mapping):
        return pd.DataFrame(source)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        require_within(path.stat().st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            return content_of(file)
    if hasattr(source, "getvalue"):  # an upload, which an earlier cell may have read to its end
        source = source.getvalue()
    elif hasattr(source, "read"):
        source = source.read(MOST_BYTES + 1)
    if not isinstance(source, str | bytes | bytearray | memoryview):
        raise TypeError(
            "source must be a path, a DataFrame, an open file or a file's bytes, but it is a "
            f"{type(source).__name__}."
        )
    require_within(len(source), MOST_BYTES, "bytes")
    return source if isinstance(source, str) else bytes(source)


def read(
    content: Content, sheet: str | None = None, encoding: str | None = None
) -> Columns | list[Sheet]:
    """The named columns, or else every sheet that may hold the table. Content tells the format."""
    if isinstance(content, pd.DataFrame):
        require_within(len(content), MOST_ROWS, "rows")
        levels = [name for name in content.index.names if name is not None]
        if levels := [name for name in levels if name not in content.columns]:
            content = content.reset_index(levels)  # as groupby leaves the bids
        return Columns("a DataFrame", content, {})
    if isinstance(content, bytes):
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return workbook.read(content, sheet)
        if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", content):
            return labelled.read(content, "Stata", encoding)
        if content.startswith((b"$FL2", b"$FL3")):
            return labelled.read(content, "SPSS", encoding)
    return text.read(content, encoding)
