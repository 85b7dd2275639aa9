"""Try every question and quota on every plausible population, and keep the plan that holds up."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pglib.base.errors import AccuracyError
from pglib.base.quadrature import Array
from pglib.projects.rounds.counting import moments
from pglib.projects.rounds.terms import Project, Question, Terms, balance
from pglib.projects.verdict.populations import Populations
from pglib.projects.verdict.questions import questions

Verdict = Literal["yes", "no", "unsure"]
RISK = 0.03  # a yes fails in at most this share of the populations, and a no is wrong in no more
ROUNDING = 1e-9
# A longer question must add this much: for one bit a share of the possible gain, and for several
# answers a share of what the shorter plan reaches.
WORTH_ASKING, WORTH_MORE_ANSWERS = 0.01, 0.02


class Option(NamedTuple):
    """A question, a quota and a chance of going ahead, with the `merit` that ranks them."""

    merit: float
    question: Question
    quota: float
    chance: float
    grant: float


@dataclass(frozen=True)
class Finding:
    """The verdict, its `doubts` if it turns on any, and the plan, beside one that asks nothing.

    If sampling error leaves it unsure, `swings` names the doubts whose ends would decide it.
    `enough` is the least subsidy that earns a yes, and `needed` the least that would reach the goal
    if the estimate were exact. Each is infinite if none does.
    """

    verdict: Verdict
    doubts: tuple[str, ...]
    swings: tuple[str, ...]
    terms: Terms
    unasked: Terms
    enough: float
    needed: float


def search(project: Project, crowd: Populations, possible: dict[str, Array]) -> Finding:
    """`possible` is first-best welfare in each population, for each of the `readings` of values."""
    trials = list(_trials(project, crowd, possible))
    # Each set of readings must hold at once: the estimate, with one doubt, and with them all.
    cases = {"": ["estimate"]} | {name: ["estimate", f"low {name}"] for name in crowd.doubts}
    worst = ["estimate", *(f"low {name}" for name in crowd.doubts)]
    safest = [trial.safest(worst) for trial in trials]
    goal = project.goal - ROUNDING

    def passes(names: list[str]) -> bool:
        return any(trial.safest(names).merit >= goal for trial in trials)

    def hopeless(name: str) -> bool:
        return bool(np.mean(np.max([t.if_known(name) for t in trials], axis=0) >= goal) < RISK)

    verdict: Verdict = "unsure"
    doubts, swings = [], []
    if options := [option for option in safest if option.merit >= goal]:
        verdict = "yes"
    else:
        options = [trial.richest() for trial in trials]
        if passes(cases[""]):
            doubts = [name for name in crowd.doubts if not passes(cases[name])] or [*crowd.doubts]
        elif len(crowd.shares) == 1 or hopeless("estimate"):
            doubts = [name for name in crowd.doubts if not hopeless(f"high {name}")]
            verdict = "unsure" if doubts else "no"
        else:
            swings = [k for k in crowd.doubts if passes([f"high {k}"]) or hopeless(f"low {k}")]
    return Finding(
        verdict,
        tuple(doubts),
        tuple(swings),
        _terms(project, crowd, _simplest(options)),
        _terms(project, crowd, safest[0] if safest[0].merit >= goal else trials[0].richest()),
        min(trial.enough(worst) for trial in trials),
        min(trial.needed() for trial in trials),
    )


def readings(crowd: Populations) -> dict[str, Array]:
    """The cells' values as estimated, and at the low and the high end of each doubt."""
    named = {"estimate": crowd.values}
    for name, (low, high) in crowd.doubts.items():
        named |= {f"low {name}": low, f"high {name}": high}
    return named


