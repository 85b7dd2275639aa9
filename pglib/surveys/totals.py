"""Rows that are totals or statistics of other rows, and not people.

Each row is reduced to one value, which is NaN if the row is no answer. A row is left out unasked
only if its label and the arithmetic agree. Arithmetic alone makes it a question.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pglib.base.quadrature import Array, Index, Mask
from pglib.surveys import cells, words
from pglib.surveys.codes import Codes
from pglib.surveys.fields import Field
from pglib.surveys.numerals import Numbers
from pglib.surveys.parts import TALLIES, Layout, columns
from pglib.surveys.questions import Arguments, Question

LONGEST_BLOCK = 10  # rows of statistics beneath a table
MOST_ROWS = 20_000  # of a table in which subtotals that no word marks are sought
_TOTAL = re.compile(rf"\b({words.TOTAL})\b")
_OPINION = re.compile(r"\b(average|moyenne|promedio|durchschnitt|overall)\b")
_STATISTIC = re.compile(rf"({words.STATISTIC})\W*")


def find(
    layout: Layout, unused: list[Field], numbers: Numbers, codes: Codes, skip: list[Any] | None
) -> Mask:
    """The rows that are surely totals. If there is none, those that may be are a question."""
    first, counts = columns(layout)[0], columns(layout, "counts", *TALLIES)
    labels = [field for field in unused if field.place < 3 or field.place == first.place - 1]
    amounts = [numbers.lenient(f) for f in columns(layout, "bid", "amount", "lower", "upper")]
    people = [numbers.lenient(field.as_counts, is_money=False) for field in counts]
    worded = [field for field in (*labels, first, *columns(layout, "answer")) if _has_total(field)]
    is_answer = np.ones(len(first.column), dtype=bool)
    if "answer" in layout:
        is_answer = np.any([field.where(codes.is_answer) for field in layout["answer"]], axis=0)
    if "answer" in layout and not counts:  # a sum of yeses cannot pass for an answer
        called = [f.where(_says_total) & ~(_opinions(f) & _is_common(f.places)) for f in worded]
        return ~is_answer & np.any(called, axis=0)

    pooled = np.zeros_like(is_answer)
    if counts and amounts:  # in a table of counts, a total stands where there is no amount
        whole = [own for own, field in zip(people, counts, strict=True) if not field.is_share]
        sizes = _combined(whole or people)
        is_priced = np.isfinite(_combined(amounts)) | first.where(cells.band)
        sure = _labelled(np.where(is_priced & is_answer, sizes, math.nan), worded)
        sure |= _sum_up(sizes, ~is_priced & (first.blank | ~first.where(cells.is_missing)))
        pooled = _pooled(sizes, columns(layout, "bid", "answer", "amount", "lower"), labels)
        sure |= pooled & np.any([field.where(_says_total) for field in worded], axis=0)
    else:
        sure = np.any([_labelled(own, worded) for own in amounts + people], axis=0)
    if sure.any() or skip == []:
        return sure

    values = _combined(amounts + people)
    suspect = pooled | _suspects(values, labels) | (_called_totals(worded) & np.isfinite(values))
    if "lower" in layout and not counts:  # where some upper ends are open, they have no sum
        suspect |= _suspects(amounts[0], labels) & np.isnan(amounts[1]) & ~_is_common(amounts[0])
    if not suspect.any():
        return sure
    rows = first.column.index[suspect].tolist()
    choices: list[tuple[str, Arguments]] = [("If so", {"skip": [*(skip or []), *rows]})]
    if not skip:
        choices.append(("If every row is an answer", {"skip": []}))
    others = f" So may rows {rows[1:]}." if rows[1:] else ""
    problem = f"{first.has(suspect)} which may be a total or an average of other rows.{others}"
    raise Question(problem, choices)


def _combined(numbers: list[Array]) -> Array:
    """One value for each row, which is the sum of other rows' only if that holds in each column."""
    mixed = math.pi ** np.arange(len(numbers)) @ np.nan_to_num(numbers)
    return np.where(np.isnan(numbers).all(axis=0), math.nan, mixed)


def _is_common(values: Array | Index) -> Mask:
    _, places, rows = np.unique(values, return_inverse=True, return_counts=True)
    return rows[places] > 1


# The arithmetic


def _statistics(people: Array, *, every: bool = False) -> list[float]:
    """The sum and the mean, and with `every` the number, the range, the median and the spread."""
    found = [people.sum(), people.mean()]
    if every:
        sample_spread = people.std(ddof=min(1, people.size - 1))
        found += [people.size, *np.quantile(people, [0, 0.5, 1]), people.std(), sample_spread]
    return found


