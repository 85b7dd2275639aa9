"""The recommendation, the cap on the grant, and advice that can be acted on."""

import itertools
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from made_up import PLAYGROUND, STREET, counts, playground, uniform
from scipy import stats

import pglib as pg

SHELTER = pg.Prior.beta(0.6, 2.5, low=0, high=300)
ACCEPTED = np.array([169, 153, 130, 98, 57, 16, 1])
LARGE_SURVEY = ([5, 10, 20, 40, 80, 160, 250], ACCEPTED, 200 - ACCEPTED)


def number(pattern, plan):
    return float(re.search(pattern.replace("#", r"([\d,.]*\d)"), str(plan))[1].replace(",", ""))


@pytest.mark.parametrize(
    ("changes", "option", "opening"),
    [
        ({}, "private vote", "Hold a private vote, and build if at least 10 of the 24"),
        ({"epsilon": 1}, "secret ballot", "Hold a secret ballot, and build if at least 10 of"),
        ({"cost": 600}, "always", "Just build it."),
        ({"cost": 3000}, "never", "Do not build it."),
        ({"binding": False}, "private vote", "If your group can bind its members, hold a"),
        ({"binding": False, "cost": 600}, "always", "If your group can bind its members, just"),
        ({"binding": False, "cost": 600, "subsidy": 600}, "always", "Just build it."),
        ({"binding": False, "subsidy": 900}, "voluntary", "Use the voluntary plan."),
        ({"subsidy": 1300, "epsilon": 8}, "voluntary", "Use the voluntary plan."),
    ],
)
def test_every_result_opens_with_a_recommendation(changes, option, opening):
    project = {"people": 24, "cost": 1400, "epsilon": 3, "binding": True} | changes
    plan = pg.assess(SHELTER, **project)
    assert plan.options().recommended == option
    assert str(plan).startswith(f"Recommendation. {opening}")
    if option == "private vote":
        assert "a secret ballot is best: with a quota of 10 it gains 91.4" in str(plan)


def test_a_good_project_with_no_funder_is_to_be_built_and_its_no_is_about_voluntary_plans():
    plan = playground(subsidy=0)
    always, mean = plan.options().sel(option="always"), plan.summary().mean_value
    assert plan.verdict == "no" and plan.options().recommended == "always"
    assert always.welfare == pytest.approx(15 * mean.item() - 3600)
    assert "cannot be financed by a voluntary plan" in str(plan) and "plans only" in str(plan)


def test_the_options_do_not_depend_on_the_kind_of_plan_and_hold_its_figures():
    plans = {"voluntary": playground(), "private vote": playground(binding=True)}
    assert plans["voluntary"].options().equals(plans["private vote"].options())
    for (option, plan), name in itertools.product(plans.items(), ["welfare", "welfare_low"]):
        assert plan.options()[name].sel(option=option) == plan.summary()[name]


def test_the_page_shows_a_table_and_a_picture_to_scale_and_folds_the_detail():
    plan = playground(cost=5400, subsidy=0, binding=True)
    page, gains = ElementTree.fromstring(plan._repr_html_()), plan.options().welfare.values
    assert page[0][0].text.startswith("Recommendation.") and len(page.findall(".//tbody/tr")) == 6
    assert (
        "Who pays" in "".join(page.find("details").itertext()) and not page.find("details").attrib
    )
    bars = [path.get("d") for path in page.iter("path") if path.get("stroke-width")]
    lengths = np.array([np.diff([*map(float, re.findall(r"[MH]([\d.]+)", d))])[0] for d in bars])
    assert lengths == pytest.approx(gains * lengths.max() / gains.max(), abs=0.2)


def test_an_old_plan_reads_as_it_did_and_says_that_it_has_no_options():
    plan = pg.Plan.load(Path(__file__).with_name("plan_format_1.json"))
    assert str(plan).lower().startswith(plan.verdict) and "<details>" not in plan._repr_html_()
    with pytest.raises(ValueError, match="no comparison of options"):
        plan.options()


@pytest.mark.parametrize("cap", [0, 1500, 3000, 3599.99])
def test_the_funder_never_pays_more_than_max_grant(cap):
    plan = playground(subsidy=3600, max_grant=cap)
    size = plan.summary().sizes["signal"]
    signals = np.random.default_rng(0).integers(0, size, (500, 15))
    paid = plan.settle(signals, seed=0).funder
    assert paid.max() <= cap and paid.max() == plan.summary().funder_if_built
    assert (plan.verdict == "yes") == (cap > 3000)


def test_the_grant_that_is_named_earns_a_yes_and_a_little_less_does_not():
    assert "give max_grant" in str(playground())
    grant = number("A grant of #, paid only", playground(max_grant=3000))
    assert playground(subsidy=grant, max_grant=grant).verdict == "yes"
    assert playground(subsidy=grant, max_grant=grant - 10).verdict != "yes"


def test_a_cap_that_does_not_bind_changes_nothing():
    assert playground(max_grant=10**6).summary().equals(playground().summary())


def test_doubt_between_the_bids_asks_for_other_bids_and_not_for_thousands_of_respondents():
    project = {"people": 15, "cost": 900, "subsidy": 400, "epsilon": 3, "goal": 0.5, "ceiling": 300}
    plan = pg.assess(counts(*LARGE_SURVEY), **project)
    figures = plan.summary()
    assert plan.verdict == "unsure" and figures.more_respondents > 10_000
    assert "Ask other bids" in str(plan) and not re.search(r"\d more respondents", str(plan))
    assert 80 < number("new bid is near #", plan) < 160 and "What to do now" in str(plan)
    assert number("add at most #", plan) == pytest.approx(figures.survey_worth.item(), abs=0.01)
    assert 0 < figures.survey_worth < 0.1 * figures.welfare


