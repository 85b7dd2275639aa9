"""A column's cells as numbers or as answers, under the user's own codes."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pglib.base.quadrature import Array, Mask
from pglib.surveys import cells, words
from pglib.surveys.fields import Field, fall
from pglib.surveys.formats.sheet import UNSAVED, Labelled
from pglib.surveys.questions import Arguments, Question

# As files write "no answer" or "no upper end": 98, 997, 888, 999.99, -1, -99 and the like.
CODE = re.compile(r"-?(9+[6-9]|8+[89]|77+|66+|9{3,}\.9+)|-[1-46-9]")
FAR = 50  # times the next amount, beyond which a few amounts of any form may be codes


class Codes:
    """The arguments `coding` and `missing`, which say what unusual cells mean."""

    def __init__(self, coding: Mapping[Any, Any] | None, missing: Any) -> None:
        meanings = coding.values() if isinstance(coding, Mapping) else [coding]
        if coding is not None and not all(cells.answers(m) or cells.amount(m) for m in meanings):
            raise ValueError(
                f"coding must give each code's meaning, as in {{1: 'yes', 2: 'no'}}, but it is "
                f"{coding!r}. Codes for no answer go in missing=."
            )
        is_list = isinstance(missing, Iterable) and not isinstance(missing, str)
        self.coding = dict(coding or {})
        self.missing = list(missing) if is_list else [] if missing is None else [missing]
        self.has_no_codes = is_list and not self.missing
        self._meanings = {cells.plain(code): meaning for code, meaning in self.coding.items()}
        self._missing = {cells.plain(code) for code in self.missing}

    def meaning(self, cell: Any) -> Any:
        """What `coding` says of a cell, or None."""
        return next((self._meanings[key] for key in _keys(cell) if key in self._meanings), None)

    def is_missing(self, cell: Any) -> bool:
        """Whether a cell is one of the user's codes for no answer, or a usual way to give none."""
        return cells.is_missing(cell) or not self._missing.isdisjoint(_keys(cell))

    def with_missing(self, found: Sequence[Any]) -> Arguments:
        """The argument that makes these cells missing too."""
        return {"missing": [*self.missing, *map(_typed, found)]}

    def with_coding(self, found: Mapping[Any, Any]) -> Arguments:
        """The argument that gives these cells a meaning too."""
        return {"coding": self.coding | {_typed(cell): to for cell, to in found.items()}}


def _keys(cell: Any) -> list[str]:
    """The ways to name a cell. A number names a labelled cell by its code, never by its label."""
    if isinstance(cell, Labelled):
        is_number = re.fullmatch(r"[-\d.]+", cell.label.strip())
        return (
            [cells.plain(cell.code)] if is_number else [cells.plain(cell.code), cells.plain(cell)]
        )
    number = cells.amount(cell)
    return [cells.plain(cell), *(map(cells.plain, number[:2]) if number else ())]


def _typed(cell: Any) -> Any:
    """A cell as one would type it in an argument."""
    if isinstance(cell, Labelled):
        return cell.code
    text = cells.written(cell)
    return int(text) if re.fullmatch(r"-?[1-9]\d*|0", text) else text


def _refuse_unsaved(field: Field) -> None:
    if UNSAVED in field.distinct:
        field.refuse(
            field.where(lambda cell: cell == UNSAVED),
            "a formula whose result is not in the file. Open the workbook in a spreadsheet "
            "program, and save it again.",
        )


def answers(field: Field, codes: Codes, bids: Array) -> Array:
    """Two rows, for the first and the second answer: 1 for yes, 0 for no and NaN for none."""
    _refuse_unsaved(field)
    # Under the user's own numbers, 1 and 0 have no usual meaning.
    own_numbers = any(cells.amount(code) and code != to for code, to in codes.coding.items())
    found: list[tuple[float, float] | None] = []
    for cell in field.distinct:
        if (meaning := codes.meaning(cell)) is not None:
            found.append(cells.answers(meaning))
        elif codes.is_missing(cell):
            found.append((math.nan, math.nan))
        else:
            found.append(None if own_numbers and cells.amount(cell) else cells.answers(cell))
    if (unread := np.array([pair is None for pair in found])[field.places]).any():
        raise _question_on_answers(field, codes, unread, bids)
    return np.array(found)[field.places].T


