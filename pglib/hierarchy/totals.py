"""The chance of building, welfare and revenue of a hierarchical rule, with no simulation."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import EPS, Array, ranks
from pglib.hierarchy.chance import build_chance
from pglib.hierarchy.states import Scoring
from pglib.hierarchy.table import NUMBERS_AT_ONCE
from pglib.model.mechanism import CHANCE, TOTALS

ACCURACY = 1e-6
FIRST_AIM, LEAST_AIM = 2e-8, 1e-14  # for the absolute error in a chance
MOST_PROFILES = 2_000_000


def overall(rule: Scoring) -> Array:
    """`TOTALS` in the first row and their errors in the second, averaged over the states."""
    weights = {state: weight for state, weight in rule.states.distinct.items() if weight > 0}

    def average(aim: float) -> Array:
        parts = [_in_state(rule, state, aim) for state in weights]
        return np.average(parts, axis=0, weights=list(weights.values()))

    return _accurate(average, rule, absolute=False)


def by_state(rule: Scoring, chosen: Sequence[int]) -> Array:
    """The same in each chosen state, along a last axis. A state may build too seldom to resolve."""

    def one(state: int) -> Array:
        values, errors = _accurate(lambda aim: _in_state(rule, state, aim), rule, absolute=True)
        if values[CHANCE] > errors[CHANCE]:
            return np.array([values + 0.0, errors])
        return np.array([np.zeros_like(values), errors + np.abs(values)])

    return np.moveaxis(np.reshape([one(state) for state in chosen], (-1, 2, len(TOTALS))), 0, -1)


def _accurate(estimate: Callable[[float], Array], rule: Scoring, *, absolute: bool) -> Array:
    """The totals and their errors, from ever tighter aims until they are as good as promised."""
    aim = FIRST_AIM
    try:
        while True:
            values, errors, spreads = estimate(aim)
            # Revenue can cancel to zero. It is then judged against its spread from round to round.
            size = np.maximum(np.abs(values), spreads * (1 if absolute else values[CHANCE]))
            if np.all(errors <= ACCURACY * size):
                values[CHANCE] = min(values[CHANCE], 1)
                return np.array([values, errors])
            if aim == LEAST_AIM or errors[CHANCE] > 20 * aim:
                cause = f"the chance of building is {values[CHANCE]:.2g} ± {errors[CHANCE]:.1g}"
                if not absolute and errors[CHANCE] < FIRST_AIM:
                    cause += ". rule.summary(theta=...) asks only for a small absolute error"
                raise AccuracyError(cause)
            aim = max(min(aim / 30, FIRST_AIM * values[CHANCE]), LEAST_AIM)
    except AccuracyError as cause:
        raise AccuracyError(
            f"This rule for n={rule.states.n} cannot be computed to a relative error of "
            f"{ACCURACY:g}: {str(cause).rstrip('.')}. rule.simulate estimates its figures, with "
            "standard errors."
        ) from None


def _in_state(rule: Scoring, state: int, aim: float) -> Array:
    """Three rows: the totals, their errors, and the standard deviations of the sums behind them."""
    states, n = rule.states, rule.states.n
    nodes = states.table.nodes()
    mass, terms = nodes.mass(state), _terms(rule, nodes.figures[..., state])
    means = terms @ mass
    spreads = np.sqrt((terms - means[:, None]) ** 2 @ mass / n)
    spreads[CHANCE] = 1
    if not states.table.continuous:
        totals, sizes = _counted(rule, nodes.figures, mass, terms)
        errors = (256 + n) * EPS * sizes
    elif known := rule.known_prior(state):
        totals, outcome = np.array([known.total(row) for row in range(len(TOTALS))]), known.outcome
        errors = math.exp(outcome.log_scale) * known.units * outcome.error
        errors += outcome.scale_error * np.abs(totals)
    else:
        nodes, chance, error = build_chance(rule, state, aim)
        totals = _terms(rule, nodes.figures[..., state]) @ (nodes.mass(state) * chance)
        # Misplaced probability carries a sum that is within eight standard deviations of its mean.
        largest = np.abs(terms) @ mass
        errors = error * np.minimum(largest, np.abs(means) + 8 * spreads)
        errors += (16 * EPS + states.table.error) * largest * totals[CHANCE]
    return np.array([totals, errors, spreads])


def _terms(rule: Scoring, figures: Array) -> Array:
    """1, n x̂ and n Ĵ at each node. Their means over the rounds that build are the totals."""
    states = rule.states
    return np.vstack(
        [np.ones(len(figures)), states.n * (states.low + states.width * figures.T[1:])]
    )


def _counted(rule: Scoring, figures: Array, mass: Array, terms: Array) -> tuple[Array, Array]:
    """The totals, and the same with absolute values, as sums over how often each signal is sent."""
    counts, chance = _profiles(mass, rule.states.n)
    blocks = np.array_split(counts, 1 + len(counts) * figures[0].size // NUMBERS_AT_ONCE)
    built = [rule.chance(rule.score(np.tensordot(block, figures, 1))) for block in blocks]
    shares = (chance * np.concatenate(built)) @ counts / rule.states.n
    return terms @ shares, np.abs(terms) @ shares


def _profiles(mass: Array, n: int) -> tuple[Array, Array]:
    """Every way to count n signals that has a chance above 1e-300, and that chance."""
    counts, chance, left = np.empty((1, 0)), np.ones(1), np.array([n])
    for share in mass[:-1] / np.cumsum(mass[::-1])[:0:-1]:
        reach = 38 * np.sqrt(left * share * (1 - share)) + 470  # by Bernstein's inequality
        fewest = (left * share - reach).clip(0).astype(np.intp)
        sizes = np.minimum(left * share + reach, left).astype(np.intp) + 1 - fewest
        if sizes.sum() > MOST_PROFILES:
            raise AccuracyError(f"there are too many ways to count {mass.size} kinds of signal")
        row, place = ranks(sizes)
        count = fewest[row] + place
        chance = chance[row] * stats.binom.pmf(count, left[row], share)
        counts, left = np.column_stack([counts[row], count]), left[row] - count
    return np.column_stack([counts, left]), chance
