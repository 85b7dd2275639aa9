"""The distribution of an agent's net value for the project."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from pglib import checks
from pglib.labels import card, labelled
from pglib.shapes import Shape


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """The common distribution F of the agents' values, on a bounded interval.

    Parameters
    ----------
    distribution
        A frozen, continuous ``scipy.stats`` distribution with a bounded support.

    Attributes
    ----------
    low
        The lowest possible value.
    high
        The highest possible value.
    distribution
        The scipy distribution, for its ``pdf``, ``cdf`` and the rest.

    Examples
    --------
    >>> from scipy import stats
    >>> prior = Prior(stats.triang(0.25, loc=-1, scale=4))
    >>> prior.low, prior.high, round(prior.mean, 6)
    (-1.0, 3.0, 0.666667)
    """

    low: float
    high: float
    distribution: Any = field(compare=False)
    _shape: Shape

    def __init__(self, distribution: Any) -> None:
        if isinstance(distribution, stats.rv_histogram):
            distribution = distribution.freeze()
        if not isinstance(getattr(distribution, "dist", None), stats.rv_continuous):
            raise TypeError(
                f"distribution must be a frozen continuous scipy.stats distribution, but it is "
                f"{distribution!r}. Call the family with its parameters, as in stats.beta(2, 2). "
                "The newer classes, such as stats.Uniform, are not supported."
            )
        low, high = distribution.support()
        name = distribution.dist.name
        if np.ndim(low) or np.ndim(high) or np.isnan(low) or np.isnan(high):
            raise ValueError(
                f"distribution {name} has invalid parameters {distribution.args} "
                f"{distribution.kwds}. Give one valid number for each."
            )
        if not math.isfinite(high - low):
            raise ValueError(
                f"distribution must have a bounded support, but that of {name} is [{low}, {high}]. "
                "Use a truncated family, such as stats.truncnorm."
            )
        self._set(distribution=distribution, _shape=Shape.of(distribution))
        self._set(low=float(low), high=float(high))
        if np.isneginf(self._shape.log_density(np.array([1e-3, 1 - 1e-3]))).any():
            raise ValueError(
                f"distribution has no density next to an end of its support [{low}, {high}]. The "
                "ends set the payments and the privacy level, so cut off the empty part."
            )

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @classmethod
    def _between(cls, low: float, high: float, family: Any, *parameters: float) -> "Prior":
        low, high = checks.number("low", low), checks.number("high", high)
        if low >= high:
            raise ValueError(f"low must be below high, but low is {low} and high is {high}.")
        prior = cls(family(*parameters, loc=low, scale=high - low))
        prior._set(high=high)  # low + (high - low) may round to a neighbour of high
        return prior

    @classmethod
    def uniform(cls, low: float, high: float) -> "Prior":
        """Every value from `low` to `high` is equally likely.

        >>> Prior.uniform(-0.5, 1.5)
        Prior.uniform(-0.5, 1.5)
        """
        return cls._between(low, high, stats.uniform)

    @classmethod
    def beta(cls, a: float, b: float, low: float = 0.0, high: float = 1.0) -> "Prior":
        """A Beta(`a`, `b`) distribution, stretched to run from `low` to `high`.

        >>> Prior.beta(2, 2, low=0, high=2).mean
        1.0
        """
        return cls._between(low, high, stats.beta, checks.positive("a", a), checks.positive("b", b))

    @property
    def width(self) -> float:
        """The width Δ of the support, which is the most by which two reports can differ."""
        return self.high - self.low

    @property
    def mean(self) -> float:
        """The expected value E[X]."""
        return self.low + self.width * self._shape.mean

    def virtual_value(self, value: ArrayLike | xr.DataArray) -> xr.DataArray:
        """J(x) = x − (1 − F(x)) / f(x). It is −∞ where f vanishes below the highest value.

        >>> float(Prior.uniform(-1, 1).virtual_value(0.25))
        -0.5
        """
        x = checks.array("value", value, self.low, self.high)
        u = (x.values.ravel() - self.low) / self.width
        survival = self._shape.survival(u)
        with np.errstate(over="ignore", invalid="ignore"):
            rent = np.where(survival > 0, survival * np.exp(-self._shape.log_density(u)), 0.0)
        return labelled("virtual_value", x.values.ravel() - self.width * rent, x)

    def __repr__(self) -> str:
        name, parameters = self.distribution.dist.name, self._shape.parameters
        listed = ", ".join(map(repr, parameters))
        if self._shape.key == "uniform":
            return f"Prior.uniform({self.low}, {self.high})"
        if self._shape.key == "beta":
            return f"Prior.beta({listed}, low={self.low}, high={self.high})"
        return f"Prior({name}({listed}) on [{self.low}, {self.high}])"

    def _repr_html_(self) -> str:
        return card(repr(self), {"lowest": self.low, "mean": self.mean, "highest": self.high})
