"""The hierarchical model against direct Bayes, exact sums and the known-prior engine."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import pglib as pg
from pglib.hierarchy.table import StateTable

pytestmark = pytest.mark.filterwarnings("ignore:Assumption C.15 fails")

TAILS = {t: pg.Prior(stats.truncexpon(2 / t, loc=-0.5, scale=t)) for t in (0.3, 0.6, 2)}
TOPS = {t: pg.Prior.beta(2, 2, -0.5, t) for t in (0.4, 0.9, 1.5)}
SHIFTS = {t: pg.Prior.uniform(t - 1, t + 1) for t in (-0.3, 0.1, 0.4)}
WEIGHTS = [0.5, 0.2, 0.3]
BIT = pg.RandomizedResponse(cutoff=0.1, epsilon=1.5)
NOISES = {
    pg.Gaussian(scale=0.4): stats.norm,
    pg.Laplace(scale=0.5): stats.laplace,
    pg.Logistic(scale=0.3): stats.logistic,
}
CHANNELS = [*NOISES, BIT]


def likelihood(channel, y, x):
    if channel in NOISES:
        return NOISES[channel].pdf(y, x, channel.scale)
    return special.expit(np.where((x > 0.1) == y, 1.5, -1.5))


def joint_bayes(priors, channel, signals):
    """The belief, E[X₁ | y] and E[J₁ | y], from the joint law of θ and three values."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    sums = []
    for weight, prior in zip(WEIGHTS, priors.values(), strict=True):
        cuts = np.unique(np.clip([-9, 0.1, *signals, 9], prior.low, prior.high))
        half = np.diff(cuts)[:, None] / 2
        x, dx = (cuts[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        density = prior.distribution.pdf(x)
        agents = [dx * density * likelihood(channel, y, x) for y in signals]
        first = weight * np.einsum("i,j,k->ijk", *agents).sum(axis=(1, 2))
        sums.append([first.sum(), first @ x, first @ (x - prior.distribution.sf(x) / density)])
    mass, value, virtual = np.transpose(sums)
    return mass / mass.sum(), value.sum() / mass.sum(), virtual.sum() / mass.sum()


def close(result, name, exact, slack=0.0):
    gap, error = np.abs(result[name].values - exact), result[f"{name}_standard_error"].values
    assert np.all(gap <= 4 * error + slack), (name, gap, error)


@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
@pytest.mark.parametrize("priors", [TAILS, TOPS, SHIFTS], ids=["tails", "tops", "shifts"])
def test_three_agents_agree_with_direct_bayes(priors, channel):
    signals = np.array([1, 0, 1] if channel == BIT else [0.7, -1.6, 1.2])
    model = pg.HierarchicalEconomy(priors, channel, 3, WEIGHTS)
    turns = (joint_bayes(priors, channel, np.roll(signals, -i)) for i in range(3))
    belief, value, virtual = map(np.array, zip(*turns, strict=True))
    posterior, multiplier = model.posterior(signals), 0 if priors is SHIFTS else 0.7
    assert model.belief(signals).values == pytest.approx(belief[0], abs=1e-11)
    assert posterior.value.values == pytest.approx(value, abs=1e-11)
    assert posterior.virtual_value.values == pytest.approx(virtual, abs=1e-11)
    score = model.rule(multiplier).score(signals).item()
    assert score == pytest.approx(sum(value + multiplier * virtual), abs=1e-10)


@pytest.mark.parametrize("channel", [*NOISES, pg.Gaussian(scale=0.01)], ids=repr)
@pytest.mark.parametrize(
    "priors",
    [TAILS, TOPS, {a: pg.Prior.beta(a, 0.8, -0.5, 1.5) for a in (0.3, 1, 5)}],
    ids=["tails", "tops", "poles"],
)
def test_the_table_and_its_sums_match_direct_quadrature(priors, channel):
    generator = np.random.default_rng(0)
    signals = generator.uniform(-0.5, 1.5, 300) + channel.scale * generator.normal(0, 3, 300)
    signals[:4] = -0.5, 1.5, -0.5 - 20 * channel.scale, 1.5 + 20 * channel.scale
    table = StateTable(tuple(priors.values()), channel)
    rows = table.at(signals)
    direct = [pg.Economy(prior, channel, 1).posterior(signals) for prior in priors.values()]
    for state, exact in enumerate(direct):
        wanted = np.column_stack([exact.value, exact.virtual_value])
        assert -0.5 + 2 * rows[:, 1:, state] == pytest.approx(wanted, rel=1e-11, abs=1e-11)
    density = np.column_stack([exact.density for exact in direct])
    belief = density / density.sum(axis=1, keepdims=True)
    assert special.softmax(rows[:, 0], axis=1) == pytest.approx(belief, abs=1e-11)
    summed = rows.reshape(2, 150, 3, 3).sum(axis=1)
    assert table.totals(signals.reshape(2, 150)) == pytest.approx(summed, rel=1e-12, abs=1e-10)


def test_the_belief_keeps_its_digits_at_a_hundred_thousand_agents():
    tops, n = np.array([0.998, 1, 1.003]), 10**5
    channel = pg.Gaussian(scale=0.45)
    signals = channel.transmit(np.random.default_rng(1).random(n), seed=2).values
    model = pg.HierarchicalEconomy({t: pg.Prior.uniform(0, t) for t in tops}, channel, n)
    y = signals[:, None]
    density = (stats.norm.cdf(y / 0.45) - stats.norm.cdf((y - tops) / 0.45)) / tops
    exact = special.softmax([math.fsum(column) for column in np.log(density).T])
    assert exact.min() > 0.01
    assert model.belief(signals).values == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("channel", NOISES, ids=repr)
def test_absurd_signals_give_finite_answers(channel):
    model = pg.HierarchicalEconomy(TOPS, channel, 3)
    signals = [[1e300, 0, -1e300], [50, 60, 70], [-1e4, 0, 0]]
    assert model.belief(signals).sum("theta").values == pytest.approx(1)
    assert np.isfinite(model.rule(1).score(signals)).all()


@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
def test_one_state_is_the_known_prior_economy(channel):
    prior, n = pg.Prior.uniform(-0.5, 1.5), 20
    economy, model = pg.Economy(prior, channel, n), pg.HierarchicalEconomy({0: prior}, channel, n)
    signals = channel.transmit(np.linspace(-0.5, 1.5, n), seed=3).values
    for multiplier in (0, 1.1, math.inf):
        exact = economy.rule(multiplier).score(signals).sum().item()
        assert model.rule(multiplier).score(signals).item() == pytest.approx(exact, abs=1e-10)
    exact, rule = economy.rule(1.1), model.rule(1.1)
    played = rule.simulate(20_000, seed=4)
    for name in ("build_probability", "welfare", "revenue"):
        close(played, name, getattr(exact, name))
    assert played.agreement == pytest.approx(1)
    reports = [-0.5, 0.2, 1.5]
    for name, curve in exact.interim(reports)[["allocation", "payment", "utility"]].items():
        close(rule.interim(reports, theta=0, seed=5), name, curve.values, 1e-12)
    solved, best = model.solve(-3, seed=6), economy.solve(-3)
    assert abs(solved.multiplier - best.multiplier) <= 4 * solved.multiplier_standard_error + 1e-9


def exact_bits(rule, priors, weights):
    """Under randomized response: the chance of building, welfare and revenue, in each state."""
    n = rule.economy.n
    ones = np.arange(n + 1)
    score = rule.score(ones[:, None] > np.arange(n)).values
    built, rows = np.where(abs(score) < 1e-9, rule.tie_probability, score > 0), []
    for prior in priors.values():
        one = pg.Economy(prior, BIT, n).posterior([0, 1])
        sums = np.array([one.value, one.virtual_value]) @ [n - ones, ones]
        chance = built * stats.binom.pmf(ones, n, one.density[1])
        rows.append([chance.sum(), *sums @ chance])
    return np.asarray(weights) @ rows


@pytest.mark.parametrize(("theta", "weights"), [(None, WEIGHTS), (0.6, [0, 1, 0]), (2, [0, 0, 1])])
def test_simulation_matches_binomial_sums(theta, weights):
    rule = pg.HierarchicalEconomy(TAILS, BIT, 15, WEIGHTS).rule(0.2)
    played, exact = rule.simulate(20_000, theta=theta, seed=7), exact_bits(rule, TAILS, weights)
    for name, figure in zip(("build_probability", "welfare", "revenue"), exact, strict=True):
        close(played, name, figure)
    if theta is None:
        close(played, "virtual_surplus", exact[2])
        close(played, "belief_mean", np.dot(WEIGHTS, list(TAILS)))


def test_solve_fills_a_jump_with_a_coin():
    rule = pg.HierarchicalEconomy(TAILS, BIT, 6, WEIGHTS).solve(-0.5, seed=8)
    played = rule.simulate(seed=8)
    assert 0 < rule.tie_probability < 1
    assert played.virtual_surplus.item() == pytest.approx(-0.5, abs=1e-12)
    close(played, "virtual_surplus", exact_bits(rule, TAILS, WEIGHTS)[2])


def test_solve_meets_its_target_with_the_least_multiplier():
    model = pg.HierarchicalEconomy(TAILS, pg.Logistic(scale=0.5), 30)
    rule = model.solve(-3, replications=2000, seed=9)
    less = model.rule(rule.multiplier * (1 - 1e-6))
    enough, short = (r.simulate(2000, seed=9).virtual_surplus for r in (rule, less))
    assert short < -3 <= enough
    assert model.solve(-100).multiplier == model.solve(-math.inf).multiplier == 0


def test_standard_errors_match_the_spread_over_seeds():
    model = pg.HierarchicalEconomy(TAILS, pg.Laplace(scale=1), 10)
    rules = [model.solve(-1.5, replications=1000, seed=seed) for seed in range(60)]
    runs = [rules[0].simulate(500, seed=seed) for seed in range(60)]
    pairs = [
        [(rule.multiplier, rule.multiplier_standard_error) for rule in rules],
        [(run.revenue, run.revenue_standard_error) for run in runs],
    ]
    for estimate, error in np.transpose(pairs, (0, 2, 1)):
        # The spread of 60 draws is itself uncertain by 9 %.
        assert estimate.std(ddof=1) == pytest.approx(error.mean(), rel=0.3)


def test_one_seed_pairs_the_channels_and_multipliers():
    gains = {t: pg.Prior.uniform(1, t) for t in (2, 3)}
    welfare = {
        pg.HierarchicalEconomy(gains, channel, 9).rule(weight).simulate(50, seed=1).welfare.item()
        for channel in NOISES
        for weight in (0, 0.1)
    }
    assert len(welfare) == 1


def test_the_unit_of_money_does_not_matter():
    def score(unit):
        priors = {t: pg.Prior.beta(2, 2, -0.5 * unit, t * unit) for t in TOPS}
        model = pg.HierarchicalEconomy(priors, pg.Laplace(scale=0.5 * unit), 3)
        return model.rule(0.4).score(unit * np.array([0.3, 2, -0.1])).item() / unit

    assert [score(1e-9), score(1e9)] == pytest.approx([score(1)] * 2, abs=1e-12)


def steep(n, multiplier):
    priors = {t: pg.Prior(stats.truncexpon(2 / t, scale=t)) for t in (0.3, 2)}
    return pg.HierarchicalEconomy(priors, pg.Laplace(scale=0.25), n).rule(multiplier)


def test_a_fall_is_reported_with_a_profile_that_shows_it():
    with pytest.warns(UserWarning, match="can stop the project"):
        rule = steep(10, 5)
    worst = rule.monotonicity()
    signals = np.column_stack([worst.signal, np.tile(worst.others, (worst.signal.size, 1))])
    score = rule.score(signals).values
    assert score == pytest.approx(worst.score.values, abs=1e-9)
    assert worst.decision_falls and not worst.ordered
    assert np.any((np.maximum.accumulate(score) > 0) & (score < 0))
    assert worst.score_fall.item() == pytest.approx(max(np.maximum.accumulate(score) - score))
    with pytest.raises(pg.NonMonotoneScoreError, match="can stop the project"):
        rule.decide(np.ones(10))


def test_the_search_reaches_profiles_that_chance_never_gives():
    with pytest.warns(UserWarning, match="Assumption C.15 fails"):
        steep(20_000, 5)


@pytest.mark.filterwarnings("error")
def test_a_search_is_never_called_a_proof():
    assert "ordered" in steep(1000, 0).simulate(2).attrs["monotonicity"]
    assert "no proof" in steep(3, 1).simulate(2).attrs["monotonicity"]


@pytest.mark.parametrize("seed", range(12))
def test_ordered_states_never_show_a_fall(seed):
    generator = np.random.default_rng(seed)
    shapes = 1 + np.sort(generator.exponential(1, 3))
    priors = {a: pg.Prior.beta(a, 1, -1, 1) for a in generator.permutation(shapes)}
    model = pg.HierarchicalEconomy(priors, CHANNELS[seed % 4], int(generator.integers(1, 200)))
    result = model.rule(0).monotonicity(30)
    assert result.ordered and result.score_fall == 0 and not result.decision_falls


def test_states_that_differ_in_spread_are_not_ordered():
    priors = {"narrow": pg.Prior.beta(9, 8, -1, 1), "wide": pg.Prior.beta(1, 2, -1, 1)}
    result = pg.HierarchicalEconomy(priors, pg.Laplace(scale=0.25), 50).rule(0).monotonicity()
    assert not result.ordered and result.score_fall > 0.1


@pytest.mark.parametrize("channel", CHANNELS[1:], ids=repr)
@pytest.mark.parametrize(
    ("priors", "multiplier"),
    [(TAILS, 0.1), (TOPS, 0.3), (SHIFTS, 0)],
    ids=["tails", "tops", "shifts"],
)
def test_pivot_payments_average_to_each_state_s_envelope(priors, multiplier, channel):
    rule, rounds = pg.HierarchicalEconomy(priors, channel, 3).rule(multiplier), 800
    for theta in list(priors)[::2]:
        reports = priors[theta].distribution.rvs((2, rounds, 3), random_state=10)
        reports[:, :, 0] = [[-0.2], [1.1]]
        signals = channel.transmit(reports.reshape(-1, 3), seed=11).values
        paid = rule.decide(signals).payment.values[:, 0].reshape(2, rounds)
        envelope = rule.interim([-0.2, 1.1], theta=theta, seed=12)
        close(envelope, "payment", paid.mean(axis=1), 4 * paid.std(axis=1) / math.sqrt(rounds))


def test_a_laplace_pivot_payment_is_the_envelope_payment_for_fixed_others():
    rule = pg.HierarchicalEconomy(TAILS, pg.Laplace(scale=0.5), 3).rule(0.1)
    grid = np.linspace(-0.5, 1.5, 2001)

    def profile(own):
        return np.column_stack([own, np.tile([0.1, -0.3], (len(own), 1))])

    critical = np.interp(0, rule.score(profile(grid)), grid)
    assert -0.4 < critical < 1.4
    report = 0.8
    edges = np.sort([-20, -5, -0.5, critical, report, 1.5, 6, 21])
    nodes, weights = np.polynomial.legendre.leggauss(30)
    half = np.diff(edges)[:, None] / 2
    own = (edges[:-1, None] + half * (1 + nodes)).ravel()
    law = (half * weights).ravel() * stats.laplace.pdf(own, report, 0.5)
    paid = law @ rule.decide(profile(own)).payment.values[:, 0]
    chance = stats.laplace(critical, 0.5).cdf
    envelope = report * chance(report) - integrate.quad(chance, -0.5, report, points=[critical])[0]
    assert paid == pytest.approx(envelope, abs=1e-6)


@pytest.mark.parametrize("coin", [0, 1])
def test_pivot_payments_are_exact_at_ties(coin):
    mirrored = {"low": pg.Prior.beta(1, 2, -1, 1), "high": pg.Prior.beta(2, 1, -1, 1)}
    channel = pg.RandomizedResponse(cutoff=0, epsilon=1)
    rule = pg.HierarchicalEconomy(mirrored, channel, 2).rule(0, tie_probability=coin)
    result = rule.decide([[0, 1 - coin], [1, 1 - coin]])
    assert result.build.values.tolist() == [False, True]
    # The cutoff is 0, so both bins expect to pay the lowest value times the lower bin's chance.
    table = np.array(channel.probabilities)
    assert table @ result.payment.values[:, 0] == pytest.approx([-table[0, 1]] * 2)


def test_the_coin_follows_the_seed_and_an_infinite_payment_is_refused():
    mirrored = {"low": pg.Prior.beta(1, 2, -1, 1), "high": pg.Prior.beta(2, 1, -1, 1)}
    rule = pg.HierarchicalEconomy(mirrored, pg.Laplace(scale=1), 2).rule(0, tie_probability=0.3)
    built = rule.decide([[-2, 3]] * 2000, seed=1).build
    assert built.equals(rule.decide([[-2, 3]] * 2000, seed=1).build)
    assert built.mean() == pytest.approx(0.3, abs=4 * math.sqrt(0.21 / 2000))
    with pytest.raises(pg.NoTransferError, match="infinite"):
        pg.HierarchicalEconomy(mirrored, pg.Logistic(scale=1), 2).rule(0).decide([-0.5, 0.5])


def test_blocks_of_agents_do_not_change_the_payments(monkeypatch):
    rule = pg.HierarchicalEconomy(TAILS, pg.Laplace(scale=0.5), 7).rule(0.1)
    signals = np.random.default_rng(13).normal(0, 0.8, (5, 7))
    whole = rule.decide(signals).payment.values
    monkeypatch.setattr("pglib.hierarchy.payments.NUMBERS_AT_ONCE", 1000)
    assert np.unique(whole.round(9)).size > 5
    assert rule.decide(signals).payment.values == pytest.approx(whole, abs=1e-10)


@pytest.mark.parametrize("channel", CHANNELS[1:], ids=repr)
@pytest.mark.parametrize("coin", [0, 1])
def test_one_state_gives_the_known_prior_pivot_payments(channel, coin):
    prior = pg.Prior.uniform(-1, 1)
    signals = channel.transmit(prior.distribution.rvs((300, 4), random_state=14), seed=15).values
    ours, known = (
        economy.rule(0, tie_probability=coin).decide(signals, payments="pivot")
        for economy in (
            pg.HierarchicalEconomy({0: prior}, channel, 4),
            pg.Economy(prior, channel, 4),
        )
    )
    assert ours.build.equals(known.build)
    # The score is flat at a Laplace tail, so a tie margin of 1e-12 moves a critical signal by 1e-6.
    assert ours.payment.values == pytest.approx(known.payment.values, abs=1e-5)


@pytest.mark.parametrize("weights", [pd.Series({"b": 9, "a": 1}), [1.9e307, 1.71e308]])
def test_weights_follow_their_labels_at_any_size(weights):
    priors = {"a": pg.Prior.beta(1, 2, -1, 1), "b": pg.Prior.beta(2, 1, -1, 1)}
    model = pg.HierarchicalEconomy(priors, pg.Laplace(scale=1), 5, weights)
    assert model.weights == pytest.approx((0.1, 0.9))
