"""What fixed terms bring in each plausible population, and the range of each figure."""

import numpy as np

from pglib.base.labels import MONEY
from pglib.base.quadrature import Array
from pglib.projects.rounds.counting import moments
from pglib.projects.rounds.terms import Terms
from pglib.projects.verdict.populations import Populations

HALF_A_CENT = 0.005
LABELS = {
    "lowest_value": ("least value for which the signal is the true answer", MONEY),
    "points": ("points that the signal brings", None),
    "quota": ("points needed; 8.7 is 9, or with a chance of 0.3 only 8", None),
    "go_ahead": ("chance of building once the quota is met", None),
    "build_probability": ("chance of building", None),
    "welfare": ("expected welfare", MONEY),
    "first_best_welfare": ("first-best welfare, or a bound on it where it is nearly 0", MONEY),
    "efficiency": ("share of the possible gain; 0 for a loss", None),
    "mean_value": ("mean value for one person", MONEY),
    "expected_subsidy": ("what the funder pays on average", MONEY),
    "funder_if_built": ("what the funder pays on average if it is built", MONEY),
    "funder_if_unbuilt": ("what the funder pays on average if it is not built", MONEY),
    "mean_bill": ("mean bill for the signal if it is built", MONEY),
    "losing_share": ("share of people billed above their value if it is built", None),
    "expected_loss": ("most that an honest person can expect to lose", MONEY),
    "lying_share": ("share of people who would gain by lying if they knew the population", None),
    "lying_gain": ("most that such a person could expect to gain", MONEY),
    "unasked_build_probability": ("chance of building if nothing is asked", None),
    "unasked_welfare": ("expected welfare if nothing is asked", MONEY),
    "unasked_efficiency": ("share of the possible gain if nothing is asked", None),
    "confidence": ("share of plausible populations that meet the goal within the subsidy", None),
    "smallest_bill": ("lower bound on a bill", MONEY),
    "largest_bill": ("upper bound on a bill", MONEY),
    "largest_loss": ("upper bound on one person's loss in a round", MONEY),
    "estimated_subsidy": ("least subsidy that meets the goal if the estimate is exact", MONEY),
    "sufficient_subsidy": ("subsidy that earns a yes; NaN if none does", MONEY),
    "more_respondents": ("further respondents to settle an unsure verdict; NaN if none do", None),
}


def outlook(terms: Terms, crowd: Populations, possible: Array) -> dict[str, Array]:
    """Each figure, with a row for each population. `possible` is first-best welfare there."""
    project, question, n = terms.project, terms.question, terms.project.people
    points, sends = np.array(question.points), question.table[crowd.bins(question.cutoffs)]
    signals = crowd.shares @ sends
    given = question.reaches(signals, n - 1, np.array([terms.quota]), points)[..., 0].T
    if terms.balanced:
        owed = terms.fee * given + question.sharing(signals, n, terms.quota) @ terms.surcharges
    else:
        owed = given @ question.envelope(project.floor).T
    given, owed = terms.chance * given, terms.chance * owed
    built = (signals * given).sum(axis=1)
    welfare = n * (crowd.shares * (crowd.values - project.share) @ sends * given).sum(axis=1)

    chance, bills, losers = _if_built(terms, crowd, signals, sends)
    if terms.balanced:
        outlay, bills = terms.grant * built, np.where(given > 1e-9, owed, bills)
        if_built, if_not = np.full_like(built, terms.grant * (terms.chance > 0)), 0 * built
    else:
        outlay = project.cost * built - n * (signals * owed).sum(axis=1)
        spent = project.cost * built - n * (signals * bills).sum(axis=1)
        if_built, if_not = _ratio(spent, built), _ratio(outlay - spent, 1 - built)
    return {
        "build_probability": built,
        "welfare": welfare,
        "first_best_welfare": possible,
        "efficiency": (welfare / possible).clip(0, 1),
        "mean_value": crowd.shares @ crowd.values,
        "expected_subsidy": outlay,
        "funder_if_built": if_built,
        "funder_if_unbuilt": if_not,
        "mean_bill": _ratio(bills, given),
        "losing_share": _ratio(losers, chance),
        **_incentives(terms, crowd, given @ question.table.T, owed @ question.table.T),
    }


def with_range(rows: Array) -> Array:
    """The estimate, then the ends of a range that holds it and nine in ten of the draws."""
    estimate = np.nan_to_num(rows[0])
    low, high = np.quantile(np.where(np.isnan(rows), estimate, rows), [0.05, 0.95], axis=0)
    return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)]) + 0.0


def _ratio(part: Array, chance: Array) -> Array:
    """A mean given an event; NaN where that event is too rare to compute with."""
    return np.where(chance > 1e-9, part / chance.clip(1e-9), np.nan)


def _if_built(
    terms: Terms, crowd: Populations, signals: Array, sends: Array
) -> tuple[Array, Array, Array]:
    """The chance of building, and in those rounds the bills by signal and the share who lose.

    The others' total is taken point by point near the quota, and in steps above it. Their
    surcharges are taken at the linear fit to that total, which for one bit is exact.
    """
    question, others = terms.question, terms.project.people - 1
    points, charges = np.array(question.points), np.array(terms.surcharges)
    mean, spread = moments(signals, points, others)
    near = np.arange(-points[-1] - 1, 2) + np.ceil(terms.quota)
    top = min(np.ceil((mean + 6 * spread).max()), others * points[-1]) + 1
    edges = np.union1d(near, np.linspace(near[-1], max(top, near[-1]), 33).round())
    reach = question.reaches(signals, others, edges, np.zeros(1, np.intp))[0]
    weight, total = -np.diff(reach, append=0), (edges + np.append(edges[1:] - 1, edges[-1])) / 2
    covariance = others * (signals @ (points * charges)) - mean * (signals @ charges)
    slope = covariance / (spread**2).clip(1e-300)
    charged = (others * signals @ charges)[:, None] + slope[:, None] * (total - mean[:, None])

    chance, bills, losers = 0 * mean, 0 * signals, 0 * mean
    for signal in range(points.size):
        senders = crowd.shares * sends[:, signal]
        for quota, lot in terms.lots:
            built, bill = terms.bills(np.array(signal), total, charged, quota)
            rounds, bill = lot * weight * built, np.broadcast_to(bill, weight.shape)
            chance += signals[:, signal] * rounds.sum(axis=1)
            bills[:, signal] += (rounds * bill).sum(axis=1)
            losers += (rounds * crowd.below(bill, senders)).sum(axis=1)
    return chance, bills, losers


def _incentives(terms: Terms, crowd: Populations, built: Array, paid: Array) -> dict[str, Array]:
    """Who gains by lying or loses by taking part, given each answer's chance and expected bill."""
    own = np.tile(crowd.bins(terms.question.cutoffs), 3)
    values = np.concatenate([crowd.values, crowd.lower, crowd.upper])
    honest = values * built[:, own] - paid[:, own]
    answers = zip(built.T, paid.T, strict=True)
    gain = np.max([values * q[:, None] - t[:, None] for q, t in answers], axis=0) - honest
    tempted = gain[:, : crowd.values.size] > HALF_A_CENT
    return {
        "expected_loss": (-honest.min(axis=1)).clip(0),
        "lying_share": (crowd.shares * tempted).sum(axis=1),
        "lying_gain": gain.max(axis=1),
    }
