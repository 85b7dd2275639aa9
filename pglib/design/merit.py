"""Quick estimates of the welfare that some bins allow, by which the search ranks them.

Money is in units of the prior's width. A `weight` of λ / (1 + λ) stands for the multiplier λ.
"""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq, minimize_scalar

from pglib.base.quadrature import Array

# A merit is asinh(log welfare), which no rarity of building takes below −30. Bins that miss the
# target rank lower still, by how near they come.
SHORT = -100.0
LOG_NOTHING = -1e13  # stands for the logarithm of zero, and keeps differences finite


def normal_excess(z: Array) -> Array:
    """E[(z + Z)₊] for a standard normal Z."""
    return z * special.ndtr(z) + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


class SaddlePoint(NamedTuple):
    """The scores when their sum is near zero: the tilt that takes it there, and their spread."""

    weight: float
    tilt: float
    spread: float  # the standard deviation of one tilted score

    def payoff(self, score: Array, n: int) -> Array:
        """E[(score + the others' total)₊] for a normal total, up to a factor and a linear term."""
        # Past these sizes the shape no longer changes, and the digits would run out.
        std = min(self.spread * math.sqrt(min(n, 10**6)), 25 / max(abs(self.tilt), 1e-300))
        return normal_excess(math.copysign(1, self.tilt) * score / std - abs(self.tilt) * std)


def large_group(signals: Array, n: int, target: float) -> tuple[float, SaddlePoint]:
    """The merit of `Grid.signals` by a saddle-point approximation, and their rule's saddle point.

    By duality, welfare is the least value over λ of E[(ΣS)₊] − λ × target.
    """
    _, _, virtual = signals
    if target >= 0:
        log_max_revenue, saddle = _log_positive_part(signals, n, weight=1.0)
        if virtual.max() <= 0 or (target > 0 and log_max_revenue <= math.log(target)):
            return SHORT + math.asinh(log_max_revenue) + min(virtual.max(), 0), saddle

    def log_dual(x: float) -> float:
        """log(E[(ΣS)₊] − λ × target), at x = log(1 + λ)."""
        log_total = x + _log_positive_part(signals, n, -math.expm1(-x))[0]
        if x == 0 or target == 0:
            return log_total
        owed = math.expm1(x) * target
        if owed < 0:
            return float(np.logaddexp(log_total, math.log(-owed)))
        return log_total + math.log(max(-math.expm1(math.log(owed) - log_total), 1e-300))

    x, least = 0.0, log_dual(0.0)
    if target > -math.inf:
        bounds = (0, 8 + math.log(n))
        result = minimize_scalar(log_dual, bounds=bounds, options={"xatol": 1e-3 / math.sqrt(n)})
        if result.fun < least:
            x, least = result.x, result.fun
    return math.asinh(least), _log_positive_part(signals, n, -math.expm1(-x))[1]


def _log_positive_part(signals: Array, n: int, weight: float) -> tuple[float, SaddlePoint]:
    """log E[(ΣS)₊] for the score with this weight, and its saddle point.

    Take the tilted sum to be normal, with the standard deviation σ, and put z = |tilt| σ. The rarer
    sign of the sum then contributes M(tilt)ⁿ σ (1 − z × Mills' ratio at z) / √(2π).
    """
    chance, value, virtual = signals
    log_chance = np.log(chance)
    score = (1 - weight) * value + weight * virtual
    mean = float(chance @ score)
    std = max(math.sqrt(chance @ (score - mean) ** 2), 1e-30)
    if score.max() <= 0 or score.min() >= 0:
        log_total = math.log(n * mean) if mean > 0 else LOG_NOTHING
        return log_total, SaddlePoint(weight, 0.0, std)

    def tilted(asinh_tilt: float) -> Array:
        exponent = log_chance + math.sinh(asinh_tilt) / std * score
        return np.exp(exponent - exponent.max())

    root = brentq(lambda guess: tilted(guess) @ score, -200, 200, xtol=1e-10, disp=False)
    tilt, mass = math.sinh(root) / std, tilted(root)
    spread = max(math.sqrt(mass @ score**2 / mass.sum()), 1e-30)
    peak = mass.argmax()
    cumulant = log_chance[peak] + tilt * score[peak] + math.log(mass.sum())

    z = abs(tilt) * spread * math.sqrt(n)
    factor = 1 - z * math.sqrt(math.pi / 2) * special.erfcx(z / 2**0.5) if z < 1e3 else z**-2
    log_rarer = n * cumulant + math.log(spread * math.sqrt(n / 2 / math.pi) * factor)
    # If the sum is usually positive, E[(ΣS)₊] = E[ΣS] + E[(ΣS)₋].
    log_total = math.log(n * mean + math.exp(log_rarer)) if mean > 0 else log_rarer
    return log_total, SaddlePoint(weight, tilt, spread)


