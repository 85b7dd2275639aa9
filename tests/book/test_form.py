"""The form of Chapter 11 against `pg.assess`, and as people fill it in."""

import json
import math
import re

import numpy as np
import pytest
from ballots import close, heading, press, record_of, saved, vote
from conftest import visits
from playwright.sync_api import expect
from site_layout import built

import pglib as pg
from pglib.playable import source
from pglib.projects.browser import pages
from pglib.projects.verdict import questions

pytestmark = pytest.mark.browser
STREET = [(50, 41, 9), (150, 33, 17), (400, 20, 30), (800, 7, 43)]
TOWN = [(10, 57, 23), (25, 55, 25), (50, 38, 42), (100, 23, 57), (180, 5, 75)]
CAMPS = [(10, 400, 100), (25, 240, 260), (50, 230, 270), (100, 220, 280), (180, 4, 496)]
KEEN = [(10, 850, 150), (25, 760, 240), (50, 680, 320), (100, 580, 420)]
THIN = [(1, 20, 0), (2, 18, 3), (4, 19, 1), (8, 9, 9), (9, 12, 9), (20, 5, 15), (30, 0, 20)]
LARGE = list(
    zip(
        (5, 10, 20, 40, 80, 160, 250),
        yes := (169, 153, 130, 98, 57, 16, 1),
        200 - np.array(yes),
        strict=True,
    )
)
FLATS = {f"Flat {i + 1}": share for i, share in enumerate([0.4] * 5 + [0.6] * 4 + [1.0] * 3)}
ESTATE = {f"No. {i}": 30 + (i * 37) % 101 for i in range(150)}


def case(rows, people, cost, ceiling, **rest):
    usual = {"subsidy": 0, "epsilon": 2, "goal": 0.75, "binding": False, "max_grant": None}
    return rows, usual | {"people": people, "cost": cost, "ceiling": ceiling} | rest


# Each is named by words that the form must show.
CASES = {
    "at least 400": case(STREET, 15, 3600, 1500, subsidy=3000),
    "more respondents": case(STREET, 15, 3600, 1500, subsidy=2600),
    "ride free": case(STREET, 15, 3600, 1500),
    "Nobody is asked": case(STREET, 1500, 360_000, 1500, subsidy=300_000),
    "largest grant": case(STREET, 15, 3600, 1500, subsidy=3000, max_grant=3000),
    "just build it": case(STREET, 15, 3600, 1e6, subsidy=3000),
    "of the 2 signals": case(STREET, 2, 700.01, 1500, subsidy=300, epsilon=8, goal=0.6),
    "worth less than it costs": case(TOWN, 10**6, 1.2e8, 300, subsidy=1e8, epsilon=0.5, goal=0.5),
    "turns on the fit": case(CAMPS, 4000, 216_000, 300, subsidy=216_000),
    "turns on the ceiling": case(KEEN, 4000, 360_000, 400, subsidy=360_000),
    "Ask other bids": case(LARGE, 15, 900, 300, subsidy=400, epsilon=3, goal=0.5),
    "too few": case([(10, 3, 1), (50, 1, 3)], 10, 100, 100, subsidy=100),
    "Hold a private vote": case(TOWN, 24, 1400, 300, epsilon=3, binding=True),
    "Hold a secret ballot": case(TOWN, 24, 1600, 300, epsilon=math.inf, binding=True),
    "for Flat 10, Flat 11": case(TOWN, FLATS, 740.03, 300, epsilon=4, goal=0.4, binding=True),
    "unrelated to shares": case(THIN, ESTATE, 2000, 60, subsidy=99.999, binding=True),
    "a funder pays 50.": case(CAMPS, 8, 515, 300, subsidy=90, max_grant=50, binding=True),
    "of the 5,000 signals": case(TOWN, 5000, 325_000, 300, epsilon=1, binding=True),
    "Do not build it": case(TOWN, 24, 9000, 300, binding=True),
}
LABELS = {
    "cost": "Total cost",
    "subsidy": "Subsidy",
    "max_grant": "Largest grant",
    "ceiling": "Ceiling",
}
FIGURES = """(project) => {
  const found = assess({ ...project, epsilon: project.epsilon ?? Infinity });
  const names = ["built", "welfare", "efficiency", "meanValue", "possible"];
  return {
    figures: Object.fromEntries(names.map((name) => [name, estimateAndRange(found[name])])),
    options: Object.values(found.options).map(({ welfare }) => estimateAndRange(welfare)),
    surveyWorth: found.surveyWorth,
    recommended: found.recommended,
  };
}"""

