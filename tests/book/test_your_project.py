"""Chapter 11 with a reader's own file and numbers, and its calculator against `pg.assess`."""

import contextlib
import datetime
import re

import ipywidgets
import jupytext
import numpy as np
import pytest
from playwright.sync_api import expect
from site_layout import ROOT

import pglib as pg
from pglib.playable import source
from pglib.projects.verdict import questions

CELLS = [
    cell.source
    for cell in jupytext.read(ROOT / "notebooks" / "your_project.md").cells
    if cell.cell_type == "code"
]
OWN = CELLS[: next(i for i, cell in enumerate(CELLS) if "plan.settle(" in cell) + 1]
FILES = {
    # Stated amounts with zeros, from a German spreadsheet, for a small group with weak privacy.
    "a well": (
        "Name;WTP\r\n"
        + "".join(f"Jörg {i};{(i * 37) % 90 * (i % 5 > 0)},00 €\r\n" for i in range(200)),
        {"people": 6, "cost": 150, "subsidy": 120, "epsilon": 6, "goal": 0.7},
        "yes",
    ),
    # Two answers each, for a city with strict privacy and no outside money.
    "fireworks": (
        "bid1,answer1,bid2,answer2\n"
        + "10,y,20,y\n10,y,20,n\n10,n,5,y\n10,n,5,n\n40,y,80,n\n40,n,20,y\n40,n,20,n\n" * 20,
        {"people": 20_000, "cost": 150_000, "subsidy": 0, "epsilon": 0.5, "goal": 0.5},
        "no",
    ),
}
STREET = [(50, 41, 9), (150, 33, 17), (400, 20, 30), (800, 7, 43)]
TOWN = [(10, 57, 23), (25, 55, 25), (50, 38, 42), (100, 23, 57), (180, 5, 75)]
CAMPS = [(10, 400, 100), (25, 240, 260), (50, 230, 270), (100, 220, 280), (180, 4, 496)]
KEEN = [(10, 850, 150), (25, 760, 240), (50, 680, 320), (100, 580, 420)]
THIN = [(1, 20, 0), (2, 18, 3), (4, 19, 1), (8, 9, 9), (9, 12, 9), (20, 5, 15), (30, 0, 20)]
# The counts, people, cost, subsidy, ε, goal and ceiling; then the verdict and words of its reason.
CASES = [
    (STREET, 15, 3600, 3000, 2, 0.75, 1500, "yes", "at least 400"),
    (STREET, 15, 3600, 2600, 2, 0.75, 1500, "unsure", "more respondents"),
    (STREET, 15, 3600, 1000, 2, 0.75, 1500, "no", "ride free"),
    (STREET, 1500, 360_000, 300_000, 2, 0.75, 1500, "yes", "Ask nothing"),
    (STREET, 15, 3600, 2700, 4, 0.75, 1500, "unsure", "more respondents"),
    (STREET, 2, 700.01, 300, 8, 0.6, 1500, "yes", "at least 400"),
    (TOWN, 10**6, 1.2e8, 1e8, 0.5, 0.5, 300, "no", "worth less than it costs"),
    (CAMPS, 4000, 216_000, 216_000, 2, 0.75, 300, "unsure", "turns on the fit"),
    (KEEN, 4000, 360_000, 360_000, 2, 0.75, 400, "unsure", "turns on the ceiling"),
    (THIN, 40, 280, 200, 4, 0.5, 60, "yes", "Who pays"),
    ([(10, 3, 1), (50, 1, 3)], 10, 100, 100, 2, 0.75, 100, "unsure", "too few"),
]
SHARED = (
    r"A subsidy of \S+ would",
    r"About \S+ more",
    r"funder pays [\d,.]+ if",
    r"The plan builds it with a chance of (.*?)[.,] (?:Its|and)",
)
NAMES = ("people", "cost", "subsidy", "epsilon", "goal", "ceiling")
LABELS = ("People", "Total cost", "Subsidy", "Privacy level ε", "Goal, %", "Ceiling")


@pytest.mark.parametrize("name", FILES)
def test_an_uploaded_file_leads_to_a_verdict_a_notice_and_bills(name, tmp_path):
    text, project, verdict = FILES[name]
    content = memoryview(text.encode("utf-8-sig"))
    file = {"name": "a.csv", "type": "", "size": len(content), "content": content}
    upload = ipywidgets.FileUpload()
    upload.value = [file | {"last_modified": datetime.datetime.now(datetime.UTC)}]
    names = {"upload": upload}
    with contextlib.chdir(tmp_path):
        for cell in OWN:
            cell = re.sub(r"(?ms)^project = .*?}", f"project = {project}", cell)
            exec(cell.replace('"ceiling": 1500', '"ceiling": 120'), names)
    assert names["survey"].respondents == text.count("\n") - 1
    assert names["plan"].verdict == verdict
    folder = tmp_path / "results" / "round"
    assert f"{project['people']:,} people" in (folder / "notice.html").read_text(encoding="utf-8")
    assert (folder / "bills.csv").read_bytes().count(b"\n") == project["people"] + 1


