"""Discrete channels, against direct Bayes and exact sums over every profile of signals."""

import itertools
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from multinomial import bayes, envelope, profiles
from scipy import optimize, special, stats

import pglib as pg

UNIFORM, SYMMETRIC = pg.Prior.uniform(-0.5, 1.5), pg.Prior.uniform(-1, 1)
BELL = pg.Prior.beta(2, 3, low=-1, high=3)
THREE = pg.DiscreteChannel(
    cutoffs=[0.1, 0.9], probabilities=[[0.7, 0.2, 0.1], [0.25, 0.45, 0.3], [0.05, 0.25, 0.7]]
)
CASES = {
    "one bit": (UNIFORM, pg.RandomizedResponse(cutoff=0.75, epsilon=2)),
    "symmetric bit": (SYMMETRIC, pg.RandomizedResponse(cutoff=0, epsilon=1)),
    "three by three": (BELL, THREE),
    "two bins, three signals": (
        UNIFORM,
        pg.DiscreteChannel(cutoffs=[0.6], probabilities=[[0.6, 0.3, 0.1], [0.1, 0.2, 0.7]]),
    ),
    "equally likely wrong answers": (
        UNIFORM,
        pg.DiscreteChannel(cutoffs=[0.2, 0.8], probabilities=0.05 + 0.85 * np.eye(3)),
    ),
    "three bins, two signals": (
        UNIFORM,
        pg.DiscreteChannel(cutoffs=[0, 1], probabilities=[[0.9, 0.1], [0.6, 0.4], [0.1, 0.9]]),
    ),
}
cases = pytest.mark.parametrize(("prior", "channel"), CASES.values(), ids=CASES)
# Here the first and last bins are not the easiest to tell apart.
TELLING_MIDDLE = pg.DiscreteChannel(
    cutoffs=[0, 1], probabilities=[[0.6, 0.3, 0.1], [0.5, 0.001, 0.499], [0.2, 0.25, 0.55]]
)
channels = pytest.mark.parametrize(
    "channel", [*(c for _, c in CASES.values()), TELLING_MIDDLE], ids=[*CASES, "telling middle"]
)


def decision(value, virtual, multiplier, coin):
    score = virtual if math.isinf(multiplier) else value + multiplier * virtual
    return np.where(np.abs(score) < 1e-9, coin, score > 0)


def pivot(prior, channel, n, multiplier, coin):
    """The chance of building, given each signal of one agent."""
    others, (_, value, virtual) = profiles(prior, channel, n - 1), bayes(prior, channel)
    totals = value[:, None] + others.value, virtual[:, None] + others.virtual
    return decision(*totals, multiplier, coin) @ others.mass


@cases
def test_the_posterior_is_bayes_rule(prior, channel):
    belief = pg.Economy(prior, channel, 1).posterior(range(len(channel.probabilities[0])))
    found = belief[["density", "value", "virtual_value"]].to_dataarray().values
    assert found == pytest.approx(np.array(bayes(prior, channel)), abs=1e-13)


@cases
@pytest.mark.parametrize("n", [1, 2, 7, 60])
@pytest.mark.parametrize(("multiplier", "coin"), [(0, 0), (0, 0.3), (0.9, 1), (math.inf, 0)])
def test_a_rule_against_the_sum_over_profiles(prior, channel, n, multiplier, coin):
    mass, value, virtual, _ = profiles(prior, channel, n)
    built = mass * decision(value, virtual, multiplier, coin)
    rule = pg.Economy(prior, channel, n).rule(multiplier, tie_probability=coin)
    assert [rule.build_probability, rule.welfare, rule.revenue] == pytest.approx(
        [built.sum(), built @ value, built @ virtual], rel=1e-10, abs=1e-13 * built.sum()
    )


