"""Several priors with their weights, as the engine sees them, and the score that weighs them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from pglib.base.quadrature import Array, gauss
from pglib.channels.law import SignalLaw
from pglib.engine.unit_economy import UnitEconomy, score_weights
from pglib.hierarchy.table import NUMBERS_AT_ONCE, TOLERANCE, StateTable, tabulate
from pglib.model.mechanism import Mechanism
from pglib.priors.prior import Prior


@dataclass(frozen=True)
class States:
    """A prior and a weight for each state, a channel and a head count. A state is a position."""

    priors: tuple[Prior, ...]
    weights: tuple[float, ...]
    channel: SignalLaw
    n: int

    @cached_property
    def low(self) -> float:
        """The lowest value in any state."""
        return min(prior.low for prior in self.priors)

    @cached_property
    def high(self) -> float:
        """The highest value in any state."""
        return max(prior.high for prior in self.priors)

    @property
    def width(self) -> float:
        """The distance from `low` to `high`."""
        return self.high - self.low

    @property
    def has_common_low(self) -> bool:
        """Whether every state has the same lowest value, without which revenue has no figure."""
        return max(prior.low for prior in self.priors) - self.low <= 1e-12 * self.width

    @cached_property
    def twins(self) -> list[int]:
        """For each state, the first that has the same prior but for rounding."""
        priors = self.priors
        return [next(k for k, first in enumerate(priors) if _same(first, p)) for p in priors]

    @cached_property
    def distinct(self) -> dict[int, float]:
        """The first state with each prior, and the weight of all the states that share it."""
        weights = np.bincount(self.twins, self.weights)
        return {state: float(weights[state]) for state in self.twins}

    @cached_property
    def table(self) -> StateTable:
        """The posterior at each signal, in each state."""
        return tabulate(self.priors, self.channel)

    @property
    def log_weights(self) -> Array:
        """The logarithms of the weights."""
        with np.errstate(divide="ignore"):
            return np.log(self.weights)

    def belief(self, totals: Array) -> Array:
        """The chance of each state, from the table's totals over n agents."""
        return softmax(self.log_weights + totals[..., 0, :], axis=-1)

    def sums(self, totals: Array, belief: Array | None = None) -> Array:
        """E[ΣX | y] and E[ΣJ | y] along the first axis, from the table's totals over n agents."""
        belief = self.belief(totals) if belief is None else belief
        means = np.einsum("...ft,...t->f...", totals[..., 1:, :], belief)
        return self.n * self.low + self.width * means

    def estimates(self, y: Array) -> Array:
        """E[Xᵢ | y] and E[Jᵢ | y] in two flat rows, for signals with a row for each round."""
        belief, means = self.belief(self.table.totals(y)), np.empty((2, y.size))
        blocks = 1 + 3 * y.size * len(self.priors) // NUMBERS_AT_ONCE
        for block in np.array_split(np.arange(y.size), blocks):
            own = self.table.at(y.flat[block])[:, 1:]
            means[:, block] = np.einsum("aft,at->fa", own, belief[block // self.n])
        return self.low + self.width * means


@dataclass(frozen=True)
class Scoring:
    """The aggregate score G at one multiplier, and the decision that follows from it."""

    states: States
    multiplier: float
    tie_probability: float = 0.0

    @property
    def unit(self) -> float:
        """The size of a large G."""
        return self.states.n * self.states.width * sum(score_weights(self.multiplier))

    @property
    def tie(self) -> float:
        """A G within this distance of zero is a tie.

        The margin must cover the error of the table. One table serves every state, so it has a
        looser tolerance than that of a known prior, and the margin is ten times as wide.
        """
        return TOLERANCE * self.unit

    def weigh(self, sums: Array) -> Array:
        """The score of a value and a virtual value, which lie along the first axis."""
        on_value, on_virtual = score_weights(self.multiplier)
        return on_value * sums[0] + on_virtual * sums[1]

    def score(self, totals: Array) -> Array:
        """G, from the table's totals over n agents."""
        return self.weigh(self.states.sums(totals))

    def chance(self, score: Array) -> Array:
        """q, the chance of building at each G."""
        return np.where(np.abs(score) <= self.tie, self.tie_probability, score > 0)

    def known_prior(self, state: int) -> Mechanism | None:
        """This rule as one for a known prior, if the planner is sure of the prior of `state`."""
        states = self.states
        if [k for k, weight in states.distinct.items() if weight > 0] != [states.twins[state]]:
            return None
        economy = UnitEconomy(states.priors[state], states.channel, states.n)
        return Mechanism(economy, self.multiplier, self.tie_probability, ironed=False)


def _same(a: Prior, b: Prior) -> bool:
    if a is b:
        return True
    if max(abs(a.low - b.low), abs(a.high - b.high), abs(a.mean - b.mean)) > TOLERANCE * a.width:
        return False
    edges = np.union1d(a.shape.edges, b.shape.edges)
    types = gauss(edges[:-1], edges[1:])[0]
    return bool(np.abs(a.shape.survival(types) - b.shape.survival(types)).max() <= TOLERANCE)