@pytest.fixture
def page(open_page, tmp_path):
    """The chapter's calculator, opened from disk."""
    names = {}
    *head, figure = CELLS[1].partition("Playable(")
    exec(f"{CELLS[0]}\n{head[0]}figure = {head[1]}{figure}", names)
    path = tmp_path / "page.html"
    path.write_text("<!doctype html><meta charset=utf-8>" + names["figure"].html(), "utf-8")
    return open_page(path.as_uri())


def enter(page, rows, numbers):
    while page.get_by_label(f"bid {len(rows)}", exact=True).count() == 0:
        page.get_by_role("button", name="Add a bid").click()
    typed = [*np.ravel(rows).tolist(), *[""] * 3 * (4 - len(rows))]
    for box, entry in zip(page.locator(".pg-counts input").all(), typed, strict=True):
        box.fill(str(entry))
    for label, number in zip(LABELS, numbers, strict=True):
        page.get_by_label(label, exact=True).fill(str(100 * number if "%" in label else number))
    expect(page.locator("[aria-live]")).to_have_attribute("aria-busy", "false", timeout=60_000)


@pytest.mark.browser
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[1]} people, {case[-1]}")
def test_the_calculator_gives_the_one_bit_answer_of_pglib(page, case, monkeypatch):
    rows, *numbers, verdict, words = case
    project, (bids, yes, no) = dict(zip(NAMES, numbers, strict=True)), np.transpose(rows)
    monkeypatch.setattr(questions, "MOST_ANSWERS", 2)
    ends = np.full(bids.size, np.inf)
    plan = pg.assess(pg.Survey([*bids, *-ends], [*ends, *bids], counts=[*yes, *no]), **project)
    figures = plan.summary()

    enter(page, rows, numbers)
    shown = page.locator("[aria-live]").inner_text()
    assert page.locator(".pg-verdict").get_attribute("data-verdict") == verdict == plan.verdict
    assert words in shown and words in str(plan) and not re.search("NaN|undefined|Infinity", shown)
    for sentence in SHARED:
        assert re.findall(sentence, shown) == re.findall(sentence, str(plan))
    assert page.locator("svg circle").count() == 400

    code = source("one_bit.js", package="pglib.projects.browser")
    script = f"input => {{ {code} return oneBit(input) }}"
    counts = [dict(zip(("bid", "yes", "no"), row, strict=True)) for row in rows]
    found = page.evaluate(script, project | {"rows": counts})
    terms = found["terms"]
    assert found["fits"] == ("of a Beta," not in str(plan) and "poor fit" not in str(plan))
    assert (terms["cutoff"] or 0, terms["quota"] or 0, terms["chance"]) == pytest.approx(
        (figures.lowest_value.values[-1], figures.quota.item(), figures.go_ahead.item())
    )
    assert found["surcharge"] == pytest.approx(plan.__getstate__()["terms"]["surcharges"][-1], 1e-3)
    for theirs, ours in {
        "built": "build_probability",
        "welfare": "welfare",
        "efficiency": "efficiency",
        "unasked": "unasked_efficiency",
        "meanValue": "mean_value",
    }.items():
        row = found[theirs]
        low, high = np.quantile(row, [0.05, 0.95])
        expected = [figures[ours + end].item() for end in ("", "_low", "_high")]
        assert [row[0], min(low, row[0]), max(high, row[0])] == pytest.approx(expected, 1e-5, 1e-9)


@pytest.mark.browser
def test_the_calculator_names_a_mistake_and_recovers(page):
    for label, wrong, message in (
        ("People", "7.5", "People must be a whole number"),
        ("Total cost", "", "The cost must be a number"),
        ("Ceiling", "700", "below the ceiling"),
        ("no 2", "-1", "Each count for the bid 150"),
        ("yes 4", "5000", "must fall as the bid rises"),
    ):
        box = page.get_by_label(label, exact=True)
        before = box.input_value()
        box.fill(wrong)
        expect(page.get_by_role("alert")).to_contain_text(message)
        expect(page.locator(".pg-verdict, svg")).to_have_count(0)
        box.fill(before)
    expect(page.locator(".pg-verdict")).to_contain_text("Yes", timeout=60_000)
