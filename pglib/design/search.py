"""The search for the bins of the best channel, and for its rule."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import differential_evolution

from pglib.base import checks
from pglib.base.errors import AccuracyError, InfeasibleTargetError
from pglib.base.quadrature import Array, Index
from pglib.channels.discrete import RandomizedResponse, bin_channel
from pglib.design.bins import best_partitions
from pglib.design.grid import Grid, corners, tabulate
from pglib.design.merit import SHORT, SaddlePoint, SmallGroup, large_group
from pglib.engine.dither import few_profiles
from pglib.model.economy import Economy, Rule
from pglib.model.financing import financing_threshold
from pglib.priors.prior import Prior, require_prior

MOST_BINS = 48
COARSE = 256  # cutoffs that every round of the search may choose from
ROUNDS = 8
WORK = 1_500_000  # profiles that the search may weigh, for each number of bins in a small group


def optimal_design(
    prior: Prior, n: int, *, epsilon: float, revenue: float, max_bins: int = MOST_BINS
) -> Rule:
    """The rule of greatest welfare on the best ε-LDP channel found.

    The channel is randomized response on bins: it sends the bin of the true value e^ε times as
    often as each other bin. The search chooses the number of bins and their cutoffs, and gives
    the same answer each time. It is not exhaustive. `welfare_bound` says what it may have missed.

    Parameters
    ----------
    prior
        The distribution of net values. It need not be regular.
    n
        The number of agents.
    epsilon
        The privacy level, from 10⁻⁵ to 700. That of the channel is never higher.
    revenue
        The least expected revenue. A negative target is a subsidy, and ``-math.inf`` is no budget.
    max_bins
        The most answers that the question may have, from 2 to 48.

    Returns
    -------
    Rule
        Its ``economy.channel`` is a `DiscreteChannel`; with two bins, a `RandomizedResponse`.

    Raises
    ------
    InfeasibleTargetError
        If no channel that the search finds can raise `revenue`.

    Examples
    --------
    >>> import pglib as pg
    >>> rule = pg.optimal_design(pg.Prior.uniform(-0.5, 1.5), n=100, epsilon=4, revenue=-10)
    >>> len(rule.economy.channel.cutoffs) + 1, round(rule.efficiency, 3), round(rule.revenue, 6)
    (4, 0.303, -10.0)
    """
    epsilon = RandomizedResponse(cutoff=0, epsilon=epsilon).epsilon(1)  # its range is ours
    require_prior(prior)
    n = Economy(prior, bin_channel([prior.low + prior.width / 2], epsilon), n).n
    target = checks.number("revenue", revenue, finite=False)
    return _best_rule(prior, n, epsilon, target, checks.whole("max_bins", max_bins, 2, MOST_BINS))


@lru_cache(maxsize=64)
def _best_rule(prior: Prior, n: int, epsilon: float, revenue: float, max_bins: int) -> Rule:
    grid = tabulate(prior)
    finalists = Search(grid, n, epsilon, revenue / prior.width, max_bins).finalists()
    economies = [
        Economy(prior, bin_channel(prior.width * grid.value[cuts], epsilon), n)
        for cuts in finalists
    ]
    rules, failure = [], None
    for economy in economies:
        try:
            rules.append(economy.solve(revenue))
        except InfeasibleTargetError:
            continue
        except AccuracyError as error:
            failure = error
    if rules:
        # Of two channels that do equally well, the one with fewer answers comes first.
        most = max(rule.welfare for rule in rules)
        return next(rule for rule in rules if rule.welfare >= most * (1 - 1e-9))
    if failure:
        raise failure
    log_most = max(economy.log_max_revenue for economy in economies)
    shown = f"exp({log_most:.6g})" if -math.inf < log_most < -700 else f"{math.exp(log_most):.6g}"
    reason = f"the best channel found raises at most {shown}"
    if log_most == -math.inf and prior.high > 0:
        reason = f"no channel raises any money below epsilon={financing_threshold(prior):.6g}"
    raise InfeasibleTargetError(
        f"revenue={revenue:.8g} cannot be raised from {n} agents at epsilon={epsilon:g}: {reason}. "
        "Lower the target (a negative one is a subsidy), or raise epsilon."
    )


@dataclass(frozen=True)
class Search:
    """One design problem, with money in units of the width. Cuts are places on the grid."""

    grid: Grid
    n: int
    epsilon: float
    target: float
    max_bins: int

    def finalists(self) -> list[Index]:
        """The few sets of cuts that deserve an exact rule, with the fewest bins first."""
        # One bit at a monopolist's price raises money if any channel does.
        price = 1 + self.grid.above[2, 1:-1].argmax(axis=0, keepdims=True)
        if self.target >= 0 and self.grid.signals(price, self.epsilon)[2].max() <= 0:
            return [price]
        met = sorted(self._alternate(price), key=lambda option: option[0])
        by_count = {cuts.size + 1: cuts for _, cuts in met}
        # Rounding must not buy more bins for a decision that is certain whatever the channel.
        count = min(cuts.size + 1 for merit, cuts in met if merit >= met[-1][0] - 1e-11)
        if not few_profiles(self.n, 2):
            return [by_count[count]]
        near = {count - 1, count, count + 1} & by_count.keys()
        # A small group may do better with far fewer bins than a large one.
        fewer = {2, 3, 4, count // 2, 3 * count // 4} & by_count.keys()
        small = sorted(k for k in near | fewer if k <= count + 1 and few_profiles(self.n, k))
        polished = [self._polish(by_count[k]) for k in small]
        most = max(merit for merit, _ in polished)
        first = next(cuts for merit, cuts in polished if merit >= most - 1e-11)
        return [first, *(by_count[k] for k in sorted(near) if k not in small)]

    def _judge(self, cuts: Index) -> tuple[float, SaddlePoint]:
        return large_group(self.grid.signals(cuts, self.epsilon), self.n, self.target)

    def _alternate(self, price: Index) -> Iterator[tuple[float, Index]]:
        """Find the best bins for a saddle point, then their rule's saddle point, and repeat."""
        grid = self.grid
        zero = 1 + np.abs(grid.value[1:-1]).argmin(axis=0, keepdims=True)
        seen = {cuts.tobytes(): self._judge(cuts) for cuts in (price, zero)}
        yield from ((seen[cuts.tobytes()][0], cuts) for cuts in (price, zero))
        saddle, last = max(seen.values())[1], price
        nearby = np.array([0, 1, 3, 9, -1, -3, -9])
        for done in range(ROUNDS):
            mass, gain = grid.curve(saddle.weight)
            hull = corners(mass, gain)
            even = np.linspace(0, hull.size - 1, COARSE).astype(np.intp)
            close = np.searchsorted(hull, last)[:, None] + nearby
            places = hull[np.union1d(even, close.clip(0, hull.size - 1))]
            payoff = partial(saddle.payoff, n=self.n)
            found = best_partitions(mass[places], gain[places], self.epsilon, payoff, self.max_bins)
            if not found or np.array_equal(places[found[0]], last):
                return
            for rank, cuts in enumerate(places[option] for option in found):
                if rank >= 3:
                    yield 2 * SHORT, cuts  # only a start for `_polish`
                elif cuts.tobytes() not in seen:
                    seen[cuts.tobytes()] = self._judge(cuts)
                    yield seen[cuts.tobytes()][0], cuts
            last = places[found[0]]
            # Shorter steps in the later rounds stop the search from swinging between two designs.
            step = min(1, 2 / (1 + done))
            _, proposed = seen[last.tobytes()]
            saddle = SaddlePoint(*np.average([saddle, proposed], axis=0, weights=[1 - step, step]))

    def _polish(self, start: Index) -> tuple[float, Index]:
        """Search on exact welfare, which has a peak for each way to set the quota of signals."""
        group, last = SmallGroup.of(self.n, start.size + 1), self.grid.value.size - 2
        trials = min(WORK // group.log_orders.size, 1500 * start.size)

        def as_cuts(points: Array) -> Index:
            return np.sort(points.round().astype(np.intp), axis=-1)

        def loss(points: Array) -> Array:
            cuts = as_cuts(points.T)
            merits = group.merits(self.grid.signals(cuts, self.epsilon), self.target)
            return np.where((np.diff(cuts) > 0).all(axis=1), -merits, np.inf)

        # The first trials lie at all distances from the start, and the best of them breed.
        generator, size = np.random.default_rng(0), round(math.sqrt(trials))
        reach = last * np.geomspace(0.002, 0.5, trials // 3)[:, None]
        steps = reach * generator.uniform(-1, 1, (reach.size, start.size))
        first = np.vstack([start, start + steps]).clip(1, last)
        result = differential_evolution(
            loss,
            [(1, last)] * start.size,
            init=first[np.argsort(loss(first.T), kind="stable")[:size]],
            maxiter=2 * size // 3,
            tol=0,
            atol=1e-7,
            rng=generator,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return -result.fun, as_cuts(result.x)
