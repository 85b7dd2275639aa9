"""The mechanisms of many multipliers, estimated together where that can be done."""

from collections.abc import Iterator

from pglib.base.quadrature import Array
from pglib.engine import batch
from pglib.engine.unit_economy import UnitEconomy
from pglib.model.mechanism import Estimated, Mechanism

RULES_AT_ONCE = 64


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
                yield Estimated(economy, multiplier, tie_probability, known=estimate), rate
            else:
                mechanism = Mechanism(economy, multiplier, tie_probability)
                yield mechanism, mechanism.law.rate()
