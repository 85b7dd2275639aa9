"""The populations that could have given a survey's answers.

The survey's bids cut the range of values into gaps, and each gap has a few cells. A plausible
population is a share of people in each cell. It comes from a Bayesian bootstrap: give the answers
random weights, add a few imagined respondents who follow the fitted Beta, and find the likeliest
shares. So the answers decide how many people lie in a gap, and the Beta only suggests where.
"""

import itertools
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from pglib.base.quadrature import Array, Index
from pglib.priors.prior import Prior

DRAWS = 400
IMAGINED = 6  # respondents; fewer leave more doubt about the shape within a gap
CELLS = 4  # in a gap
MOST_CUTOFFS = 16
STEPS = 100  # towards the likeliest shares
NODES, WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True)
class Populations:
    """Shares of people over cells of value. Row 0 is the estimate, and the rest are draws.

    A cell runs from `lower` to `upper`. Its people have the mean value in `values`, and the answers
    prove only the `least`. A question may ask about any of the `cutoffs`. Each of the `doubts`
    names something that the answers leave open, with the cells' values at its worst and its best.
    """

    lower: Array
    upper: Array
    values: Array
    least: Array
    shares: Array
    cutoffs: Array
    doubts: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def bins(self, cutoffs: tuple[float, ...]) -> Index:
        """The true answer of each cell's people. A value at a cutoff counts as above it."""
        return np.searchsorted(cutoffs, self.lower, side="right")

    def below(self, amounts: Array, shares: Array) -> Array:
        """How much of the `shares` lies under each amount. Both have a row for each population."""
        hair = 1e-9 * np.ptp(self.upper)
        start, end = self.lower + hair, self.upper + 2 * hair
        knots = np.union1d(start, end)
        shares = shares @ ((knots - start[:, None]) / (end - start)[:, None]).clip(0, 1)
        return np.array([np.interp(x, knots, row) for x, row in zip(amounts, shares, strict=True)])


def known(prior: Prior) -> Populations:
    """The one population of a prior, with round amounts to ask about."""
    spread = np.ptp(prior.distribution.ppf([0.05, 0.95])) or prior.width
    places = prior.distribution.ppf(np.append(np.arange(1, 40) / 40, [0.99, 0.997]))
    places = np.append(places, np.linspace(prior.low, prior.high, 11)[1:-1])
    cutoffs = np.unique(places.round(2 - int(np.floor(np.log10(5 * spread))))) + 0.0
    cutoffs = cutoffs[(cutoffs > prior.low) & (cutoffs < prior.high)]
    edges, values, shares = _cells(prior, cutoffs)
    values += prior.mean - shares @ values  # a large group multiplies any error in the mean
    return Populations(edges[:-1], edges[1:], values, values, shares[None], cutoffs)


