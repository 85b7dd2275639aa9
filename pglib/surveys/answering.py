"""Which column answers a bid. To say yes and no is not enough."""

import numpy as np

from pglib.base.quadrature import Index
from pglib.surveys.fields import CLEAR, Field, called, fall
from pglib.surveys.proposals import has_few_values, trend

FEW = 20  # rows, below which a trend says little


def answers_to(bid: Field, free: list[Field], is_named: bool) -> list[Field]:
    """The columns that may answer a bid, which the user may have named. Just one is a reading."""
    unnamed = [field for field in free if not field.roles - {"amount"}]
    unnamed = [field for field in unnamed if not field.numbers_rows or len(unnamed) == 1]
    by_name = [field for field in called(free, "answer") if not field.is_share]
    by_name = [field for field in by_name if _is_binary(field)] or by_name
    if not by_name:
        return _by_content(bid, unnamed, is_named, called(free, "counts"))
    own = max(trend(bid, field) for field in by_name)
    if not (is_named or "bid" in bid.roles or own > 2 or _may_be_offered(bid)):
        return []
    return by_name + _stronger(bid, own, unnamed)


def _is_binary(field: Field) -> bool:
    return field.is_worded or field.is_coded


def _people_at_each(bid: Field) -> Index:
    return np.unique(bid.numbers[np.isfinite(bid.numbers)], return_counts=True)[1]


def _may_be_offered(bid: Field) -> bool:
    """Whether each amount is put to about as many people. Stated amounts are less even."""
    rows = _people_at_each(bid)
    return bool(rows.sum() < FEW or 5 * rows.min() >= rows.max() > 1)


def _is_closed(field: Field, bid: Field) -> bool:
    """Whether a column could answer a closed question. The questionnaire's version cannot."""
    pairs = np.unique([np.nan_to_num(bid.numbers), field.examined.places], axis=1)
    is_version = bid.numbers.size >= FEW and pairs.shape[1] == np.unique(pairs[0]).size
    return has_few_values(field) and not is_version


def _stronger(bid: Field, own: float, fields: list[Field]) -> list[Field]:
    """An answer that ignores the bid has a rival in any column that clearly follows it."""
    closed = [f for f in fields if own < 2 and (_is_binary(f) or _is_closed(f, bid))]
    return [field for field in closed if trend(bid, field) > max(own, 0) + CLEAR]


def _by_content(
    bid: Field, fields: list[Field], is_named: bool, counts: list[Field]
) -> list[Field]:
    """The answers among columns whose names give them no part."""
    questions = [field for field in fields if "background" not in field.hints]
    falls = {field: fall(bid.numbers, field.yeses) for field in fields if _is_binary(field)}
    binary = [field for field in questions if field in falls]
    on_paying = [field for field in binary if "about_paying" in field.hints]
    if len(on_paying) == 1 and all(falls[f] < max(falls[on_paying[0]], 0) + 2 for f in binary):
        binary = on_paying
    if len(binary) != 1:
        return binary if any(field.is_worded or field.roles for field in binary) else []

    answer, evidence = binary[0], falls[binary[0]]
    others = [field for field in questions if field is not answer]
    if evidence > CLEAR and (answer.is_worded or on_paying):
        closed = [field for field in others if _is_closed(field, bid)]
        return [] if any(trend(bid, field) > evidence for field in closed) else binary
    if not _is_bid(bid, answer, evidence, is_named, counts) or _stronger(bid, evidence, others):
        return []
    if on_paying:
        return binary
    if not answer.is_worded:  # ones and zeros might as well be the respondent's sex
        return binary if len(fields) == 1 else []
    asks_another_thing = "?" in answer.titles[0] and len(answer.titles[0].split()) > 2
    if asks_another_thing and evidence < 2:
        return []
    return [] if any(_is_rival(field, answer, bid) for field in others) else binary


def _is_rival(field: Field, answer: Field, bid: Field) -> bool:
    """Whether a column could hold the answers, in place of one for which nothing else speaks."""
    if "code" in answer.hints:  # such as Q7, which is surely a question of the survey
        is_question = bool(field.hints & {"code", "about_paying"})
        return _is_closed(field, bid) and (is_question or trend(bid, field) > CLEAR)
    return _is_closed(field, bid) or bool(field.hints & {"open_question", "amount"})


def _is_bid(
    bid: Field, answer: Field, evidence: float, is_named: bool, counts: list[Field]
) -> bool:
    """Whether amounts were offered and not stated, by their name, their spread and the trend."""
    rows = _people_at_each(bid)
    if is_named or not rows.size:
        return is_named
    if counts and rows.max() <= 2 and np.nanmin(bid.numbers) > 0:
        return True  # a row for the yeses and one for the noes
    is_few = rows.sum() < FEW
    if bid.roles and "any_amount" not in bid.hints:
        if is_few:
            is_plain = rows.max() > 1 or rows.size < 4 or "about_paying" in answer.hints
            return bool(is_plain or evidence > 0)
        return evidence > 2 or _may_be_offered(bid)
    is_question = all(f.roles or f.hints & {"code", "about_paying"} for f in (bid, answer))
    if not is_question or np.nanmin(bid.numbers) <= 0:
        return False
    if is_few:
        return bool((evidence >= 0 and rows.min() > 1) or (evidence > 0 and bid.roles))
    return evidence > 1 and _may_be_offered(bid)
