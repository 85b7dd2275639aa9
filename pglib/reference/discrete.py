"""A channel with a few signals, by summing over everything that the agents can send.

A *profile* lists each agent's signal. Agents are alike, so a rule usually needs only the
*counts*, which say how many agents sent each signal, and there are far fewer of those.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate, optimize, special, stats

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# The most numbers in a table of profiles or counts, which then takes 40 MB.
MAX_ENTRIES = 5_000_000


class Beliefs(NamedTuple):
    """Each signal's chance m, and its senders' mean value x̂ and virtual value Ĵ."""

    chance: Floats
    value: Floats
    virtual: Floats


class Totals(NamedTuple):
    """What a rule achieves on average."""

    welfare: float
    revenue: float
    build_probability: float


def bayes(prior: Any, cutoffs: ArrayLike, table: ArrayLike) -> Beliefs:
    """Bayes' rule, for a frozen SciPy distribution with bounded support.

    `table[i][y]` is the chance that a value in the bin i sends the signal y.
    """
    low, high = prior.support()
    edges = np.concatenate([[low], np.ravel(cutoffs), [high]])
    above = prior.sf(edges)
    # Over a bin, J f integrates to the fall in x (1 − F), and x f to that plus the rent.
    virtual = -np.diff(edges * above)
    rent = [
        integrate.quad(prior.sf, *ends, epsabs=0, epsrel=1e-12, limit=200)[0]
        for ends in itertools.pairwise(edges)
    ]
    sends = np.asarray(table, dtype=float)
    chance = -np.diff(above) @ sends
    return Beliefs(chance, (virtual + rent) @ sends / chance, virtual @ sends / chance)


def profiles(n: int, signals: int) -> Integers:
    """Every profile, one to a row, in the order of `itertools.product`."""
    if n * math.log(signals) > math.log(MAX_ENTRIES / n):
        raise ValueError(f"n={n} agents with {signals} signals have too many profiles.")
    return np.indices([signals] * n).reshape(n, -1).T


def too_many(n: int, signals: int) -> bool:
    """Whether `counts`, and so each sum below, would refuse."""
    return signals * math.comb(n + signals - 1, n) > MAX_ENTRIES


def counts(n: int, chance: ArrayLike) -> tuple[Integers, Floats]:
    """Every way to share n agents among the signals, one to a row, and its chance.

    With two signals, the row j has j of the second. If `chance` has one row for each
    state of the world, so has the second result.
    """
    chance = np.asarray(chance, dtype=float)
    signals = chance.shape[-1]
    if too_many(n, signals):
        raise ValueError(f"n={n} agents with {signals} signals have too many counts.")
    # Everyone starts in the first column, and each step moves some of them to a new one.
    ways = np.array([[n]])
    for _ in range(signals - 1):
        choices = ways[:, 0] + 1
        moved = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        ways = np.column_stack([ways.repeat(choices, axis=0), moved])
        ways[:, 0] -= moved
    log_factorial = special.gammaln(np.arange(n + 1) + 1)
    orders = log_factorial[n] - log_factorial[ways].sum(axis=1)
    one_order = special.xlogy(ways, chance[..., None, :]).sum(axis=-1)
    return ways, np.exp(orders + one_order)


def build_chance(
    n: int,
    chance: ArrayLike,
    score: ArrayLike,
    *,
    tie_probability: float = 0,
    dither: float = 0,
) -> Floats:
    """The chance p(y) of building, given one agent's signal y.

    The rule builds if the n scores, plus a normal draw whose standard deviation is
    `dither`, have a positive sum. With no dither, a coin settles a sum of zero.
    """
    score = np.asarray(score, dtype=float)
    others, probability = counts(n - 1, chance)
    total = (others @ score)[:, None] + score
    if dither:
        built = stats.norm.cdf(total / dither)
    else:
        tied = abs(total) <= 1e-12 * n * abs(score).max()
        built = np.where(tied, tie_probability, total > 0)
    return np.asarray(probability @ built)


def totals(n: int, beliefs: Beliefs, score: ArrayLike, **threshold: float) -> Totals:
    """The totals of the rule of `build_chance`, which takes the keywords."""
    built = beliefs.chance * build_chance(n, beliefs.chance, score, **threshold)
    welfare, revenue = n * built @ beliefs.value, n * built @ beliefs.virtual
    return Totals(float(welfare), float(revenue), built.sum())


def best_welfare(n: int, beliefs: Beliefs, revenue: float) -> float:
    """The most welfare of any rule that raises `revenue`, by a linear programme.

    The unknowns are the chances of building at each row of `counts`. Nothing makes them
    rise, so the result is a truthful rule's only if x̂ and Ĵ rise with the signal.
    """
    ways, probability = counts(n, beliefs.chance)
    gain = probability * (ways @ beliefs.value)
    money = probability * (ways @ beliefs.virtual)
    if revenue <= money[gain > 0].sum():
        return float(gain[gain > 0].sum())
    # The solver's tolerances are absolute, so large numbers make them harmless.
    unit = 1e-6 * abs(gain).max()
    best = optimize.linprog(-gain / unit, [-money / unit], [-revenue / unit], bounds=(0, 1))
    if not best.success:
        raise ValueError(f"No rule was found for revenue={revenue}: {best.message}")
    return float(-best.fun * unit)
