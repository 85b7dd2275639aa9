"""A population whose distribution the planner must learn (Section 4.5), and its rules.

Each class names the other, so they share a module. They only check arguments and label
results. The other modules of this folder compute.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.labels import attributes, card, dataset, labelled
from pglib.base.pickling import Uncached
from pglib.base.quadrature import Array
from pglib.channels.channel import Channel
from pglib.hierarchy.arguments import Theta, checked_thetas, checked_weights, position, profiles
from pglib.hierarchy.monotonicity import Monotonicity, examine, quick_check
from pglib.hierarchy.payments import decide, default_payments, pivot_payments, surprise
from pglib.hierarchy.search import optimal_rule
from pglib.hierarchy.simulation import interim, simulate
from pglib.hierarchy.states import Scoring, States
from pglib.hierarchy.summary import overall_summary, state_summary
from pglib.hierarchy.totals import overall
from pglib.hierarchy.transfers import common_transfer
from pglib.model.economy import Economy
from pglib.model.gaps import warn_of_gap
from pglib.model.mechanism import CHANCE, REVENUE, WELFARE
from pglib.model.threshold import ThresholdRule
from pglib.payments import decisions
from pglib.priors.prior import Prior

MOST_AGENTS = 10**6  # a profile of signals is held in memory


@dataclass(frozen=True, init=False, repr=False)
class HierarchicalEconomy(Uncached):
    """`n` agents with independent values from one of `priors`. The agents know which.

    The planner does not, and learns it from the signals that the agents send through `channel`.

    Parameters
    ----------
    priors
        A prior for each state θ. The keys are all numbers or all strings. Theorem 4.13 needs a
        common support. The highest values may differ all the same. If the lowest values differ,
        there are beliefs, payments and welfare, but no figure of revenue and no weight on it.
    channel
        The privacy channel. Reports run from `low` to `high`, so calibrate it for `width`.
    n
        The number of agents, up to a million.
    weights
        How likely each θ is beforehand, as numbers in proportion: a dict or pandas column
        with the keys of `priors`, a list in their order, or an earlier `belief`. They are equal
        by default.

    Examples
    --------
    >>> import pglib as pg
    >>> priors = {"cool": pg.Prior.beta(1, 2, -1, 1), "keen": pg.Prior.beta(2, 1, -1, 1)}
    >>> model = HierarchicalEconomy(priors, pg.Laplace(scale=1), n=3)
    >>> model.belief([0.2, 1.7, -0.4]).values.round(3)
    array([0.381, 0.619])
    """

    _thetas: tuple[Theta, ...]
    _priors: tuple[Prior, ...]
    channel: Channel
    n: int
    weights: tuple[float, ...]

    def __init__(
        self,
        priors: Mapping[Any, Prior],
        channel: Channel,
        n: int,
        weights: Mapping[Any, float] | ArrayLike | xr.DataArray | None = None,
    ) -> None:
        thetas = checked_thetas(priors)
        fields = {
            "_thetas": thetas,
            "_priors": tuple(priors.values()),
            "channel": channel,
            "n": checks.whole("n", n, 1, MOST_AGENTS),
            "weights": checked_weights(weights, thetas),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        supports = set()  # those that the channel is known to fit
        for theta, prior in priors.items():
            try:
                if not isinstance(prior, Prior) or (prior.low, prior.high) not in supports:
                    Economy(prior, channel, n)
                    supports.add((prior.low, prior.high))
            except (TypeError, ValueError) as error:
                raise type(error)(f"At theta={theta!r}: {error}") from None

    @property
    def priors(self) -> dict[Theta, Prior]:
        """The prior under each θ."""
        return dict(zip(self._thetas, self._priors, strict=True))

    @property
    def low(self) -> float:
        """The lowest value under any θ, and so the lowest report."""
        return self._states.low

    @property
    def high(self) -> float:
        """The highest value under any θ, and so the highest report."""
        return self._states.high

    @property
    def width(self) -> float:
        """The most by which two reports can differ. A privacy guarantee must cover it."""
        return self._states.width

    def belief(self, signals: ArrayLike | xr.DataArray) -> xr.DataArray:
        """p(θ | y), the chance of each θ after the signals of all n agents.

        A table with a row of signals for each round gives a belief for each round.
        """
        y, like = profiles(signals, self.channel, self.n)
        belief = self._states.belief(self._states.table.totals(y))
        like = like.expand_dims(theta=list(self._thetas), axis=-1)
        like.theta.attrs = attributes("theta", "hierarchy")
        return labelled("belief", belief, like, "hierarchy")

    def posterior(self, signals: ArrayLike | xr.DataArray) -> xr.Dataset:
        """What the planner believes of each agent, after the signals of all (Lemma C.17).

        Returns
        -------
        xarray.Dataset
            Along ``agent``, ``value`` is E[Xᵢ | y] and ``virtual_value`` is E[J_θ(Xᵢ) | y].
        """
        like = decisions.checked_profile(self.channel, self.n, signals)
        value, virtual_value = self._states.estimates(like.values.reshape(-1, self.n))
        variables = {"value": value, "virtual_value": virtual_value}
        return dataset(variables, self._parameters, like, "posterior")

    def rule(self, multiplier: float, *, tie_probability: float = 0.0) -> HierarchicalRule:
        """The rule that builds when the aggregate score Σ E[Xᵢ + λJ_θ(Xᵢ) | y] is above zero.

        Parameters
        ----------
        multiplier
            λ ≥ 0, the weight on revenue. ``math.inf`` maximises revenue.
        tie_probability
            The chance of building when the score is exactly zero.

        Warns
        -----
        UserWarning
            If a short search finds that the score can fall as a signal rises. The score is not
            ironed. Silence is no proof that it never falls: see `HierarchicalRule.monotonicity`.
        """
        for prior in self._priors:
            warn_of_gap(prior, self.channel)
        return HierarchicalRule(self, multiplier, tie_probability)._warned()

    def solve(
        self, revenue: float, *, replications: int = 10_000, seed: int = 0
    ) -> HierarchicalRule:
        """The rule of greatest welfare whose expected revenue is at least `revenue` (Theorem 4.13).

        The expectation is over θ too, and is estimated on one set of simulated rounds. They are
        the rounds of ``rule.simulate(replications, seed=seed)``, whose ``virtual_surplus`` meets
        the target. The rule carries a `multiplier_standard_error`. It warns as `rule` does.

        Raises
        ------
        InfeasibleTargetError
            If the target is above the estimated maximum revenue.
        AccuracyError
            If the rule builds in too few of the rounds to be estimated.
        """
        target = checks.number("revenue", revenue, finite=False)
        self._require_common_low("solve")
        for prior in self._priors:
            warn_of_gap(prior, self.channel)
        found, error = optimal_rule(self._states, target, replications, seed)
        return HierarchicalRule(
            self, found.multiplier, found.tie_probability, multiplier_standard_error=error
        )._warned()

    @cached_property
    def _states(self) -> States:
        return States(self._priors, self.weights, self.channel, self.n)

    def _require_common_low(self, what: str) -> None:
        if not self._states.has_common_low:
            raise ValueError(
                f"{what} needs one lowest value for every θ, but they run from {self.low:g} to "
                f"{max(prior.low for prior in self._priors):g}. Virtual values measure revenue "
                "only if the lowest type keeps no rent, and the planner does not know which type "
                "that is. Use priors with a common lowest value, or rule(multiplier=0)."
            )

    @property
    def _parameters(self) -> dict[str, object]:
        return {
            "priors": repr(self.priors),
            "weights": repr(self.weights),
            "channel": repr(self.channel),
            "n": self.n,
        }

    @property
    def _facts(self) -> dict[str, object]:
        rows = zip(self._thetas, self._priors, self.weights, strict=True)
        states = [
            (f"θ = {theta}", f"mean {prior.mean:.4g}, weight {w:.4g}") for theta, prior, w in rows
        ]
        if len(states) > 6:
            states[2:-1] = [("…", f"{len(states) - 3} more")]
        return {**dict(states), "channel": repr(self.channel), "n": self.n}

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value}" for name, value in self._parameters.items())
        return f"HierarchicalEconomy({listed})"

    def _repr_html_(self) -> str:
        return card("Hierarchical economy", self._facts)


@dataclass(frozen=True)
class HierarchicalRule(ThresholdRule):
    """Build when G(y) = Σ E[Xᵢ + λJ_θ(Xᵢ) | y] > 0, and charge the envelope payments of each θ.

    Get one from `HierarchicalEconomy.rule` or `HierarchicalEconomy.solve`.

    `build_probability`, `welfare` and `revenue` are averages over θ, computed to a relative error
    of 10⁻⁶. That is possible for one bit with any number of states, and for added noise with two
    states and enough agents, usually about 25. Otherwise they raise `AccuracyError`, and `simulate`
    estimates them.

    Attributes
    ----------
    economy
        The hierarchical economy that the rule is for.
    multiplier
        λ, the weight on revenue in the score.
    tie_probability
        The chance of building when the score is exactly zero.
    multiplier_standard_error
        The sampling error of a multiplier that `solve` found; zero for a chosen one.

    Examples
    --------
    >>> import pglib as pg
    >>> priors = {"cool": pg.Prior.beta(1, 2, -1, 1), "keen": pg.Prior.beta(2, 1, -1, 1)}
    >>> rule = pg.HierarchicalEconomy(priors, pg.Laplace(scale=1), n=3).rule(multiplier=0)
    >>> round(rule.score([0.2, 1.7, -0.4]).item(), 4)
    0.3573
    >>> town = pg.HierarchicalEconomy(priors, pg.Laplace(scale=1), n=100)
    >>> round(town.rule(multiplier=0).build_probability, 6)
    0.5
    """

    economy: HierarchicalEconomy
    multiplier: float
    tie_probability: float = 0.0
    multiplier_standard_error: float = field(default=0.0, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.multiplier > 0:
            self.economy._require_common_low("A positive multiplier")

    @property
    def build_probability(self) -> float:
        """The chance that the project is built."""
        return float(self._totals[0, CHANCE])

    @property
    def welfare(self) -> float:
        """E[q ΣX], the expected net value of what is built."""
        return float(self._totals[0, WELFARE])

    @property
    def revenue(self) -> float:
        """E[q ΣĴ^θ], the expected sum of the envelope payments.

        They can be collected only if a higher report never makes the project less likely.
        """
        self.economy._require_common_low("Revenue")
        return float(self._totals[0, REVENUE])

    def summary(self, *, theta: Theta | ArrayLike | None = None) -> xr.Dataset:
        """The rule's computed figures: averaged over θ, or at one `theta`, or at each of a list.

        A variable that ends in ``_error`` estimates the absolute numerical error of its namesake.
        At a given θ the promise of 10⁻⁶ is absolute, as if the rule always built there, and a
        chance that is below its own error is given as zero. ``revenue`` is left out if the priors'
        lowest values differ.
        """
        economy = self.economy
        if theta is None:
            return overall_summary(self._scoring, self._totals, economy._parameters)
        return state_summary(self._scoring, economy._thetas, theta, economy._parameters)

    def score(self, signals: ArrayLike | xr.DataArray) -> xr.DataArray:
        """G(y) for the signals of all n agents; Σ E[J_θ(Xᵢ) | y] alone at an infinite multiplier.

        A table with a row of signals for each round gives a score for each round.
        """
        y, like = profiles(signals, self.economy.channel, self.economy.n)
        score = self._scoring.score(self.economy._states.table.totals(y))
        return labelled("score", score, like, "hierarchy")

    def simulate(
        self, replications: int = 10_000, *, theta: Theta | None = None, seed: int = 0
    ) -> xr.Dataset:
        """Play the game from raw types and noise, at one `theta` or with θ drawn afresh each round.

        One seed gives the same states, types and quantiles of noise under every channel and
        multiplier. Time grows with n × `replications`, and hardly with the number of states.

        Returns
        -------
        xarray.Dataset
            Each figure has a ``_standard_error``. Besides ``build_probability`` and ``welfare``:

            - ``revenue`` is the expected sum of payments, q ΣĴ^θ at the true θ.
            - ``virtual_surplus`` is the planner's own estimate of it, q Σ E[J | y]. The two agree
              on average over θ, but not at a given `theta`. Both are left out if the priors'
              lowest values differ.
            - ``agreement`` is the chance of the decision that this multiplier gives with θ known.
            - ``belief_mean`` and ``belief_std`` are the average posterior mean and standard
              deviation of θ, if the states are numbers.
        """
        thetas = self.economy._thetas
        state = None if theta is None else position(theta, thetas)
        figures = simulate(self._scoring, thetas, replications, state, seed)
        parameters = self._simulation_parameters(replications, state, seed)
        return dataset(figures, parameters, topic="hierarchy")

    def interim(
        self,
        report: ArrayLike | xr.DataArray,
        *,
        theta: Theta,
        replications: int = 10_000,
        seed: int = 0,
    ) -> xr.Dataset:
        """What an agent who knows `theta` can expect from each report, if the others are truthful.

        All reports share one set of simulated rounds, so differences between them have less noise
        than the figures themselves.

        Returns
        -------
        xarray.Dataset
            ``allocation`` is Q^θ(r), ``payment`` is the envelope payment T^θ(r), and ``utility``
            is r Q^θ(r) − T^θ(r), which is zero at the lowest report. Each has a
            ``_standard_error``.
        """
        state = position(theta, self.economy._thetas)
        reports = checks.array("report", report, self.economy.low, self.economy.high)
        figures = interim(self._scoring, reports.values.ravel(), state, replications, seed)
        return dataset(figures, self._simulation_parameters(replications, state, seed), reports)

    def decide(
        self,
        signals: ArrayLike | xr.DataArray,
        *,
        payments: Literal["pivot", "transfer"] | None = None,
        seed: int | None = None,
    ) -> xr.Dataset:
        """The decision and the payments for one signal of each agent, or a table of rounds.

        The payments do not depend on θ, and average to the envelope payments under every θ. That
        meets the condition of Remark 4.15. It warns, as `Rule.decide` does, of signals that are
        wildly unlikely under every θ.

        Parameters
        ----------
        signals
            One for each agent, or a table with a row for each round.
        payments
            ``"pivot"`` charges at the signal that tips the decision, and is the default wherever
            the channel has such a payment. ``"transfer"`` is the default under Gaussian noise. It
            weighs the transfers of two states by a bet on the others' signals, and is charged
            whatever is decided. Its mean is right to 10⁻⁶ of the range of values.
        seed
            For the coin that breaks a tie. Without one, each call tosses a fresh coin.

        Returns
        -------
        xarray.Dataset
            ``build``, and ``payment`` along ``agent``. A negative payment goes to the agent.

        Raises
        ------
        NonMonotoneScoreError
            For pivot payments, if a higher signal is seen to stop the project, in these profiles
            or in others. For transfers, if a higher report makes it less likely in some state.
        NoTransferError
            For pivot payments under Gaussian noise, or at an exact tie under logistic noise, where
            they are infinite. For transfers with more than two states, or too few agents.
        """
        states, rule = self.economy._states, self._scoring
        if payments not in (None, "pivot", "transfer"):
            raise ValueError(f"payments must be 'pivot' or 'transfer', but it is {payments!r}.")
        payments = payments or default_payments(states)
        profile = decisions.checked_profile(self.economy.channel, states.n, signals)
        y, coins = profile.values.reshape(-1, states.n), decisions.coins(profile, seed)
        score, threshold = decide(rule, y, coins.reshape(-1, 1))
        if payments == "pivot":
            bills = pivot_payments(rule, self._monotonicity, y, score, threshold)
        else:
            bills = self._transfer(y)
        decisions.warn_if_unlikely(surprise(states, y))
        built = score > threshold
        built, bills = built.reshape(profile.shape[:-1]), bills.reshape(profile.shape)
        parameters = self._parameters | {"payments": payments}
        return decisions.outcome(profile, built, bills, parameters, seed)

    def monotonicity(self, replications: int = 200, *, seed: int = 0) -> xr.Dataset:
        """Does the score rise in each signal, as Assumption C.15 asks?

        Two checks are made. The states are ``ordered`` if, from the lowest mean value to the
        highest, x̂^θ + λĴ^θ rises in both θ and the signal, and a higher signal favours a higher θ.
        That is checked on a grid of single signals, and implies the assumption at every n.

        The other check is a search, which can refute the assumption but never prove it. Each
        replication gives three profiles: a typical one, one near the threshold and one that leaves
        θ in doubt. In each, one agent's signal runs from low to high.

        Returns
        -------
        xarray.Dataset
            ``ordered``, the largest ``score_fall``, and whether the ``decision_falls`` from
            building to not building. The worst profile is given by the signals of the ``others``
            and the ``score`` along the remaining ``signal``. The attribute ``monotonicity`` says
            the same in words.
        """
        found = examine(self._scoring, replications, seed)
        return found.assign_attrs(self._parameters | found.attrs)

    @property
    def _scoring(self) -> Scoring:
        return Scoring(self.economy._states, self.multiplier, self.tie_probability)

    @cached_property
    def _totals(self) -> Array:
        return overall(self._scoring)

    @cached_property
    def _transfer(self) -> Callable[[Array], Array]:
        return common_transfer(self._scoring)

    @cached_property
    def _monotonicity(self) -> Monotonicity:
        return quick_check(self._scoring)

    def _warned(self) -> Self:
        if self._monotonicity in (Monotonicity.SCORE_FALLS, Monotonicity.DECISION_FALLS):
            warnings.warn(
                f"Assumption C.15 fails at multiplier={self.multiplier:.6g}: {self._monotonicity}. "
                "rule.monotonicity() searches for such a profile, and shows it.",
                stacklevel=3,
            )
        return self

    @property
    def _own_parameters(self) -> dict[str, object]:
        return super()._own_parameters | {"monotonicity": str(self._monotonicity)}

    @property
    def _parameters(self) -> dict[str, object]:
        return self.economy._parameters | self._own_parameters

    def _simulation_parameters(
        self, replications: int, state: int | None, seed: int
    ) -> dict[str, object]:
        theta = {} if state is None else {"theta": self.economy._thetas[state]}
        return self._parameters | theta | {"replications": int(replications), "seed": int(seed)}

    def _card(self) -> tuple[str, dict[str, object]]:
        facts = self._own_parameters
        if error := self.multiplier_standard_error:
            facts["multiplier"] = f"{self.multiplier:.4g}, standard error {error:.2g}"
        return "Hierarchical rule", self.economy._facts | facts
