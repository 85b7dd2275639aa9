"""The law of one agent's score, and a quadrature that follows it under an exponential tilt."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import NARROWEST, ORDER, Array, Mask, ranks, subdivide
from pglib.engine.posteriors import Beliefs, Nodes, Observation

# A sum of n scores within n × TIE of zero is a tie. It is twice the tolerance of the posterior's
# table, so that the table's error cannot decide a tie.
TIE = 1e-13
LOG_NEGLIGIBLE = -60.0  # a share of the mass that is lost in rounding even at n = 10⁹
PANEL_CAPACITY = 16.0  # the change of phase plus log size that one panel integrates exactly
POLE_ORDER = 3.0  # tilting to the saddle of M(c)ⁿ / c³ keeps the contour clear of the pole at 0

Envelope = Callable[[Nodes], Array]


class Pool(NamedTuple):
    """An interval of signals on which ironing has made the score constant."""

    start: float
    end: float
    level: float


@dataclass(frozen=True)
class Mesh:
    """Quadrature nodes, with the score at each and whether it belongs to an atom of the score."""

    edges: Array
    nodes: Nodes
    score: Array
    atomic: Mask
    _cumulants: dict[float, float] = field(default_factory=dict, init=False, repr=False)

    def by_panel(self, values: Array) -> Array:
        """One row for each panel, without the signal's own atoms."""
        return values[: (self.edges.size - 1) * ORDER].reshape(-1, ORDER)

    def tilted(self, tilt: float) -> Array:
        """The probability of each node, reweighted by exp(tilt × score)."""
        exponent = self.nodes.log_mass + tilt * self.score
        mass = np.exp(exponent - exponent.max())
        return mass / mass.sum()

    def cumulant(self, tilt: float) -> float:
        """log M(tilt), with relative accuracy near zero, because n will multiply it."""
        if tilt not in self._cumulants:
            self._cumulants[tilt] = self._cumulant(tilt)
        return self._cumulants[tilt]

    def _cumulant(self, tilt: float) -> float:
        log_mass, step = self.nodes.log_mass, tilt * self.score
        peak = (log_mass + step).max()
        rough = float(peak + np.log(np.exp(log_mass + step - peak).sum()))
        if abs(rough) > 0.1:
            return rough
        mass = np.exp(log_mass)
        change = np.where(
            step < 1, mass * np.expm1(step.clip(max=1)), np.exp(log_mass + step) - mass
        )
        return math.log1p(change.sum() / mass.sum())


@lru_cache(maxsize=64)
def _ends(observation: Observation, first: float, last: float) -> Beliefs:
    return observation.beliefs(np.array([first, last]))


