"""Tables of a group's members: their names, with their shares of a cost or with their replies."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglib.surveys import cells, formats
from pglib.surveys.fields import Field
from pglib.surveys.formats.sheet import UNSAVED, Columns, Row, Sheet
from pglib.surveys.questions import Question
from pglib.surveys.tables import filled, frame_of
from pglib.surveys.values import Codes, Numbers

# The headings of each column, the surest first.
NAMES = (
    r"((full|member'?s?|owner'?s?|household) )?names?|members?|nom|nombre|naam|nome|mitglied",
    r"(flat|unit|apartment|apt|house|household|plot|lot|owner|resident|person|participant|student"
    r"|voter|neighbou?r|member|address|wohnung|einheit|eigentumer|haushalt|appartement|logement"
    r"|(co)?proprietaire|membre|piso|vivienda|propietario|socio|miembro|who)s?( (no|number|id))?",
    r"id|no|nr|number",
)
SHARES = (
    r"(.* )?(shares?|\w*anteile?|mea|quote part|tantiemes|milliemes|cuotas?|coeficiente)( .*)?",
    r"weights?|parts?|fraction|percent(age)?|pct|proportion|quota|stake|entitlement|gewicht",
    r"((floor|living) )?(area|size)|(wohn)?flache|surface|superficie|m2|sqm|sq ft",
)
REPLIES = (
    r"(noisy )?signals?|noisy (reply|answer|vote)",
    r"reply|replies|answers?|votes?|responses?|ballot|antwort|stimme|reponse|respuesta|voto",
)
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?( .*)?|totale|totaal|summe|somme|(ins)?gesamt")

Numbered = list[tuple[Any, Row]]  # rows, each with the number that the user sees


def read_members(source: Any) -> dict[str, float]:
    """Each member's name and relative share, in the table's order. With no shares, each has 1."""
    names, column = _columns(source, SHARES, "share")
    shares = np.ones(len(names)) if column is None else _shares(column)
    members: dict[str, float] = {}
    spellings: dict[str, str] = {}
    running = group = 0.0
    for row, name, share in zip(names.index, names, shares.tolist(), strict=True):
        is_sum = any(math.isclose(share, total, rel_tol=2e-3) for total in (running, group))
        is_called_total = cells.is_total(name) or _TOTAL.search(cells.plain(name))
        if (is_sum and (not name or (is_called_total and column is not None))) or (
            _is_total(name) and (column is None or math.isnan(share))
        ):
            group = 0.0
            continue
        if _is_total(name):
            raise ValueError(
                f"In row {row}, {name!r} is {share:g}, but the shares above it add up to "
                f"{running:g}. Check that every member is listed, or remove that row."
            )
        if not name:
            raise ValueError(f"Row {row} has no name. Fill it in, or remove the row.")
        if not share > 0:
            raise ValueError(
                f"In row {row}, {name!r} has no share above zero. Fill it in, or remove the row."
            )
        is_last = row == names.index[-1]
        if (
            is_last
            and len(members) > 2
            and math.isclose(share, running)
            and (share > 9 or share == 1)
        ):
            raise ValueError(
                f"In row {row}, the share of {name!r} is the sum of all the others. If that is a "
                "total, remove it. If it is a member, move the row higher up."
            )
        if (key := name.casefold()) in spellings:
            raise ValueError(
                f"{spellings[key]!r} is listed twice: row {row} has {name!r}. Give each member one "
                "row, and a name of their own."
            )
        members[name], spellings[key] = share, name
        running, group = running + share, group + share
    if not members:
        raise ValueError("The table lists no members.")
    return members


def read_replies(source: Any) -> list[tuple[str, Any]]:
    """Each row's name and reply, in order. A blank is None, and a repeated name is kept."""
    names, column = _columns(source, REPLIES, "signal")
    if column is None:
        raise ValueError("The table has names, but no replies. Add a column named signal.")
    replies = []
    for row, name, cell in zip(names.index, names, column, strict=True):
        if not name and not (row == names.index[-1] and _counts_others(cell)):
            raise ValueError(f"Row {row} has a reply but no name. Fill it in, or remove the row.")
        if name and not (
            _is_total(name)
            and not isinstance(cells.yes_or_no(cell), bool)
            or _is_total(name)
            and cells.amount(cell)
        ):
            reply = cell.strip() if isinstance(cell, str) else cell
            replies.append((name, None if cells.written(reply) == "" else reply))
    return replies


