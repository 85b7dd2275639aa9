"""The law of one agent's signal, with the posterior at each signal, ready for quadrature."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import EPS, Array, evaluate, gauss, interpolate
from pglib.channels.law import SignalLaw
from pglib.priors.shapes import Shape

# A rent above exp(230) vetoes the project at any n. Capping it keeps its square finite.
LARGEST_LOG_RENT = 230.0


@dataclass(frozen=True)
class Beliefs:
    """Signals with their posterior value and virtual value, for types on [0, 1]."""

    signal: Array
    value: Array
    virtual: Array


@dataclass(frozen=True)
class Nodes(Beliefs):
    """A quadrature of the signal law: each panel's nodes in turn, and then the atoms.

    `log_weight` integrates against dy, and `log_mass` against m(y) dy.
    """

    log_weight: Array
    log_mass: Array


class Observation(Protocol):
    """What a planner sees of one agent."""

    edges: Array
    likely_from: float  # under any report, a lower signal has a chance below exp(−70)
    open_ended: bool
    error: float  # of a posterior value

    def __hash__(self) -> int: ...

    def beliefs(self, signal: Array) -> Beliefs: ...

    def nodes(self, edges: Array) -> Nodes: ...


class PosteriorTable:
    """A channel's signal. The posterior is tabulated once, as piecewise polynomials."""

    def __init__(self, shape: Shape, channel: SignalLaw) -> None:
        def columns(signal: Array) -> Array:
            log_density, value, log_rent = channel.posterior(shape, signal)
            return np.column_stack([log_density, value, np.logaddexp(0, log_rent)])

        self.space = space = channel.signal_space()
        self._atoms = columns(space.atoms)
        self.edges, self.open_ended, self.error = space.edges, space.open_ended, 4 * EPS
        if self.edges.size > 1:
            tolerance = 5e-14 + 8 * EPS / space.scale
            self._table, errors = interpolate(columns, space.edges, tolerance, "The posterior")
            self.edges, self.error = self._table.x, float(errors[1:].max())
        self.likely_from = float(self.edges[self.edges < -space.reach].max(initial=self.edges[0]))

        # n multiplies any error in a mean, so the table is shifted to have the known means
        # E[x̂] = E[X] and E[Ĵ] = 0 (Lemma B.11). The shift must be a matter of rounding.
        _, log_weight, (log_density, value, log_rent) = self._raw_nodes(self.edges)
        mass = np.exp(log_weight + log_density)
        rent_mass = np.exp(log_weight + log_density + log_rent) - mass
        self._value_shift = shape.mean - mass @ value / mass.sum()
        self._virtual_shift = (rent_mass.sum() - mass @ value) / mass.sum()
        miss = np.abs([mass.sum() - 1, self._value_shift, self._virtual_shift]).max()
        if not miss < 1e-9:
            raise AccuracyError(
                f"The posterior misses its known total mass or mean by {miss:.1e}. "
                "Check that the prior's pdf and cdf agree, or use a smoother prior."
            )

    def _columns(self, signal: Array) -> Array:
        if self.edges.size == 1:
            return np.moveaxis(self._atoms[np.searchsorted(self.space.atoms, signal)], -1, 0)
        signal = signal.clip(self.edges[0], self.edges[-1])
        columns = np.moveaxis(evaluate(self._table, signal), -1, 0)
        for atom, exact in zip(self.space.atoms, self._atoms, strict=True):
            on_atom = signal == atom
            for column, entry in enumerate(exact):
                np.putmask(columns[column, ...], on_atom, entry)
        return columns

    def _raw_nodes(self, edges: Array) -> tuple[Array, Array, Array]:
        signal, log_weight = gauss(edges[:-1], edges[1:])
        signal = np.append(signal, self.space.atoms)
        log_weight = np.append(log_weight, np.log(self.space.atom_weights))
        return signal, log_weight, self._columns(signal)

    def _values(self, columns: Array) -> tuple[Array, Array]:
        rent = np.expm1(np.minimum(columns[2], LARGEST_LOG_RENT))
        return columns[1] + self._value_shift, columns[1] - rent + self._virtual_shift

    def beliefs(self, signal: Array) -> Beliefs:
        """The tabulated posterior at any signals."""
        return Beliefs(signal, *self._values(self._columns(signal)))

    def nodes(self, edges: Array) -> Nodes:
        """The quadrature on panels that refine `self.edges`."""
        return _shared_nodes(self, edges.tobytes()) if edges.size < 200 else self._nodes(edges)

    def _nodes(self, edges: Array) -> Nodes:
        signal, log_weight, columns = self._raw_nodes(edges)
        return Nodes(signal, *self._values(columns), log_weight, log_weight + columns[0])


@lru_cache(maxsize=128)
def _shared_nodes(table: PosteriorTable, edges: bytes) -> Nodes:
    """Rules with nearby multipliers mostly ask for the same panels."""
    return table._nodes(np.frombuffer(edges))


class Types:
    """The type itself, as the first-best planner sees it. That planner pays no rent."""

    likely_from = 0.0
    open_ended = False
    error = EPS

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.edges = shape.edges

    def beliefs(self, signal: Array) -> Beliefs:
        """A type is its own posterior value."""
        return Beliefs(signal, signal, signal)

    def nodes(self, edges: Array) -> Nodes:
        """The quadrature on panels that refine `self.edges`."""
        u, log_weight, log_mass = map(np.ravel, self.shape.quadrature(edges[:-1], edges[1:]))
        return Nodes(u, u, u, log_weight, log_mass)


@lru_cache(maxsize=256)
def tabulate(shape: Shape, channel: SignalLaw) -> PosteriorTable:
    """One table serves every n, multiplier and position of the support."""
    return PosteriorTable(shape, channel)
