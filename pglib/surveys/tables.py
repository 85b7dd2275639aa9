"""From the cells of a file to a table: which sheet, which rows are names, and which are notes."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from statistics import median_low
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pglib.base.quadrature import Mask
from pglib.surveys import cells, names
from pglib.surveys.formats.sheet import HEAD, UNSAVED, Columns, Row, Sheet, require_size
from pglib.surveys.questions import one_of

# A spoilt answer, such as "about 12" or #DIV/0!, must not pass for a unit or a note.
SPOILT = re.compile(
    r"#[a-z/0]+[!?]?|[-+]?inf(inity)?|([a-z]+\.? ){0,2}[~<>≈≤≥$€£ ]*\d\S*"
    r"|[$€£]?[\d.,]+ (cents?|pence|(a|per|or) \w+)"
    r"|[a-z]{3}-\d\d"  # a spreadsheet turns the band 10-20 into Oct-20
)
COMMENT = re.compile(r"# +[^\W\d]\S* \S+ \S")  # a sentence, unlike the name "# 3"
FILLERS = ("response", "open-ended response")  # what survey tools write beneath each question


class Table(NamedTuple):
    """Cells under distinct names, indexed by the row number that the user sees.

    `titles` has all that the file calls each column, the most telling first: its name, a heading
    above it, a question or a unit beneath it.
    """

    frame: pd.DataFrame
    titles: Sequence[Sequence[str]]
    source: str
    skipped: Sequence[str] = ()
    separator: str = ""

    def without(self, rows: Mask, reason: str) -> "Table":
        """The table less these rows, each of which gets a line in `skipped`."""
        lines = [_line(k, row.dropna().tolist(), reason) for k, row in self.frame[rows].iterrows()]
        return self._replace(frame=self.frame[~rows], skipped=[*self.skipped, *lines])


class Header(NamedTuple):
    """How much a row looks like the names of the columns. A better one compares as greater."""

    asked_for: int = 0  # names that the user gave
    known: int = 0  # usual names
    width: int = 0  # of the table, if the row has words above every column
    is_no_comment: bool = False


def table(found: Columns | list[Sheet], wanted: Collection[Any]) -> Table:
    """The table in what a format has yielded. The `wanted` names help to find it."""
    if isinstance(found, Columns):
        return _from_columns(found)
    asked = {cells.plain(name) for name in wanted if name}
    if found and found[0].separator:
        sheet = max(found, key=lambda cut: _merit(cut, asked))
    else:
        sheet = _sheet_of_answers(found, asked)
    return _from_rows(sheet, asked)


def filled(row: Row) -> list[Any]:
    """The cells that are not blank."""
    return [cell for cell in row if cell is not None and str(cell).strip()]


def frame_of(rows: Sequence[Row], numbers: Any) -> pd.DataFrame:
    """The rows under their numbers, with None to fill up the short ones."""
    width = max(map(len, rows), default=0)
    full = [(*row, *[None] * (width - len(row))) if len(row) < width else row for row in rows]
    return pd.DataFrame(full, numbers, range(width), dtype=object)


def _merit(cut: Sheet, asked: set[str]) -> tuple[bool, Header, bool]:
    """How well a separator cuts a text. A wrong one yields whole lines, or splits only cells."""
    later = cut.head[len(cut.head) // 2 :]
    has_cells = cut.is_divided or any(_kind(cell) == "number" for row in later for cell in row)
    top = next(filter(None, cut.head), ())
    has_one_name = len(top) == 1 and (bool(names.roles(top[0])) or cells.plain(top[0]) in asked)
    splits_words = cut.separator == " " and has_one_name
    return has_cells and not splits_words, _header(cut.head, asked)[0], cut.is_divided


def _line(number: Any, row: Row, reason: str = "") -> str:
    first = [cells.written(cell)[:60] for cell in filled(row)[:1]]
    return f"row {number} ({': '.join(filter(None, [reason, *first]))})"


def _sheet_of_answers(sheets: list[Sheet], asked: set[str]) -> Sheet:
    sheets = [sheet for sheet in sheets if any(map(filled, sheet.head))]
    if not sheets:
        raise ValueError("The file is empty.")
    data = [s for s in sheets if not any(_describes(s, other, asked) for other in sheets)]
    sheets = sorted(data or sheets, key=lambda sheet: -len(sheet.rows()))
    scores = {sheet.name: _header(sheet.head, asked)[0] for sheet in sheets}
    likely = [s for s in sheets if scores[s.name].asked_for or scores[s.name].known] or sheets
    # One usual name, such as "value", is too little to prefer a short sheet to a longer table.
    longest = sheets[0]
    is_rival = longest not in likely and any(cells.amount(c) for r in longest.head for c in r)
    if is_rival and scores[likely[0].name] < Header(known=2):
        likely.insert(0, longest)
    if len(likely) > 1:
        titles = [sheet.name for sheet in data or sheets if sheet in likely]
        problem = f"The answers could be on any of the sheets {titles}."
        raise one_of(problem, [{"sheet": sheet.name} for sheet in likely])
    return likely[0]


def _describes(sheet: Sheet, other: Sheet, asked: set[str]) -> bool:
    """Whether a sheet is a codebook, which lists the other's names down one of its columns."""
    if sheet is other:
        return False
    header = filled(other.head[_header(other.head, asked)[1]])
    listed = {cells.plain(name) for name in header if _kind(name) == "text"}
    return len(other.head) > 2 and any(
        len(listed.intersection(map(cells.plain, column))) >= 2
        for column in zip(*sheet.head, strict=False)
    )


