"""The prior as running totals along a fine grid of possible cutoffs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import isotonic_regression

from pglib.base.quadrature import Array, Index
from pglib.model.gaps import NEAR
from pglib.priors.prior import Prior

STEPS = 4096


@dataclass(frozen=True)
class Grid:
    """Rising values from the lowest to the highest, with money in units of the prior's width.

    The rows of `above` are the integrals of f, xf and Jf from each value to the highest.
    """

    value: Array
    above: Array

    def curve(self, weight: float) -> tuple[Array, Array]:
        """Running totals of f and of gf, up to a constant, for g = (1 − weight) x + weight J."""
        return -self.above[0], -(1 - weight) * self.above[1] - weight * self.above[2]

    def signals(self, cuts: Index, epsilon: float) -> Array:
        """Each signal's chance, mean value and mean virtual value, along the first axis.

        The channel is randomized response on the bins between the points `cuts`. These run along
        the last axis, and leave out both ends.
        """
        ends = np.zeros_like(cuts[..., :1])
        bins = -np.diff(self.above[:, np.concatenate([ends, cuts, ends - 1], axis=-1)])
        totals = bins + self.above[:, 0].reshape(3, *[1] * cuts.ndim) / np.expm1(epsilon)
        return np.array(
            [totals[0] / totals[0].sum(axis=-1, keepdims=True), *totals[1:] / totals[0]]
        )


def corners(mass_below: Array, gain_below: Array) -> Index:
    """The points on the lower convex hull of a curve. Cutting only there is Myerson's ironing."""
    mass = np.diff(mass_below).clip(1e-200)
    return isotonic_regression(np.diff(gain_below) / mass, weights=mass).blocks


@lru_cache(maxsize=16)
def tabulate(prior: Prior) -> Grid:
    """Points that are even in value and in probability, with more on each side of zero."""
    low, steps = prior.low / prior.width, np.linspace(0, 1, STEPS + 1)

    def above(points: Array) -> Array:
        unit, _, log_mass = prior.shape.quadrature(points[:-1], points[1:])
        cells = (np.exp(log_mass) * [np.ones_like(unit), low + unit]).sum(axis=-1)
        return np.pad(cells[:, ::-1].cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])

    zero = min(max(-low, 0), 1)
    sides = zero * steps[::16], zero + (1 - zero) * steps[::16]
    points = np.unique(np.concatenate([steps, *sides, prior.shape.edges]).clip(0, 1))
    points = np.union1d(points, np.interp(steps[1:-1], 1 - above(points)[0], points))
    mass, value = above(points)
    # Cutoffs must stay apart, and inside the support, once they are in the user's units.
    apart = 1e-12 * max(1, abs(low))
    keep = (np.diff(points, prepend=0) > apart) & (points < 1 - apart)
    for start, end in prior.shape.gaps:
        # All cutoffs in a gap send the same signals, and the one at its top pays the least rent.
        keep &= (points < start - 2 * NEAR) | (points >= end)
    keep[[0, -1]] = True
    # Jf is minus the derivative of x (1 − F).
    return Grid(low + points[keep], np.array([mass, value, (low + points) * mass])[:, keep])
