"""The questions that a plan may ask."""

import itertools
from collections.abc import Iterator

import numpy as np

from pglib.design.bins import best_partitions
from pglib.projects.rounds.terms import Project, Question
from pglib.projects.verdict.populations import Populations

MOST_ANSWERS = 6
MOST_POINTS = 12  # for one signal
REVENUE_WEIGHTS = (0.0, 0.4, 0.8)  # λ / (1 + λ)


def questions(project: Project, crowd: Populations) -> Iterator[Question]:
    """No question, then each yes-or-no question, then the best ones with more answers."""
    yield Question((), (0,), project.epsilon)
    for cutoff in crowd.cutoffs.tolist():
        yield Question((cutoff,), (0, 1), project.epsilon)
    yield from dict.fromkeys(_with_more_answers(project, crowd))


def _with_more_answers(project: Project, crowd: Populations) -> Iterator[Question]:
    """The best bins for the estimated population, with each score rounded to whole points."""
    ends = np.concatenate([[project.floor], crowd.cutoffs, [project.ceiling]])
    gap, shares = crowd.bins(tuple(crowd.cutoffs)), crowd.shares[0]
    mass = np.append(0, np.bincount(gap, shares).cumsum())
    worth = np.append(0, np.bincount(gap, shares * (crowd.values - project.floor)).cumsum())
    for weight in REVENUE_WEIGHTS:
        gain = (1 - weight) * worth - weight * (ends - project.floor) * (1 - mass)
        ranked = best_partitions(mass, gain, project.epsilon, max_bins=MOST_ANSWERS)
        for cuts in itertools.takewhile(lambda cuts: len(cuts) > 1, ranked):
            places, noise = [0, *cuts, -1], 1 / np.expm1(project.epsilon)
            score = (noise * gain[-1] + np.diff(gain[places])) / (noise + np.diff(mass[places]))
            points = np.round(MOST_POINTS * (score - score[0]) / np.ptp(score)).astype(int)
            if (np.diff(points) > 0).all():
                points //= np.gcd.reduce(points)
                yield Question(tuple(ends[cuts].tolist()), tuple(points.tolist()), project.epsilon)
