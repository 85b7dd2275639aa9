"""How well plans do in truth, on surveys drawn from known populations.

Run it with `python benchmarks/plans.py [voluntary | votes] [surveys for each row]`. For voluntary
plans it counts how often a "yes" delivers. For votes it compares the quota from a survey with the
best one. The truth shares no code with pglib: it comes from a plan's published terms, by
convolution over a fine grid of true values.
"""

import sys
import time
from collections import Counter
from itertools import compress
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import fft, stats

import pglib as pg

Array = NDArray[Any]
CEILING, BIDS, ASKED, GOAL = 300, np.array([10, 25, 50, 100, 180]), 80, 0.75
VALUES = np.arange(CEILING + 1.0)


def on_grid(*parts: tuple[float, Any]) -> Array:
    """A mixture of distributions, rounded to whole amounts up to the ceiling."""
    cuts = np.concatenate([[-np.inf], VALUES[:-1] + 0.5, [np.inf]])
    return np.sum([weight * np.diff(part.cdf(cuts)) for weight, part in parts], axis=0)


POPULATIONS = {
    "Beta": on_grid((1, stats.beta(0.6, 2.5, scale=CEILING))),
    "lognormal": on_grid((1, stats.lognorm(1, scale=38))),
    "two camps": on_grid((0.6, stats.expon(scale=8)), (0.4, stats.norm(130, 25))),
    # Everyone's value is a bid, which is the least that their answers allow.
    "heaps": np.bincount([0, *BIDS], [0.15, 0.15, 0.15, 0.25, 0.2, 0.1], CEILING + 1),
}
# People, the cost for each, the subsidy as a share of the cost, ε, and the payments. The last
# project of each size costs about what it is worth, so that a yes is likely to be false.
PROJECTS: list[tuple[int, float, float, float, Literal["balanced", "pivot"]]] = [
    (15, 25, 0.8, 2, "balanced"),
    (15, 30, 0.75, 2, "balanced"),
    (15, 40, 0.78, 2, "pivot"),
    (15, 45, 0.65, 5, "balanced"),
    (15, 58, 0.5, 5, "balanced"),
    (300, 25, 0.85, 2, "balanced"),
    (300, 40, 0.76, 2, "balanced"),
    (300, 45, 0.9, 5, "balanced"),
    (300, 58, 0.9, 2, "balanced"),
    (4000, 25, 0.85, 2, "balanced"),
    (4000, 40, 0.8, 2, "balanced"),
    (4000, 59, 0.9, 2, "balanced"),
]
# For votes, at ε = 3. The cost is a multiple of the mean value, so at 1 the call is closest.
MEMBERS, COST_RATIOS = (24, 200), (0.85, 1, 1.1)


def survey(shares: Array, generator: np.random.Generator) -> pg.Survey:
    """One take-it-or-leave-it bid for each respondent."""
    yes = generator.binomial(ASKED, [shares[bid:].sum() for bid in BIDS])
    ends = np.full(BIDS.size, np.inf)
    return pg.Survey([*BIDS, *-ends], [*ends, *BIDS], counts=[*yes, *(ASKED - yes)])


def total(chances: Array, n: int) -> Array:
    """The law of the sum of `n` whole numbers."""
    size = n * (chances.size - 1) + 1
    length = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(chances, length) ** n, length)[:size]


def first_best(shares: Array, n: int, cost: float) -> float:
    """E[(Σ values − cost)₊]."""
    law = total(shares, n)
    return float(law @ (np.arange(law.size) - cost).clip(0))


def truth(plan: xr.Dataset, shares: Array) -> tuple[float, float]:
    """The welfare and what the funder pays on average, from the terms in a plan's summary."""
    n, points, quota = plan.attrs["people"], plan.points.values.astype(int), plan.quota.item()
    answer = np.searchsorted(plan.lowest_value.values, VALUES, side="right") - 1
    odds = np.where(answer[:, None] == np.arange(points.size), np.exp(plan.attrs["epsilon"]), 1)
    sends = odds / odds.sum(axis=1, keepdims=True)
    others = total(np.bincount(points, shares @ sends), n - 1)
    meets = (np.arange(others.size) + points[:, None] + 1 - quota).clip(0, 1)
    built = plan.go_ahead.item() * sends @ (meets @ others)
    chance, cost = shares @ built, plan.attrs["cost"]
    outlay = chance * plan.funder_if_built.item()
    if plan.attrs["payments"] == "pivot":  # Myerson: the price of each rise in the chance
        outlay = cost * chance - n * shares @ (VALUES * np.diff(built, prepend=0)).cumsum()
    return float(shares @ (built * (n * VALUES - cost))), float(outlay)


def delivers(plan: xr.Dataset, shares: Array, possible: float) -> bool:
    """Whether the plan reaches its goal within its subsidy. `possible` is first-best welfare."""
    welfare, outlay = truth(plan, shares)
    within = outlay <= plan.attrs["subsidy"] * (1 + 1e-9)
    return within and welfare >= plan.attrs["goal"] * possible * (1 - 1e-9)


