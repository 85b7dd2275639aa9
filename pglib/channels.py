"""What every privacy channel offers: guarantees, calibration and the law of its signal."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib import checks
from pglib.labels import card, labelled
from pglib.quadrature import EPS, Array


class SignalSpace(NamedTuple):
    """Where signals fall when reports lie in [0, 1].

    `edges` cut the continuous part into panels. An atom is a set of signals that all give the
    same posterior: it is named by one of them, and its probability under any report is its
    weight times the likelihood of that one. If `open_ended`, signals beyond the edges still
    move the posterior; otherwise they act as the nearest edge does.
    """

    edges: Array
    atoms: Array
    atom_weights: Array
    open_ended: bool


@dataclass(frozen=True, kw_only=True)
class Channel(ABC):
    """A privacy channel that adds symmetric, log-concave noise to each report.

    Use one of the families: `Gaussian`, `Laplace` or `Logistic`. A guarantee depends on the
    channel only through ρ = width / scale, where `width` is that of the prior's support.

    Parameters
    ----------
    scale
        The scale of the noise, in the same units as the values.
    """

    scale: float
    name: ClassVar[str]
    _reach: ClassVar[float]  # scales beyond the support over which the posterior is tabulated

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", checks.positive("scale", self.scale))

    @classmethod
    def calibrate(
        cls,
        width: float,
        *,
        epsilon: float | None = None,
        delta: float | None = None,
        mu: float | None = None,
    ) -> Self:
        """The least noisy channel of this family that meets a privacy guarantee.

        Give `epsilon` for pure ε-LDP, `epsilon` and `delta` for (ε, δ)-LDP, or `mu` for μ-GDP.
        Rounding errs on the private side.

        >>> import pglib as pg
        >>> pg.Laplace.calibrate(2, epsilon=4)
        Laplace(scale=0.5)
        >>> round(pg.Gaussian.calibrate(1, epsilon=1, delta=1e-5).scale, 6)
        3.730632
        """
        width = checks.positive("width", width)
        if (mu is None) == (epsilon is None) or (mu is not None and delta is not None):
            raise ValueError(
                "Give epsilon alone, epsilon with delta, or mu alone, but the call has "
                f"epsilon={epsilon}, delta={delta} and mu={mu}."
            )
        if mu is not None:
            mu = checks.positive("mu", mu)
            ratio = cls._ratio_for_mu(mu)
        else:
            epsilon = checks.number("epsilon", epsilon, 0)
            delta = checks.number("delta", 0 if delta is None else delta, 0, 1)
            if delta == 1 or epsilon == delta == 0:
                raise ValueError(
                    f"epsilon={epsilon} with delta={delta} needs "
                    f"{'no' if delta else 'infinite'} noise. "
                    "Keep delta below 1, and epsilon or delta above 0."
                )
            ratio = cls._ratio_for_delta(epsilon, delta)

        def meets(channel: Self) -> bool:
            if mu is not None:
                return channel.mu(width) <= mu
            assert epsilon is not None and delta is not None
            if delta == 0:
                return channel.epsilon(width) <= epsilon
            return channel.delta(width, epsilon) <= delta

        channel, step = cls(scale=width / ratio), EPS
        while not meets(channel):
            channel, step = cls(scale=channel.scale * (1 + step)), 2 * step
        return channel

    def _ratio(self, width: float) -> float:
        return checks.positive("width", width) / self.scale

    def epsilon(self, width: float) -> float:
        """The least ε for which the channel is ε-LDP. It is infinite for Gaussian noise."""
        return self._ratio(width)

    def mu(self, width: float) -> float:
        """The least μ for which the channel is μ-GDP (Definition 2.2)."""
        return float(self._mu(self._ratio(width)))

    def delta(self, width: float, epsilon: float) -> float:
        """The least δ for which the channel is (`epsilon`, δ)-LDP (Definition 2.3)."""
        return float(self._delta(self._ratio(width), checks.number("epsilon", epsilon, 0)))

    def tradeoff(self, width: float, alpha: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The least type II error of a level-`alpha` test between reports `width` apart.

        >>> import pglib as pg
        >>> pg.Logistic(scale=1).tradeoff(1, [0, 0.5, 1]).values.round(4)
        array([1.    , 0.2689, 0.    ])
        """
        level = checks.array("alpha", alpha, 0, 1)
        # The best test rejects when the signal exceeds the upper alpha-quantile of the noise.
        critical = -self._quantile(level.values)
        return labelled("tradeoff", np.exp(self._log_cdf(critical - self._ratio(width))), level)

    def density(self, noise: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The density of the noise, so that k(y | r) is ``density(y - r)``."""
        values = checks.array("noise", noise)
        result = labelled("density", np.exp(self._log_likelihood(values.values)), values)
        return result.assign_attrs(long_name="noise density")

    def _repr_html_(self) -> str:
        return card(f"{type(self).__name__} channel", {"scale": self.scale})

    # What the engine asks of a channel, once `_in_units_of` has put the reports on [0, 1].

    def _in_units_of(self, width: float) -> Self:
        return replace(self, scale=self.scale / width)

    def _signal_space(self) -> SignalSpace:
        doubling = 2.0 ** np.arange(1, 20)
        steps = np.union1d([0.0], np.append(doubling, 1.5 * doubling[2]))
        inside = self.scale * steps[self.scale * steps < 0.4]
        outside = self.scale * steps[steps <= self._reach]
        edges = np.unique(np.concatenate([-outside, inside, 1 - inside, 1 + outside]))
        return SignalSpace(edges, np.empty(0), np.empty(0), math.isinf(self.epsilon(1)))

    def _log_likelihood(self, noise: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._log_pdf(noise / self.scale) - math.log(self.scale)

    def _log_likelihood_integral(self, signal: Array, report: Array) -> Array:
        """log ∫ k(signal | r) dr over r from 0 to `report`."""
        centre, half = -np.abs(signal - report / 2) / self.scale, report / 2 / self.scale
        upper, lower = self._log_cdf(centre + half), self._log_cdf(centre - half)
        with np.errstate(divide="ignore"):
            return upper + np.log(-np.expm1(np.minimum(lower - upper, 0)))

    def _transmit(self, report: Array, uniform: Array) -> Array:
        return report + self.scale * self._quantile(uniform)

    # What a family supplies. The noise is at scale 1, and `ratio` is ρ.

    @staticmethod
    @abstractmethod
    def _log_pdf(z: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _log_decay(gap: Array, step: Array) -> Array:
        """log pdf(gap + step) − log pdf(gap), without cancellation at a large gap."""

    @staticmethod
    def _decay_length(gap: Array) -> Array:
        """The step over which the density falls by a factor of about e."""
        return np.ones_like(gap)

    @staticmethod
    @abstractmethod
    def _log_cdf(z: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _quantile(p: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _mu(ratio: float) -> float: ...

    @staticmethod
    @abstractmethod
    def _delta(ratio: float, epsilon: float) -> float: ...

    @staticmethod
    @abstractmethod
    def _ratio_for_mu(mu: float) -> float: ...

    @staticmethod
    @abstractmethod
    def _ratio_for_delta(epsilon: float, delta: float) -> float: ...
