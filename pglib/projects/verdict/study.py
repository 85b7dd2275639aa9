"""Everything that is worked out about one project, each thing once and when it is first needed."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from pglib.base import progress
from pglib.base.quadrature import Array
from pglib.channels.discrete import RandomizedResponse
from pglib.model.economy import Economy
from pglib.priors.prior import Prior
from pglib.projects.rounds import counting, terms
from pglib.projects.rounds.terms import Project, Terms
from pglib.projects.verdict import doubt
from pglib.projects.verdict.judgement import Judgement, Verdict
from pglib.projects.verdict.options import Option, compare, margin, recommend
from pglib.projects.verdict.outlook import voluntary_outlook, vote_outlook
from pglib.projects.verdict.populations import Populations, known, plausible
from pglib.projects.verdict.search import VoluntaryPlan, search
from pglib.projects.verdict.vote import Electorate, Vote, judge_vote
from pglib.surveys import Survey

FEWEST_RESPONDENTS = 30
POOR_FIT = 0.01  # a p-value below which the fitted Beta is not trusted
MOST_EPSILON = 20.0


@dataclass(frozen=True)
class Study:
    """A project, its members' relative shares if any, and what is known of their values.

    With no `survey` the `prior` is taken as known. A `growth` above 1 asks what a survey that many
    times as large would show, if it had the same answers.
    """

    project: Project
    weights: tuple[float, ...] | None
    prior: Prior
    survey: Survey | None
    growth: float = 1.0

    # What people may value.

    @property
    def p_value(self) -> float:
        """That of the test of the survey's fit; NaN if there was no test."""
        return math.nan if self.prior.fit is None else self.prior.fit.p_value.item()

    @property
    def too_few(self) -> bool:
        """Whether the survey is too small for a verdict."""
        return self.survey is not None and self.survey.effective_respondents < FEWEST_RESPONDENTS

    @cached_property
    def populations(self) -> Populations:
        """The plausible populations, or the one that is known."""
        if self.survey is None:
            return known(self.prior)
        lower, upper, weight = self.survey.intervals
        fits = self.p_value >= POOR_FIT
        return plausible(lower, upper, self.growth * weight, self.prior, fits=fits)

    @cached_property
    def first_best(self) -> dict[str, Array]:
        """E[(total value − cost)₊] in each population, for each sensitivity case."""
        n, share, populations = self.project.people, self.project.share, self.populations
        if self.survey is None:
            net = self.prior.shift(-share)
            any_channel = RandomizedResponse(cutoff=net.low + net.width / 2, epsilon=1)
            welfare = Economy(net, any_channel, n).first_best_welfare
            return {"base": np.array([max(welfare, 1e-200)])}  # welfare is divided by it
        return {
            case: counting.first_best(populations.fractions, populations.values_in(case) - share, n)
            for case in populations.cases
        }

    # The plans. Both kinds are worked out, so that the group can compare them.

    @cached_property
    def voluntary(self) -> VoluntaryPlan:
        """The best voluntary plan. Beside a secret ballot it has the least noise that it can."""
        epsilon = min(self.project.epsilon, MOST_EPSILON)
        project = replace(self.project, binding=False, epsilon=epsilon)
        return search(project, self.populations, self.first_best)

    @cached_property
    def vote(self) -> Vote:
        """The vote at the project's privacy level."""
        project = replace(self.project, binding=True, payments="balanced")
        electorate = Electorate(terms.vote(project, self.weights), self.populations)
        return Vote(electorate, project.epsilon)

    @cached_property
    def secret_ballot(self) -> Vote:
        """The same vote with no noise."""
        return Vote(self.vote.electorate, math.inf)

    @cached_property
    def margin(self) -> float:
        """How much more a harder option must gain than an easier one."""
        return margin(self.first_best["base"], self.project.cost)

    @cached_property
    def options(self) -> dict[str, Option]:
        """The six options by name, of which one is recommended."""
        options = compare(self.vote, self.secret_ballot, self._voluntary_outlook)
        best = recommend(options, self.margin, self.project)
        return options | {best: options[best]._replace(recommended=True)}

    # The plan that was asked for.

    @cached_property
    def terms(self) -> Terms:
        """Its terms."""
        return self.vote.terms() if self.project.binding else self.voluntary.terms

    @cached_property
    def outlook(self) -> dict[str, Array]:
        """Its figures in each population."""
        if self.project.binding:
            return vote_outlook(self.vote, self.secret_ballot)
        return self._voluntary_outlook

    @cached_property
    def judgement(self) -> Judgement:
        """Its verdict, were the survey large enough to give one."""
        if self.project.binding:
            return judge_vote(self.vote, self.first_best)
        return self.voluntary.judgement

    @property
    def verdict(self) -> Verdict:
        """Its verdict."""
        return "unsure" if self.too_few else self.judgement.verdict

    @cached_property
    def settling(self) -> tuple[float, Judgement]:
        """How many more respondents would end the sampling doubt, and the judgement then.

        It is NaN if a hundred times as many would not. A vote is sound whatever its verdict, so
        there the search is not made.
        """
        needed = self.too_few or doubt.sampling_doubt(self.judgement)
        if self.survey is None or self.project.binding or not needed:
            return math.nan, self.judgement
        with progress.counting("assessing", 5) as advance:

            @cache
            def judged(growth: float) -> Judgement:
                advance()
                return replace(self, growth=growth).judgement

            least = max(FEWEST_RESPONDENTS / self.survey.effective_respondents, 1)
            growth, judgement = doubt.settling_growth(judged, least)
        return (growth - 1) * self.survey.respondents, judgement

    @cached_property
    def _voluntary_outlook(self) -> dict[str, Array]:
        return voluntary_outlook(self.voluntary.terms, self.populations)
