"""The numbers in a column: their decimal mark and their currency."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pglib.base.quadrature import Array, Mask
from pglib.surveys import cells, words
from pglib.surveys.codes import CODE, Codes, typed
from pglib.surveys.fields import Field
from pglib.surveys.formats.sheet import Labelled
from pglib.surveys.questions import Question

# One number among words, as in "about 12". That of "5k" or "#DIV/0!" is not the amount.
_IN_WORDS = re.compile(r"[^#\d]*(\d[\d.,]*\d|\d)(?! ?(k|m|mil\w*|thousand|cents?)\b)\D*")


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
        field.require_saved()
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
        number = _IN_WORDS.fullmatch(cells.plain(cell))
        if isinstance(cell, Labelled) and not CODE.fullmatch(cells.plain(cell.code)):
            choices.insert(
                0, ("If its code is the amount", self._codes.with_coding({cell: cell.code}))
            )
        elif words.NOTHING.search(cells.plain(cell)):
            choices.insert(0, ("If it means zero", self._codes.with_coding({cell: 0})))
        elif number and cells.amount(number[1]):
            amount = typed(number[1])
            choices.append((f"If it means {amount}", self._codes.with_coding({cell: amount})))
        if len(unknown) > 1:
            problem += f" Nor is {unknown[1]!r:.60}, and there are {len(unknown):,} such entries."
        return Question(f"{problem} Correct it, or say what it means.", choices)

    def _mark(self, field: Field, unclear: Mask, is_money: bool) -> str:
        """The decimal mark of a column in which some cells, such as 1.200, can be read two ways."""
        point, comma = _both_ways(field)
        larger = np.fmax(np.abs(point), np.abs(comma))[unclear]
        has_commas = (np.abs(point) > np.abs(comma))[unclear].all()
        signs = {amount.currency for amount in field.amounts if amount} - {""}
        # Few programs write three decimals that end in zero, and nobody writes prices so.
        like_thousands = is_money and (bool(signs) or (larger % 10 == 0).mean() > 0.5)

        marks = _decimal_marks(field)
        if not marks:
            marks = set().union(*map(_decimal_marks, self._fields))
            if like_thousands and marks == {"," if has_commas else "."}:
                is_format = any(map(_has_three_decimals, self._fields)) and (larger % 1000).any()
                marks = marks if is_format and not signs else set()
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


def _names_currencies(field: Field) -> bool:
    return "currency" in field.hints or field.mostly(lambda c: cells.plain(c) in words.CURRENCIES)


def require_one_currency(money: Sequence[Field], unused: Sequence[Field]) -> None:
    """Refuse amounts in several currencies, whether the cells or a column beside them say so."""
    signs = {amount.currency for field in money for amount in field.amounts if amount} - {""}
    holders = list(money)
    titles = " ".join(cells.plain(title) for field in money for title in field.titles)
    if not signs and words.CURRENCIES.keys().isdisjoint(re.findall(r"[a-z]+|\S", titles)):
        holders = [field for field in unused if _names_currencies(field)][:1]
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
