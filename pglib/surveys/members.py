"""Tables of a group's members: their names, with their shares of a cost or with their replies."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pglib.surveys import cells, formats
from pglib.surveys.formats.sheet import UNSAVED, Columns, Row, Sheet
from pglib.surveys.tables import filled, frame_of

# What each column may be called, the surest headings first.
HEADINGS = {
    "name": (
        r"((full|members?|owners?|household) )?names?|members?|nom|nombre|naam|nome|mitglied",
        r"(flat|unit|apartment|apt|house|household|plot|lot|owner|resident|person|participant|who"
        r"|student|voter|neighbou?r|member|address|wohnung|einheit|eigentumer|haushalt|logement"
        r"|appartement|(co)?proprietaire|membre|piso|vivienda|propietario|socio|miembro)s?"
        r"( (no|nr|number|id))?",
        r"id|nr|number",
    ),
    "share": (
        r"(.* )?(shares?|\w*anteile?|mea|quote part|tantiemes|milliemes|cuotas?|coeficiente)( .*)?",
        r"weights?|parts?|fraction|percent(age)?|%|pct|proportion|quota|stake|entitlement|gewicht",
        r"((floor|living) )?(area|size)( .*)?|(wohn)?flache|surface|superficie|m2|sqm|sq ft",
    ),
    "signal": (
        r"(noisy )?signals?|noisy (reply|answer|vote)",
        r"reply|replies|answers?|votes?|responses?|ballot|antwort|stimme|reponse|respuesta|voto",
    ),
}
_TOTAL = re.compile(r"(.* )?((sub-?)?totals?|totale|totaal|(zwischen)?summe|somme|gesamt)\b.*")

Numbered = list[tuple[Any, Row]]  # rows, each with the number that the user sees


def read_members(source: Any) -> dict[str, float]:
    """Each member's name and relative share, in the table's order. With no shares, each has 1."""
    table = _table(source, "share")
    has_shares = "share" in table
    shares = _shares(table["share"]) if has_shares else [1.0] * len(table)
    members: dict[str, float] = {}
    spellings: dict[str, str] = {}
    everyone = group = 0.0
    for row, name, share in zip(table.index, table["name"], shares, strict=True):
        is_sum = any(math.isclose(share, total, rel_tol=2e-3) for total in (everyone, group))
        if has_shares and is_sum and (not name or cells.is_total(name) or _says_total(name)):
            group = 0.0
            continue
        if _is_only_total(name):
            if has_shares and not math.isnan(share):
                raise ValueError(
                    f"In row {row}, {name!r} is {share:g}, but the shares above it add up to "
                    f"{everyone:g}. Check that every member is listed, or remove that row."
                )
            continue
        if not name or not share > 0:
            lack = f"no share above zero for {name!r}" if name else "no name"
            raise ValueError(f"Row {row} has {lack}. Fill it in, or remove the row.")
        # Among small whole shares, such as 1, 1, 1 and 3, that is no surprise.
        is_suspect = len(members) > 2 and math.isclose(share, everyone) and not 1.01 < share < 10
        if is_suspect and row == table.index[-1]:
            raise ValueError(
                f"In row {row}, the share of {name!r} is the sum of all the others. If that is a "
                "total, remove it. If it is a member, move the row higher up."
            )
        if name.casefold() in spellings:
            raise ValueError(
                f"{spellings[name.casefold()]!r} is listed twice: row {row} has {name!r}. Give "
                "each member one row, and a name of their own."
            )
        members[name], spellings[name.casefold()] = share, name
        everyone, group = everyone + share, group + share
    if not members:
        raise ValueError("The table lists no members.")
    return members


def read_replies(source: Any) -> list[tuple[str, Any]]:
    """Each row's name and reply, in order. A blank is None, and a repeated name is kept."""
    table = _table(source, "signal")
    if "signal" not in table:
        raise ValueError("The table has names, but no replies. Add a column named signal.")
    replies = []
    for row, name, cell in zip(table.index, table["name"], table["signal"], strict=True):
        if not name:
            raise ValueError(f"Row {row} has no name. Fill it in, or remove the row.")
        if not _is_only_total(name):
            reply = cell.strip() if isinstance(cell, str) else cell
            replies.append((name, reply if cells.written(reply) else None))
    return replies


