"""The round and the snoop's test compute in the browser. Here they are held against pglib."""

import json
import re
from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import visits
from playwright.sync_api import expect
from scipy import integrate, stats

import pglib as pg
from pglib.playable import footbridge, snoop, source
from pglib.playable.games import EPSILONS, TOWN

pytestmark = pytest.mark.browser
LOW, HIGH, N = TOWN["low"], TOWN["high"], 100
PRIOR = pg.Prior.uniform(LOW, HIGH)
HONEST = {"epsilon": None, "subsidy": 950, "payments": "pivot", "exaggerate": False}
COMPUTE = """([town, settings, count, value, report]) => {
  const rule = council(town, settings), rounds = range(count, dealer(town));
  const full = rounds.map(round => rule.play(round, value, report));
  const brief = rounds.map(round => rule.outcome(rule.digest(round), value, report));
  const columns = rows =>
    Object.fromEntries(Object.keys(rows[0]).map(key => [key, rows.map(row => row[key])]));
  const [menu, rest] = [columns(rule.menu), { hurdle: rule.hurdle, ...rule.totals }];
  return JSON.stringify({ menu, full: columns(full), brief: columns(brief), rest });
}"""


@pytest.fixture(scope="module")
def council(browser):
    """What council.js makes of some settings: its menu, its first rounds and its totals."""
    with visits(browser) as (visit, problems):
        page = visit("about:blank")
        page.add_script_tag(content=source("council.js"))

        def compute(rounds=1, value=400, report=400, n=N, **settings):
            town = TOWN | {"n": n}
            text = page.evaluate(COMPUTE, [town, HONEST | settings, rounds, value, report])
            return {
                part: SimpleNamespace(**{name: np.array(entry) for name, entry in entries.items()})
                for part, entries in json.loads(text).items()
            }

        yield compute
    assert not problems


@pytest.fixture
def show(open_page, tmp_path):
    def opened(figure, **options):
        path = tmp_path / "figure.html"
        path.write_text(f"<!doctype html><meta charset=utf-8>{figure.html()}", encoding="utf-8")
        return open_page(path.as_uri(), reduced_motion="reduce", **options)

    return opened


@cache
def best_rule(epsilon, subsidy, n=N):
    channel = pg.Laplace.calibrate(PRIOR.width, epsilon=epsilon)
    return pg.Economy(PRIOR, channel, n).solve(revenue=-n * subsidy)


def amounts(element):
    """The numbers in an element's text."""
    found = re.findall(r"−?\$?\d[\d,]*(?:\.\d+)?", element.inner_text())
    return [float(re.sub("[$,]", "", text).replace("−", "-")) for text in found]


@pytest.mark.parametrize("subsidy", [10, 400, 950])
@pytest.mark.parametrize("epsilon", [EPSILONS[0], 12, 4, 1.5, EPSILONS[-1]])
def test_the_rule_and_the_gain_from_each_report_are_pglib_s(council, epsilon, subsidy):
    got, rule = council(epsilon=epsilon, subsidy=subsidy), best_rule(epsilon, subsidy)
    totals, menu = got["rest"], got["menu"]
    assert [totals.built, totals.welfare, totals.revenue] == pytest.approx(
        [rule.build_probability, rule.welfare, rule.revenue], rel=1e-5
    )
    interim = rule.interim(menu.report)
    # The page shows a gain to the cent.
    assert menu.built == pytest.approx(interim.allocation.values, abs=0.001 / HIGH)
    assert menu.payment == pytest.approx(interim.payment.values, abs=0.001)
    utility = menu.report[:, None] * menu.built - menu.payment
    assert (utility <= utility.diagonal()[:, None] + 1e-9).all()


@pytest.mark.parametrize(("n", "epsilon"), [(10, 1.5), (25, 0.5), (1000, 0.5), (5000, 12)])
@pytest.mark.parametrize("subsidy", [200, 950])
def test_other_towns_get_pglib_s_figures_to_the_digits_shown(council, n, epsilon, subsidy):
    got, rule = council(n=n, epsilon=epsilon, subsidy=subsidy), best_rule(epsilon, subsidy, n)
    totals, menu = got["rest"], got["menu"]
    assert totals.built == pytest.approx(rule.build_probability, abs=0.001)
    assert totals.welfare == pytest.approx(rule.welfare, rel=0.001)
    assert totals.revenue / n == pytest.approx(rule.revenue / n, abs=0.5)
    utility = menu.report[:, None] * menu.built - menu.payment
    assert (utility <= utility.diagonal()[:, None] + 1e-9).all()


