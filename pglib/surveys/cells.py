"""What one cell says: an amount of money, a band of amounts, yes or no, or no answer."""

import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from pglib.surveys import words
from pglib.surveys.formats.sheet import Labelled

_NAMES = "|".join(sorted(filter(str.isalpha, words.CURRENCIES), key=len, reverse=True))
CURRENCY = rf"[a-z]{{0,3}}[$£¥฿₠-₿]|(?:{_NAMES})\.?"
_MONEY = re.compile(
    rf"(?P<minus>[-+]?) ?(?P<before>{CURRENCY})? ?(?P<inner>-?)"
    rf"(?P<digits>[.,]?\d[\d.,' _]*?(e[-+]?\d+)?)([.,]-)? ?(?P<after>{CURRENCY})?(?P<last>-?)"
)
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
_WITH_POINT = re.compile(r"(\d*|[1-9]\d{0,2}([,' _]\d\d\d?)*[,' _]\d{3})(\.\d*)?(e[-+]?\d+)?")
_COUNT_AND_SHARE = re.compile(r"([^(%]+)\([^)]+%\)|[^(]+% ?\((?:n ?= ?)?([^)%]+)\)")
_ONE_ANSWER = re.compile(f"({words.YES})|{words.NO}")
_TWO_ANSWERS = re.compile(r"(?:(yes|y)|no|n)[-/,;_ ]*(?:(yes|y)|no|n)")
_TYPOGRAPHY = str.maketrans("−–’‘ł", "--''l")


class Amount(NamedTuple):
    """A cell's number if the decimal mark is a point, and if it is a comma; NaN if it cannot be."""

    point: float
    comma: float
    currency: str = ""

    @property
    def likely(self) -> float:
        """The number, with a point for the decimal mark where it can be one."""
        return self.comma if math.isnan(self.point) else self.point


def plain(cell: Any) -> str:
    """A cell as text, without case, accents, padding or a spreadsheet's marks for text."""
    text = written(cell).casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text).translate(_TYPOGRAPHY).casefold()
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return text.removeprefix("=").strip("'\" ")


def written(cell: Any) -> str:
    """A cell as the user sees it, on one line."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else " ".join(str(cell).split())


def listed(found: Sequence[Any]) -> str:
    """Up to a dozen distinct cells, for the account of what was read."""
    texts = dict.fromkeys(written(cell)[:60] or "blank" for cell in found[:200])
    quoted = [f"“{text}”" if "," in text else text for text in texts]
    return ", ".join(quoted if len(quoted) <= 12 else [*quoted[:12], "..."])


def amount(cell: Any) -> Amount | None:
    """The number in a cell, or None if it holds something else."""
    if not isinstance(cell, str):
        return _amount_of_object(cell)
    if len(cell) > 60:
        return None
    if _PLAIN.fullmatch(cell):
        return Amount(float(cell), math.nan if "." in cell else float(cell))
    text = plain(cell)
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    if not (found := _MONEY.fullmatch(text)):
        return None
    sign = -1 if "-" in found["minus"] + found["inner"] + found["last"] else 1
    point = sign * _with_point(found["digits"])
    comma = sign * _with_point(found["digits"].translate(str.maketrans(".,", ",.")))
    currency = (found["before"] or found["after"] or "").rstrip(".")
    return Amount(point, comma, currency) if math.isfinite(point) or math.isfinite(comma) else None


def _amount_of_object(cell: Any) -> Amount | None:
    if isinstance(cell, Labelled):
        is_zero = cell.code == 0 and words.NOTHING.search(plain(cell))
        return amount(0 if is_zero else cell.label)
    if isinstance(cell, bool | np.timedelta64) or not isinstance(cell, numbers.Real | Decimal):
        return None
    return Amount(float(cell), float(cell)) if math.isfinite(cell) else None


def _with_point(digits: str) -> float:
    return float(re.sub("[,' _]", "", digits)) if _WITH_POINT.fullmatch(digits) else math.nan


def band(cell: Any) -> tuple[str | None, str | None] | None:
    """The two ends of a band such as "$50 - $100", with None for an open end."""
    if not isinstance(cell, str | Labelled) or amount(cell) or len(text := plain(cell)) > 80:
        return None
    if text in ("nothing", "nichts", "rien", "nada"):
        return "0", "0"
    for pattern in words.BANDS:
        if found := pattern.fullmatch(text):
            lower, upper = (found.groupdict().get(end) for end in ("lower", "upper"))
            if upper and words.OPEN_END.fullmatch(upper):
                upper = None
            if all(amount(end) for end in (lower, upper) if end) and (lower or upper):
                return lower, upper
    return None


def count(cell: Any) -> Any:
    """A cell of a table of counts, without its percent sign or the share in "41 (82%)"."""
    if not isinstance(cell, str) or "%" not in cell:
        return cell
    found = _COUNT_AND_SHARE.fullmatch(cell.strip())
    return (found[1] or found[2]).strip() if found else cell.strip("% \xa0\u202f")


def answers(cell: Any) -> tuple[float, float] | None:
    """The first and second answer in a cell, as 1 for yes, 0 for no and NaN for none."""
    text = plain(number.likely if (number := amount(cell)) else cell)
    if len(text) > 200 or is_missing(text):
        return None
    # Labelled data often repeat the code, as in "1. Yes".
    text = re.sub(r"^\(?\d+\W+(?=[a-z])", "", text).rstrip(".!")
    if found := _ONE_ANSWER.fullmatch(text):
        return float(bool(found[1])), math.nan
    if found := _TWO_ANSWERS.fullmatch(text):
        return float(bool(found[1])), float(bool(found[2]))
    said = None if number else _graded(text)
    return None if said is None else (float(said), math.nan)


def _graded(text: str) -> bool | None:
    """Whether "Yes, definitely", "Probably not" and the like mean yes."""
    first, *rest = re.split(r" ?[,:;(] ?| - ", text, maxsplit=1)
    if rest and len(first) > 1 and (found := _ONE_ANSWER.fullmatch(first)):
        doubts = words.CONDITION.search(rest[0]) or words.NOT.search(rest[0])
        is_clear = not is_missing(rest[0]) and not (found[1] and doubts)
        return bool(found[1]) if is_clear else None
    ungraded, grades = words.GRADE.subn(" ", written(words.NOT.sub(" ", text)))
    core = " ".join(word for word in ungraded.split() if word not in ("i", "it"))
    found = _ONE_ANSWER.fullmatch(core or "yes")
    if not grades or not found or core.isdigit() or words.DEGREE.fullmatch(text):
        return None
    if words.NOT.search(text):
        return False if found[1] else None
    return bool(found[1])


def yes_or_no(cell: Any) -> bool | None:
    """True for a yes, False for a no, and None for anything else."""
    pair = answers(cell)
    return bool(pair[0]) if pair and math.isnan(pair[1]) else None


def is_missing(cell: Any) -> bool:
    """Whether a cell is blank, or a refusal to answer."""
    return bool(words.NO_ANSWER.fullmatch(plain(cell)))


def is_total(cell: Any) -> bool:
    """Whether a cell is a word such as "Total" or "Mean", and nothing else."""
    return bool(re.fullmatch(rf"({words.TOTAL}|all)\W*", plain(cell)))