WITHOUT_PICTURES = """(answer) => {
  const copy = answer.cloneNode(true);
  copy.querySelectorAll("svg").forEach((picture) => picture.remove());
  return copy.textContent;
}"""


def written(folder):
    figure = pages.form(STREET, people=15, cost=3600, epsilon=2, ceiling=1500, binding=True)
    path = folder / "form.html"
    path.write_text(f"<!doctype html><meta charset=utf-8>{figure.html()}", encoding="utf-8")
    return path.as_uri()


@pytest.fixture
def page(open_page, tmp_path):
    return open_page(written(tmp_path))


@pytest.fixture(scope="module")
def shared(browser, tmp_path_factory):
    """One form for many tests. Its functions are also loaded where a test can call them."""
    with visits(browser) as (visit, problems):
        page = visit(written(tmp_path_factory.mktemp("form")))
        scripts = pages.own(*pages.IN_A_FORM, *pages.VERDICT, "pasted.js")
        page.add_script_tag(content=source("kit.js") + scripts)
        yield page
    assert not problems


def box(page, label):
    return page.get_by_label(label, exact=True)


def answer(page):
    """The text of the answer, once it is up to date. Its pictures are drawn a moment later."""
    expect(page.locator(".pg-answer")).to_have_attribute("aria-busy", "false", timeout=60_000)
    return page.locator(".pg-answer").evaluate(WITHOUT_PICTURES)


def enter(page, rows, project):
    box(page, "Names and shares").fill("")
    page.get_by_label("Or paste").fill("\n".join("\t".join(map(str, row)) for row in rows))
    for name, label in LABELS.items():
        box(page, label).fill("" if project[name] is None else f"{project[name]:.4f}")
    box(page, "Goal, %").fill(f"{project['goal']:.0%}")
    if isinstance(people := project["people"], dict):
        box(page, "Names and shares").fill("\n".join(f"{k}, {v}" for k, v in people.items()))
    else:
        box(page, "People").fill(str(people))
    if project["epsilon"] == math.inf:
        page.get_by_role("radio", name="Secret ballot").check()
    else:
        page.get_by_role("radio", name="Private" if project["binding"] else "Voluntary").check()
        box(page, "Privacy level ε").fill(str(project["epsilon"]))


def as_the_form_reads(rows, project):
    people = project["people"] if isinstance(project["people"], dict) else {}
    return project | {
        "rows": [dict(zip(("bid", "yes", "no"), map(int, row), strict=True)) for row in rows],
        "people": len(people) or project["people"],
        "weights": list(people.values()),
        "maxGrant": project["max_grant"],
    }


def numbers_and_words(data):
    """The leaves of nested data, in order."""
    if isinstance(data, dict):
        data = [data[key] for key in sorted(data)]
    return (
        [leaf for part in data for leaf in numbers_and_words(part)]
        if isinstance(data, list)
        else [data]
    )


