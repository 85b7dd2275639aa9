"""Whether the hierarchical score rises in each signal: a sufficient condition, and a search."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import xarray as xr

from pglib.base import checks
from pglib.base.labels import attributes, dataset
from pglib.base.quadrature import Array, Index, Mask
from pglib.engine.unit_economy import score_weights
from pglib.hierarchy.simulation import draw
from pglib.hierarchy.states import Scoring, States
from pglib.hierarchy.table import NUMBERS_AT_ONCE

ROUNDING = 1e-9  # a smaller fall, relative to the size of a figure, may be the table's error
LOG_UNLIKELY = -30.0  # the search leaves out signals whose density is this far below the peak
SIGNALS_AT_ONCE = 2**18


class Monotonicity(StrEnum):
    """What is known of a rule's monotonicity, from best to worst."""

    ORDERED = "the states are ordered on a grid of signals, so the score does not fall"
    NO_FALL = "a search found no fall in the score, which is no proof"
    SCORE_FALLS = "a higher signal can lower the score, but was not seen to stop the project"
    DECISION_FALLS = "a higher signal can stop the project, so the rule may reward lying"


class Scan(NamedTuple):
    """The score as one agent's signal rises, with the signals of the others held fixed."""

    decision_falls: bool
    fall: float
    others: Array
    signal: Array
    score: Array

    @property
    def monotonicity(self) -> Monotonicity:
        if self.decision_falls:
            return Monotonicity.DECISION_FALLS
        return Monotonicity.SCORE_FALLS if self.fall else Monotonicity.NO_FALL


def quick_check(rule: Scoring) -> Monotonicity:
    """The check that every rule gets."""
    if _ordered(rule):
        return Monotonicity.ORDERED
    return _search(rule, min(max(SIGNALS_AT_ONCE // rule.states.n, 4), 32), 0).monotonicity


def examine(rule: Scoring, replications: int, seed: int) -> xr.Dataset:
    """Both checks, with the worst profile that the search found."""
    replications = checks.whole("replications", replications, 1)
    worst, ordered = _search(rule, replications, seed), _ordered(rule)
    monotonicity = Monotonicity.ORDERED if ordered and not worst.fall else worst.monotonicity
    figures = {"ordered": ordered, "score_fall": worst.fall, "decision_falls": worst.decision_falls}
    search = {"monotonicity": str(monotonicity), "replications": replications, "seed": int(seed)}
    return (
        dataset(figures, search, topic="hierarchy")
        .assign(others=("agent", worst.others, attributes("others", "hierarchy")))
        .assign(score=("signal", worst.score, attributes("score", "hierarchy")))
        .assign_coords(signal=("signal", worst.signal, {"long_name": "signal"}))
    )


def falls(figure: Array, unit: float | Array) -> Array:
    """How far each entry is below an earlier one along the last axis; zero within rounding."""
    peak = np.maximum.accumulate(figure, axis=-1)
    return np.where(peak - figure > ROUNDING * (unit + np.abs(peak)), peak - figure, 0.0)


def stops(rule: Scoring, score: Array) -> Mask:
    """Whether the chance of building falls anywhere along the last axis of `score`."""
    chance = rule.chance(score)
    lower = chance < np.maximum.accumulate(chance, axis=-1)
    return np.any(lower & (falls(score, rule.unit) > 0), axis=-1)


def _ordered(rule: Scoring) -> bool:
    """A higher signal then raises the score under each θ, and favours the θ that score higher."""
    states = rule.states
    order = np.argsort([prior.mean for prior in states.priors])
    log_density, *values = states.table.at(states.table.grid)[..., order].transpose(1, 2, 0)
    score = rule.weigh(np.array(values)) / sum(score_weights(rule.multiplier))
    # Far in a tail, a log density is so large that a difference keeps few of its digits.
    unit = 1 + 1e-3 * np.abs(log_density[1:])
    return not (
        falls(score, 1).any()
        or falls(score.T, 1).any()
        or falls(np.diff(log_density, axis=0), unit).any()
    )


def _search(rule: Scoring, replications: int, seed: int) -> Scan:
    """The scan with the largest fall, among those in which the decision falls if there are any."""
    table = rule.states.table
    log_density = table.at(table.grid)[:, 0].max(axis=1)
    signal = table.grid[log_density > log_density.max() + LOG_UNLIKELY]
    own = table.at(signal)
    batch = max(min(SIGNALS_AT_ONCE // rule.states.n, NUMBERS_AT_ONCE // own.size), 1)

    def scans() -> Iterator[Scan]:
        for done in range(0, replications, batch):
            generator = checks.stream(checks.whole("seed", seed, 0), done)
            for others in _suspects(rule, min(batch, replications - done), generator):
                score = rule.score(table.totals(others)[:, None] + own)
                fall, stopped = falls(score, rule.unit).max(axis=1), stops(rule, score)
                i = np.lexsort((fall, stopped))[-1]
                yield Scan(bool(stopped[i]), float(fall[i]), others[i], signal, score[i])

    return max(scans(), key=lambda scan: scan[:2])


def _suspects(rule: Scoring, count: int, generator: np.random.Generator) -> Iterator[Array]:
    """Signals of n − 1 agents: typical ones, ones near the threshold, and ones with θ in doubt.

    In a large group the last two kinds hardly ever occur by chance, yet only there does one
    signal matter. They lie between the typical profiles of two states.
    """
    states, chosen = rule.states, np.flatnonzero(rule.states.weights)
    place = generator.integers(chosen.size, size=count)
    other = place + generator.integers(1, max(chosen.size, 2), size=count)
    first, second = chosen[place], chosen[other % chosen.size]
    start, end = (_typical(states, state, generator) for state in (first, second))
    rows = np.arange(count)

    def log_odds(totals: Array) -> Array:
        log_belief = states.log_weights + totals[:, 0]
        return log_belief[rows, second] - log_belief[rows, first]

    yield start[:, 1:]
    for gauge in (rule.score, log_odds):
        yield _between(states, start, end, gauge)[:, 1:]


def _typical(states: States, chosen: Index, generator: np.random.Generator) -> Array:
    signals = np.empty((chosen.size, states.n))
    for state in np.unique(chosen):
        size = int(np.sum(chosen == state)), states.n
        signals[chosen == state] = draw(states, state, size, generator)[1]
    return signals


def _between(states: States, start: Array, end: Array, gauge: Callable[[Array], Array]) -> Array:
    """Swap ever smaller blocks of `start` for `end`, as long as the gauge keeps its sign."""
    table, signals = states.table, start.copy()
    totals = table.totals(start)
    side, left = gauge(totals) > 0, states.n
    while left:
        block, left = slice(left // 2, left), left // 2
        trial = totals + table.totals(end[:, block]) - table.totals(start[:, block])
        keep = (gauge(trial) > 0) == side
        totals[keep], signals[keep, block] = trial[keep], end[keep, block]
    return signals