def voluntary_study(surveys: int) -> None:
    """Print a table with a row for each population and project, then the totals by group size."""
    columns = ["yes", "delivered", "asked", "several", "several delivered", "no", "in range"]
    columns += ["failed with no caution"]
    print("population | people | cost each | subsidy | ε | payments", *columns, sep=" | ")
    totals: dict[tuple[str, int], Counter[str]] = {}
    generator, slowest = np.random.default_rng(0), 0.0
    for name, shares in POPULATIONS.items():
        for n, share, part, epsilon, payments in PROJECTS:
            possible, tally = first_best(shares, n, n * share), Counter[str]()
            for _ in range(surveys):
                answers, start = survey(shares, generator), time.process_time()
                plan = pg.assess(
                    answers,
                    people=n,
                    cost=n * share,
                    subsidy=n * share * part,
                    epsilon=epsilon,
                    goal=GOAL,
                    ceiling=CEILING,
                    payments=payments,
                )
                slowest, figures = max(slowest, time.process_time() - start), plan.summary()
                yes, size = plan.verdict == "yes", figures.sizes["signal"]
                good, welfare = delivers(figures, shares, possible), truth(figures, shares)[0]
                several, silent = yes and size > 2, yes and not good and "Caution" not in str(plan)
                inside = figures.welfare_low.item() <= welfare <= figures.welfare_high.item()
                events = (yes, yes and good, yes and size > 1, several, several and good)
                tally.update(compress(columns, (*events, plan.verdict == "no", inside, silent)))
                tally["surveys"] += 1
            totals.setdefault((name, n), Counter()).update(tally)
            row = (name, n, share, f"{part:.0%}", epsilon, payments, *map(tally.get, columns))
            print(*(entry or 0 for entry in row), sep=" | ", flush=True)
    for (name, n), tally in totals.items():
        print(f"{name}, {n} people:", ", ".join(f"{k} {tally[k]}" for k in ("surveys", *columns)))
    print(f"The slowest verdict took {slowest:.2f} s of CPU.")


def vote_welfare(shares: Array, n: int, cost: float, epsilon: float) -> Array:
    """The welfare of a vote with equal shares, at each quota from 0 to n + 1."""
    net, flip = VALUES - cost / n, 1 / (1 + np.exp(epsilon))
    sends_yes = np.where(net >= 0, 1 - flip, flip)
    others = stats.binom(n - 1, shares @ sends_yes)
    quotas = np.arange(n + 2)
    with_yes = (shares * net) @ sends_yes * others.sf(quotas - 2)
    with_no = (shares * net) @ (1 - sends_yes) * others.sf(quotas - 1)
    return n * (with_yes + with_no)


def survey_quotas(shares: Array, n: int, cost: float, epsilon: float, surveys: int) -> list[int]:
    """The quota that `assess` sets from each of so many surveys."""
    generator, quotas = np.random.default_rng(0), []
    for _ in range(surveys):
        answers = survey(shares, generator)
        plan = pg.assess(
            answers, people=n, cost=cost, epsilon=epsilon, ceiling=CEILING, binding=True
        )
        quotas.append(int(plan.summary().quota))
    return quotas


def vote_study(surveys: int) -> None:
    """Print the true gain at the best quota, at a survey's quota on average, and at a majority."""
    print("population | members | cost / mean value | best quota | survey's quota | majority")
    for name, shares in POPULATIONS.items():
        for n in MEMBERS:
            totals = np.zeros(3)
            for ratio in COST_RATIOS:
                cost = round(n * ratio * (shares @ VALUES))
                welfare = vote_welfare(shares, n, cost, 3)
                quotas = survey_quotas(shares, n, cost, 3, surveys)
                gains = [welfare.max(), welfare[quotas].mean(), welfare[n // 2 + 1]]
                totals += gains
                print(name, n, ratio, *(f"{gain:.1f}" for gain in gains), sep=" | ", flush=True)
            reached, majority = totals[1:] / totals[0]
            print(f"{name}, {n} members, over the costs: {reached:.1%}; a majority {majority:.1%}")

    # The closest call, with more surveys, since it varies most.
    for epsilon in (3, 1):
        welfare = vote_welfare(POPULATIONS["Beta"], 24, 1400, epsilon)
        quotas = survey_quotas(POPULATIONS["Beta"], 24, 1400, epsilon, 5 * surveys)
        reached = welfare[quotas] / welfare.max()
        result = f"{reached.mean():.1%} ± {stats.sem(reached):.1%}"
        print(f"Beta, 24 members, a cost of 1,400 and ε = {epsilon}: {result}")

    generator = np.random.default_rng(0)
    members = {f"Flat {i + 1}": size for i, size in enumerate(generator.uniform(40, 160, 2000))}
    answers, start = survey(POPULATIONS["Beta"], generator), time.process_time()
    pg.assess(answers, people=members, cost=116_000, epsilon=3, ceiling=CEILING, binding=True)
    seconds = time.process_time() - start
    print(f"A verdict for 2,000 members with different shares took {seconds:.2f} s of CPU.")


if __name__ == "__main__":
    STUDIES = {"voluntary": voluntary_study, "votes": vote_study}
    size = next((int(word) for word in sys.argv[1:] if word.isdigit()), 30)
    for kind in [word for word in sys.argv[1:] if not word.isdigit()] or STUDIES:
        STUDIES[kind](size)
