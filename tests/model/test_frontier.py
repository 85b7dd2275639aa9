"""Many multipliers at once, against one rule at a time and against a closed form."""

import math

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pglib as pg
from pglib.engine import batch
from pglib.engine.unit_economy import UnitEconomy

UNIFORM = pg.Prior.uniform(-0.5, 1.5)
CAMPS = pg.Prior(stats.rv_histogram(([5, 1, 4], [-1, 0, 1, 2]), density=False))
MULTIPLIERS = np.array([2.5, 0, math.inf, 0.4, 1, 1.2, 40])


@pytest.mark.parametrize(
    ("prior", "channel", "n", "fewest_batched"),
    [
        (UNIFORM, pg.Laplace(scale=0.5), 100, 7),
        (UNIFORM, pg.Gaussian(scale=0.4), 30, 7),
        (UNIFORM, pg.Logistic(scale=0.5), 10**6, 3),
        (pg.Prior.beta(2, 2, -1, 2), pg.Gaussian(scale=0.5), 100, 3),
        (pg.Prior.uniform(-1, 1), pg.Laplace(scale=2), 10, 0),  # ties
        (CAMPS, pg.Laplace(scale=0.3), 100, 1),  # ironing
        (UNIFORM, pg.RandomizedResponse(cutoff=0.5, epsilon=2), 20, 0),
        (pg.Prior.uniform(1, 2), pg.Laplace(scale=1), 50, 0),  # always built
    ],
)
def test_a_frontier_is_its_rules(prior, channel, n, fewest_batched):
    economy = pg.Economy(prior, channel, n)
    frontier = economy.frontier(MULTIPLIERS, tie_probability=0.25)
    singly = pg.sweep(
        lambda multiplier: economy.rule(multiplier, tie_probability=0.25).summary(),
        multiplier=MULTIPLIERS,
    )
    assert set(frontier) == set(singly) and frontier.attrs == singly.attrs
    for name in frontier:
        if not name.endswith("_error"):
            noise = 1e-20 * (name == "rate")  # of a rate that is zero
            xr.testing.assert_allclose(frontier[name], singly[name], rtol=1e-10, atol=noise)
    for name in ("build_probability", "welfare", "revenue"):
        errors = frontier[f"{name}_error"] + singly[f"{name}_error"]
        assert (abs(frontier[name] - singly[name]) <= errors).all()
    assert len(batch.estimates(UnitEconomy(prior, channel, n), MULTIPLIERS)) >= fewest_batched


@pytest.mark.parametrize("family", [pg.Gaussian, pg.Laplace, pg.Logistic])
def test_a_symmetric_score_builds_half_of_the_time(family):
    # For this prior, x̂ + Ĵ = 3 (x̂ − E[X]) at a multiplier of 1.
    frontier = pg.Economy(UNIFORM, family(scale=0.5), 200).frontier([1])
    assert frontier.build_probability.item() == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize(
    ("multipliers", "message"),
    [(1, "a list"), ([], "a list"), ([1, -2], r"multipliers\[1\] must be at least 0")],
)
def test_bad_multipliers_are_named(multipliers, message):
    with pytest.raises(ValueError, match=message):
        pg.Economy(UNIFORM, pg.Laplace(scale=1), 5).frontier(multipliers)
