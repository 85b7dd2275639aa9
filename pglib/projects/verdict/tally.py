"""The count of yeses in a vote, under hundreds of populations at once.

Members who owe the same share form a *bloc*, and send a yes with the same chance s. The count K
has the characteristic function φ(t) = Π p(t)^size over the blocs, with p(t) = 1 − s + s e^(it).
The indicator of K ≥ quota is a square wave as far as K can reach, so every figure is a short
Fourier sum. Its length does not grow with the number of members, and its error is about 1e-13.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pglib.base.quadrature import Array, Index


class Tally:
    """`sizes` has the members in each bloc, and `yes` their chance of it in each population."""

    def __init__(self, sizes: Array, yes: Array) -> None:
        self.sizes, self.yes = sizes, yes.clip(0, 1)
        self.mean = self.yes @ sizes
        self.deviation = np.sqrt((self.yes * (1 - self.yes)) @ sizes)
        # Counts of a similar spread share their frequencies.
        octave = np.floor(np.log2(1 + self.deviation / 8))
        batches = [np.flatnonzero(octave == level) for level in np.unique(octave)]
        self._series = [(rows, *self._characteristic(rows)) for rows in batches]

    def chance(self, quotas: Index) -> Array:
        """P(K ≥ quota), for each population and quota."""
        n = self.sizes.sum()
        return self.when_built(quotas, self.yes / n, (1 - self.yes) / n).clip(0, 1)

    def when_built(self, quotas: Index, with_yes: Array, with_no: Array) -> Array:
        """E[Σᵢ uᵢ × 1(K ≥ quota)], for each population and quota.

        Here uᵢ is anything about member i alone, such as their value. For one member of each bloc,
        `with_yes` is E[uᵢ × 1(i sends yes)], and `with_no` likewise. Weighting by uᵢ replaces that
        member's factor p(t) in φ(t) by with_no + with_yes e^(it).
        """
        total = (with_yes + with_no) @ self.sizes
        level = quotas - 0.5
        result = np.empty((total.size, quotas.size))
        for rows, reach, t, others in self._series:
            no_part = np.einsum("pb,pbt->pt", self.sizes * with_no[rows], others)
            yes_part = np.einsum("pb,pbt->pt", self.sizes * with_yes[rows], others)
            amplitude = (no_part + yes_part * np.exp(1j * t)) / (2 * reach * np.sin(t / 2))
            phase = np.outer(t, level)
            waves = amplitude.imag @ np.cos(phase) - amplitude.real @ np.sin(phase)

            lead = self.mean[rows, None] - level
            is_certain = (np.abs(lead) >= reach) | (level < 0) | (level > self.sizes.sum())
            if_certain = np.where(lead > 0, total[rows, None], 0)
            result[rows] = np.where(is_certain, if_certain, total[rows, None] / 2 + waves)
        return result

    def _characteristic(self, rows: Index) -> tuple[int, Array, NDArray[np.complex128]]:
        """How far K can be from its mean, the frequencies t, and φ(t) / p(t) for each bloc."""
        deviation = self.deviation[rows]
        reach = math.ceil(min(8 * deviation.max() + 20, self.sizes.sum() + 2))
        t = np.pi * (np.arange(reach) + 0.5) / reach
        # |φ(t) / p(t)| is at most exp(−2 (variance − ¼) sin²(t/2)), so high frequencies vanish.
        t = t[2 * (deviation.min() ** 2 - 0.25) * np.sin(t / 2) ** 2 < 32]

        # Take log p(t) from p(t) − 1 = x + iy, which keeps its digits in a large group.
        s = self.yes[rows, :, None]
        x, y = -2 * s * np.sin(t / 2) ** 2, s * np.sin(t)
        log_size, angle = np.log1p(2 * (1 - s) * x) / 2, np.arctan2(y, 1 + x)
        count = np.exp(self.sizes @ log_size + 1j * (self.sizes @ angle))
        return reach, t, count[:, None] / (1 + x + 1j * y)