@dataclass(frozen=True)
class SmallGroup:
    """Every way for the agents to share out the signals, and the log of its number of orders."""

    counts: Array
    log_orders: Array

    @staticmethod
    @lru_cache(maxsize=32)
    def of(n: int, signals: int) -> "SmallGroup":
        """The profiles of `n` agents."""
        bars = np.array(list(itertools.combinations(range(n + signals - 1), signals - 1)))
        counts = np.diff(bars, prepend=-1, append=n + signals - 1) - 1.0
        return SmallGroup(
            counts.T, special.gammaln(n + 1) - special.gammaln(counts + 1).sum(axis=1)
        )

    def merits(self, signals: Array, target: float) -> Array:
        """The exact merit of each of a batch of `Grid.signals`.

        The best rule builds on every profile that gains both welfare and money. It then spends
        what it can on the others that gain welfare, in order of welfare for each unit of money.
        """
        chance, signal_value, signal_virtual = signals
        value, virtual = signal_value @ self.counts, signal_virtual @ self.counts
        log_mass = np.where(value > 0, np.log(chance) @ self.counts + self.log_orders, LOG_NOTHING)
        log_unit = np.zeros(len(value))
        if target == 0:
            # A balanced budget has no scale of its own, and building may be too rare for floats.
            log_unit = np.where(virtual > 0, log_mass, LOG_NOTHING).max(axis=1)
        mass = np.exp((log_mass - log_unit[:, None]).clip(max=300))

        order = np.argsort(-virtual / value.clip(1e-200), axis=1)
        gain = np.take_along_axis(mass * value, order, axis=1)
        money = np.take_along_axis(mass * virtual, order, axis=1)
        to_spend = money.cumsum(axis=1) - money - target  # when each profile's turn comes
        with np.errstate(over="ignore"):
            affordable = (to_spend / (-money).clip(1e-300)).clip(0, 1)
        built = np.where(money >= 0, 1, affordable)
        welfare = (built * gain).sum(axis=1)
        merit = np.arcsinh(log_unit + np.log(welfare.clip(1e-300)))

        if target >= 0:
            max_revenue = money.clip(0).sum(axis=1)
            best_virtual = signal_virtual.max(axis=1)
            short = SHORT + np.arcsinh(np.log(max_revenue.clip(1e-300))) + best_virtual.clip(max=0)
            merit = np.where((max_revenue < target) | (best_virtual <= 0), short, merit)

        # The rule is truthful only if the scores rise. Its λ is −value / virtual at the profile on
        # which the money runs out, so its score is in proportion to the one below.
        last = order[np.arange(len(order)), (built < 1).argmax(axis=1), None]
        on_value = np.take_along_axis(-virtual, last, axis=1)
        on_virtual = np.take_along_axis(value, last, axis=1)
        binds = (built < 1).any(axis=1, keepdims=True)
        score = np.where(binds, on_value * signal_value + on_virtual * signal_virtual, signal_value)
        return np.where((np.diff(score) >= 0).all(axis=1), merit, 2 * SHORT)
