"""The questions that a voluntary plan may ask."""

from collections.abc import Iterator

import numpy as np

from pglib.base.quadrature import Array, Index
from pglib.design.bins import best_partitions
from pglib.projects.rounds.terms import Project, Question
from pglib.projects.verdict.populations import Populations

MOST_ANSWERS = 6
MOST_POINTS = 12  # for one signal
REVENUE_WEIGHTS = (0.0, 0.4, 0.8)  # λ / (1 + λ)


def questions(project: Project, populations: Populations) -> Iterator[Question]:
    """No question, then each yes-or-no question, then the best ones with more answers."""
    yield Question((), (0,), project.epsilon)
    for cutoff in populations.cutoffs.tolist():
        yield Question((cutoff,), (0, 1), project.epsilon)
    yield from dict.fromkeys(_with_more_answers(project, populations))


def _with_more_answers(project: Project, populations: Populations) -> Iterator[Question]:
    """The best bins for the estimated population, at a few weights w on revenue.

    The score is the posterior mean of g = (1 − w) x + w J(x), with x measured from the floor. The
    virtual value J integrates to −x (1 − F(x)), which gives the running total of g at each cutoff.
    """
    ends = np.concatenate([[project.floor], populations.cutoffs, [project.ceiling]])
    gap, fractions = populations.bins(tuple(populations.cutoffs)), populations.fractions[0]
    value_in_gap = np.bincount(gap, fractions * (populations.values - project.floor))
    mass_below = np.append(0, np.bincount(gap, fractions).cumsum())
    value_below = np.append(0, value_in_gap.cumsum())
    virtual_value_below = -(ends - project.floor) * (1 - mass_below)
    for weight in REVENUE_WEIGHTS:
        gain_below = (1 - weight) * value_below + weight * virtual_value_below
        for cuts in best_partitions(mass_below, gain_below, project.epsilon, max_bins=MOST_ANSWERS):
            if len(cuts) == 1:  # the rest do worse than one bit
                break
            places = [0, *cuts, -1]
            points = _points(mass_below[places], gain_below[places], project.epsilon)
            if (np.diff(points) > 0).all():
                yield Question(tuple(ends[cuts].tolist()), tuple(points.tolist()), project.epsilon)


def _points(mass_below: Array, gain_below: Array, epsilon: float) -> Index:
    """Each signal's score under randomized response, rounded to the smallest whole points."""
    noise = 1 / np.expm1(epsilon)
    score = (noise * gain_below[-1] + np.diff(gain_below)) / (noise + np.diff(mass_below))
    points = np.round(MOST_POINTS * (score - score[0]) / np.ptp(score)).astype(int)
    return points // np.gcd.reduce(points)
