"""What a plan fixes before any signal arrives: the question, the quota and the bills.

A plan is the paper's mechanism on a discrete channel. The channel is randomized response, a
signal's score is its points, and the payments are those of `pglib.payments`. A binding vote is the
case in which the question is about one's own share, and no bill depends on a signal.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from pglib.base.quadrature import Array, Index, Mask
from pglib.channels.discrete import pivot_table, response_table
from pglib.payments import discrete
from pglib.payments.balanced import balanced_bills
from pglib.projects.rounds.counting import at_least

Payments = Literal["balanced", "pivot"]
MOST_MONEY = 1e12  # floating point then still counts whole cents


@dataclass(frozen=True)
class Project:
    """The analyst's numbers. `floor` and `ceiling` bound one person's value."""

    people: int
    cost: float
    subsidy: float
    epsilon: float
    goal: float
    floor: float
    ceiling: float
    payments: Payments
    binding: bool = False
    max_grant: float | None = None
    names: tuple[str, ...] = ()

    @property
    def share(self) -> float:
        """An equal part of the cost, before any grant."""
        return self.cost / self.people


@dataclass(frozen=True)
class Question:
    """Randomized response on the bins between `cutoffs`. Each signal brings whole `points`.

    With no cutoffs there is one answer, so nothing is asked. An infinite ε means no noise.
    """

    cutoffs: tuple[float, ...]
    points: tuple[int, ...]
    epsilon: float

    @cached_property
    def table(self) -> Array:
        """The chance of each signal, with a row for each true answer."""
        # The margin keeps rounding from adding to ε. The bills of saved plans depend on its size.
        return response_table(len(self.points), self.epsilon * (1 - 1e-12))

    def envelope(self, floor: float) -> Array:
        """The matrix that turns each signal's chance of building into its truthful transfer."""
        return discrete.transfer_matrix(self.table, np.array([floor, *self.cutoffs]))

    def reaches(self, signals: Array, others: int, quotas: Array, given: Index) -> Array:
        """The chance of meeting each quota with the `given` points and those of the `others`.

        `signals` has a row of chances for each population. The result runs over given points,
        populations and quotas. A quota of 8.7 is 9, which a coin lowers to 8 with chance 0.3.
        """
        whole = np.ceil(quotas).astype(np.intp)
        lacking = whole - given[:, None]
        # Many pairs of a quota and given points lack the same number. Compute each number once.
        distinct, place = np.unique([lacking, lacking - 1], return_inverse=True)
        chances = at_least(signals, np.array(self.points), others, distinct)
        by_pair = chances[:, place.reshape(2, *lacking.shape)]
        strict, lowered = np.moveaxis(by_pair, 0, 2)
        return strict + (whole - quotas) * (lowered - strict)

    def sharing(self, signals: Array, people: int, quota: float) -> Array:
        """For each population, the matrix from surcharges to what each signal adds to a bill."""
        size = len(self.points)
        pair_points = np.add.outer(self.points, self.points).ravel()
        builds = self.reaches(signals, people - 2, np.array([quota]), pair_points)[..., 0]
        return discrete.sharing_matrix(builds.T.reshape(-1, size, size), signals, people)


