"""Errors, immutability, pickling and the examples."""

import dataclasses
import doctest
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pglib as pg
from pglib.fredholm import Tikhonov

PRIOR, CHANNEL = pg.Prior.uniform(0, 1), pg.Laplace(scale=0.5)
ECONOMY = pg.Economy(PRIOR, CHANNEL, 30)
RULE = ECONOMY.rule(2)
WITHOUT_NOISE = re.escape("without noise, use Gaussian(scale=1e-4 * prior.width)")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: pg.Prior.uniform(1, 1), ValueError, "low must be below high"),
        (lambda: pg.Prior.uniform(0, math.inf), ValueError, "high must be a finite"),
        (lambda: pg.Prior.beta(0, 1), ValueError, "a must be positive"),
        (lambda: pg.Prior(stats.norm()), ValueError, "bounded support"),
        (lambda: pg.Prior(stats.beta), TypeError, "frozen continuous"),
        (lambda: pg.Prior(stats.binom(3, 0.5)), TypeError, "frozen continuous"),
        (lambda: pg.Prior(stats.beta(-1, 1)), ValueError, "invalid parameters"),
        (lambda: pg.Prior(stats.rv_histogram(([0, 1], [0, 1, 2]))), ValueError, "no density"),
        (lambda: pg.Laplace(0.5), TypeError, "positional"),
        (lambda: pg.Laplace(scale=0), ValueError, "scale must be positive"),
        (lambda: pg.Laplace(scale="1"), TypeError, "scale must be one real number"),
        (lambda: pg.Laplace.calibrate(1), ValueError, "Give epsilon alone"),
        (lambda: pg.Laplace.calibrate(1, epsilon=1, mu=1), ValueError, "Give epsilon alone"),
        (lambda: pg.Laplace.calibrate(1, epsilon=0), ValueError, "infinite noise"),
        (lambda: pg.Laplace.calibrate(1, epsilon=1, delta=2), ValueError, "delta must be between"),
        (lambda: pg.Gaussian.calibrate(1, epsilon=1), ValueError, "No Gaussian channel"),
        (lambda: pg.Laplace.calibrate(1, epsilon=math.inf), ValueError, WITHOUT_NOISE),
        (lambda: pg.Gaussian.calibrate(1, mu=math.inf), ValueError, WITHOUT_NOISE),
        (lambda: pg.Logistic.calibrate(1, epsilon=1, delta=1), ValueError, WITHOUT_NOISE),
        (lambda: pg.Gaussian(scale=0), ValueError, WITHOUT_NOISE),
        (lambda: pg.Economy(PRIOR, pg.Laplace(scale=1e-9), 5), ValueError, WITHOUT_NOISE),
        (lambda: pg.Economy(PRIOR, None, 5), TypeError, WITHOUT_NOISE),
        (
            lambda: pg.welfare_bound(PRIOR, 5, epsilon=math.inf, revenue=0),
            ValueError,
            WITHOUT_NOISE,
        ),
        (lambda: CHANNEL.tradeoff(1, [0.5, 2]), ValueError, r"alpha\[1\] must be between 0 and 1"),
        (lambda: pg.Economy(CHANNEL, PRIOR, 5), TypeError, "prior must be a Prior"),
        (lambda: pg.Economy(PRIOR, pg.Laplace, 5), TypeError, "channel must be"),
        (lambda: pg.Economy(PRIOR, CHANNEL, 0), ValueError, "n must be between 1 and"),
        (lambda: pg.Economy(PRIOR, CHANNEL, 2.5), ValueError, "n must be a whole"),
        (lambda: pg.Economy(PRIOR, CHANNEL, True), TypeError, "n must be one real"),
        (lambda: pg.Economy(PRIOR, pg.Laplace(scale=1e7), 5), ValueError, "same units"),
        (lambda: ECONOMY.posterior([0, math.nan]), ValueError, r"signal\[1\] must be a finite"),
        (lambda: ECONOMY.posterior(["a"]), TypeError, "signal must hold real numbers"),
        (lambda: ECONOMY.rule(-1), ValueError, "multiplier must be at least 0"),
        (lambda: ECONOMY.rule(1, tie_probability=2), ValueError, "tie_probability must be"),
        (lambda: ECONOMY.solve(math.nan), ValueError, "revenue must be a number"),
        (lambda: ECONOMY.solve(math.inf), ValueError, "maximum revenue"),
        (lambda: RULE.interim(1.5), ValueError, "report must be between 0 and 1"),
        (lambda: RULE.simulate(1), ValueError, "replications must be at least 2"),
        (lambda: RULE.simulate(seed=-1), ValueError, "seed must be at least 0"),
        (lambda: pg.save(RULE, "unused.nc"), TypeError, r"rule\.summary"),
    ],
)
def test_bad_arguments_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_way_to_do_without_noise_gives_the_classical_second_best():
    """Two values uniform on [0, 1] and a cost of 1: build if they sum to 5/4 or more."""
    prior = pg.Prior.uniform(-0.5, 0.5)
    rule = pg.Economy(prior, pg.Gaussian(scale=1e-4 * prior.width), 2).solve(revenue=0)
    assert [rule.build_probability, rule.welfare] == pytest.approx([9 / 32, 9 / 64], rel=1e-5)


