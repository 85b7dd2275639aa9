"""From a survey, or a known prior, to a plan."""

import bisect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pglib.base import checks, progress
from pglib.base.quadrature import Array
from pglib.channels.discrete import RandomizedResponse
from pglib.model.economy import MOST_AGENTS, Economy
from pglib.priors.prior import Prior
from pglib.projects.plan import Plan, frozen
from pglib.projects.rounds.counting import first_best
from pglib.projects.rounds.terms import MOST_MONEY, Payments, Project, Terms
from pglib.projects.verdict import populations
from pglib.projects.verdict.outlook import outlook, with_range
from pglib.projects.verdict.search import ROUNDING, Finding, readings, search
from pglib.projects.words.explanation import Evidence, explain
from pglib.projects.words.wording import round_up
from pglib.surveys import Survey

FEWEST_RESPONDENTS = 30
GROWTH = (1.5, 2, 3, 4, 6, 10, 15, 25, 40, 60, 100)  # of a survey, to see what would settle it

Judged = tuple[Finding, populations.Populations, Array]


def assess(
    values: Survey | Prior,
    *,
    people: int,
    cost: float,
    subsidy: float = 0.0,
    epsilon: float,
    goal: float = 0.75,
    ceiling: float | None = None,
    floor: float | None = None,
    payments: Payments = "balanced",
) -> Plan:
    """Whether a group can finance a project in private, and the plan that comes closest.

    A plan asks nothing, or one question with up to six answers whose limits are amounts from the
    survey. Each plan is tried on 400 populations that could have given the survey's answers. The
    verdict is "yes" if one plan reaches the goal within the subsidy in 97 % of them, whatever the
    ceiling. It is "no" if 97 % of them would miss the goal even with a plan of their own, and
    otherwise "unsure". A survey of fewer than 30 people is always "unsure". The same input always
    gives the same plan. Every figure supposes honest answers, and a survey that is a fair sample.

    Parameters
    ----------
    values
        A `Survey` of what the project is worth to one person, before any cost. A `Prior` of such
        values is taken as known, so that no figure has a range.
    people
        How many share the project, from 2 to 10⁹.
    cost
        The whole cost, in the money of the values, up to 10¹². Bills come in hundredths of it.
    subsidy
        The most that an outside funder will pay on average, over the rounds that build and those
        that do not.
    epsilon
        The privacy level ε of each person's signal, from 0.01 to 20.
    goal
        The share of first-best welfare that would satisfy you.
    ceiling, floor
        The most and the least that the project can be worth to anyone. A survey needs the
        ceiling, and its floor is 0 unless given. A prior has its own.
    payments
        "balanced" bills nobody unless the project is built, and then the funder pays a fixed
        grant. "pivot" keeps honesty best even if the survey is wrong, but it can move money when
        nothing is built, and the funder's part varies widely.

    Examples
    --------
    >>> import pglib as pg
    >>> prior = pg.Prior.uniform(0, 100)
    >>> plan = pg.assess(prior, people=10, cost=300, subsidy=200, epsilon=2)
    >>> plan.verdict, plan.channel.name
    ('yes', 'randomized_response')
    """
    prior = _prior(values, ceiling, floor)
    if payments not in ("balanced", "pivot"):
        raise ValueError(f'payments must be "balanced" or "pivot", but it is {payments!r}.')
    project = Project(
        checks.whole("people", people, 2, MOST_AGENTS),
        round(checks.number("cost", cost, 0, MOST_MONEY), 2),
        checks.number("subsidy", subsidy, 0),
        checks.number("epsilon", epsilon, 0.01, 20),
        checks.number("goal", goal, 0.01, 1),
        prior.low,
        prior.high,
        payments,
    )
    if project.people * max(-prior.low, prior.width) > 1000 * MOST_MONEY:
        raise ValueError(
            f"Values from {prior.low:g} to {prior.high:g} for {project.people:,} people are too "
            "large to bill in whole cents. Use a larger unit of money."
        )
    if isinstance(values, Prior):
        return _plan(_judge_known(project, prior), Evidence(fitted=prior.fit is not None), math.nan)

    assert prior.fit is not None
    fits, size = bool(prior.fit.p_value >= 0.01), values.effective_respondents
    with progress.counting("assessing", 6) as advance:

        @cache
        def grown(factor: float) -> Judged:
            lower, upper, weight = values.intervals
            crowd = populations.plausible(lower, upper, factor * weight, prior, fits=fits)
            possible = {
                name: first_best(crowd.shares, cells - project.share, project.people)
                for name, cells in readings(crowd).items()
            }
            finding = search(project, crowd, possible)
            advance()
            return finding, crowd, possible["estimate"]

        few = size < FEWEST_RESPONDENTS
        factor, then = 1.0, grown(1)[0]
        if few or (then.verdict == "unsure" and not then.doubts):
            factor, then = _settling(lambda f: grown(f)[0], max(FEWEST_RESPONDENTS / size, 1))
    crowd = grown(1)[1]
    evidence = Evidence(
        respondents=values.respondents,
        few=few,
        p_value=prior.fit.p_value.item(),
        highest_bid=crowd.cutoffs[-1].item(),
        means={name: crowd.shares[0] @ cells for name, cells in readings(crowd).items()},
        least=_at_the_least(grown(1)[0].terms, crowd),
        then=then.verdict,
        doubts=then.doubts or then.swings,
    )
    return _plan(grown(1), evidence, (factor - 1) * values.respondents)


