"""The chance of building under two states, by Fourier inversion. Arrays in, arrays out.

The rule builds if margin(Z) + R > 0, where Z and R are the sums that `sums.py` describes. In the
true state the agents are independent. Let φ(u, v) be one agent's characteristic function, and let
one agent's signal be fixed, so that it adds s to Z and r to R. Then Z has the density

    f(z) = (1 / 2π) ∫ exp(iu(s − z)) φ(u, 0)ⁿ⁻¹ du,

and by Gil-Pelaez's formula for the sign of a sum, "Z = z and the rule builds" has the density

    f(z) / 2 + (1 / 2π) Re ∫ exp(iu(s − z)) ∫₀^∞ exp(iv(margin(z) + r)) φ(u, v)ⁿ⁻¹ / (iπv) dv du.

An integral over z finishes the work.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special

from pglib.base.fourier import Complex
from pglib.base.quadrature import EPS, Array
from pglib.hierarchy.cutoff import HIGH, choose_cutoff, likeliest_doubt
from pglib.hierarchy.sums import TAIL, Regression, Summand, likely_range, log_ratio_moments

MOST_WORK = 4e6  # nodes × frequencies of Z × frequencies of R, at one value of Z
BREAKS = (-8, -3, 0, 3, 8)  # margins at which a panel of the integral over z ends


class _Densities(NamedTuple):
    """What is integrated over z: the density of building at each node, and two of error."""

    built: Array
    high_band: complex  # what the frequencies just below the cut-off add
    other_error: float

    def packed(self) -> Array:
        """All of them as one real vector."""
        return np.append(self.built, [self.high_band.real, self.high_band.imag, self.other_error])

    @classmethod
    def unpacked(cls, vector: Array) -> "_Densities":
        """The inverse of `packed`."""
        real, imaginary, other_error = vector[-3:]
        return cls(vector[:-3], complex(real, imaginary), other_error)


class Inversion:
    """The inversion for `n` agents, and a planner whose log odds on state 1 start at `log_odds`.

    It takes enough frequencies for an absolute error of `aim`, if it can afford them.
    """

    def __init__(self, summand: Summand, n: int, log_odds: float, aim: float) -> None:
        self._summand, self._n, self._aim = summand, n, aim
        self._regression = regression = Regression(summand, n, log_odds)
        z_terms = regression.z_terms(summand)
        self._low, self._high = low, high = likely_range(summand.mass, z_terms, n - 1)

        # An even grid of Z, with more points where the belief swings from one state to the other.
        swing = regression.z_at(np.arange(-40.0, 41.0))
        z = np.union1d(np.linspace(low, high, 161), swing[(low < swing) & (swing < high)])
        # The integrand is nearly a step where the margin crosses zero, so panels end around there.
        self._breaks = np.concatenate([self._crossings(z, level) for level in BREAKS])
        z = np.append(z, self._breaks)
        self._z_in_doubt = likeliest_doubt(regression, z)

        # The trapezoid rule in u makes Z periodic, and this step makes the period its range.
        u_step = 2 * math.pi / (high - low)
        affordable = u_step * math.sqrt(MOST_WORK / 2 / summand.mass.size)
        self._cutoff, self._left_out = choose_cutoff(
            regression, summand, z, aim=aim, affordable=affordable
        )
        count = math.ceil(self._cutoff / u_step)
        self._u = u_step * np.arange(-count, count + 1)
        self._z_waves = np.exp(1j * np.outer(self._u, z_terms))  # exp(ius), a row for each u
        self._z_transform = (self._z_waves @ summand.mass) ** (n - 1)  # φ(u, 0)ⁿ⁻¹

    def build_chance(self) -> tuple[Array, float]:
        """P(G > 0) given one agent's signal at each node, and an estimate of the largest error."""
        vector, quadrature_error = integrate.quad_vec(
            lambda z: self._densities(z).packed(),
            self._low,
            self._high,
            epsabs=8 * max(self._left_out, self._aim),  # it stops at an eighth of this
            epsrel=0,
            norm="max",
            limit=self._breaks.size + 12,
            points=self._breaks,
        )
        integral = _Densities.unpacked(vector)
        # Z and R each have two tails beyond their ranges.
        truncation = abs(integral.high_band) + self._left_out + 4 * TAIL
        return integral.built.clip(0, 1), quadrature_error + truncation + integral.other_error

    def aliasing(self, finer: Summand) -> float:
        """The most by which a finer quadrature moves φⁿ, at the frequencies in use."""
        u = np.linspace(-1, 1, 25) * self._cutoff
        v = u[u.size // 2 :]
        ours = self._regression.transform(self._summand, self._z_in_doubt, u, v)
        theirs = self._regression.transform(finer, self._z_in_doubt, u, v)
        change = (np.abs(ours - theirs) - 16 * EPS).clip(0)
        derivative = self._n * np.maximum(np.abs(ours), np.abs(theirs)) ** (self._n - 2)
        return float(np.max(derivative * change))

    def _crossings(self, z: Array, level: float) -> Array:
        """The values of Z at which the margin crosses a level, between the points `z`."""

        def excess(point: Array | float) -> Array:
            return self._regression.margin(point) - level

        starts = np.flatnonzero(np.diff(excess(z) > 0))
        return np.array([optimize.brentq(excess, z[i], z[i + 1]) for i in starts])

    def _densities(self, z: float) -> _Densities:
        """The second formula of this module, at Z = z."""
        summand, n = self._summand, self._n
        u_weights = np.exp(-1j * self._u * z) / (self._high - self._low)  # exp(−iuz) du / 2π
        z_density = ((u_weights * self._z_transform) @ self._z_waves).real
        high_u = np.abs(self._u) > HIGH * self._cutoff
        z_band = u_weights[high_u] @ self._z_transform[high_u]
        rounding = (n + 32) * EPS / 4

        margin = float(self._regression.margin(z))
        r_terms = self._regression.r_terms(summand, z)
        lowest, highest = (margin + end for end in likely_range(summand.mass, r_terms, n - 1))
        if lowest > 0:  # the rule builds whatever R is
            return _Densities(z_density, z_band.real, rounding)
        if highest < 0:  # it never does
            return _Densities(np.zeros_like(z_density), 0, 0)

        # The midpoint rule in v turns the sign of G into a square wave, right over its range.
        v_step = 2 * math.pi / max(highest, -lowest, 1)
        v = np.arange(v_step / 2, self._cutoff + v_step, v_step)
        if self._z_waves.size * v.size > 2 * MOST_WORK:  # give up, and count it all as error
            return _Densities(z_density / 2, 0, abs(z_density.max()))
        r_waves = _midpoint_waves(v_step * r_terms, v.size)  # exp(ivr), a column for each v
        transform = _power(self._z_waves @ (summand.mass[:, None] * r_waves), n - 1)
        v_weights = np.exp(1j * margin * v) * v_step / (1j * math.pi * v)
        terms = transform * np.outer(u_weights, v_weights)
        sign_density = np.sum((self._z_waves.T @ terms) * r_waves, axis=1).real

        high_u_or_v = high_u[:, None] | (v > HIGH * self._cutoff)
        band = z_band / 2 + terms[high_u_or_v].sum()
        return _Densities(z_density / 2 + sign_density, band, self._table_error(z) + rounding)

    def _table_error(self, z: float) -> float:
        """The density of the rounds at Z = z that an error in the posterior's table could turn.

        Such an error moves G by n times as much: directly, and through the belief w, since
        dG/dL = w (1 − w) (A₁ − A₀).
        """
        regression = self._regression
        through_belief = regression.belief(z).prod() * np.ptp(regression.lines(z))
        shift = self._n * self._summand.error * (1 + through_belief) / regression.residual_std(z)
        return math.exp(-float(regression.squared_distance(z)) / 2) * min(float(shift), 1)


def mean_belief(summand: Summand, agents: int) -> float:
    """E[1 / (1 + exp(−L))], the mean belief in state 1 after so many signals, from even odds.

    The logistic function is ½ + ∫₀^∞ sin(uL) / sinh(πu) du, and the mean of sin(uL) is the
    imaginary part of L's characteristic function.
    """
    mean, std = log_ratio_moments(summand, agents)
    centred = summand.log_ratio - mean / agents
    low, high = likely_range(summand.mass, centred / std, agents)
    reach = std * max(abs(low), abs(high)) - math.log(EPS)
    if abs(mean) > reach:  # the belief is certain, to rounding
        return float(mean > 0)
    # The midpoint rule makes L periodic, so the step is short enough for L's whole range.
    step = math.pi / (abs(mean) + reach)
    u = np.arange(step / 2, 12, step)
    change = np.expm1(1j * np.outer(u, centred)) @ summand.mass  # φ(u) − 1, with all its digits
    transform = np.exp(1j * u * mean) * np.exp(agents * special.log1p(change))
    return 0.5 + step * float(np.sum(transform.imag / np.sinh(np.pi * u)))


def _midpoint_waves(angle: Array, count: int) -> Complex:
    """exp(i (k + ½) angle), a column for each k. Products are far quicker than exponentials."""
    half_turn = np.exp(0.5j * angle)[:, None]
    turns = np.broadcast_to(half_turn**2, (angle.size, count))
    return turns.cumprod(axis=1) / half_turn


def _power(transform: Complex, n: int) -> Complex:
    """The n-th power. Most entries would be negligible, and are left at zero."""
    large = np.abs(transform) > (EPS / transform.size) ** (1 / n)
    return np.power(transform, n, out=np.zeros_like(transform), where=large)
