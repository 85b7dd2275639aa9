"""The Fourier sums and the plausible populations, against direct computations."""

import numpy as np
import pytest
from made_up import UNLUCKY, counts
from scipy import stats

import pglib as pg
from pglib.projects.rounds.counting import at_least, first_best
from pglib.projects.verdict.populations import plausible


def convolved(chances, numbers, n):
    law = np.ones(1)
    for _ in range(n):
        law = np.convolve(law, np.bincount(numbers, chances))
    return law


@pytest.mark.parametrize("n", [0, 1, 14, 3999, 10**9])
def test_one_bit_totals_are_binomial(n):
    s = np.array([0.004, 0.3, 0.3001, 0.88])
    quotas = np.unique([-1, 0, n, n + 1, *(n * s[:, None] + n**0.5 * np.linspace(-2, 2, 9)).flat])
    quotas = quotas.round().astype(int)
    found = at_least(np.column_stack([1 - s, s]), np.array([0, 1]), n, quotas)
    assert found == pytest.approx(stats.binom.sf(quotas - 1, n, s[:, None]), abs=1e-13 + n * 1e-19)


@pytest.mark.parametrize("n", [2, 70, 900])
def test_totals_of_points_that_nearly_share_a_factor_match_a_convolution(n):
    chances, points = np.array([[0.5, 0.001, 0.499], [0.2, 0.5, 0.3]]), np.array([0, 5, 12])
    found = at_least(chances, points, n, np.arange(12 * n + 1))
    for row, law in zip(found, chances, strict=True):
        assert row == pytest.approx(convolved(law, points, n)[::-1].cumsum()[::-1], abs=1e-12)


@pytest.mark.parametrize(("n", "share"), [(2, 20), (15, 9), (15, 30), (300, 21), (300, 5)])
def test_first_best_welfare_matches_a_convolution(n, share):
    values = np.arange(101)
    chances = np.array([np.exp(-values / scale) for scale in (20, 26)])
    chances /= chances.sum(axis=1, keepdims=True)
    for found, row in zip(first_best(chances, values - share, n), chances, strict=True):
        law, spread = convolved(row, values, n), np.sqrt(n * np.cov(values, aweights=row, ddof=0))
        assert found == pytest.approx(
            law @ (np.arange(law.size) - n * share).clip(0), abs=1.001e-3 * spread
        )


def test_the_draws_scatter_as_a_share_of_yeses_does():
    survey = counts(*UNLUCKY)
    populations = plausible(*survey.intervals, survey.fit(ceiling=300), fits=True)
    above = populations.fractions @ (populations.lower >= 100)
    assert above[0] == pytest.approx(23 / 80, abs=0.01)
    assert above[1:].std() == pytest.approx(np.sqrt(23 * 57 / 80**3), rel=0.15)


def test_stated_amounts_keep_their_mean_and_its_standard_error():
    stated = np.random.default_rng(0).lognormal(3, 1, 3000).round(-1)  # heaps, and zeros
    survey = pg.Survey(stated, stated)
    populations = plausible(*survey.intervals, survey.fit(ceiling=2000), fits=False)
    means = populations.fractions @ populations.values
    assert means[0] == pytest.approx(stated.mean(), rel=0.005)
    assert means[1:].std() == pytest.approx(stats.sem(stated), rel=0.15)