@pytest.mark.parametrize("n", [2, 100, 10**6, 10**9])
def test_an_even_split_is_a_tie(n):
    rule = pg.Economy(*CASES["symmetric bit"], n).rule(0)
    tie = stats.binom.pmf(n // 2, n, 0.5)
    assert rule.tie_mass == pytest.approx(tie, rel=1e-8)
    assert rule.build_probability == pytest.approx((1 - tie) / 2, rel=1e-8)
    # De Moivre's mean deviation of a binomial, times the gap between the two posterior values.
    assert rule.welfare == pytest.approx(math.tanh(0.5) * n * tie / 4, rel=1e-8)


@pytest.mark.parametrize("n", [1000, 100_000])
def test_rare_revenue_and_its_rate_against_the_binomial_tail(n):
    prior, channel = CASES["one bit"]
    (_, yes), _, (low, high) = bayes(prior, channel)
    count = np.arange(n + 1)
    total = (n * low + count * (high - low)).clip(0)
    log_revenue = special.logsumexp(stats.binom.logpmf(count, n, yes), b=total)
    economy, needed = pg.Economy(prior, channel, n), -low / (high - low)
    assert economy.log_max_revenue == pytest.approx(log_revenue, rel=1e-10)
    divergence = stats.entropy([needed, 1 - needed], [yes, 1 - yes])
    assert economy.rule(math.inf).rate == pytest.approx(divergence, rel=1e-10)


@cases
@pytest.mark.parametrize(("n", "multiplier"), [(1, 0.4), (2, 0), (20, 0.7)])
def test_interim_figures_step_at_the_cutoffs(prior, channel, n, multiplier):
    levels = channel.probabilities @ pivot(prior, channel, n, multiplier, 0.5)
    reports = np.union1d(np.linspace(prior.low, prior.high, 8), channel.cutoffs)
    passed = reports[:, None] > channel.cutoffs
    rule = pg.Economy(prior, channel, n).rule(multiplier, tie_probability=0.5)
    found = rule.interim(reports)
    assert found.allocation.values == pytest.approx(levels[passed.sum(axis=1)], abs=1e-12)
    payment = prior.low * levels[0] + passed @ (np.diff(levels) * channel.cutoffs)
    assert found.payment.values == pytest.approx(payment, abs=1e-12)


@cases
@pytest.mark.parametrize("n", [1, 2, 5, 24])
@pytest.mark.parametrize("share", [0, 0.2, 0.55, 0.97, 1])
def test_solve_against_a_linear_programme_over_all_rules(prior, channel, n, share):
    mass, value, virtual, _ = profiles(prior, channel, n)
    free, most = mass @ (virtual * (value > 1e-9)), mass @ virtual.clip(0)
    economy = pg.Economy(prior, channel, n)
    target = min(free + share * (most - free), economy.max_revenue)
    # The unknowns are the chances of building on each profile, times that profile's mass.
    best = optimize.linprog(
        -value,
        [-virtual],
        [-target],
        bounds=np.c_[0 * mass, mass],
        options={"primal_feasibility_tolerance": 1e-10},
    )
    rule = economy.solve(target)
    assert rule.welfare == pytest.approx(-best.fun, rel=1e-8, abs=1e-8)
    assert rule.revenue >= target - 1e-10
    built = mass * decision(value, virtual, rule.multiplier, rule.tie_probability)
    assert built @ virtual == pytest.approx(rule.revenue, abs=1e-10)


@pytest.mark.parametrize("n", [10, 1000, 10**5, 10**7])
def test_a_subsidy_is_spent_exactly_by_a_coin(n):
    rule = pg.Economy(*CASES["one bit"], n).solve(-0.123 * n)
    assert 0 < rule.tie_probability < 1
    assert rule.revenue == pytest.approx(-0.123 * n, rel=1e-9)


@pytest.mark.parametrize("n", [1, 3, 40, 300])
def test_a_balanced_budget_against_a_greedy_sum(n):
    """Build on the counts from the top down, until the money is gone."""
    prior, channel = CASES["one bit"]
    mass, value, virtual, _ = profiles(prior, channel, n)
    money, welfare = (np.append(0, np.cumsum(mass * x * (value > 0))) for x in (virtual, value))
    top = money.argmax()
    expected = np.interp(0, -money[top:], welfare[top:])
    assert pg.Economy(prior, channel, n).solve(0).welfare == pytest.approx(
        expected, rel=1e-8, abs=0
    )


@cases
def test_simulation_from_raw_types_agrees(prior, channel):
    economy = pg.Economy(prior, channel, 6)
    rule = economy.solve(0.4 * economy.rule(0).revenue)
    played = rule.simulate(40_000, seed=3)
    for name in ["build_probability", "welfare", "revenue", "virtual_surplus"]:
        exact = getattr(rule, name.replace("virtual_surplus", "revenue"))
        assert abs(played[name] - exact) < 4 * played[f"{name}_standard_error"]


@pytest.mark.parametrize(("report", "row"), [(-50, 0), (0.1, 0), (0.11, 1), (0.9, 1), (7, 2)])
def test_transmit_follows_the_row_of_the_report(report, row):
    signals = THREE.transmit(np.full(20_000, report), seed=1).values.astype(int)
    expected = 20_000 * np.array(THREE.probabilities[row])
    assert stats.chisquare(np.bincount(signals), expected).pvalue > 1e-3


def every_test(channel):
    """The two chances of each set of signals, for each ordered pair of bins."""
    table = np.array(channel.probabilities)
    sets = np.array(list(itertools.product([0, 1], repeat=table.shape[1])))[1:-1]
    return np.hstack([[sets @ a, sets @ b] for a, b in itertools.permutations(table, 2)])


@channels
def test_guarantees_against_every_set_of_signals(channel):
    null, other = every_test(channel)
    assert channel.epsilon(2) == pytest.approx(np.log(other / null).max(), rel=1e-14)
    mu = (stats.norm.ppf(other) - stats.norm.ppf(null)).max()
    assert channel.mu(2) == pytest.approx(mu, rel=1e-13)
    for epsilon in [0, 0.4, 1.9, 5]:
        delta = max((other - math.exp(epsilon) * null).max(), 0)
        assert channel.delta(2, epsilon) == pytest.approx(delta, abs=1e-15)


@channels
def test_the_tradeoff_against_the_best_randomised_test(channel):
    pairs = list(itertools.permutations(np.array(channel.probabilities), 2))
    for alpha in [0, 0.03, 0.2, 0.5, 0.85, 1]:
        error = min(1 + optimize.linprog(-b, [a], [alpha], bounds=(0, 1)).fun for a, b in pairs)
        assert channel.tradeoff(2, alpha).item() == pytest.approx(error, abs=1e-12)


@pytest.mark.parametrize("epsilon", [1e-5, 1, 40, 700])
def test_one_bit_from_almost_no_information_to_almost_no_noise(epsilon):
    channel = pg.RandomizedResponse(cutoff=0, epsilon=epsilon)
    assert channel.epsilon(2) == epsilon
    assert channel.mu(2) == pytest.approx(-2 * special.ndtri(special.expit(-epsilon)), rel=1e-10)
    welfare = math.tanh(epsilon / 2) * 25 * stats.binom.pmf(50, 100, 0.5)
    assert pg.Economy(SYMMETRIC, channel, 100).rule(0).welfare == pytest.approx(welfare, rel=1e-8)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_money_does_not_matter(unit):
    channel = pg.RandomizedResponse(cutoff=0.75 * unit, epsilon=2)
    rule = pg.Economy(pg.Prior.uniform(-0.5 * unit, 1.5 * unit), channel, 20).solve(-unit)
    plain = pg.Economy(*CASES["one bit"], 20).solve(-1)
    assert [rule.multiplier, rule.tie_probability, rule.welfare / unit] == pytest.approx(
        [plain.multiplier, plain.tie_probability, plain.welfare], rel=1e-10
    )


def test_sweeps_label_the_channels_and_storage_keeps_the_labels(tmp_path):
    mixed = [pg.Laplace(scale=1), CASES["one bit"][1], THREE]
    results = pg.sweep(
        lambda channel: pg.Economy(UNIFORM, channel, 9).rule(1).summary(), channel=mixed
    )
    pg.save(results, tmp_path / "mixed.nc")
    loaded = pg.load(tmp_path / "mixed.nc")
    assert loaded.channel.values.tolist() == ["laplace", "randomized_response", "discrete"]
    assert [eval(text, vars(pg)) for text in loaded.channel_definition.values] == mixed
    assert loaded.equals(results)


@cases
def test_pickling_keeps_a_rule(prior, channel):
    rule = pg.Economy(prior, channel, 9).solve(-0.5)
    copy = pickle.loads(pickle.dumps(rule))
    assert (copy, hash(copy), repr(copy), copy.welfare) == (
        rule,
        hash(rule),
        repr(rule),
        rule.welfare,
    )


def test_a_channel_keeps_its_own_copy_and_cannot_be_changed():
    table = np.array([[0.6, 0.4], [0.3, 0.7]])
    channel = pg.DiscreteChannel(cutoffs=[0], probabilities=table)
    table[0] = 0.5
    assert channel.probabilities == ((0.6, 0.4), (0.3, 0.7))
    for target, name in [(channel, "cutoffs"), (CASES["one bit"][1], "cutoff")]:
        with pytest.raises(AttributeError):
            setattr(target, name, 1)


FAIR = [0.5, 0.5]


@pytest.mark.parametrize(
    ("cutoffs", "probabilities", "message"),
    [
        ([], [FAIR], "cutoffs must be a list of rising"),
        (0, [FAIR] * 2, "cutoffs must be a list of rising"),
        ([1, 1], [FAIR] * 3, "cutoffs must be a list of rising"),
        ([math.nan], [FAIR] * 2, r"cutoffs\[0\]"),
        ([0], [FAIR] * 3, "needs 2 rows"),
        ([0], [[1], [1]], "two or more"),
        ([0], [FAIR, [0.2, 0.3, 0.5]], "probabilities"),
        ([0], [FAIR, [0.4, 0.7]], r"probabilities\[1\] must be positive and sum to 1"),
        ([0], [[1, 0], FAIR], r"probabilities\[0\] must be positive"),
        ([0], [FAIR, [-0.1, 1.1]], r"probabilities\[1, 0\]"),
        ([0], [FAIR, [0.7, 0.3]], "Order the signals"),
        ([0], [[0.4, 0.2, 0.4], [0.1, 0.6, 0.3]], "a signal above 1"),
    ],
)
def test_a_bad_table_is_refused_by_name(cutoffs, probabilities, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pg.DiscreteChannel(cutoffs=cutoffs, probabilities=probabilities)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pg.RandomizedResponse(0, 1), "positional"),
        (lambda: pg.RandomizedResponse(cutoff=0, epsilon=0), "epsilon must be between"),
        (lambda: pg.RandomizedResponse(cutoff=0, epsilon=math.inf), "epsilon must be"),
        (lambda: pg.RandomizedResponse(cutoff="0", epsilon=1), "cutoff must be"),
        (lambda: pg.RandomizedResponse.calibrate(2, epsilon=1), "no scale to calibrate"),
        (lambda: THREE.density(0), "noise"),
        (lambda: pg.Economy(pg.Prior.uniform(0.1, 2), THREE, 5), "strictly inside"),
        (lambda: pg.Economy(BELL, THREE, 5).posterior([0, 3]), r"signal\[1\] must be between"),
        (lambda: pg.Economy(BELL, THREE, 5).rule(0).score(0.5), "signal must be a whole"),
        (lambda: pg.Economy(BELL, THREE, 5).solve(100), "cannot be raised"),
    ],
)
def test_a_bad_call_is_refused_by_name(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


PAYABLE = {name: case for name, case in CASES.items() if name != "three bins, two signals"}
payable = pytest.mark.parametrize(("prior", "channel"), PAYABLE.values(), ids=PAYABLE)


@payable
@pytest.mark.parametrize(("n", "multiplier"), [(1, 0.4), (2, 0), (20, 0.7)])
def test_transfers_average_to_the_envelope_payment(prior, channel, n, multiplier):
    table, chance = np.array(channel.probabilities), bayes(prior, channel)[0]
    rule = pg.Economy(prior, channel, n).rule(multiplier, tie_probability=0.5)
    transfer = rule.transfer(range(chance.size)).values
    wanted = envelope(prior, channel, table @ pivot(prior, channel, n, multiplier, 0.5))
    assert table @ transfer == pytest.approx(wanted, abs=1e-12)
    assert n * chance @ transfer == pytest.approx(rule.revenue, abs=1e-11)


def every_round(channel, n):
    return np.array(list(itertools.product(range(len(channel.probabilities[0])), repeat=n)))


@payable
@pytest.mark.parametrize(("multiplier", "coin"), [(0, 0), (0, 1), (0.7, 0), (math.inf, 0)])
def test_pivot_payments_make_truth_optimal_whatever_the_others_send(
    prior, channel, multiplier, coin
):
    table, rounds = np.array(channel.probabilities), every_round(channel, 4)
    rule = pg.Economy(prior, channel, 4).rule(multiplier, tie_probability=coin)
    outcome = rule.decide(rounds, payments="pivot")
    _, value, virtual = bayes(prior, channel)
    built = decision(value[rounds].sum(axis=1), virtual[rounds].sum(axis=1), multiplier, coin)
    assert outcome.build.values.tolist() == built.tolist()
    # One row for each profile of the others, and one column for each bin of the last agent.
    levels, paid = (
        x.reshape(-1, table.shape[1]) @ table.T for x in (built, outcome.payment.values[:, -1])
    )
    assert paid == pytest.approx(envelope(prior, channel, levels), abs=1e-12)


def test_decide_tosses_its_coin_only_at_a_tie_and_takes_true_and_false():
    rule = pg.Economy(*CASES["symmetric bit"], 2).rule(0, tie_probability=0.3)
    built = rule.decide(np.tile([True, False], (4000, 1)), seed=5).build.values
    assert stats.binomtest(int(built.sum()), built.size, 0.3).pvalue > 1e-3
    outcome = rule.decide([[1, 1], [0, 0]] * 50)
    assert outcome.build.values.tolist() == [True, False] * 50
    assert outcome.payment.values[:2, 0].tolist() == rule.transfer([1, 0]).values.tolist()
    with pytest.raises(ValueError, match=r"signals\[1\] must be between 0 and 1"):
        rule.decide([1, 2])


@pytest.mark.parametrize("payments", ["transfer", "pivot"])
def test_two_signals_cannot_charge_three_bins(payments):
    rule = pg.Economy(*CASES["three bins, two signals"], 3).rule(0.5)
    with pytest.raises(pg.NoTransferError, match="as many signals as bins"):
        rule.decide([1, 0, 1], payments=payments)


@pytest.mark.parametrize("share", [0.3, 0.9, 1])
def test_ironed_signals_against_a_linear_programme_over_rising_rules(share):
    prior = pg.Prior.beta(0.3, 0.8, low=-0.05, high=1.95)
    channel = pg.DiscreteChannel(
        cutoffs=[-0.04, 0.1],
        probabilities=[[0.9, 0.09, 0.01], [0.1, 0.8, 0.1], [0.01, 0.09, 0.9]],
    )
    chance, value, virtual = bayes(prior, channel)
    assert virtual[1] < virtual[0]
    rounds = every_round(channel, 3)
    welfare, revenue = (chance[rounds].prod(1) * x[rounds].sum(1) for x in (value, virtual))
    step = rounds[:, None] - rounds
    higher, lower = np.nonzero((step >= 0).all(axis=2) & (step.sum(axis=2) == 1))
    rising = np.eye(len(rounds))[lower] - np.eye(len(rounds))[higher]
    economy = pg.Economy(prior, channel, 3)
    most = -optimize.linprog(-revenue, rising, 0 * lower, bounds=(0, 1)).fun
    assert economy.max_revenue == pytest.approx(most, rel=1e-10)
    target = share * economy.max_revenue
    best = optimize.linprog(-welfare, [*rising, -revenue], [*0 * lower, -target], bounds=(0, 1))
    assert economy.solve(target).welfare == pytest.approx(-best.fun, rel=1e-8)


def test_the_page_on_a_channel_of_one_s_own_prints_what_it_shows(capsys):
    page = (Path(__file__).parents[2] / "book" / "own_channel.md").read_text(encoding="utf-8")
    code, shown = (re.findall(f"```{kind}\n(.*?)```", page, re.S) for kind in ("python", "text"))
    names = {"__name__": "page"}
    exec("".join(code), names)
    assert capsys.readouterr().out == "".join(shown)
    assert names["results"].efficiency.idxmax() == "three_answers"
    assert 0 < names["rule"].tie_probability < 1


def test_a_large_channel_with_no_payments_says_so_in_a_few_lines():
    chance = np.linspace(0.1, 0.9, 600)
    channel = pg.DiscreteChannel(
        cutoffs=np.linspace(-1, 1, 601)[1:-1], probabilities=np.c_[1 - chance, chance]
    )
    with pytest.raises(pg.NoTransferError, match=r"^No payment is exact.* 600 bins") as error:
        pg.Economy(pg.Prior.uniform(-1, 1), channel, 5).rule(0).transfer([0, 1])
    assert len(str(error.value)) < 300 and len(repr(channel)) < 100
