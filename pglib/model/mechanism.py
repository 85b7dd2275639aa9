"""A posterior-score rule as the engine sees it: a law of scores, and the totals that it yields."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from pglib.base.errors import NonMonotoneScoreError
from pglib.base.quadrature import Array, Mask
from pglib.engine import ironing
from pglib.engine.aggregate import Expectation, Query, beyond_reach, expect
from pglib.engine.dither import dithered
from pglib.engine.posteriors import Nodes
from pglib.engine.scores import TIE, ScoreLaw
from pglib.engine.unit_economy import UnitEconomy, score_weights
from pglib.payments.balanced import balanced_bills, balanced_surcharge
from pglib.payments.decisions import toss
from pglib.payments.interim import allocation_and_integral
from pglib.payments.pivot import pivot_payments
from pglib.payments.transfers import exact_transfer

TOTALS = ("build_probability", "welfare", "revenue")
CHANCE, WELFARE, REVENUE = range(3)  # their rows in an estimate


@dataclass(frozen=True)
class Mechanism:
    """The computations behind a `Rule`, with no labels and no checks of arguments."""

    economy: UnitEconomy
    multiplier: float
    tie_probability: float = 0.0
    ironed: bool = True

    @property
    def score_unit(self) -> float:
        """What a score of one in `law` is worth in the user's units."""
        return self.economy.prior.width * sum(score_weights(self.multiplier))

    @cached_property
    def law(self) -> ScoreLaw:
        """The law of one agent's score."""
        economy = self.economy
        law = self.shifted_law(economy.offset)
        return dithered(law, economy.n, economy.table.space.monotone_ratio)

    def shifted_law(self, offset: float) -> ScoreLaw:
        """The same law, were the lowest value `offset` times the width."""
        law = self.economy.score_law(self.multiplier, offset)
        return ironing.iron(law) if self.ironed else law

    def expect(self, query: Query) -> Expectation:
        """The query's expectations over the rounds that build, not yet `checked`."""
        law, prior = self.law, self.economy.prior
        if law.observation.open_ended and law.never_positive and prior.high / prior.width > TIE:
            raise beyond_reach()
        return expect(law, self.economy.n, query)

    @cached_property
    def estimate(self) -> Expectation:
        """One agent's share of each of `TOTALS`, in units of the prior's width."""
        prior, offset = self.economy.prior, self.economy.offset

        def weights(nodes: Nodes) -> tuple[Array, Array]:
            ones = np.ones_like(nodes.value)
            return nodes.log_mass, np.array([ones, offset + nodes.value, offset + nodes.virtual])

        return self.expect(Query(weights, np.array([1.0, prior.mean / prior.width, offset])))

    @cached_property
    def outcome(self) -> Expectation:
        """The `estimate`, if it is as accurate as promised."""
        return self.estimate.checked(self.economy.n)

    @cached_property
    def units(self) -> Array:
        """What turns each row of the estimate into a total in the user's units."""
        money = self.economy.n * self.economy.prior.width
        return np.array([1.0, money, money])

    @cached_property
    def _scaled_totals(self) -> list[float]:
        """`TOTALS`, in units of exp(`outcome.log_scale`)."""
        return (self.units * self.outcome.scaled(self.tie_probability)).tolist()

    def total(self, row: int) -> float:
        """One of `TOTALS`."""
        return math.exp(self.outcome.log_scale) * self._scaled_totals[row] + 0.0

    def log_total(self, row: int) -> float:
        """The logarithm of a total, which stays accurate where the total underflows."""
        scaled = self._scaled_totals[row]
        return self.outcome.log_scale + math.log(scaled) if scaled > 0 else -math.inf

    def score(self, signal: Array) -> Array:
        """S(y) = x̂(y) + λĴ(y), or its ironed level, in the user's units."""
        _, value, virtual = self.economy.posterior(signal)
        on_value, on_virtual = score_weights(self.multiplier)
        score = on_value * value
        if on_virtual:  # Ĵ can be −∞, which a weight of zero would turn into NaN
            score = score + on_virtual * virtual
        unit_signal = self.economy.unit_signal(signal)
        return ironing.flatten(self.law.pools, unit_signal, score, self.score_unit)

    def interim(self, report: Array) -> tuple[Array, Array, Array]:
        """Q(r), the envelope payment T(r) = r Q(r) − U(r), and the utility U(r) = ∫Q up to r."""
        prior = self.economy.prior
        allocation, integral = allocation_and_integral(
            lambda query: self.expect(query).checked(self.economy.n),
            self.tie_probability,
            self.economy.unit_channel,
            (report - prior.low) / prior.width,
        )
        utility = prior.width * integral
        return allocation, report * allocation - utility, utility

    def threshold(self, coins: Array) -> Array:
        """The sum of scores above which a round builds, given its uniform draw."""
        if self.law.dither:
            return self.law.dither * special.ndtri(coins.clip(2.0**-54))
        return toss(coins, self.tie_probability, self.economy.n * TIE)

    def play(self, signals: Array, coins: Array, payments: str) -> tuple[Mask, Array]:
        """Whether each round builds, and what each agent pays."""
        self._require_rising_score()
        unit, threshold = self.economy.unit_signal(signals), self.threshold(coins)
        built = self.law.at(unit).sum(axis=-1) > threshold[..., 0]
        if payments == "pivot":
            return built, pivot_payments(self.economy, self.law, signals, threshold)
        if payments == "transfer":
            return built, self.transfer(unit)
        if self.log_total(CHANCE) == -math.inf:
            return built, np.zeros_like(signals)
        surcharge = self._surcharge(unit)
        average = surcharge.mean(axis=-1, keepdims=True)
        return built, balanced_bills(built[..., None], self._share, surcharge, average)

    @cached_property
    def transfer(self) -> Callable[[Array], Array]:
        """The function from a signal on the unit scale to its transfer in the user's units."""
        self._require_rising_score()
        return exact_transfer(self.economy, self.law, self.tie_probability)[0]

    @property
    def _share(self) -> float:
        """What an agent pays on average in a round that builds."""
        scaled = self.outcome.scaled(self.tie_probability)
        return float(self.economy.prior.width * scaled[REVENUE] / scaled[CHANCE])

    @cached_property
    def _surcharge(self) -> Callable[[Array], Array]:
        return balanced_surcharge(self.economy, self.law, self.tie_probability, self._share)

    def _require_rising_score(self) -> None:
        if not self.ironed and ironing.falls(self.law):
            cause = (
                f"The virtual value of {self.economy.prior!r} is not increasing (Assumption 3.1)"
            )
            if not self.economy.table.space.monotone_ratio:
                cause = "The channel's likelihood ratio is not monotone (Assumption 3.2)"
            raise NonMonotoneScoreError(
                f"At multiplier={self.multiplier:.6g} the score falls somewhere as the signal "
                f"rises, so the rule may reward lying whatever it charges. {cause}. "
                "Leave out ironed=False."
            )


@dataclass(frozen=True)
class Estimated(Mechanism):
    """A mechanism whose estimate is known already."""

    known: Expectation = field(kw_only=True)

    @cached_property
    def estimate(self) -> Expectation:
        return self.known