def _equals(value: float, statistics: Iterable[float], *, exactly: bool = False) -> bool:
    """Whether a value is one of the statistics, to as many decimals as it shows.

    With `exactly`, a whole number is not taken to be rounded.
    """
    decimals = len(f"{value:.9f}".rstrip("0").partition(".")[2])
    slack = 0 if exactly and not decimals else 0.5 * 10.0**-decimals
    return any(abs(value - statistic) <= slack + 1e-9 * abs(statistic) for statistic in statistics)


def _sum_up(values: Array, marked: Mask, *, every: bool = False) -> Mask:
    """The marked rows that are a statistic of the people just above or just below, or of all."""
    is_person = ~marked & np.isfinite(values)
    people, above = values[is_person], np.cumsum(is_person)
    holds = np.zeros(values.size, dtype=bool)
    cuts = np.unique(above[marked])
    groups = np.split(people, cuts.tolist())
    of_all = _statistics(people, every=every) if people.size else []
    for row in np.flatnonzero(marked & np.isfinite(values)).tolist():
        k = int(np.searchsorted(cuts, above[row]))
        neighbours = [group for group in groups[k : k + 2] if group.size >= (1 if every else 2)]
        of_neighbours = [x for group in neighbours for x in _statistics(group, every=every)]
        holds[row] = _equals(values[row], [*of_all, *of_neighbours])
        if row > 1000 and cuts.size > 1000 and not holds.any():
            break  # these are people, and a long table has many
    return holds


# Rows with a word for a total


def _says_total(cell: object) -> bool:
    return isinstance(cell, str) and cell.count(" ") < 5 and bool(_TOTAL.search(cells.plain(cell)))


def _says_statistic(cell: object) -> bool:
    is_statistic = isinstance(cell, str) and _STATISTIC.fullmatch(cells.plain(cell))
    return bool(is_statistic) or _says_total(cell)


def _has_total(field: Field) -> bool:
    """Whether any cell has a word for a total. One search is far quicker than one for each cell."""
    text = " ".join(cell for cell in field.distinct if isinstance(cell, str))
    vocabulary = set(text.translate(str.maketrans("", "", "0123456789")).split())
    return bool(_TOTAL.search(cells.plain(" ".join(vocabulary))))


def _opinions(field: Field) -> Mask:
    """The rows with a word such as "Average", which may as well be a person's opinion."""
    return field.where(lambda cell: _says_total(cell) and _OPINION.search(cells.plain(cell)))


def _are_means(values: Array, rows: Mask, marked: Mask) -> bool:
    """Whether nearly all the `rows` sum up people who are not `marked`, and one is at an end."""
    rows = rows & np.isfinite(values)
    people = np.cumsum(~marked & np.isfinite(values))
    is_at_end = np.isin(people[rows], [0, people[-1]]).any()
    return bool(is_at_end and _sum_up(values, marked)[rows].mean() >= 0.75)


def _labelled(values: Array, labels: Sequence[Field]) -> Mask:
    """The rows that are called a total and are one, with any "Min" or "N" that stands by them."""
    marked = np.zeros(values.size, dtype=bool)
    for field in labels:
        says_total, says_statistic = field.where(_says_total), field.where(_says_statistic)
        opinions = _opinions(field)
        if not any(_are_means(values, opinions, rows) for rows in (says_statistic, says_total)):
            says_total, says_statistic = says_total & ~opinions, says_statistic & ~opinions
        run = np.cumsum(~says_statistic)
        with_statistics = says_statistic & np.isin(run, run[says_total])
        for rows in (with_statistics, says_total):  # Max may be a person
            holds = _sum_up(values, rows, every=True) | (rows & np.isnan(values))
            if 2 * holds.sum() > rows.sum():
                marked |= holds
                break
    return marked


def _called_totals(labels: Sequence[Field]) -> Mask:
    """The rows whose label is a total's, though the sum may be stale or rounded.

    "Average" and "Sum" may be an opinion and a name, so they count only beneath a list of names.
    """
    called = np.array(False)
    for field in labels:
        is_last = np.arange(len(field.column)) == len(field.column) - 1
        is_category = _is_common(field.places).mean() > 0.5
        is_short = field.where(lambda cell: _says_total(cell) and len(str(cell).split()) < 3)
        is_plain = field.where(lambda cell: re.search(r"total\b|summe\b", cells.plain(cell)))
        called = called | (is_short & (is_plain | (is_last & (not is_category))))
    return called


# Rows with any label, or none


def _pooled(sizes: Array, answers: Sequence[Field], labels: Sequence[Field]) -> Mask:
    """In a table of counts, the rows of a group that is, at each answer, the sum of the others."""
    same_answer = pd.Series(sizes).groupby([field.places for field in answers])
    is_sum = np.isclose(2 * sizes, same_answer.transform("sum"))
    is_sum &= same_answer.transform("count").to_numpy() > 2
    found = np.zeros(sizes.size, dtype=bool)
    for field in labels:
        exceptions = field.places[~is_sum & np.isfinite(sizes)]
        found |= is_sum & ~np.isin(field.places, exceptions) & _is_common(field.places)
    return found


