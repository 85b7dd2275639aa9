"""What a better survey could add, and whether it needs more respondents or other bids."""

import bisect
import math
from collections.abc import Callable

import numpy as np

from pglib.base.quadrature import Array
from pglib.projects.verdict.judgement import Judgement
from pglib.projects.verdict.populations import Populations

GROWTH = (1.5, 2, 3, 4, 6, 10, 15, 25, 40, 60, 100)  # of a survey, to see what would settle it


def survey_worth(welfare_if_known: Array, welfare: Array) -> float:
    """The expected value of perfect information: the plan's mean regret over the populations."""
    if welfare.size == 1:
        return 0.0
    return float((welfare_if_known - welfare).clip(0).mean())


def sampling_doubt(judgement: Judgement) -> bool:
    """Whether a larger survey could change the verdict."""
    return judgement.verdict == "unsure" and not judgement.turns_on


def settling_growth(judged: Callable[[float], Judgement], least: float) -> tuple[float, Judgement]:
    """How many times as large a survey with the same answers ends the sampling doubt, and how.

    It is at `least` so many times as large, and NaN if no size will do.
    """
    factors = [least * factor for factor in GROWTH]
    if least > 1:
        factors.insert(0, least)
    place = bisect.bisect_left(factors, True, key=lambda f: not sampling_doubt(judged(f)))
    if place == len(factors):
        return math.nan, judged(factors[-1])
    return factors[place], judged(factors[place])


def missing_bid(populations: Populations) -> float:
    """A new bid, if most of the doubt about the mean value lies between the bids; NaN if not.

    The mean is the sum over gaps of fraction × the gap's estimated mean, plus a term for where
    people lie within each gap. More answers to the same bids shrink only the first part. The new
    bid is the middle of the gap whose own term varies most.
    """
    cutoffs, fractions, values = populations.cutoffs, populations.fractions, populations.values
    gap = populations.bins(tuple(cutoffs))
    gap_mean = np.bincount(gap, fractions[0] * values) / np.bincount(gap, fractions[0])
    within = fractions * (values - gap_mean[gap]) @ np.eye(gap_mean.size)[gap]
    if within.sum(axis=1).var() <= (fractions @ values).var() / 2:
        return math.nan
    ends = np.concatenate([[populations.lower.min()], cutoffs, [populations.upper.max()]])
    widest = within.var(axis=0).argmax()
    if widest == cutoffs.size:  # the ceiling may be far off, and the last gap's middle with it
        return float(gap_mean[-1])
    return float(ends[widest : widest + 2].mean())
