"""The search for the best channel, its bound, and rules with many signals."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import Row, apart, medians, seconds

import pglib as pg
from pglib.channels.discrete import bin_channel

PRIOR = pg.Prior.uniform(-0.5, 1.5)
LEVELS = [0.5, 1, 2, 4, 8]
SIZES = [100, 10**4, 10**6, 10**9]


def design_and_bound(n: int, epsilon: float) -> tuple[float, float, float]:
    """The time of a design, the further time of its bound, and the gap between the two."""
    design = seconds(partial(pg.optimal_design, PRIOR, n, epsilon=epsilon, revenue=-n / 10))
    bound = partial(pg.welfare_bound, PRIOR, n, epsilon=epsilon, revenue=-n / 10)
    return design, seconds(bound), bound().headroom.item()


def designs() -> Iterator[Row]:
    """Each design runs in a fork of its own, because a design is cached."""
    table = np.array([[apart(design_and_bound, n, level) for level in LEVELS] for n in SIZES])
    design, bound, headroom = table.transpose(2, 0, 1)
    slowest = design[0].max()
    yield Row("`optimal_design`, 100 agents, ε ≤ 8", f"{slowest:.2f} s", "5 s", slowest < 5)
    for name, columns in {"one bit": slice(2), "4 or 15 bins": slice(3, None)}.items():
        larger = design[1:, columns].max()
        what = f"The same, up to 10⁹ agents, where the answer is {name}"
        yield Row(what, f"{larger:.2f} s", "twice the time for 100", larger < 2 * slowest)
    gap = headroom[0].max()
    measured = f"{gap:.2%} above the design, in {bound[0].max():.2f} s"
    yield Row("`welfare_bound`, 100 agents, ε ≤ 8", measured, "0.2 %", gap < 0.002)


def many_signals() -> Iterator[Row]:
    """Even bins put the scores on a lattice, which needs the most frequencies."""
    channel = bin_channel(np.linspace(PRIOR.low, PRIOR.high, 16)[1:-1], 8)

    def figures(n: int, distance: float) -> list[float]:
        rule = pg.Economy(PRIOR, channel, n).rule(1 + distance / math.sqrt(n))
        return [rule.build_probability, rule.welfare, rule.revenue]

    rules = [partial(figures, n, distance) for n in SIZES for distance in (-5, 1, 20)]
    slowest = max(medians(*rules, turns=5))
    what = "A rule with 15 signals, 100 to 10⁹ agents"
    yield Row(what, f"{1000 * slowest:.0f} ms", "200 ms", slowest < 0.2)


def rows() -> Iterator[Row]:
    yield from designs()
    yield from many_signals()
