"""The sums over profiles and counts, against closed forms and plain listing."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from pglib.reference import discrete

TABLE = np.array([[0.7, 0.2, 0.1], [0.25, 0.5, 0.25], [0.1, 0.3, 0.6]])
BELIEFS = discrete.bayes(stats.uniform(-1, 3), [0, 1.2], TABLE)


def test_bayes_for_a_uniform_prior():
    mass, middle = np.array([1, 1.2, 0.8]) / 3, np.array([-0.5, 0.6, 1.6])
    value = (mass * middle) @ TABLE / (mass @ TABLE)
    np.testing.assert_allclose(BELIEFS, [mass @ TABLE, value, 2 * value - 2])


def test_bayes_for_an_infinite_density():
    prior = stats.beta(0.26, 0.81, -30, 500)
    chance, value, virtual = discrete.bayes(prior, [0, 100], TABLE)
    assert chance @ value == pytest.approx(prior.mean(), rel=1e-11)
    assert chance @ virtual == pytest.approx(-30, rel=1e-11)


def test_profiles_are_in_the_order_of_a_product():
    listed = list(itertools.product(range(3), repeat=4))
    np.testing.assert_array_equal(discrete.profiles(4, 3), listed)


@pytest.mark.parametrize(("n", "signals"), [(0, 3), (1, 1), (7, 2), (6, 5)])
def test_counts_are_multinomial(n, signals):
    chance = np.random.default_rng(n).dirichlet(np.ones(signals))
    ways, probability = discrete.counts(n, chance)
    assert len(np.unique(ways, axis=0)) == len(ways) == math.comb(n + signals - 1, n)
    np.testing.assert_allclose(probability, stats.multinomial.pmf(ways, n, chance))


def test_two_signals_are_binomial_in_each_state():
    _, probability = discrete.counts(9, [[0.3, 0.7], [1, 0]])
    np.testing.assert_allclose(probability, stats.binom.pmf(range(10), 9, [[0.7], [0]]))


@pytest.mark.parametrize("n", [1, 4])
@pytest.mark.parametrize("dither", [0, 0.2])
def test_totals_are_those_of_a_list_of_profiles(n, dither):
    score, listed = np.array([-0.3, 0, 0.1]), discrete.profiles(n, 3)
    total = score[listed].sum(axis=1).round(9)
    built = stats.norm.cdf(total / dither) if dither else np.heaviside(total, 0.3)
    weight = built * BELIEFS.chance[listed].prod(axis=1)
    expected = [weight @ mean[listed].sum(axis=1) for mean in BELIEFS[1:]]
    found = discrete.totals(n, BELIEFS, score, tie_probability=0.3, dither=dither)
    np.testing.assert_allclose(found, [*expected, weight.sum()])


@pytest.mark.parametrize("multiplier", [0, 0.4, 3])
def test_the_programme_finds_a_score_rule(multiplier):
    rule = discrete.totals(6, BELIEFS, BELIEFS.value + multiplier * BELIEFS.virtual)
    best = discrete.best_welfare(6, BELIEFS, rule.revenue)
    assert best == pytest.approx(rule.welfare, rel=1e-9)


def test_a_target_out_of_reach_is_refused():
    with pytest.raises(ValueError, match="revenue=100"):
        discrete.best_welfare(6, BELIEFS, 100)


def test_sums_that_are_too_large_are_refused():
    assert discrete.too_many(10**6, 9)
    assert not discrete.too_many(100, 4)
    with pytest.raises(ValueError, match="too many counts"):
        discrete.counts(10**6, np.ones(9) / 9)
    with pytest.raises(ValueError, match="too many profiles"):
        discrete.profiles(10**9, 3)
