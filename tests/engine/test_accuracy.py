"""The promised accuracy, and the honesty of the error estimates, against independent references."""

import itertools
import math

import numpy as np
import oracles
import pytest
import xarray as xr
from scipy import special, stats

import pglib as pg
from pglib.engine.aggregate import Query, expect
from pglib.engine.clusters import Cusp
from pglib.engine.scores import ScoreLaw

TOTALS = ["build_probability", "welfare", "revenue"]


def rule_for(low, channel, n, multiplier, **coin):
    return pg.Economy(pg.Prior.uniform(low, low + 1), channel, n).rule(multiplier, **coin)


def check(rule, reference, reference_error):
    summary = rule.summary()
    gap = np.abs([summary[name] for name in TOTALS] - reference)
    estimate = np.array([summary[f"{name}_error"] for name in TOTALS])
    assert (gap <= (1e-6 if rule.economy.n >= 25 else 1e-4) * np.abs(reference)).all()
    assert (gap <= estimate + reference_error).all()


@pytest.mark.parametrize("multiplier", [0, 0.8, math.inf])
@pytest.mark.parametrize("channel", [pg.Gaussian(scale=0.3), pg.Logistic(scale=0.15)], ids=repr)
def test_two_agents_against_direct_integration(channel, multiplier):
    reference = oracles.smooth_pair(-0.25, channel.name, channel.scale, multiplier)
    check(rule_for(-0.25, channel, 2, multiplier), reference, 1e-10)


@pytest.mark.parametrize(
    ("low", "scale", "n", "multiplier"),
    [
        (-0.25, 0.25, 3, 1.2),
        (-0.25, 1, 5, 0.9),
        (0, 1, 10, math.inf),
        (-0.47, 0.05, 7, 0),
        (-0.25, 4, 25, 1.01),
        (-0.49, 4, 26, 0),
        (-0.25, 10, 40, 0.99),
        (0, 20, 60, math.inf),
    ],
)
def test_laplace_atoms_against_a_lattice(low, scale, n, multiplier):
    if low == 0:
        low = 1e-4  # the lattice splits the mass of an exact tie, which test_ties covers
    coarse, fine = (oracles.laplace_lattice(low, scale, n, multiplier, 2**k) for k in (14, 16))
    reference_error = np.abs(fine - coarse) + 1e-11
    check(rule_for(low, pg.Laplace(scale=scale), n, multiplier), fine, reference_error)


@pytest.mark.parametrize(
    ("n", "multiplier"),
    [(100, 1.2), (100, 0.9), (1000, math.inf), (10**6, 1.03), (10**9, 1.001), (10**9, math.inf)],
)
def test_large_populations_against_high_precision(n, multiplier):
    rule = rule_for(-0.25, pg.Laplace(scale=0.25), n, multiplier)
    logs = oracles.laplace_inversion(-0.25, 0.25, n, multiplier)
    gap = abs(rule.log_build_probability - logs[0])
    assert gap <= rule.summary().log_build_probability_error
    assert gap <= 1e-6 * (1 if logs[0] > -700 else -logs[0])
    if logs[0] > -700:
        check(rule, np.exp(logs) * [1, 1, 1 if math.isinf(multiplier) else -1], 0)
    if math.isinf(multiplier):
        assert rule.economy.log_max_revenue == pytest.approx(logs[2], rel=1e-12)


@pytest.mark.parametrize("family", [pg.Gaussian, pg.Laplace, pg.Logistic])
def test_one_agent_faces_a_cutoff(family):
    # By symmetry the cutoff is the middle of the support.
    rule, noise = rule_for(-0.5, family(scale=0.3), 1, 0), oracles.NOISE[family.name](scale=0.3)
    reports = np.linspace(-0.5, 0.5, 5)
    assert rule.interim(reports).allocation.values == pytest.approx(noise.cdf(reports), abs=1e-12)
    welfare = stats.uniform(-0.5).expect(lambda x: x * noise.cdf(x), points=[0])
    check(rule, np.array([0.5, welfare, 2 * welfare - 0.25]), 1e-13)


@pytest.mark.parametrize("n", [1, 2, 3, 10, 25, 200])
@pytest.mark.parametrize("low", [-0.875, -0.5, -0.25, 0, 0.5])
def test_first_best_against_irwin_hall(low, n):
    economy = pg.Economy(pg.Prior.uniform(low, low + 1), pg.Laplace(scale=1), n)
    expected = oracles.irwin_hall_positive_part(low, n)
    assert economy.first_best_welfare == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("n", [1, 4, 30])
