"""A binding vote: is the project worth your share? It is built if the yeses reach a quota.

Honesty is dominant whatever people value, so the survey is needed only to set the quota. Welfare is
the members' total value less the whole cost, and values are taken to be unrelated to shares.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from pglib.base.quadrature import Array, Index
from pglib.channels.discrete import response_table
from pglib.projects.rounds.terms import Terms
from pglib.projects.verdict.judgement import Judgement, allowed_failures, judge
from pglib.projects.verdict.populations import ROUNDING, Populations
from pglib.projects.verdict.tally import Tally

MOST_BLOCS = 64
EVERY_QUOTA_UP_TO = 2000  # members; a larger group gets a grid of quotas
GRID_QUOTAS = 401
SILENT = 1 / 8  # of the members, in the figure for silence


class Electorate:
    """Who would answer yes, for the shares in `terms`.

    Members with the same share form a bloc. Where that makes too many, a bloc holds those whose
    chances of a yes are close, and each is given the bloc's mean chance.
    """

    def __init__(self, terms: Terms, populations: Populations) -> None:
        self.terms, self.populations = terms, populations
        self.parts = populations.split_at(terms.owed)
        shares = terms.owed * (1 - 1e-12)  # so that rounding cannot make a tie a no

        # The estimated chance that each member's true answer is yes.
        order = np.argsort(self.parts.lower)
        mass = populations.fractions[0, self.parts.cell] * self.parts.fraction
        mass_from = np.append(mass[order][::-1].cumsum()[::-1], 0).clip(0, 1)
        self.in_favour = mass_from[np.searchsorted(self.parts.lower[order], shares)]

        label = shares
        if np.unique(shares).size > MOST_BLOCS:
            against = 1 - self.in_favour
            label = np.digitize(against, np.linspace(against.min(), against.max(), MOST_BLOCS))
        self.blocs = [np.sort(shares[label == one]) for one in np.unique(label)]  # cheapest first
        members_per_share = terms.project.people / shares.size  # equal shares are listed once
        self.sizes = np.array([members_per_share * bloc.size for bloc in self.blocs])

    @property
    def mean_stake(self) -> float:
        """E|value − cost / n| in the estimated population."""
        stakes = np.abs(self.populations.values - self.terms.project.share)
        return float(self.populations.fractions[0] @ stakes)

    def by_answer(self, case: str, weight: Array | float = 1.0) -> tuple[Array, Array]:
        """E[weight × 1(true answer is yes)] and the same for no, for each population and bloc.

        `weight` has an entry for each part of a cell.
        """
        populations, parts = self.populations, self.parts
        lower, weight = populations.moved(case, parts.cell, parts.lower), weight * parts.fraction
        in_cell = []
        for shares in self.blocs:
            say_yes = np.searchsorted(shares, lower, side="right") / shares.size
            in_cell.append(np.bincount(parts.cell, weight * say_yes))
        with_yes = populations.fractions @ np.transpose(in_cell)
        overall = populations.fractions @ np.bincount(parts.cell, weight)
        return with_yes, overall[:, None] - with_yes

    def net_values(self, case: str) -> Array:
        """The value of each part of a cell, less an equal part of the whole cost."""
        values = self.populations.moved(case, self.parts.cell, self.parts.values)
        return values - self.terms.project.share


class Vote:
    """An electorate's vote at one privacy level, in one sensitivity case, at any quota.

    Each member stays away with the chance `silent`, and then has an answer drawn for them.
    """

    def __init__(
        self, electorate: Electorate, epsilon: float, case: str = "base", silent: float = 0.0
    ) -> None:
        self.electorate, self.silent = electorate, silent
        self.keep, self.flip = response_table(2, epsilon)[0]
        self.answers = electorate.by_answer(case)
        self.tally = Tally(electorate.sizes, self.by_signal(*self.answers)[0])
        self.net_value = self.by_signal(*electorate.by_answer(case, electorate.net_values(case)))

    def by_signal(self, with_yes: Array, with_no: Array) -> tuple[Array, Array]:
        """From E[u × 1(answer)] to E[u × 1(signal)], each for yes and then for no."""
        overall = with_yes + with_no
        drawn = overall * self.answers[0][0]  # at the estimated chance, and unrelated to u
        with_yes = (1 - self.silent) * with_yes + self.silent * drawn
        sent_yes = self.keep * with_yes + self.flip * (overall - with_yes)
        return sent_yes, overall - sent_yes

    def welfare(self, quotas: Index) -> Array:
        """E[(total value − cost) × built], for each population and quota."""
        return self.tally.when_built(quotas, *self.net_value)

    def at(self, quota: int) -> tuple[Array, Array]:
        """Each population's welfare and chance of building."""
        quotas = np.array([quota])
        return self.welfare(quotas)[:, 0], self.tally.chance(quotas)[:, 0]

    @cached_property
    def break_even(self) -> int:
        """The least k with k E[x | yes] + (n − k) E[x | no] > 0, in the estimated population.

        Here x is a net value. With equal shares and a known population it is the best quota.
        """
        sizes, n = self.tally.sizes, self.electorate.terms.project.people
        yeses = self.tally.mean[0]
        from_yeses, from_noes = (part[0] @ sizes for part in self.net_value)
        if min(yeses, n - yeses) < ROUNDING * n:  # everyone sends the same signal
            return 0 if from_yeses + from_noes > 0 else n + 1
        if_yes, if_no = from_yeses / yeses, from_noes / (n - yeses)
        if if_no > 0:
            return 0
        if if_yes <= 0:
            return n + 1
        return math.floor(n * -if_no / (if_yes - if_no) + ROUNDING) + 1

    @cached_property
    def every_quota(self) -> tuple[Index, Array]:
        """The quotas from 0, which always builds, to n + 1, which never does, and their welfare."""
        n = self.electorate.terms.project.people
        if n <= EVERY_QUOTA_UP_TO:
            quotas = np.arange(n + 2)
        else:
            mean, deviation = self.tally.mean, self.tally.deviation
            low, high = (mean - 6 * deviation).min(), (mean + 6 * deviation).max()
            grid = np.floor(np.linspace(low, high, GRID_QUOTAS)).clip(0, n).astype(np.intp)
            quotas = np.union1d(grid, [0, self.break_even, n + 1])
        return quotas, self.welfare(quotas)

    @cached_property
    def best_quota(self) -> int:
        """The quota with the highest mean welfare, and of a tie the nearest to the break-even."""
        quotas, welfare = self.every_quota
        mean_welfare = welfare.mean(axis=0)
        stake = self.electorate.terms.project.people * self.electorate.mean_stake
        tied = quotas[mean_welfare >= mean_welfare.max() - 1e-11 * stake]
        return int(tied[np.abs(tied - self.break_even).argmin()])

    @property
    def welfare_if_known(self) -> Array:
        """What each population would gain at a quota of its own."""
        return self.every_quota[1].max(axis=1)

    def terms(self) -> Terms:
        """The terms with the best quota, and with the chances for a silent member's answer."""
        silence = tuple(self.electorate.in_favour.tolist())
        return replace(self.electorate.terms, quota=float(self.best_quota), silence=silence)


def judge_vote(vote: Vote, first_best: dict[str, Array]) -> Judgement:
    """Whether the vote at its best quota meets the goal."""
    electorate, project = vote.electorate, vote.electorate.terms.project
    populations = electorate.populations
    votes = {case: Vote(electorate, project.epsilon, case) for case in populations.cases[1:]}
    votes["base"] = vote

    def passes(cases: list[str]) -> bool:
        efficiency = [votes[case].at(vote.best_quota)[0] / first_best[case] for case in cases]
        failures = np.sum(np.min(efficiency, axis=0) < project.goal - ROUNDING)
        return bool(failures <= allowed_failures(populations))

    def efficiency_if_known(case: str) -> Array:
        return votes[case].welfare_if_known / first_best[case]

    return judge(populations, project.goal, passes, efficiency_if_known)
