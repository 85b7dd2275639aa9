"""The voluntary plan: try every question on every plausible population, and keep what holds up."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array
from pglib.projects.rounds.terms import Project, Terms, balance
from pglib.projects.verdict.judgement import Judgement, judge, pessimistic_cases
from pglib.projects.verdict.populations import ROUNDING, Populations
from pglib.projects.verdict.questions import questions
from pglib.projects.verdict.quotas import Candidate, QuotaTable

WORTH_ASKING = 0.01  # of first-best welfare: what a question must add to asking nothing
WORTH_MORE_ANSWERS = 0.02  # of what one bit reaches: what several answers must add to it


@dataclass(frozen=True)
class VoluntaryPlan:
    """The verdict and its `terms`, beside the best terms that ask nothing.

    `assured` is the efficiency that each of those two reaches in 97 % of the populations, in the
    pessimistic cases. The three amounts are those of `QuotaTable`, and infinite if none will do.
    `welfare_if_known` is what each population would gain from a plan of its own.
    """

    judgement: Judgement
    terms: Terms
    unasked: Terms
    assured: tuple[float, float]
    sufficient_subsidy: float
    sufficient_grant: float
    estimated_subsidy: float
    welfare_if_known: Array


def search(
    project: Project, populations: Populations, first_best: dict[str, Array]
) -> VoluntaryPlan:
    """`first_best` has first-best welfare in each population, for each sensitivity case."""
    tables = list(_tables(project, populations, first_best))
    pessimistic = pessimistic_cases(populations)

    def meets_goal(candidate: Candidate) -> bool:
        return candidate.efficiency >= project.goal - ROUNDING

    def passes(cases: list[str]) -> bool:
        return any(meets_goal(table.robust_optimum(cases)) for table in tables)

    def efficiency_if_known(case: str) -> Array:
        return np.max([table.efficiency_if_known(case) for table in tables], axis=0)

    # A yes takes a plan that is safe. Otherwise the closest plan is the one with most to expect.
    robust = [table.robust_optimum(pessimistic) for table in tables]
    safe = [candidate for candidate in robust if meets_goal(candidate)]
    chosen = _simplest(safe or [table.expected_optimum() for table in tables])
    unasked = robust[0] if meets_goal(robust[0]) else tables[0].expected_optimum()
    return VoluntaryPlan(
        judgement=judge(populations, project.goal, passes, efficiency_if_known),
        terms=_terms(project, populations, chosen),
        unasked=_terms(project, populations, unasked),
        assured=(chosen.efficiency, max(robust[0].efficiency, 0)),
        sufficient_subsidy=min(table.sufficient_subsidy(pessimistic) for table in tables),
        sufficient_grant=min(table.sufficient_grant(pessimistic) for table in tables),
        estimated_subsidy=min(table.estimated_subsidy() for table in tables),
        welfare_if_known=efficiency_if_known("base").clip(0) * first_best["base"],
    )


def _tables(
    project: Project, populations: Populations, first_best: dict[str, Array]
) -> Iterator[QuotaTable]:
    """A table for each question. The first is for asking nothing."""
    for question in questions(project, populations):
        with suppress(AccuracyError):  # a plan that cannot be judged is not offered
            yield QuotaTable(project, question, populations, first_best)


def _simplest(candidates: list[Candidate]) -> Candidate:
    """The best candidate, unless one with fewer answers is nearly as good."""

    def answers(candidate: Candidate) -> int:
        return len(candidate.question.points)

    def best(fewest: int, most: float) -> Candidate:
        """The best with so many answers, or a stand-in that loses every comparison."""
        allowed = [one for one in candidates if fewest <= answers(one) <= most]
        stand_in = candidates[0]._replace(efficiency=-math.inf)
        return max(allowed, key=lambda one: one.efficiency, default=stand_in)

    unasked, asked, several = best(1, 1), best(2, 2), best(3, math.inf)
    if several.efficiency > asked.efficiency * (1 + WORTH_MORE_ANSWERS):
        nearly = several.efficiency * (1 - WORTH_MORE_ANSWERS / 4)
        close = [one for one in candidates if one.efficiency >= nearly]
        asked = min(close, key=lambda one: (answers(one), -one.efficiency))
    return asked if asked.efficiency > unasked.efficiency + WORTH_ASKING else unasked


def _terms(project: Project, populations: Populations, candidate: Candidate) -> Terms:
    """The candidate with the surcharges that make honesty best in the estimated population."""
    _, question, quota, go_ahead, grant = candidate
    signal_chances = populations.fractions[0] @ question.table[populations.bins(question.cutoffs)]
    surcharges = balance(project, question, signal_chances, quota, grant)
    return Terms(project, question, quota, go_ahead, grant, surcharges)
