"""The quota figure computes in the browser. Here it is held against pglib."""

import math
import re

import pytest
from playwright.sync_api import expect
from scipy import stats

import pglib as pg
from pglib.playable.quota import quota_figure

pytestmark = pytest.mark.browser
VALUES = stats.beta(0.6, 2.5, scale=300)
PRIOR = pg.Prior.beta(0.6, 2.5, low=0, high=300)


@pytest.fixture
def show(open_page, tmp_path):
    def opened(n, share, epsilon, **options):
        figure = quota_figure(
            n=n,
            in_favour=VALUES.sf(share),
            mean_gain=VALUES.expect(lambda v: v - share, lb=share, conditional=True),
            mean_loss=VALUES.expect(lambda v: share - v, ub=share, conditional=True),
            epsilon=epsilon,
        )
        path = tmp_path / "figure.html"
        path.write_text(f"<!doctype html><meta charset=utf-8>{figure.html()}", encoding="utf-8")
        page = open_page(path.as_uri(), **options)
        expect(page.locator(".pg-says")).to_contain_text("It is built")
        return page

    return opened


def choose_epsilon(page, epsilon):
    slider = page.get_by_role("slider", name="Privacy")
    for stop in range(1, int(slider.get_attribute("max")) + 1):
        slider.fill(str(stop))
        if slider.get_attribute("aria-valuetext") == f"ε = {epsilon:g}":
            return
    raise AssertionError(f"The slider has no stop at {epsilon}.")


def assert_shows(page, option):
    """The chance and the gain in the sentence are the option's, to the digits shown."""
    texts = page.locator(".pg-says b").all_inner_texts()
    chance, gain = (float(re.sub("[$%,]", "", text).replace("−", "-")) for text in texts)
    assert chance == pytest.approx(100 * option.build_probability.item(), abs=0.051)
    assert gain == pytest.approx(option.welfare.item(), abs=0.0051)


@pytest.mark.parametrize(
    ("n", "share", "epsilon"), [(24, 58, 3), (5, 120, 7.7), (200, 58, 0.5), (61, 25, 12)]
)
def test_the_figure_gives_the_options_of_assess(show, n, share, epsilon):
    plan = pg.assess(PRIOR, people=n, cost=n * share, epsilon=epsilon, binding=True)
    options, page = plan.options(), show(n, share, epsilon)
    quota, says = page.get_by_role("slider", name="Quota"), page.locator(".pg-says")
    assert_shows(page, options.sel(option="majority"))
    for name, setting in (("always", 0), ("never", n + 1)):
        quota.fill(str(setting))
        assert_shows(page, options.sel(option=name))
    for name, level in (("secret ballot", math.inf), ("private vote", epsilon)):
        if level < math.inf:
            choose_epsilon(page, level)
        best = int(options.quota.sel(option=name))
        quota.fill(str(best))
        assert_shows(page, options.sel(option=name))
        expect(says).to_contain_text("This is the best quota")
        assert page.locator(".pg-adds.pg-refused").count() == best
        quota.fill(str(best - 1))
        expect(says).to_contain_text("too low")


def test_it_opens_on_a_majority_that_turns_down_a_gain_and_fits_a_phone(show):
    page = show(24, 58, 3, viewport={"width": 340, "height": 700})
    expect(page.locator(".pg-says")).to_contain_text("too high. At 12 yes and 12 no it turns")
    page.get_by_role("slider", name="Quota").press("ArrowLeft")
    expect(page.locator(".pg-says")).to_contain_text("At 11 yes and 13 no")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