@pytest.mark.parametrize(
    "call",
    [
        lambda channel: channel.density(0),
        lambda channel: pg.financing_threshold(PRIOR, channel),
        lambda channel: pg.Economy(channel, PRIOR, 5),
        lambda channel: pg.Economy(PRIOR, channel.probabilities, 5),
        lambda channel: ECONOMY.rule(channel.probabilities),
        lambda channel: ECONOMY.frontier(channel.probabilities),
        lambda channel: Tikhonov(pg.Economy(PRIOR, channel, 2).rule(0)),
    ],
)
def test_a_large_table_does_not_swamp_a_message(call):
    table = (np.eye(50) + 0.1) / 6
    channel = pg.DiscreteChannel(cutoffs=np.arange(1, 50) / 50, probabilities=table)
    with pytest.raises((TypeError, ValueError)) as error:
        call(channel)
    assert len(str(error.value)) < 600


@pytest.mark.parametrize("family", [pg.Laplace, pg.Gaussian, pg.Logistic])
def test_a_subclass_with_another_density_is_sent_to_the_recipe(family):
    class Cauchy(family):
        def density(self, noise):
            return stats.cauchy(scale=self.scale).pdf(noise)

    class Relabelled(family):
        def density(self, noise):
            return super().density(noise).rename("mine")

    for use in (
        lambda channel: pg.Economy(PRIOR, channel, 30).rule(2).welfare,
        lambda channel: channel.mu(1),
        lambda channel: channel.transmit(0.5, seed=0).item(),
    ):
        with pytest.raises(TypeError, match=r"Cauchy has a density.*A channel of your own"):
            use(Cauchy(scale=0.5))
        assert use(Relabelled(scale=0.5)) == use(family(scale=0.5))


def test_numpy_scalars_and_whole_floats_are_accepted():
    economy = pg.Economy(PRIOR, pg.Laplace(scale=np.float32(0.5)), np.int64(30))
    assert economy.rule(np.array(2)) == RULE == pg.Economy(PRIOR, CHANNEL, 3e1).rule(2)
    assert type(economy.n) is int and type(RULE.welfare) is float


@pytest.mark.parametrize("thing", [PRIOR, CHANNEL, ECONOMY, RULE], ids=lambda t: type(t).__name__)
def test_objects_are_immutable_picklable_and_displayable(thing):
    assert "<table" in thing._repr_html_()
    assert {pickle.loads(pickle.dumps(thing))} == {thing}
    assert eval(repr(thing), vars(pg)) == thing
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(thing, dataclasses.fields(thing)[0].name, 1)


def test_different_histograms_are_different_priors():
    rising, falling = (pg.Prior(stats.rv_histogram((h, [0, 1, 2]))) for h in ([1, 3], [3, 1]))
    assert rising != falling
    assert [pg.Economy(p, CHANNEL, 9).rule(0).welfare for p in (rising, falling)] == pytest.approx(
        [11.25, 6.75]
    )


def test_the_readme_example_prints_what_it_says(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # it writes a notice and a ballot box
    readme = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")
    code = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(
        r"^print.*# (.*)$", code, re.MULTILINE
    )


@pytest.mark.parametrize("name", pg.__all__)
def test_the_examples_of_a_public_name_run(name):
    """These names say that they live in `pglib`, so a search of their own modules misses them."""
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(getattr(pg, name), name, module=False, globs={}):
        example.globs |= {"math": math, "pg": pg, **{k: getattr(pg, k) for k in pg.__all__}}
        runner.run(example)
    assert not runner.failures
