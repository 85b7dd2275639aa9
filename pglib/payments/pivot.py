"""Pivot payments, which turn on the signal at which an agent would tip the decision."""

import numpy as np
from scipy.optimize.elementwise import find_root

from pglib.base.quadrature import Array
from pglib.engine.scores import TIE, ScoreLaw
from pglib.engine.unit_economy import UnitEconomy

ROOTS_AT_ONCE = 2**15


def pivot_payments(economy: UnitEconomy, law: ScoreLaw, signals: Array, threshold: Array) -> Array:
    """Each agent's payment, in rounds that build when the scores sum to more than `threshold`."""
    prior, (origin, unit) = economy.prior, economy.frame
    score = law.at(economy.unit_signal(signals))
    total = score.sum(axis=-1, keepdims=True)
    margin = total - threshold
    critical = origin + unit * _critical_signal(law, score - margin)
    # At a tie, an agent whose score is not on a flat stretch stands at its critical signal.
    flat = np.isin(score, law.base.score[law.base.atomic])
    critical = np.where((np.abs(total) <= economy.n * TIE) & ~flat, signals, critical)
    return economy.channel.pivot_payment(signals, critical, margin > 0, prior.low, prior.high)


def _critical_signal(law: ScoreLaw, level: Array) -> Array:
    """The signal above which a rising score exceeds each level; ±∞ if it never or always does."""
    signal, score = law.curve
    place = np.searchsorted(np.maximum.accumulate(score), level.ravel(), side="right")
    critical = np.concatenate([[-np.inf], signal[:-1], [np.inf]])[place]
    between = np.flatnonzero(np.isfinite(critical) & (law.edges.size > 1))
    for part in np.array_split(between, 1 + between.size // ROOTS_AT_ONCE):
        if part.size:
            roots = find_root(
                lambda y, level: law.at(y) - level,
                (critical[part], signal[place[part]]),
                args=(level.ravel()[part],),
                tolerances={"xatol": 1e-14, "xrtol": 1e-14},
            )
            # A bracket fails only where rounding has made the score flat.
            critical[part] = np.where(roots.success, roots.x, critical[part])
    return critical.reshape(level.shape)
