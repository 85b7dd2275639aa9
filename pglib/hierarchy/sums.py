"""The three sums over agents on which the score of a two-state rule depends.

With two states the score is G = (1 − w) A₀ + w A₁. Each A is the sum of one state's scores, and
the belief w in state 1 is a function of one more sum, L, of log likelihood ratios.

The three sums are nearly collinear, which would make their joint transform a thin ridge. So L is
standardised to Z, and each A is regressed on Z: A = mean + slope × Z + residual. At Z = z the
belief is known, and the rule builds if

    margin(z) + R > 0,

where R is the belief's mixture of the two residuals, and the margin is its mixture of the two
regression lines. Both are in units of R's standard deviation. R is again a sum over the agents.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pglib.base.errors import AccuracyError
from pglib.base.fourier import Complex
from pglib.base.quadrature import EPS, Array

TAIL = 1e-15  # the chance with which a standardised sum may lie beyond either end of its range
TILTS = np.geomspace(1 / 32, 16, 14)  # at which Chernoff's bound on a tail is tried


class Summand(NamedTuple):
    """What one agent adds to the three sums in the true state, at each quadrature node."""

    mass: Array
    log_ratio: Array  # log m₁(y) − log m₀(y)
    scores: Array  # a row for each of the two states
    atomic: float  # the total chance of the signal's atoms
    error: float  # of an entry of `log_ratio` or `scores`


class Regression:
    """The regression of A₀ and A₁ on Z, for `n` agents and the prior log odds on state 1."""

    def __init__(self, summand: Summand, n: int, log_odds: float) -> None:
        self.n, self.log_odds = n, log_odds
        self.ratio_mean, self.ratio_std = log_ratio_moments(summand, n)
        self.means = n * summand.scores @ summand.mass
        # Z has variance 1, so a slope is a covariance with Z.
        centred = n * summand.scores - self.means[:, None]
        self.slopes = centred @ (summand.mass * self.z_terms(summand))
        # A square root of the residuals' covariance matrix. QR keeps a tiny variance's digits.
        weighted = np.sqrt(n * summand.mass) * self.residuals(summand)
        self._covariance_root = np.linalg.qr(weighted.T).R

    def z_terms(self, summand: Summand) -> Array:
        """What each node adds to Z."""
        return (summand.log_ratio - self.ratio_mean / self.n) / self.ratio_std

    def residuals(self, summand: Summand) -> Array:
        """What each node adds to the residuals of A₀ and A₁, in two rows."""
        explained = np.outer(self.slopes, self.z_terms(summand))
        return summand.scores - self.means[:, None] / self.n - explained

    def r_terms(self, summand: Summand, z: float) -> Array:
        """What each node adds to R, at Z = z."""
        return self.belief(z) @ self.residuals(summand) / self.residual_std(z)

    def belief(self, z: Array | float) -> Array:
        """1 − w and w at Z = z, along the last axis."""
        log_odds = self.log_odds + self.ratio_mean + self.ratio_std * z
        return special.expit(np.multiply.outer(log_odds, [-1, 1]))

    def z_at(self, log_odds: Array) -> Array:
        """The values of Z at which the belief has these log odds."""
        return (log_odds - (self.log_odds + self.ratio_mean)) / self.ratio_std

    def lines(self, z: Array | float) -> Array:
        """The two regression lines at Z = z, along the last axis."""
        return self.means + np.multiply.outer(z, self.slopes)

    def residual_std(self, z: Array | float) -> Array:
        """The standard deviation of the residuals, as the belief at Z = z mixes them."""
        return np.linalg.norm(self.belief(z) @ self._covariance_root.T, axis=-1) + EPS

    def margin(self, z: Array | float) -> Array:
        """The regression's value of G at Z = z, in standard deviations of the residual."""
        return np.sum(self.belief(z) * self.lines(z), axis=-1) / self.residual_std(z)

    def squared_distance(self, z: Array | float) -> Array:
        """z² + margin(z)²: how far from the mean of (Z, R) the decision turns, at Z = z."""
        return z**2 + self.margin(z) ** 2

    def transform(self, summand: Summand, z: float, u: Array, v: Array) -> Complex:
        """One agent's characteristic function φ(u, v) of its terms of Z and R, a row for each u."""
        z_waves = np.exp(1j * np.outer(u, self.z_terms(summand)))
        r_waves = np.exp(1j * np.outer(self.r_terms(summand, z), v))
        return (summand.mass * z_waves) @ r_waves


def log_ratio_moments(summand: Summand, n: int) -> tuple[float, float]:
    """The mean and the standard deviation of L, for n agents."""
    mean = float(summand.mass @ summand.log_ratio)
    std = math.sqrt(n * summand.mass @ (summand.log_ratio - mean) ** 2)
    if not std:
        raise AccuracyError("the signals do not tell the two states apart")
    return n * mean, std


def likely_range(mass: Array, terms: Array, others: int) -> tuple[float, float]:
    """Where the sum of the others' terms and any one more lies, but for a chance of `TAIL`.

    By Chernoff's bound, the others' sum exceeds (others × log E[exp(c × term)] − log TAIL) / c with
    at most that chance, for every c > 0. The lower tail is the same with c < 0.
    """

    def chernoff(tilts: Array) -> Array:
        moment = np.exp(np.outer(tilts, terms).clip(max=700)) @ mass
        return (others * np.log(moment) - math.log(TAIL)) / tilts

    return chernoff(-TILTS).max() + terms.min(), chernoff(TILTS).min() + terms.max()
