"""A ceiling on the welfare of every truthful, voluntary mechanism under ε-LDP.

For every λ ≥ 0, welfare is at most the dual value Vₙ(0) − λ × revenue, where V is the recursion of
`recursion.py`. Chapter 9 has the proof. This module chooses λ, and reports the result.
"""

import math

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar

from pglib.base.labels import dataset
from pglib.channels.discrete import DiscreteChannel
from pglib.design import recursion
from pglib.design.all_bins import AllBins
from pglib.design.grid import tabulate
from pglib.design.merit import large_group
from pglib.design.search import optimal_design
from pglib.model.economy import Rule
from pglib.priors.prior import Prior

MOST_STEPS = 500  # a larger group is bounded by normal curves, at a cost that is flat in n
SMALL_GROUP = 30  # up to this size, the best multiplier for the bound is searched for
LOOSE = 0.01  # the headroom above which the note calls the bound loose
LARGEST_MULTIPLIER = 1e6
ALLOWANCE = 1e-6  # for rounding, and for reading the prior on a grid


def welfare_bound(prior: Prior, n: int, *, epsilon: float, revenue: float) -> xr.Dataset:
    """The most welfare that any ε-LDP channel allows, beside that of `optimal_design`.

    The bound holds for every truthful, voluntary mechanism that raises `revenue`, even one that
    picks each agent's channel after hearing the others. So no single channel need attain it. It
    is usually within 0.2 % of the design from 100 to 500 agents. It can be far above it in a
    small group, or if building is rare, and the attribute ``note`` then says so.

    The arguments and the errors are those of `optimal_design`. At n = 100 it takes about a second.

    Returns
    -------
    xarray.Dataset
        ``welfare`` is that of the design, and ``bound`` is the ceiling. ``headroom`` is the most
        that another channel could add, as a share of ``welfare``.

    Examples
    --------
    >>> import pglib as pg
    >>> result = welfare_bound(pg.Prior.uniform(-0.5, 1.5), n=100, epsilon=4, revenue=-10)
    >>> print(result.note)
    No ε-LDP channel can add more than 0.1% to the welfare of this design.
    """
    rule = optimal_design(prior, n, epsilon=epsilon, revenue=revenue)
    epsilon, revenue, n = float(epsilon), float(revenue), rule.economy.n
    bound = _least_dual_value(rule, epsilon, revenue)
    if rule.welfare > 0:
        headroom = bound / rule.welfare - 1
    elif bound > 0:
        headroom = math.inf
    else:
        headroom = 0.0
    figures = {"welfare": rule.welfare, "bound": bound, "headroom": headroom}
    note = _note(bound, headroom, n, rule.build_probability)
    attrs = {"prior": repr(prior), "n": n, "epsilon": epsilon, "revenue": revenue, "note": note}
    return dataset(figures, attrs, topic="bound")


def _least_dual_value(design: Rule, epsilon: float, revenue: float) -> float:
    """The lowest of the dual values at a few multipliers, each of which is a valid bound.

    As in the search for a rule, a multiplier λ is given as x = log(1 + λ).
    """
    economy = design.economy
    prior, n = economy.prior, economy.n
    assert isinstance(economy.channel, DiscreteChannel)
    posterior = economy.posterior(np.arange(len(economy.channel.cutoffs) + 1))
    chance = posterior.density.values
    value = posterior.value.values / prior.width
    virtual = posterior.virtual_value.values / prior.width
    _, saddle = large_group(np.array([chance, value, virtual]), n, revenue / prior.width)

    def dual_value(x: float) -> float:
        weight = -math.expm1(-x)  # λ / (1 + λ)
        score = (1 - weight) * value + weight * virtual
        bins = AllBins.around(tabulate(prior), weight, epsilon, chance, score)
        score_unit = prior.width * math.exp(x)
        lagrangian = score_unit * _positive_part(bins, n, saddle.tilt) * (1 + ALLOWANCE)
        # At λ = 0 the target does not count, even if it is −∞.
        return lagrangian - math.expm1(x) * revenue if x else lagrangian

    # Ties make the design's own multiplier jump about, so a smooth estimate is tried first.
    smooth_x = -math.log1p(-min(saddle.weight, 1 - 1 / LARGEST_MULTIPLIER))
    design_x = math.log1p(min(design.multiplier, LARGEST_MULTIPLIER))
    bound = min(dual_value(smooth_x), economy.first_best_welfare * (1 + ALLOWANCE))

    if n <= SMALL_GROUP and revenue > -math.inf and bound > 1.001 * design.welfare:
        low = max(min(smooth_x, design_x) - 1, 0)
        high = max(smooth_x, design_x) + 1
        best = minimize_scalar(dual_value, bounds=(low, high), options={"xatol": 0.01})
        return min(bound, best.fun)
    if design_x != smooth_x and bound > (1 + LOOSE / 2) * design.welfare:
        return min(bound, dual_value(design_x))  # the estimate is poor if scores have a long tail
    return bound


def _positive_part(bins: AllBins, n: int, tilt: float) -> float:
    """An upper bound on Vₙ(0), and so on E[(ΣS)₊] under any channels."""
    if bins.score.max() <= 0 or bins.score.min() >= 0:
        return n * max(bins.mean, 0)  # every channel leads to the same decision
    method = recursion.by_grid if n <= MOST_STEPS else recursion.by_normal_curves
    return min(method(bins, n), recursion.by_chernoff(bins, n, tilt))


def _note(bound: float, headroom: float, n: int, build_probability: float) -> str:
    if bound == 0:
        return "Under every ε-LDP channel, welfare is zero or too small for floating point."
    if headroom <= LOOSE:
        share = max(math.ceil(1000 * headroom), 1) / 1000
        return f"No ε-LDP channel can add more than {share:.1%} to the welfare of this design."
    if build_probability < 0.01 and n > SMALL_GROUP:
        cause = "The project is rarely built, and the bound is not sharp for rare events."
    elif n > MOST_STEPS:
        cause = f"Above {MOST_STEPS} agents a rougher method is used, which tightens as n grows."
    else:
        cause = (
            "It lets the planner choose each channel after hearing the earlier signals, which "
            "is worth a lot when a few signals settle the decision."
        )
    gap = f"{headroom:.1%} above" if headroom < 1 else "more than twice"
    return f"The bound is loose here, at {gap} the design's welfare. {cause}"
