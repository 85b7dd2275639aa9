"""What a charge on the signal costs each report on average, and what it ought to cost.

A noise is a frozen SciPy distribution that is symmetric about zero, and smooth elsewhere.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pglib.reference.additive import Distribution, Floats, gauss

_NEGLIGIBLE = 1e-20  # the chance of the noise that is left out


def quadrature(
    noise: Distribution, reports: ArrayLike, kinks: ArrayLike = (), order: int = 12
) -> tuple[Floats, Floats]:
    """Signals, and a row of their chances for each report.

    ``chances @ charge(signals)`` is then each report's average charge. The panels of Gauss's rule
    end at each report, where the density may have a corner, and at each of the charge's `kinks`.
    """
    r = np.asarray(reports, dtype=float)
    reach = noise.isf(_NEGLIGIBLE)
    regular = np.arange(r.min() - reach, r.max() + reach, noise.std() / 2)
    edges = np.unique(np.concatenate([regular, r, np.ravel(kinks)]))
    signals, weights = gauss(edges, order)
    return signals, noise.pdf(signals - r[:, None]) * weights


def step_envelope(
    noise: Distribution, critical: ArrayLike, reports: ArrayLike, low: float
) -> Floats:
    """r Q(r) − ∫Q from `low` to r, when a signal builds exactly if it is above `critical`.

    The noise is normal, Laplace or logistic. `critical` is broadcast against `reports`.
    """
    r, c = np.asarray(reports, dtype=float), np.asarray(critical, dtype=float)
    rent = _area_under_cdf(noise, r - c) - _area_under_cdf(noise, low - c)
    return r * noise.cdf(r - c) - rent


def _area_under_cdf(noise: Distribution, end: Floats) -> Floats:
    """The integral of the noise's distribution function, up to `end`."""
    family = noise.dist.name
    scale = noise.std() / noise.dist.std()
    z = end / scale
    if family == "norm":
        return scale * (z * special.ndtr(z) + noise.dist.pdf(z))
    if family == "laplace":
        return scale * (np.maximum(z, 0) + np.exp(-abs(z)) / 2)
    if family == "logistic":
        return scale * np.logaddexp(0, z)
    raise ValueError(f"noise must be norm, laplace or logistic, but it is {family}.")
