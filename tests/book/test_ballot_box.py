"""The ballot box and the reply page, as members and an organiser use them."""

import csv
import json
import math
import re
import shutil
from functools import cache

import numpy as np
import pytest
from ballots import choose, close, heading, press, record_of, saved, vote
from playwright.sync_api import expect
from scipy import stats
from site_layout import ROOT

import pglib as pg
from pglib.playable import source
from pglib.projects.browser.pages import own

pytestmark = pytest.mark.browser
VALUES = pg.Prior.uniform(0, 100)
FLATS = {"Flat 1": 2, "Flat 2": 3, "Flat 3": 3, "Flat 4": 5}
ODD_NAMES = ["</script><b>x", "=1+1", 'Müller, "Jo"', "$& $'", "דירה 3"]
SEVERAL = {"people": 7, "cost": 330.01, "subsidy": 200, "epsilon": 4}
PLANS = {
    "vote": {"people": FLATS, "cost": 200, "subsidy": 19.99, "epsilon": 2, "binding": True},
    "equal shares": {"people": 7, "cost": 333.34, "epsilon": 1, "binding": True},
    "secret ballot": {"people": FLATS, "cost": 200, "epsilon": math.inf, "binding": True},
    "odd names": {"people": ODD_NAMES, "cost": 250, "epsilon": 20, "binding": True},
    "largest": {"people": 2000, "cost": 100_000.01, "epsilon": 1, "binding": True},
    "several answers": SEVERAL,
    "pivot": SEVERAL | {"payments": "pivot"},
    "lottery": {"people": 500, "cost": 5000, "subsidy": 4000, "epsilon": 0.01},
}
STORED = """async () => {
  const done = (request) =>
    new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  const database = await done(indexedDB.open("pglib rounds"));
  const rounds = await done(database.transaction("rounds").objectStore("rounds").getAll());
  const elsewhere = [localStorage.length, sessionStorage.length, document.cookie, history.state];
  return { rounds, elsewhere, address: location.href, steps: history.length };
}"""


@cache
def plan_for(kind):
    if kind == "format 1":
        return pg.Plan.load(ROOT / "tests/projects/plan_format_1.json")
    return pg.assess(VALUES, **PLANS[kind])


