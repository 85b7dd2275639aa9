"""A table of bills, for a spreadsheet or a page."""

import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pglib.projects.rounds import files
from pglib.projects.rounds.terms import Terms
from pglib.projects.words import wording

MOST_ROWS = 2**20 - 1  # of a worksheet, under its header
FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_bills(terms: Terms, outcome: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """See `Plan.export`."""
    kind = files.ending(path, ".csv", ".xlsx", ".html")
    if kind == ".xlsx" and outcome.bill.size > MOST_ROWS:
        raise ValueError(
            f"A worksheet holds {MOST_ROWS:,} bills, and there are {outcome.bill.size:,}. Use .csv."
        )
    table = _table(terms, outcome.transpose(..., "agent"))
    if kind == ".xlsx":
        return files.write(_workbook(table), path)
    if kind == ".html":
        body = table.to_html(index=False, float_format="{:.2f}".format)
        return files.write(wording.page("Bills", body), path)
    # A spreadsheet would run such a name as a formula. After an apostrophe it is text.
    table["name"] = [f"'{name}" if FORMULA.match(name) else name for name in table.name]
    text = table.to_csv(index=False, float_format="%.2f", lineterminator="\r\n")
    return files.write(text.encode("utf-8-sig"), path)


def _table(terms: Terms, outcome: xr.Dataset) -> pd.DataFrame:
    """A row for each person in each round."""
    people = outcome.indexes.get("agent", range(1, outcome.sizes["agent"] + 1))
    rounds = outcome.sizes.get("round", 1)
    table = pd.DataFrame({"name": [str(person) for person in people] * rounds})
    for name in filter(UNPRINTABLE.search, table.name):
        raise ValueError(f"The name {name!r} has a character that cannot be printed. Remove it.")
    if "round" in outcome.dims:
        table.insert(0, "round", table.index // len(people) + 1)
    if not terms.secret:  # with no noise, a signal is the answer itself
        table["signal"] = np.array(wording.answers(terms.question))[outcome.signal.values.ravel()]
    if "silent" in outcome and outcome.silent.any():
        table["silent"] = np.where(outcome.silent.values.ravel(), "yes", "no")
    if outcome.attrs.get("rehearsal"):
        table["note"] = "rehearsal: not a real bill"
    table["built"] = np.where(outcome.build.values.repeat(len(people)), "yes", "no")
    table["bill"] = outcome.bill.values.ravel()
    return table


def _workbook(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, buffer = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Bills")
    sheet.append(list(table.columns))
    name_column = table.columns.get_loc("name")
    for row in table.itertuples(index=False):
        cells = [WriteOnlyCell(sheet, entry) for entry in row]
        cells[name_column].data_type = "s"  # or else a name that starts with = is a formula
        cells[-1].number_format = "#,##0.00"
        sheet.append(cells)
    book.save(buffer)
    return buffer.getvalue()