def _prior(values: Survey | Prior, ceiling: float | None, floor: float | None) -> Prior:
    if isinstance(values, Prior):
        for name, given, own in (("ceiling", ceiling, values.high), ("floor", floor, values.low)):
            if given is not None and given != own:
                raise ValueError(f"{name}={given!r} is not the prior's own, {own:g}. Leave it out.")
        return values
    if not isinstance(values, Survey):
        raise TypeError(
            f"values must be a Survey or a Prior, but it is a {type(values).__name__}. "
            "Pass a file or a DataFrame to Survey.read first."
        )
    if ceiling is None:
        raise TypeError("A survey needs ceiling=, the most that anyone would pay for the project.")
    return values.fit(ceiling=ceiling, floor=0.0 if floor is None else floor)


def _judge_known(project: Project, prior: Prior) -> Judged:
    crowd, net = populations.known(prior), prior.shift(-project.share)
    any_channel = RandomizedResponse(cutoff=net.low + net.width / 2, epsilon=1)
    possible = np.array([max(Economy(net, any_channel, project.people).first_best_welfare, 1e-200)])
    return search(project, crowd, {"estimate": possible}), crowd, possible


def _settling(grown: Callable[[float], Finding], least: float) -> tuple[float, Finding]:
    """How many times as large a survey with the same answers ends the doubt; NaN if none does."""

    def settles(factor: float) -> bool:
        return grown(factor).verdict != "unsure" or bool(grown(factor).doubts)

    factors = [least * factor for factor in (1,) * (least > 1) + GROWTH]
    place = bisect.bisect_left(factors, True, key=settles)
    if place == len(factors):
        return math.nan, grown(factors[-1])
    return factors[place], grown(factors[place])


def _at_the_least(terms: Terms, crowd: populations.Populations) -> dict[str, Array]:
    """The mean value and the plan's efficiency, if each value is the least that it can be."""
    low, project = replace(crowd, values=crowd.least), terms.project
    rows = outlook(terms, low, first_best(low.shares, low.values - project.share, project.people))
    return {name: with_range(rows[name]) for name in ("mean_value", "efficiency")}


def _plan(judged: Judged, evidence: Evidence, more_respondents: float) -> Plan:
    finding, crowd, possible = judged
    terms, project = finding.terms, finding.terms.project
    rows = outlook(terms, crowd, possible)
    unasked = rows if finding.unasked == terms else outlook(finding.unasked, crowd, possible)
    rows |= {f"unasked_{k}": unasked[k] for k in ("build_probability", "welfare", "efficiency")}
    within = rows["expected_subsidy"] <= project.subsidy + ROUNDING * (project.cost or 1)
    bills = terms.extreme_bills()
    facts = {
        "lowest_value": (project.floor, *terms.question.cutoffs),
        "points": terms.question.points,
        "quota": terms.quota,
        "go_ahead": terms.chance,
        "confidence": np.mean(within & (rows["efficiency"] >= project.goal - ROUNDING)),
        "smallest_bill": bills.min(),
        "largest_bill": bills.max(),
        "largest_loss": max(bills.max() - project.floor, 0) * (terms.chance > 0),
        "estimated_subsidy": round_up(finding.needed, 3),
        "sufficient_subsidy": math.nan if evidence.few else round_up(finding.enough, 3),
        "more_respondents": round_up(math.ceil(more_respondents), 2)
        if more_respondents > 0
        else math.nan,
    }
    figures = {name: with_range(row) for name, row in rows.items()}
    figures |= {name: np.array([fact], dtype=float) for name, fact in facts.items()}
    verdict = "unsure" if evidence.few else finding.verdict
    stored = frozen([(name, figure.tolist()) for name, figure in figures.items()])
    return Plan(verdict, terms, explain(verdict, terms, figures, evidence), stored)