def test_any_score_with_atoms_against_a_multinomial(n):
    signals = pg.Economy(pg.Prior.uniform(0, 1), pg.Laplace(scale=0.5), n)._unit_economy.table
    cuts, levels = np.array([0.3, 0.8]), np.array([-1.0, 0.25, 0.5])
    edges = np.union1d(signals.edges, cuts)
    law = ScoreLaw(signals, lambda belief: levels[np.searchsorted(cuts, belief.signal)], edges)
    result = expect(law, n, Query(lambda nodes: (nodes.log_mass[None], np.ones(1)), np.ones(1)))

    chances = np.diff([0, *oracles.laplace_interior(cuts, 0.5)[0], 1])
    counts = np.array(
        [(i, j, n - i - j) for i, j in itertools.product(range(n + 1), repeat=2) if i + j <= n]
    )
    mass, total = stats.multinomial.pmf(counts, n, chances), counts @ levels
    computed = math.exp(result.log_scale) * np.array([result.strict[0], result.tied[0]])
    assert computed == pytest.approx([mass[total > 0].sum(), mass[total == 0].sum()], rel=1e-10)


@pytest.mark.parametrize("channel", [pg.Gaussian(scale=0.4), pg.Laplace(scale=0.5)], ids=repr)
def test_the_chance_of_not_building_keeps_its_digits(channel):
    # Mirroring the prior turns refusals into approvals.
    refusal = -math.expm1(rule_for(-0.4, channel, 1000, 0).log_build_probability)
    assert 0 < refusal < 1e-30
    assert refusal == pytest.approx(
        rule_for(-0.6, channel, 1000, 0).build_probability, rel=1e-9, abs=0
    )


@pytest.mark.parametrize("offset", [0, 1e-7, -1e-4])
def test_a_cusp_at_the_threshold_against_the_plain_transform(monkeypatch, offset):
    economy = pg.Economy(pg.Prior.beta(3, 1, -0.5, 1.5), pg.Laplace(scale=4), 5)
    tails = economy.posterior([-9, 9]).weighted(xr.DataArray([1, 4], dims="signal")).sum()
    multiplier = -(tails.value / tails.virtual_value).item() * (1 + offset)
    zoomed = economy.rule(multiplier).summary()
    monkeypatch.setattr(Cusp, "find", lambda *_: None)
    plain = economy.rule(multiplier).summary()
    for name in TOTALS:
        assert abs(zoomed[name] - plain[name]) < plain[f"{name}_error"] < 1e-4 * abs(plain[name])
    assert zoomed.build_probability_error < 1e-8


def test_a_result_that_rounding_swamps_is_withheld():
    with pytest.raises(pg.AccuracyError, match="estimated relative error"):
        rule_for(-0.5, pg.Logistic(scale=1e5), 10**9, 0).summary()


def test_signals_beyond_the_table_are_not_mistaken_for_never():
    with pytest.raises(pg.AccuracyError, match="noise scales"):
        rule_for(-0.99, pg.Gaussian(scale=1e4), 10, 0).summary()


@pytest.mark.parametrize("n", [5 * 10**6, 10**9])
@pytest.mark.parametrize("distance", [-30, -1, 0, 0.7, 5, 3000])
def test_one_bit_in_a_huge_group_against_the_whole_binomial_sum(n, distance):
    """The engine sums only a few thousand of these terms."""
    channel, kept = pg.RandomizedResponse(cutoff=0.5, epsilon=math.log(3)), 0.75
    multiplier = 1 + distance / math.sqrt(n)
    rule = pg.Economy(pg.Prior.uniform(-0.5, 1.5), channel, n).rule(multiplier, tie_probability=0.3)
    # With a lead of d yeses over noes, x̂ sums to n/2 + d (kept − ½), and Ĵ to twice that − 3n/2.
    level = n * (multiplier - 1) / (2 * kept - 1) / (1 + 2 * multiplier)
    yes = round((n + level) / 2) + np.arange(-1, 20 * math.isqrt(n))
    lead = 2 * yes - n
    log_mass = (
        math.log(2) * -n + special.gammaln(n + 1) - special.gammaln([yes + 1, n - yes + 1]).sum(0)
    )
    built = np.where(lead == level, 0.3, lead > level)
    if distance > 100:
        expected = special.logsumexp(log_mass, b=built)
        assert rule.log_build_probability == pytest.approx(expected, abs=1e-5)  # gammaln's rounding
    else:
        mass, value = stats.binom.pmf(yes, n, 0.5) * built, n / 2 + lead * (kept - 0.5)
        expected = [mass.sum(), mass @ value, mass @ (2 * value - 1.5 * n)]
        found = [rule.build_probability, rule.welfare, rule.revenue]
        assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("multiplier", [0.9995, 1, 1.001, 3])
def test_thinning_the_binomial_sum_changes_no_figure_and_no_transfer(monkeypatch, multiplier):
    def figures():
        channel = pg.RandomizedResponse(cutoff=1.1, epsilon=2)
        rule = pg.Economy(pg.Prior.uniform(-0.5, 1.5), channel, 3 * 10**7).rule(multiplier)
        paid = rule.transfer([0, 1]).values
        return [rule.log_build_probability, rule.welfare, rule.revenue, *paid]

    thinned = figures()
    monkeypatch.setattr("pglib.engine.atoms.WIDE", math.inf)
    assert thinned == pytest.approx(figures(), rel=1e-10, abs=0)