@dataclass(frozen=True)
class ScoreLaw:
    """The distribution of `score`, any function of the beliefs, on the panels `edges`.

    The score has an atom at each atom of the signal, and on each panel where it is constant.
    With a `dither` τ, the sum of the scores gets one normal term with that standard deviation.
    """

    observation: Observation
    score: Callable[[Beliefs], Array]
    edges: Array
    pools: tuple[Pool, ...] = ()
    dither: float = 0.0

    def at(self, signal: Array) -> Array:
        """The score of each signal."""
        return self.score(self.observation.beliefs(signal))

    @cached_property
    def base(self) -> Mesh:
        """The quadrature on the law's own panels."""
        nodes = self.observation.nodes(self.edges)
        mesh = Mesh(self.edges, nodes, self.score(nodes), np.ones(nodes.signal.size, bool))
        flat = np.ptp(mesh.by_panel(mesh.score), axis=1) == 0
        # Far in a tail, a rising score is constant only through rounding.
        flat &= mesh.by_panel(mesh.tilted(0)).sum(axis=1) > 1e-12
        for pool in self.pools:
            flat |= (pool.start <= self.edges[:-1]) & (self.edges[1:] <= pool.end)
        mesh.atomic[: flat.size * ORDER] = np.repeat(flat, ORDER)
        return mesh

    def mesh(self, edges: Array) -> Mesh:
        """The quadrature on finer panels."""
        nodes = self.observation.nodes(edges)
        parent = np.searchsorted(self.edges, edges[:-1], side="right") - 1
        atomic = np.ones(nodes.signal.size, bool)
        atomic[: parent.size * ORDER] = np.repeat(self.base.atomic[parent * ORDER], ORDER)
        return Mesh(edges, nodes, self.score(nodes), atomic)

    @cached_property
    def curve(self) -> tuple[Array, Array]:
        """Signals in increasing order from edge to edge, and the score at each."""
        signal = np.append(self.base.nodes.signal, self.edges[[0, -1]])
        score = np.append(
            self.base.score, self.score(_ends(self.observation, *self.edges[[0, -1]]))
        )
        order = np.argsort(signal, kind="stable")
        return signal[order], score[order]

    @property
    def never_positive(self) -> bool:
        """Whether no tabulated signal has a score above zero, beyond rounding."""
        return bool(self.curve[1].max() <= TIE)

    @cached_property
    def mean(self) -> float:
        """The expected score."""
        return float(self.base.tilted(0) @ self.base.score)

    @property
    def std(self) -> float:
        """The standard deviation of the score; infinite where capped rents dominate it."""
        variance = self.base.tilted(0) @ (self.base.score - self.mean) ** 2
        return math.sqrt(variance) if variance < 1e60 else math.inf

    def negated(self, start: float = -math.inf) -> "ScoreLaw":
        """The law of minus the score, leaving out the signals below `start`."""
        edges = self.edges[self.edges >= start]
        pools = tuple(pool._replace(level=-pool.level) for pool in self.pools)
        return replace(self, score=lambda beliefs: -self.score(beliefs), edges=edges, pools=pools)

    def cut(self, mesh: Mesh, signals: Array) -> Mesh:
        """Put a panel edge at each of the signals that lies inside the mesh."""
        inside = signals[(mesh.edges[0] < signals) & (signals < mesh.edges[-1])]
        return self.mesh(np.union1d(mesh.edges, inside)) if inside.size else mesh

    def crossings(self, levels: Array) -> Array:
        """The signals at which the score passes through any of the levels."""
        signal, score = self.curve
        levels = np.unique(levels)
        passed = np.searchsorted(levels, score)
        step, place = ranks(np.abs(np.diff(passed)))
        if not step.size or self.edges.size == 1:
            return np.empty(0)
        level = levels[np.minimum(passed[step], passed[step + 1]) + place]
        bracket = (signal[step], signal[step + 1])
        roots = find_root(lambda y, level: self.at(y) - level, bracket, args=(level,)).x
        return roots[np.isfinite(roots)]

    def refine(
        self,
        mesh: Mesh,
        tilt: float,
        frequency: Callable[[Mesh], Array | float] = lambda _: 0.0,
        envelope: Envelope | None = None,
    ) -> Mesh:
        """Split panels until each integrates exp((tilt + i frequency) × score) to rounding.

        `frequency` may differ by panel, and only panels with some tilted mass count.
        `envelope` gives the log masses of another measure that must be integrated too.
        """
        while True:
            floor = mesh.cumulant(tilt) + LOG_NEGLIGIBLE
            phase = frequency(mesh) * np.ptp(mesh.by_panel(mesh.score), axis=1)
            load = np.zeros_like(phase)
            for log_mass in [mesh.nodes.log_mass, *([envelope(mesh.nodes)] if envelope else [])]:
                height = mesh.by_panel(log_mass + tilt * mesh.score - floor).clip(0)
                # A narrow peak can hide between the last node of one panel and the next's first.
                top = height.max(axis=1)
                top[1:] = np.maximum(top[1:], height[:-1, -1] - PANEL_CAPACITY)
                top[:-1] = np.maximum(top[:-1], height[1:, 0] - PANEL_CAPACITY)
                load = np.maximum(load, top - height.min(axis=1) + np.where(top > 0, phase, 0))
            pieces = np.ceil(load / PANEL_CAPACITY).clip(1, 16).astype(np.intp)
            pieces[np.diff(mesh.edges) < 16 * NARROWEST * np.abs(mesh.edges[1:]).clip(1)] = 1
            if pieces.max(initial=1) == 1:
                return mesh
            if pieces.sum() > 40_000:
                raise AccuracyError("The score spreads too widely for its quadrature.")
            mesh = self.mesh(subdivide(mesh.edges, pieces))

    def saddle(self, n: float, tolerance: float = 1e-3) -> tuple[float, Mesh]:
        """The positive tilt under which n scores sum to about zero, and a mesh that suits it.

        An inversion is exact at any tilt, so it needs the logarithm only to a loose `tolerance`.
        """
        mesh = self.base
        if mesh.score.max() <= 0:
            mesh = self.cut(mesh, self.crossings(np.zeros(1)))

        def excess(log_tilt: float) -> float:
            tilt = math.exp(log_tilt)
            return float(mesh.tilted(tilt) @ mesh.score) - POLE_ORDER / (n * tilt)

        guess, reach = -math.log(n) / 2, 2.0
        while True:
            low, high = guess - reach, guess + reach
            while excess(low) > 0:
                low, high = 3 * low - 2 * high, low
            while excess(high) < 0:
                low, high = high, 3 * high - 2 * low
            guess, reach = brentq(excess, low, high, xtol=tolerance), 0.01
            coarse, mesh = mesh, self.refine(mesh, math.exp(guess))
            if mesh is coarse:
                return math.exp(guess), mesh

    def escapes(self, mesh: Mesh, tilt: float) -> bool:
        """Whether the tilt pushes mass against an end of the table that is not a true end."""
        if not self.observation.open_ended:
            return False
        return bool(mesh.by_panel(mesh.tilted(tilt))[[0, -1], [0, -1]].max() > 1e-20)

    def rate(self) -> float:
        """The Cramér rate at zero: minus the least value of log M."""
        law = self.negated() if self.mean > 0 else self
        if law.never_positive:
            at_zero = law.base.atomic & (law.base.score >= -TIE)
            return float(-np.logaddexp.reduce(law.base.nodes.log_mass[at_zero]))
        if self.observation.open_ended:
            score, log_mass = law.base.score[[0, ORDER]], law.base.nodes.log_mass[[0, ORDER]]
            if score[0] > 1.001 * log_mass[0] / log_mass[1] * score[1] > 0:
                return 0.0  # the tail is heavier than exponential, so M is infinite on this side
        tilt, mesh = law.saddle(1e24, 1e-10)
        return math.inf if law.escapes(mesh, tilt) else max(-mesh.cumulant(tilt), 0.0)
