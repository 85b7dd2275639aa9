"""Bills that are zero unless the project is built, and then add up to a fixed total.

In a round that builds, agent i pays s + h(yᵢ) − mean h(y), where the share s is the revenue over
n times the chance of building. Given its signal y, the agent then expects to pay the transfer g(y)
if h − Ch = n / (n − 1) × (g / p − s). Here p is the build chance, and (Ch)(y) is the mean of
another agent's h over the rounds that build. The chapter on exact payments proves this.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from pglib.base.errors import AccuracyError, NoTransferError
from pglib.base.quadrature import Array, Mask
from pglib.engine.aggregate import promised_accuracy
from pglib.engine.scores import TIE, ScoreLaw
from pglib.engine.unit_economy import UnitEconomy
from pglib.payments.chance import BuildChance
from pglib.payments.transfers import exact_transfer

NUDGE = 1e-5  # balances the rounding of a central difference against its cubic term
FAINT = 1e-10  # a smaller share of the largest build chance has too few digits to divide by


def balanced_bills(built: Mask, share: float, own: Array, mean: Array) -> Array:
    """s + h(yᵢ) − mean h(y) where the project is built, and nothing elsewhere."""
    return np.where(built, share + own - mean, 0.0)


def balanced_surcharge(
    economy: UnitEconomy, law: ScoreLaw, coin: float, share: float
) -> Callable[[Array], Array]:
    """h, from a signal on the unit scale to money, for a rule that sometimes builds."""
    n, space, width = economy.n, economy.table.space, economy.prior.width
    if law.curve[1].min() > TIE or (law.curve[1].min() >= -TIE and coin == 1):
        return np.zeros_like  # every round builds
    # Lone signals may veto, if their transfer happens to be zero. A range of them may not.
    vetoing = law.base.nodes.signal[_vetoes(law, law.base.score, n, coin)]
    if n == 1 or (np.setdiff1d(vetoing, space.atoms) >= law.observation.likely_from).any():
        raise _veto(n)
    transfer, chance = exact_transfer(economy, law, coin, relative=True)
    nodes, p = chance.mesh.nodes, chance.values
    floor = FAINT * p.max()
    live = ~_vetoes(law, law.at(nodes.signal), n, coin) & (p > floor)
    # No report gives a signal more weight than this, so it bounds what an error there does to T.
    weight = np.exp(nodes.log_weight + economy.unit_channel.log_peak_likelihood(nodes.signal))
    allowed, g = promised_accuracy(n) * width * (weight @ p), transfer(nodes.signal)
    if weight @ np.abs(g * ~live) > allowed:
        raise _veto(n)

    def divided(values: Array, p: Array, live: Mask) -> Array:
        return np.divide(values, p, out=np.zeros_like(values), where=live)

    # C keeps constants, so h is fixed by asking that its mean over the rounds that build be zero.
    given_built = np.exp(nodes.log_mass) * p * live
    given_built /= given_built.sum()
    target = n / (n - 1) * divided(g - share * p, p, live)

    def left_side(h: Array) -> Array:
        return h - divided(_with_other(chance, n, h * live)[0], p, live) + live * (given_built @ h)

    # Each signal counts by its chance of building, or a nearly vetoing one would swamp the rest.
    size = np.sqrt(weight * p * live).clip(1e-150)
    operator = LinearOperator((p.size, p.size), lambda x: size * left_side(x / size), dtype=float)
    h = gmres(operator, size * target, rtol=1e-10, restart=30, maxiter=1)[0] / size * live
    joint = _with_other(chance, n, h)
    missed = live * ((n - 1) / n * (p * h - joint) + share * p - g)
    if (np.abs(missed[:2]) @ weight).max() > allowed:
        raise AccuracyError(
            f"Balanced bills for n={n} cannot be brought within {promised_accuracy(n):g} of the "
            "envelope payments, because some signal comes close to a veto. Use more agents or a "
            'larger subsidy, or payments="transfer".'
        )
    own, with_other = chance.curve(), chance.curve(joint[0])

    def surcharge(signal: Array) -> Array:
        p = own.at(signal, space)
        excess = n / (n - 1) * (transfer(signal) - share * p) + with_other.at(signal, space)
        return divided(excess, p, p > floor)

    return surcharge


def _with_other(chance: BuildChance, n: int, h: Array) -> Array:
    """p × Ch, with a row for each band of frequencies.

    Reweighting the law of each of the n − 1 others by 1 + δh moves p by (n − 1) δ p Ch, to first
    order. So the engine that gives p gives this too, with all its care for atoms and ties.
    """
    level = chance.mass @ h
    change = h - level
    size = max(math.sqrt(chance.mass @ change**2), 1e-3 * np.abs(change * chance.mesh.atomic).max())
    step = NUDGE / math.sqrt(n) / max(size, 1e-300)
    up, down = (chance.side(chance.mass * (1 + s * change)) for s in (step, -step))
    on_side = (up - down) / (2 * step * (n - 1))
    if chance.negated:
        on_side = np.exp(chance.mesh.nodes.log_mass) @ change - on_side
    return on_side + level * chance.values


def _vetoes(law: ScoreLaw, score: Array, n: int, coin: float) -> Mask:
    """The scores at which the highest score from everyone else would still not build."""
    highest = law.curve[1].max()
    ties_build = coin > 0 and (law.base.score[law.base.atomic] >= highest - TIE).any()
    return score + (n - 1) * highest <= (-n * TIE if ties_build else n * TIE)


def _veto(n: int) -> NoTransferError:
    return NoTransferError(
        f"This rule has no balanced bills. With n={n}, one low signal stops the project, or all "
        "but stops it, whatever the others send. Honesty needs a payment at that signal, and a "
        "balanced bill charges nothing when nothing is built. Use more agents or a larger "
        'subsidy, or payments="transfer".'
    )