def data_in(path):
    return json.loads(re.search(r'id="plan">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.fixture
def box(open_page, tmp_path):
    """A plan's box, opened from disk, after a press on one of its first buttons."""

    def opened(kind, start="Open the real round", **options):
        path = plan_for(kind).ballot_box(tmp_path / "box.html", title="The roof", currency="€")
        page = open_page(path.as_uri(), **options)
        if start:
            press(page, start)
            expect(heading(page)).not_to_contain_text("open the ballot box")
        return page

    return opened


def another_tab(page, url=None):
    tab = page.context.new_page()
    tab.goto(url or page.url)
    return tab


@pytest.fixture
def rule(open_page):
    """A blank page with the rule's functions."""
    page = open_page("about:blank")
    page.add_script_tag(content=source("kit.js") + own("common.js", "rule.js"))
    return page


@pytest.mark.parametrize(("answers", "epsilon"), [(2, 0.01), (2, 3), (2, 20), (6, 1), (4, 20)])
def test_the_noise_has_its_frequencies_and_errs_on_the_private_side(rule, answers, epsilon):
    question = {"points": list(range(answers)), "epsilon": epsilon}
    counts, each, at_the_edges = rule.evaluate(
        """(question) => {
          const counts = question.points.map((answer) => {
            const row = question.points.map(() => 0);
            for (let i = 0; i < 20000; i++) row[addNoise(question, answer)]++;
            return row;
          });
          const each = wrongDraws(question);
          const edges = question.points.slice(1).flatMap((k) => [k * each - 1, k * each]);
          return [counts, each, [0, ...edges, 2 ** 32 - 1].map((u) => addNoise(question, 1, u))];
        }""",
        question,
    )
    odds = np.exp(epsilon * np.eye(answers))
    chances = odds / odds.sum(axis=1, keepdims=True)
    # The draws cannot be seeded, so a sound box may fail this once in 10⁷ runs.
    low, high = stats.binom.interval(1 - 1e-9, 20_000, chances)
    assert np.all((low <= counts) & (counts <= high))

    wrong = [signal for signal in range(answers) if signal != 1]
    assert at_the_edges == np.repeat([*wrong, 1], 2).tolist()
    right = 2**32 - (answers - 1) * each
    assert right / each <= math.exp(epsilon) < (right + 2 * answers) / (each - 1)


def test_silence_is_a_drawn_answer_in_a_vote_and_the_lowest_in_a_voluntary_plan(rule):
    question = {"points": [0, 1], "epsilon": math.log(4)}
    yeses = rule.evaluate(
        """(question) => [[[0.3], 5], [[0.3, 0.9], 1], [[], 0]].map(([silence, member]) =>
          sum(range(20000).map(() => silentSignal({ question, silence }, member))))""",
        question,
    )
    low, high = stats.binom.interval(1 - 1e-9, 20_000, 0.2 + 0.6 * np.array([0.3, 0.9, 0]))
    assert np.all((low <= yeses) & (yeses <= high))


@pytest.mark.parametrize("kind", [*PLANS, "format 1"])
def test_pglib_verifies_every_cent_of_rounds_closed_in_the_browser(rule, kind, tmp_path):
    plan = plan_for(kind)
    data = data_in(plan.ballot_box(tmp_path / "box.html"))
    if kind in ("several answers", "pivot"):
        assert len(data["terms"]["question"]["points"]) > 2
    records = rule.evaluate(
        """(plan) => JSON.stringify(range(plan.terms.project.people > 100 ? 3 : 41)
        .map((i, _, all) => {
          const { project, question } = plan.terms;
          const numbered = range(project.people).map((k) => `No. ${k}`);
          const names = plan.names.length ? plan.names : numbered;
          const round = emptyRound(names, false);
          const keen = () => Math.random() < i / (all.length - 1);
          names.forEach((_, member) => {
            const answer = sum(question.points.slice(1).map(keen));
            if (member % 5 != i % 7) castBallot(plan.terms, round, member, answer);
          });
          closeRound(plan, round);
          return round.record;
        }))""",
        data,
    )
    decisions = set()
    for record in json.loads(records):
        outcome = plan.verify(record)
        bills = [member["bill"] for member in record["members"]]
        assert np.round(100 * outcome.bill.values).tolist() == bills
        decisions.add(outcome.build.item())
    assert decisions == {False, True} or kind == "lottery"


@pytest.mark.parametrize("kind", ["vote", "pivot", "format 1"])
def test_a_round_survives_a_reload_and_a_closed_tab_and_closes_for_good(box, kind, tmp_path):
    page = box(kind)
    first, second = page.locator(".names button").all_inner_texts()[:2]
    press(page, first)
    answer = page.locator(".stack button").first.inner_text()
    press(page, f"I am not {first}")
    vote(page, first, answer)
    choose(page, second, answer)
    page.reload()
    expect(page.get_by_text("1 of")).to_be_visible()
    vote(page, second, answer)
    page, old = another_tab(page), page
    old.close()
    expect(page.locator(".names button:disabled")).to_have_count(2)

    press(page, "Organiser: close the round")
    expect(page.get_by_text("yet to answer")).to_be_visible()
    press(page, "Keep it open")
    close(page)
    record = record_of(page, tmp_path)
    page.reload()
    assert record_of(page, tmp_path) == record
    outcome = pg.Plan.load(saved(page, "Save the plan", tmp_path)).verify(record)
    assert outcome.silent.values.tolist() == [False] * 2 + [True] * (outcome.sizes["agent"] - 2)


def test_each_member_is_asked_about_their_own_share(box):
    page = box("vote")
    press(page, "Flat 4")
    expect(heading(page)).to_contain_text(
        "at least €69.24 to you"
    )  # 5/13 of 180.01, and the odd cent
    expect(page.get_by_text("about 1 time in 8").first).to_be_visible()


def test_two_tabs_lose_and_double_nothing(box, tmp_path):
    one = box("secret ballot")
    tabs = [one, another_tab(one), another_tab(one), another_tab(one)]
    for tab, name in zip(tabs, ["Flat 1", "Flat 1", "Flat 2", "Flat 3"], strict=True):
        choose(tab, name, "Yes")
    moment = one.evaluate("Date.now() + 400")
    for tab in tabs[:3]:
        confirm = tab.get_by_role("button", name="Confirm")
        confirm.evaluate("(node, at) => setTimeout(() => node.click(), at - Date.now())", moment)
    for tab in tabs[:3]:
        expect(heading(tab)).to_have_text(re.compile("Thank you|not recorded"))
    assert sum("Thank you" in heading(tab).inner_text() for tab in tabs[:3]) == 2

    for tab in tabs[:2]:
        tab.reload()
        press(tab, "Organiser: close the round")
    records = []
    for tab in tabs[:2]:
        press(tab, "Close it for good")
        records.append(record_of(tab, tmp_path))
    assert records[0] == records[1] and records[0]["yes"] == 2
    press(tabs[3], "Confirm")
    expect(tabs[3].get_by_role("alert")).to_have_text("The round has been closed.")


def test_a_secret_ballot_keeps_no_trace_of_who_said_what_or_when(box):
    kept = []
    for ballots in ({"Flat 1": "Yes", "Flat 3": "No"}, {"Flat 3": "Yes", "Flat 1": "No"}):
        page = box("secret ballot")
        for name, answer in ballots.items():
            vote(page, name, answer)
        kept.append(page.evaluate(STORED))
        del kept[-1]["rounds"][0]["id"]
    assert kept[0] == kept[1] and kept[0]["rounds"][0]["yes"] == 1


def test_a_true_answer_leaves_no_trace(box):
    """A flipped yes and an unflipped no must leave the very same page and storage."""
    traces = []
    for answer, draw in (("Yes", 0), ("No", 2**32 - 1)):
        page = box("vote")
        said = []
        page.on("console", said.append)
        page.evaluate("(draw) => { crypto.getRandomValues = (list) => list.fill(draw); }", draw)
        choose(page, "Flat 2", answer)
        place = page.get_by_role("button", name="Confirm").bounding_box()
        press(page, "Confirm")
        expect(heading(page)).to_contain_text("Thank you")
        stored = page.evaluate(STORED)
        del stored["rounds"][0]["id"]
        traces.append([page.content(), stored, place, said])
    assert traces[0] == traces[1]
    assert stored["rounds"][0]["signals"] == [None, 0, None, None]
    assert stored["elsewhere"] == [0, 0, "", None] and "#" not in stored["address"]


def test_an_answer_left_on_the_screen_is_taken_off(box):
    page = box("vote")
    page.clock.install()
    choose(page, "Flat 2", "Yes")
    page.clock.run_for(31_000)
    expect(heading(page)).to_contain_text("Is the project worth")


def test_a_browser_that_cannot_store_is_found_out_before_the_first_vote(box):
    page = box("vote", start=None)
    page.add_init_script("IDBObjectStore.prototype.put = () => { throw new DOMException(); }")
    page.reload()
    expect(heading(page)).to_have_text("This browser cannot store the answers")
    expect(page.get_by_role("button")).to_have_text(["Try again"])


@pytest.mark.parametrize("label", ["Confirm", "Close it for good"])
def test_a_write_that_fails_is_reported_and_changes_nothing(box, label):
    page = box("vote")
    vote(page, "Flat 1", "Yes")
    before = page.evaluate(STORED)
    if label == "Confirm":
        choose(page, "Flat 2", "No")
    else:
        press(page, "Organiser: close the round")
    expect(page.get_by_role("button", name=label)).to_be_visible()
    page.evaluate(
        """() => {
          const { put } = IDBObjectStore.prototype;
          IDBObjectStore.prototype.put = function (...entry) {
            put.apply(this, entry).onsuccess = () => this.transaction.abort();
          };
        }"""
    )
    press(page, label)
    expect(page.get_by_role("alert")).to_contain_text("could not store")
    assert page.evaluate(STORED) == before


def test_a_rehearsal_is_marked_and_cannot_mix_with_the_real_round(box, tmp_path):
    page = box("vote", start="Rehearse first")
    vote(page, "Flat 1", "Yes")
    late = another_tab(page)
    choose(late, "Flat 2", "Yes")
    expect(late.get_by_text("Rehearsal. Nothing here counts.")).to_be_visible()
    close(page)
    assert saved(page, "Save the record", tmp_path).name == "rehearsal-record.json"
    with pytest.warns(UserWarning, match="(?i)rehearsal"):
        plan_for("vote").verify(tmp_path / "rehearsal-record.json")
    assert "rehearsal" in saved(page, "Save the bills", tmp_path).read_text("utf-8")
    press(page, "Slips to print")
    expect(page.locator(".slip", has_text="This is not a bill")).to_have_count(4)

    press(page, "Back")
    press(page, "End the rehearsal")
    press(page, "Open the real round")
    expect(page.get_by_text("0 of 4")).to_be_visible()
    press(late, "Confirm")
    expect(late.get_by_role("alert")).to_contain_text("rehearsal was ended")
    page.reload()
    expect(page.get_by_text("0 of 4")).to_be_visible()
    expect(page.get_by_text("rehears").locator("visible=true")).to_have_count(0)


def test_a_copy_of_the_box_shares_its_round_and_another_plan_does_not(box, tmp_path):
    page = box("vote")
    vote(page, "Flat 1", "Yes")
    copy = shutil.copy(tmp_path / "box.html", tmp_path / "copy.html")
    expect(another_tab(page, copy.as_uri()).get_by_text("1 of 4")).to_be_visible()
    for kind, title in (("secret ballot", "The roof"), ("vote", "The lift")):
        other = plan_for(kind).ballot_box(tmp_path / "box.html", title=title)
        expect(heading(another_tab(page, other.as_uri()))).to_contain_text("open the ballot box")


def test_names_stay_text_and_each_slip_shows_one_bill(box, tmp_path):
    page = box("odd names")
    for name in ODD_NAMES:
        vote(page, name, "Yes")
    close(page)
    with open(saved(page, "Save the bills", tmp_path), encoding="utf-8-sig", newline="") as file:
        rows = [(row["name"], row["bill"]) for row in csv.DictReader(file)]
    assert rows == [(name.replace("=", "'="), "50.00") for name in ODD_NAMES]

    press(page, "Slips to print")
    expect(page.locator(".slip h3")).to_have_text(ODD_NAMES)
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == len(ODD_NAMES)
    page.get_by_label("Whose slip").select_option(index=2)
    page.emulate_media(media="print")
    printed = page.locator("body").inner_text()
    assert [name for name in ODD_NAMES if name in printed] == ["=1+1"]
    assert "You pay €50." in printed


def test_the_organiser_can_name_the_members_of_a_plan_that_has_no_names(box):
    page = box("equal shares", start=None)
    for names, problem in (("A\nB", "the list has 2"), ("Flat 1A\nflat  1a ", "the same name")):
        page.get_by_label("Names").fill(names)
        press(page, "Open the real round")
        expect(page.get_by_role("alert")).to_contain_text(problem)
    page.get_by_label("Names").fill("\n".join("ABCDEFG") + "\n\n")
    press(page, "Open the real round")
    expect(page.locator(".names button")).to_have_text(list("ABCDEFG"))


def test_a_plan_that_asks_nothing_only_draws_its_lot(box, tmp_path):
    page = box("lottery")
    press(page, "Close it for good")
    expect(page.get_by_text("The lottery, with a chance of 80%")).to_be_visible()
    assert not plan_for("lottery").verify(record_of(page, tmp_path)).silent.any()


def test_the_keyboard_alone_finds_one_of_2000_members_and_votes(box):
    page = box("largest")
    for keys, reached in (
        (["Tab", *"1999", "Enter"], "Member 1999"),
        (["Enter", "Tab", "Enter"], "You chose “Yes”"),
        (["Tab", "Space"], "Thank you"),
        (["Tab", "Enter"], "Choose your name"),
    ):
        for key in keys:
            page.keyboard.press(key)
        expect(heading(page)).to_contain_text(reached)
        expect(heading(page)).to_be_focused()
    expect(page.get_by_text("1 of 2,000")).to_be_visible()


def test_every_screen_fits_a_small_phone_and_works_by_touch(box):
    phone = {"viewport": {"width": 320, "height": 568}, "has_touch": True, "is_mobile": True}
    page = box("vote", start=None, **phone)
    labels = ["Open the real", "Flat 1", "Yes", "Confirm", "Next", "close", "for good", "Slips"]
    for label in [*labels, "Back"]:
        target = page.get_by_role("button", name=label)
        assert target.bounding_box()["height"] >= 44
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        target.tap()


def test_a_double_click_does_not_confirm_an_answer(box):
    page = box("vote")
    press(page, "Flat 1")
    page.get_by_role("button", name="Yes").click()
    page.mouse.move(*[page.get_by_text("Confirm", exact=True).bounding_box()[k] + 9 for k in "xy"])
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(heading(page)).to_contain_text("You chose")


def test_replies_made_alone_are_drawn_once_and_settle(open_page, tmp_path):
    plan = plan_for("odd names")
    page = open_page(plan.reply_page(tmp_path / "reply.html").as_uri())
    page.evaluate("() => { crypto.getRandomValues = (list) => list.fill(0); }")
    lines = []
    for name in ODD_NAMES:
        choose(page, name, "Yes")
        press(page, "Confirm")
        lines.append(page.locator("output").inner_text())
        page.reload()
    press(page, ODD_NAMES[0])
    expect(page.locator("output")).to_have_text(f"{ODD_NAMES[0]},no")

    (tmp_path / "replies.csv").write_text("\n".join(["name,signal", *lines]), encoding="utf-8")
    outcome = plan.settle(tmp_path / "replies.csv")
    assert outcome.signal.sel(agent=ODD_NAMES).values.tolist() == [0, 1, 1, 1, 1]


def test_the_box_works_in_firefox(firefox, tmp_path):
    plan = plan_for("secret ballot")
    url = plan.ballot_box(tmp_path / "box.html").as_uri()
    firefox.goto(url)
    firefox.click("button", "Open the real round")
    for name, answer in zip(FLATS, ["Yes", "No", "Yes"], strict=False):
        for label in (name, answer, "Confirm"):
            firefox.click("button", label)
        firefox.find("h2", "Thank you")
        firefox.goto(url)
    firefox.click("button", "close the round")
    firefox.click("button", "Close it for good")
    path = firefox.download("button", "Save the record", "record.json")
    assert plan.verify(path).silent.values.tolist() == [False, False, False, True]
    assert json.loads(path.read_text(encoding="utf-8"))["yes"] == 2