def test_a_round_s_expected_gain_is_its_gain_averaged_over_the_reader_s_noise(council):
    rule, value, report = best_rule(4, 400), 400, -200
    got = council(40, value, report, epsilon=4, subsidy=400)
    expected = got["brief"].expected
    close = np.flatnonzero(np.ptp(got["full"].bills, axis=1))[:3]
    noise = stats.laplace.ppf((np.arange(4000) + 0.5) / 4000, scale=500)
    assert close.size == 3
    for place in close:
        signals = np.tile(got["full"].signals[place], (noise.size, 1))
        signals[:, -1] = report + noise
        outcome = rule.decide(signals, payments="pivot")
        gain = value * outcome.build.values - outcome.payment.values[:, -1]
        assert expected[place] == pytest.approx(gain.mean(), abs=0.5)  # one step of the quantiles


@pytest.mark.parametrize(("epsilon", "subsidy"), [(4, 950), (4, 400), (50, 600), (0.5, 500)])
def test_each_round_has_pglib_s_decision_and_bills(council, epsilon, subsidy):
    got = council(60, value=400, report=-200, epsilon=epsilon, subsidy=subsidy)
    full, brief = got["full"], got["brief"]
    outcome = best_rule(epsilon, subsidy).decide(full.signals, payments="pivot")
    assert np.ptp(full.bills, axis=1).any() and 0 < full.built.mean() < 1
    assert full.built.tolist() == brief.built.tolist() == outcome.build.values.tolist()
    assert full.bills == pytest.approx(outcome.payment.values, abs=0.5)  # shown to the dollar
    assert brief.gain == pytest.approx(400 * full.built - full.bills[:, -1], abs=1e-6)
    assert (brief.good == (full.values.sum(axis=1) > 0)).all()


def test_the_dealt_values_are_uniform_and_the_noise_is_laplace(council):
    full = council(300, epsilon=4)["full"]
    values, noise = full.values[:, :-1], full.signals - full.values
    assert stats.kstest(values.ravel(), stats.uniform(LOW, HIGH - LOW).cdf).pvalue > 0.01
    assert stats.kstest(noise.ravel(), stats.laplace(scale=500).cdf).pvalue > 0.01
    assert stats.pearsonr(values.ravel(), noise[:, :-1].ravel()).pvalue > 0.01


def test_without_noise_the_bill_is_clarke_s_less_a_refund(council):
    got = council(60, report=-200)
    full, menu = got["full"], got["menu"]
    others = full.signals.sum(axis=1, keepdims=True) - full.signals
    clarke = others.clip(0) - others * full.built[:, None]
    assert clarke.any() and full.bills == pytest.approx(clarke - others.clip(0, -LOW), abs=1e-6)

    law = stats.irwinhall(N - 1, loc=(N - 1) * LOW, scale=HIGH - LOW)
    fine = np.linspace(LOW, HIGH, 2 * menu.report.size - 1)
    rent = integrate.cumulative_simpson(law.sf(-fine), x=fine, initial=0)[::2]
    assert menu.built == pytest.approx(law.sf(-menu.report), abs=1e-8)
    assert menu.payment == pytest.approx(menu.report * menu.built - rent, abs=0.001)
    assert got["rest"].welfare == pytest.approx(best_rule(4, 950).economy.first_best_welfare)


def test_free_answers_invite_exaggeration_and_charged_ones_free_riding(council):
    def best_reports(menu):
        return menu.report[(menu.report[:, None] * menu.built - menu.payment).argmax(axis=1)]

    menu = council(payments="none")["menu"]
    assert (best_reports(menu) == np.where(menu.report > 0, HIGH, LOW)).all()
    assert (best_reports(council(payments="report")["menu"]) == LOW).all()

    got = council(20, payments="none", exaggerate=True)
    assert (got["full"].signals == np.where(got["full"].values > 0, HIGH, LOW))[:, :-1].all()
    too_few = np.floor((-menu.report - (N - 1) * LOW) / (HIGH - LOW))
    assert got["menu"].built == pytest.approx(stats.binom.sf(too_few, N - 1, HIGH / (HIGH - LOW)))


