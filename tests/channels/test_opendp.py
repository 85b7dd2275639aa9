"""OpenDP accepts every calibration, and draws the signals of whole rounds."""

import math
import re
from pathlib import Path

import numpy as np
import opendp.prelude as dp
import pytest

import pglib as pg

dp.enable_features("contrib")
SPACE = dp.atom_domain(T=float, nan=False), dp.absolute_distance(T=float)
ROUND = [(1, 3), (2, 4), (2000, 0.1), (0.3, 7), (1, 40)]
CASES = [*ROUND, *np.exp(np.random.default_rng(0).uniform([-7, -7], [12, 3], (300, 2))).tolist()]


def test_every_laplace_calibration_passes_and_wastes_nothing():
    for width, epsilon in CASES:
        scale = pg.Laplace.calibrate(width, epsilon=epsilon).scale
        assert dp.m.make_laplace(*SPACE, scale).check(float(width), float(epsilon))
        assert scale == pytest.approx(width / epsilon, rel=1e-15)


def test_every_gaussian_calibration_passes_and_wastes_nothing():
    for width, mu in CASES:
        scale = pg.Gaussian.calibrate(width, mu=mu).scale
        assert dp.m.make_gaussian(*SPACE, scale).check(float(width), mu**2 / 2)
        assert scale == pytest.approx(width / mu, rel=1e-15)


def test_every_chance_of_keeping_an_answer_passes_and_wastes_nothing():
    for _, epsilon in CASES:
        kept = pg.RandomizedResponse(cutoff=0, epsilon=epsilon).probabilities[0][0]
        assert dp.m.make_randomized_response_bool(kept).check(1, float(epsilon))
        assert kept == pytest.approx(1 / (1 + math.exp(-epsilon)), rel=1e-15)


def test_the_book_s_recipe_runs_and_its_gaussian_figures_hold():
    page = (Path(__file__).parents[2] / "book/methods.md").read_text(encoding="utf-8")
    section, names = page.partition("## Real noise with OpenDP")[2], {}
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names)
    theirs, exact = map(float, re.search(r"ε = (\S+), where\s+.* is (\S+)\. ", section).groups())
    curve = dp.c.make_zCDP_to_approxDP(names["add_gaussian"]).map(2000.0)
    assert curve.epsilon(1e-6) == pytest.approx(theirs, abs=0.005)
    above, below = (names["gaussian"].delta(2000, exact + step) for step in (-0.005, 0.005))
    assert below < 1e-6 < above
    assert [names["clamped"](value) for value in (-2000, 3, 1200)] == [-950, 3, 1050]
    with pytest.raises(ValueError, match="finite"):
        names["clamped"](math.nan)


@pytest.mark.parametrize("family", ["laplace", "gaussian", "randomized_response"])
def test_rounds_with_real_noise_give_the_computed_figures(family):
    """OpenDP takes no seed, so the margin is six standard errors: one false alarm in 10⁸ runs."""
    prior, n, rounds = pg.Prior.uniform(-0.5, 1.5), 5, 1200
    values = np.random.default_rng(0).uniform(prior.low, prior.high, (rounds, n))
    if family == "randomized_response":
        channel = pg.RandomizedResponse(cutoff=0.5, epsilon=1.5)
        flip = dp.m.make_randomized_response_bool(channel.probabilities[0][0])
        signals = [[flip(value > channel.cutoff) for value in row] for row in values.tolist()]
    else:
        channel, make = {
            "laplace": (pg.Laplace.calibrate(prior.width, epsilon=3), dp.m.make_laplace),
            "gaussian": (pg.Gaussian.calibrate(prior.width, mu=3), dp.m.make_gaussian),
        }[family]
        add_noise = make(*SPACE, channel.scale)
        signals = [[add_noise(value) for value in row] for row in values.tolist()]
    rule = pg.Economy(prior, channel, n).rule(1)
    result = rule.decide(signals, seed=0)
    for seen, computed in [
        (result.build.values, rule.build_probability),
        (result.build.values * values.sum(axis=1), rule.welfare),
        (result.payment.values.sum(axis=1), rule.revenue),
    ]:
        assert seen.mean() == pytest.approx(computed, abs=6 * seen.std() / math.sqrt(rounds))