@pytest.mark.parametrize("words", CASES)
def test_the_form_gives_the_one_bit_answer_of_pglib(shared, words, monkeypatch, tmp_path):
    page, (rows, project) = shared, CASES[words]
    bids, yes, no = np.transpose(rows)
    monkeypatch.setattr(questions, "MOST_ANSWERS", 2)
    ends = np.full(bids.size, np.inf)
    plan = pg.assess(pg.Survey([*bids, *-ends], [*ends, *bids], counts=[*yes, *no]), **project)
    summary, options = plan.summary(), plan.options()

    enter(page, rows, project)
    shown = answer(page)
    assert words in shown and not re.search("NaN|undefined|Infinity|null|false", shown)
    assert page.locator(".pg-verdict").get_attribute("data-verdict") == plan.verdict
    assert page.locator(".pg-advice").inner_text() in str(plan)
    assert page.locator(".pg-verdict b").inner_text() in str(plan)
    for advice in (r"A subsidy of \S+ would", r"About \S+ more", r"near \d[\d,.]*", "Take care"):
        if words != "too few":
            assert re.findall(advice, shown)[:1] == re.findall(advice, str(plan))[:1]

    made = pg.Plan.load(saved(page, "Save the plan", tmp_path))
    theirs, ours = (
        numbers_and_words(json.loads(one.save(tmp_path / "a.json").read_bytes())["plan"]["terms"])
        for one in (made, plan)
    )
    for one, other in zip(theirs, ours, strict=True):
        assert one == (pytest.approx(other, 1e-5, 1e-9) if isinstance(other, float) else other)

    found = page.evaluate(FIGURES, as_the_form_reads(rows, project))
    assert found["recommended"] == options.recommended
    hair = 1e-9 * project["cost"]
    ranges = options[["welfare", "welfare_low", "welfare_high"]].to_array().values.T
    assert np.array(found["options"]) == pytest.approx(ranges, rel=1e-4, abs=hair)
    assert found["surveyWorth"] == pytest.approx(summary.survey_worth.item(), rel=1e-4, abs=hair)
    for theirs, ours in {
        "built": "build_probability",
        "welfare": "welfare",
        "efficiency": "efficiency",
        "meanValue": "mean_value",
        "possible": "first_best_welfare",
    }.items():
        expected = [summary[ours + end].item() for end in ("", "_low", "_high")]
        assert found["figures"][theirs] == pytest.approx(expected, rel=1e-5, abs=1e-9)

    notice = saved(page, "Save the notice", tmp_path).read_text(encoding="utf-8")
    assert tuple(re.findall("<b>(.*?). </b>(.*?)</p>", notice)) == made.notice().sections
    assert ("For the organiser" in notice) == (plan.verdict != "yes")


MONEY, COUNT = {"least": 0, "most": 1e12, "unit": "money"}, {"least": 0, "most": 1e6, "whole": True}
EPSILON, GOAL = {"least": 0.01, "most": 20}, {"least": 1, "most": 100, "unit": "percent"}
# None stands for a message.
TYPED = [
    (EPSILON, {"0,5": 0.5, ",5": 0.5, "0,125": 0.125, "1,500": 1.5, "2.000": 2, " ２ ": 2}),
    (EPSILON, {"": None, "1/2": None, "0": None, "$2": None, "1,2,3": None, "0x2": None}),
    (MONEY, {"1000,00": 1000, "3,600": 3600, "1.000": None, "3.600": None, "1.1250": 1.125}),
    (MONEY, {"1.234,56": 1234.56, "1,234.56": 1234.56, "1.000.000": 1e6, "1,00,000": 1e5}),
    (MONEY, {"3k": 3000, "2,5 K": 2500, "1.1m": 1.1e6, "2 million": 2e6, "1e3": 1000}),
    (MONEY, {"$3,600": 3600, "3\u202f600,50 €": 3600.5, "CHF 3’600.-": 3600, "€1.5k": 1500}),
    (MONEY, {"US$ 5": 5, "5 kr.": 5, "3€50": None, "-5": None, "-€5": None, "(5)": None}),
    (MONEY, {"3 6": None, "10-20": None, "5%": None, "3kg": None, "1e99": None, "12,34,5": None}),
    (COUNT, {"1.200": 1200, "1,200": 1200, "41,0": 41, "41.000": None, "7.5": None, "5%": None}),
    (GOAL, {"75 %": 75, "62,5": 62.5, "0.75": None}),
]


def attempts(page, function, texts, *rest):
    """What a function makes of each text, or None where it has a message for the reader."""
    script = f"""([texts, ...rest]) => texts.map((text) => {{
      try {{ return {function}(text, ...rest); }}
      catch (error) {{ if (error instanceof Mistake) return null; throw error; }}
    }})"""
    return dict(zip(texts, page.evaluate(script, [list(texts), *rest]), strict=True))


