"""A saved plan, and a table of bills for a spreadsheet or a page."""

import hashlib
import io
import json
import os
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pglib.base.files import replacing

FORMAT, FORMAT_VERSION = "pglib plan", 1
LARGEST_FILE = 10**6  # bytes; a plan has about 6,000
MOST_ROWS = 2**20 - 1  # of a worksheet, under its header
FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def digest(content: Mapping[str, Any]) -> str:
    """A checksum, which does not depend on the layout of the file."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_plan(content: Mapping[str, Any], path: str | os.PathLike[str]) -> Path:
    """Store the content as JSON, with its format and checksum."""
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "checksum": digest(content)}
    text = json.dumps(head | {"plan": content}, indent=1, ensure_ascii=False, allow_nan=False)
    return write(f"{text}\n".encode(), path)


def read_plan(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The content that `write_plan` stored."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file at {path}.")
    try:
        with open(path, "rb") as file:
            stored = json.loads(file.read(LARGEST_FILE))
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"{path} was not written by Plan.save, or it is cut short.")
    if isinstance(found := stored.get("format_version"), int) and found > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {found!r}, and this pglib reads up to {FORMAT_VERSION}. "
            "Upgrade the package."
        )
    if stored.get("checksum") != digest(stored.get("plan", {})):
        raise ValueError(f"{path} has been changed since it was saved. Use the original file.")
    return stored["plan"]


def write_bills(outcome: xr.Dataset, names: tuple[str, ...], path: str | os.PathLike[str]) -> Path:
    """See `Plan.export`. `names` are those of the signals."""
    kind = Path(path).suffix.lower()
    if kind not in (".csv", ".xlsx", ".html"):
        raise ValueError(f"path must end in .csv, .xlsx or .html, but it is {os.fspath(path)!r}.")
    if kind == ".xlsx" and outcome.bill.size > MOST_ROWS:
        raise ValueError(
            f"A worksheet holds {MOST_ROWS:,} bills, and there are {outcome.bill.size:,}. Use .csv."
        )
    people = outcome.indexes.get("agent", range(1, outcome.sizes["agent"] + 1))
    rounds = outcome.sizes.get("round", 1)
    table = pd.DataFrame({"name": [str(person) for person in people] * rounds})
    for name in filter(UNPRINTABLE.search, table.name):
        raise ValueError(f"The name {name!r} has a character that cannot be printed. Remove it.")
    if "round" in outcome.dims:
        table.insert(0, "round", table.index // len(people) + 1)
    outcome = outcome.transpose(..., "agent")
    table["signal"] = [names[signal] for signal in outcome.signal.values.ravel()]
    table["built"] = [
        "yes" if built else "no" for built in outcome.build.values.repeat(len(people))
    ]
    table["bill"] = outcome.bill.values.ravel()
    if kind == ".xlsx":
        return write(_workbook(table), path)
    if kind == ".html":
        return write(page("Bills", table.to_html(index=False, float_format="{:.2f}".format)), path)
    # A spreadsheet would run such a name as a formula. After an apostrophe it is text.
    table["name"] = ["'" * bool(FORMULA.match(name)) + name for name in table.name]
    text = table.to_csv(index=False, float_format="%.2f", lineterminator="\r\n")
    return write(text.encode("utf-8-sig"), path)


def page(title: str, body: str) -> bytes:
    """A page that stands alone."""
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
    return f'{head}<body style="font:11pt/1.4 sans-serif">{body}</body></html>\n'.encode()


def write(data: bytes, path: str | os.PathLike[str]) -> Path:
    """Make any missing folders, and replace an old file only once the new one is complete."""
    with replacing(path) as (draft, target):
        draft.write_bytes(data)
    return target


def _workbook(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, buffer = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Bills")
    sheet.append(list(table.columns))
    for row in table.itertuples(index=False):
        cells = [WriteOnlyCell(sheet, entry) for entry in row]
        cells[-4].data_type = "s"  # the name, which is otherwise a formula if it starts with =
        cells[-1].number_format = "#,##0.00"
        sheet.append(cells)
    book.save(buffer)
    return buffer.getvalue()
