"""What people type in a cell: amounts of money, yes and no, and ways to give no answer."""

import math
import numbers
import re
import unicodedata
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

YES = "1|y|yes|true|t|accept(?:ed)?|agree|support(?: it)?|for|in favou?r|ja|oui|si|sim|wahr|vrai"
NO = "0|n|no|false|f|reject(?:ed)?|disagree|oppose(?: it)?|against|nein|non|nao|nee|falsch|faux"
NO_ANSWER = re.compile(
    r"|[-–—.?]+|\.[a-z]|#?n[/.]?a\.?|<na>|na[nt]|null|\\n|missing|blank|skipped|unknown|dk|dk/na"
    r"|refus(ed|al)( to answer)?|no (answer|response|opinion)|not (sure|asked|answered|applicable)"
    r"|unsure|undecided|(i )?(don'?t|do not) know|(prefer not to|rather not) (say|answer)"
)
OPEN_END = re.compile(r"[-+]?(inf|infinity|∞)|\+|open|(or |and )?(more|above|over)")
_SIGN = r"[a-z]{0,3}[$£¥₠-₿]"
_NAME = (
    r"usd|eur|gbp|jpy|cny|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|inr|idr|php|vnd|thb|krw|brl|mxn"
    r"|zar|kes|ksh|tzs|ugx|ngn|ghs|etb|sbd|kr\.?|rs\.?|rp\.?|zl|dollars?|euros?|pounds?|shillings?"
)
_MONEY = re.compile(
    rf"(?P<minus>[-+]?) ?(?P<before>{_SIGN}|{_NAME})? ?(?P<inner>-?)"
    rf"(?P<digits>[.,]?\d[\d.,' _]*?(e[-+]?\d+)?)([.,]-)? ?(?P<after>{_SIGN}|{_NAME})?(?P<last>-?)"
)
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}([,' _]\d\d\d?)*[,' _]\d{3})(\.\d*)?(e[-+]?\d+)?")
_ONE = f"(?:({YES})|{NO})"
_ANSWERS = re.compile(rf"{_ONE}|(?:(yes|y)|no|n)[-/,;_ ]*(?:(yes|y)|no|n)")
_TYPOGRAPHY = str.maketrans("−–’‘ł", "--''l")


class Amount(NamedTuple):
    """A cell's number if the decimal mark is a point, and if it is a comma; NaN if it cannot be."""

    point: float
    comma: float
    currency: str = ""


def plain(cell: Any) -> str:
    """A cell as text, without case, accents, padding or a spreadsheet's marks for text."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell).casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text).translate(_TYPOGRAPHY)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.split()).removeprefix("=").strip("'\" ")


def amount(cell: Any) -> Amount | None:
    """The number in a cell, or None if it holds something else."""
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
        return Amount(float(cell), float(cell)) if math.isfinite(cell) else None
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    if _PLAIN.fullmatch(cell):
        return Amount(float(cell), math.nan if "." in cell else float(cell))
    text = plain(cell)
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    if not (found := _MONEY.fullmatch(text)):
        return None
    sign = -1 if "-" in found["minus"] + found["inner"] + found["last"] else 1
    point, comma = (
        sign * float(re.sub("[,' _]", "", digits)) if _WITH_POINT.fullmatch(digits) else math.nan
        for digits in (found["digits"], found["digits"].translate(str.maketrans(".,", ",.")))
    )
    currency = found["before"] or found["after"] or ""
    return Amount(point, comma, currency) if math.isfinite(point) or math.isfinite(comma) else None


def answers(cell: Any, coding: Mapping[str, str]) -> tuple[float, float] | None:
    """The first and second answer in a cell, as 1 for yes, 0 for no and NaN for none."""
    text = plain(cell)
    if (number := amount(cell)) and text not in coding:
        text = plain(number.comma if math.isnan(number.point) else number.point)
    if coding and number and text not in coding:
        return None  # under the user's own codes, 1 and 0 have no usual meaning
    # Labelled data often repeat the code, as in "1. Yes".
    text = re.sub(r"^\(?\d+\W+(?=[a-z])", "", coding.get(text, text)).rstrip(".!")
    if not (found := _ANSWERS.fullmatch(text)):
        return None
    if re.fullmatch(_ONE, text):
        return float(bool(found[1])), math.nan
    return float(bool(found[2])), float(bool(found[3]))


def is_missing(cell: Any, missing: Collection[str] = ()) -> bool:
    """Whether a cell is blank, a refusal to answer, or one of the user's own codes for those."""
    text = plain(cell)
    if missing and (number := amount(cell)):
        return text in missing or plain(number.point) in missing or plain(number.comma) in missing
    return text in missing or bool(NO_ANSWER.fullmatch(text))


def yes_or_no(cell: Any) -> bool | None:
    """True for a yes, False for a no, and None for anything else."""
    pair = answers(cell, {})
    return bool(pair[0]) if pair and math.isnan(pair[1]) else None
