"""What every privacy channel offers its user: guarantees, calibration and simulated signals."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.labels import labelled
from pglib.base.pickling import Uncached
from pglib.base.quadrature import Array
from pglib.channels.law import SignalLaw

LEVEL_RANGE = (1e-300, 1e100)  # of a privacy parameter that is not zero


class Channel(SignalLaw, Uncached):
    """A privacy channel, which turns each report into a random signal.

    `Gaussian`, `Laplace` and `Logistic` add noise of a given `scale`, in the same units as the
    values. Their guarantees depend only on ρ = width / scale, where `width` is that of the prior's
    support. `RandomizedResponse` and `DiscreteChannel` send one of a few signals, and their
    guarantees do not depend on the width.
    """

    name: ClassVar[str]

    @classmethod
    def calibrate(
        cls,
        width: float,
        *,
        epsilon: float | None = None,
        delta: float | None = None,
        mu: float | None = None,
    ) -> Self:
        """The least noise of this family that meets a privacy guarantee.

        Give `epsilon` for pure ε-LDP, `epsilon` and `delta` for (ε, δ)-LDP, or `mu` for μ-GDP.
        The guarantee that the channel reports back never exceeds the target. The scale is rounded
        up, so a library that checks ε or μ in exact arithmetic, as OpenDP does, accepts it too.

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
        for name, level in {"epsilon": epsilon, "delta": delta, "mu": mu}.items():
            if level is not None and checks.privacy_level(name, level) > 0:
                checks.number(name, level, *LEVEL_RANGE)
        return cls._calibrate(width, epsilon, delta, mu)

    def epsilon(self, width: float) -> float:
        """The least ε for which the channel is ε-LDP. It is infinite for Gaussian noise."""
        return self._least_epsilon(checks.positive("width", width))

    def mu(self, width: float) -> float:
        """The least μ for which the channel is μ-GDP (Definition 2.2)."""
        return float(self._least_mu(checks.positive("width", width)))

    def delta(self, width: float, epsilon: float) -> float:
        """The least δ for which the channel is (`epsilon`, δ)-LDP (Definition 2.3)."""
        width, epsilon = checks.positive("width", width), checks.number("epsilon", epsilon, 0)
        return float(self._least_delta(width, epsilon))

    def tradeoff(self, width: float, alpha: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The least type II error of a level-`alpha` test between reports `width` apart.

        >>> import pglib as pg
        >>> pg.Logistic(scale=1).tradeoff(1, [0, 0.5, 1]).values.round(4)
        array([1.    , 0.2689, 0.    ])
        """
        level = checks.array("alpha", alpha, 0, 1)
        error = self._least_error(checks.positive("width", width), level.values)
        return labelled("tradeoff", error, level)

    def density(self, noise: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The density of added noise, so that k(y | r) is ``density(y - r)``."""
        values = checks.array("noise", noise)
        result = labelled("density", np.exp(self._log_noise_density(values.values)), values)
        return result.assign_attrs(long_name="noise density")

    def transmit(self, report: ArrayLike | xr.DataArray, *, seed: int) -> xr.DataArray:
        """A simulated signal for each report. One seed gives every channel the same quantiles.

        This does not protect real data, because floating-point noise can leak the report. In a
        deployment, draw the signals with a vetted library such as OpenDP.

        The signals keep the labels of a pandas or xarray input, such as people's names. Reports
        are private, so they do not become labels. The one exception is a grid: three or more evenly
        spaced reports in a plain list or array, such as ``np.linspace(0, 1, 11)``.

        >>> import pglib as pg
        >>> pg.RandomizedResponse(cutoff=0, epsilon=20).transmit([-1, 2, 3], seed=0).values
        array([0., 1., 1.])
        """
        reports = checks.array("report", report)
        uniform = checks.stream(checks.whole("seed", seed, 0), 2**31).random(reports.shape)
        signals = self.signal_at(reports.values, uniform.clip(2.0**-54))
        if isinstance(report, pd.Series | pd.DataFrame):
            indexes = zip(reports.dims, report.axes, strict=True)
            names = {dim: np.asarray(index) for dim, index in indexes}
            reports = reports.drop_vars("report").assign_coords(names)
        elif not isinstance(report, xr.DataArray) and not _is_grid(reports.values):
            reports = reports.drop_vars("report")
        return labelled("signal", signals, reports)

    @classmethod
    def _calibrate(
        cls, width: float, epsilon: float | None, delta: float | None, mu: float | None
    ) -> Self:
        raise TypeError(
            f"{cls.__name__} has no scale to calibrate. Use Gaussian, Laplace or Logistic, or "
            "set the privacy level directly, as in RandomizedResponse(cutoff=0, epsilon=1)."
        )

    def _log_noise_density(self, noise: Array) -> Array:
        raise TypeError(
            f"{type(self).__name__} adds no noise, so it has no density. See its probabilities."
        )

    @abstractmethod
    def _least_epsilon(self, width: float) -> float: ...

    @abstractmethod
    def _least_mu(self, width: float) -> float: ...

    @abstractmethod
    def _least_delta(self, width: float, epsilon: float) -> float: ...

    @abstractmethod
    def _least_error(self, width: float, alpha: Array) -> Array: ...


def _is_grid(reports: Array) -> bool:
    if reports.ndim != 1 or reports.size < 3:
        return False
    steps = np.diff(reports)
    return bool(np.ptp(steps) < 1e-9 * abs(steps[0]))