@dataclass(frozen=True)
class Terms:
    """Build with the given `chance` if the signals' points reach the `quota`.

    Under balanced payments the funder then pays the `grant`. Each person pays an equal part of the
    rest, plus the surcharge of their signal, less the group's mean surcharge.

    Attributes
    ----------
    shares
        In a vote with unequal shares, what each member pays instead, in whole cents.
    silence
        In a vote, the chance that the answer drawn for a silent member is yes. There is one for
        each member if shares are unequal. In a voluntary plan, silence is the lowest answer.
    version
        The format of the plan's file, which also fixes its fingerprint and its odd cents.
    """

    project: Project
    question: Question
    quota: float
    chance: float
    grant: float
    surcharges: tuple[float, ...]
    shares: tuple[int, ...] = ()
    silence: tuple[float, ...] = ()
    version: int = 2

    @property
    def balanced(self) -> bool:
        """Whether the bills are balanced. Where nothing is asked they always are."""
        return self.project.payments == "balanced" or not self.question.cutoffs

    @property
    def secret(self) -> bool:
        """Whether this is a secret ballot, which has no noise and keeps only the count."""
        return self.question.epsilon == math.inf

    @property
    def asks(self) -> bool:
        """Whether answers are needed. In a vote, the quota may decide whatever they are."""
        if self.project.binding:
            return 0 < self.quota <= self.project.people
        return bool(self.question.cutoffs)

    @property
    def fee(self) -> float:
        """The mean balanced bill."""
        return (self.project.cost - self.grant) / self.project.people

    @property
    def owed(self) -> Array:
        """In a vote, what a member pays if it is built: one amount for all, or one for each."""
        return np.array(self.shares) / 100 if self.shares else np.array([self.fee])

    @property
    def lots(self) -> list[tuple[int, float]]:
        """Each quota that the draw by lot can set, with its chance. Otherwise nothing is built."""
        whole = math.ceil(self.quota)
        lowered = self.chance * (whole - self.quota)
        lots = [(whole - 1, lowered), (whole, self.chance - lowered)]
        return [(quota, chance) for quota, chance in lots if chance > 0]

    @property
    def can_build(self) -> bool:
        """Whether any round can build the project."""
        return bool(self.lots) and self.lots[0][0] <= self.project.people * self.question.points[-1]

    @property
    def pivot(self) -> Array:
        """The pivot payment at each signal (row), for each lowest signal that would build."""
        return pivot_table(self.question.envelope(self.project.floor))

    def answers(self, values: Array) -> Index:
        """The honest answer for each value. The question says "at least", so a tie goes up."""
        cutoffs = self.owed[:, None] if self.shares else np.array(self.question.cutoffs)
        return (values[..., None] >= cutoffs).sum(axis=-1)

    def bills(
        self, signal: Index, others: Array, surcharges: Array, quota: Array | int
    ) -> tuple[Mask, Array]:
        """The decision and a person's bill, given the sums of the others' points and surcharges."""
        points = np.array(self.question.points)
        built = others + points[signal] >= quota
        if self.balanced:
            own = np.array(self.surcharges)[signal]
            mean = (own + surcharges) / self.project.people
            return built, balanced_bills(built, self.fee, own, mean)
        lowest_building = np.searchsorted(points, quota - others)
        return built, self.pivot[signal, lowest_building]

    def extreme_bills(self) -> Array:
        """For each signal, bounds on its bill. A balanced bill counts only if it is built."""
        points, quota = np.array(self.question.points), math.floor(self.quota)
        bounds = np.zeros((points.size, 2))
        if not self.can_build:
            return bounds
        if self.project.binding:
            return bounds + np.array([self.owed.min(), self.owed.max()])
        for signal in range(points.size):
            if self.balanced:
                others = np.array([float(quota)])  # enough to build
                surcharges = self._extreme_surcharges(quota - points[signal])
            else:
                others = np.arange(quota - points[-1] - 1, quota + 2.0)  # every way to be pivotal
                surcharges = np.zeros(1)
            _, bills = self.bills(np.array(signal), others, surcharges, quota)
            bounds[signal] = bills.min(), bills.max()
        return bounds

    def _extreme_surcharges(self, lacking: float) -> Array:
        """Sums that bound the others' surcharges, if they bring at least the `lacking` points.

        This is a linear programme. At its corners they all send one signal that brings enough, or
        a mix of two that brings just enough.
        """
        points, charges = np.array(self.question.points), np.array(self.surcharges)
        others = self.project.people - 1
        each = lacking / others
        means = list(charges[points >= each])
        for low, high in itertools.combinations(range(points.size), 2):
            if points[low] < each < points[high]:
                means.append(np.interp(each, points[[low, high]], charges[[low, high]]))
        return others * np.array(means)


def balance(
    project: Project, question: Question, signals: Array, quota: float, grant: float
) -> tuple[float, ...]:
    """The surcharges that make honesty best if signals have these chances.

    Each signal's expected bill is its transfer, less one rebate for all if the grant is more than
    the rule needs.
    """
    n, points = project.people, np.array(question.points)
    build_chance = question.reaches(signals[None], n - 1, np.array([quota]), points).ravel()
    transfer = question.envelope(project.floor) @ build_chance
    unpaid = transfer - build_chance * (project.cost - grant) / n
    sharing = question.sharing(signals[None], n, quota)[0]
    return tuple(discrete.surcharges(sharing, unpaid, signals).tolist())


def vote(project: Project, weights: Sequence[float] | Array | None = None) -> Terms:
    """A binding vote with these relative shares. The caller then sets its `quota` and `silence`."""
    cap = math.inf if project.max_grant is None else project.max_grant
    grant_cents = math.floor(100 * Fraction(str(min(project.subsidy, project.cost, cap))))
    grant = grant_cents / 100
    question = Question(((project.cost - grant) / project.people,), (0, 1), project.epsilon)
    shares: tuple[int, ...] = ()
    if weights is not None and len(set(weights)) > 1:
        shares = _apportioned(round(100 * project.cost) - grant_cents, weights)
    return Terms(project, question, 0.0, 1.0, grant, (0.0, 0.0), shares)


def _apportioned(cents: int, weights: Sequence[float] | Array) -> tuple[int, ...]:
    """Whole cents in proportion to the weights. The largest remainders get the odd ones."""
    parts = [Fraction(str(float(weight))) for weight in weights]  # as typed: 0.3 is three times 0.1
    unit = cents / sum(parts)
    exact = [part * unit for part in parts]
    whole = [math.floor(share) for share in exact]
    by_remainder = sorted(range(len(whole)), key=lambda member: whole[member] - exact[member])
    for member in by_remainder[: cents - sum(whole)]:
        whole[member] += 1
    return tuple(whole)
