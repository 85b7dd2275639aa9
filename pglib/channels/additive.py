"""Channels that add symmetric, log-concave noise to the report."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Self

import numpy as np

from pglib.base import checks
from pglib.base.labels import card
from pglib.base.quadrature import EPS, Array, Mask
from pglib.channels.channel import Channel
from pglib.channels.law import Posterior, SignalSpace
from pglib.channels.posterior import Noise, posterior
from pglib.priors.shapes import Shape

NOISE_RANGE = (1e-5, 1e5)  # the scale of the noise over the width of the support
STEPS = np.array([-64, -32, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32, 64])


@dataclass(frozen=True, init=False)
class AdditiveChannel(Channel):
    """The signal is the report plus `scale` times a standard draw."""

    scale: float
    _reach: ClassVar[float]  # scales beyond the support over which the posterior is tabulated

    def __init__(self, *positional: object, scale: float | None = None) -> None:
        if positional or scale is None:
            family = type(self).__name__
            raise TypeError(
                f"{family} takes its scale by name, and no positional argument, so that it cannot "
                f"be mistaken for a privacy level. Use {family}(scale=...) or {family}.calibrate."
            )
        if checks.number("scale", scale) == 0:
            raise ValueError(f"scale must be positive, but it is 0. {checks.WITHOUT_NOISE}")
        object.__setattr__(self, "scale", checks.positive("scale", scale))

    @classmethod
    def _calibrate(
        cls, width: float, epsilon: float | None, delta: float | None, mu: float | None
    ) -> Self:
        if mu is not None:
            mu = checks.positive("mu", mu)
            ratio = cls._ratio_for_mu(mu)
        else:
            epsilon = checks.number("epsilon", epsilon, 0)
            delta = checks.number("delta", 0 if delta is None else delta, 0, 1)
            if delta == 1:
                raise ValueError(
                    f"delta={delta} needs no noise, so keep it below 1. {checks.WITHOUT_NOISE}"
                )
            if epsilon == delta == 0:
                raise ValueError(
                    f"epsilon={epsilon} with delta={delta} needs infinite noise. "
                    "Keep epsilon or delta above 0."
                )
            ratio = cls._ratio_for_delta(epsilon, delta)

        def meets(channel: Self) -> bool:
            exact_ratio = Fraction(width) / Fraction(channel.scale)
            if mu is not None:
                # A checker is given μ²/2, and that square may itself have been rounded down.
                square = min(Fraction(mu) ** 2, Fraction(mu * mu) if mu > 1e-150 else 1)
                return channel.mu(width) <= mu and (ratio != mu or exact_ratio**2 <= square)
            assert epsilon is not None and delta is not None
            if delta == 0:
                return exact_ratio <= epsilon
            return channel.delta(width, epsilon) <= delta

        channel, step = cls(scale=width / ratio), EPS
        while not meets(channel):
            channel, step = cls(scale=channel.scale * (1 + step)), 2 * step
        return channel

    def _require_family_density(self) -> None:
        """Refuse a subclass with a `density` of its own, which no computation would read."""
        if type(self).density is Channel.density:
            return
        noise = self.scale * np.linspace(-8, 8, 65)
        if not np.allclose(self.density(noise), Channel.density(self, noise), rtol=1e-9, atol=0):
            raise TypeError(
                f"{type(self).__name__} has a density of its own, but its privacy, rules and "
                "payments would still be those of the noise that it inherits. For other noise, "
                "sort the signals into bins and use DiscreteChannel. The book's page "
                '"A channel of your own" (book/own_channel.md) has the recipe.'
            )

    def _ratio(self, width: float) -> float:
        self._require_family_density()
        return checks.number("width / scale", width / self.scale, 1e-305, 1e305)

    def _least_epsilon(self, width: float) -> float:
        return self._ratio(width)

    def _least_mu(self, width: float) -> float:
        return self._mu(self._ratio(width))

    def _least_delta(self, width: float, epsilon: float) -> float:
        return self._delta(self._ratio(width), epsilon)

    def _least_error(self, width: float, alpha: Array) -> Array:
        # The best test rejects when the signal exceeds the upper alpha-quantile of the noise.
        return np.exp(self._log_cdf(-self._quantile(alpha) - self._ratio(width)))

    def _log_noise_density(self, noise: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._log_pdf(noise / self.scale) - math.log(self.scale)

    def _repr_html_(self) -> str:
        return card(f"{type(self).__name__} channel", {"scale": self.scale})

    def on_unit_support(self, low: float, width: float) -> Self:
        self._require_family_density()
        if not NOISE_RANGE[0] <= self.scale / width <= NOISE_RANGE[1]:
            way_out = f" {checks.WITHOUT_NOISE}" if self.scale < width else ""
            raise ValueError(
                f"The channel's scale must be between {NOISE_RANGE[0]:g} and {NOISE_RANGE[1]:g} "
                f"times the prior's width {width:g}, but it is {self.scale:g}. "
                f"Check that both are in the same units.{way_out}"
            )
        return replace(self, scale=self.scale / width)

    def signal_frame(self, low: float, width: float) -> tuple[float, float]:
        return low, width

    def signal_at(self, report: Array, uniform: Array) -> Array:
        self._require_family_density()
        return report + self.scale * self._quantile(uniform)

    def pivot_payment(
        self, signal: Array, critical: Array, built: Mask, low: float, high: float
    ) -> Array:
        signal, critical, built = np.broadcast_arrays(signal, critical, built)
        # An agent who cannot change the decision pays what the lowest type would.
        payment, pivotal = np.where(built, low, 0.0), np.isfinite(critical)
        cut = critical[pivotal]
        adjustment = self._pivot_adjustment(signal[pivotal], cut, low, high)
        payment[pivotal] = cut * built[pivotal] + adjustment
        return payment

    def signal_space(self) -> SignalSpace:
        doubling = 2.0 ** np.arange(1, 20)
        steps = np.union1d([0.0], np.append(doubling, 1.5 * doubling[2]))
        inside = self.scale * steps[self.scale * steps < 0.4]
        outside = self.scale * steps[steps <= self._reach]
        edges = np.unique(np.concatenate([-outside, inside, 1 - inside, 1 + outside]))
        reach = -self.scale * float(self._quantile(np.exp(-70.0)))
        open_ended = math.isinf(self.epsilon(1))
        return SignalSpace(edges, np.empty(0), np.empty(0), open_ended, self.scale, reach)

    def posterior(self, shape: Shape, signal: Array) -> Posterior:
        noise = Noise(self.scale, self._log_noise_density, self._log_decay, self._decay_length)
        return posterior(shape, noise, signal)

    def log_likelihood(self, signal: Array, report: Array) -> Array:
        return self._log_noise_density(signal - report)

    def log_likelihood_integral(self, signal: Array, report: Array) -> Array:
        centre, half = -np.abs(signal - report / 2) / self.scale, report / 2 / self.scale
        upper, lower = self._log_cdf(centre + half), self._log_cdf(centre - half)
        with np.errstate(divide="ignore"):
            return upper + np.log(-np.expm1(np.minimum(lower - upper, 0)))

    def log_peak_likelihood(self, signal: Array) -> Array:
        return self.log_likelihood(signal, signal.clip(0, 1))

    def breaks(self, reports: Array) -> Array:
        # Reports that lie close together share the panels around them.
        lattice = self.scale * (np.round(reports / self.scale)[:, None] + STEPS)
        return np.union1d(reports, lattice[(lattice > 0) & (lattice < 1)])

    @abstractmethod
    def _pivot_adjustment(self, signal: Array, critical: Array, low: float, high: float) -> Array:
        """What a pivotal agent pays beyond its critical signal if built, or beyond 0 if not."""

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
