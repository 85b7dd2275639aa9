"""What "yes", "no" and "unsure" mean, for a voluntary plan and for a vote alike."""

from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from pglib.base.quadrature import Array
from pglib.projects.verdict.populations import ROUNDING, Populations

Verdict = Literal["yes", "no", "unsure"]
RISK = 0.03  # a yes fails in at most this share of the populations, and a no is wrong in no more


class Judgement(NamedTuple):
    """A verdict, and for an "unsure" one the assumptions that have a part in it.

    It `turns_on` an assumption if it would be a yes or a no, but for that one's sensitivity cases.
    Otherwise the cause is sampling error, and an assumption is `influential` if taking its low or
    its high case for granted would settle the verdict even so.
    """

    verdict: Verdict
    turns_on: tuple[str, ...] = ()
    influential: tuple[str, ...] = ()


def allowed_failures(populations: Populations) -> int:
    """In how many of the populations a yes may fail."""
    return int(RISK * len(populations.fractions))


def pessimistic_cases(populations: Populations) -> list[str]:
    """The cases in which a yes must hold, all at once."""
    return ["base", *(f"low {name}" for name in populations.assumptions)]


def judge(
    populations: Populations,
    goal: float,
    passes: Callable[[list[str]], bool],
    efficiency_if_known: Callable[[str], Array],
) -> Judgement:
    """The verdict on a family of plans.

    `passes` says whether one plan meets the goal in all the given cases, but for the risk.
    `efficiency_if_known` gives, for a case, what each population reaches with a plan of its own.
    """

    @cache
    def hopeless(case: str) -> bool:
        return bool(np.mean(efficiency_if_known(case) >= goal - ROUNDING) < RISK)

    assumptions = populations.assumptions
    if passes(pessimistic_cases(populations)):
        return Judgement("yes")
    if len(populations.fractions) == 1:  # a known prior leaves nothing to be unsure of
        return Judgement("no")
    if passes(["base"]):
        blocking = tuple(name for name in assumptions if not passes(["base", f"low {name}"]))
        return Judgement("unsure", turns_on=blocking or assumptions)
    if hopeless("base"):
        rescuing = tuple(name for name in assumptions if not hopeless(f"high {name}"))
        return Judgement("unsure" if rescuing else "no", turns_on=rescuing)
    influential = [
        name for name in assumptions if passes([f"high {name}"]) or hopeless(f"low {name}")
    ]
    return Judgement("unsure", influential=tuple(influential))
