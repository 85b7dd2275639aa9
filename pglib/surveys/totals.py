"""Rows that are totals or statistics of other rows, and not people.

Each row is reduced to one number, which is NaN if the row is no answer. A row is left out unasked
only if a word such as "Total" and the arithmetic agree. Arithmetic alone makes it a question.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pglib.base.quadrature import Array, Index, Mask
from pglib.surveys import cells, words
from pglib.surveys.fields import Field
from pglib.surveys.parts import TALLIES, Layout, columns
from pglib.surveys.questions import Arguments, Question
from pglib.surveys.values import Numbers

LONGEST_BLOCK = 10  # rows of statistics beneath a table
MOST_ROWS = 20_000  # of a table in which subtotals that no word marks are sought
_TOTAL = re.compile(rf"\b({words.TOTAL})\b")
_STATISTIC = re.compile(rf"({words.STATISTIC})\W*")


def find(layout: Layout, unused: list[Field], numbers: Numbers, skip: list[Any] | None) -> Mask:
    """The rows that are surely totals. If there is none, those that may be are a question."""
    first, counts = columns(layout)[0], columns(layout, "counts", *TALLIES)
    labels = [field for field in unused if field.place < 3 or field.place == first.place - 1]
    if "answer" in layout and not counts:  # a sum of yeses cannot pass for an answer
        unanswered = ~np.any([field.where(cells.answers) for field in layout["answer"]], axis=0)
        rows = [
            field.where(_says_total)
            for field in (*labels, first)
            if unanswered.any() and _has_total(field)
        ]
        return unanswered & np.any(rows, axis=0)

    money = columns(layout, "bid", "amount", "lower", "upper")
    amounts = [numbers.lenient(field) for field in money]
    people = [numbers.lenient(field.mapped(cells.count), is_money=False) for field in counts]
    values = _combined(amounts + people)
    if counts and money:
        # In a table of counts, a total stands where there is no amount.
        sizes = _combined(
            [own for own, f in zip(people, counts, strict=True) if not f.is_share] or people
        )
        is_priced = np.isfinite(_combined(amounts)) | first.where(cells.band)
        sure = _labelled(np.where(is_priced, sizes, math.nan), [*labels, first])
        sure |= _sum_up(sizes, ~is_priced & ~first.where(_is_refusal), any_statistic=False)
        if "answer" in layout:
            sure |= layout["answer"][0].where(_says_total)
    else:
        sure = _labelled(values, [*labels, first])
    if sure.any() or skip == [] or not (suspect := _suspects(values, labels)).any():
        return sure
    rows = first.column.index[suspect].tolist()
    choices: list[tuple[str, Arguments]] = [("If so", {"skip": [*(skip or []), *rows]})]
    if not skip:
        choices.append(("If every row is an answer", {"skip": []}))
    others = f" So may rows {rows[1:]}." if rows[1:] else ""
    problem = f"{first.has(suspect)} which may be a total or an average of other rows.{others}"
    raise Question(problem, choices)


def _combined(numbers: list[Array]) -> Array:
    """One number for each row. It is the sum of other rows' only if that holds in each column."""
    mixed = math.pi ** np.arange(len(numbers)) @ np.nan_to_num(numbers)
    return np.where(np.isnan(numbers).all(axis=0), math.nan, mixed)


def _is_refusal(cell: object) -> bool:
    return bool(cells.plain(cell)) and cells.is_missing(cell)


def _has_total(field: Field) -> bool:
    """Whether any cell has a word for a total. One search is far quicker than one for each cell."""
    texts = [cell for cell in field.distinct if isinstance(cell, str) and not cell[-1:].isdigit()]
    return bool(_TOTAL.search(cells.plain(" ".join(texts))))


