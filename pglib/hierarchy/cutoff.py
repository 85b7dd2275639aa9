"""How many frequencies the inversion of `inversion.py` needs.

Convergence as the cut-off rises would prove nothing: where signals clump, as in the tails of
Laplace noise, the transform dies away and then revives. So the plane of the frequencies u of Z and
v of R is scanned far beyond any cut-off that could be afforded.
"""

import math

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array
from pglib.hierarchy.sums import Regression, Summand

LOWEST_CUTOFF = 7  # a standard normal transform is exp(−24) there
HIGH = 0.8  # frequencies above this share of the cut-off show the size of those beyond it
HOPELESS = 1e-6  # an error that no caller accepts, and that is refused before the work is done
# The frequencies that are scanned: in the units of a sum, and then in those of one agent's term.
NEAR = np.append(np.arange(12), 12 * 1.25 ** np.arange(40))
FAR = np.arange(1.5, 16, 0.25)


def choose_cutoff(
    regression: Regression, summand: Summand, z: Array, *, aim: float, affordable: float
) -> tuple[float, float]:
    """A cut-off for both frequencies, and the largest error from a frequency beyond it.

    The points `z` trace the boundary of the decision. The cut-off is the lowest that meets the
    `aim`, or else the best that is `affordable`.
    """
    n = regression.n
    far = math.sqrt(n) * FAR
    v = np.append(NEAR[far[0] > NEAR], far)
    u = np.append(-v[:0:-1], v)
    frequency = np.maximum.outer(np.abs(u), v)

    # |φ| can peak between the points of the scan, by at most half the squared distance.
    between = np.add.outer(np.gradient(u) ** 2, np.gradient(v) ** 2) / (8 * n)
    modulus = np.abs(regression.transform(summand, likeliest_doubt(regression, z), u, v))
    size = (modulus + between).clip(max=1) ** (n - 1)
    error = _exposure(regression, z, u, v) * (size / frequency.clip(1))

    options = v[(v >= LOWEST_CUTOFF) & (v <= max(affordable, LOWEST_CUTOFF))]
    error_beyond = np.array([error[frequency >= cutoff].max() for cutoff in options])
    # A cut through a large wave, even a harmless one, leaves noise in the integral over Z.
    size_at_cut = np.array(
        [size[np.abs(frequency / cutoff - 1) <= 1 - HIGH].max() for cutoff in options]
    )
    # The error comes first, and the noise second. Among options that are good enough, the lowest.
    choice = np.lexsort((size_at_cut.clip(1000 * aim), error_beyond.clip(aim)))[0]

    # Profiles with at most one signal off the atoms have no density, and so no decay.
    left_out = error_beyond[choice] + n * summand.atomic ** (n - 1)
    if left_out > HOPELESS:
        raise AccuracyError(
            "the sums of the signals are too far from smooth, as they are with few agents, or "
            "when signals clump, as in the tails of strong Laplace noise"
        )
    return float(options[choice]), float(left_out)


def likeliest_doubt(regression: Regression, z: Array) -> float:
    """Of the points `z`, the likeliest one at which the decision turns."""
    return float(z[np.argmin(regression.squared_distance(z))])


def _exposure(regression: Regression, z: Array, u: Array, v: Array) -> Array:
    """For each wave (u, v), the normal density of the likeliest place at which it does harm.

    A wave moves probability across the boundary of the decision only where its crests run along
    that boundary. Anywhere else its crests and troughs cancel.
    """
    squared_distance = regression.squared_distance(z)
    possible = squared_distance < 70  # the density is above 10⁻¹⁵
    z, density = z[possible], np.exp(-squared_distance[possible] / 2)
    step = 1e-7
    rise = regression.margin(z + step) - regression.margin(z - step)
    normal_angles = np.arctan2(2 * step, rise)

    tolerance = 3 + np.maximum.outer(np.abs(u), v) / 4
    exposure = np.zeros_like(tolerance)
    for angle, weight in zip(normal_angles, density, strict=True):
        along_boundary = np.subtract.outer(u * math.sin(angle), v * math.cos(angle))
        aligned = np.abs(along_boundary) < tolerance
        np.maximum(exposure, weight, out=exposure, where=aligned)
    return exposure