def _question_on_answers(field: Field, codes: Codes, unread: Mask, bids: Array) -> ValueError:
    problem = (
        f"{field.has(unread)} which could be a yes, a no or neither. The column holds "
        f"{field.sample[:8]}."
    )
    if "yes" in field.roles:
        problem += " If it counts people, the noes need a column too."
    given = ~field.where(codes.is_missing)
    present, unknown = field.cells_in(given), field.cells_in(unread)
    if len(unknown) > 12:
        return ValueError(f"{problem} Name the column of answers with answer=.")
    known = {cell: cells.yes_or_no(codes.meaning(cell) or cell) for cell in present}
    known = {cell: said for cell, said in known.items() if cell not in unknown}
    if None in known.values() or set(known.values()) == {True, False}:
        kept = {cell: "yes" if said else "no" for cell, said in known.items() if said is not None}
        as_no = (kept if any(map(cells.amount, known)) else {}) | dict.fromkeys(unknown, "no")
        choices = [
            ("If that is no answer", codes.with_missing(unknown)),
            ("If it is a no", codes.with_coding(as_no)),
        ]
        return Question(problem, choices)

    # Answers that grow rarer as the bid rises are likely to be the yeses.
    rest = [cell for cell in present if re.fullmatch(r"-\d+|[89]+", cells.plain(cell))]
    trends = {
        cell: fall(bids[given], (field.places == field.distinct.index(cell))[given].astype(float))
        for cell in present
        if cell not in rest
    }
    ranked = sorted(trends, key=lambda cell: -trends[cell])
    choices = []
    for order in (ranked, ranked[::-1]) if ranked else ():
        half = (len(order) + 1) // 2
        coding = {cell: "yes" if cell in order[:half] else "no" for cell in trends}
        choice = codes.with_coding(coding) | (codes.with_missing(rest) if rest else {})
        choices.append((f"If {_typed(order[0])!r} is a yes", choice))
    return Question(problem, choices or [("If that is no answer", codes.with_missing(rest))])


class Numbers:
    """Reads the numbers of the `fields` that a layout uses, which share one decimal mark."""

    def __init__(
        self, fields: Sequence[Field], codes: Codes, decimal: str | None, separator: str
    ) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', but it is {decimal!r}.")
        self._fields, self._codes = fields, codes
        self._decimal, self._separator = decimal, separator

    def lenient(self, field: Field, *, is_money: bool = True) -> Array:
        """The number in each row, with NaN for any other cell."""
        point, comma = _both_ways(field)
        values = np.where(np.isnan(point), comma, point)
        if (unclear := np.abs(point - comma) > 0).any():
            mark = self._decimal or self._mark(field, unclear, is_money)
            values = np.where(unclear, point if mark == "." else comma, values)
        if self._codes.coding:
            for place in np.flatnonzero(np.isnan(values)).tolist():
                if meaning := cells.amount(self._codes.meaning(field.distinct[place])):
                    values[place] = meaning.likely
        return values[field.places]

    def strict(self, field: Field, *, is_money: bool = True, is_end: bool = False) -> Array:
        """The number in each row, with NaN where there is none. Other text is an error."""
        _refuse_unsaved(field)
        values = self.lenient(field, is_money=is_money)
        unknown = [
            cell
            for cell in field.cells_in(np.isnan(values))
            if not self._codes.is_missing(cell)
            and not (is_end and words.OPEN_END.fullmatch(cells.plain(cell)))
        ]
        if unknown:
            raise self._question_on_text(field, unknown)
        return values

    def _question_on_text(self, field: Field, unknown: list[Any]) -> Question:
        cell = unknown[0]
        problem = f"{field.has(field.where(lambda c: c == cell))} which is not a number."
        choices = [("If it means no answer", self._codes.with_missing([cell]))]
        number = re.search(r"\d[\d.,]*\d|\d", str(cell))
        if isinstance(cell, Labelled) and not CODE.fullmatch(cells.plain(cell.code)):
            choices.insert(
                0, ("If its code is the amount", self._codes.with_coding({cell: cell.code}))
            )
        elif words.NOTHING.search(cells.plain(cell)):
            choices.insert(0, ("If it means zero", self._codes.with_coding({cell: 0})))
        elif number and not str(cell).startswith("#") and cells.amount(number[0]):
            amount = _typed(number[0])
            choices.append((f"If it means {amount}", self._codes.with_coding({cell: amount})))
        if len(unknown) > 1:
            problem += f" Nor are {len(unknown) - 1:,} other entries, such as {unknown[1]!r:.60}."
        return Question(f"{problem} Correct it, or say what it means.", choices)

    def _mark(self, field: Field, unclear: Mask, is_money: bool) -> str:
        """The decimal mark of a column in which some cells, such as 1.200, can be read two ways."""
        point, comma = _both_ways(field)
        larger = np.fmax(np.abs(point), np.abs(comma))[unclear]
        has_commas = (np.abs(point) > np.abs(comma))[unclear].all()
        signs = {amount.currency for amount in field.amounts if amount} - {""}
        # Few programs write three decimals that all end in zero, and nobody writes prices so.
        like_thousands = is_money and (bool(signs) or not (larger % 10).any())

        marks = _decimal_marks(field)
        if not marks:
            marks = set().union(*map(_decimal_marks, self._fields))
            if like_thousands and marks == {"," if has_commas else "."}:
                marks = set() if signs or not any(map(_has_three_decimals, self._fields)) else marks
            elif not marks and has_commas:
                marks = {"."} if self._separator == "," or signs & {"$", "us$", "£"} else set()
            elif not marks and self._separator == "," and not like_thousands:
                marks = set() if (np.abs(point[~unclear]) >= 20).any() else {"."}
        if len(marks) == 1:
            return marks.pop()
        place = int(unclear.argmax())
        readings = {".": point[place], ",": comma[place]}
        order = sorted(readings, key=lambda mark: -abs(readings[mark]))
        raise Question(
            f"{field.has(field.places == place)} which could be {point[place]:g} or "
            f"{comma[place]:g}.",
            [(f"If it is {readings[mark]:g}", {"decimal": mark}) for mark in order],
        )


