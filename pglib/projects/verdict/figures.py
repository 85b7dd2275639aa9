"""The figures of a plan's summary: an estimate, then the ends of its range if it has one."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pglib.base.quadrature import Array
from pglib.projects.rounds.counting import first_best
from pglib.projects.verdict.doubt import survey_worth
from pglib.projects.verdict.outlook import efficiency, voluntary_welfare, with_range
from pglib.projects.verdict.populations import ROUNDING
from pglib.projects.verdict.study import Study
from pglib.projects.verdict.vote import Vote

Figures = Mapping[str, Array]


def figures(study: Study) -> Figures:
    """See `Plan.summary`."""
    rows = _by_population(study)
    ranges = {name: with_range(row) for name, row in rows.items()}
    facts = {name: np.array([fact], dtype=float) for name, fact in _facts(study, rows).items()}
    return ranges | facts


def at_the_least(study: Study) -> Figures:
    """The mean value and how the plan does, if each value is the least its answer allows."""
    project, values = study.project, study.populations.values_in("low fit")
    fractions = study.populations.fractions
    if project.binding:
        vote = Vote(study.vote.electorate, project.epsilon, "low fit")
        welfare, _ = vote.at(study.vote.best_quota)
    else:
        welfare, _ = voluntary_welfare(study.terms, replace(study.populations, values=values))
    possible = first_best(fractions, values - project.share, project.people)
    return {
        "mean_value": with_range(fractions @ values),
        "welfare": with_range(welfare),
        "efficiency": with_range(efficiency(welfare, possible)),
    }


def round_up(amount: float, digits: int) -> float:
    """Up to so many leading digits; 0 for less than that, and NaN for infinity or NaN."""
    if not 0 < amount < math.inf:
        return 0.0 if amount <= 0 else math.nan
    unit = 10.0 ** (math.floor(math.log10(amount)) + 1 - digits)
    return float(f"{math.ceil(amount / unit - 1e-9) * unit:.{digits}g}")


def _by_population(study: Study) -> dict[str, Array]:
    """The figures that depend on the population, with a row for each."""
    populations, possible = study.populations, study.first_best["base"]
    if study.project.binding:
        worth_building = study.options["always"].mean_welfare > 0
        quota = 0 if worth_building else study.project.people + 1
        unasked_welfare, unasked_built = study.vote.at(quota)
    else:
        unasked_welfare, unasked_built = voluntary_welfare(study.voluntary.unasked, populations)
    return study.outlook | {
        "first_best_welfare": possible,
        "efficiency": efficiency(study.outlook["welfare"], possible),
        "mean_value": populations.fractions @ populations.values,
        "unasked_build_probability": unasked_built,
        "unasked_welfare": unasked_welfare,
        "unasked_efficiency": efficiency(unasked_welfare, possible),
    }


def _facts(study: Study, rows: dict[str, Array]) -> dict[str, float | tuple[float, ...]]:
    """The terms, and the figures that are about all the populations together."""
    terms, project = study.terms, study.project
    within_subsidy = rows["expected_subsidy"] <= project.subsidy + ROUNDING * (project.cost or 1)
    meets_goal = rows["efficiency"] >= project.goal - ROUNDING
    bills = terms.extreme_bills()

    estimated_subsidy = sufficient_subsidy = math.nan  # a vote needs none
    if not project.binding:
        estimated_subsidy = study.voluntary.estimated_subsidy
        sufficient_subsidy = math.nan if study.too_few else study.voluntary.sufficient_subsidy
    search = study.vote if project.binding else study.voluntary
    return {
        "lowest_value": (project.floor, *terms.question.cutoffs),
        "points": terms.question.points,
        "quota": terms.quota,
        "go_ahead": terms.chance,
        "confidence": float(np.mean(within_subsidy & meets_goal)),
        "smallest_bill": bills.min(),
        "largest_bill": bills.max(),
        "largest_loss": max(bills.max() - project.floor, 0) if terms.can_build else 0,
        "estimated_subsidy": round_up(estimated_subsidy, 3),
        "sufficient_subsidy": round_up(sufficient_subsidy, 3),
        "more_respondents": round_up(np.ceil(study.settling[0]), 2),
        "survey_worth": survey_worth(search.welfare_if_known, rows["welfare"]),
    }
