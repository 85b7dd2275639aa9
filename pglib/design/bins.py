"""The bins on which randomized response is best, for a convex payoff of the score."""

import math
from collections.abc import Callable

import numpy as np

from pglib.base.quadrature import Array, Index
from pglib.channels.discrete import bin_channel as bin_channel
from pglib.design.grid import corners


def best_partitions(
    mass_below: Array,
    gain_below: Array,
    epsilon: float,
    payoff: Callable[[Array], Array] = np.square,
    max_bins: int = 48,
) -> list[Index]:
    """The cuts that maximise E[payoff(S)], for 2 bins, 3 bins and so on, with the best first.

    The two arrays are the running totals of f and of gf at the possible cutoffs, with both ends
    of the support. Each result lists places in them. The count stops two past the best one. The
    list is empty if ironing leaves no place to cut.
    """
    places = corners(mass_below, gain_below)
    mass, gain, noise = mass_below[places], gain_below[places], 1 / math.expm1(epsilon)
    start, end = np.triu_indices(places.size, 1)
    weight = noise + mass[end] - mass[start]
    score = (noise * (gain[-1] - gain[0]) + gain[end] - gain[start]) / weight
    worth = np.full((places.size, places.size), -np.inf)
    worth[end, start] = weight * payoff(score)

    # best[i] is the most that k bins can be worth, if the last of them ends at place i.
    best, parents = worth[:, 0], []
    found: list[tuple[float, Index]] = []
    for k in range(2, min(max_bins, places.size - 1) + 1):
        options = worth + best
        parents.append(options.argmax(axis=1))
        best = options[np.arange(places.size), parents[-1]]
        path = [places.size - 1]
        for parent in reversed(parents):
            path.append(parent[path[-1]])
        found.append((best[-1] / (1 + k * noise), places[path[:0:-1]]))
        if len(found) > 2 and found[-3][0] >= max(found[-2][0], found[-1][0]):
            break
    return [cuts for _, cuts in sorted(found, key=lambda option: -option[0])]
