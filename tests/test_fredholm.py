"""The Tikhonov payments, against closed forms, plain least squares and adaptive quadrature."""

import math
import pickle

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

import pglib as pg
from pglib import fredholm

PRIOR = pg.Prior.uniform(-0.5, 1.5)
NOISES = {
    pg.Gaussian(scale=0.4): stats.norm(scale=0.4),
    pg.Laplace(scale=0.5): stats.laplace(scale=0.5),
    pg.Logistic(scale=0.5): stats.logistic(scale=0.5),
}
GAUSSIAN, LAPLACE, _ = NOISES
SOLVER = fredholm.Tikhonov(pg.Economy(PRIOR, LAPLACE, 100).rule(1.2))


def solver(channel, prior=PRIOR, n=100, multiplier=1.2):
    return fredholm.Tikhonov(pg.Economy(prior, channel, n).rule(multiplier))


def test_normal_values_and_noise_have_geometric_singular_values():
    # Mehler's formula: they are the powers of the correlation between value and signal. Taking a
    # type's mass from its cell errs by a twelfth of the squared width, 0.17² / 12.
    found = solver(pg.Gaussian(scale=1), pg.Prior(stats.truncnorm(-7, 7))).singular_values
    assert found.values[:4] == pytest.approx(math.sqrt(0.5) ** np.arange(4), rel=0.17**2 / 12)


@pytest.mark.parametrize("channel", NOISES)
def test_the_payments_solve_the_least_squares_problem(channel):
    alpha, found = 1e-2, solver(channel)
    x, y = (np.arange(200) + 0.5) / 100 - 0.5, np.arange(-1200, 1301) / 100
    kernel = NOISES[channel].pdf(y - x[:, None]) / 100
    target = found.rule.interim(x).payment.values
    # In the unknown √m g, this is an ordinary ridge regression.
    root = np.sqrt(kernel.mean(axis=0))
    design = kernel / root / math.sqrt(x.size)
    ridge = np.linalg.solve(design @ design.T + alpha * np.eye(x.size), target / math.sqrt(x.size))
    near = np.abs(y - 0.5) < 3
    # Both grids are midpoint rules, which err by about their squared step.
    assert found.transfer(y[near], alpha).values == pytest.approx(
        (design.T @ ridge / root)[near], abs=1e-4
    )


@pytest.mark.parametrize("channel", NOISES)
@pytest.mark.parametrize("prior", [PRIOR, pg.Prior.beta(2, 3, low=-0.5, high=1.5)], ids=repr)
def test_the_reported_figures_are_those_of_the_returned_payments(channel, prior):
    found = solver(channel, prior, n=30, multiplier=0.7)
    fit, y = found.fit(1e-3), np.linspace(-19.5, 20.5, 16_001)
    paid = found.transfer(y, 1e-3).values
    some = fit.isel(report=slice(None, None, 10))
    mean = integrate.simpson(NOISES[channel].pdf(y - some.report.values[:, None]) * paid, x=y)
    assert mean - some.payment.values == pytest.approx(some.residual.values, abs=1e-7)
    assert fit.uniform_residual == abs(fit.residual).max() > 1e-5
    squares = integrate.simpson(fit.residual**2 * prior.distribution.pdf(fit.report), x=fit.report)
    assert float(fit.weighted_residual) == pytest.approx(math.sqrt(squares), rel=1e-3)
    density = found.rule.economy.posterior(y).density.values
    first, second = integrate.simpson([paid * density, paid**2 * density], x=y)
    assert float(fit.spread) == pytest.approx(math.sqrt(second - first**2), rel=1e-3)


@pytest.mark.parametrize("channel", [pg.Gaussian(scale=0.05), pg.Logistic(scale=0.3)], ids=repr)
@pytest.mark.parametrize(("n", "multiplier"), [(1, 0.5), (100, 0), (100, math.inf)])
def test_the_interpolated_envelope_is_the_rule_s_own(channel, n, multiplier):
    found = solver(channel, n=n, multiplier=multiplier)
    fit = found.fit(1e-3).isel(report=slice(None, None, 16))
    direct = found.rule.interim(fit.report)
    for name in direct:
        assert abs(fit[name] - direct[name]).max() <= 1e-11 * direct.allocation.max()


def test_laplace_payments_tend_to_the_exact_ones_of_least_variance():
    x, step, b = np.linspace(-0.4, 1.4, 10), 1e-3, LAPLACE.scale
    below, at, above = (SOLVER.rule.interim(x + d).payment.values for d in (-step, 0, step))
    exact = at - b**2 * (below - 2 * at + above) / step**2
    assert SOLVER.transfer(x, 1e-12).values == pytest.approx(exact, abs=1e-5)
    assert np.ptp(SOLVER.transfer([1.5, 2, 1e300], 1e-12).values) < 1e-9


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
def test_choose_takes_the_largest_penalty_that_meets_the_tolerance(tolerance):
    alpha = SOLVER.choose(tolerance)
    assert SOLVER.fit(alpha).uniform_residual <= tolerance
    assert SOLVER.fit(alpha * 10**0.25).uniform_residual > tolerance


def test_the_payments_follow_the_units():
    dollars = solver(pg.Laplace(scale=500), pg.Prior.uniform(-500, 1500))
    assert dollars.transfer([-900, 300], 1e-6).values == pytest.approx(
        1000 * SOLVER.transfer([-0.9, 0.3], 1e-6).values, rel=1e-8
    )


def test_results_keep_their_shape_and_labels():
    signal = xr.DataArray([[0.0, 1.0]], {"agent": ["a", "b"]}, ("round", "agent"))
    paid = SOLVER.transfer(signal, 1e-4)
    assert paid.dims == signal.dims
    assert paid.sel(agent="b").item() == pytest.approx(SOLVER.transfer(1, 1e-4).item(), rel=1e-12)
    assert all("long_name" in variable.attrs for variable in SOLVER.fit(1e-4).values())
    assert pickle.loads(pickle.dumps(SOLVER)) == SOLVER
    assert np.isfinite(solver(GAUSSIAN).transfer([-1e300, 1e300], 1e-8)).all()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fredholm.Tikhonov(SOLVER.rule.economy), TypeError, "rule must be a Rule"),
        (lambda: solver(pg.Laplace(scale=0.01)), ValueError, "at least 0.01 times"),
        (lambda: solver(pg.RandomizedResponse(cutoff=0.5, epsilon=2)), TypeError, "Gaussian, Lap"),
        (lambda: SOLVER.fit(0), ValueError, "alpha must be at least"),
        (lambda: SOLVER.transfer([0, math.nan], 1), ValueError, r"signal\[1\] must be a finite"),
        (lambda: SOLVER.choose(0), ValueError, "tolerance must be positive"),
        (lambda: SOLVER.choose(1e-14), pg.AccuracyError, "The least is"),
    ],
)
def test_bad_requests_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