def test_a_number_is_read_as_meant_or_queried(shared):
    for limits, meant in TYPED:
        read = attempts(shared, "readNumber", meant, limits)
        assert {text: found and found["value"] for text, found in read.items()} == meant


def test_a_pasted_table_is_read_by_its_headings_or_queried(shared):
    table = [["5", "8", "2"], ["10", "3", "7"]]
    meant = {
        "5\t8\t2\r\n10\t3\t7\r\n\t\t\r\n": table,
        "5,8,2\n10,3,7": table,
        " 5  8 2\n10 3 7": table,
        "Price;No;Yes;Total\n5;2;8;10\n10;7;3;10\nTotal;9;11;20": table,
        "\tsaid_yes\tsaid_no\n5\t8\t2\n10\t3\t7": table,
        "Bid\tSaid yes\tSaid no\tNo answer\n5\t8\t2\t1\n10\t3\t7\t0": table,
        "bid\t5\t10\nyes\t8\t3\nno\t2\t7": table,
        "\t5\t10\nno\t2\t7\nyes\t8\t3": table,
        "Bid (1000s)\tNo\tYes\n5\t2\t8\n10\t7\t3": table,
        'bid,yes,no\n"1,000",8,2': [["1,000", "8", "2"]],
        "2,50 €\t8\t2": [["2,50 €", "8", "2"]],
        "bid\tasked\tyes\n5\t10\t8": None,
        "bid\tyes %\tno %\n5\t80\t20": None,
        "1\t5\t8\t2\n2\t10\t3\t7": None,
    }
    assert attempts(shared, "readCounts", meant) == meant


def test_a_list_of_members_is_read_or_queried(shared):
    shares = {"names": ["Flat 1", "Flat 2"], "weights": [2.5, 3]}
    meant = {
        "Flat 1\nFlat 2\n": {"names": ["Flat 1", "Flat 2"]},
        "Smith, A\nSmith, B": {"names": ["Smith, A", "Smith, B"]},
        "Flat 1, 2,5\nFlat 2, 3": shares,
        "name,share\nFlat 1,2.5\nFlat 2,3": shares,
        "Flat,Area\nFlat 1,2.5\nFlat 2,3": shares,
        "Owner\tArea, m2\nFlat 1\t2,5\nFlat 2\t3\nTotal\t5,5": shares,
        "Flat 1;2.5%\nFlat 2;3%": shares,
        "Flat 1, 2\nFlat 2": None,
        "Flat 1\tabc\nFlat 2\t3": None,
        "Flat 1, 0\nFlat 2, 3": None,
        "Flat 1A\nflat  1a ": None,
        ";": None,
    }
    assert attempts(shared, "readMembers", meant) == meant


def test_the_form_marks_the_box_that_is_wrong_and_recovers(page):
    before = answer(page)
    for label, wrong, message in (
        ("People", "7.5", "whole number"),
        ("Total cost", "3.600", "could mean 3600 or 3.6"),
        ("bid 4", "1500", "below the ceiling"),
        ("no 2", "-1", "no 2: Type a whole number"),
        ("Names and shares", "Ann\nann", "the same name"),
    ):
        right = box(page, label).input_value()
        box(page, label).fill(wrong)
        assert answer(page) == f"Please mend what is marked: {label}."
        expect(page.locator("[aria-invalid]")).to_have_accessible_name(label)
        expect(box(page, label)).to_have_accessible_description(re.compile(message))
        box(page, label).fill(right)
    box(page, "yes 4").fill("5000")
    expect(page.get_by_text("must fall as the bid rises")).to_be_visible()
    box(page, "yes 4").fill("7")
    box(page, "Total cost").fill("3,6k")
    assert answer(page) == before
    expect(box(page, "Total cost")).to_have_accessible_description("“3,6k” is read as 3600.")


def test_a_paste_into_a_cell_fills_a_column_or_replaces_the_table(page):
    paste = """(input, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text", text);
      input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
    }"""
    cells = page.locator(".pg-counts input")
    for label, text, expected in (
        ("bid 1", "bid\tno\tyes\n5\t2\t8\n10\t7\t3\n", "5 8 2 10 3 7"),
        ("yes 1", "9\r\n4\r\n", "5 9 2 10 4 7"),
        ("bid 2", "20\t3\t6\n1.000,00\t1\t9", "5 9 2 20 3 6 1.000,00 1 9"),
        ("bid 1", "1,8,2\n2,3,7", "1 8 2 2 3 7"),
    ):
        box(page, label).evaluate(paste, text)
        assert cells.evaluate_all("all => all.map((input) => input.value)") == expected.split()