def plausible(
    lower: Array, upper: Array, weight: Array, prior: Prior, *, fits: bool
) -> Populations:
    """Populations for answers "at least `lower`, and under `upper`", given the fitted `prior`.

    The weights add up to the effective number of respondents.
    """
    lower, upper = lower.clip(prior.low, prior.high), upper.clip(prior.low, prior.high)
    cutoffs = _cutoffs(lower, upper, weight, prior)
    edges, values, fitted = _cells(prior, cutoffs)
    ends, gaps = edges[::CELLS], cutoffs.size + 1
    first = np.searchsorted(cutoffs, lower, side="right")
    last = np.maximum(np.searchsorted(cutoffs, upper), first)
    # An answer that is far narrower than its gap says where in the gap its value lies.
    exact = (first == last) & (upper - lower < np.diff(ends)[first] / 2)
    middle = (lower + upper)[exact] / 2
    cell, place = np.unique(np.searchsorted(edges[1:-1], middle, side="right"), return_inverse=True)
    stated = np.bincount(place, weight[exact])
    amounts = (np.bincount(place, weight[exact] * middle) / stated).clip(edges[cell], None)
    spans, place = np.unique((first * gaps + last)[~exact], return_inverse=True)
    gap = np.append(np.arange(values.size), cell) // CELLS

    sizes = [IMAGINED * fitted + 1e-3, stated, np.bincount(place, weight[~exact])]
    placed, loose = np.hsplit(_gammas(np.concatenate(sizes)), [gap.size])
    index = np.arange(gaps)
    covers = (spans[:, None] // gaps <= index) & (index <= spans[:, None] % gaps)
    inside = placed @ (gap[:, None] == index)
    mass = _likeliest(inside, loose, covers.astype(float), fitted.reshape(-1, CELLS).sum(axis=1))

    top, tail = cutoffs[-1], values > cutoffs[-1]
    stretch = 1 + (prior.high - prior.low) / (prior.high - top)  # to twice the range
    doubts = {"ceiling": (values.clip(max=top), top + (values - top) * np.where(tail, stretch, 1))}
    least = ends[:-1].repeat(CELLS)
    if not fits:
        doubts["fit"] = (least, np.where(tail, values, ends[1:].repeat(CELLS)))
    return Populations(
        np.append(edges[:-1], amounts),
        np.append(edges[1:], amounts),
        np.append(values, amounts),
        np.append(least, amounts),
        placed / inside[:, gap] * mass[:, gap],
        cutoffs,
        {k: (np.append(a, amounts), np.append(b, amounts)) for k, (a, b) in doubts.items()},
    )


def _cutoffs(lower: Array, upper: Array, weight: Array, prior: Prior) -> Array:
    """The amounts in the answers, or if they are many, an even choice that has the highest."""
    amounts, place = np.unique(np.append(lower, upper), return_inverse=True)
    inner = (amounts > prior.low) & (amounts < prior.high)
    amounts, named = amounts[inner], np.bincount(place, np.tile(weight, 2))[inner].cumsum()
    if amounts.size <= MOST_CUTOFFS:
        return amounts
    marks = np.append(np.arange(1, MOST_CUTOFFS - 2) / (MOST_CUTOFFS - 2), [0.97, 0.99, 1])
    return np.unique(amounts[np.searchsorted(named, marks * named[-1])])


def _cells(prior: Prior, cutoffs: Array) -> tuple[Array, Array, Array]:
    """The edges of the cells, with the prior's mean value and its share of people in each."""
    ends = np.concatenate([[prior.low], cutoffs, [prior.high]])
    edges = np.append(np.linspace(ends[:-1], ends[1:], CELLS, endpoint=False).T, prior.high)
    width = np.diff(edges)
    above = np.concatenate([[1], prior.distribution.sf(edges[1:-1]), [0]])
    shares = -np.diff(above).clip(max=0)
    # The nodes crowd at the lower edge, since a wide cell can have all its people there.
    u = (NODES + 1) / 2
    mean_above = prior.distribution.sf(edges[:-1, None] + width[:, None] * u**2) @ (WEIGHTS * u)
    place = np.where(shares > 1e-9, (mean_above - above[1:]) / shares.clip(1e-9), 0.5)
    return edges, edges[:-1] + width * place.clip(0, 1), shares


def _likeliest(inside: Array, loose: Array, covers: Array, start: Array) -> Array:
    """Turnbull's iteration: share out each loose answer among the gaps that it covers."""
    mass = np.broadcast_to(start + 1e-3, inside.shape)
    for _ in range(STEPS):
        mass = inside + mass * ((loose / (mass @ covers.T)) @ covers)
    return mass / mass.sum(axis=1, keepdims=True)


def _gammas(shapes: Array) -> Array:
    """The shapes, then rows of Gamma draws with those means, by Wilson and Hilferty's cube."""
    u, v, w = _uniforms(shapes.size)
    normal, raised = np.sqrt(-2 * np.log(u)) * np.cos(2 * np.pi * v), shapes + 1
    cube = (1 - 1 / (9 * raised) + normal / (3 * np.sqrt(raised))).clip(0.01) ** 3
    return np.vstack([shapes, (raised * cube * w ** (1 / shapes)).clip(1e-100)])


@cache
def _uniforms(columns: int) -> Array:
    """Lehmer's generator, so that a verdict is the same everywhere, a browser included."""
    modulus, count = 2**31 - 1, 3 * DRAWS * columns
    states = itertools.accumulate(range(count), lambda x, _: 48271 * x % modulus, initial=10**9)
    return (np.fromiter(states, float)[1:] / modulus).reshape(columns, DRAWS, 3).T
