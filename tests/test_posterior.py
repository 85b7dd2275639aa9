import numpy as np
import oracles
import pytest
import xarray as xr
from scipy import stats

import pglib as pg

FAMILIES = [pg.Gaussian, pg.Laplace, pg.Logistic]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("a", "b", "y"), [(3, 1, -4), (2, 2, 0.3), (0.26, 0.8, 0.05), (1, 0.5, 6)])
def test_beta_priors_against_high_precision(family, a, b, y):
    belief = pg.Economy(pg.Prior.beta(a, b), family(scale=0.2), 1).posterior(y)
    expected = oracles.beta_posterior(a, b, family.name, 0.2, y)
    assert belief.to_dataarray().values == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("scale", [1e-4, 0.4, 30])
def test_uniform_prior_and_gaussian_noise_give_a_truncated_normal(scale):
    y = np.array([-1 - 5 * scale, -1, 0.2, 1 - scale, 1 + 3 * scale])
    belief = pg.Economy(pg.Prior.uniform(-1, 1), pg.Gaussian(scale=scale), 1).posterior(y)
    mean = stats.truncnorm.mean((-1 - y) / scale, (1 - y) / scale, y, scale)
    assert belief.value.values == pytest.approx(mean, abs=1e-10)
    assert belief.virtual_value.values == pytest.approx(2 * mean - 1, abs=1e-10)


def test_far_gaussian_signals_approach_the_ends_as_sigma_squared_over_the_distance():
    economy = pg.Economy(pg.Prior.uniform(0, 1), pg.Gaussian(scale=0.5), 1)
    distance = np.array([1e5, 1e12, 1e200])
    assert economy.posterior(-distance).value.values == pytest.approx(
        0.25 / distance, rel=1e-9, abs=0
    )
    assert economy.posterior(1 + distance).value.values == pytest.approx(
        1 - 0.25 / distance, abs=1e-12
    )


@pytest.mark.parametrize("family", [pg.Laplace, pg.Logistic])
def test_far_signals_under_pure_privacy_stop_at_the_pooled_belief(family):
    economy = pg.Economy(pg.Prior.uniform(0, 1), family(scale=0.5), 1)
    ends = oracles.laplace_interior(np.array([0.0, 0.0, 1.0, 1.0]), 0.5)[2]
    assert economy.posterior([-1e300, -1e3, 1e3, 1e300]).value.values == pytest.approx(
        ends, abs=1e-14
    )


@pytest.mark.parametrize(
    "distribution",
    [
        stats.triang(0.3, loc=-1, scale=3),
        stats.truncnorm(-1, 2, loc=0.5, scale=0.7),
        stats.rv_histogram(([1, 3, 2], [-1, 0.1, 0.7, 2]), density=False),
    ],
)
def test_any_bounded_scipy_prior_against_its_own_expectation(distribution):
    prior, noise = pg.Prior(distribution), stats.laplace(loc=0.4, scale=0.3)
    belief = pg.Economy(prior, pg.Laplace(scale=0.3), 1).posterior(0.4)
    options = {"lb": prior.low, "ub": prior.high, "points": [-0.1, 0.1, 0.4, 0.7], "limit": 200}
    density = distribution.expect(noise.pdf, **options)
    value = distribution.expect(lambda x: x * noise.pdf(x), **options) / density
    assert [belief.density, belief.value] == pytest.approx([density, value], rel=1e-9)
    assert prior.mean == pytest.approx(distribution.mean(), rel=1e-12)


def test_results_keep_the_shape_and_labels_of_the_signals():
    economy = pg.Economy(pg.Prior.uniform(0, 1), pg.Laplace(scale=1), 3)
    named = xr.DataArray([0.9, 0.1], {"agent": ["a", "b"]})
    assert economy.posterior(named).value.sel(agent="b") == economy.posterior(0.1).value
    assert economy.posterior(np.zeros((2, 3))).value.shape == (2, 3)
    assert economy.posterior([]).value.size == economy.rule(0).interim([]).payment.size == 0
    assert all(v.attrs["long_name"] and v.attrs["units"] for v in economy.posterior(0).values())
