"""The additive references, against closed forms and raw simulation."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from pglib.reference import additive

UNIFORM = stats.uniform(-1, 2)
NOISES = [stats.norm(0, 0.4), stats.laplace(0, 0.5), stats.logistic(0, 0.5)]
NODES, WEIGHTS = additive.gauss(np.linspace(-12, 12, 97))
NORMAL = stats.norm.pdf(NODES) * WEIGHTS


@pytest.mark.parametrize("sigma", [0.01, 0.4, 20])
def test_gaussian_noise_gives_a_truncated_normal_posterior(sigma):
    y = np.linspace(-1 - 4 * sigma, 1 + 4 * sigma, 23)
    found = additive.posterior(UNIFORM, stats.norm(0, sigma), y)
    mean = stats.truncnorm.mean((-1 - y) / sigma, (1 - y) / sigma, y, sigma)
    density = (stats.norm.cdf(1 - abs(y), 0, sigma) - stats.norm.cdf(-1 - abs(y), 0, sigma)) / 2
    assert_allclose(found, [density, mean, 2 * mean - 1], atol=1e-10)


@pytest.mark.parametrize("epsilon", [0.1, 4, 400])
def test_laplace_noise_pools_its_tail(epsilon):
    b = 2 / epsilon
    found = additive.posterior(UNIFORM, stats.laplace(0, b), [1, 1 + 9 * b])
    assert_allclose(found.value, 1 - b + 2 / math.expm1(epsilon), atol=1e-12)


@pytest.mark.parametrize("noise", [*NOISES, stats.laplace(0, 0.005), stats.norm(0, 20)])
@pytest.mark.parametrize(
    ("prior", "corners"),
    [
        (stats.beta(2, 3, -0.5, 2), []),
        (stats.beta(0.6, 2.5, -0.5, 2), []),
        (stats.rv_histogram(([5, 1, 3], [-0.5, 0.1, 1, 1.5]), density=True)(), [0.1, 1]),
    ],
)
def test_the_estimates_average_to_the_mean_and_the_lowest_value(prior, corners, noise):
    law = additive.signals(prior, noise, corners=corners, panels=48)
    means = [law.mass @ law.value, law.mass @ law.virtual_value]
    assert_allclose(means, [prior.mean(), -0.5], atol=1e-8)


@pytest.mark.parametrize(("n", "mean"), [(20, -1), (100, -0.1), (100, -3), (10**6, -0.5), (50, 0)])
def test_a_normal_sum_is_right_far_into_its_tail(n, mean):
    z = mean * math.sqrt(n)
    assert_allclose(additive.log_chance(NODES + mean, NORMAL, n), special.log_ndtr(z), rtol=1e-9)
    expected = math.sqrt(n) * (stats.norm.pdf(z) + z * stats.norm.cdf(z))
    assert_allclose(additive.positive_part(NODES + mean, NORMAL, n), expected, rtol=1e-8)
    assert_allclose(additive.saddle(NODES + mean, NORMAL), [-mean, mean**2 / 2, 1], atol=1e-12)


def test_the_lattice_gives_the_tail_of_a_few_agents():
    found = additive.log_chance(NODES - 1, NORMAL, 5)
    assert_allclose(found, special.log_ndtr(-math.sqrt(5)), atol=1e-4)


def test_a_rare_refusal_keeps_its_digits():
    assert_allclose(additive.log_chance(NODES + 1, NORMAL, 100), -stats.norm.sf(10), rtol=1e-8)


@pytest.mark.parametrize(("n", "yes"), [(3, 0.4), (41, 0.5), (41, 0.9), (201, 0.05)])
def test_two_scores_give_a_binomial_tail(n, yes):
    found = additive.log_chance(np.array([-1.0, 1.0]), np.array([1 - yes, yes]), n)
    assert_allclose(math.exp(found), stats.binom.sf(n // 2, n, yes), rtol=1e-9)


def test_scores_of_one_sign_settle_the_decision():
    scores, mass = np.array([1.0, 2.0]), np.array([0.5, 0.5])
    assert additive.positive_part(scores, mass, 10) == 15
    assert additive.log_chance(-scores, mass, 10) == -math.inf
    with pytest.raises(ValueError, match="one sign"):
        additive.saddle(scores, mass)


@pytest.mark.parametrize(("n", "digits"), [(1, 6), (2, 5), (4, 6), (25, 10), (300, 10)])
def test_the_first_best_is_the_irwin_hall_sum(n, digits):
    room = n * Fraction(21, 40)
    terms = [(-1) ** k * math.comb(n, k) * max(room - k, 0) ** (n + 1) for k in range(n)]
    exact = float(2000 * sum(terms) / math.factorial(n + 1))
    assert_allclose(additive.first_best(stats.uniform(-950, 2000), n), exact, rtol=10.0**-digits)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("n", [3, 30])
def test_raw_rounds_give_the_totals_and_the_menu(noise, n):
    prior, rounds = stats.uniform(-0.5, 2), 20_000
    law = additive.signals(prior, noise)
    generator = np.random.default_rng(n)
    x = prior.rvs((rounds, n), random_state=generator)
    errors = noise.rvs(x.shape, random_state=generator)

    def builds(reports):
        return np.interp(reports + errors, law.signal, law.score(1)).sum(axis=1) > 0

    lie = np.column_stack([np.full(rounds, 1.2), x[:, 1:]])
    played = [builds(x), builds(x) * x.sum(axis=1), builds(x) * (2 * x - 1.5).sum(axis=1)]
    played.append(builds(lie))
    found = [*additive.totals(law, n, 1), additive.interim(prior, noise, n, 1, 1.2).allocation]
    errors_allowed = 4 * np.std(played, axis=1) / math.sqrt(rounds)
    assert np.all(abs(np.mean(played, axis=1) - found) < errors_allowed)


def test_the_envelope_payments_add_up_to_the_revenue():
    x, dx = additive.gauss(np.linspace(-1, 1, 5))
    menu = additive.interim(UNIFORM, NOISES[1], 40, 0.05, x)
    revenue = additive.totals(additive.signals(UNIFORM, NOISES[1]), 40, 0.05).revenue
    assert_allclose(40 * menu.payment @ dx / 2, revenue, rtol=1e-9)


def test_the_best_welfare_lies_on_the_frontier():
    law = additive.signals(UNIFORM, NOISES[0])
    _, welfare, revenue = additive.totals(law, 25, [0, 0.2])
    found = [additive.best_welfare(law, 25, target) for target in (revenue[0] - 1, revenue[1])]
    assert_allclose(found, welfare, rtol=1e-9)
