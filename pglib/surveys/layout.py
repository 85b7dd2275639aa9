"""Which column plays which part. That takes positive evidence, and without it the user is asked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pglib.surveys import cells, counting, proposals
from pglib.surveys.answering import answers_to
from pglib.surveys.fields import CLEAR, Field, called
from pglib.surveys.parts import KINDS, TALLIES, Layout, arguments_for, columns, named_in
from pglib.surveys.questions import one_of


def recognise(fields: list[Field], given: Mapping[str, Any], in_percent: bool) -> Layout:
    """Complete the parts that the user has `given`. A title or note may say `in_percent`."""
    named = named_in(fields, given)
    free = [field for field in fields if field not in columns(named) and field.sample]
    kinds = [kind for kind, parts in KINDS.items() if any(named.get(part) for part in parts)]
    if len(kinds) > 1:
        raise ValueError(f"The arguments describe both {' and '.join(kinds)}. Give one of them.")

    readings = []
    for kind in kinds or KINDS:
        if kind == "answers to bids":
            readings.append(_bids(free, named, in_percent))
        elif kind == "intervals":
            readings.append({end: named.get(end, called(free, end)) for end in ("lower", "upper")})
        else:
            readings.append({"amount": named.get("amount", _amounts(free))})
    whole = _complete(readings)
    if not whole and not kinds:
        worded = [f for f in free if "open_question" in f.hints and _is_money(f)]
        whole = _complete([{"answer": _ladder(free)}, {"amount": named.get("amount", worded)}])
    if len(whole) > 1:
        firsts = [{part: found[:1] for part, found in reading.items()} for reading in whole]
        choices = [arguments_for(r) for r in (whole if "bid" not in whole[0] else firsts)]
        raise one_of("The table can be read in more than one way.", choices)
    if not whole:
        problem = f"The columns {fields[:30]} do not show where the answers are."
        raise proposals.question(problem, free, named)

    layout = whole[0]
    _require_one_each(layout, free, named)
    free = [field for field in free if field not in columns(layout)]
    layout |= counting.people(free, layout, named)
    return {part: found for part, found in layout.items() if found}


def _complete(readings: list[Layout]) -> list[Layout]:
    """Those with every part. The ends of an interval, named as amounts, are no second reading."""
    whole = [reading for reading in readings if all(reading.values())]
    return [
        reading
        for reading in whole
        if not any({*columns(reading)} <= {*columns(r)} and len(reading) < len(r) for r in whole)
    ]


def _require_one_each(layout: Layout, free: list[Field], named: Layout) -> None:
    for part, found in layout.items():
        is_pair = len(found) == 2 and part.startswith("second") and _is_pair(part, found, named)
        is_ladder = part == "answer" and "bid" not in layout
        if len(found) > 1 and not (is_pair or is_ladder or part in TALLIES):
            problem = f"More than one column could be the {part.replace('_', ' ')}: {found}."
            if part in ("bid", "answer") and part not in named:
                raise proposals.question(problem, free, named)
            ranked = sorted(found, key=lambda field: len(field.titles[0]))
            raise one_of(problem, [{part: field.name} for field in ranked])


def _is_pair(part: str, found: list[Field], named: Layout) -> bool:
    return part in named or part.replace("second", "higher") in found[0].roles


def _is_money(field: Field) -> bool:
    return not field.is_coded and (field.is_numeric or field.mostly(cells.band))


def _amounts(free: list[Field]) -> list[Field]:
    """The columns of stated amounts. One of ones and zeros is no money, whatever it is called."""
    found = [field for field in called(free, "amount") if not field.is_worded]
    found = [f for f in found if not f.is_coded or (len(free) == 1 and not (f.numbers == 1).any())]
    # A column that is only called "amount" may as well hold bids, if others could answer them.
    for field in found:
        if "any_amount" in field.hints:
            is_answered = any(_may_answer(other, field) for other in free if other is not field)
            if is_answered or any(score > 4 for score, _ in proposals.tables_of_counts(free)):
                return []
    return found


def _may_answer(field: Field, amounts: Field) -> bool:
    if field.hints & {"background", "counts", "weight"}:
        return False
    is_few = len(amounts.sample) < 8 and not (amounts.numbers == 0).any()
    if "price" in amounts.roles and (field.is_worded or (field.is_coded and is_few)):
        return True
    return len(field.sample) == 2 and proposals.trend(amounts, field) > CLEAR


def _ladder(free: list[Field]) -> list[Field]:
    """Columns of yes and no that put one question at several prices, as their titles show."""
    steps = proposals.ladder(free)
    wordings = {field.price[1] for field in steps if field.price}
    return steps if len(wordings) == 1 else []


def _bids(free: list[Field], named: Layout, in_percent: bool) -> Layout:
    """The columns of a take-it-or-leave-it question, with an empty list for any that is lacking."""
    if len(named.get("answer", [])) > 1 and not named.get("bid"):
        return {"answer": named["answer"]}  # a column for each price
    priced = [field for field in free if field.is_priced and not field.roles]
    priced = [field for field in priced if not field.hints & {"open_question", "background"}]
    bids = named.get("bid", called(free, "bid") or called(free, "price") or priced)
    free = [field for field in free if field not in bids]
    if not bids:
        return {"bid": []}
    layout = {"bid": bids} | (
        counting.tallies(free, named, in_percent)
        or {"answer": named.get("answer", answers_to(bids[0], free, "bid" in named))}
    )
    if not all(layout.values()):
        return layout
    return layout | _follow_up([f for f in free if f not in columns(layout)], layout, named)


def _follow_up(free: list[Field], first: Layout, named: Layout) -> Layout:
    """The second bids and answers. Those found by name belong to a first bid found by name."""
    is_paired = "yy" in first or any(
        (pair := cells.answers(cell)) and not np.isnan(pair[1])
        for field in first.get("answer", [])
        for cell in field.sample
    )
    is_asked_for = bool(named.get("second_bid") or named.get("second_answer"))
    has_usual_name = all(field.roles & {"bid", "price"} for field in first["bid"])
    if [] in (named.get("second_bid"), named.get("second_answer")):
        return {}
    if not (is_paired or is_asked_for or has_usual_name):
        return {}
    bids, answers = (
        named.get(
            f"second_{part}",
            called(free, f"second_{part}")
            or called(free, f"higher_{part}") + called(free, f"lower_{part}"),
        )
        for part in ("bid", "answer")
    )
    if is_paired or answers:
        bids = bids or called(free, "upper") + called(free, "lower")
    if bids and (answers or is_paired):
        return {"second_bid": bids} | ({"second_answer": answers} if answers else {})

    has_answers = is_paired or any(field.is_worded or field.is_coded for field in answers)
    could_be_bids = any(field.is_numeric and field not in answers for field in free)
    if is_asked_for or is_paired or called(bids, "second_bid") or (has_answers and could_be_bids):
        lacking = "answer" if bids else "bid"
        raise one_of(
            f"The table has a follow-up question, but no column shows itself as the second "
            f"{lacking}. With None, only the first answers are used.",
            [
                *proposals.follow_ups(first, [*free, *columns(named)], is_paired),
                {"second_bid": None, "second_answer": None},
            ],
        )
    return {}
