"""Codes: what the user says that unusual cells mean, and the questions that ask for it."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pglib.base.quadrature import Array, Mask
from pglib.surveys import cells
from pglib.surveys.fields import Field, fall
from pglib.surveys.formats.sheet import Labelled
from pglib.surveys.questions import Arguments, Question

# As files write "no answer" or "no upper end": 98, 997, 888, 999.99, -1, -99 and the like.
CODE = re.compile(r"-?(9+[6-9]|99+\d|8+[89]|77|66|(\d)\2{2,}|9{3,}\.9+)|-[1-46-9]")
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

    def is_answer(self, cell: Any) -> bool:
        """Whether a cell is a yes or a no, by the user's coding or in the usual words."""
        return bool(cells.answers(self.meaning(cell) or cell))

    def is_missing(self, cell: Any) -> bool:
        """Whether a cell is one of the user's codes for no answer, or a usual way to give none."""
        return cells.is_missing(cell) or not self._missing.isdisjoint(_keys(cell))

    def with_missing(self, found: Sequence[Any]) -> Arguments:
        """The argument that makes these cells missing too."""
        return {"missing": [*self.missing, *map(typed, found)]}

    def with_coding(self, found: Mapping[Any, Any]) -> Arguments:
        """The argument that gives these cells a meaning too."""
        return {"coding": self.coding | {typed(cell): to for cell, to in found.items()}}


def _keys(cell: Any) -> list[str]:
    """The ways to name a cell. A number names a labelled cell by its code, never by its label."""
    if isinstance(cell, Labelled):
        is_number = re.fullmatch(r"[-\d.]+", cell.label.strip())
        return (
            [cells.plain(cell.code)] if is_number else [cells.plain(cell.code), cells.plain(cell)]
        )
    number = cells.amount(cell)
    return [cells.plain(cell), *(map(cells.plain, number[:2]) if number else ())]


def typed(cell: Any) -> Any:
    """A cell as one would type it in an argument."""
    if isinstance(cell, Labelled):
        return cell.code
    text = cells.written(cell)
    return int(text) if re.fullmatch(r"-?[1-9]\d*|0", text) else text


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
        apart |= (distinct % 5 != 0) & ((distinct > highest) | ((distinct > 0) & (rows > 1)))
    suspect = is_code & apart
    positive = others[others > 0]
    gaps = positive[4:][positive[4:] > FAR * positive[3:-1]]
    if is_stated and gaps.size and (others >= gaps[-1]).sum() <= max(3, positive.size / 2):
        suspect |= distinct >= gaps[-1]
    if is_stated and positive.size > 2 and others[others < 0].max(initial=lowest) < -2 * highest:
        suspect |= distinct < 0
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


def answers(field: Field, codes: Codes, bids: Array) -> Array:
    """Two rows, for the first and the second answer: 1 for yes, 0 for no and NaN for none."""
    field.require_saved()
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
        choices.append((f"If {typed(order[0])!r} is a yes", choice))
    return Question(problem, choices or [("If that is no answer", codes.with_missing(rest))])
