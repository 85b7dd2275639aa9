"""What a plan fixes before any signal arrives: the question, the quota and the bills."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from pglib.base.quadrature import Array, Index, Mask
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

    @property
    def share(self) -> float:
        """One person's share of the cost."""
        return self.cost / self.people


@dataclass(frozen=True)
class Question:
    """Randomized response on the bins between `cutoffs`. Each signal brings whole `points`.

    With no cutoffs there is one answer, so nothing is asked.
    """

    cutoffs: tuple[float, ...]
    points: tuple[int, ...]
    epsilon: float

    @cached_property
    def table(self) -> Array:
        """The chance of each signal, with a row for each true answer."""
        # Rounding must not take the privacy level above ε.
        odds = 1 + math.expm1(self.epsilon * (1 - 1e-12)) * np.eye(len(self.points))
        return odds / odds.sum(axis=1, keepdims=True)

    def envelope(self, floor: float) -> Array:
        """The matrix that turns each signal's chance of building into its truthful payment.

        The lowest value gains nothing, and at each cutoff the payment rises by the cutoff times
        the rise in the chance of building. That is Myerson's formula.
        """
        rises = np.diff(self.table, axis=0, prepend=0)
        payments = (np.array([floor, *self.cutoffs])[:, None] * rises).cumsum(axis=0)
        return np.linalg.solve(self.table, payments)

    def reaches(self, signals: Array, others: int, quotas: Array, given: Index) -> Array:
        """The chance of meeting each quota with the `given` points and those of the `others`.

        `signals` has a row of chances for each population. The result runs over given points,
        populations and quotas. A quota of 8.7 is 9, which a coin lowers to 8 with chance 0.3.
        """
        whole = np.ceil(quotas).astype(np.intp)
        needs, place = np.unique([whole - given[:, None] - k for k in (0, 1)], return_inverse=True)
        chances = at_least(signals, np.array(self.points), others, needs)
        strict, lenient = np.moveaxis(chances[:, place.reshape(2, given.size, -1)], 0, 2)
        return strict + (whole - quotas) * (lenient - strict)

    def sharing(self, signals: Array, people: int, quota: float) -> Array:
        """For each population, the matrix from surcharges to what each signal adds to a bill."""
        points = np.array(self.points)
        pairs = self.reaches(
            signals, people - 2, np.array([quota]), np.add.outer(points, points).ravel()
        )
        joint = pairs[..., 0].T.reshape(-1, points.size, points.size) * signals[:, None]
        return (1 - 1 / people) * (joint.sum(axis=2)[..., None] * np.eye(points.size) - joint)


@dataclass(frozen=True)
class Terms:
    """Build with the given `chance` if the signals' points reach the `quota`.

    Under balanced payments the funder then pays the `grant`. Each person pays an equal part of the
    rest, plus the surcharge of their signal, less the group's mean surcharge.
    """

    project: Project
    question: Question
    quota: float
    chance: float
    grant: float
    surcharges: tuple[float, ...]

    @property
    def balanced(self) -> bool:
        """Whether the bills are balanced. Where nothing is asked they always are."""
        return self.project.payments == "balanced" or not self.question.cutoffs

    @property
    def fee(self) -> float:
        """The mean balanced bill."""
        return (self.project.cost - self.grant) / self.project.people

    @property
    def lots(self) -> list[tuple[int, float]]:
        """Each quota that the draw by lot can set, with its chance. Otherwise nothing is built."""
        whole = math.ceil(self.quota)
        lowered = self.chance * (whole - self.quota)
        lots = [(whole - 1, lowered), (whole, self.chance - lowered)]
        return [lot for lot in lots if lot[1] > 0]

    def bills(
        self, signal: Index, others: Array, surcharges: Array, quota: Array | int
    ) -> tuple[Mask, Array]:
        """The decision and a person's bill, given the sums of the others' points and surcharges."""
        points, n = np.array(self.question.points), self.project.people
        built = others + points[signal] >= quota
        if self.balanced:
            own = np.array(self.surcharges)[signal]
            return built, np.where(built, self.fee + own - (own + surcharges) / n, 0.0)
        # The pivot payment treats the others' signals as known. Some lowest signal then builds.
        lowest = np.searchsorted(points, quota - others)
        steps = np.tril(np.ones((points.size, points.size + 1)))
        return built, (self.question.envelope(self.project.floor) @ steps)[signal, lowest]

    def extreme_bills(self) -> Array:
        """For each signal, bounds on its bill. A balanced bill counts only if it is built."""
        points, n = np.array(self.question.points), self.project.people
        charges, quota = np.array(self.surcharges), math.floor(self.quota)
        bounds = np.zeros((points.size, 2))
        if not self.lots:
            return bounds
        for signal in range(points.size):
            others = np.arange(quota - points[-1] - 1, quota + 2.0)
            sums = np.zeros(1)
            if self.balanced:
                # The others' surcharges are extreme where they send one or two kinds of signal.
                need = (quota - points[signal]) / (n - 1)
                means = [*charges[points >= need]]
                for pair in map(list, itertools.combinations(range(points.size), 2)):
                    if points[pair[0]] < need < points[pair[1]]:
                        means.append(np.interp(need, points[pair], charges[pair]))
                others, sums = np.array([float(quota)]), (n - 1) * np.array(means)
            _, bills = self.bills(np.array(signal), others, sums, quota)
            bounds[signal] = bills.min(), bills.max()
        return bounds


def balance(
    project: Project, question: Question, signals: Array, quota: float, grant: float
) -> tuple[float, ...]:
    """The surcharges that make honesty best if signals have these chances.

    Each signal's expected bill is its envelope payment, less one rebate for all if the grant is
    more than the rule needs.
    """
    n = project.people
    built = question.reaches(signals[None], n - 1, np.array([quota]), np.array(question.points))
    owed = question.envelope(project.floor) @ built.ravel()
    owed -= built.ravel() * (project.cost - grant) / n
    sharing = question.sharing(signals[None], n, quota)[0]
    return (0.0, *np.linalg.lstsq(sharing[:, 1:], owed - signals @ owed)[0].tolist())