def _labelled(values: Array, labels: Sequence[Field]) -> Mask:
    """The rows that are called a total and are one, with any "Min" or "N" that stands by them."""
    marked = np.zeros(values.size, dtype=bool)
    for field in labels:
        if not _has_total(field):
            continue
        says_total = field.where(_says_total)
        for rows in (_runs_to(says_total, field), says_total):  # Max may be a person
            holds = _sum_up(values, rows, any_statistic=True) | (rows & np.isnan(values))
            # "Average" may also be an opinion, which matches the other rows only by chance.
            if 2 * holds.sum() > rows.sum():
                marked |= holds
                break
    return marked


def _says_total(cell: object) -> bool:
    return isinstance(cell, str) and cell.count(" ") < 5 and bool(_TOTAL.search(cells.plain(cell)))


def _says_statistic(cell: object) -> bool:
    return isinstance(cell, str) and bool(_STATISTIC.fullmatch(cells.plain(cell)))


def _runs_to(rows: Mask, field: Field) -> Mask:
    """The rows that reach one of `rows` over labels of statistics alone."""
    is_label = rows | field.where(_says_statistic)
    run = np.cumsum(~is_label)
    return is_label & np.isin(run, run[rows])


def _suspects(values: Array, labels: Sequence[Field]) -> Mask:
    """The rows that may be totals, whatever they are called. They may also stand above."""
    rows = np.flatnonzero(np.isfinite(values))
    found = np.zeros(values.size, dtype=bool)
    if rows.size < 3:
        return found
    kinds = [kind[rows] for kind in _odd_kinds(labels)] if values.size <= MOST_ROWS else []
    for kind in kinds:
        if kind.sum() > 1 and (_sum_up(values[rows], kind, any_statistic=False) == kind).all():
            found[rows[kind]] = True
    is_numbered = rows.size < 12 and any(f.numbers_rows and not f.blank.any() for f in labels)
    for step in (1, -1):
        if values.size <= MOST_ROWS and not is_numbered:
            found[rows[::step][_subtotals(values[rows[::step]])]] = True
        kept = ~found[rows]
        order = rows[kept][::step]
        odd = [kind[kept][::step] for kind in kinds]
        size = _block(values[order], odd, is_person=_is_person(order, labels), at_foot=step == 1)
        found[order[order.size - size :]] = True
    return found


def _statistics(people: Array, *, every: bool) -> list[float]:
    found = [people.sum(), people.mean()]
    if every:
        spread = people.std()
        sample_spread = spread * math.sqrt(people.size / max(people.size - 1, 1))
        found += [people.size, *np.quantile(people, [0, 0.5, 1]), spread, sample_spread]
    return found


def _equals(value: float, statistics: Sequence[float], *, may_be_rounded: bool) -> bool:
    """Whether a value is one of the statistics, to as many decimals as it shows."""
    decimals = len(f"{value:.9f}".rstrip("0").partition(".")[2])
    slack = 0.5 * 10.0**-decimals if decimals or may_be_rounded else 0
    return any(abs(value - x) <= slack + 1e-9 * abs(x) for x in statistics)


def _sum_up(values: Array, marked: Mask, *, any_statistic: bool) -> Mask:
    """Which marked rows are a statistic of the people just above, just below, or of everyone."""
    is_person = ~marked & np.isfinite(values)
    people, above = values[is_person], np.cumsum(is_person)
    holds = np.zeros(values.size, dtype=bool)
    if not people.size:
        return holds
    of_everyone = _statistics(people, every=any_statistic)
    cuts = np.unique([0, *above[marked], people.size])
    for row in np.flatnonzero(marked & np.isfinite(values)).tolist():
        k = int(np.searchsorted(cuts, above[row]))
        groups = (
            people[cuts[max(k - 1, 0)] : cuts[k]],
            people[cuts[k] : cuts[min(k + 1, cuts.size - 1)]],
        )
        statistics = [
            x
            for g in groups
            if g.size > (not any_statistic)
            for x in _statistics(g, every=any_statistic)
        ]
        holds[row] = _equals(values[row], [*of_everyone, *statistics], may_be_rounded=True)
        if not holds[row] and not any_statistic:
            break
    return holds


