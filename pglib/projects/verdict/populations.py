"""The populations that could have given a survey's answers.

The survey's bids cut the range of values into *gaps*, and each gap has a few *cells*. A plausible
population is a fraction of people in each cell. It comes from a Bayesian bootstrap: give the
answers random weights, add a few pseudo-respondents who follow the fitted Beta, and find the
likeliest fractions. So the answers decide how many lie in a gap, and the Beta only suggests where.

The bootstrap covers sampling error. Two *assumptions* remain, and each has a low and a high
*sensitivity case*: how far values go above the highest bid ("ceiling"), and, if the Beta fits
badly, where they lie within a gap ("fit"). The case that makes both assumptions is "base".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pglib.base.quadrature import Array, Index
from pglib.priors.prior import Prior
from pglib.projects.verdict.bootstrap import random_weights, turnbull

PSEUDO_RESPONDENTS = 6  # fewer leave more doubt about the shape within a gap
LEAST_WEIGHT = 1e-3  # in a cell, in respondents, so that none is ruled out
CELLS = 4  # in a gap
MOST_CUTOFFS = 16
NEGLIGIBLE_TAIL = 1e-4
ROUNDING = 1e-9  # relative; no comparison may turn on less, or the unit of money would matter


class Parts(NamedTuple):
    """Pieces of cells: each one's cell, its fraction of that cell, and its least and mean value."""

    cell: Index
    fraction: Array
    lower: Array
    values: Array


@dataclass(frozen=True)
class Populations:
    """Fractions of people over cells of value. Row 0 is the estimate, and the rest are draws.

    A cell runs from `lower` to `upper`, and its people have the mean value in `values`. They are
    spread over it as in the `prior`. The exception is a cell of no width, which stands for the
    `stated` amounts near it. A question may ask about any of the `cutoffs`.
    """

    lower: Array
    upper: Array
    values: Array
    fractions: Array
    cutoffs: Array
    prior: Prior
    stated: Parts | None = None
    assumptions: tuple[str, ...] = ()

    @property
    def cases(self) -> list[str]:
        """The base case, then the sensitivity cases of each assumption."""
        return ["base", *(f"{end} {name}" for name in self.assumptions for end in ("low", "high"))]

    def values_in(self, case: str) -> Array:
        """Each cell's mean value in a sensitivity case."""
        return self.moved(case, np.arange(self.values.size), self.values)

    def moved(self, case: str, cell: Index, values: Array) -> Array:
        """Where a sensitivity case puts these values of these cells. Stated amounts stay put."""
        if case == "base":
            return values
        spread = self.upper > self.lower
        low, high = self.lower[spread].min(), self.upper[spread].max()
        ends = np.concatenate([[low], self.cutoffs, [high]])
        gap = self.bins(tuple(self.cutoffs))[cell]
        highest_bid, in_tail = self.cutoffs[-1], gap == self.cutoffs.size
        match case:
            case "low ceiling":  # nobody is above the highest bid
                moved = np.minimum(values, highest_bid)
            case "high ceiling":  # the tail is stretched until the range is twice as wide
                stretch = 1 + (high - low) / (high - highest_bid)
                moved = np.where(in_tail, highest_bid + stretch * (values - highest_bid), values)
            case "low fit":  # everyone is at the bid below them
                moved = ends[gap]
            case _:  # everyone is just under the bid above them, if there is one
                moved = np.where(in_tail, values, ends[gap + 1] - ROUNDING * np.diff(ends)[gap])
        return np.where(spread[cell], moved, values)

    def bins(self, cutoffs: tuple[float, ...]) -> Index:
        """The true answer of each cell's people. A value at a cutoff counts as above it."""
        return np.searchsorted(cutoffs, self.lower, side="right")

    def below(self, amounts: Array, fractions: Array) -> Array:
        """How much of the `fractions` lies under each amount, were each cell evenly filled.

        Both have a row for each population.
        """
        # A cell of no width gets a little, just above its amount, which is not under itself.
        margin = ROUNDING * np.ptp(self.upper)
        start, end = self.lower + margin, self.upper + 2 * margin
        knots = np.union1d(start, end)
        under_knot = ((knots - start[:, None]) / (end - start)[:, None]).clip(0, 1)
        cumulative = fractions @ under_knot
        rows = zip(amounts, cumulative, strict=True)
        return np.array([np.interp(amount, knots, row) for amount, row in rows])

    def split_at(self, amounts: Array) -> Parts:
        """The cells in parts, each wholly below an amount or wholly at or above it."""
        spread = self.upper > self.lower  # these cells come first, in order
        edges = np.append(self.lower[spread], self.upper[spread][-1])
        finer = np.union1d(edges, amounts.clip(edges[0], edges[-1]))
        cell = np.searchsorted(edges, finer[:-1], side="right") - 1
        mass, values = _mass_and_mean(self.prior, finer)
        # Where the prior has nobody, a cell's people are spread evenly.
        mass = mass + 1e-12 * np.diff(finer) / np.diff(edges)[cell]
        fraction = mass / np.bincount(cell, mass)[cell]
        quadrature_error = np.bincount(cell, fraction * values) - self.values[spread]
        parts = Parts(cell, fraction, finer[:-1], values - quadrature_error[cell])
        if self.stated is None:
            return parts
        return Parts._make(map(np.concatenate, zip(parts, self.stated, strict=True)))


