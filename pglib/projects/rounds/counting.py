"""Sums of many independent terms, under hundreds of laws at once.

Each row of `chances` is one law on the same few numbers. A function of the sum is replaced by a
periodic one that agrees with it wherever the sum can fall. Its mean is then a Fourier series in the
characteristic function φ(t) = E[exp(it × sum)], whose length does not grow with the terms.
"""

import math

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array, Index

MOST_FREQUENCIES = 2048
SEARCHED_FREQUENCIES = 2**15
NEGLIGIBLE_DECAY = 32  # a frequency is dropped once |φ| is under exp(−32)


def moments(chances: Array, numbers: Array | Index, n: int) -> tuple[Array, Array]:
    """The mean and the standard deviation of the sum, under each law."""
    mean = chances @ numbers
    variance = (chances * (numbers - mean[:, None]) ** 2).sum(axis=1)
    return n * mean, np.sqrt(n * variance)


def at_least(chances: Array, points: Index, n: int, quotas: Index) -> Array:
    """The chance that `n` answers bring each quota of whole points or more, to about 1e-13.

    With the level L = quota − ½, the sign of (total − L) is a square wave of half-period H. So the
    chance is ½ + Σ Im[φ(t) exp(−itL)] / (2H sin(t/2)), over t = (k + ½) π / H for k below H.
    """
    mean, deviation = moments(chances, points, n)
    top, level = int(points[-1]), quotas - 0.5
    reach = min(8 * deviation.max() + 20 * top, n * top + 1)  # of the total, from its mean
    half_period = math.ceil(reach) + 1
    t = np.pi * (np.arange(min(half_period, SEARCHED_FREQUENCIES)) + 0.5) / half_period
    t = t[n * _least_decay(chances, points, t) < NEGLIGIBLE_DECAY]
    # With more than two answers, φ may revive at a frequency beyond those that were searched.
    may_revive = half_period > SEARCHED_FREQUENCIES and points.size > 2
    if t.size > MOST_FREQUENCIES or may_revive:
        raise AccuracyError(f"The total of {n:,} such answers needs too many frequencies.")

    terms = _characteristic(chances, points, n, t) / np.sin(t / 2) / (2 * half_period)
    phase = np.outer(t, level)
    chance = 0.5 + terms.imag @ np.cos(phase) - terms.real @ np.sin(phase)

    lead = mean[:, None] - level
    out_of_reach = (np.abs(lead) > reach) | (level < 0) | (level > n * top)
    return np.where(out_of_reach, lead > 0, chance.clip(0, 1))


def first_best(chances: Array, values: Array, n: int) -> Array:
    """E[(ΣX)₊], to about a thousandth of the sum's standard deviation, and never less than that.

    It is (E[ΣX] + E|ΣX|) / 2. Within ±H, |ΣX| is a triangle wave, whose mean is
    H/2 − (4H/π²) Σ Re φ(kπ/H) / k², over odd k.
    """
    mean, deviation = moments(chances, values, n)
    half_period = 14 * deviation.max() + np.abs(values).max()
    needed = (4 + 36 / n) * half_period / deviation[0]  # a short sum is lumpy, and needs more
    odd = 2 * np.arange(min(math.ceil(needed), MOST_FREQUENCIES)) + 1
    series = _characteristic(chances, values, n, np.pi * odd / half_period).real @ (1 / odd**2)
    triangle = half_period / 2 - 4 * half_period / np.pi**2 * series

    keeps_its_sign = np.abs(mean) > 6 * deviation
    mean_size = np.where(keeps_its_sign, np.abs(mean), np.maximum(triangle, np.abs(mean)))
    return np.maximum((mean + mean_size) / 2, 1e-3 * deviation)


def _least_decay(chances: Array, points: Index, t: Array) -> Array:
    """A lower bound on −log |φ(t)| for one term, under every law.

    It is Σᵢⱼ pᵢ pⱼ sin²((aᵢ − aⱼ) t / 2), with each point's least chance for p.
    """
    least = chances.min(axis=0)
    pair_chances = np.outer(least, least).ravel()
    pair_gaps = np.subtract.outer(points, points).ravel()
    return pair_chances @ np.sin(np.outer(pair_gaps, t) / 2) ** 2


def _characteristic(chances: Array, numbers: Array | Index, n: int, t: Array) -> Array:
    """φ(t) for the sum. One term's is written 1 + x + iy, since x keeps its digits near 0."""
    angle = np.outer(numbers, t)
    x = chances @ (-2 * np.sin(angle / 2) ** 2)
    y = chances @ np.sin(angle)
    log_modulus = np.log1p((2 * x + x * x + y * y).clip(-1 + 1e-16)) / 2
    argument = np.arctan2(y, 1 + x)
    return np.exp(n * (log_modulus + 1j * argument))
