"""The bins on which randomized response is best, for a convex payoff of the score."""

import math
from collections.abc import Callable

import numpy as np

from pglib.base.quadrature import Array, Index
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
    mass, gain = mass_below[places], gain_below[places]
    # A signal comes from its own bin with weight 1, and from everyone with this weight.
    noise = 1 / math.expm1(epsilon)
    start, end = np.triu_indices(places.size, 1)
    weight = noise + mass[end] - mass[start]
    score = (noise * (gain[-1] - gain[0]) + gain[end] - gain[start]) / weight
    worth = np.full((places.size, places.size), -np.inf)  # of the bin from a column to a row
    worth[end, start] = weight * payoff(score)

    # Dynamic programming: best[i] is the most that k bins are worth, if the last ends at place i.
    best = worth[:, 0]
    last_starts: list[Index] = []
    payoffs: list[float] = []
    partitions: list[Index] = []
    for k in range(2, min(max_bins, places.size - 1) + 1):
        options = worth + best
        last_starts.append(options.argmax(axis=1))
        best = options.max(axis=1)
        payoffs.append(best[-1] / (1 + k * noise))  # the weights of k signals add up to this
        partitions.append(places[_traced_back(last_starts)])
        if len(payoffs) > 2 and payoffs[-3] >= max(payoffs[-2:]):
            break
    return [partitions[rank] for rank in np.argsort(np.negative(payoffs), kind="stable")]


def _traced_back(last_starts: list[Index]) -> list[int]:
    """The cuts in rising order, by following each bin back from its end to its start."""
    cuts, place = [], -1
    for start_of in reversed(last_starts):
        place = int(start_of[place])
        cuts.append(place)
    return cuts[::-1]