def _says_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(cells.plain(name)))


def _is_only_total(name: str) -> bool:
    """Whether a name is "Total" or the like. Sum and Mean are also the names of people."""
    return _says_total(name) and cells.is_total(name)


def _number(cell: Any) -> cells.Amount | None:
    """A share, which may be written as 12,5 % or as 1/8."""
    if not isinstance(cell, str):
        return cells.amount(cell)
    if fraction := re.fullmatch(r" *(\d+) */ *([1-9]\d*) *", cell):
        return cells.amount(int(fraction[1]) / int(fraction[2]))
    return cells.amount(re.sub(r"\s*(%|‰|m²|m2)\s*$", "", cell))


def _shares(column: pd.Series) -> list[float]:
    """The numbers in a column, with NaN for a blank. They must all be written in one way."""
    given = column[column.map(cells.written) != ""]
    numbers = {}
    for row, cell in given.items():
        if not (number := _number(cell)):
            raise ValueError(f"In row {row}, the share is {cell!r}, which is not a number.")
        numbers[row] = number
    signs = {"".join(re.findall("[%‰/]", str(cell))) for cell in given}
    # Shares are relative, so 1.200 may be read either way if every share has such a mark.
    unclear = [row for row, number in numbers.items() if abs(number.point - number.comma) > 0]
    has_comma = any(math.isnan(number.point) for number in numbers.values())
    has_point = any(math.isnan(number.comma) for number in numbers.values())
    is_open = has_comma == has_point and 0 < len(unclear) < len(numbers)
    if len(signs) > 1 or is_open:
        raise ValueError(
            f"The shares, {cells.listed(given.tolist())}, can be read in more than one way. Write "
            "them all alike, and with no mark for thousands."
        )
    values = {
        row: n.comma if has_comma and row in unclear else n.likely for row, n in numbers.items()
    }
    return [values.get(row, math.nan) for row in column.index]


def _table(source: Any, part: str) -> pd.DataFrame:
    """The column "name", as text, and the column `part` if there is one, indexed by row."""
    header, rows = _rows(source, part)
    rows = [(number, row) for number, row in rows if tuple(row) != tuple(header)]
    if not rows:
        raise ValueError("The table lists no members.")
    frame = frame_of([row for _, row in rows], [number for number, _ in rows])
    if (frame == UNSAVED).any(axis=None):
        raise ValueError("A formula's result is not in the file. Open the workbook, and save it.")
    used = [k for k in frame if filled(frame[k].tolist())]
    if header and used[-1] >= len(header):
        row = next(number for number, row in rows if filled(row[len(header) :]))
        raise ValueError(
            f"Row {row} has more cells than there are headings. Put quotes around a cell that "
            'holds the separator, such as "Lee, Ann".'
        )
    titles = dict(enumerate(header))
    other = _headed(titles, part)
    name = _headed({k: titles.get(k) for k in used if k != other}, "name")
    rest = [k for k in used if k not in (name, other)]
    if name is None:
        if not rest or len({*used, other} - {None}) > 2:
            raise ValueError(
                f"The table has {len(used)} columns with cells. Put the heading 'name' above the "
                f"members' names, and {part!r} above any {part}s."
            )
        name = rest.pop(0)
    if other is None and rest:
        other = rest[0] if not header else _unheaded(frame[rest], titles, part)
    table = pd.DataFrame({"name": frame[name].map(cells.written)}, dtype=object)
    if other is not None:
        table[part] = frame.get(other)
    return table


def _unheaded(frame: pd.DataFrame, titles: Mapping[int, Any], part: str) -> int | None:
    """The replies, if just one other column has any. Numbers that may be shares are a question."""
    holds = cells.answers if part == "signal" else _number
    found = [k for k in frame if any(map(holds, frame[k])) and _rank(titles[k], "name") is None]
    if part == "signal" and len(found) == frame.shape[1] == 1:
        return int(found[0])
    if found:
        raise ValueError(
            f"Column {titles[found[0]]!r} may hold each member's {part}. If so, call it {part!r}. "
            "If not, remove it."
        )
    return None


