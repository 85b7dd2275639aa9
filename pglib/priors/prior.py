"""The distribution of an agent's net value for the project."""

import copy
import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from pglib.base import checks
from pglib.base.columns import snapped
from pglib.base.labels import card, labelled
from pglib.priors import adapter, fitting
from pglib.priors.shapes import Shape
from pglib.priors.spike import beta_between


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """The common distribution F of the agents' values, on a bounded interval.

    Parameters
    ----------
    distribution
        A continuous ``scipy.stats`` distribution with a bounded support. It may be frozen, as
        ``stats.beta(2, 2)`` is, or of the newer kind, such as ``stats.Uniform(a=0, b=1)``,
        ``stats.truncate(...)`` or ``stats.Mixture(...)``.

        For a histogram, give ``stats.rv_histogram((counts, edges), density=False)``. Values are
        uniform within each bin. The first and the last bin must not be empty. Under additive noise
        the work grows with the square of the number of bins, and 100 bins take a few seconds. The
        virtual value falls wherever a bin is lower than the one before it, so a rule may be ironed.

    Attributes
    ----------
    low
        The lowest possible value.
    high
        The highest possible value.
    distribution
        The scipy distribution, frozen, for its ``pdf``, ``cdf`` and the rest.

    Examples
    --------
    >>> from scipy import stats
    >>> prior = Prior(stats.triang(0.25, loc=-1, scale=4))
    >>> prior.low, prior.high, round(prior.mean, 6)
    (-1.0, 3.0, 0.666667)
    >>> camps = Prior(stats.rv_histogram(([5, 1, 4], [-1, 0, 1, 2]), density=False))
    >>> round(camps.mean, 6)
    0.4
    """

    low: float
    high: float
    distribution: Any = field(compare=False)
    shape: Shape
    _fit: xr.Dataset | None = field(default=None, compare=False)

    def __init__(self, distribution: Any) -> None:
        distribution = adapter.frozen(distribution)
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
                "Cut it off with stats.truncate, or use a family such as stats.truncnorm."
            )
        self._set(distribution=distribution, shape=Shape.of(distribution))
        self._set(low=float(low), high=float(high))
        if np.isneginf(self.shape.log_density(np.array([1e-3, 1 - 1e-3]))).any():
            raise ValueError(
                f"distribution has no density next to an end of its support [{low}, {high}]. The "
                "ends set the payments and the privacy level, so cut off the empty part."
            )

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @classmethod
    @lru_cache(maxsize=256)  # scipy is slow to freeze a distribution, and sweeps repeat priors
    def _between(cls, low: float, high: float, family: Any, *parameters: float) -> "Prior":
        prior = cls(family(*parameters, loc=low, scale=high - low))
        prior._set(high=high)  # low + (high - low) may round to a neighbour of high
        return prior

    @classmethod
    def uniform(cls, low: float, high: float) -> "Prior":
        """Every value from `low` to `high` is equally likely.

        >>> Prior.uniform(-0.5, 1.5)
        Prior.uniform(-0.5, 1.5)
        """
        return cls._between(*_interval(low, high), stats.uniform)

    @classmethod
    def beta(cls, a: float, b: float, low: float = 0.0, high: float = 1.0) -> "Prior":
        """A Beta(`a`, `b`) distribution, stretched to run from `low` to `high`.

        >>> Prior.beta(2, 2, low=0, high=2).mean
        1.0
        """
        a, b = checks.positive("a", a), checks.positive("b", b)
        return cls._between(*_interval(low, high), stats.beta, a, b)

    @classmethod
    def from_survey(
        cls, bids: ArrayLike, yes: ArrayLike, no: ArrayLike, *, ceiling: float
    ) -> "Prior":
        """The Beta on [0, `ceiling`] that makes take-it-or-leave-it answers most likely.

        A person says yes when their value exceeds the bid. `fit` shows how well that explains
        the answers. Each column is a list, an array, or a pandas or xarray column.

        Parameters
        ----------
        bids
            The amounts that people were asked to pay, in any order. Repeats are added up.
        yes, no
            How many accepted and refused each bid. With a row for each person, these may be True
            and False. The share of yes need not fall from each bid to the next.
        ceiling
            The most that anyone would pay. The answers say little about it, so try several.

        Raises
        ------
        ValueError, TypeError
            For an entry that cannot be used, or answers that no one Beta fits best. That is so
            with a single bid, if nobody accepts more than another refuses, or if the share of
            yes has no downward trend at all.

        Examples
        --------
        >>> prior = Prior.from_survey([10, 50, 90], yes=[90, 50, 10], no=[10, 50, 90], ceiling=100)
        >>> round(prior.mean, 3), prior.fit.fitted.values.round(3)
        (50.0, array([0.9, 0.5, 0.1]))
        """
        ceiling = checks.positive("ceiling", ceiling)
        return fitted(cls, fitting.fit_survey(bids, yes, no, ceiling), 0.0, ceiling)

    @classmethod
    def from_samples(cls, values: ArrayLike, *, low: float, high: float) -> "Prior":
        """The Beta on [`low`, `high`] that makes the stated `values` most likely.

        An answer inside the range is taken as exact. An answer on a bound, such as a zero, is
        taken to mean a value less than halfway from that bound to the nearest other answer. So
        if the smallest positive answer is 5, a zero stands for "under 2.5". `fit` counts such
        answers, and shows how well the Beta explains the data. An answer that misses a bound only
        by rounding is on it. If the fit hangs on one that just misses, such as 99.99 for 100, a
        warning gives the mean under both readings.

        Raises
        ------
        ValueError, TypeError
            For an entry that cannot be used, or fewer than two different answers inside the range.

        Examples
        --------
        >>> prior = Prior.from_samples([0, 0, 5, 10, 10, 25, 40, 80], low=0, high=100)
        >>> round(prior.mean), prior.fit.attrs["answers_at_low"]
        (22, 2)
        """
        low, high = _interval(low, high)
        return fitted(cls, fitting.fit_samples(values, low, high), low, high)

    def shift(self, amount: float) -> "Prior":
        """This prior with `amount` added to every value. Subtract a cost share to get net values.

        >>> Prior.uniform(0, 100).shift(-30)
        Prior.uniform(-30.0, 70.0)
        """
        amount, shape = checks.number("amount", amount), self.shape
        low, high = self.low + amount, self.high + amount
        if not math.isclose(high - low, self.width, rel_tol=1e-9):
            raise ValueError(
                f"amount={amount:g} is so large that rounding would change the prior's width, "
                f"{self.width:g}. Check that both are in the same units."
            )
        scale = (high - low) / shape.span
        moved = shape.family(*shape.parameters, loc=low - shape.start * scale, scale=scale)
        prior = copy.copy(self)
        prior._set(low=low, high=high, distribution=moved)
        if self._fit is not None:
            prior._set(_fit=self._fit.assign_attrs(shift=self._fit.attrs["shift"] + amount))
        return prior

    @property
    def fit(self) -> xr.Dataset | None:
        """How well a fitted prior explains its data; None for any other prior.

        Along ``amount``, the Dataset has the ``observed`` and the ``fitted`` share of people whose
        value is higher, with ``observed_standard_error`` and the number of ``answers``. The amounts
        are the bids, or cuts between the stated values. They stay as they were in the data, and
        the attribute ``shift`` records any move since.

        It also has the shapes ``a`` and ``b``, each with a ``_standard_error``, the
        ``log_likelihood``, and Pearson's test: ``chi_square``, ``degrees_of_freedom`` and
        ``p_value``. A small p-value speaks against a Beta. The test is approximate. It pools
        neighbours into groups of 15 answers or more, and gives NaN if there are too few groups.

        From `Survey.fit`, ``observed`` is Turnbull's estimate, with no standard error or count, the
        test is a likelihood-ratio test, and ``spike`` is the share at zero if there is one.
        """
        return None if self._fit is None else self._fit.copy(deep=True)

    @property
    def width(self) -> float:
        """The width Δ of the support, which is the most by which two reports can differ."""
        return self.high - self.low

    @property
    def mean(self) -> float:
        """The expected value E[X]."""
        return self.low + self.width * self.shape.mean

    def virtual_value(self, value: ArrayLike | xr.DataArray) -> xr.DataArray:
        """J(x) = x − (1 − F(x)) / f(x). It is −∞ where f vanishes below the highest value.

        >>> float(Prior.uniform(-1, 1).virtual_value(0.25))
        -0.5
        """
        x = checks.array("value", value)
        x = x.copy(data=snapped(x.values, self.low, self.high))
        checks.array("value", x, self.low, self.high)
        u = (x.values.ravel() - self.low) / self.width
        survival = self.shape.survival(u)
        with np.errstate(over="ignore", invalid="ignore"):
            rent = np.where(survival > 0, survival * np.exp(-self.shape.log_density(u)), 0.0)
        return labelled("virtual_value", x.values.ravel() - self.width * rent, x)

    def __getstate__(self) -> dict[str, Any]:
        frozen, key = self.distribution, self.shape.key
        # One of scipy's own families is defined by its name and its arguments.
        stock = isinstance(key, str) and key == frozen.dist.name
        definition = (key, frozen.args, frozen.kwds) if stock else frozen
        state = {name: value for name, value in vars(self).items() if name != "shape"}
        return state | {"distribution": definition, "key": key}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release stored the whole shape, of which only the key cannot be found again.
        key = state.pop("_shape").key if "_shape" in state else state.pop("key")
        if isinstance(frozen := state["distribution"], tuple):
            name, arguments, keywords = frozen
            frozen = getattr(stats, name)(*arguments, **keywords)
        self._set(**state | {"distribution": frozen, "shape": Shape.of(frozen, key)})

    def __repr__(self) -> str:
        name, parameters = self.distribution.dist.name, self.shape.parameters
        listed = ", ".join(map(repr, parameters))
        if self.shape.key == "uniform":
            return f"Prior.uniform({self.low}, {self.high})"
        if self.shape.key == "beta":
            return f"Prior.beta({listed}, low={self.low}, high={self.high})"
        if isinstance(self.distribution.dist, stats.rv_histogram):
            name = "histogram"
        mark = "" if isinstance(self.shape.key, str) else f" #{self.shape.fingerprint}"
        call = f"({listed})" if listed or not mark else ""
        return f"Prior({name}{call}{mark} on [{self.low}, {self.high}])"

    def _repr_html_(self) -> str:
        facts = {"lowest": self.low, "mean": self.mean, "highest": self.high}
        if self._fit is None:
            return card(repr(self), facts)
        return card("Fitted Beta prior", {**facts, **fitting.describe(self._fit)})


def fitted(kind: type[Prior], fit: xr.Dataset, low: float, high: float) -> Prior:
    """The prior on [`low`, `high`] that the report on a `fit` describes."""
    prior = kind(beta_between(low, high, *(float(fit.get(k, 0)) for k in ("a", "b", "spike"))))
    prior._set(high=high, _fit=fit)
    return prior


def require_prior(prior: object) -> None:
    """Refuse anything else as the argument ``prior``, and say how to make one."""
    if not isinstance(prior, Prior):
        raise TypeError(
            f"prior must be a Prior, but it is {checks.brief(prior)}. Use Prior.uniform, "
            "Prior.beta, Prior(a frozen scipy distribution) or the fit of a Survey."
        )


def _interval(low: float, high: float) -> tuple[float, float]:
    low, high = checks.number("low", low), checks.number("high", high)
    if low >= high:
        raise ValueError(f"low must be below high, but low is {low} and high is {high}.")
    return low, high
