"""The exact transfer g(y), which an agent pays whatever is decided."""

from collections.abc import Callable

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array
from pglib.engine.scores import ScoreLaw
from pglib.engine.unit_economy import UnitEconomy
from pglib.payments.chance import BuildChance, build_chance


def promised_residual(n: int) -> float:
    """The largest error in the expected payment of any report, over the width of the support."""
    return 1e-8 if n >= 25 else 1e-5


def exact_transfer(
    economy: UnitEconomy, law: ScoreLaw, tie_probability: float, *, relative: bool = False
) -> tuple[Callable[[Array], Array], BuildChance]:
    """g, from a signal on the unit scale to money, and the build chance p that it is made from.

    If `relative`, both are scaled as `build_chance` describes.
    """
    prior, channel, n = economy.prior, economy.unit_channel, economy.n
    promise, space = promised_residual(n), economy.table.space
    # An error in Q reaches T through xQ and through its integral.
    weight = 1 + max(abs(prior.low), abs(prior.high)) / prior.width
    chance = build_chance(law, n, tie_probability, channel, promise / weight, relative=relative)
    if chance and weight * chance.error <= promise:
        curve = chance.curve()
        transfer, residual = channel.unit_transfer(curve)
        if weight * chance.error + residual <= promise:
            return lambda y: prior.low * curve.at(y, space) + prior.width * transfer(y), chance
    raise AccuracyError(
        f"The transfer for n={n} cannot be brought within the promised residual of "
        f"{promise:g} of the width. Move the multiplier a little or change the noise. Under "
        'Laplace or logistic noise, payments="pivot" needs no such computation.'
    )
