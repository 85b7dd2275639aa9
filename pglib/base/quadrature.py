"""Gauss–Legendre panels: the one way in which the package integrates and interpolates."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyvander
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from pglib.base.errors import AccuracyError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

EPS = float(np.finfo(float).eps)
ORDER = 20
NARROWEST = 2.0**-44
MOST_PANELS = 4000
POINTS_IN_CACHE = 4096

_NODES, _WEIGHTS = legendre.leggauss(ORDER)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, ORDER - 1))
_TO_INTEGRALS = legendre.legvander(_NODES, ORDER) @ legendre.legint(_TO_LEGENDRE, lbnd=-1) / 2
# Row j holds the coefficient of u**j in each Legendre polynomial P_k(2u - 1).
_TO_POWERS = np.array(
    [
        [(-1) ** (k + j) * math.comb(k, j) * math.comb(k + j, j) for k in range(ORDER)]
        for j in range(ORDER)
    ],
    dtype=float,
)


def gauss(left: Array, right: Array) -> tuple[Array, Array]:
    """Nodes and log weights, with one row for each panel from `left` to `right`."""
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + _NODES), np.log(half * _WEIGHTS)


def ranks(sizes: Index) -> tuple[Index, Index]:
    """For groups of the given sizes laid end to end, each item's group and its place in it."""
    group = np.repeat(np.arange(sizes.size), sizes)
    return group, np.arange(group.size) - (np.cumsum(sizes) - sizes)[group]


def subdivide(edges: Array, pieces: Index) -> Array:
    """Cut each panel into its number of equal pieces."""
    panel, place = ranks(pieces)
    return np.append(edges[panel] + np.diff(edges)[panel] * place / pieces[panel], edges[-1])


def adapt(edges: Array, is_rough: Callable[[Array, Array], Mask], what: str) -> Array:
    """Halve every rough panel until none is left, or it is too narrow to halve."""
    left, right = edges[:-1], edges[1:]
    while left.size:
        if edges.size > MOST_PANELS:
            raise AccuracyError(
                f"{what} is too rough to integrate with {MOST_PANELS} panels. Use a prior with a "
                "smoother density. If it was fitted, bring its ceiling closer to the answers."
            )
        rough = is_rough(left, right) & (right - left > NARROWEST)
        left, right = left[rough], right[rough]
        middle = (left + right) / 2
        edges = np.union1d(edges, middle)
        left, right = np.append(left, middle), np.append(middle, right)
    return edges


def interpolate(
    function: Callable[[Array], Array], edges: Array, tolerance: float, what: str
) -> tuple[PPoly, Array]:
    """Fit piecewise polynomials to the columns of `function`, and estimate each one's error.

    The error is the size of the last Legendre coefficients: absolute for values below one, and
    relative above.
    """
    fits: dict[float, tuple[Array, Array]] = {}

    def is_rough(left: Array, right: Array) -> Mask:
        values = function(gauss(left, right)[0].ravel()).reshape(left.size, ORDER, -1)
        series = _series(values)
        error = np.abs(series[:, -2:]).max(axis=1) / np.abs(values).max(axis=1).clip(1)
        fits.update(zip(left.tolist(), zip(series, error, strict=True), strict=True))
        return ~(error.max(axis=1) <= tolerance)

    edges = adapt(edges, is_rough, what)
    series, errors = map(np.array, zip(*(fits[left] for left in edges[:-1]), strict=True))
    return _polynomials(edges, series), errors.max(axis=0)


def through(edges: Array, values: Array) -> PPoly:
    """The piecewise polynomial through `values` at the Gauss nodes, a row for each panel."""
    # A sliver's coefficients would overflow, so its left neighbour covers it.
    wide = np.diff(edges) > 1e-14
    fit = _polynomials(edges, _series(values[..., None]), wide)
    return PPoly.construct_fast(np.ascontiguousarray(fit.c[..., 0]), fit.x)


def evaluate(polynomials: PPoly, x: Array) -> Array:
    """The columns of `polynomials` at each x, along a last axis.

    For many points, a matrix product in each panel is several times quicker than SciPy's loop.
    """
    edges = polynomials.x
    if x.size < 200 * edges.size:
        return polynomials(x)
    panel = np.searchsorted(edges[1:-1], x.ravel(), side="right")
    order = np.argsort(panel.astype(np.int16), kind="stable")
    ends = np.cumsum(np.bincount(panel))
    values = np.empty((x.size, polynomials.c.shape[-1]))
    for place, points in enumerate(np.split(order, ends[:-1])):
        for start in range(0, points.size, POINTS_IN_CACHE):
            some = points[start : start + POINTS_IN_CACHE]
            powers = polyvander(x.take(some) - edges[place], ORDER - 1)
            values[some] = powers @ polynomials.c[::-1, place]
    return values.reshape(*x.shape, -1)


def running_integral(values: Array) -> Array:
    """For values at the Gauss nodes of a panel of width 1, the integral up to each node."""
    return values @ _TO_INTEGRALS.T


def _series(values: Array) -> Array:
    level = values[:, ORDER // 2]
    series = _TO_LEGENDRE @ (values - level[:, None])
    series[:, 0] += level
    return series


def _polynomials(edges: Array, series: Array, keep: Mask | slice = slice(None)) -> PPoly:
    widths = np.diff(edges)[keep]
    powers = _TO_POWERS @ series[keep] / (widths[:, None] ** np.arange(ORDER))[:, :, None]
    return PPoly(powers.transpose(1, 0, 2)[::-1], np.append(edges[:-1][keep], edges[-1]))