def test_from_typed_counts_to_a_round_that_pglib_verifies(page, tmp_path):
    press(page, "Add a bid")
    for cell, entry in zip(page.locator(".pg-counts input").all(), np.ravel(TOWN), strict=True):
        cell.fill(str(entry))
    members = {f"Flat {i + 1}": 2 + i % 3 for i in range(24)}
    typed = {"Total cost": "1400,00 €", "Ceiling": "300", "Privacy level ε": "2,5"}
    typed["Names and shares"] = "\n".join(f"{name}\t{share}" for name, share in members.items())
    typed["Project's name"] = "The <roof> & $& </script>"
    for label, text in typed.items():
        box(page, label).fill(text)
    quota = int(re.search(r"If at least (\d+) of the 24", answer(page))[1])
    plan = pg.Plan.load(saved(page, "Save the plan", tmp_path))

    page.goto(saved(page, "Save the ballot box", tmp_path).as_uri())
    expect(page.locator("h1")).to_have_text(typed["Project's name"])
    press(page, "Open the real round")
    for place, name in enumerate(members):
        vote(page, name, "Yes" if place % 6 else "No")
        if place == 11:
            page.reload()
    expect(heading(page)).to_have_text("Everyone has answered")
    close(page)

    record = record_of(page, tmp_path)
    outcome = plan.verify(tmp_path / "record.json")
    assert not outcome.silent.any() and outcome.build == (outcome.signal.sum() >= quota)
    shares = 1400 * np.array(list(members.values())) / 72 * outcome.build.item()
    assert outcome.bill.values == pytest.approx(shares, abs=0.01)
    bills = saved(page, "Save the bills", tmp_path).read_bytes()
    assert bills == plan.export(outcome, tmp_path / "by_pglib.csv").read_bytes()
    record["members"][3]["bill"] += 1
    with pytest.raises(ValueError, match="does not follow"):
        plan.verify(record)


def test_the_form_fits_a_small_phone(open_page, tmp_path):
    page = open_page(written(tmp_path), viewport={"width": 320, "height": 568})
    expect(page.get_by_role("img", name="expected gain")).to_be_visible(timeout=60_000)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_the_form_and_its_box_work_in_firefox(firefox, page, tmp_path):
    firefox.goto(written(tmp_path))
    for position, text in ((2, "5,5k"), (5, "3,5")):
        firefox.fill(f".pg-fields > :nth-child({position}) input", text)
    firefox.find(".pg-answer[aria-busy=false]", "366.67 a head")
    box(page, "Total cost").fill("5500")
    box(page, "Privacy level ε").fill("3.5")
    in_firefox = firefox.evaluate("document.querySelector('.pg-answer table').textContent")
    assert in_firefox in answer(page)

    plan = pg.Plan.load(firefox.download("button", "Save the plan", "plan.json"))
    firefox.goto(firefox.download("button", "Save the ballot box", "ballot-box.html").as_uri())
    steps = ("Open the real", "Member 2", "Yes", "Confirm", "Next", "close the round", "for good")
    for label in steps:
        firefox.click("button", label)
    assert (
        plan.verify(firefox.download("button", "Save the record", "record.json")).silent.sum() == 14
    )


@pytest.mark.book
def test_the_book_s_first_page_and_its_form_work_in_firefox(firefox):
    firefox.goto(built("book/index").as_uri())
    firefox.click(".pg-playable button", "Play another round")
    firefox.find(".pg-playable", "of 2 rounds")
    firefox.goto(built("notebooks/your_project").as_uri())
    firefox.find(".pg-answer[aria-busy=false] .pg-advice", "Recommendation")
    assert pg.Plan.load(firefox.download("button", "Save the plan", "plan.json")).verdict
    assert not firefox.problems