def _counts_others(cell: Any) -> bool:
    number = cells.amount(cell)
    return bool(number and number.likely > 1)


def _is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(cells.plain(name).rstrip(":.")))


def _shares(column: pd.Series) -> Any:
    """The numbers in a column of shares, which may be written as 12,5 % or as 1/8."""
    texts = column.map(lambda cell: str(cell) if filled([cell]) else "")
    signed = texts[texts != ""].str.contains("[%‰/]")
    field = Field(column.name, column.map(_without_sign).astype(object), [])
    if (
        signed.any()
        and not signed.all()
        and not (field.numbers[np.isfinite(field.numbers)] <= 1).all()
    ):
        if texts.str.contains("/").any() or (field.numbers < 1).any():
            raise ValueError(
                f"Column {field} mixes fractions or percentages with plain numbers. Write the shares in one way."
            )
    numbers = Numbers([field], Codes(None, None), None, "")
    try:
        return numbers.strict(field, is_money=False)
    except Question as question:
        # Shares are relative, so the decimal mark does not matter if every one of them has it.
        if (
            all(a.point != a.comma for a in field.amounts if a)
            and "decimal" in question.choices[0][1]
        ):
            return Numbers([field], Codes(None, None), ".", "").strict(field)
        problem = question.problem.removesuffix(" Correct it, or say what it means.")
        raise ValueError(
            f"{problem} Write the shares as plain numbers, such as 1200 or 1.2."
        ) from None


