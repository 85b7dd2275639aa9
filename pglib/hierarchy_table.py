"""The one-signal posterior under every θ, on one set of panels, and its sums over agents."""

from functools import lru_cache

import numpy as np

from pglib.channels import Channel
from pglib.posterior import posterior
from pglib.priors import Prior
from pglib.quadrature import EPS, ORDER, Array, Mask, interpolate, subdivide
from pglib.signals import LARGEST_LOG_RENT, LOG_UNLIKELY

NUMBERS_AT_ONCE = 2**21
STEPS_IN_A_PANEL = 8


class Table:
    """log m_θ(y), x̂^θ(y) and Ĵ^θ(y), as piecewise polynomials of the signal y.

    The last two axes of a result run over these three figures and over θ. The two values are
    measured from `low`, in units of `width`. The log density is right up to a term that is the
    same for every θ. Atoms, and signals too unlikely to tabulate, get Bayes' rule directly.

    Attributes
    ----------
    grid
        Rising signals that resolve the table, from one end to the other.
    error
        The estimated error of an entry: absolute below one, and relative above.
    """

    def __init__(self, priors: tuple[Prior, ...], channel: Channel) -> None:
        self._priors, self._channel = priors, channel
        self.low = low = min(prior.low for prior in priors)
        self.width = width = max(prior.high for prior in priors) - low
        self.shape = 3, len(priors)

        unit_channel = channel._in_units_of(width)
        space = unit_channel._signal_space()
        edges, self._reach = space.edges, space.edges[[0, -1]]
        if space.open_ended:
            log_density = self._direct(edges)[:, : len(priors)].max(axis=1)
            first, last = np.flatnonzero(log_density > LOG_UNLIKELY)[[0, -1]]
            edges = edges[max(first - 1, 0) : last + 2]
        if space.atoms.size:
            # Where signals pool beyond a support, the posterior has a kink at each of its ends.
            ends = np.array([(prior.low, prior.high) for prior in priors])
            edges = np.union1d(edges, ((ends - low) / width).round(13))
        tolerance = 1e-12 + 8 * EPS / unit_channel.scale
        self._polynomials, errors = interpolate(self._direct, edges, tolerance, "The posterior")
        self._atoms, self._at_atoms = space.atoms, self._direct(space.atoms)
        self._edges = edges = self._polynomials.x
        self.grid: Array = low + width * subdivide(edges, np.full(edges.size - 1, STEPS_IN_A_PANEL))
        self.error = float(errors.max())

    def _direct(self, unit: Array) -> Array:
        """A row of figures for each signal, by quadrature."""
        rows = np.empty((unit.size, *self.shape))
        for state, prior in enumerate(self._priors if unit.size else ()):
            start, share = (prior.low - self.low) / self.width, prior.width / self.width
            log_density, value, log_rent = posterior(
                prior._shape, self._channel._in_units_of(prior.width), (unit - start) / share
            )
            rent = np.exp(np.minimum(log_rent, LARGEST_LOG_RENT))
            rows[:, 0, state] = log_density - np.log(share)
            rows[:, 1:, state] = start + share * np.column_stack([value, value - rent])
        return rows.reshape(unit.size, 3 * len(self._priors))

    def _unit(self, signal: Array) -> Array:
        with np.errstate(over="ignore"):
            return ((signal - self.low) / self.width).clip(*self._reach)

    def _beyond(self, unit: Array) -> Mask:
        return (unit < self._edges[0]) | (unit > self._edges[-1])

    def at(self, signal: Array) -> Array:
        """The figures of each signal."""
        unit = self._unit(signal)
        rows, beyond = self._polynomials(unit, extrapolate=False), self._beyond(unit)
        rows[beyond] = self._direct(unit[beyond])
        for atom, exact in zip(self._atoms, self._at_atoms, strict=True):
            rows[unit == atom] = exact
        return rows.reshape(*signal.shape, *self.shape)

    def totals(self, profiles: Array) -> Array:
        """The figures summed over the agents, for signals with one row for each profile."""
        rounds, n = profiles.shape
        if n * self.shape[1] < self._edges.size:
            return self.at(profiles).sum(axis=1)
        blocks = 1 + rounds * max(32 * n, ORDER * self._edges.size) // NUMBERS_AT_ONCE
        parts = np.array_split(profiles, min(blocks, max(rounds, 1)))
        return np.concatenate([self._from_moments(part) for part in parts])

    def _from_moments(self, profiles: Array) -> Array:
        """A sum of polynomials needs only the sums of the signals' powers in each panel.

        Those do not depend on θ, so a matrix product then serves every θ at once.
        """
        rounds, panels = len(profiles), self._edges.size - 1
        unit, row = self._unit(profiles).ravel(), np.repeat(np.arange(rounds), profiles.shape[1])
        totals, done = np.zeros((rounds, 3 * self.shape[1])), self._beyond(unit)
        np.add.at(totals, row[done], self._direct(unit[done]))
        for atom, exact in zip(self._atoms, self._at_atoms, strict=True):
            pooled = unit == atom
            totals += np.bincount(row[pooled], minlength=rounds)[:, None] * exact
            done |= pooled
        unit, row = unit[~done], row[~done]
        panel = np.searchsorted(self._edges[1:-1], unit, side="right")
        cell, offset, power = row * panels + panel, unit - self._edges[panel], np.ones_like(unit)
        moments = np.empty((rounds, ORDER, panels))
        for degree in reversed(range(ORDER)):
            moments[:, degree] = np.bincount(cell, power, rounds * panels).reshape(rounds, panels)
            power *= offset
        totals += np.tensordot(moments, self._polynomials.c, axes=2)
        return totals.reshape(rounds, *self.shape)


@lru_cache(maxsize=32)
def tabulate(priors: tuple[Prior, ...], channel: Channel) -> Table:
    """One table serves every n, multiplier and set of weights."""
    return Table(priors, channel)