def _kind(cell: Any) -> str:
    if cells.is_missing(cell):
        return ""
    if cells.amount(cells.count(cell)) or cells.band(cell):
        return "number"
    return "answer" if cells.answers(cell) else "text"


def _usual_kinds(kinds: Sequence[Sequence[str]]) -> dict[int, str]:
    """What each column mostly holds, given the kind of each cell in some rows."""
    tally = Counter((k, kind) for row in kinds for k, kind in enumerate(row) if kind)
    return dict(pair for pair, _ in reversed(tally.most_common()))


def _header(rows: Sequence[Row], asked: set[str]) -> tuple[Header, int]:
    """The score of the row that is most like the names of columns, and its place."""
    places = [place for place, row in enumerate(rows[:HEAD]) if filled(row[:300])]
    kinds = [[_kind(cell) for cell in rows[place][:300]] for place in places]
    widths = [len(filled(rows[place][:300])) for place in places]
    usual = _usual_kinds(kinds[1:]) | _usual_kinds(kinds[len(kinds) // 2 :])
    best = Header(), places[0] if places else 0
    for rank, place in enumerate(places[:-1][: HEAD // 2]):
        row, own = rows[place][:300], list(enumerate(kinds[rank]))
        # A price above a column of answers is a name, and so is a "yes" above numbers.
        numbers = sum(kind == "number" and usual.get(k) != "answer" for k, kind in own)
        answers = sum(kind == usual.get(k) == "answer" for k, kind in own)
        if 2 * numbers > widths[rank]:
            continue
        width = median_low(widths[rank + 1 :])
        named = widths[rank] + (not filled(row[:1]))  # row numbers need no name
        words = [row[k] for k, kind in own if kind == "text"]
        known = sum(bool(names.roles(word)) for word in words) - numbers
        score = Header(
            asked_for=sum(cells.plain(word) in asked for word in words),
            known=max(known, 0) if 2 * widths[rank] > width else 0,
            width=width if named >= width and not numbers and not answers else 0,
        )
        if any(score):
            score = score._replace(is_no_comment=not str(row[0]).startswith("# "))
        if score > best[0]:
            best = score, place
    return best


def _names_rows(rows: Sequence[Row], top: int) -> range:
    """The one or two rows of names around row `top`. A heading may span several columns."""
    header = [cells.plain(cell) for cell in rows[top]]
    usual = _usual_kinds([[_kind(cell) for cell in row] for row in rows[top + 2 : top + 20]])
    header += [""] * (max(usual, default=0) + 1 - len(header))
    unnamed = [k for k in usual if header[k] in ("", *FILLERS) or header.count(header[k]) > 1]
    if not unnamed and not any(re.fullmatch(r"\(.*\)|\W+", name) for name in header):  # a unit
        return range(top, top + 1)
    below = {k: _kind(cell) for k, cell in enumerate(rows[top + 1])}
    is_person = any(below.get(k) == kind != "text" for k, kind in usual.items())
    if not is_person and any(below.get(k) not in (None, "", usual[k]) for k in unnamed):
        return range(top, top + 2)
    return range(top - 1 if top and filled(rows[top - 1][1:]) else top, top + 1)


def _titles(header: Sequence[Row], beneath: Sequence[Row]) -> list[list[str]]:
    """What each column is called, from its rows of names and the questions or units beneath."""
    width = max(map(len, header))
    *above, own = (
        [cells.written(cell) for cell in row] + [""] * (width - len(row)) for row in header
    )
    titles, heading = [], ""
    for k, name in enumerate(own):
        called = [name]
        if above:
            heading = above[0][k] or heading
            if cells.plain(name) in ("", cells.plain(heading), *FILLERS):
                called = [above[0][k] or name]
            elif own.count(name) > 1 or not names.roles(name):
                called = [f"{heading} {name}".strip(), name]
            else:
                called = [name, f"{heading} {name}"]
        notes = [cells.written(row[k]) for row in beneath if filled(row[k : k + 1])]
        titles.append(called + [note for note in notes if cells.plain(note) not in FILLERS])
    return titles


def _distinct(labels: Sequence[Any]) -> list[Any]:
    """The names, with its place added to each one that is blank or repeated."""
    repeats = Counter(labels)
    return [
        f"{name} (column {k})".strip() if name == "" or repeats[name] > 1 else name
        for k, name in enumerate(labels, start=1)
    ]


def _from_columns(found: Columns) -> Table:
    frame, labels = found.frame, found.frame.columns.tolist()
    titles = [[cells.written(name), *filled([found.labels.get(name)])] for name in labels]
    if frame.columns.nlevels > 1:
        levels = [[re.sub("^Unnamed: .*", "", str(name[k])) for name in labels] for k in (-2, -1)]
        titles = _titles(levels, [])
    whole = Table(
        frame.set_axis(pd.Index(_distinct(labels), tupleize_cols=False), axis=1),
        titles,
        found.description,
    )
    if frame.size and cells.is_total(frame.index[-1]):  # as pandas labels its margins
        return whole.without(np.arange(len(frame)) == len(frame) - 1, "a total")
    return whole


def _from_rows(sheet: Sheet, asked: set[str]) -> Table:
    """Find the names, and leave out titles and notes."""
    rows = sheet.rows()
    require_size(len(rows), max(map(len, rows), default=0))
    start = next((place for place, row in enumerate(rows) if filled(row)), None)
    if start is None:
        raise ValueError("The file is empty.")
    score, place = _header(rows[start : start + HEAD], asked)
    top = start + place
    header = rows[top]
    if not any(score) and all(_kind(cell) in ("number", "answer") for cell in filled(header)):
        raise ValueError(
            f"The columns have no names: row {top + 1} is {list(header)[:8]}. Add a row of names, "
            "such as bid and answer."
        )
    named = _names_rows(rows, top)
    first, end = named.stop, len(rows)
    while first < end and _is_note(rows[first], header, may_be_units=True):
        first += 1
    labels = Counter(cells.plain(row[0]) for row in rows[first : first + HEAD] if row)
    while first < end and (
        _is_note(rows[end - 1], header, may_be_units=False) or _is_total(rows[end - 1], labels)
    ):
        end -= 1
    inside = [k for k in range(first, end) if rows[k] == header or _is_comment(rows[k])]
    outside = [*range(named.start), *range(named.stop, first), *inside, *range(end, len(rows))]
    skipped = [_line(k + 1, rows[k]) for k in outside if filled(rows[k])]

    titles = _titles([rows[k] for k in named], rows[named.stop : first][:3])
    body = frame_of(rows[first:end], np.arange(first, end) + 1)
    body = _under_names(body.drop(index=np.add(inside, 1)), len(titles))
    # A column with neither a name nor a cell is only a margin.
    kept = [k for k, called in enumerate(titles) if called[0] or filled(body.iloc[:, k].dropna())]
    frame = body.set_axis(_distinct([called[0] for called in titles]), axis=1).iloc[:, kept]
    return Table(frame, [titles[k] for k in kept], sheet.description, skipped, sheet.separator)


def _under_names(body: pd.DataFrame, width: int) -> pd.DataFrame:
    """The `width` columns that have names. No cell may stand beyond them."""
    spilt = body.iloc[:, width:].fillna("").map(cells.plain).ne("").any(axis=1)
    if not spilt.any():
        return body.reindex(columns=range(width))
    if spilt.all() and body.shape[1] == width + 1:
        row_numbers = pd.to_numeric(body[0], errors="coerce") == np.arange(len(body)) + 1
        if row_numbers.all():  # R writes them with no name above
            return body.iloc[:, 1:]
    raise ValueError(
        f"Row {spilt.idxmax()} has more cells than there are names: "
        f"{body.loc[spilt.idxmax()].dropna().tolist()[:12]}. Put quotes around a cell that holds "
        'the separator, such as "1,200".'
    )


def _is_total(row: Row, labels: Counter[str]) -> bool:
    """Whether the last row is called a total, by a word that is not a category of people."""
    label = filled(row)[0]
    return cells.is_total(label) and labels[cells.plain(label)] <= 1


def _is_comment(row: Row) -> bool:
    if not row or not isinstance(row[0], str) or not row[0].startswith("# "):
        return False
    values = [cell for cell in row[1:] if _kind(cell) in ("number", "answer")]
    if COMMENT.match(row[0]):  # a comma may split a date, as in "May 3, 2024"
        return all(re.fullmatch(r"(19|20)\d\d", cells.written(cell)) for cell in values)
    return not row[0][2:3].isdigit() and not values


def _is_note(row: Row, header: Row, *, may_be_units: bool) -> bool:
    """Whether a row at the top or the foot of a table is blank, a rule, units or a remark."""
    texts = filled(row)
    if all(re.fullmatch(r"[-=_:+ ]+", str(cell)) for cell in texts) or _is_comment(row):
        return True
    is_short = len(texts) < len(filled(header))
    if re.match(r"(source|notes?|exported|generated)\b", cells.plain(row[0])):
        return is_short or not any(map(cells.amount, texts))
    if not is_short:
        is_spoilt = any(cell == UNSAVED or SPOILT.fullmatch(cells.plain(cell)) for cell in texts)
        if is_spoilt or (len(texts) > 1 and not may_be_units):
            return False
    words = [cell for cell in texts if cells.plain(cell) != "-"]  # "-" stands for no unit
    if may_be_units and len(words) > 1:
        words = [cell for cell in words if cells.plain(cell) != "n"] or words
    return all(_kind(cell) == "text" for cell in words)
