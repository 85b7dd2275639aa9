"""Channels that sort a report into a bin, and then send one of a few signals at random."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from pglib.base import checks
from pglib.base.errors import NoTransferError
from pglib.base.labels import card
from pglib.base.quadrature import EPS, Array, Index, Mask
from pglib.channels.channel import Channel
from pglib.channels.law import ChanceCurve, Posterior, SignalSpace
from pglib.priors.shapes import Shape

LARGEST_SHOWN = 64  # entries of a table in a repr, and so in an error message


@dataclass(frozen=True, init=False, repr=False)
class DiscreteChannel(Channel):
    """A channel of your own, with the signals 0, 1, 2, … A subclass may set its own `name`.

    Parameters
    ----------
    cutoffs
        Rising values that cut the reports into bins. A report at a cutoff falls in the lower bin.
    probabilities
        A row for each bin, with the positive chance of each signal. A higher bin must favour
        higher signals: it is at least as likely to send any given signal or a higher one. That is
        enough for truthfulness, and asks less than the paper's Assumption 3.2.

    Examples
    --------
    >>> channel = DiscreteChannel(cutoffs=[0], probabilities=[[0.6, 0.3, 0.1], [0.1, 0.3, 0.6]])
    >>> round(math.exp(channel.epsilon(width=2)), 12)
    6.0
    """

    cutoffs: tuple[float, ...]
    probabilities: tuple[tuple[float, ...], ...]
    name = "discrete"

    def __init__(self, *, cutoffs: ArrayLike, probabilities: ArrayLike) -> None:
        cuts = checks.array("cutoffs", cutoffs).values
        table = checks.array("probabilities", probabilities, 0, 1).values
        if cuts.ndim != 1 or not cuts.size or (np.diff(cuts) <= 0).any():
            raise ValueError(
                f"cutoffs must be a list of rising values, but it is {checks.brief(cutoffs)}."
            )
        if table.ndim != 2 or table.shape[0] != cuts.size + 1 or table.shape[1] < 2:
            raise ValueError(
                f"probabilities needs {cuts.size + 1} rows, one for each bin, of two or more "
                f"signals, but its shape is {table.shape}."
            )
        for index, row in enumerate(table):
            if row.min() == 0 or abs(row.sum() - 1) > 1e-9:
                raise ValueError(
                    f"probabilities[{index}] must be positive and sum to 1, but it is "
                    f"{checks.brief(row.tolist())}, with a sum of {row.sum():.12g}. A chance of "
                    "zero would let a signal rule out a report."
                )
        object.__setattr__(self, "cutoffs", tuple(cuts.tolist()))
        object.__setattr__(self, "probabilities", tuple(map(tuple, table.tolist())))
        if not self._monotone_ratio:
            for index, signal in np.argwhere(np.diff(self._table.cumsum(axis=1), axis=0) > 1e-12):
                raise ValueError(
                    f"probabilities[{index + 1}] is less likely than probabilities[{index}] to "
                    f"send a signal above {signal}. Order the signals so that a higher bin "
                    "favours higher ones."
                )

    @cached_property
    def _table(self) -> Array:
        table = np.array(self.probabilities)
        return table / table.sum(axis=1, keepdims=True)

    @cached_property
    def _monotone_ratio(self) -> bool:
        return bool((np.diff(np.diff(np.log(self.probabilities), axis=0)) >= -1e-12).all())

    def _bin(self, report: Array) -> Index:
        return np.searchsorted(self.cutoffs, report)

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        """The two rows of each pair of bins, with the signals in order of their likelihood ratio.

        If that ratio is monotone, the first and last bins are the easiest to tell apart.
        """
        if self._monotone_ratio:
            return self._table[:1], self._table[-1:]
        lower, upper = self._table[np.array(np.triu_indices(len(self._table), 1))]
        order = np.argsort(np.log(upper) - np.log(lower), axis=1)
        return np.take_along_axis(lower, order, axis=1), np.take_along_axis(upper, order, axis=1)

    def _least_epsilon(self, width: float) -> float:
        return float(np.ptp(np.log(self._table), axis=0).max())

    def _least_mu(self, width: float) -> float:
        pairs = np.array(self._pairs)
        below, above = (
            pairs.cumsum(axis=-1)[..., :-1],
            pairs[..., ::-1].cumsum(axis=-1)[..., -2::-1],
        )
        quantile = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
        return float((quantile[0] - quantile[1]).max())

    def _least_delta(self, width: float, epsilon: float) -> float:
        if epsilon >= self._least_epsilon(width):
            return 0.0
        pairs = np.array(self._pairs)
        exponent = np.minimum(epsilon + np.log(pairs[::-1]) - np.log(pairs), 0)
        return float((-pairs * np.expm1(exponent)).sum(axis=-1).max())

    def _least_error(self, width: float, alpha: Array) -> Array:
        def error(null: Array, other: Array) -> Array:
            missed = np.append(other[::-1].cumsum()[::-1], 0)
            return np.interp(alpha, np.append(0, null.cumsum()), missed).clip(0, 1)

        least = np.ones_like(alpha)
        for lower, upper in zip(*self._pairs, strict=True):
            least = np.minimum(
                least, np.minimum(error(lower[::-1], upper[::-1]), error(upper, lower))
            )
        return least

    def __repr__(self) -> str:
        """The call that makes the channel, or only its size if that would fill a screen."""
        bins, signals = self._table.shape
        name = type(self).__qualname__
        if bins * signals > LARGEST_SHOWN:
            first, last = self.cutoffs[0], self.cutoffs[-1]
            return f"<{name}: {bins} bins, cut from {first:g} to {last:g}, and {signals} signals>"
        return f"{name}(cutoffs={self.cutoffs!r}, probabilities={self.probabilities!r})"

    def _repr_html_(self) -> str:
        facts = {"cutoffs": ", ".join(f"{c:g}" for c in self.cutoffs), "ε": self.epsilon(1)}
        return card(type(self).__name__, facts)

    def on_unit_support(self, low: float, width: float) -> Channel:
        cutoffs = (np.array(self.cutoffs) - low) / width
        if cutoffs[0] <= 0 or cutoffs[-1] >= 1:
            raise ValueError(
                f"Each cutoff of {checks.brief(self)} must lie strictly inside the prior's "
                f"support, from {low:g} to {low + width:g}. Check that both are net of the cost "
                "share."
            )
        return DiscreteChannel(cutoffs=cutoffs, probabilities=self.probabilities)

    def signal_frame(self, low: float, width: float) -> tuple[float, float]:
        return 0.0, 1.0

    def checked_signals(self, name: str, signals: ArrayLike | xr.DataArray) -> xr.DataArray:
        checked = checks.array(name, signals, 0, self._table.shape[1] - 1, flags=True)
        for place in np.argwhere(checked.values % 1 != 0).tolist():
            checks.whole(f"{name}{place or ''}", checked.values[tuple(place)], 0)
        return checked

    def signal_at(self, report: Array, uniform: Array) -> Array:
        return send(self._table, self._bin(report), uniform).astype(float)

    def pivot_payment(
        self, signal: Array, critical: Array, built: Mask, low: float, high: float
    ) -> Array:
        signals = np.arange(self._table.shape[1])
        transfers = self._transfers(np.eye(signals.size), low, np.ones(signals.size))
        lowest_building = np.searchsorted(signals, critical, side="right")
        return pivot_table(transfers)[signal.astype(np.intp), lowest_building]

    def signal_space(self) -> SignalSpace:
        signals = np.arange(self._table.shape[1], dtype=float)
        weights = np.ones_like(signals)
        return SignalSpace(
            np.zeros(1), signals, weights, False, 1.0, math.inf, self._monotone_ratio
        )

    def posterior(self, shape: Shape, signal: Array) -> Posterior:
        edges = np.union1d(shape.edges, self.cutoffs)
        types, log_weight, log_mass = shape.quadrature(edges[:-1], edges[1:])
        terms = np.exp(log_mass) * types ** np.arange(2)[:, None, None]
        terms = np.append(terms, [np.exp(log_weight) * shape.survival(types)], axis=0)
        mass, value, rent = terms.sum(axis=2) @ self._table[self._bin(edges[1:])]
        columns = np.array([np.log(mass), value / mass, np.log(rent / mass)])
        return Posterior(*columns[:, signal.astype(np.intp)])

    def log_likelihood(self, signal: Array, report: Array) -> Array:
        return np.log(self._table[self._bin(report), signal.astype(np.intp)])

    def log_likelihood_integral(self, signal: Array, report: Array) -> Array:
        lengths = np.diff(np.minimum([0, *self.cutoffs, 1], report[..., None]))
        with np.errstate(divide="ignore"):
            return np.log((lengths * self._table.T[signal.astype(np.intp)]).sum(axis=-1))

    def log_peak_likelihood(self, signal: Array) -> Array:
        return np.log(self._table.max(axis=0))[signal.astype(np.intp)]

    def breaks(self, reports: Array) -> Array:
        return np.empty(0)

    def unit_transfer(self, chance: ChanceCurve) -> tuple[Callable[[Array], Array], float]:
        payments = self._transfers(chance.atoms[:, None], 0.0, chance.atom_mass)[:, 0]
        return lambda signal: payments[signal.astype(np.intp)], 0.0

    def _transfers(self, chances: Array, low: float, mass: Array) -> Array:
        """Payments by signal that average to the envelope, for each column of build `chances`.

        They are low × chance, plus what is then missing. Where that can be paid in several ways,
        this is the one with the least mean square under the signals' `mass`.
        """
        missing = envelope(self._table, np.array([low, *self.cutoffs]) - low) @ chances
        root_mass = np.sqrt(mass).clip(1e-4)
        payments = np.linalg.lstsq(self._table / root_mass, missing)[0] / root_mass[:, None]
        if np.abs(self._table @ payments - missing).max() > 1e-9 * (self.cutoffs[-1] - low):
            bins, signals = self._table.shape
            raise NoTransferError(
                f"No payment is exact, because the {signals} signals of this channel cannot tell "
                f"its {bins} bins apart well enough. Use at least as many signals as bins, with "
                "independent rows."
            )
        return low * chances + payments


class RandomizedResponse(DiscreteChannel):
    """One bit: 1 if the report is above `cutoff`, and 0 if not, flipped with chance 1 / (1 + e^ε).

    The chance of keeping the answer is ``probabilities[0][0]``. It is rounded down, so that a
    library that checks ε in exact arithmetic, as OpenDP does, accepts it.

    >>> RandomizedResponse(cutoff=0, epsilon=math.log(3)).probabilities
    ((0.75, 0.25), (0.25, 0.75))
    """

    name = "randomized_response"
    strongest_evidence = "step"
    _level: float

    def __init__(self, *, cutoff: float, epsilon: float) -> None:
        level = checks.privacy_level("epsilon", epsilon, 1e-5, 700)
        kept, flipped = _chances(level)
        super().__init__(
            cutoffs=[checks.number("cutoff", cutoff)],
            probabilities=[[kept, flipped], [flipped, kept]],
        )
        object.__setattr__(self, "_level", level)

    @property
    def cutoff(self) -> float:
        """The value that the question asks about."""
        return self.cutoffs[0]

    def _least_epsilon(self, width: float) -> float:
        return self._level

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        RandomizedResponse.__init__(self, cutoff=self.cutoff, epsilon=self._level)

    def __repr__(self) -> str:
        return f"RandomizedResponse(cutoff={self.cutoff}, epsilon={self._level})"


def bin_channel(cutoffs: ArrayLike, epsilon: float) -> DiscreteChannel:
    """Randomized response on the bins between `cutoffs`. Rounding never adds to ε."""
    cuts = np.asarray(cutoffs, dtype=float)
    if cuts.size == 1:
        return RandomizedResponse(cutoff=cuts[0], epsilon=epsilon)
    rounding = 16 * EPS * (1 + epsilon + math.log(cuts.size))
    table = response_table(cuts.size + 1, epsilon - rounding)
    return DiscreteChannel(cutoffs=cuts, probabilities=table)


def response_table(bins: int, epsilon: float) -> Array:
    """Randomized response: each bin (row) sends its own signal e^ε times as often as any other."""
    if epsilon == math.inf:
        return np.eye(bins)
    odds = 1 + math.expm1(epsilon) * np.eye(bins)
    return odds / odds.sum(axis=1, keepdims=True)


def send(table: Array, bins: Index, uniform: Array) -> Index:
    """The signal that each of the `bins` sends, given its `uniform` draw."""
    chance_up_to = table.cumsum(axis=1)[bins, :-1]
    return (uniform[..., None] > chance_up_to).sum(axis=-1)


def envelope(table: Array, lowest_values: Array) -> Array:
    """The matrix from the build chance p at each signal to the expected payment T in each bin.

    This is the envelope formula T(x) = x Q(x) − ∫Q, where Q = table @ p is a staircase. On entering
    a bin, T rises by the bin's lowest value times the rise in Q.
    """
    rises = np.diff(table, axis=0, prepend=0)
    return (lowest_values[:, None] * rises).cumsum(axis=0)


def pivot_table(transfers: Array) -> Array:
    """The pivot payment at each signal (row), for each lowest signal that would build (column).

    `transfers` turns the build chance p into the transfer g. Once the others' signals are known,
    p is a step from 0 to 1. In the last column no signal builds.
    """
    signals = len(transfers)
    steps = np.tril(np.ones((signals, signals + 1)))
    return transfers @ steps


def _chances(epsilon: float) -> tuple[float, float]:
    """Those of keeping and of flipping, moved until their odds are at most e^ε however read."""
    exact = Decimal(epsilon).exp(Context(prec=40))
    odds = float(exact) if Decimal(float(exact)) <= exact else math.nextafter(float(exact), 0)
    kept, flipped = response_table(2, epsilon)[0].tolist()
    while Fraction(kept) > Fraction(odds) / (1 + Fraction(odds)):
        kept = math.nextafter(kept, 0)
    while Fraction(kept) > Fraction(odds) * Fraction(flipped):
        flipped = math.nextafter(flipped, 1)
    return kept, flipped