class Trial:
    """One question at many quotas. Its tables run over populations and quotas."""

    def __init__(
        self, project: Project, question: Question, crowd: Populations, possible: dict[str, Array]
    ) -> None:
        self.project, self.question, self.possible = project, question, possible
        n, points = project.people, np.array(question.points)
        sends = question.table[crowd.bins(question.cutoffs)]
        signals = crowd.shares @ sends
        self.quotas = _quotas(signals, question, n)
        given = question.reaches(signals, n - 1, self.quotas, points)

        def expected(by_signal: Array) -> Array:
            return np.einsum("ds,sdq->dq", by_signal, given)

        built = expected(signals)
        self.welfare = {
            name: n * expected(crowd.shares * (values - project.share) @ sends)
            for name, values in readings(crowd).items()
        }
        self.deficit = project.cost * built - n * expected(
            signals @ question.envelope(project.floor)
        )
        # Near a veto, balanced bills grow without bound.
        self.usable = (built[0] > 1e-6) & (given[0, 0] >= 0.1 * given[-1, 0])
        cents = np.ceil(100 * self.deficit[0] / built[0].clip(1e-6) * (1 - 1e-12))
        self.grants = cents.clip(0) / 100
        balanced = project.payments == "balanced" or not question.cutoffs
        self.outlay = self.grants * built if balanced else self.deficit
        # A plan may overspend in none of the populations, or in one, and so on up to the risk. Each
        # row has the highest outlay that is then left, and the chance that keeps it affordable.
        self.limits = -np.sort(-self.outlay, axis=0)[: int(RISK * len(built)) + 1]
        # A round chance is easier to announce, and a question's quota can make up for it.
        self.steps = 100 if question.cutoffs else 10_000
        self.chances = np.floor(self.steps * self._affordable(self.limits) + 1e-7) / self.steps

    def safest(self, names: list[str]) -> Option:
        """The plan with the most efficiency that is sure, within the subsidy, but for the risk."""
        return self._best(self.chances * self._sure(names))

    def richest(self) -> Option:
        """The plan that does best both at the estimate and on average. It may never build."""
        welfare, possible = self.welfare["estimate"], self.possible["estimate"]
        reached = np.minimum(welfare[0] / possible[0], welfare.mean(axis=0) / possible.mean())
        option = self._best(self.chances * reached)
        return option if option.merit > 0 else option._replace(merit=0.0, chance=0.0)

    def if_known(self, name: str) -> Array:
        """The efficiency of the best plan for each population, were that population known."""
        return (self._affordable(self.deficit) * self._least([name])).max(axis=1)

    def enough(self, names: list[str]) -> float:
        """The least subsidy at which this question earns a yes."""
        sure = self._sure(names)
        able = self.usable & (sure >= self.project.goal - ROUNDING)
        chance = np.ceil(self.steps * self.project.goal / sure[able] - 1e-7) / self.steps
        return float((chance * self.limits[able]).min(initial=math.inf))

    def needed(self) -> float:
        """The least subsidy at which this question reaches the goal in the estimated population."""
        reached = self._least(["estimate"])[0]
        able = self.usable & (reached >= self.project.goal - ROUNDING)
        return float(
            (self.project.goal / reached[able] * self.outlay[0, able]).min(initial=math.inf)
        )

    def _sure(self, names: list[str]) -> Array:
        """For each limit, the efficiency that is missed only in what is left of the risk."""
        least, allowed, limits = self._least(names), len(self.limits) - 1, self.limits[:, None]
        worst = np.argpartition(least, allowed, axis=0)[: allowed + 1]
        reached, outlay = (np.take_along_axis(x, worst, axis=0) for x in (least, self.outlay))
        ranked = np.sort(np.where(outlay <= limits, reached, np.inf), axis=1)
        left = allowed - (self.limits > limits).sum(axis=1, keepdims=True)
        return np.take_along_axis(ranked, left, axis=1)[:, 0]

    def _least(self, names: list[str]) -> Array:
        return np.min([self.welfare[k] / self.possible[k][:, None] for k in names], axis=0)

    def _affordable(self, outlay: Array) -> Array:
        subsidy = self.project.subsidy
        return np.divide(subsidy, outlay, out=np.ones_like(outlay), where=outlay > subsidy)

    def _best(self, merit: Array) -> Option:
        merit = np.where(self.usable, merit, -np.inf)
        i, row = np.argwhere(merit.max() - ROUNDING <= merit.T)[0]
        figures = (self.quotas[i], self.chances[row, i], self.grants[i])
        return Option(float(merit[row, i]), self.question, *map(float, figures))


def _trials(project: Project, crowd: Populations, possible: dict[str, Array]) -> Iterator[Trial]:
    for question in questions(project, crowd):
        with suppress(AccuracyError):  # a plan that cannot be judged is not offered
            yield Trial(project, question, crowd, possible)


def _quotas(signals: Array, question: Question, n: int) -> Array:
    """Quotas over the totals that may occur, in hundredths of a point if those are few."""
    mean, spread = moments(signals, np.array(question.points), n)
    low = max(math.floor((mean - 3 * spread).min()), 0)
    high = min(math.ceil((mean + 4 * spread).max()), n * question.points[-1])
    least = 100 * (high - low) / (80 if len(signals) > 1 else 2000)
    step = next((s for s in (1, 2, 5, 10, 20, 25, 50) if s >= least), 100 * math.ceil(least / 100))
    return np.arange(100 * low, 100 * high + 1, step) / 100


def _simplest(options: list[Option]) -> Option:
    """The best option, unless one with a shorter question is nearly as good."""

    def best(*sizes: int) -> Option:
        kind = [o for o in options if min(len(o.question.cutoffs), 2) in sizes]
        return max(kind, key=lambda o: o.merit, default=options[0]._replace(merit=-math.inf))

    nothing, one_bit, several = best(0), best(1), best(2)
    if several.merit > one_bit.merit * (1 + WORTH_MORE_ANSWERS):
        close = [o for o in options if o.merit >= several.merit * (1 - WORTH_MORE_ANSWERS / 4)]
        one_bit = min(close, key=lambda o: (len(o.question.cutoffs), -o.merit))
    return one_bit if one_bit.merit > nothing.merit + WORTH_ASKING else nothing


def _terms(project: Project, crowd: Populations, option: Option) -> Terms:
    _, question, quota, chance, grant = option
    signals = crowd.shares[0] @ question.table[crowd.bins(question.cutoffs)]
    surcharges = balance(project, question, signals, quota, grant)
    return Terms(project, question, quota, chance, grant, surcharges)
