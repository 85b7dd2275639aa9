"""The best bins against every staircase channel, and their privacy in exact arithmetic."""

import math
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize
from staircases import best_mean_payoff

from pglib.channels.discrete import bin_channel
from pglib.design.bins import best_partitions

PAYOFFS = {
    "square": np.square,
    "exponential": lambda s: np.exp(2 * s),
    "hinges": lambda s: np.abs(s - 0.3) + (s + 0.5).clip(0),
}


@pytest.mark.parametrize("payoff", PAYOFFS.values(), ids=PAYOFFS)
@pytest.mark.parametrize("epsilon", [0.3, 2.5, 4, 7])
@pytest.mark.parametrize("wobble", [0, 0.4], ids=["regular", "irregular"])
def test_no_staircase_channel_beats_the_best_bins(payoff, epsilon, wobble):
    generator = np.random.default_rng(round(10 * epsilon))
    mass = generator.dirichlet(np.full(9, 3))
    score = np.linspace(-1, 1, 9) + wobble * generator.normal(size=9)
    running = [np.append(0, x.cumsum()) for x in (mass, mass * score)]
    cuts = best_partitions(*running, epsilon, payoff)[0]
    table = np.array(bin_channel(cuts, epsilon).probabilities)
    rows = table[np.searchsorted(cuts, np.arange(9) + 0.5)]
    chance = mass @ rows
    ironed = optimize.isotonic_regression(score, weights=mass).x
    assert chance @ payoff(mass * score @ rows / chance) == pytest.approx(
        best_mean_payoff(mass, ironed, epsilon, payoff), rel=1e-7
    )


@pytest.mark.parametrize(("epsilon", "bins"), [(2.19, 2), (2.21, 3), (3.41, 3), (3.44, 4)])
def test_one_bit_splits_where_the_closed_form_says(epsilon, bins):
    """For uniform values on [−1, 1], a third bin pays from ε = 2.2022 and a fourth from 3.427."""
    x = np.linspace(-1, 1, 401)
    assert best_partitions((x + 1) / 2, (x**2 - 1) / 4, epsilon)[0].size + 1 == bins


def test_a_score_that_only_falls_leaves_no_place_to_cut():
    assert best_partitions(np.array([0, 0.5, 1]), np.array([0, 0.5, 0]), 2) == []


@pytest.mark.parametrize("bins", [2, 3, 7, 48])
def test_rounding_never_adds_to_epsilon(bins):
    for epsilon in [*np.geomspace(1e-5, 700, 25), math.log(3), 4]:
        channel = bin_channel(np.arange(bins - 1), epsilon)
        limit = Fraction(Decimal(epsilon).exp(Context(prec=60)))
        chances = {Fraction(p) for row in channel.probabilities for p in row}
        assert max(chances) / min(chances) <= limit
        assert epsilon * (1 - 1e-8) < channel.epsilon(1) <= epsilon