def known(prior: Prior) -> Populations:
    """The one population of a prior, with round amounts to ask about."""
    levels = np.append(np.arange(1, 40) / 40, [0.99, 0.997])
    evenly_spaced = np.linspace(prior.low, prior.high, 11)[1:-1]
    amounts = np.append(prior.distribution.ppf(levels), evenly_spaced)

    central_range = np.ptp(prior.distribution.ppf([0.05, 0.95])) or prior.width
    decimals = 2 - int(np.floor(np.log10(5 * central_range)))
    cutoffs = np.unique(amounts.round(decimals)) + 0.0  # which turns −0 into 0
    cutoffs = cutoffs[(cutoffs > prior.low) & (cutoffs < prior.high)]

    edges = _cell_edges(np.concatenate([[prior.low], cutoffs, [prior.high]]))
    mass, values = _mass_and_mean(prior, edges)
    values += prior.mean - mass @ values  # a large group multiplies any error in the mean
    return Populations(edges[:-1], edges[1:], values, mass[None], cutoffs, prior)


def plausible(
    lower: Array, upper: Array, weight: Array, prior: Prior, *, fits: bool
) -> Populations:
    """Populations for answers "at least `lower`, and under `upper`", given the fitted `prior`.

    The weights add up to the effective number of respondents.
    """
    cutoffs = _cutoffs(lower, upper, weight, prior)
    ends = _gap_ends(prior, cutoffs)
    edges = _cell_edges(ends)
    fitted, values = _mass_and_mean(prior, edges)

    # Each answer covers a run of gaps. One far narrower than its gap counts as a stated amount.
    lower, upper = lower.clip(ends[0], ends[-1]), upper.clip(ends[0], ends[-1])
    first = np.searchsorted(cutoffs, lower, side="right")
    last = np.maximum(np.searchsorted(cutoffs, upper), first)
    is_narrow = upper - lower < (0.5 - ROUNDING) * np.diff(ends)[first]
    is_stated = (first == last) & is_narrow
    middle = (lower + upper) / 2
    stated, amounts, stated_weight = _pool_amounts(middle[is_stated], weight[is_stated], edges)
    covers, run_weight = _pool_runs(
        first[~is_stated], last[~is_stated], weight[~is_stated], gaps=ends.size - 1
    )
    cell_lower = np.append(edges[:-1], amounts)
    gap = np.searchsorted(cutoffs, cell_lower, side="right")

    # Weigh everyone at random. Pseudo-respondents and stated amounts are in known cells.
    pseudo_weight = PSEUDO_RESPONDENTS * fitted + LEAST_WEIGHT
    weights = random_weights(np.concatenate([pseudo_weight, stated_weight, run_weight]))
    in_cell, in_run = np.hsplit(weights, [gap.size])
    in_gap = in_cell @ np.eye(ends.size - 1)[gap]

    # The answers set each gap's fraction, and the weights in its cells divide that among them.
    start = fitted.reshape(-1, CELLS).sum(axis=1) + LEAST_WEIGHT
    gap_fractions = turnbull(in_gap, in_run, covers, start)
    return Populations(
        lower=cell_lower,
        upper=np.append(edges[1:], amounts),
        values=np.append(values, amounts),
        fractions=in_cell / in_gap[:, gap] * gap_fractions[:, gap],
        cutoffs=cutoffs,
        prior=prior,
        stated=stated,
        assumptions=("ceiling",) if fits else ("ceiling", "fit"),
    )


