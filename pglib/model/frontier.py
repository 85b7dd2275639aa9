"""The mechanisms of many multipliers, estimated together where that can be done."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from pglib.base.quadrature import Array
from pglib.engine import batch
from pglib.engine.aggregate import Expectation
from pglib.engine.unit_economy import UnitEconomy
from pglib.model.mechanism import Mechanism

RULES_AT_ONCE = 64


@dataclass(frozen=True)
class _Estimated(Mechanism):
    known: Expectation = field(kw_only=True)

    @cached_property
    def estimate(self) -> Expectation:
        return self.known


def mechanisms(
    economy: UnitEconomy, multipliers: Array, tie_probability: float
) -> Iterator[tuple[Mechanism, float]]:
    """The mechanism of each multiplier, with the Cramér rate of its score."""
    for start in range(0, multipliers.size, RULES_AT_ONCE):
        some = multipliers[start : start + RULES_AT_ONCE]
        found = batch.estimates(economy, some)
        for place, multiplier in enumerate(some.tolist()):
            if place in found:
                estimate, rate = found[place]
                yield _Estimated(economy, multiplier, tie_probability, known=estimate), rate
            else:
                mechanism = Mechanism(economy, multiplier, tie_probability)
                yield mechanism, mechanism.law.rate()
