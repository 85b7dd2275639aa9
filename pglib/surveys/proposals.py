"""The likeliest ways to read a table that does not explain itself. They are only ever proposed."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from pglib.surveys import cells, names
from pglib.surveys.fields import Field, fall
from pglib.surveys.parts import KINDS, Layout, arguments_for, columns
from pglib.surveys.questions import Arguments, Question, one_of

MOST_COLUMNS = 12  # that are tried for each part
MOST_CHOICES = 4
Scored = tuple[float, Layout]


def question(problem: str, free: list[Field], named: Layout) -> Question:
    """The error that asks for the columns, with the likeliest ones first."""
    fields = [*columns(named), *free]
    scored = [*_answers_to_bids(fields), *tables_of_counts(fields), *_amounts(fields)]
    if steps := ladder(fields):
        scored.append((6, {"answer": steps}))
    given = {part: named[part] for part in set().union(*KINDS.values()) if part in named}
    choices = []
    for _, layout in sorted(scored, key=lambda pair: -pair[0]):
        new = {part: found for part, found in layout.items() if part not in given}
        agrees = all(layout.get(part, []) == given[part] for part in given if "second" not in part)
        if agrees and new and not {*columns(new)} & {*columns(named)}:
            choices.append(arguments_for(new))
            if len(choices) == 1 and not any("second" in part for part in given):
                choices[:0] = [choices[0] | more for more in follow_ups(layout, free, False)[:1]]
    if not choices:
        problem += (
            " Name them with bid= and answer=. Intervals take lower= and upper=, stated amounts "
            "take amount=, and numbers of people take counts={'yes': ..., 'no': ...}."
        )
    return one_of(problem, choices[:MOST_CHOICES])


def has_few_values(field: Field) -> bool:
    """Whether a column could hold the answers to a closed question, in words or codes."""
    return 1 < len(field.sample) < min(8, len(field.column)) and not field.is_priced


def trend(bid: Field, answer: Field) -> float:
    """By how many standard errors the yeses fall with the bid, or some unknown answer changes."""
    if answer.is_worded:  # its direction is known
        return fall(bid.numbers, answer.yeses)
    places, distinct = answer.examined.places, answer.examined.distinct
    given = [place for place, cell in enumerate(distinct[:9]) if cell in answer.sample]
    bids = np.where(np.isin(places, given), bid.numbers, np.nan)
    return max((abs(fall(bids, (places == place).astype(float))) for place in given), default=0)


def ladder(fields: Sequence[Field]) -> list[Field]:
    """The columns of yes and no whose titles hold different prices, and not just 1, 2, 3."""
    steps, prices = [], []
    for field in fields:
        found = field.price
        if found and (field.is_worded or field.is_coded):
            price, wording = cells.amount(found[0]), found[1]
            is_price = "about_paying" in field.hints or names.roles(wording) & {"bid", "price"}
            if price and (price.currency or is_price or not wording):
                steps.append(field)
                prices.append(price)
    amounts = sorted(price.likely for price in prices)
    are_numbers = not any(price.currency for price in prices) and (np.diff(amounts) <= 2).all()
    return steps if len(set(amounts)) == len(steps) > 1 and not are_numbers else []


def follow_ups(first: Layout, fields: Sequence[Field], is_paired: bool) -> list[Arguments]:
    """Columns that could hold a second bid, being higher after a yes and lower after a no."""
    if "bid" not in first:
        return []
    rest = [f for f in fields if f not in columns(first) and f.place > first["bid"][0].place]
    bid = first["bid"][0].numbers
    seconds = []
    for field in _numeric(rest):
        both = np.isfinite(field.numbers) & np.isfinite(bid)
        if "answer" in first and both.any():
            is_higher = (field.numbers > bid)[both]
            goes_both_ways = 0 < is_higher.sum() < is_higher.size
            if goes_both_ways and (is_higher == first["answer"][0].yeses[both]).mean() > 0.8:
                seconds.append({"second_bid": [field]})
    for high, low in permutations(_numeric(rest), 2):
        if not ((high.numbers <= bid) | (low.numbers >= bid)).any():
            seconds.append({"second_bid": [high, low]})
    if is_paired:
        return [arguments_for(second) for second in seconds[:2]]
    answers = [field for field in rest if field.is_worded or field.is_coded]
    # Two columns of which no row fills both are the answers after a yes and after a no.
    pairs = [
        [a, b] for a, b in combinations(answers[:MOST_COLUMNS], 2) if (a.blank | b.blank).all()
    ]
    return [
        arguments_for(second | {"second_answer": answer})
        for second in seconds[:1]
        for answer in pairs[:1] or [[answer] for answer in answers[:2]]
        if set(answer).isdisjoint(columns(second))
    ]


def _numeric(fields: Sequence[Field]) -> list[Field]:
    found = [field for field in fields if field.is_numeric and not field.is_coded]
    return sorted(found, key=lambda field: -_merit(field, "bid", "price", "amount"))[:MOST_COLUMNS]


def _merit(field: Field, *roles: str) -> float:
    """How much a column's name and currency speak for one of the roles."""
    if field.hints & {"background", "perhaps_weight"}:
        return -3
    clues = [field.roles.intersection(roles), field.is_priced, "about_paying" in field.hints]
    return sum(points for points, clue in zip((2, 1, 1), clues, strict=True) if clue)