def _without_sign(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    if fraction := re.fullmatch(r" *(\d+) */ *([1-9]\d*) *", cell):
        return int(fraction[1]) / int(fraction[2])
    return re.sub(r"\s*(%|‰|m²|m2)\s*$", "", cell)


def _columns(source: Any, headings: Sequence[str], part: str) -> tuple[pd.Series, pd.Series | None]:
    """The names, and the column under one of the `headings` if there is one."""
    rows, has_header = _rows(source, headings)
    places = [
        k
        for k in range(max(len(row) for _, row in rows))
        if any(filled(row[k : k + 1]) for _, row in rows)
    ]
    top = 0 if has_header else _header(rows, headings, part)
    body = rows if top is None else [pair for pair in rows[top + 1 :] if pair[1] != rows[top][1]]
    if not body:
        raise ValueError("The table lists no members.")
    frame = frame_of([row for _, row in body], [k for k, _ in body]).reindex(columns=places)
    frame = frame.astype(object).where(frame.notna(), None)
    if (frame == UNSAVED).any(axis=None):
        raise ValueError(
            "A formula's result is not in the file. Open the workbook, and save it again."
        )
    titles = {} if top is None else {k: cell for k, cell in enumerate(rows[top][1]) if k in places}
    if top is not None and (spilt := [k for k in places if k >= len(rows[top][1])]):
        row = frame.index[frame[spilt[0]].map(cells.written) != ""][0]
        raise ValueError(
            f'Row {row} has more cells than there are names. Put quotes around a cell that holds the separator, such as "Lee, Ann".'
        )

    other = _headed(titles, headings, part)
    rest = [k for k in places if k != other]
    name = _headed({k: titles.get(k) for k in rest}, NAMES, "name")
    if name is None and len(rest) > (1 if other is not None else 2):
        raise ValueError(
            f"The table has {len(places)} columns. Put 'name' above the members' names, and {part!r} above each one's {part}."
        )
    name = rest[0] if name is None else name
    rest.remove(name)
    if other is None and rest:
        other = _unheaded(frame[rest], titles, part)
    names = frame[name].map(cells.written)
    return names, None if other is None else frame[other].rename(titles.get(other, part))


def _unheaded(frame: pd.DataFrame, titles: dict[int, Any], part: str) -> int | None:
    """The column of shares or replies, where no heading names one. It must be plain to see."""

    def holds(cell: Any) -> bool:
        return bool(cells.amount(_without_sign(cell)) or (part == "signal" and cells.answers(cell)))

    found = [
        k for k in frame if any(map(holds, frame[k])) and not _is_heading(titles.get(k), NAMES)
    ]
    if not titles:
        return int(frame.columns[0])
    if len(found) == 1 and part == "signal" and frame.shape[1] == 1:
        return int(found[0])
    if found:
        raise ValueError(
            f"Column {titles[found[0]]!r} may hold each member's {part}. If so, call it {part!r}. "
            "If not, remove it."
        )
    return None


def _is_heading(cell: Any, headings: Sequence[str]) -> bool:
    text = re.sub(r"[\W_]+", " ", re.sub(r"\(.*\)", "", cells.plain(cell)).replace("'", "")).strip()
    return any(re.fullmatch(heading, text) for heading in headings) or (
        text == "" and cells.plain(cell) == "%" and SHARES[0] in headings
    )


def _headed(titles: dict[int, Any], headings: Sequence[str], part: str) -> int | None:
    for heading in headings:
        found = [k for k, title in titles.items() if _is_heading(title, [heading])]
        if len(found) > 1:
            raise ValueError(
                f"Any of the columns {[titles[k] for k in found]} could hold each member's {part}. "
                f"Call the right one {part!r}, and no other."
            )
        if found:
            return found[0]
    return None


def _header(rows: Numbered, headings: Sequence[str], part: str) -> int | None:
    """The place of the row of headings, above which any row is a title."""
    width = max(len(filled(row)) for _, row in rows[-10:])
    for place, (_, row) in enumerate(rows[:10]):
        words = [cell for cell in filled(row) if not cells.answers(cell)]
        has_values = any(cells.amount(_without_sign(cell)) for cell in words)
        is_known = any(_is_heading(cell, [*NAMES, *headings]) for cell in words)
        if is_known and not has_values and (len(filled(row)) >= min(width, 2)):
            return place
    # In another language, the headings are the words above a column of numbers or answers.
    first, later = rows[0][1], [row for _, row in rows[1:]]
    for k, cell in enumerate(first):
        below = [c for row in later for c in filled(row[k : k + 1])]
        is_word = filled([cell]) and not (
            re.search(r"\d", str(cell)) or cells.answers(cell) or cells.is_missing(cell)
        )
        if (
            is_word
            and len(below) > 1
            and all(re.search(r"\d", str(c)) or cells.answers(c) for c in below)
            and (k or width == 1)
        ):
            raise ValueError(
                f"Row {rows[0][0]}, {filled(first)}, could be headings or a member. Start the "
                f"table with the heading 'name', and {part!r} above any {part}s."
            )
    return None


def _rows(source: Any, headings: Sequence[str]) -> tuple[Numbered, bool]:
    """The rows that are not blank, and whether the format says that the first is the headings."""
    if isinstance(source, pd.Series) and not isinstance(source.index, pd.RangeIndex):
        source = pd.DataFrame({0: source.index, 1: source.to_numpy()})
    found = formats.read(formats.content_of(source))
    rows: Numbered
    if isinstance(found, Columns):
        frame = found.frame.astype(object).where(found.frame.notna(), None)
        if pd.api.types.is_string_dtype(frame.index) and not any(
            _is_heading(c, NAMES) for c in frame
        ):
            frame = frame.reset_index(names="name")
        has_header = not all(isinstance(name, int) for name in frame.columns)
        rows = [("of names", tuple(frame.columns))] if has_header else []
        rows += zip(frame.index, map(tuple, frame.to_numpy()), strict=True)
    else:
        has_header, rows = False, list(enumerate(_sheet(found, headings).rows(), start=1))
    if not (rows := [(number, row) for number, row in rows if filled(row)]):
        raise ValueError("The table is empty.")
    return rows, has_header


def _sheet(sheets: list[Sheet], headings: Sequence[str]) -> Sheet:
    def known(sheet: Sheet) -> int:
        rows = (
            sum(
                _is_heading(cell, [*NAMES, *headings]) and len(str(cell).split(",")) == 1
                for cell in row
            )
            for row in sheet.head[:10]
        )
        return max(rows, default=0)

    if sheets and sheets[0].separator:  # a space is part of a name
        cuts = [sheet for sheet in sheets if sheet.separator != " "]
        return max(cuts, key=lambda cut: (known(cut), _is_cut(cut)))
    used = [sheet for sheet in sheets if any(map(filled, sheet.head))] or sheets[:1]
    likely = [sheet for sheet in used if known(sheet) == max(map(known, used))]
    if len(likely) != 1:
        raise ValueError(
            f"The members could be on any of the sheets {[sheet.name for sheet in likely]}. Save "
            "the right one in a file of its own."
        )
    return likely[0]


def _is_cut(sheet: Sheet) -> bool:
    """Whether the separator divides at least half of the rows."""
    widths = [len(row) for row in sheet.head if filled(row)]
    return 2 * sum(width > 1 for width in widths) >= len(widths)
