"""A prior with its support moved to [0, 1], so that no result depends on the unit of money."""

import math
import uuid
import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import betainc, betaincc, logsumexp

from pglib.base.quadrature import EPS, Array, Mask, adapt, gauss

# Within this distance of an infinite density, nodes are too coarse to get a panel's mass right.
NEAR_POLE = 2.0**-12
# A survival probability below this is about to underflow, and is integrated on the log scale.
FAINT = 1e-250
# A stretch between two groups of values is a gap if its density is below this.
EMPTY = 1e-12


@dataclass(frozen=True)
class Shape:
    """A distribution on [0, 1]: the scipy `family` at its `parameters`, stretched to fit."""

    family: Any = field(compare=False)
    parameters: tuple[float, ...]
    start: float = field(compare=False)
    span: float = field(compare=False)
    key: Hashable

    @classmethod
    def of(cls, frozen: Any, key: Hashable = None) -> "Shape":
        """Strip the location and scale from a frozen scipy distribution. A copy gives its `key`."""
        family = frozen.dist
        names = family.shapes.replace(",", " ").split() if family.shapes else []
        given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        parameters = tuple(float(given[name]) for name in names)
        start, end = map(float, family.support(*parameters))
        # A histogram or a user's subclass holds state that its name does not reveal.
        stock = type(family) is type(getattr(stats, str(family.name), None))
        key = family.name if stock else key or uuid.uuid4()
        return _shared(cls(family, parameters, start, end - start, key))

    def _call(self, method: str, u: Array) -> Array:
        with np.errstate(divide="ignore"):
            return getattr(self.family, method)(self.start + self.span * u, *self.parameters)

    def log_density(self, u: Array) -> Array:
        """log f(u)."""
        return self._call("logpdf", u) + math.log(self.span)

    def survival(self, u: Array) -> Array:
        """1 − F(u)."""
        if self.key == "beta" and max(self.parameters) <= 10:
            return _beta_survival(u, *self.parameters)
        survival = self._call("sf", u).clip(0, 1)
        if self._survival_cancels:
            small = (survival < 0.01) & (u < 1)
            survival[small] = np.exp(self._log_mass_above(u[small]))
        return survival

    def log_survival(self, u: Array) -> Array:
        """log(1 − F(u)), which stays finite in a tail so thin that 1 − F(u) underflows."""
        survival = self.survival(u)
        with np.errstate(divide="ignore"):
            result = np.log(survival)
        if (faint := (survival < FAINT) & (u < 1)).any():
            result[faint] = self._log_mass_above(u[faint])
        return result

    def _log_mass_above(self, u: Array) -> Array:
        panel = np.searchsorted(self.edges, u, side="right")
        own = logsumexp(self.quadrature(u, self.edges[panel])[2], axis=1)
        return np.logaddexp(own, self._log_mass_above_edges[panel])

    @cached_property
    def _log_mass_above_edges(self) -> Array:
        whole = logsumexp(self.quadrature(self.edges[:-1], self.edges[1:])[2], axis=1)
        return np.append(np.logaddexp.accumulate(whole[::-1])[::-1], -np.inf)

    @cached_property
    def _survival_cancels(self) -> bool:
        """Many families compute 1 − cdf, which has no digits left where the density vanishes."""
        u = np.array([1 - 2.0**-30])
        integrated = np.exp(self._log_mass_above(u))
        return not np.allclose(self._call("sf", u), integrated, rtol=1e-4, atol=1e-300)

    def sample(self, size: tuple[int, int], generator: np.random.Generator) -> Array:
        """Independent draws."""
        draws = self.family.rvs(*self.parameters, size=size, random_state=generator)
        return (draws - self.start) / self.span

    @cached_property
    def _poles(self) -> Mask:
        """Where the density is infinite. Some families give zero there, so look just inside."""
        inward = np.array([0, 2.0**-46, 2.0**-43])
        end, near, far = self.log_density(np.column_stack([inward, 1 - inward]))
        return np.isposinf(end) | (near > far + 1e-3)

    @cached_property
    def _bins(self) -> Array:
        """A histogram's inner edges, which scipy keeps private. Other shapes are cut in half."""
        edges = np.asarray(vars(self.family).get("_hbins", []), dtype=float)[1:-1]
        return (edges - self.start) / self.span if edges.size else np.array([0.5])

    @cached_property
    def fingerprint(self) -> str:
        """A short code that tells apart shapes with one name, and is the same in every run."""
        u = np.union1d(np.linspace(0, 1, 998), self._bins)
        return f"{zlib.crc32((self._call('cdf', u) * 1e10).round().astype('<i8').tobytes()):08x}"

    def quadrature(self, left: Array, right: Array) -> tuple[Array, Array, Array]:
        """Nodes, log weights and the log probability that each node stands for."""
        u, log_weight = gauss(left, right)
        u = u.clip(max(abs(self.start) / self.span * 2 * EPS, 1e-300), 1 - 2 * EPS)
        log_mass = log_weight + self.log_density(u)
        for near, method in (
            (self._poles[0] & (right <= NEAR_POLE), "cdf"),
            (self._poles[1] & (left >= 1 - NEAR_POLE), "sf"),
        ):
            if near.any():
                mass = np.abs(self._call(method, right[near]) - self._call(method, left[near]))
                correction = np.log(mass.clip(1e-300)) - logsumexp(log_mass[near], axis=1)
                log_mass[near] += correction[:, None]
        return u, log_weight, log_mass

    @cached_property
    def edges(self) -> Array:
        """Panels on which the density is smooth: they crowd at its poles, kinks and jumps."""

        def log_mass(left: Array, right: Array) -> Array:
            return logsumexp(self.quadrature(left, right)[2], axis=1).clip(-1e300)

        def is_rough(left: Array, right: Array) -> Mask:
            # An uneven cut, so that a symmetric feature cannot give both rules the same error.
            cut = left + 0.4 * (right - left)
            whole = log_mass(left, right)
            parts = np.logaddexp(log_mass(left, cut), log_mass(cut, right))
            # A family that does not start at zero rounds its argument near that end too.
            reach = right + abs(self.start) / self.span
            rounding = EPS * (32 * reach / (right - left) + 8 * np.abs(whole))
            missed = np.abs(np.exp(whole) - (self._call("sf", left) - self._call("sf", right)))
            return (np.abs(whole - parts) > 1e-14 + rounding) | (missed > 1e-12)

        graded = 4.0 ** -np.arange(1, 23)
        ends = [np.array([0.0, 1.0]), self._bins]
        if self._poles[0]:
            ends.append(graded)
        if self._poles[1]:
            ends.append(1 - graded)
        return adapt(np.unique(np.concatenate(ends)), is_rough, "The prior's density")

    @cached_property
    def gaps(self) -> list[tuple[float, float]]:
        """The ends of each stretch that holds no values, but has some on both sides."""
        left, right = self.edges[:-1], self.edges[1:]
        mass = np.exp(self.quadrature(left, right)[2]).sum(axis=1)
        occupied = np.flatnonzero(mass > EMPTY * (right - left))
        return [
            (float(right[below]), float(left[above]))
            for below, above in pairwise(occupied)
            if above > below + 1
        ]

    @cached_property
    def mean(self) -> float:
        """scipy's mean where it is exact; some families only integrate it roughly."""
        u, _, log_mass = self.quadrature(self.edges[:-1], self.edges[1:])
        ours = float(np.average(u, weights=np.exp(log_mass)))
        if not isinstance(self.key, str):
            return ours
        theirs = (float(self.family.mean(*self.parameters)) - self.start) / self.span
        return theirs if abs(ours - theirs) < 1e-14 else ours


def _beta_survival(u: Array, a: float, b: float) -> Array:
    """scipy's complement is eight times slower than its cdf, so use the cdf wherever it will do."""
    u = u.clip(0, 1)
    upper = u >= 0.125  # here 1 − u is exact, or nearly
    part = betainc(np.where(upper, b, a), np.where(upper, a, b), np.where(upper, 1 - u, u))
    survival = np.where(upper, part, 1 - part)
    cancelled = ~upper & (part > 0.9)
    survival[cancelled] = betaincc(a, b, u[cancelled])
    return survival


@lru_cache(maxsize=256)
def _shared(shape: Shape) -> Shape:
    """The first of several equal shapes, so that their panels and mean are found once."""
    return shape
