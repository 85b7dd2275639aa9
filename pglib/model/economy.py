"""An economy and its rules, as a user meets them. Each names the other, so they share a module.

The two classes only check arguments and label results. The other modules of this folder compute.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.labels import attributes, card, dataset, labelled
from pglib.channels.channel import Channel
from pglib.engine.unit_economy import UnitEconomy, log_first_best
from pglib.model import figures
from pglib.model.frontier import mechanisms
from pglib.model.gaps import warn_of_gap
from pglib.model.mechanism import REVENUE, TOTALS, WELFARE, Mechanism
from pglib.model.search import optimal_rule, shared_rule
from pglib.model.simulation import simulate
from pglib.model.threshold import ThresholdRule
from pglib.payments import decisions
from pglib.priors.prior import Prior, require_prior

MOST_AGENTS = 10**9


@dataclass(frozen=True)
class Economy:
    """`n` agents with independent values from `prior`, who report through `channel`.

    The payments keep honest every type from the lowest to the highest. If the prior has a gap, and
    the channel tells reports in it apart, that costs revenue. Rules and `max_revenue` then warn.

    Examples
    --------
    >>> import pglib as pg
    >>> economy = Economy(pg.Prior.uniform(0, 1), pg.Gaussian(scale=0.4), n=100)
    >>> round(economy.max_revenue, 6), round(economy.first_best_welfare, 6)
    (1.358976, 50.0)
    """

    prior: Prior
    channel: Channel
    n: int

    def __post_init__(self) -> None:
        require_prior(self.prior)
        if not isinstance(self.channel, Channel):
            raise TypeError(
                "channel must be a channel such as Laplace(scale=0.5), but it is "
                f"{checks.brief(self.channel)}. {checks.WITHOUT_NOISE}"
            )
        object.__setattr__(self, "n", checks.whole("n", self.n, 1, MOST_AGENTS))
        _ = self._unit_economy.unit_channel  # raises if the channel does not fit the prior

    def posterior(self, signal: ArrayLike | xr.DataArray) -> xr.Dataset:
        """What the planner believes after one signal y.

        Returns
        -------
        xarray.Dataset
            ``density`` is m(y), which is a chance under a discrete channel. ``value`` is
            x̂(y) = E[X | y], and ``virtual_value`` is Ĵ(y) = E[J(X) | y].
        """
        y = self.channel.checked_signals("signal", signal)
        density, value, virtual_value = self._unit_economy.posterior(y.values.ravel())
        variables = {"density": density, "value": value, "virtual_value": virtual_value}
        result = dataset(variables, self._parameters, y, "posterior")
        if self._unit_economy.unit_channel.signal_space().edges.size == 1:
            result.density.attrs = attributes("chance", "posterior")
        return result

    def rule(self, multiplier: float, *, tie_probability: float = 0.0, ironed: bool = True) -> Rule:
        """The rule that builds when the scores x̂ + λĴ sum to more than zero.

        Parameters
        ----------
        multiplier
            λ ≥ 0, the weight on revenue. ``math.inf`` maximises revenue.
        tie_probability
            The chance of building when the scores sum to exactly zero.
        ironed
            An irregular prior can make the score fall somewhere. It is then ironed, so that the
            rule is truthful. False gives the paper's score, for comparison only: that rule may
            reward lying, and then refuses to set payments.
        """
        warn_of_gap(self.prior, self.channel)
        return Rule(self, multiplier, tie_probability, ironed)

    def solve(self, revenue: float) -> Rule:
        """The rule of greatest welfare whose expected revenue is at least `revenue` (Theorem 4.1).

        A negative target is a subsidy. Where revenue jumps past the target, the rule breaks ties
        with the probability that meets it exactly. Under an irregular prior the rule is the best
        of those with a rising score, and `Rule.ironing_gap` bounds what any other could add.

        Raises
        ------
        InfeasibleTargetError
            If the target exceeds `max_revenue`.

        Examples
        --------
        >>> import pglib as pg
        >>> economy = Economy(pg.Prior.uniform(-0.5, 1.5), pg.Laplace(scale=0.5), n=100)
        >>> round(economy.solve(revenue=-10).multiplier, 6)
        1.178405
        """
        target = checks.number("revenue", revenue, finite=False)
        warn_of_gap(self.prior, self.channel)
        return Rule._of(self, optimal_rule(self._unit_economy, target))

    def frontier(self, multipliers: ArrayLike, *, tie_probability: float = 0.0) -> xr.Dataset:
        """The `Rule.summary` of each of the `multipliers`, along the dimension ``multiplier``.

        Welfare against revenue traces the frontier of Theorem 4.1. The figures have the accuracy
        of single rules. Under added noise, with a few dozen agents or more, they are computed
        together and come several times faster.

        Examples
        --------
        >>> import pglib as pg
        >>> economy = Economy(pg.Prior.uniform(-0.5, 1.5), pg.Gaussian(scale=0.4), n=100)
        >>> economy.frontier([1, 1.2, math.inf]).revenue.values.round(3)
        array([-21.162, -10.347,   0.   ])
        """
        if np.ndim(multipliers) != 1 or not np.size(multipliers):
            given = checks.brief(multipliers)
            raise ValueError(f"multipliers must be a list of numbers, but it is {given}.")
        listed = enumerate(np.asarray(multipliers, dtype=object))
        values = np.array(
            [checks.number(f"multipliers[{i}]", m, 0, finite=False) for i, m in listed]
        )
        coin = checks.number("tie_probability", tie_probability, 0, 1)
        warn_of_gap(self.prior, self.channel)
        rows = [
            figures.summary(mechanism, rate)
            for mechanism, rate in mechanisms(self._unit_economy, values, coin)
        ]
        columns = {name: [row[name] for row in rows] for name in rows[0] if name != "multiplier"}
        like = xr.DataArray(values, [("multiplier", values, attributes("multiplier"))])
        return dataset(columns, self._parameters, like)

    @property
    def first_best_welfare(self) -> float:
        """E[(ΣX)₊], the welfare of a planner who sees every value and has no budget to meet."""
        return math.exp(log_first_best(self.prior, self.n))

    @property
    def max_revenue(self) -> float:
        """E[(ΣĴ)₊], the most that a truthful, voluntary mechanism raises on average.

        Under an irregular prior it is the most that a rule with a rising score raises, and
        ``rule(math.inf).ironing_gap`` bounds the rest.
        """
        warn_of_gap(self.prior, self.channel)
        return self._revenue_maximiser.total(REVENUE)

    @property
    def log_max_revenue(self) -> float:
        """The logarithm of `max_revenue`, which stays accurate where that underflows."""
        warn_of_gap(self.prior, self.channel)
        return self._revenue_maximiser.log_total(REVENUE)

    @cached_property
    def _revenue_maximiser(self) -> Mechanism:
        return shared_rule(self._unit_economy, math.inf)

    @cached_property
    def _unit_economy(self) -> UnitEconomy:
        return UnitEconomy(self.prior, self.channel, self.n)

    @property
    def _parameters(self) -> dict[str, object]:
        return {"prior": repr(self.prior), "channel": repr(self.channel), "n": self.n}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Economy, (self.prior, self.channel, self.n)

    def _repr_html_(self) -> str:
        return card("Economy", self._parameters)


@dataclass(frozen=True)
class Rule(ThresholdRule):
    """Build when Σ S(yᵢ, λ) > 0, and charge the envelope payments with no rent at the bottom.

    Get one from `Economy.rule` or `Economy.solve`. Only `simulate`, and the coin of `decide`,
    draw random numbers.

    Attributes
    ----------
    economy
        The economy that the rule is for.
    multiplier
        λ, the weight on revenue in the score.
    tie_probability
        The chance of building when the scores sum to exactly zero.
    ironed
        Whether a score that falls somewhere is made to rise, which keeps the rule truthful.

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
    ironed: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.ironed, bool | np.bool_):
            raise TypeError(f"ironed must be True or False, but it is {self.ironed!r}.")

    @property
    def build_probability(self) -> float:
        """The chance that the project is built."""
        return figures.build_probability(self._mechanism)

    @property
    def log_build_probability(self) -> float:
        """The logarithm of `build_probability`. It keeps its digits near zero and near one."""
        return figures.log_build_probability(self._mechanism)

    @property
    def tie_mass(self) -> float:
        """The chance that the scores sum to exactly zero, which Assumption 3.6 rules out.

        It is reported as 0 when it is below about 10⁻¹⁴ of the chance of the rarer decision.
        """
        return figures.tie_mass(self._mechanism)

    @property
    def welfare(self) -> float:
        """E[q ΣX], the expected net value of what is built."""
        return self._mechanism.total(WELFARE)

    @property
    def revenue(self) -> float:
        """E[q ΣĴ], the expected sum of payments. A negative figure is a subsidy."""
        return self._mechanism.total(REVENUE)

    @property
    def efficiency(self) -> float:
        """`welfare` over first-best welfare; NaN if no value is positive, so both are zero."""
        return figures.efficiency(self._mechanism)

    @property
    def ironing_gap(self) -> float:
        """The most by which any truthful rule beats this one, in welfare + λ × revenue.

        So a truthful rule that raises as much revenue has at most this much more welfare. At an
        infinite λ the gap is in revenue alone. It is 0 where there is nothing to iron.
        """
        return figures.ironing_gap(self._mechanism)

    @cached_property
    def rate(self) -> float:
        """The Cramér rate I of the score. The rarer decision has a chance of exp(−nI + o(n)).

        At an infinite multiplier it is the paper's I_K(0). It is infinite if the rarer decision
        never happens, or if the rate is above 10⁹.
        """
        return self._mechanism.law.rate()

    @property
    def score_mean(self) -> float:
        """The mean of one agent's score, μ_S(λ)."""
        return self._mechanism.score_unit * self._mechanism.law.mean

    @property
    def score_std(self) -> float:
        """The standard deviation of one agent's score, σ_S(λ), or σ_J at an infinite λ."""
        # A support far from zero would round the spread away.
        return self._mechanism.score_unit * self._mechanism.shifted_law(0.0).std

    @property
    def dither(self) -> float:
        """τ, for a rule that builds when ΣS + τZ > 0, where Z is one public standard normal draw.

        It is 0 unless a discrete channel has too many profiles of signals to sum.
        """
        return self._mechanism.score_unit * self._mechanism.law.dither

    def score(self, signal: ArrayLike | xr.DataArray) -> xr.DataArray:
        """S(y, λ) = x̂(y) + λĴ(y) for each signal; Ĵ(y) alone at an infinite multiplier.

        Under an irregular prior this is the ironed score.
        """
        y = self.economy.channel.checked_signals("signal", signal)
        return labelled("score", self._mechanism.score(y.values.ravel()), y)

    def summary(self) -> xr.Dataset:
        """The rule's figures as one Dataset.

        A variable that ends in ``_error`` estimates the absolute numerical error of its namesake.
        """
        return dataset(figures.summary(self._mechanism, self.rate), self.economy._parameters)

    def interim(self, report: ArrayLike | xr.DataArray) -> xr.Dataset:
        """What an agent can expect from each report, when the others tell the truth.

        Returns
        -------
        xarray.Dataset
            ``allocation`` is the chance of building Q(r), ``payment`` is T(r), and ``utility`` is
            r Q(r) − T(r), which goes to a truthful agent. Their accuracy is relative to the
            allocation of the highest report.
        """
        reports = checks.array("report", report, self.economy.prior.low, self.economy.prior.high)
        allocation, payment, utility = self._mechanism.interim(reports.values.ravel())
        variables = {"allocation": allocation, "payment": payment, "utility": utility}
        return dataset(variables, self._parameters, reports)

    def transfer(self, signal: ArrayLike | xr.DataArray) -> xr.DataArray:
        """The payment g(y) at each signal y, whose mean over the noise is the envelope payment T.

        No report's mean payment is off by more than 1e-8 of the support's width, or 1e-5 below 25
        agents. Under Laplace noise there are many such g, and this one has the least variance.
        Beyond 12 Gaussian or 64 logistic scales from the support, g is held constant.

        Raises
        ------
        NoTransferError
            If there is no such g, as for one agent under Gaussian noise.

        Examples
        --------
        >>> import pglib as pg
        >>> economy = pg.Economy(pg.Prior.uniform(-0.5, 1.5), pg.Laplace(scale=0.5), n=100)
        >>> economy.rule(multiplier=1.2).transfer([-1, 0.5, 2]).values.round(4)
        array([-0.0937, -0.1063, -0.0505])
        """
        y = self.economy.channel.checked_signals("signal", signal)
        payment = self._mechanism.transfer(self.economy._unit_economy.unit_signal(y.values.ravel()))
        decisions.require_finite("signal", y.values, payment.reshape(y.shape))
        return labelled("transfer", payment, y)

    def decide(
        self,
        signals: ArrayLike | xr.DataArray,
        *,
        payments: Literal["transfer", "pivot", "balanced"] = "transfer",
        seed: int | None = None,
    ) -> xr.Dataset:
        """Whether to build, and what each agent pays, given the noisy reports.

        In a deployment, draw the signals with a vetted privacy library such as OpenDP. The noise
        in this package is for simulation only.

        Parameters
        ----------
        signals
            One for each agent. A table with a row for each round plays many rounds at once.
        payments
            "transfer" charges `transfer` of the agent's own signal, whatever is decided. "pivot"
            makes truth optimal whatever the others report, and does not exist under Gaussian
            noise. "balanced" charges nothing unless the project is built, and then bills that add
            up to `revenue` over `build_probability`. It does not exist if one signal can veto the
            project. All three have the same mean, and each can exceed what the agent gains.
        seed
            For the coin that breaks a tie, or the draw of a `dither`. Without one, each call
            draws afresh.

        Returns
        -------
        xarray.Dataset
            ``build``, and ``payment`` along ``agent``. A negative payment goes to the agent.

        Warns
        -----
        UserWarning
            If honest agents from the prior would send such high or low signals less than once in
            10,000 calls. The usual cause is values that were reported gross of the cost share.

        Examples
        --------
        >>> import pglib as pg
        >>> economy = pg.Economy(pg.Prior.uniform(0, 1), pg.Laplace(scale=0.25), n=3)
        >>> result = economy.rule(multiplier=2).decide([0.2, 0.7, 1.4])
        >>> bool(result.build), result.payment.values.round(3)
        (True, array([-0.025,  0.101,  0.194]))
        """
        if payments not in ("transfer", "pivot", "balanced"):
            raise ValueError(
                f'payments must be "transfer", "pivot" or "balanced", but it is {payments!r}.'
            )
        profile = decisions.checked_profile(self.economy.channel, self.economy.n, signals)
        coins = decisions.coins(profile, seed)
        built, bills = self._mechanism.play(profile.values, coins, payments)
        decisions.warn_if_unlikely(decisions.surprise(self.economy._unit_economy, profile.values))
        parameters = self._parameters | {"payments": payments}
        return decisions.outcome(profile, built, bills, parameters, seed)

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
        replications = checks.whole("replications", replications, 2)
        seed = checks.whole("seed", seed, 0)
        estimates = simulate(self._mechanism, replications, seed)
        return dataset(estimates, self._parameters | {"replications": replications, "seed": seed})

    @staticmethod
    def _of(economy: Economy, mechanism: Mechanism) -> Rule:
        """The rule of a mechanism that has been estimated already."""
        rule = Rule(economy, mechanism.multiplier, mechanism.tie_probability)
        vars(rule)["_mechanism"] = mechanism
        return rule

    @cached_property
    def _mechanism(self) -> Mechanism:
        unit_economy = self.economy._unit_economy
        return Mechanism(unit_economy, self.multiplier, self.tie_probability, self.ironed)

    @property
    def _parameters(self) -> dict[str, object]:
        unironed = {} if self.ironed else {"ironed": False}
        return self.economy._parameters | self._own_parameters | unironed

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Rule, (self.economy, self.multiplier, self.tie_probability, self.ironed)

    def _card(self) -> tuple[str, dict[str, object]]:
        return "Rule", self._parameters | {name: getattr(self, name) for name in TOTALS}
