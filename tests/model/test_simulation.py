import tracemalloc

import numpy as np
import pytest

import pglib as pg
from pglib.model import simulation

PRIOR = pg.Prior.uniform(-1, 1)


def rule(channel=None, n=20, **coin):
    return pg.Economy(PRIOR, channel or pg.Laplace(scale=2), n).rule(0, **coin)


def test_the_seed_fixes_the_result_and_is_recorded():
    first = rule().simulate(500, seed=3)
    assert first.identical(rule().simulate(500, seed=3))
    assert first.welfare != rule().simulate(500, seed=4).welfare
    assert (first.seed, first.replications, first.n) == (3, 500, 20)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_the_unit_of_money_scales_estimates_and_errors_alike(unit):
    scaled = pg.Economy(pg.Prior.uniform(-unit, unit), pg.Laplace(scale=2 * unit), 20).rule(0)
    played, plain = scaled.simulate(500), rule().simulate(500)
    for name in ("welfare", "welfare_standard_error", "revenue_standard_error"):
        assert played[name].item() / unit == pytest.approx(plain[name].item(), rel=1e-12)


def test_channels_share_their_random_numbers():
    def welfare(channel):
        return [rule(channel).simulate(200, seed=seed).welfare.item() for seed in range(30)]

    # Noise dominates these signals, so shared types alone would give a far lower correlation.
    assert np.corrcoef(welfare(pg.Gaussian(scale=5)), welfare(pg.Logistic(scale=3)))[0, 1] > 0.85


def test_standard_errors_pool_the_batches_exactly():
    played = rule(n=1000).simulate(1000, seed=0)
    p = played.build_probability.item()
    assert played.build_probability_standard_error == pytest.approx(np.sqrt(p * (1 - p) / 999))


@pytest.mark.parametrize("coin", [0, 0.3, 1])
def test_ties_follow_the_coin(coin):
    tied = rule(n=2, tie_probability=coin)
    played = tied.simulate(100_000, seed=1)
    for name in ("build_probability", "revenue"):
        assert abs(played[name] - getattr(tied, name)) < 4 * played[f"{name}_standard_error"]


def test_a_population_larger_than_a_block_is_replayed_from_its_seed(monkeypatch):
    monkeypatch.setattr(simulation, "DRAWS_AT_ONCE", 4)
    split = rule(pg.Gaussian(scale=0.3), n=7)
    played = split.simulate(600, seed=2)
    for name in ("welfare", "revenue"):
        assert abs(played[name] - getattr(split, name)) < 4 * played[f"{name}_standard_error"]


@pytest.mark.parametrize("work", [[(100, 2000), (100, 20_000)], [(140_000, 2), (1_400_000, 2)]])
def test_memory_is_flat_at_ten_times_the_work(work):
    peaks = []
    for n, replications in work:
        large = rule(n=n)
        tracemalloc.start()
        large.simulate(replications)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] and peaks[1] < 20e6


@pytest.mark.parametrize("n", [1, 2, 40])
@pytest.mark.parametrize(
    "channel",
    [pg.Gaussian(scale=0.4), pg.Laplace(scale=2), pg.RandomizedResponse(cutoff=0, epsilon=1)],
)
@pytest.mark.parametrize("prior", [PRIOR, pg.Prior.beta(0.3, 0.8, -0.3, 1.7)])
def test_skipping_agents_who_cannot_be_pivotal_changes_nothing(monkeypatch, prior, channel, n):
    def everyone(rule, agents, total, threshold):
        signal = rule.economy.unit_channel.signal_at(agents.understated, agents.quantile)
        return total - agents.score + rule.law.at(signal) > threshold

    tried = pg.Economy(prior, channel, n).rule(0.5, tie_probability=0.5, ironed=False)
    quick = tried.simulate(1000, seed=1)
    monkeypatch.setattr(simulation, "_built_anyway", everyone)
    assert quick.identical(tried.simulate(1000, seed=1))


def test_a_seed_gives_the_draws_that_it_gave_in_the_first_release():
    played = rule().simulate(5000, seed=3)
    figures = [played[name].item() for name in simulation.FIGURES]
    assert figures == pytest.approx([0.5026, 0.23494623687, -9.5397452896, -9.5282912631], rel=1e-9)
