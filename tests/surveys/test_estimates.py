"""Turnbull's estimate and the fitted prior, against other methods and six real surveys."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from site_layout import ROOT

import pglib as pg

INF = math.inf
REAL = ROOT.parent / "shared" / "surveys"
real = pytest.mark.skipif(not REAL.exists(), reason="The real surveys are not in ../shared.")


def bracketed(size, seed, digits=0):
    generator = np.random.default_rng(seed)
    value = 100 * generator.beta(0.8, 2, size)
    lower, upper = value - 20 * generator.random(size), value + 1 + 20 * generator.random(size)
    return lower.clip(0).round(digits), upper.clip(max=100).round(digits)


def test_turnbull_for_one_bid_pools_the_shares_that_rise():
    bids, yes, no = [5, 10, 20, 40], np.array([8, 4, 12, 1]), np.array([2, 6, 8, 9])
    steps = pg.Survey(bids + [-INF] * 4, [INF] * 4 + bids, counts=[*yes, *no]).turnbull()
    assert steps.survival.values == pytest.approx([0.8, 16 / 30, 16 / 30, 0.1])
    assert steps.lower_mean == pytest.approx(5 * 0.8 + 15 * 16 / 30 + 20 * 0.1)


def test_turnbull_for_stated_amounts_is_their_weighted_distribution():
    steps = pg.Survey([-2, 0, 5, 5], [-2, 0, 5, 5], weights=[1, 2, 3, 4]).turnbull()
    assert steps.survival.values == pytest.approx([1, 0.9, 0.7])
    assert steps.lower_mean == pytest.approx(3.3)


def test_no_distribution_makes_overlapping_intervals_likelier_than_turnbulls():
    lower, upper = bracketed(300, 0)
    steps = pg.Survey(lower, upper).turnbull()
    amount, mass = steps.amount.values, -np.diff(steps.survival, append=0)
    holds = (lower[:, None] <= amount) & (amount < upper[:, None])
    # The likelihood is concave, so it peaks where moving mass to any one amount gains nothing.
    assert mass.sum() == pytest.approx(1) and mass.min() >= 0
    assert (holds / (holds @ mass)[:, None]).mean(axis=0).max() < 1 + 1e-8


@pytest.mark.parametrize(("size", "digits"), [(200, 0), (2500, 6)])
def test_the_fit_to_intervals_is_scipys(size, digits):
    lower, upper = bracketed(size, 1, digits)
    fit = pg.Survey(lower, upper).fit(ceiling=100).fit

    def loss(shapes):
        return -np.log(np.diff(stats.beta.cdf([lower, upper], *shapes, scale=100), axis=0)).sum()

    best = optimize.minimize(loss, [1, 2], method="Nelder-Mead", options={"xatol": 1e-7})
    assert [fit.a, fit.b, fit.log_likelihood] == pytest.approx([*best.x, -best.fun], rel=1e-6)


def test_weights_count_as_repeats_in_the_fit_but_not_in_its_error():
    (lower, upper), times = bracketed(60, 2), np.arange(60) % 3 + 1
    weighted = pg.Survey(lower, upper, times / 7).fit(ceiling=100).fit
    repeated = pg.Survey(lower.repeat(times), upper.repeat(times)).fit(ceiling=100).fit
    assert [weighted.a, weighted.b] == pytest.approx([repeated[k].item() for k in "ab"], rel=1e-9)
    kish = times.sum() ** 2 / (times**2).sum()
    assert weighted.a_standard_error / repeated.a_standard_error == pytest.approx(
        math.sqrt(times.sum() / kish)
    )


def test_from_survey_gives_the_same_prior():
    bids, yes, no = [10, 30, 60], [20, 15, 8], [3, 9, 12]
    survey = pg.Survey.read({"bid": bids, "yes": yes, "no": no})
    theirs = pg.Prior.from_survey(bids, yes, no, ceiling=150)
    assert survey.fit(ceiling=150).mean == pytest.approx(theirs.mean, rel=1e-10)


@pytest.mark.parametrize("floor", [0, -20])
def test_stated_zeros_get_a_spike_that_the_engine_can_use(floor):
    rest = stats.beta(2, 3, floor, 100 - floor).rvs(150, random_state=3)
    values = np.append(rest, np.zeros(50))
    prior = pickle.loads(pickle.dumps(pg.Survey(values, values).fit(ceiling=100, floor=floor)))
    a, b, *_ = stats.beta.fit(rest, floc=floor, fscale=100 - floor)
    assert [prior.fit.a, prior.fit.b, prior.fit.spike] == pytest.approx([a, b, 0.25], rel=1e-6)
    assert prior.mean == pytest.approx(0.75 * (floor + (100 - floor) * a / (a + b)), abs=1e-4)
    assert "share at zero" in prior._repr_html_()

    net = prior.shift(-25)
    rule = pg.Economy(net, pg.Laplace.calibrate(net.width, epsilon=3), 5).rule(0.5)
    played = rule.simulate(20_000, seed=0)
    assert abs(played.welfare - rule.welfare) < 4 * played.welfare_standard_error


def test_a_bracket_that_starts_at_zero_adds_nothing_to_the_spike():
    lower, upper, counts = [0, 0, 5, 20, 50], [0, 5, 20, 50, INF], [20, 30, 25, 15, 10]
    fit = pg.Survey(lower, upper, counts=counts).fit(ceiling=100).fit
    rest = pg.Survey(lower[1:], upper[1:], counts=counts[1:]).fit(ceiling=100).fit
    assert [fit.spike, fit.a, fit.b] == pytest.approx([0.2, rest.a.item(), rest.b.item()])


def test_a_no_to_a_bid_of_zero_is_a_value_of_zero():
    survey = pg.Survey.read({"bid": [0, 10, 40], "yes": [70, 50, 20], "no": [30, 50, 80]})
    prior = survey.fit(ceiling=100)
    assert prior.fit.spike == pytest.approx(0.3)
    assert prior.distribution.sf([10, 40]) == pytest.approx([0.5, 0.2])


def test_the_test_of_fit_is_the_likelihood_ratio_against_turnbull():
    edges, counts = np.array([0, 10, 25, 45, 70, 100]), np.array([90, 60, 80, 40, 30])
    prior = pg.Survey(edges[:-1], edges[1:], counts=counts).fit(ceiling=100)
    expected = counts.sum() * np.diff(prior.distribution.cdf(edges))
    test = stats.power_divergence(counts, expected, ddof=2, lambda_="log-likelihood")
    assert [prior.fit.chi_square, prior.fit.p_value] == pytest.approx(list(test), rel=1e-6)


def test_the_plot_shows_both_estimates_and_their_largest_gap():
    survey = pg.Survey(*bracketed(100, 4))
    prior = survey.fit(ceiling=100)
    page, gap = survey.plot(prior)._repr_html_(), abs(prior.fit.observed - prior.fit.fitted).max()
    assert "Turnbull" in page and "Fitted prior" in page and f"{100 * gap:.1f} percentage" in page
    assert "Fitted prior" not in survey.plot()._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pg.Survey([9], [5]), r"lower\[0\] is 9.*swapped"),
        (lambda: pg.Survey([-INF], [INF]), "no upper end"),
        (lambda: pg.Survey([1, 2], [5]), "same number"),
        (lambda: pg.Survey([1], [5], weights=[-1]), "negative"),
        (lambda: pg.Survey([1], [5], weights=[0]), "no respondents"),
        (lambda: pg.Survey([0, 50], [9, INF]).fit(ceiling=50), "someone would pay 50"),
        (lambda: pg.Survey([-5, 20], [-1, 30]).fit(ceiling=50), "floor is 0.*at most -1"),
        (lambda: pg.Survey([5, 9], [INF, INF]).fit(ceiling=50), "everyone said yes"),
        (
            lambda: pg.Survey(
                [0, -INF, 10, -INF, 40], [0, 10, INF, 40, INF], counts=[60, 10, 90, 70, 30]
            ).fit(ceiling=100),
            "zeros explain every low answer",
        ),
        (lambda: pg.Survey([5], [9]).fit(ceiling=0), "above floor"),
    ],
)
def test_bad_answers_or_bounds_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@real
@pytest.mark.parametrize(
    ("name", "options", "span", "expected"),
    [
        ("carbon_tax", {}, (0, 500), [1221, 89.187, 0.10969, 0.11297, 246.32]),
        ("carbon_tax", {"weight": None}, (0, 500), [1221, 90.393, 0.12165, 0.12496, 246.65]),
        ("natural_park", {}, (0, 240), [312, 19.411, 0.48867, 3.6163, 28.570]),
        ("natural_park", {"second_bid": None}, (0, 240), [312, 24.665, 0.18406, 0.36441, 80.540]),
        ("maize", {}, (0, 280), [151, 74.498, 1.9852, 4.1879, 90.045]),
        ("exxon_valdez", {}, (0, 500), [1043, 54.058, 0.37583, 2.0842, 76.386]),
        ("vessel_tracking", {}, (-10, 20), [188, 3.046, 10.430, 12.291, 3.771]),
        ("atolls", {"amount": "wtp"}, (0, 3000), [806, 79.950, 0.89776, 25.916, 86.362]),
    ],
)
def test_a_real_survey_gives_its_reference_values(name, options, span, expected):
    survey = pg.Survey.read(REAL / f"{name}.csv", **options)
    prior = survey.fit(floor=span[0], ceiling=span[1])
    found = [survey.respondents, survey.turnbull().lower_mean, prior.fit.a, prior.fit.b, prior.mean]
    assert found == pytest.approx(expected, rel=1e-4)


@real
def test_the_other_readings_of_the_real_surveys():
    vessels = pg.Survey.read(pd.read_csv(REAL / "vessel_tracking.csv").query("wtp_lower >= 0"))
    prior = vessels.fit(ceiling=20)
    assert [vessels.respondents, prior.fit.a, prior.fit.b] == pytest.approx(
        [169, 2.1442, 7.5535], rel=1e-4
    )
    assert [vessels.turnbull().lower_mean, prior.mean] == pytest.approx([3.684, 4.422], abs=5e-4)
    prior = pg.Prior.from_samples(pd.read_csv(REAL / "atolls.csv").wtp, low=0, high=3000)
    assert [prior.fit.a, prior.fit.b, prior.mean] == pytest.approx([0.52484, 17.797, 85.935], 1e-4)
    assert pg.Survey.read(REAL / "natural_park.csv").turnbull().survival.values == pytest.approx(
        [0.698, 0.659, 0.596, 0.417, 0.417, 0.225, 0.019], abs=5e-4
    )
    assert round(pg.Survey.read(REAL / "carbon_tax.csv").effective_respondents) == 1009
    with pytest.raises(ValueError, match="wtp_wins"):
        pg.Survey.read(REAL / "atolls.csv")


def test_a_prior_that_is_too_narrow_to_integrate_names_the_ceiling():
    survey = pg.Survey.read(b"bid,yes,no\n50,41,9\n150,33,17\n400,20,30\n800,7,43")
    prior = survey.fit(ceiling=1e9)
    with pytest.raises(pg.AccuracyError, match="ceiling"):
        _ = prior.mean
