"""The multiplier of Theorem 4.13, found on one set of simulated rounds.

A round with posterior sums V of values and J of virtual values is built while V + λJ > 0. Since
J ≤ V, the only rounds whose decision depends on λ are those with J < 0 < V. Each drops out at
λ = −V/J and takes its loss with it. So revenue is a rising staircase, and sorting solves it.
"""

import math

import numpy as np

from pglib.base.errors import AccuracyError, InfeasibleTargetError
from pglib.base.quadrature import Array
from pglib.hierarchy.simulation import play
from pglib.hierarchy.states import Scoring, States

FEWEST_BUILT = 30


def optimal_rule(
    states: States, target: float, replications: int, seed: int
) -> tuple[Scoring, float]:
    """The best rule for the revenue `target`, and the standard error of its multiplier."""
    batches = play(states, states.n, replications, None, seed)
    sums = np.hstack([states.sums(rounds.totals) for rounds in batches])
    value, virtual = sums
    free = Scoring(states, 0.0)
    losing = (value > free.tie) & (virtual < 0)
    exits = value[losing] / -virtual[losing]
    order = np.argsort(exits)
    multipliers = np.concatenate([[0.0], exits[order], [math.inf]])
    # Entry k is the revenue once the first k losing rounds have dropped out.
    gains = virtual.clip(0)
    losses = np.append(np.cumsum(virtual[losing][order][::-1])[::-1], 0.0)
    staircase = (gains.sum() + losses) / value.size
    if target > staircase[-1]:
        raise InfeasibleTargetError(
            f"revenue={target:.8g} is above the maximum revenue of this economy, which "
            f"{value.size:,} rounds put at {staircase[-1]:.4g}, with a standard error of "
            f"{_standard_error(gains):.2g}. Lower the target; a negative one is a subsidy."
        )

    multiplier = multipliers[np.searchsorted(staircase, target)]
    rule = Scoring(states, multiplier)
    score = rule.weigh(sums)
    built, tied = score > rule.tie, np.abs(score) <= rule.tie
    if multiplier > 0 and np.sum(built | tied) < FEWEST_BUILT:
        raise AccuracyError(
            f"At revenue={target:.8g} the rule builds in fewer than {FEWEST_BUILT} of the "
            f"{value.size:,} rounds, too few to estimate its multiplier. Raise replications, or "
            "lower the target."
        )
    coin = 0.0
    if multiplier > 0 and tied.sum() > 1:
        # Several rounds tie only on an atom of the signals' law. A coin then fills the jump.
        coin = np.clip((target * value.size - virtual[built].sum()) / virtual[tied].sum(), 0, 1)
    # The multiplier is as uncertain as the revenue that it has to raise.
    chance = np.where(tied, coin, built)
    error = _standard_error(virtual * chance)
    lower, upper = multipliers[np.searchsorted(staircase, [target - error, target + error])]
    return Scoring(states, multiplier, coin), float(upper - lower) / 2


def _standard_error(rounds: Array) -> float:
    return float(rounds.std(ddof=1)) / math.sqrt(rounds.size)