@pytest.mark.parametrize("binding", [False, True])
def test_a_better_survey_is_worth_less_as_the_survey_grows_and_nothing_for_a_prior(binding):
    project = STREET | {"cost": 5400, "subsidy": 1500, "binding": binding}
    worth = [
        pg.assess(counts(*PLAYGROUND, times=times), **project).summary().survey_worth
        for times in (1, 30)
    ]
    assert worth[0] > worth[1] > 0 == uniform(binding=binding).summary().survey_worth


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("ends", [(0, 1e4), (0, 1e6), (-1e6, 1e6)])
def test_a_far_ceiling_or_floor_does_not_move_the_mean_from_the_fits(ends, binding):
    floor, ceiling = ends
    figures = playground(floor=floor, ceiling=ceiling, binding=binding).summary()
    fitted = counts(*PLAYGROUND).fit(floor=floor, ceiling=ceiling).distribution.mean()
    assert figures.mean_value == pytest.approx(fitted, rel=0.06)
    assert figures.mean_value_high - figures.mean_value_low < 200


@pytest.mark.parametrize("binding", [False, True])
def test_round_stated_amounts_give_the_same_figures_in_any_unit_of_money(binding):
    amounts = (1000 * np.random.default_rng(0).beta(1.4, 2.4, 200)).round(-1)

    def figures(unit):
        survey = pg.Survey(amounts / unit, amounts / unit)
        money = {"cost": 1_400_000 / unit, "subsidy": 1_400_000 * (not binding) / unit}
        plan = pg.assess(
            survey, people=4000, epsilon=1, ceiling=1000 / unit, binding=binding, **money
        )
        return plan.verdict, unit * plan.options().welfare_low.values[:5]

    (verdict, gains), (other_verdict, other_gains) = figures(1), figures(1000)
    assert verdict == other_verdict and gains == pytest.approx(other_gains, rel=1e-6, abs=1e-4)


def test_a_question_that_trails_asking_nothing_says_why_it_is_preferred():
    plan = playground(subsidy=3600)
    assert plan.summary().unasked_efficiency > plan.summary().efficiency
    assert number("reaches at least #%", plan) > number("sure of only #%", plan) + 1


def test_a_doubt_about_the_fit_is_not_blamed_on_the_subsidy():
    survey = counts([10, 25, 50, 100, 180], [400, 240, 230, 220, 4], [100, 260, 270, 280, 496])
    plan = pg.assess(survey, people=5000, cost=260_000, subsidy=260_000, epsilon=2, ceiling=300)
    assert plan.verdict == "unsure" and plan.summary().confidence == 1
    assert "The subsidy is enough" in str(plan) and "a verdict must hold without it" in str(plan)
    assert "Take care. Whether it is worth its cost turns on where values lie" in str(plan)


def test_the_gain_from_skipping_the_noise_is_that_of_a_binomial_sum():
    plan = uniform(people=12, cost=500, subsidy=110, epsilon=1, goal=0.3)
    figures, flip = plan.summary(), 1 / (1 + math.e)
    cutoff, quota = figures.lowest_value.values[1], figures.quota.item()
    truly = 1 - cutoff / 100

    def builds(people, yes, own=0):
        counts = np.arange(people + 1)
        meets = (counts + own + 1 - quota).clip(0, 1)
        return figures.go_ahead.item() * stats.binom.pmf(counts, people, yes) @ meets

    given = np.array([builds(11, flip + (1 - 2 * flip) * truly, own) for own in (0, 1)])
    lowest, highest = np.outer([0, 100], given) - given * figures.mean_bill.values
    gain = flip * max(lowest[0] - lowest[1], highest[1] - highest[0])
    assert figures.skipping_gain == pytest.approx(gain) and gain > 0.1
    assert figures.noiseless_build_probability == pytest.approx(builds(12, truly))
    assert number("could gain up to #", plan) == pytest.approx(gain, abs=0.01)


def test_rounding_never_shows_the_funders_average_above_the_subsidy():
    plan = uniform(people=10**4, cost=1200, subsidy=1139)
    assert 1135 < number("This average is #", plan) <= 1139  # three digits would make it 1,140


def test_two_chances_are_told_apart_and_a_plan_that_asks_nothing_is_not_set_against_itself():
    assert "by lottery" in str(playground()) and "signals and the lottery" in str(playground())
    assert "Against asking nothing" not in str(playground(subsidy=0))


@pytest.mark.parametrize("seed", range(12))
def test_any_project_gets_finite_figures_and_plain_words(seed):
    generator = np.random.default_rng(seed)
    people = int(generator.choice([2, 7, 300, 10**4, 10**9]))
    cost = people * generator.choice([0, 40, 380, 800, 1600])
    binding = bool(seed % 2)
    plan = pg.assess(
        counts(*PLAYGROUND) if seed % 3 else pg.Prior.uniform(-300, 1500),
        people=people,
        cost=min(cost, 1e12),
        subsidy=cost * generator.choice([0, 0.5, 1]),
        epsilon=generator.choice([0.01, 2, math.inf if binding else 3]),
        ceiling=1500,
        binding=binding,
    )
    options = plan.options()
    assert np.isfinite(options.drop_vars("quota").to_dataarray()).all()
    assert all("long_name" in variable.attrs for variable in options.values())
    best_without_vote = options.mean_welfare.sel(option=["never", "always"]).max()
    slack = 1e-9 * 1500 * people
    assert options.mean_welfare.sel(option="private vote") >= best_without_vote - slack
    odd = r"\b(nan|inf|None)\b|\de[+-]\d|as many as (0%|under)|at least 0 "
    assert not re.search(odd, f"{plan} {plan._repr_html_()}")
