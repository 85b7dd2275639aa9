"""The one-signal posterior under every θ, on one set of panels, and its sums over agents."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pglib.base.quadrature import EPS, ORDER, Array, Mask, evaluate, gauss, interpolate, subdivide
from pglib.channels.law import SignalLaw, SignalSpace
from pglib.engine.posteriors import LARGEST_LOG_RENT
from pglib.priors.prior import Prior

NUMBERS_AT_ONCE = 2**21
SIGNALS_IN_CACHE = 2**16
STEPS_IN_A_PANEL = 8
TOLERANCE = 1e-12


class StateNodes(NamedTuple):
    """A quadrature over the signals on the unit scale: each panel's nodes, and then the atoms."""

    edges: Array
    signal: Array
    log_weight: Array
    figures: Array  # the table's, at each node

    def mass(self, state: int) -> Array:
        """The chance of each node in a state."""
        mass = np.exp(self.log_weight + self.figures[:, 0, state])
        return mass / mass.sum()


class StateTable:
    """log m_θ(y), x̂^θ(y) and Ĵ^θ(y), as piecewise polynomials of the signal y.

    The last two axes of a result run over these three figures and over θ. The two values are
    measured from `low`, in units of `width`. The density is that of a signal on the unit
    scale. Atoms, and signals too unlikely to tabulate, get Bayes' rule directly.

    Attributes
    ----------
    grid
        Rising signals that resolve the table, from one end to the other.
    continuous
        Whether there are signals between those of the grid.
    error
        The estimated error of an entry: absolute below one, and relative above.
    """

    def __init__(self, priors: tuple[Prior, ...], channel: SignalLaw) -> None:
        self._priors, self._channel = priors, channel
        self.low = low = min(prior.low for prior in priors)
        self.width = width = max(prior.high for prior in priors) - low
        self.shape = 3, len(priors)
        self._origin, self._step = channel.signal_frame(low, width)

        self.unit_channel = channel.on_unit_support(low, width)
        self.space = space = self.unit_channel.signal_space()
        self._atoms, self._at_atoms = space.atoms, self._direct(space.atoms)
        self._limits = np.union1d(space.edges, space.atoms)[[0, -1]]
        self._edges, grid, self.error = space.edges, space.atoms, 0.0
        self.continuous = space.edges.size > 1
        if self.continuous:
            tolerance = TOLERANCE + 8 * EPS / space.scale
            self._polynomials, errors = interpolate(
                self._direct, self._first_edges(space), tolerance, "The posterior"
            )
            self._edges, self.error = self._polynomials.x, float(errors.max())
            grid = subdivide(self._edges, np.full(self._edges.size - 1, STEPS_IN_A_PANEL))
        self.grid: Array = self._origin + self._step * grid

    def _first_edges(self, space: SignalSpace) -> Array:
        if space.open_ended:
            return space.edges[np.abs(space.edges - space.edges.clip(0, 1)) <= 1.1 * space.reach]
        if space.atoms.size:
            # Where signals pool beyond a support, the posterior has a kink at each of its ends.
            ends = np.array([(prior.low, prior.high) for prior in self._priors])
            return np.union1d(space.edges, ((ends - self._origin) / self._step).round(13))
        return space.edges

    def _direct(self, unit: Array) -> Array:
        """A row of figures for each signal, by quadrature."""
        rows = np.empty((unit.size, *self.shape))
        for state, prior in enumerate(self._priors if unit.size else ()):
            origin, step = self._channel.signal_frame(prior.low, prior.width)
            signal = (self._origin - origin) / step + unit * (self._step / step)
            channel = self._channel.on_unit_support(prior.low, prior.width)
            log_density, value, log_rent = channel.posterior(prior.shape, signal)
            values = np.column_stack([value, value - np.exp(log_rent.clip(max=LARGEST_LOG_RENT))])
            rows[:, 0, state] = log_density - np.log(step / self._step)
            rows[:, 1:, state] = (prior.low - self.low + prior.width * values) / self.width
        return rows.reshape(unit.size, 3 * len(self._priors))

    def unit(self, signal: Array) -> Array:
        """A user's signals as `unit_channel` would have sent them."""
        with np.errstate(over="ignore"):
            return ((signal - self._origin) / self._step).clip(*self._limits)

    def _beyond(self, unit: Array) -> Mask:
        return (unit < self._edges[0]) | (unit > self._edges[-1])

    def at(self, signal: Array) -> Array:
        """The figures of each signal."""
        unit = self.unit(signal)
        if not self.continuous:
            rows = self._at_atoms[np.searchsorted(self._atoms, unit)]
            return rows.reshape(*signal.shape, *self.shape)
        rows, beyond = np.empty((*unit.shape, 3 * self.shape[1])), self._beyond(unit)
        inside = ~beyond & ~np.isin(unit, self._atoms)
        rows[beyond] = self._direct(unit[beyond])
        rows[inside] = evaluate(self._polynomials, unit[inside])
        for atom, exact in zip(self._atoms, self._at_atoms, strict=True):
            rows[unit == atom] = exact
        return rows.reshape(*signal.shape, *self.shape)

    def nodes(self, pieces: int = 1) -> StateNodes:
        """The quadrature that cuts each panel into so many pieces."""
        edges = subdivide(self._edges, np.full(self._edges.size - 1, pieces))
        signal, log_weight = map(np.ravel, gauss(edges[:-1], edges[1:]))
        rows = [self._polynomials(signal)] if self.continuous else []
        return StateNodes(
            edges,
            np.append(signal, self._atoms),
            np.append(log_weight, np.log(self.space.atom_weights)),
            np.vstack([*rows, self._at_atoms]).reshape(-1, *self.shape),
        )

    def totals(self, profiles: Array) -> Array:
        """The figures summed over the agents, for signals with one row for each profile."""
        rounds, n = profiles.shape
        if n * self.shape[1] < self._edges.size:
            return self.at(profiles).sum(axis=1)
        blocks = 1 + rounds * max(n, self._edges.size) // SIGNALS_IN_CACHE
        parts = np.array_split(profiles, min(blocks, max(rounds, 1)))
        totals = np.concatenate([self._block_totals(self.unit(part)) for part in parts])
        return totals.reshape(rounds, *self.shape)

    def _block_totals(self, unit: Array) -> Array:
        """A flat row of totals for each profile of signals on the unit scale."""
        totals = np.zeros((len(unit), 3 * self.shape[1]))
        for atom, exact in zip(self._atoms, self._at_atoms, strict=True):
            totals += np.count_nonzero(unit == atom, axis=1)[:, None] * exact
        if not self.continuous:
            return totals
        unit = np.sort(unit, axis=1)
        beyond = self._beyond(unit)
        if beyond.any():
            np.add.at(totals, np.nonzero(beyond)[0], self._direct(unit[beyond]))
        tabulated = ~beyond & ~np.isin(unit, self._atoms)
        # A sum of polynomials needs only the sums of the signals' powers in each panel. Those do
        # not depend on θ, so one matrix product then serves every θ.
        return totals + np.tensordot(self._power_sums(unit, tabulated), self._polynomials.c, axes=2)

    def _power_sums(self, unit: Array, counted: Mask) -> Array:
        """Σ (y − left edge)ᵏ over the `counted` signals, by profile, falling degree k and panel.

        Each row of `unit` is sorted, so the signals in one panel lie next to each other, in a run.
        """
        rounds, panels = len(unit), self._edges.size - 1
        signal = unit[counted]
        panel = np.searchsorted(self._edges[1:-1], signal, side="right")
        row = np.repeat(np.arange(rounds), counted.sum(axis=1))
        starts = np.flatnonzero(np.diff(row * panels + panel, prepend=-1))

        offset = signal - self._edges[panel]
        power = np.ones_like(offset)
        by_run = np.empty((ORDER, starts.size))
        for degree in reversed(range(ORDER)):
            np.add.reduceat(power, starts, out=by_run[degree])
            power *= offset
        sums = np.zeros((rounds, ORDER, panels))
        sums[row[starts], :, panel[starts]] = by_run.T
        return sums


@lru_cache(maxsize=32)
def tabulate(priors: tuple[Prior, ...], channel: SignalLaw) -> StateTable:
    """One table serves every n, multiplier and set of weights."""
    return StateTable(priors, channel)