def _both_ways(field: Field) -> Array:
    return np.array([a[:2] if a else (math.nan, math.nan) for a in field.amounts]).T


def _decimal_marks(field: Field) -> set[str]:
    """The marks that some cell shows to be decimal, as 0,5 does and 1,200 does not."""
    point, comma = np.isfinite(_both_ways(field))
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _has_three_decimals(field: Field) -> bool:
    return any(re.fullmatch(r"-?0[.,]\d{3}", str(cell).strip()) for cell in field.sample)


def require_one_currency(money: Sequence[Field], unused: Sequence[Field]) -> None:
    """Refuse amounts in several currencies, whether the cells or a column beside them say so."""
    signs = {amount.currency for field in money for amount in field.amounts if amount} - {""}
    holders = list(money)
    titles = " ".join(cells.plain(title) for field in money for title in field.titles)
    if not signs and words.CURRENCIES.keys().isdisjoint(re.findall(r"[a-z]+|\S", titles)):
        holders = [f for f in unused if f.mostly(lambda c: cells.plain(c) in words.CURRENCIES)][:1]
        texts = {cells.plain(cell) for field in holders for cell in field.distinct}
        signs = {text for text in texts if not cells.is_missing(text)}
    possible = [
        words.CURRENCIES.get(sign, words.CURRENCIES.get(sign[-1], {sign})) for sign in signs
    ]
    if len(possible) > 1 and not set.intersection(*possible):
        raise ValueError(
            f"The table mixes the currencies {', '.join(sorted(map(str.upper, signs)))}, in "
            f"{holders}. Convert the amounts to one, and write no other in the table."
        )


def likely_codes(values: Array, *, is_stated: bool) -> Array:
    """The numbers that may stand for no answer: they look like codes, and unlike the others.

    People state round amounts, so among stated ones even a 99 below the highest is suspect.
    """
    distinct, rows = np.unique(values[np.isfinite(values)], return_counts=True)
    is_code = np.zeros(distinct.size, dtype=bool)
    for place in np.flatnonzero((distinct % 1 == 0) | (distinct % 1 > 0.89)).tolist():
        is_code[place] = bool(CODE.fullmatch(f"{distinct[place]:.15g}"))
    others = distinct[~is_code]
    if not others.size or (others.size > 1 and (others % 10 == 9).all()):  # prices of 49 and 99
        return distinct[:0]
    highest, lowest = others.max(initial=0), others.min(initial=0)
    apart = (distinct > 2 * highest) | (distinct < 2 * lowest - 9 * (lowest < 0))
    if is_stated and others.size > 2 and not (others % 5).any():
        apart |= (distinct > highest) | ((distinct > 0) & (rows > 1))
    suspect = is_code & apart
    positive = others[others > 0]
    gaps = positive[4:][positive[4:] > FAR * positive[3:-1]]
    if is_stated and gaps.size and (others >= gaps[-1]).sum() <= 3:
        suspect |= distinct >= gaps[-1]
    return distinct[suspect]


def refuse_codes(field: Field, values: Array, codes: Codes, meaning: str, is_stated: bool) -> None:
    """Ask about the numbers that may be codes, unless the user has said what they are."""
    if codes.has_no_codes:
        return
    has_labels = any(isinstance(cell, Labelled) and cells.amount(cell) for cell in field.distinct)
    rows = np.isin(values, likely_codes(values, is_stated=is_stated))
    if has_labels:
        # A label is the amount itself. Where labels differ from codes, a bare number is a code.
        labelled = field.where(lambda cell: isinstance(cell, Labelled))
        recoded = field.where(
            lambda c: isinstance(c, Labelled) and c.code not in (cells.amount(c) or (c.code,))
        )
        rows = (rows | (recoded.any() & np.isfinite(values))) & ~labelled
    found = [cell for cell in field.cells_in(rows) if codes.meaning(cell) is None]
    if not found:
        return
    rows = field.where(found.__contains__)
    numbers = [int(x) if x.is_integer() else x for x in np.unique(values[rows]).tolist()]
    real = {"coding": codes.coding | {number: number for number in numbers}}
    raise Question(
        f"{field.has(rows)} which may be a code for {meaning}.",
        [
            ("If so", {"missing": [*codes.missing, *numbers]}),
            ("If it is an amount", real if codes.missing else {"missing": []}),
        ],
    )
