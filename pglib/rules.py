"""A posterior-score rule, and what it yields."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib import checks
from pglib.aggregate import Expectation, Query, beyond_reach, expect
from pglib.errors import NonMonotoneScoreError
from pglib.interim import interim
from pglib.labels import card, dataset, labelled
from pglib.quadrature import Array
from pglib.scores import TIE, ScoreLaw
from pglib.signals import Beliefs, Nodes
from pglib.simulation import simulate

if TYPE_CHECKING:
    from pglib.economy import Economy

TOTALS = ("build_probability", "welfare", "revenue")


@dataclass(frozen=True)
class Rule:
    """Build when Σ S(yᵢ, λ) > 0, and charge the envelope payments with no rent at the bottom.

    Get one from `Economy.rule` or `Economy.solve`. Only `simulate` draws random numbers.

    Attributes
    ----------
    economy
        The economy that the rule is for.
    multiplier
        λ, the weight on revenue in the score.
    tie_probability
        The chance of building when the scores sum to exactly zero.

    Examples
    --------
    >>> import pglib as pg
    >>> economy = pg.Economy(pg.Prior.uniform(-0.5, 1.5), pg.Gaussian(scale=0.4), n=100)
    >>> rule = economy.rule(multiplier=1.2)
    >>> round(rule.build_probability, 7), round(rule.revenue, 5)
    (0.2706146, -10.34702)
    """

    economy: Economy
    multiplier: float
    tie_probability: float = 0.0

    def __post_init__(self) -> None:
        multiplier = checks.number("multiplier", self.multiplier, 0, finite=False)
        coin = checks.number("tie_probability", self.tie_probability, 0, 1)
        object.__setattr__(self, "multiplier", multiplier)
        object.__setattr__(self, "tie_probability", coin)
        self._require_monotone_score()

    @property
    def build_probability(self) -> float:
        """The chance that the project is built."""
        return min(max(self._total(0), 0.0), 1.0)

    @property
    def log_build_probability(self) -> float:
        """The logarithm of `build_probability`. It keeps its digits near zero and near one."""
        outcome = self._outcome
        if outcome.below is not None and self.build_probability > 0.5:
            unbuilt = outcome.below[0] + (1 - self.tie_probability) * outcome.tied[0]
            return math.log1p(-unbuilt) if unbuilt > 0 else 0.0
        return min(self._log_total(0), 0.0)

    @property
    def tie_mass(self) -> float:
        """The chance that the scores sum to exactly zero, which Assumption 3.6 rules out.

        It is reported as 0 when it is below about 10⁻¹⁴ of the chance of the rarer decision.
        """
        return math.exp(self._outcome.log_scale) * float(self._outcome.tied[0])

    @property
    def welfare(self) -> float:
        """E[q ΣX], the expected net value of what is built."""
        return self._total(1)

    @property
    def revenue(self) -> float:
        """E[q ΣĴ], the expected sum of payments. A negative figure is a subsidy."""
        return self._total(2)

    @property
    def efficiency(self) -> float:
        """`welfare` over first-best welfare; NaN if no value is positive, so both are zero."""
        return math.exp(self._log_total(1) - self.economy._log_first_best)

    @cached_property
    def rate(self) -> float:
        """The Cramér rate I of the score. The rarer decision has a chance of exp(−nI + o(n)).

        At an infinite multiplier it is the paper's I_K(0). It is infinite if the rarer decision
        never happens, or if the rate is above 10⁹.
        """
        return self._law.rate()

    @property
    def score_mean(self) -> float:
        """The mean of one agent's score, μ_S(λ)."""
        return self._score_unit * self._law.mean

    @property
    def score_std(self) -> float:
        """The standard deviation of one agent's score, σ_S(λ), or σ_J at an infinite λ."""
        return self._score_unit * self._law.std

    def score(self, signal: ArrayLike | xr.DataArray) -> xr.DataArray:
        """S(y, λ) = x̂(y) + λĴ(y) for each signal; Ĵ(y) alone at an infinite multiplier."""
        belief, (on_value, on_virtual) = self.economy.posterior(signal), self._weights
        score = on_value * belief.value.values
        if on_virtual:
            score = score + on_virtual * belief.virtual_value.values
        return labelled("score", score, belief.value)

    def summary(self) -> xr.Dataset:
        """The rule's figures as one Dataset.

        A variable that ends in ``_error`` estimates the absolute numerical error of its namesake.
        """
        outcome = self._outcome
        scaled = outcome.scaled(self.tie_probability)
        error = outcome.error + outcome.scale_error * np.abs(scaled)
        names = ("multiplier", "tie_probability", "tie_mass", "log_build_probability", *TOTALS)
        figures = {name: getattr(self, name) for name in (*names, "efficiency", "rate")}
        figures["first_best_welfare"] = self.economy.first_best_welfare
        for name, value in zip(
            TOTALS, math.exp(outcome.log_scale) * self._units * error, strict=True
        ):
            figures[f"{name}_error"] = value
        figures["log_build_probability_error"] = error[0] / scaled[0] if scaled[0] > 0 else 0.0
        return dataset(figures, self.economy._parameters)

    def interim(self, report: ArrayLike | xr.DataArray) -> xr.Dataset:
        """What an agent can expect from each report, when the others tell the truth.

        Returns
        -------
        xarray.Dataset
            ``allocation`` is the chance of building Q(r), ``payment`` is T(r), and ``utility`` is
            r Q(r) − T(r), which goes to a truthful agent. Their accuracy is relative to the
            allocation of the highest report.
        """
        return interim(self, report)

    def simulate(self, replications: int = 10_000, *, seed: int = 0) -> xr.Dataset:
        """Play the game from raw types and noise, as a check on the exact figures.

        One seed gives the same types and the same quantiles of noise under every channel and
        multiplier. Memory is bounded, but time is not: it grows with n × `replications`, by
        roughly a second for every two million.

        Returns
        -------
        xarray.Dataset
            ``build_probability``, ``welfare``, ``revenue`` and ``virtual_surplus``, each with a
            ``_standard_error``. The last two estimate one number: ``revenue`` from the envelope
            payments, which use no virtual value, and ``virtual_surplus`` as q ΣĴ, which is the
            paper's estimator and has less noise.
        """
        return simulate(self, replications, seed)

    @property
    def _weights(self) -> tuple[float, float]:
        return (0.0, 1.0) if math.isinf(self.multiplier) else (1.0, self.multiplier)

    @property
    def _score_unit(self) -> float:
        return self.economy.prior.width * sum(self._weights)

    @cached_property
    def _law(self) -> ScoreLaw:
        """The law of the score, in units of `_score_unit`."""
        prior, signals = self.economy.prior, self.economy._signals
        on_value, on_virtual = np.divide(self._weights, sum(self._weights))

        def score(beliefs: Beliefs) -> Array:
            return prior.low / prior.width + (
                on_value * beliefs.value + on_virtual * beliefs.virtual
            )

        return ScoreLaw(signals, score, signals.edges)

    def _require_monotone_score(self) -> None:
        signal, score = self._law.curve
        peak = np.maximum.accumulate(score)
        rounding = 1e-11 + 100 * self._law.observation.error
        fall = (peak - score) / np.maximum(1, np.abs(peak - self._law.mean))
        if fall.max() > rounding + 4 * np.spacing(abs(self._law.mean)):
            prior = self.economy.prior
            end = prior.low + prior.width * signal[fall.argmax()]
            raise NonMonotoneScoreError(
                f"At multiplier={self.multiplier:.6g} the score falls as the signal rises to "
                f"{end:.4g}, so the rule may reward lying. The virtual value of {prior!r} is not "
                "increasing (Assumption 3.1). Use a regular prior, or put less weight on revenue; "
                "maximum revenue puts all the weight on it."
            )

    def _expect(self, query: Query) -> Expectation:
        law, prior = self._law, self.economy.prior
        if law.observation.open_ended and law.never_positive and prior.high / prior.width > TIE:
            raise beyond_reach()
        return expect(law, self.economy.n, query)

    @property
    def _outcome(self) -> Expectation:
        return self._estimate.checked(self.economy.n)

    @cached_property
    def _estimate(self) -> Expectation:
        """One agent's share of each of `TOTALS`, in units of the prior's width."""
        prior = self.economy.prior
        offset = prior.low / prior.width

        def weights(nodes: Nodes) -> tuple[Array, Array]:
            ones = np.ones_like(nodes.value)
            return nodes.log_mass, np.array([ones, offset + nodes.value, offset + nodes.virtual])

        return self._expect(Query(weights, np.array([1.0, prior.mean / prior.width, offset])))

    @property
    def _units(self) -> Array:
        return np.array([1.0, *[self.economy.n * self.economy.prior.width] * 2])

    def _total(self, row: int) -> float:
        scaled = self._units[row] * self._outcome.scaled(self.tie_probability)[row]
        return math.exp(self._outcome.log_scale) * float(scaled) + 0.0

    def _log_total(self, row: int) -> float:
        scaled = self._units[row] * self._outcome.scaled(self.tie_probability)[row]
        return self._outcome.log_scale + math.log(scaled) if scaled > 0 else -math.inf

    @property
    def _parameters(self) -> dict[str, object]:
        own = {"multiplier": self.multiplier, "tie_probability": self.tie_probability}
        return self.economy._parameters | own

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Rule, (self.economy, self.multiplier, self.tie_probability)

    def _repr_html_(self) -> str:
        facts = self._parameters | {name: getattr(self, name) for name in TOTALS}
        return card("Rule", {name.replace("_", " "): fact for name, fact in facts.items()})