def _answers_to_bids(fields: Sequence[Field]) -> Iterator[Scored]:
    closed = [f for f in fields if f.is_worded or f.is_coded or has_few_values(f)]
    for answer in sorted(closed, key=lambda field: -_merit(field, "answer"))[:MOST_COLUMNS]:
        form = 1 if answer.is_worded or answer.is_coded else -1 if answer.is_numeric else 0
        for bid in _numeric(fields):
            if bid is not answer:
                merit = _merit(bid, "bid", "price") + _merit(answer, "answer")
                score = merit + form + min(trend(bid, answer), 5) - 2 * (len(answer.sample) > 4)
                score -= 2 * (not bid.examined.column.duplicated().any())  # bids are repeated
                layout = {"bid": [bid], "answer": [answer]}
                is_first = score > 3 and bool(follow_ups(layout, fields, False))
                yield score + 3 * is_first, layout


def tables_of_counts(fields: Sequence[Field]) -> Iterator[Scored]:
    """Rising bids, beside two columns of whole numbers in which the share of yes falls."""
    if not fields or len(fields[0].column) > 40:
        return
    for bid, yes, other in permutations(_numeric(fields)[:6], 3):
        rows = np.isfinite(bid.numbers + yes.numbers + other.numbers)
        bids, yeses, others = (field.numbers[rows] for field in (bid, yes, other))
        people = others if yes.is_share else np.append(yeses, others)
        are_counts = not (yes.is_priced or other.is_priced or other.is_share or (people % 1).any())
        if bids.size < 2 or (np.diff(bids) <= 0).any() or not are_counts:
            continue
        is_total = yes.is_share or ((yeses <= others).all() and np.ptp(others) < np.ptp(yeses))
        share = yeses / np.maximum(others if is_total else yeses + others, 1)
        if share[0] > share[-1]:
            part = "asked" if is_total else "no"
            merit = _merit(bid, "bid", "price") + _merit(yes, "yes") + _merit(other, part)
            yield 4 + merit - bid.place / 10, {"bid": [bid], "yes": [yes], part: [other]}


def _amounts(fields: Sequence[Field]) -> Iterator[Scored]:
    numeric = _numeric(fields)
    for field in fields:
        is_banded = field.mostly(cells.band)
        if field in numeric or is_banded or ("amount" in field.roles and not field.is_worded):
            yield (
                0.9 + is_banded + _merit(field, "amount") - 2 * field.is_coded,
                {"amount": [field]},
            )
    for lower, upper in permutations(numeric, 2):
        overlap = (lower.numbers >= np.nanmin(upper.numbers)).any()
        if overlap and not (lower.numbers > upper.numbers).any():
            merit = (_merit(lower, "lower") + _merit(upper, "upper")) / 2
            yield 3 + merit, {"lower": [lower], "upper": [upper]}