def _cutoffs(lower: Array, upper: Array, weight: Array, prior: Prior) -> Array:
    """The amounts in the answers, or if they are many, their quantiles and the highest."""
    amounts, place = np.unique(np.append(lower, upper), return_inverse=True)
    mentions = np.bincount(place, np.tile(weight, 2))
    inside = (amounts > prior.low) & (amounts < prior.high)
    amounts, mentions_up_to = amounts[inside], mentions[inside].cumsum()
    if amounts.size <= MOST_CUTOFFS:
        return amounts
    levels = np.append(np.arange(1, MOST_CUTOFFS - 2) / (MOST_CUTOFFS - 2), [0.97, 0.99, 1])
    return np.unique(amounts[np.searchsorted(mentions_up_to, levels * mentions_up_to[-1])])


def _gap_ends(prior: Prior, cutoffs: Array) -> Array:
    """The cutoffs between a floor and a ceiling that are not absurdly far from everyone.

    Every cell gets a little weight, so cells far beyond the bids and the fitted tail would decide
    the mean. So take the span of the bids and the fit's bulk, and go as far again on each side.
    """
    occupied = np.append(prior.distribution.ppf([NEGLIGIBLE_TAIL, 1 - NEGLIGIBLE_TAIL]), cutoffs)
    low = max(occupied.min() - np.ptp(occupied), prior.low)
    high = min(occupied.max() + np.ptp(occupied), prior.high)
    return np.concatenate([[low], cutoffs, [high]])


def _cell_edges(ends: Array) -> Array:
    """Each gap cut into equal cells."""
    starts = np.linspace(ends[:-1], ends[1:], CELLS, endpoint=False, axis=1)
    return np.append(starts, ends[-1])


def _mass_and_mean(prior: Prior, edges: Array) -> tuple[Array, Array]:
    """The prior's fraction of people between each pair of edges, and their mean value.

    With S the survival function, the mean on [a, b] is a + ∫ (S(x) − S(b)) dx / (S(a) − S(b)).
    The integral is over x = a + (b − a) u², since a wide cell can have all its people near a.
    """
    survival = np.concatenate([[1], prior.distribution.sf(edges[1:-1]), [0]])
    mass = (survival[:-1] - survival[1:]).clip(0)
    nodes, weights = np.polynomial.legendre.leggauss(5)
    u, width = (nodes + 1) / 2, np.diff(edges)
    mean_survival = prior.distribution.sf(edges[:-1, None] + width[:, None] * u**2) @ (weights * u)
    position = np.where(mass > 1e-9, (mean_survival - survival[1:]) / mass.clip(1e-9), 0.5)
    return mass, edges[:-1] + width * position.clip(0, 1)


def _pool_amounts(amounts: Array, weight: Array, edges: Array) -> tuple[Parts, Array, Array]:
    """Stated amounts, pooled by the cell that they fall in, with each pool's mean and weight.

    Each pool becomes a cell of no width, numbered after those between the `edges`.
    """
    # Round amounts often sit on an edge, and must fall above it whatever the rounding.
    inner_edges = edges[1:-1] - ROUNDING * np.diff(edges)[:-1]
    within, pool = np.unique(np.searchsorted(inner_edges, amounts), return_inverse=True)
    pool_weight = np.bincount(pool, weight)
    means = np.bincount(pool, weight * amounts) / pool_weight
    parts = Parts(edges.size - 1 + pool, weight / pool_weight[pool], amounts, amounts)
    return parts, np.maximum(means, edges[within]), pool_weight.astype(float)


def _pool_runs(first: Index, last: Index, weight: Array, gaps: int) -> tuple[Array, Array]:
    """The different runs of gaps, each as a row of ones and zeros, and the weight of each."""
    runs, pool = np.unique(first * gaps + last, return_inverse=True)
    first, last = np.divmod(runs[:, None], gaps)
    covers = (first <= np.arange(gaps)) & (np.arange(gaps) <= last)
    return covers.astype(float), np.bincount(pool, weight).astype(float)