def test_a_reader_with_a_keyboard_is_told_pglib_s_figures(show, council):
    page = show(footbridge())
    left, right = ["ArrowLeft"], ["ArrowRight"]
    # ε = 2.5, a subsidy of 600, the next round, a value of 500, a report of −950, 1,000 rounds.
    moves = [2 * right, 35 * left, ["Enter"], 2 * right, ["Home"], ["Space"]]
    for keys in moves:
        for key in ["Tab", *keys]:
            page.keyboard.press(key)
    rule, full = best_rule(2.5, 600), council(1002, 500, LOW, epsilon=2.5, subsidy=600)["full"]
    outcome = rule.decide(full.signals, payments="pivot")
    built, worth = outcome.build.values, full.values.sum(axis=1)

    totals = [100 * rule.build_probability, -rule.revenue / N, 100 * rule.efficiency]
    assert amounts(page.locator(".pg-budget")) == [round(total) for total in totals]
    bad, missed = (built & (worth < 0)).sum(), (~built & (worth > 0)).sum()
    says = {name: page.locator(f"[data-panel={name}] .pg-says") for name in ("record", "lies")}
    assert amounts(says["record"]) == [bad + missed, 1002, bad, missed, 1000]
    interim = rule.interim([500, LOW])
    honest, lying = (500 * interim.allocation - interim.payment).values
    expect(says["lies"]).to_contain_text("costs you")
    assert amounts(says["lies"])[:2] == [round(honest - lying, 2), 1002]
    assert amounts(page.locator(".pg-verdict")) == [round(worth[-1])]
    expect(page.locator(".pg-verdict")).to_contain_text("is built" if built[-1] else "No bridge")


TRY_EVERY_REPORT = """slider => Array.from({ length: 41 }, (_, i) => {
  slider.value = -950 + 50 * i;
  slider.dispatchEvent(new Event("input"));
  return document.querySelector("[data-panel=lies] .pg-says").textContent;
})"""


@pytest.mark.parametrize("presses", [0, 2])
def test_no_report_is_shown_to_pay_at_any_setting(show, presses):
    page = show(footbridge())
    for _ in range(presses):
        page.get_by_role("button", name="Play 1,000 rounds").click()
    privacy, subsidy, value, report = page.get_by_role("slider").all()
    said = []
    for place, dollars, worth in product((0, 12, 21), (10, 400, 950), (LOW, 400, HIGH)):
        for slider, setting in ((privacy, place), (subsidy, dollars), (value, worth)):
            slider.fill(str(setting))
        said += report.evaluate(TRY_EVERY_REPORT)
    lies = [text for text in said if "telling the truth" not in text]
    assert len(lies) == 27 * 40
    # Only at the most private setting, with the full subsidy, is the decision all but certain.
    assert all("changes nothing" not in text for text in lies[:-120])
    lies = [text for text in lies if "changes nothing" not in text]
    assert [text for text in lies if "costs you" not in text or "earn" in text] == []
    assert all(("ahead" in text) == ("lucky" in text) for text in lies)
    if presses:
        assert all(f"your {presses},000 rounds" in text for text in lies)
        assert any("lucky" in text for text in lies)


