"""The decision, and each agent's pivot payment at the signal that tips it. It serves every θ."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy.optimize.elementwise import find_root

from pglib.base.errors import NonMonotoneScoreError, NoTransferError
from pglib.base.quadrature import Array, Index
from pglib.engine.unit_economy import UnitEconomy
from pglib.hierarchy.monotonicity import Monotonicity, stops
from pglib.hierarchy.states import Scoring, States
from pglib.hierarchy.table import NUMBERS_AT_ONCE, StateTable
from pglib.payments import decisions


def default_payments(states: States) -> Literal["pivot", "transfer"]:
    """Pivot payments, unless the channel adds a kind of noise that has none."""
    nobody = np.empty(0)
    try:
        states.channel.pivot_payment(nobody, nobody, nobody > 0, states.low, states.high)
    except NoTransferError:
        return "transfer" if states.table.continuous else "pivot"
    return "pivot"


def decide(rule: Scoring, y: Array, coins: Array) -> tuple[Array, Array]:
    """Each round's score, and the threshold above which it builds. All have a row for a round."""
    score = rule.score(rule.states.table.totals(y))[:, None]
    return score, decisions.toss(coins, rule.tie_probability, rule.tie)


def pivot_payments(
    rule: Scoring, monotonicity: Monotonicity, y: Array, score: Array, threshold: Array
) -> Array:
    """What each agent pays, given each round's `score` and `threshold`."""
    if monotonicity is Monotonicity.DECISION_FALLS:
        raise _not_monotone(rule)
    states, table = rule.states, rule.states.table
    critical = np.empty_like(y)
    # Where the score is known to rise, the two ends are bracket enough.
    grid = (
        table.grid[[0, -1]]
        if monotonicity is Monotonicity.ORDERED and table.continuous
        else table.grid
    )
    for rows, agents, others in _others(table, y, grid.size):
        critical[rows, agents] = _critical(rule, grid, others, threshold[rows])
    # At a tie, only the margin for rounding parts a pivotal signal from the critical one.
    tied = (np.abs(score) <= rule.tie) & (np.abs(y - critical) < 1e-6 * np.ptp(table.grid))
    critical, built = np.where(tied, y, critical), np.broadcast_to(score > threshold, y.shape)
    return states.channel.pivot_payment(y, critical, built, states.low, states.high)


def surprise(states: States, y: Array) -> Array:
    """How unlikely each round's signals are, in the state that explains them best."""
    best, result = states.belief(states.table.totals(y)).argmax(axis=-1), np.empty(len(y))
    for state in np.unique(best):
        economy = UnitEconomy(states.priors[state], states.channel, states.n)
        result[best == state] = decisions.surprise(economy, y[best == state])
    return result


def _others(table: StateTable, y: Array, trials: int) -> Iterator[tuple[slice, slice, Array]]:
    """Blocks of profiles and agents, with the table's totals over all but that one agent."""
    size = max(NUMBERS_AT_ONCE // (trials * 3 * table.shape[1]), 1)
    rounds, n = y.shape
    blocks, step = [slice(i, i + size) for i in range(0, n, size)], max(size // n, 1)
    for rows in (slice(i, i + step) for i in range(0, rounds, step)):
        outside = _all_but_each(np.stack([table.totals(y[rows, b]) for b in blocks], axis=1))
        for place, agents in enumerate(blocks):
            yield rows, agents, outside[:, [place]] + _all_but_each(table.at(y[rows, agents]))


def _all_but_each(terms: Array) -> Array:
    """Sums along axis 1 that each leave out one term. Subtracting a huge one would lose digits."""
    sums = np.zeros_like(terms)
    sums[:, 1:] = np.cumsum(terms[:, :-1], axis=1)
    sums[:, :-1] += np.cumsum(terms[:, :0:-1], axis=1)[:, ::-1]
    return sums


def _critical(rule: Scoring, grid: Array, others: Array, threshold: Array) -> Array:
    """The own signal above which the project is built: −∞ if it always is, and ∞ if never."""
    table = rule.states.table
    score = rule.score(others[:, :, None] + table.at(grid))
    if stops(rule, score).any():
        raise _not_monotone(rule)
    builds = score > threshold[..., None]
    critical = np.where(builds[..., 0], -np.inf, np.inf)
    pivotal = builds[..., -1] & ~builds[..., 0]
    if pivotal.any():
        others, threshold = others[pivotal], np.broadcast_to(threshold, pivotal.shape)[pivotal]
        first = builds[pivotal].argmax(axis=1)
        below, above = grid[first - 1], grid[first]
        if table.continuous:

            def excess(signal: Array, row: Index) -> Array:
                return rule.score(others[row] + table.at(signal)) - threshold[row]

            tolerances = {"xatol": 1e-14 * table.width}
            rows = (np.arange(first.size),)
            below = find_root(excess, (below, above), args=rows, tolerances=tolerances).x
        critical[pivotal] = below
    return critical


def _not_monotone(rule: Scoring) -> NonMonotoneScoreError:
    return NonMonotoneScoreError(
        f"At multiplier={rule.multiplier:.6g} a higher signal can stop the project, so pivot "
        "payments would reward lying (Assumption C.15). rule.monotonicity() searches for such a "
        "profile. Try less weight on revenue, or states that differ less in spread."
    )
