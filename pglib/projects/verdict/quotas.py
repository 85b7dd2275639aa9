"""One question of a voluntary plan, tried at many quotas in every plausible population.

*Efficiency* is welfare as a share of first-best welfare. A plan that would overspend goes ahead
only with some chance, by lottery, which scales its welfare and its cost to the funder alike.
"""

import math
from typing import NamedTuple

import numpy as np

from pglib.base.quadrature import Array, Mask
from pglib.projects.rounds.counting import moments
from pglib.projects.rounds.terms import Project, Question
from pglib.projects.verdict.judgement import allowed_failures
from pglib.projects.verdict.populations import ROUNDING, Populations

RARELY = 1e-6  # a chance of building below which a plan is not offered


class Candidate(NamedTuple):
    """The terms of a plan but for its surcharges, and the efficiency by which it was chosen."""

    efficiency: float
    question: Question
    quota: float
    go_ahead: float
    grant: float


class QuotaTable:
    """Its arrays have a row for each population, and a column for each quota.

    `first_best` has first-best welfare in each population, for each sensitivity case.
    """

    def __init__(
        self,
        project: Project,
        question: Question,
        populations: Populations,
        first_best: dict[str, Array],
    ) -> None:
        self.project, self.question, self.first_best = project, question, first_best
        n = project.people
        channel = question.table[populations.bins(question.cutoffs)]  # P(signal | cell)
        signal_chances = populations.fractions @ channel
        self.quotas = _quota_grid(signal_chances, question, n)
        built_given = question.reaches(
            signal_chances, n - 1, self.quotas, np.array(question.points)
        )

        def when_built(by_signal: Array) -> Array:
            """E[u × built], from E[u × 1(own signal = s)] for each signal s."""
            return np.einsum("ps,spq->pq", by_signal, built_given)

        built = when_built(signal_chances)
        self.welfare = {}
        for case in populations.cases:
            net_values = populations.values_in(case) - project.share
            self.welfare[case] = n * when_built(populations.fractions * net_values @ channel)
        revenue = n * when_built(signal_chances @ question.envelope(project.floor))
        self.deficit = project.cost * built - revenue

        # The grant covers the estimated deficit in the rounds that build, in whole cents.
        grant_in_cents = 100 * self.deficit[0] / built[0].clip(RARELY)
        self.grants = np.ceil(grant_in_cents * (1 - 1e-12)).clip(0) / 100
        balanced = project.payments == "balanced" or not question.cutoffs
        self.outlay = self.grants * built if balanced else self.deficit

        # Where one low signal is nearly a veto, balanced bills grow without bound.
        no_veto = built_given[0, 0] >= 0.1 * built_given[-1, 0]
        self.workable = (built[0] > RARELY) & no_veto
        self.usable = self.workable
        self.within_max_grant: Mask | bool = True  # with a grant made for each population
        if project.max_grant is not None:
            self.usable = self.workable & (self.grants <= project.max_grant)
            self.within_max_grant = self.deficit <= project.max_grant * built * (1 + ROUNDING)

        # Row j of the budgets is the highest outlay that is left if j populations may overspend.
        self.budgets = -np.sort(-self.outlay, axis=0)[: allowed_failures(populations) + 1]
        # A round chance is easier to announce, and a question's quota can make up for it.
        self.chance_steps = 100 if question.cutoffs else 10_000
        affordable_steps = self.chance_steps * self._affordable(self.budgets)
        self.go_ahead = np.floor(affordable_steps + 1e-7) / self.chance_steps

    def robust_optimum(self, cases: list[str]) -> Candidate:
        """The plan with the highest efficiency that it reaches in 97 % of the populations."""
        return self._best(self.go_ahead * self._assured_efficiency(cases))

    def expected_optimum(self) -> Candidate:
        """The plan that does best both at the estimate and on average. It may never build."""
        welfare, first_best = self.welfare["base"], self.first_best["base"]
        at_estimate = welfare[0] / first_best[0]
        on_average = welfare.mean(axis=0) / first_best.mean()
        best = self._best(self.go_ahead * np.minimum(at_estimate, on_average))
        if best.efficiency > 0:
            return best
        grant = best.grant if self.usable.any() else 0.0
        return best._replace(efficiency=0.0, go_ahead=0.0, grant=grant)

    def efficiency_if_known(self, case: str) -> Array:
        """What the best plan for each population would reach, were that population known."""
        efficiency = self._affordable(self.deficit) * self._efficiency([case])
        return np.where(self.within_max_grant, efficiency, 0).max(axis=1)

    def sufficient_subsidy(self, cases: list[str]) -> float:
        """The least subsidy at which this question earns a yes."""
        assured = self._assured_efficiency(cases)
        able = self.usable & (assured >= self.project.goal - ROUNDING)
        steps = np.ceil(self.chance_steps * self.project.goal / assured[able] - 1e-7)
        subsidies = steps / self.chance_steps * self.budgets[able]
        return float(subsidies.min(initial=math.inf))

    def sufficient_grant(self, cases: list[str]) -> float:
        """The least amount that earns a yes if it is both the subsidy and the cap on the grant."""
        able = self.workable & (self._assured_efficiency(cases)[0] >= self.project.goal - ROUNDING)
        return float(self.grants[able].min(initial=math.inf))

    def estimated_subsidy(self) -> float:
        """The least subsidy at which this question reaches the goal in the estimated population."""
        efficiency = self._efficiency(["base"])[0]
        able = self.usable & (efficiency >= self.project.goal - ROUNDING)
        go_ahead = self.project.goal / efficiency[able]
        return float((go_ahead * self.outlay[0, able]).min(initial=math.inf))

    def _efficiency(self, cases: list[str]) -> Array:
        """The least over the cases, for a plan that always goes ahead."""
        ratios = [self.welfare[case] / self.first_best[case][:, None] for case in cases]
        return np.min(ratios, axis=0)

    def _assured_efficiency(self, cases: list[str]) -> Array:
        """For each budget and quota, the efficiency reached in all but the allowed failures.

        A population fails by overspending or by falling short. So if j of them overspend, pass
        over the (allowed − j) least efficient of the others, and take the next.
        """
        allowed = len(self.budgets) - 1
        efficiency = self._efficiency(cases)
        worst = np.argpartition(efficiency, allowed, axis=0)[: allowed + 1]  # only these can matter
        worst_efficiency = np.take_along_axis(efficiency, worst, axis=0)
        worst_outlay = np.take_along_axis(self.outlay, worst, axis=0)

        budget = self.budgets[:, None]  # the axes are budget, population and quota
        ranked = np.sort(np.where(worst_outlay <= budget, worst_efficiency, np.inf), axis=1)
        overspending = (self.budgets > budget).sum(axis=1, keepdims=True)
        return np.take_along_axis(ranked, allowed - overspending, axis=1)[:, 0]

    def _affordable(self, outlay: Array) -> Array:
        """The largest chance of going ahead that keeps each outlay within the subsidy."""
        subsidy = self.project.subsidy
        return np.divide(subsidy, outlay, out=np.ones_like(outlay), where=outlay > subsidy)

    def _best(self, efficiency: Array) -> Candidate:
        """The best usable entry of a table over budgets and quotas. A tie takes the lower quota."""
        efficiency = np.where(self.usable, efficiency, -np.inf)
        is_best = efficiency >= efficiency.max() - ROUNDING
        column, row = np.argwhere(is_best.T)[0]
        return Candidate(
            efficiency=float(efficiency[row, column]),
            question=self.question,
            quota=float(self.quotas[column]),
            go_ahead=float(self.go_ahead[row, column]),
            grant=float(self.grants[column]),
        )


def _quota_grid(signal_chances: Array, question: Question, n: int) -> Array:
    """Quotas over the totals that may occur, in hundredths of a point if those are few."""
    mean, deviation = moments(signal_chances, np.array(question.points), n)
    low = max(math.floor((mean - 3 * deviation).min()), 0)
    high = min(math.ceil((mean + 4 * deviation).max()), n * question.points[-1])
    most_quotas = 80 if len(signal_chances) > 1 else 2000
    finest = 100 * (high - low) / most_quotas  # steps are in hundredths of a point
    round_steps = (1, 2, 5, 10, 20, 25, 50, 100 * math.ceil(finest / 100))
    step = next(step for step in round_steps if step >= finest)
    return np.arange(100 * low, 100 * high + 1, step) / 100
