"""The binding vote, against published sums, brute force and played rounds."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from made_up import PLAYGROUND, counts
from scipy import special, stats

import pglib as pg
from pglib.projects.verdict.populations import plausible
from pglib.projects.verdict.tally import Tally

VALUES = stats.beta(0.6, 2.5, scale=300)
PRIOR = pg.Prior.beta(0.6, 2.5, low=0, high=300)
TWELVE = {f"Flat {i + 1}": own for i, own in enumerate([40] * 5 + [60] * 4 + [100] * 3)}


def vote(values=PRIOR, **changes):
    project = {"people": 24, "cost": 1400, "epsilon": 3, "binding": True}
    return pg.assess(values, **project | changes)


def by_recursion(in_favour, net_if_yes, mean_net, epsilon):
    """The welfare and the chance of building at each quota, adding one member at a time."""
    flip, chance, worth = special.expit(-epsilon), np.ones(1), np.zeros(1)
    channel = np.array([[1 - flip, flip], [flip, 1 - flip]])
    for yes, net in zip(in_favour, net_if_yes, strict=True):
        p, m = [1 - yes, yes] @ channel, [mean_net - net, net] @ channel
        worth, chance = np.convolve(worth, p) + np.convolve(chance, m), np.convolve(chance, p)
    return [np.append(terms[::-1].cumsum()[::-1], 0) for terms in (worth, chance)]


def beta_recursion(shares, cost, epsilon):
    value_if_yes = VALUES.mean() * stats.beta(1.6, 2.5, scale=300).sf(shares)
    each = cost / len(shares)
    net_if_yes = value_if_yes - each * VALUES.sf(shares)
    return by_recursion(VALUES.sf(shares), net_if_yes, VALUES.mean() - each, epsilon)


@pytest.mark.parametrize(
    ("project", "first_best", "gains", "quotas", "skipped"),
    [
        ((24, 1200, 3), 233.64, [193.5484, 93.8503, 218.8039, 212.6782], [9, 9], 218.8039),
        ((24, 1400, 3), 111.43, [-6.4516, 35.7433, 91.4117, 82.6357], [10, 10], 91.4117),
        ((24, 1400, 1), 111.43, [-6.4516, 35.7433, 91.4117, 39.5101], [10, 11], 79.3092),
        ((200, 11600, 3), 336.70, [12.9032, 0.7355, 278.6924, 251.6053], [77, 79], 266.0505),
    ],
)
def test_the_options_have_their_reference_values(project, first_best, gains, quotas, skipped):
    plan = vote(**dict(zip(["people", "cost", "epsilon"], project, strict=True)))
    options, figures = plan.options(), plan.summary()
    names = ["never", "always", "majority", "secret ballot", "private vote", "voluntary"]
    assert options.option.values.tolist() == names
    assert options.welfare.values == pytest.approx([0, *gains, 0], abs=1e-4)
    assert options.quota.values[2:5].tolist() == [project[0] // 2 + 1, *quotas]
    assert options.needs_binding.values.tolist() == [False, True, True, True, True, False]
    assert figures.first_best_welfare == pytest.approx(first_best, abs=0.005)
    assert figures.noiseless_welfare == pytest.approx(skipped, abs=1e-4)
    assert figures.welfare == pytest.approx(gains[-1], abs=1e-4) and figures.quota == quotas[1]


def test_silence_and_unequal_shares_have_their_reference_values():
    assert vote().summary().silent_welfare == pytest.approx(71.9199, abs=1e-4)
    twelve = vote(people=TWELVE, cost=740)
    gains = twelve.options().welfare.sel(option=["majority", "private vote"]).values
    assert gains == pytest.approx([28.7866, 39.5782], abs=1e-4) and twelve.summary().quota == 6
    assert "unrelated to their share" in str(twelve)


def test_an_infinite_epsilon_is_the_secret_ballot():
    ballot = vote(epsilon=math.inf)
    assert ballot.summary().welfare == pytest.approx(91.4117, abs=1e-4)
    assert ballot.options().recommended == "secret ballot" and "Noise at" not in str(ballot)


@pytest.mark.parametrize(("members", "error"), [(3, 1e-6), (64, 1e-6), (300, 1e-4), (2000, 1e-4)])
def test_many_different_shares_agree_with_the_recursion(members, error):
    cents = np.random.default_rng(members).integers(2000, 9700, members)
    people, cost = {f"Flat {i}": int(own) for i, own in enumerate(cents)}, cents.sum() / 100
    figures = vote(people=people, cost=cost).summary()
    welfare, built = beta_recursion(cents / 100, cost, 3)
    assert figures.quota == welfare.argmax()
    assert figures.welfare == pytest.approx(welfare.max(), rel=error)
    assert figures.build_probability == pytest.approx(built[welfare.argmax()], rel=error)


@pytest.mark.parametrize("sizes", [[1, 1], [2, 1, 4], [7]])
def test_a_tally_is_the_sum_over_all_profiles(sizes):
    generator, n = np.random.default_rng(0), sum(sizes)
    yes = np.vstack([generator.random((3, len(sizes))), np.outer([0, 0.5, 1], np.ones(len(sizes)))])
    if_yes, if_no = generator.normal(size=(2, *yes.shape))
    profiles = np.array(list(itertools.product([False, True], repeat=n)))[:, None]
    chance = np.where(profiles, yes.repeat(sizes, 1), 1 - yes.repeat(sizes, 1)).prod(axis=2)
    total = np.where(profiles, if_yes.repeat(sizes, 1), if_no.repeat(sizes, 1)).sum(axis=2)
    quotas, tally = np.arange(n + 2), Tally(np.array(sizes, float), yes)
    built = profiles.sum(axis=2) >= quotas
    assert tally.chance(quotas) == pytest.approx(chance.T @ built, abs=1e-12)
    computed = tally.when_built(quotas, yes * if_yes, (1 - yes) * if_no)
    assert computed == pytest.approx((chance * total).T @ built, abs=1e-12)


@pytest.mark.parametrize("n", [300, 10**5, 10**7])  # beyond that, SciPy's binomial loses digits
def test_a_tally_is_binomial_however_unlike_the_populations(n):
    yes = np.array([0, 3 / n, 0.01, 0.5, 0.97])
    spread = np.sqrt(n * yes * (1 - yes))
    quotas = np.unique(np.round(n * yes + np.outer([-2, 0, 1], spread)).clip(0).astype(int))
    expected = stats.binom.sf(quotas - 1, n, yes[:, None])
    assert Tally(np.array([n], float), yes[:, None]).chance(quotas) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize("people", [2001, 10**6, 10**9])
def test_a_large_group_gets_the_quota_of_the_formula(people):
    """For uniform values, the fraction of yeses needed is share / range, pulled in by the noise."""
    plan = vote(pg.Prior.uniform(0, 100), people=people, cost=50 * people, epsilon=2)
    assert plan.summary().quota == people // 2 + 1
    spread = 25 * np.tanh(1) * math.sqrt(people)
    assert plan.summary().welfare == pytest.approx(spread / math.sqrt(2 * math.pi), rel=1e-3)


@pytest.mark.parametrize(
    "changes",
    [{"people": TWELVE, "cost": 900, "subsidy": 160}, {"people": 9, "cost": 500, "epsilon": 1}],
)
def test_played_rounds_give_the_figures_of_the_summary(changes):
    plan = vote(**changes)
    figures = plan.summary()
    values = VALUES.rvs((60_000, figures.attrs["people"]), random_state=np.random.default_rng(2))
    outcome = plan.settle(plan.transmit(values, seed=2), seed=2)
    built, bills = outcome.build.values, outcome.bill.values
    samples = {
        "build_probability": built,
        "welfare": built * (values.sum(axis=1) - changes["cost"]),
        "expected_subsidy": outcome.funder.values,
        "losing_share": (bills > values)[built].mean(axis=1),
    }
    for name, sample in samples.items():
        assert figures[name] == pytest.approx(sample.mean(), abs=4 * stats.sem(sample)), name
    for signal, mean in enumerate(figures.mean_bill.values):
        sample = bills[built[:, None] & (outcome.signal.values == signal)]
        assert mean == pytest.approx(sample.mean(), abs=4 * stats.sem(sample) + 1e-4)

    values[:, -1] = 0  # the last member has the largest share
    lost = plan.settle(plan.transmit(values, seed=3), seed=3).bill.values[:, -1]
    assert figures.expected_loss == pytest.approx(lost.mean(), abs=4 * stats.sem(lost))
    assert figures.largest_loss == pytest.approx(lost.max(), abs=0.01)


def test_silent_members_in_played_rounds_cost_what_the_summary_says():
    plan, generator = vote(people=TWELVE, cost=740), np.random.default_rng(4)
    values = VALUES.rvs((100_000, 12), random_state=generator)
    signals = plan.transmit(values, seed=4).values.astype(float)
    signals[generator.random(signals.shape) < 1 / 8] = np.nan
    gained = plan.settle(signals, seed=4).build.values * (values.sum(axis=1) - 740)
    assert plan.summary().silent_welfare == pytest.approx(gained.mean(), abs=4 * stats.sem(gained))


def test_a_surveys_quota_is_the_best_on_average_and_its_worth_is_the_mean_regret():
    survey = counts(*PLAYGROUND)
    drawn = plausible(*survey.intervals, survey.fit(ceiling=1500), fits=True)
    yes, net = drawn.lower >= 400, drawn.values - 400
    welfare = np.array(
        [
            by_recursion([row @ yes] * 9, [row @ (net * yes)] * 9, row @ net, 2)[0]
            for row in drawn.fractions
        ]
    )
    figures = vote(survey, people=9, cost=3600, epsilon=2, ceiling=1500).summary()
    chosen = welfare[:, welfare.mean(axis=0).argmax()]
    assert figures.quota == welfare.mean(axis=0).argmax()
    ends = [figures.welfare, figures.welfare_low, figures.welfare_high]
    assert ends == pytest.approx([chosen[0], *np.quantile(chosen, [0.05, 0.95])])
    assert figures.survey_worth == pytest.approx((welfare.max(axis=1) - chosen).mean())


@pytest.mark.parametrize(("share", "in_favour"), [(50, 0.7), (50.5, 0.3), (53, 0.3), (54, 0.2)])
def test_a_share_between_stated_amounts_divides_them_where_it_falls(share, in_favour):
    """Forty amounts get at most 16 cutoffs, so 50 and 53 are pooled for the bootstrap."""
    amounts = np.concatenate(
        [np.linspace(1, 40, 30), [50] * 40, [53] * 10, np.linspace(80, 99, 20)]
    )
    survey = pg.Survey(amounts, amounts, counts=np.full(100, 100))
    plan = vote(survey, people=2, cost=2 * share, epsilon=math.inf, ceiling=100)
    both = plan.options().build_probability.sel(option="majority")
    assert math.sqrt(both) == pytest.approx(in_favour, abs=0.001)


@pytest.mark.parametrize(
    ("changes", "grant"),
    [({"subsidy": 400}, 400), ({"subsidy": 400, "max_grant": 250}, 250), ({"subsidy": 9e9}, 1400)],
)
def test_a_subsidy_is_a_fixed_grant_that_lowers_the_shares(changes, grant):
    plan = vote(cost=1400, people=20, **changes)
    welfare, _ = beta_recursion([(1400 - grant) / 20] * 20, 1400, 3)
    assert plan.summary().welfare == pytest.approx(welfare.max(), abs=1e-4)
    if grant < 1400:
        outcome = plan.settle([1] * 20)
        assert outcome.funder == grant and (outcome.bill == (1400 - grant) / 20).all()


@pytest.mark.parametrize(
    ("cost", "goal", "verdict"), [(2000, 0.75, "yes"), (5400, 0.75, "unsure"), (5400, 0.99, "no")]
)
def test_the_three_verdicts_keep_their_meaning(cost, goal, verdict):
    plan = vote(counts(*PLAYGROUND, times=4), people=15, cost=cost, goal=goal, ceiling=1500)
    confidence = plan.summary().confidence
    assert plan.verdict == verdict
    assert (confidence >= 0.97, confidence < 0.03) == (verdict == "yes", verdict == "no")


def test_every_way_to_name_the_members_gives_the_same_plan(tmp_path):
    table = pd.DataFrame({"name": list(TWELVE), "share": list(TWELVE.values())})
    table.to_csv(path := tmp_path / "members.csv", index=False)
    halved = {name: own / 2 for name, own in TWELVE.items()}
    ways = [halved, table, path, str(path), path.read_bytes(), table.set_index("name").share]
    assert {vote(people=way, cost=740) for way in ways} == {vote(people=TWELVE, cost=740)}
    equal = [list(TWELVE), tuple(TWELVE), table.name, np.array(list(TWELVE)), table[["name"]]]
    (named,) = {vote(people=way, cost=740) for way in equal}
    assert named.summary().welfare == vote(people=np.int64(12), cost=740).summary().welfare


def test_a_vote_keeps_its_options_in_a_file_and_a_pickle(tmp_path):
    plan = vote(people=TWELVE, cost=740, epsilon=math.inf)
    for copy in (pg.Plan.load(plan.save(tmp_path / "plan.json")), pickle.loads(pickle.dumps(plan))):
        assert copy == plan and copy.options().identical(plan.options()) and str(copy) == str(plan)
    stored = pg.load(pg.save(plan.options(), tmp_path / "options.nc"))
    assert stored.welfare.equals(plan.options().welfare)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"binding": False, "epsilon": math.inf}, ValueError, "needs binding=True"),
        ({"binding": False, "people": TWELVE}, ValueError, "unequal shares, which need binding"),
        ({"binding": "no"}, TypeError, "binding must be True or False"),
        ({"payments": "pivot"}, ValueError, "is for voluntary plans"),
        ({"binding": False, "payments": "pivot", "max_grant": 9}, ValueError, "cannot cap"),
        ({"max_grant": -1}, ValueError, "max_grant must be at least 0"),
        ({"epsilon": 50}, ValueError, "epsilon must be between"),
        ({"people": "24"}, TypeError, "without quotation marks"),
        ({"people": [40, 60, 100]}, TypeError, "give a dict"),
        ({"people": ["Flat 1"]}, ValueError, "people must be between 2"),
        ({"people": ["Flat 1A", "flat 1a "]}, ValueError, "appears 2 times"),
        ({"people": "name\nJos\u00e9\nJose\u0301\nAnn".encode()}, ValueError, "appears 2 times"),
        ({"people": ["Flat 1", " "]}, ValueError, "Member 2 .* blank name"),
        ({"people": {"Flat 1": 1, "Flat 2": 0}}, ValueError, "'Flat 2' must be positive"),
        ({"people": {"Flat 1": 1, "Flat 2": "2"}}, TypeError, "'Flat 2' must be one real number"),
    ],
)
def test_a_bad_entry_is_named(change, error, message):
    with pytest.raises(error, match=message):
        vote(**change)