def test_the_rounds_played_are_reported_as_they_fell(show, council):
    page = show(footbridge())
    page.get_by_role("button", name="Play 1,000 rounds").click()
    said = page.get_by_role("slider").last.evaluate(TRY_EVERY_REPORT)
    honest = council(1001, 400, 400, epsilon=4)["brief"]
    for report in (LOW, 0, 300, 500, HIGH):
        lying, text = council(1001, 400, report, epsilon=4)["brief"], said[(report - LOW) // 50]
        cost, luck = honest.expected - lying.expected, (lying.gain - honest.gain)[1:].mean()
        assert cost.min() >= 0 and f"it cost ${cost[1:].mean():.2f} a round" in text
        assert (f"lucky, and put it ${luck:.2f} ahead" in text) == (luck > 0) == ("lucky" in text)


def test_a_bill_above_the_subsidy_is_explained_and_stays_on_the_chart(show):
    page = show(footbridge(epsilon=0.5))
    page.get_by_role("slider", name="Subsidy").fill("400")
    largest = page.evaluate("""() => {
      const bills = document.querySelector("[data-panel=bills]"), seen = [];
      for (let i = 0; i < 100; i++) {
        document.querySelector("button").click();
        const { y, height } = bills.querySelector(".pg-bars.pg-you").getBBox();
        const [, digits = "0"] = /get \\$([\\d,]+)/.exec(bills.textContent) ?? [];
        const amount = Number(digits.replace(",", ""));
        seen.push({ amount, text: bills.textContent, bottom: y + height });
      }
      return seen.sort((a, b) => b.amount - a.amount)[0];
    }""")
    assert largest["amount"] > 1400 and largest["bottom"] <= 54
    assert "correct for the noise" in largest["text"] and "only the average" in largest["text"]


def test_on_a_phone_no_label_is_cut_or_covered(show):
    page = show(
        footbridge(), viewport={"width": 280, "height": 400}
    )  # 320, less the book's margins
    expect(page.locator(".pg-dots").first).to_be_attached()
    cut = """texts => texts.filter(text => {
      const [own, frame] = [text, text.closest("svg")].map(node => node.getBoundingClientRect());
      return own.left < frame.left - 1 || own.right > frame.right + 1;
    }).map(text => text.textContent)"""
    assert page.locator("svg text").evaluate_all(cut) == []
    page.get_by_role("button", name="Play 1,000 rounds").focus()
    page.locator(".pg-yours").evaluate("row => row.scrollIntoView()")
    page.keyboard.press("Shift+Tab")
    bar, yours = (page.locator(".pg-inputs").nth(i).bounding_box() for i in (0, 1))
    assert yours["y"] >= bar["y"] + bar["height"]


def test_the_games_start_at_the_chapter_s_numbers(show):
    page = show(footbridge(epsilon=2.7, n=40))
    rule = best_rule(2.7, 950, 40)
    totals = [100 * rule.build_probability, -rule.revenue / 40, 100 * rule.efficiency]
    expect(page.locator(".pg-budget")).not_to_be_empty()
    assert amounts(page.locator(".pg-budget")) == [round(total) for total in totals]
    assert "ε = 2.7" in show(snoop(epsilon=2.7)).locator(".pg-snoop").inner_text()


@pytest.mark.parametrize("step", ["no payments", "payments", "noise"])
def test_no_setting_of_the_round_draws_nonsense_on_a_phone(show, step):
    page = show(footbridge(step), viewport={"width": 340, "height": 700})
    page.get_by_role("button", name="Play 1,000 rounds").click()
    for control in page.locator("select, input").all():
        before = page.locator(".pg-round").inner_html()
        seen = set()
        for key in ("Home", "End"):
            control.press(key)
            seen.add(page.locator(".pg-round").inner_html())
        assert seen - {before} and not re.search("NaN|undefined|Infinity|null", "".join(seen))
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"step": "privacy"}, r"step must be one of .*'noise'"),
        ({"n": 3}, "n from 10 to 5,000"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": 0.5, "n": 10}, "needs a larger epsilon"),
    ],
)
def test_a_game_that_cannot_be_computed_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        footbridge(**arguments)


@pytest.mark.parametrize("epsilon", [0.25, 0.5, 6])
def test_the_snoop_s_curves_are_tall_and_clear_of_their_labels(show, epsilon):
    page = show(snoop(epsilon=epsilon))
    expect(page.locator(".pg-cut")).to_have_count(1)
    label = page.locator(".pg-drag text.pg-sent").bounding_box()
    area = page.locator(".pg-drag .pg-area.pg-sent").bounding_box()
    curve = page.locator(".pg-drag .pg-curve.pg-sent").evaluate("node => node.getBBox().y")
    top = page.locator(".pg-drag").bounding_box()["y"] + curve
    assert label["y"] + label["height"] <= top < area["y"] + area["height"] - 100


def test_the_snoop_errs_as_pglib_s_trade_off_function_says(show):
    page = show(snoop())
    threshold, privacy = page.get_by_role("slider").all()
    for place in (0, 8, 20, 23):
        privacy.fill(str(place))
        channel = pg.Laplace.calibrate(PRIOR.width, epsilon=snoop().data["epsilons"][place])
        for cut in (-3000, LOW, 200, 1500):
            threshold.fill(str(cut))
            alpha = stats.laplace.sf(cut, loc=LOW, scale=channel.scale)
            errors = [alpha, channel.tradeoff(PRIOR.width, alpha).item()]
            assert amounts(page.locator(".pg-says")) == [round(100 * e, 1) for e in errors]


def test_the_snoop_s_threshold_follows_the_pointer(show):
    page = show(snoop())
    expect(page.locator(".pg-cut")).to_have_count(1)
    box = page.locator(".pg-drag").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 300)
    page.mouse.up()
    page.mouse.move(box["x"] + 10, box["y"] + 50)
    expect(page.get_by_role("slider").first).to_have_value("2050")
