"""Sums of many independent terms, under hundreds of laws at once.

Each row of `chances` is one law on the same few numbers. Both sums are Fourier series, whose
length does not grow with the number of terms.
"""

import math

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array, Index

MOST_FREQUENCIES = 2048
SEARCHED_FREQUENCIES = 2**15


def moments(chances: Array, numbers: Array | Index, n: int) -> tuple[Array, Array]:
    """The mean and the standard deviation of the sum, under each law."""
    mean = chances @ numbers
    variance = (chances * (numbers - mean[:, None]) ** 2).sum(axis=1)
    return n * mean, np.sqrt(n * variance)


def at_least(chances: Array, points: Index, n: int, quotas: Index) -> Array:
    """The chance that `n` answers bring each quota of whole points or more, to about 1e-13.

    The sign of (total − quota + ½) is a square wave as far as the total can reach.
    """
    mean, spread = moments(chances, points, n)
    top, level = int(points[-1]), quotas - 0.5
    reach = min(8 * spread.max() + 20 * top, n * top + 1)
    half = math.ceil(reach) + 1
    t = np.pi * (np.arange(min(half, SEARCHED_FREQUENCIES)) + 0.5) / half
    # The least chance of each answer bounds the transform under every law.
    least, apart = chances.min(axis=0), np.subtract.outer(points, points).ravel()
    decay = np.outer(least, least).ravel() @ np.sin(np.outer(apart, t) / 2) ** 2
    t = t[n * decay < 32]
    if t.size > MOST_FREQUENCIES or (half > SEARCHED_FREQUENCIES and points.size > 2):
        raise AccuracyError(f"The total of {n:,} such answers needs too many frequencies.")
    weighted = _transform(chances, points, n, t) / np.sin(t / 2) / (2 * half)
    phase = np.outer(t, level)
    chance = 0.5 + weighted.imag @ np.cos(phase) - weighted.real @ np.sin(phase)
    lead = mean[:, None] - level
    settled = (np.abs(lead) > reach) | (level < 0) | (level > n * top)
    return np.where(settled, lead > 0, chance.clip(0, 1))


def first_best(chances: Array, values: Array, n: int) -> Array:
    """E[(ΣX)₊], to about a thousandth of the sum's standard deviation, and never less than that.

    |ΣX| is a triangle wave as far as the sum can reach.
    """
    mean, spread = moments(chances, values, n)
    reach = 14 * spread.max() + np.abs(values).max()
    terms = (4 + 36 / n) * reach / spread[0]  # a short sum is lumpy, and needs more of them
    odd = 2 * np.arange(min(math.ceil(terms), MOST_FREQUENCIES)) + 1
    waves = _transform(chances, values, n, np.pi * odd / reach).real @ (1 / odd**2)
    size = np.where(np.abs(mean) > 6 * spread, 0, reach / 2 - 4 * reach / np.pi**2 * waves)
    return np.maximum((mean + np.maximum(size, np.abs(mean))) / 2, 1e-3 * spread)


def _transform(chances: Array, numbers: Array | Index, n: int, t: Array) -> Array:
    """E[exp(it × sum)], by way of one term's transform less 1, which keeps its digits."""
    angle = np.outer(numbers, t)
    x, y = chances @ (-2 * np.sin(angle / 2) ** 2), chances @ np.sin(angle)
    log_size = np.log1p((2 * x + x * x + y * y).clip(-1 + 1e-16)) / 2
    return np.exp(n * (log_size + 1j * np.arctan2(y, 1 + x)))
