"""Identities that every rule obeys, on seeded random economies."""

import math

import numpy as np
import pytest
from scipy import stats

import pglib as pg

SHAPES = [
    stats.uniform,
    lambda **k: stats.beta(2, 2, **k),
    lambda **k: stats.beta(3, 1, **k),
    lambda **k: stats.triang(0.3, **k),
]
FAMILIES = [pg.Gaussian, pg.Laplace, pg.Logistic]
seeds = pytest.mark.parametrize("seed", range(12))


def random_rule(seed, unit=1.0):
    """A rule near its knife edge, where the decision is in doubt. Seeds cover each pair."""
    generator = np.random.default_rng(seed)
    low, scale = generator.uniform(-0.4, -0.1), generator.choice([0.2, 0.5])
    prior = pg.Prior(SHAPES[seed % 4](loc=low * unit, scale=unit))
    n = int(generator.choice([2, 5, 30, 200]))
    economy = pg.Economy(prior, FAMILIES[seed % 3](scale=scale * unit), n)
    return economy.rule(-prior.mean / prior.low * (1 + generator.uniform(-0.3, 0.3) / math.sqrt(n)))


def promise(rule):
    return 1e-6 if rule.economy.n >= 25 else 1e-4


@seeds
def test_simulation_agrees(seed):
    rule = random_rule(seed)
    played = rule.simulate(400_000 // rule.economy.n, seed=seed)
    for name in ["build_probability", "welfare", "revenue", "virtual_surplus"]:
        exact = getattr(rule, name.replace("virtual_surplus", "revenue"))
        assert abs(played[name] - exact) < 4 * played[f"{name}_standard_error"]


@seeds
def test_interim_figures_average_to_the_totals_and_deter_lies(seed):
    rule = random_rule(seed)
    prior, n = rule.economy.prior, rule.economy.n
    nodes, weights = np.polynomial.legendre.leggauss(16)
    # The triangular density has its kink at 0.3.
    x = prior.low + np.r_[0.15 * (nodes + 1), 0.3 + 0.35 * (nodes + 1)]
    mass = np.r_[0.15 * weights, 0.35 * weights] * prior.distribution.pdf(x)
    allocation, payment, utility = rule.interim(x).to_dataarray().values
    averages = [mass @ allocation, n * mass @ (x * allocation), n * mass @ payment]
    assert averages == pytest.approx(
        [rule.build_probability, rule.welfare, rule.revenue], rel=promise(rule)
    )
    assert (x[:, None] * allocation - payment <= utility[:, None] + 1e-14).all()
    assert rule.interim(prior.low).utility == pytest.approx(0, abs=1e-15)


@seeds
def test_the_unit_of_money_does_not_matter(seed):
    rule, scaled = random_rule(seed), random_rule(seed, unit=1e7)
    assert [scaled.build_probability, scaled.revenue / 1e7, scaled.rate] == pytest.approx(
        [rule.build_probability, rule.revenue, rule.rate], rel=1e-8
    )


@seeds
def test_solving_for_a_rule_s_revenue_finds_that_rule(seed):
    rule = random_rule(seed)
    found = rule.economy.solve(rule.revenue)
    assert [found.revenue, found.welfare] == pytest.approx(
        [rule.revenue, rule.welfare], rel=promise(rule)
    )


@seeds
def test_the_frontier_trades_welfare_for_revenue(seed):
    rule = random_rule(seed)
    economy = rule.economy
    rules = [economy.rule(rule.multiplier * factor) for factor in (0, 0.8, 1, 1.3, math.inf)]
    assert (np.diff([r.revenue for r in rules]) >= 0).all()
    assert (
        np.diff([economy.first_best_welfare * (1 + 1e-12), *(r.welfare for r in rules)]) <= 0
    ).all()