def _rank(cell: Any, part: str) -> int | None:
    """How far down the `HEADINGS` of a part a cell comes, or None."""
    text = re.sub(r"\(.*\)|'", "", cells.plain(cell))
    words = " ".join(re.findall(r"[^\W_]+|%", text))
    return next(
        (k for k, heading in enumerate(HEADINGS[part]) if re.fullmatch(heading, words)), None
    )


def _headed(titles: Mapping[int, Any], part: str) -> int | None:
    """The column that has the surest heading for a part."""
    ranks = {k: rank for k, title in titles.items() if (rank := _rank(title, part)) is not None}
    best = [k for k, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise ValueError(
            f"Any of the columns {[titles[k] for k in best]} could hold each member's {part}. Call "
            f"the right one {part!r}, and no other."
        )
    return best[0] if best else None


def _known(row: Row, part: str) -> int:
    """How many usual headings a row has. One with a number in it has none."""
    ranks = [(_rank(cell, "name"), _rank(cell, part)) for cell in row]
    return 0 if any(map(_number, row)) else sum(pair != (None, None) for pair in ranks)


def _rows(source: Any, part: str) -> tuple[Row, Numbered]:
    """The headings, which may be none, and the rows beneath them that are not blank."""
    found = formats.read(formats.content_of(source))
    if isinstance(found, Columns):
        frame = found.frame
        has_names = any(_rank(title, "name") is not None for title in frame)
        if pd.api.types.is_string_dtype(frame.index) and not has_names:
            frame = frame.reset_index(names="name").rename(columns={0: part})
        body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        header = [] if all(isinstance(title, int) for title in frame) else list(frame)
        return header, [pair for pair in zip(frame.index, body, strict=True) if filled(pair[1])]

    rows = [(k, row) for k, row in enumerate(_sheet(found, part).rows(), start=1) if filled(row)]
    if not rows:
        raise ValueError("The table is empty.")
    width = min(2, max(len(filled(row)) for _, row in rows))
    for place, (_, row) in enumerate(rows[:10]):
        if _known(row, part) and len(filled(row)) >= width:  # any row above it is a title
            return row, rows[place + 1 :]
    if len(rows) > 2 and _stands_out([row for _, row in rows]):
        raise ValueError(
            f"Row {rows[0][0]}, {filled(rows[0][1])}, could be a heading or a member. Start the "
            f"table with the heading 'name', and {part!r} above any {part}s."
        )
    return [], rows


def _stands_out(rows: Sequence[Row]) -> bool:
    """Whether the first row ends in a plain word, and most others in a number or an answer."""
    last = [filled(row)[-1] for row in rows]
    is_value = [bool(re.search(r"\d", str(cell)) or cells.answers(cell)) for cell in last]
    is_silent = len(filled(rows[0])) < len(rows[0])
    return not is_value[0] and not is_silent and sum(is_value) > 0.7 * len(rows[1:])


def _is_table(cut: Sheet) -> bool:
    """Whether a separator makes columns, and does not just stand in names such as "Lee, Ann"."""
    has_values = any(_number(cell) or cells.answers(cell) for row in cut.head for cell in row[1:])
    return cut.is_divided and (has_values or any(len(row) > 1 for row in cut.head[:1]))


def _sheet(sheets: list[Sheet], part: str) -> Sheet:
    """The sheet of a workbook, or the cut of a text, that has the most usual headings."""

    def known(sheet: Sheet) -> int:
        return max((_known(row, part) for row in sheet.head[:10]), default=0)

    if sheets and sheets[0].separator:  # a space is part of a name
        cuts = [sheet for sheet in sheets if sheet.separator != " "]
        return max(cuts, key=lambda cut: (known(cut), _is_table(cut)))
    used = [sheet for sheet in sheets if any(map(filled, sheet.head))] or sheets[:1]
    likely = [sheet for sheet in used if known(sheet) == max(map(known, used))]
    if len(likely) != 1:
        raise ValueError(
            f"The members could be on any of the sheets {[sheet.name for sheet in likely]}. Save "
            "the right one in a file of its own."
        )
    return likely[0]
