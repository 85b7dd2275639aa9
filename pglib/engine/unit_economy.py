"""A prior, a channel and a head count, with the prior's support moved to [0, 1]."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pglib.base.quadrature import Array
from pglib.channels.law import SignalLaw
from pglib.engine.aggregate import Query, expect
from pglib.engine.posteriors import Beliefs, PosteriorTable, Types, tabulate
from pglib.engine.scores import ScoreLaw
from pglib.priors.prior import Prior


@dataclass(frozen=True)
class UnitEconomy:
    """What the engine needs to know of an economy."""

    prior: Prior
    channel: SignalLaw
    n: int

    @cached_property
    def unit_channel(self) -> SignalLaw:
        """The channel on the unit support. Asking for it raises if the two do not fit."""
        return self.channel.on_unit_support(self.prior.low, self.prior.width)

    @property
    def frame(self) -> tuple[float, float]:
        """The origin and the unit in which `unit_channel` measures signals."""
        return self.channel.signal_frame(self.prior.low, self.prior.width)

    def unit_signal(self, signal: Array) -> Array:
        """A user's signals as `unit_channel` would have sent them."""
        origin, unit = self.frame
        return (signal - origin) / unit

    @property
    def offset(self) -> float:
        """The lowest value over the width. Adding it to a type in [0, 1] restores its sign."""
        return self.prior.low / self.prior.width

    @property
    def table(self) -> PosteriorTable:
        """The posterior at each signal."""
        return tabulate(self.prior.shape, self.unit_channel)

    def posterior(self, signal: Array) -> tuple[Array, Array, Array]:
        """m(y), x̂(y) and Ĵ(y) = x̂(y) − rent, in the user's units and without the table."""
        prior = self.prior
        log_density, value, log_rent = self.unit_channel.posterior(
            prior.shape, self.unit_signal(signal)
        )
        _, unit = self.frame
        with np.errstate(over="ignore"):
            density = np.exp(log_density) / unit
            virtual = value - np.exp(log_rent)
            return density, prior.low + prior.width * value, prior.low + prior.width * virtual

    def score_law(self, multiplier: float, offset: float) -> ScoreLaw:
        """The law of the score over the sum of its weights, for types that start at `offset`."""
        weights = score_weights(multiplier)
        on_value, on_virtual = np.divide(weights, sum(weights))

        def score(beliefs: Beliefs) -> Array:
            return offset + (on_value * beliefs.value + on_virtual * beliefs.virtual)

        return ScoreLaw(self.table, score, self.table.edges)


def score_weights(multiplier: float) -> tuple[float, float]:
    """The weights of x̂ and Ĵ in the score. An infinite multiplier leaves Ĵ alone."""
    return (0.0, 1.0) if math.isinf(multiplier) else (1.0, multiplier)


@lru_cache(maxsize=1024)
def log_first_best(prior: Prior, n: int) -> float:
    """log E[(ΣX)₊] for n values from the prior."""
    types, offset = Types(prior.shape), prior.low / prior.width
    law = ScoreLaw(types, lambda beliefs: offset + beliefs.value, types.edges)
    query = Query(
        lambda nodes: (nodes.log_mass, law.score(nodes)[None]), np.array([prior.mean / prior.width])
    )
    result = expect(law, n, query).checked(n)
    total = n * prior.width * result.strict[0]
    return result.log_scale + math.log(total) if total > 0 else -math.inf
