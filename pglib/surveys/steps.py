"""The steps from a file to its answers, and the search for a call that answers their questions."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pglib.base.quadrature import Array
from pglib.surveys import formats, names, tables, totals
from pglib.surveys.account import Account
from pglib.surveys.codes import Codes
from pglib.surveys.fields import Field, fields_of
from pglib.surveys.layout import recognise
from pglib.surveys.numerals import Numbers, require_one_currency
from pglib.surveys.parts import MONEY, Layout, columns, parts_in
from pglib.surveys.questions import Arguments, Question, call
from pglib.surveys.reading import Reader

MOST_TRIALS = 10  # readings that are tried in the search for a call that works
MOST_TRIED = 300_000  # cells, of a table for which that search is quick


class Answers(NamedTuple):
    """The answers that can be used, and the account of how they were read."""

    lower: Array
    upper: Array
    weight: Array
    people: Array
    account: dict[str, str]


def read(source: Any, arguments: Arguments) -> Answers:
    """See `Survey.read`. A question ends with a call that has been tried, if one is found."""
    path, content = formats.path_of(source), formats.content_of(source)
    table = None
    try:
        table = table_in(content, arguments)
        answers = answers_in(table, arguments)
    except Question as question:
        is_quick = table is None or table.frame.size < MOST_TRIED
        if is_quick and (working := working_call(content, table, arguments, question)):
            advice = f"\nThis call works, if it is what you mean: {call(path, working)}"
            question.args = (question.args[0] + advice,)
        raise question.with_traceback(None) from None
    return answers._replace(account=({"file": Path(path).name} if path else {}) | answers.account)


def working_call(
    content: formats.Content, table: tables.Table | None, arguments: Arguments, question: Question
) -> Arguments | None:
    """The arguments that come of taking the likeliest choice at each question."""
    waiting = [arguments | choice for _, choice in question.choices]
    for _ in range(MOST_TRIALS):
        if not waiting:
            break
        trial = waiting.pop(0)
        try:
            answers_in(table or table_in(content, trial), trial)
        except Question as further:
            waiting[:0] = [trial | choice for _, choice in further.choices]
        except ValueError:
            continue
        else:
            return trial
    return None


def table_in(content: formats.Content, arguments: Arguments) -> tables.Table:
    """The table in a file."""
    found = formats.read(content, arguments.get("sheet"), arguments.get("encoding"))
    return tables.table(found, parts_in(arguments).values())


def answers_in(table: tables.Table, arguments: Arguments) -> Answers:
    """Give each column its part, leave out the totals, and read the rows that remain."""
    codes = Codes(arguments.get("coding"), arguments.get("missing"))
    skip = _rows_to_skip(table, arguments.get("skip"))
    if skip:
        table = table.without(table.frame.index.isin(skip), "as asked")
    while True:  # once more without the totals, which may have hidden what a column holds
        fields, layout = _layout(table, arguments)
        used = columns(layout)
        numbers = Numbers(used, codes, arguments.get("decimal"), table.separator)
        unused = [field for field in fields if field not in used]
        require_one_currency(columns(layout, *MONEY), unused)
        found = totals.find(layout, unused, numbers, codes, skip)
        if not found.any():
            break
        table = table.without(found, "a total")

    account = Account(table, fields, layout)
    lower, upper, weight = Reader(layout, numbers, codes, account).read("amount" in arguments)
    if not (kept := account.people > 0).any():
        raise ValueError(f"No answer can be used. Dropped: {'; '.join(account.dropped)}.")
    ends = [np.broadcast_to(x, kept.shape)[kept] for x in (lower, upper, weight)]
    return Answers(ends[0], ends[1], ends[2], account.people[kept], account.lines(lower, upper))


def _rows_to_skip(table: tables.Table, skip: Any) -> list[Any] | None:
    if skip is None:
        return None
    rows = list(skip) if isinstance(skip, Iterable) and not isinstance(skip, str) else [skip]
    listed = " ".join(table.skipped)
    if unknown := [r for r in rows if r not in table.frame.index and f"row {r} (" not in listed]:
        raise ValueError(f"skip has {unknown[0]!r}, but no row of the table has that number.")
    return rows


def _layout(table: tables.Table, arguments: Arguments) -> tuple[list[Field], Layout]:
    fields = fields_of(table)
    if not any(field.sample for field in fields):
        hints = [f" No amount or answer can be read in {row}." for row in table.skipped[-1:]]
        raise ValueError(
            f"The table has the columns {fields[:30]}, but no answers.{''.join(hints)}"
        )
    in_percent = any(map(names.says_share, table.skipped))
    return fields, recognise(fields, parts_in(arguments), in_percent)