def _suspects(values: Array, labels: Sequence[Field]) -> Mask:
    """The rows that may be totals, whatever they are called, beneath their rows or above them."""
    rows = np.flatnonzero(np.isfinite(values))
    found = np.zeros(values.size, dtype=bool)
    is_short = values.size <= MOST_ROWS
    kinds = [kind & np.isfinite(values) for kind in _odd_kinds(labels)] if is_short else []
    for kind in kinds:
        is_new = not np.isin(values[kind], values[~kind]).all()
        if kind.sum() > 1 and is_new and (_sum_up(values, kind) == kind).all():
            found |= kind
    is_numbered = rows.size < 12 and any(f.numbers_rows and not f.blank.any() for f in labels)
    for order in (rows, rows[::-1]):
        if is_short and not is_numbered:
            found[order[_subtotals(values[order])]] = True
        rest = order[~found[order]]
        may_be_slight = order is rows and not _goes_on(rest[-2:], labels)
        size = _block(values[rest], [kind[rest] for kind in kinds], may_be_slight)
        found[rest[rest.size - size :]] = True
    return found


def _odd_kinds(labels: Sequence[Field]) -> Iterator[Mask]:
    """Sets of rows whose labels differ from most: blank, not a number, or not a category."""
    for field in labels:
        is_text = ~field.where(cells.amount) & ~field.blank
        yield from (kind for kind in (field.blank, is_text) if 0 < kind.sum() <= kind.size / 2)
        is_single = ~_is_common(field.places)
        if 1 < is_single.sum() <= is_single.size / 2 and not field.is_numeric:
            yield is_single
        if not field.is_numeric:
            yield field.where(_says_statistic)


def _subtotals(values: Array) -> list[int]:
    """The places of the subtotals, if the rows fall into groups that each end with their sum."""
    running = np.cumsum(values)
    # Row i closes a group if the rows before that group add up to running[i] − 2 values[i].
    before, after = np.round(running - 2 * values, 6), np.round(running, 6)
    chains: dict[float, list[int]] = {0.0: []}  # the subtotals up to each sum that one reaches
    for row in np.flatnonzero(values > 0).tolist():
        if before[row] not in chains:
            continue
        chain = chains[after[row]] = [*chains[before[row]], row]
        if row >= values.size - 2 and len(chain) > 1:
            group_sizes = np.diff([-1, *chain]) - 1
            ends_table = row == values.size - 1 or math.isclose(values[-1], running[row] / 2)
            if ends_table and (group_sizes > 1).mean() > 0.5:
                return sorted({*chain, values.size - 1})
    return []


def _goes_on(rows: Any, labels: Sequence[Field]) -> bool:
    """Whether the second row's label follows from the first's, as 7 from 6 or "P 7" from "P 2"."""
    for field in labels if len(rows) == 2 else ():
        before, last = (cells.written(field.cell(row)) for row in rows)
        if before.isdecimal() and last.isdecimal() and int(last) == int(before) + 1:
            return True
        is_alike = re.sub(r"\d+", "0", last) == re.sub(r"\d+", "0", before)
        if last and is_alike and not cells.amount(last):
            return True
    return False


def _block(values: Array, odd_kinds: Sequence[Mask], may_be_slight: bool) -> int:
    """How many of the last rows are statistics of the rest.

    A person's amount can equal a statistic by chance. So the evidence must be strong, unless the
    rows have odd labels, or nothing else shows them to be people and it `may_be_slight`.
    """
    for size in range(min(LONGEST_BLOCK, values.size - 2), 0, -1):
        people, block = values[:-size], values[-size:].tolist()
        (total, mean), addends = _statistics(people), np.count_nonzero(people)
        has_sum = addends > 1 and any(_equals(x, [total], exactly=True) for x in block)
        means = [x for x in block if _equals(x, [mean])]
        is_odd = any(kind[-size:].all() and not kind[:-size].any() for kind in odd_kinds)
        if not (is_odd or has_sum or means):
            continue
        statistics = _statistics(people, every=True)
        holds = np.array([_equals(x, statistics) for x in block])
        # A mean of round amounts is seldom round itself.
        step = 5 if not (people % 5).any() else 1 if not (people % 1).any() else 0
        is_off_grid = any(step and x % step and (x % 1 or size == 1) for x in means)
        is_rare = any(_equals(x, [mean], exactly=True) and (people == x).sum() < 2 for x in means)

        some = has_sum or means or holds.mean() >= 0.5
        slight = holds.all() and people.size > 2 and ((has_sum and addends > 2) or is_rare)
        strong_sum = has_sum and addends >= (5 if holds.all() else 8)
        strong = holds[0] and (strong_sum or (is_off_grid and people.size > 2))
        if strong or (slight and may_be_slight) or (some and is_odd):
            return size
    return 0
