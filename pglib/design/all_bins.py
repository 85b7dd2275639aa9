"""Every randomized response on bins at once, to bound the best of them for a convex payoff.

Let γ be a type's score, and consider the curve (F, ∫γf). A bin is a stretch of that curve, with
the mass m and the total score g. Put ν = 1 / (e^ε − 1). Under a channel with k bins, the bin's
signal has

    the chance (ν + m) / (1 + kν),   and the score (ν E[γ] + g) / (ν + m).

The curve is replaced by a polygon of its tangents, which has finitely many bins. The polygon lies
under the curve, so it spreads the types out, and that can only help the planner.
"""

import math
from dataclasses import dataclass

import numpy as np

from pglib.base.quadrature import Array
from pglib.design.grid import Grid, corners

TANGENTS = 48  # roughly how many lie between the scores of the design


@dataclass(frozen=True)
class AllBins:
    """Each bin between two corners of the polygon, in order of its end, and then of its start.

    `design_chance` and `design_score` describe the signals of one good channel, the design,
    against which the others are measured.
    """

    corner_count: int
    size: Array  # ν + m
    score: Array
    noise: float  # ν
    design_chance: Array
    design_score: Array

    @classmethod
    def around(
        cls, grid: Grid, weight: float, epsilon: float, design_chance: Array, design_score: Array
    ) -> "AllBins":
        """The bins for γ = (1 − weight) x + weight J, with most corners near the design's cuts."""
        mass, gain = grid.curve(weight)
        hull = corners(mass, gain)
        mass_below = mass[hull] - mass[0]
        gain_below = gain[hull] - gain[0]
        mean = gain_below[-1]
        noise = max(1 / math.expm1(epsilon), 1e-12)

        def score_of(bin_mass: Array, bin_gain: Array) -> Array:
            return (noise * mean + bin_gain) / (noise + bin_mass)

        # The extreme scores belong to bins that start at the lowest type, or end at the highest.
        lowest = score_of(mass_below, gain_below).min()
        highest = score_of(1 - mass_below, mean - gain_below).max()

        slopes = _tangent_slopes(lowest, design_score, highest)
        corner_mass, corner_gain = _polygon(mass_below, gain_below, slopes)
        end, start = np.tril_indices(corner_mass.size, -1)
        bin_mass = corner_mass[end] - corner_mass[start]
        bin_gain = corner_gain[end] - corner_gain[start]
        score = score_of(bin_mass, bin_gain).clip(lowest, highest)
        return cls(corner_mass.size, noise + bin_mass, score, noise, design_chance, design_score)

    @property
    def mean(self) -> float:
        """The mean score, which is the same under every channel."""
        return float(self.design_chance @ self.design_score)

    @property
    def design_std(self) -> float:
        """The standard deviation of the design's score."""
        return math.sqrt(self.design_chance @ (self.design_score - self.mean) ** 2)

    def best_excess(self, terms: Array) -> Array:
        """An upper bound on how far any channel's mean payoff exceeds some level.

        `terms` has a row for each bin: its `size` times its payoff less that level. A channel is a
        path from the first corner to the last, and its excess is the sum of its terms over 1 + kν.
        So the longest path bounds them all, with k = 2. Each column is a problem of its own.
        """
        longest = np.zeros((self.corner_count, terms.shape[1]))
        for end in range(1, self.corner_count):
            first_row = end * (end - 1) // 2
            ending_here = terms[first_row : first_row + end]
            longest[end] = (longest[:end] + ending_here).max(axis=0)
        return longest[-1].clip(0) / (1 + 2 * self.noise)


def _tangent_slopes(lowest: float, design_score: Array, highest: float) -> Array:
    """Slopes that cover all possible scores. A tangent's slope is the γ of the type it touches.

    The design cuts about halfway between two of its scores, so the slopes crowd there. With many
    bins they crowd less, since a channel with one more bin is then a close rival.
    """
    bins = design_score.size
    even = np.linspace(-1, 1, 2 * math.ceil(TANGENTS / 2 / bins) + 1)
    crowded = even * np.abs(even) ** (2 / bins)
    share_of_gap = (1 + crowded) / 2
    knots = np.unique([lowest, *design_score, highest])
    slopes = np.unique(knots[:-1, None] + np.diff(knots)[:, None] * share_of_gap)
    distinct = np.diff(slopes, prepend=-np.inf) > 1e-6 * np.ptp(design_score)
    return slopes[distinct]


def _polygon(mass_below: Array, gain_below: Array, slopes: Array) -> tuple[Array, Array]:
    """The corners of the polygon of tangents. A vertical side joins it to each end of the curve."""
    intercepts = (gain_below - slopes[:, None] * mass_below).min(axis=1)
    crossings = (-np.diff(intercepts) / np.diff(slopes)).clip(0, 1)
    # Each tangent takes over where it crosses the one before.
    start_mass = np.maximum.accumulate([0, *crossings])
    start_gain = intercepts + slopes * start_mass
    last_gain = intercepts[-1] + slopes[-1]
    corner_mass = np.array([0, *start_mass, 1, 1])
    corner_gain = np.array([0, *start_gain, last_gain, gain_below[-1]])
    return corner_mass, corner_gain