def _odd_kinds(labels: Sequence[Field]) -> Iterator[Mask]:
    """Sets of rows whose labels differ in form from most: blank, not a number, or seen once."""
    for field in labels:
        is_text = field.where(lambda cell: not cells.amount(cell)) & ~field.blank
        is_single = np.bincount(field.places)[field.places] == 1
        is_statistic = field.where(lambda cell: _says_total(cell) or _says_statistic(cell))
        for kind in (field.blank, is_text, is_statistic):
            if 0 < 2 * kind.sum() <= kind.size or (kind is is_statistic and kind.any()):
                yield kind
        if 1 < is_single.sum() <= is_single.size / 2 and not field.is_numeric:
            yield is_single


def _subtotals(values: Array) -> Index:
    """The places of the subtotals, if the rows fall into groups that each end with their sum."""
    running = np.cumsum(values)
    # Row i closes a group if the sum of all rows before the group is running[i] − 2 values[i].
    needed, reached = np.round(running - 2 * values, 6), np.round(running, 6)
    chains: dict[float, list[int]] = {0.0: []}
    for row in np.flatnonzero(values > 0).tolist():
        if (chain := chains.get(needed[row])) is None:
            continue
        chain = chains[reached[row]] = [*chain, row]
        sizes = np.diff([-1, *chain]) - 1
        if len(chain) > 1 and 2 * (sizes > 1).sum() > len(chain):
            if row == values.size - 1:
                return np.array(chain)
            if row == values.size - 2 and math.isclose(values[-1], running[row] / 2):
                return np.array([*chain, row + 1])  # with a grand total
    return np.array([], dtype=np.intp)


def _is_person(order: Index, labels: Sequence[Field]) -> bool:
    """Whether the last row's label goes on from the one before: the next number, or the like."""
    for field in labels if order.size > 1 else ():
        before, last = (cells.written(field.cell(row)) for row in order[-2:])
        if before.isdigit() and last.isdigit():
            if abs(int(last) - int(before)) == 1:
                return True
        elif (
            last
            and not cells.amount(last)
            and re.sub(r"\d+", "0", last) == re.sub(r"\d+", "0", before)
        ):
            return True
    return False


def _block(values: Array, odd: Sequence[Mask], *, is_person: bool, at_foot: bool) -> int:
    """How many of the last rows are statistics of the rest.

    A person's amount can equal one by chance, so the less likely that is, the less else is needed.
    """
    for size in range(min(LONGEST_BLOCK, values.size - 2), 0, -1):
        people, block = values[:-size], values[-size:]
        is_odd = any(kind[-size:].all() and not kind[:-size].any() for kind in odd)
        total, mean = _statistics(people, every=False)
        addends = np.count_nonzero(people)
        has_sum = addends > 1 and any(_equals(x, [total], may_be_rounded=False) for x in block)
        means = [x for x in block if _equals(x, [mean], may_be_rounded=True)]
        if not (is_odd or has_sum or means):
            continue
        statistics = _statistics(people, every=True)
        holds = np.array([_equals(x, statistics, may_be_rounded=True) for x in block])
        if is_odd and (has_sum or means or (size > 1 and 2 * holds.sum() >= size)):
            return size
        # A mean of round amounts is seldom round itself.
        step = next((step for step in (5, 1) if not (people % step).any()), None)
        has_odd_mean = any(step and x % step and (x % 1 or size == 1) for x in means)
        if holds[0] and ((has_sum and addends >= 8) or (has_odd_mean and people.size > 2)):
            return size
        if holds.all() and has_sum and addends >= (3 if at_foot and not is_person else 5):
            return size
        is_rare_mean = any(
            _equals(x, [mean], may_be_rounded=False) and (people == x).sum() < 2 for x in means
        )
        if holds.all() and is_rare_mean and at_foot and not is_person and people.size > 2:
            return size
    return 0
