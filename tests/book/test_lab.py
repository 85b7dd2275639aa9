"""The chapters in a real JupyterLab."""

import json
import math
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import playwright.sync_api
import pytest
import xarray as xr
from conftest import visits
from playwright.sync_api import expect
from site_layout import AUDIT, CHAPTERS, ROOT, built

import pglib as pg
from pglib.explorers.live import HOVER_POINTS

pytestmark = [pytest.mark.book, pytest.mark.browser]
PATIENCE = 90_000
EXPLORER = ".widget-vbox:has(> .widget-html svg[role=img])"
REDRAWN = "([panel, old]) => panel.querySelector('.widget-html svg').innerHTML != old"
READY = """path => {
  const panel = jupyterapp.shell.currentWidget;
  const drawn = cell => cell.model.type != "markdown" || cell.mystModel?.mdast;
  return panel?.context?.path == path && panel.sessionContext.kernelDisplayStatus == "idle"
    && panel.content.widgets.every(drawn);
}"""
# The notebook's model knows of every cell, whether or not it is drawn.
OUTPUTS = """() => {
  const model = jupyterapp.shell.currentWidget.content.model;
  const cells = [...model.cells].filter(cell => cell.type == "code");
  const failed = cells.some(cell => cell.outputs.toJSON().some(o => o.output_type == "error"));
  const ended = cells.every(cell => cell.executionCount && cell.executionState == "idle");
  return (failed || ended) && cells.flatMap(cell => cell.outputs.toJSON());
}"""
# No quoted number still shows its code. A cell's hidden editor may, and innerText leaves that out.
QUOTED = """() => [...document.querySelectorAll(".jp-MarkdownCell")].every(
  cell => !cell.innerText.includes('f"{'))"""
SETTINGS = """panel => [...panel.querySelectorAll(".widget-readout, select")].map(
  field => (field.selectedOptions?.[0] ?? field).textContent.replaceAll("\\u00a0", " "))"""
CLOSE = """async () => {
  for (const panel of [...jupyterapp.shell.widgets("main")].filter(p => p.sessionContext)) {
    if (panel.context.path == "CHAPTERS.md") continue;
    await panel.sessionContext.shutdown();
    panel.dispose();
  }
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A server on a copy of the chapters, with none of the user's own settings."""
    tmp_path = tmp_path_factory.mktemp("lab")
    folder, token = tmp_path / "notebooks", secrets.token_hex()
    made_by_runs = shutil.ignore_patterns("results", "uploads", "rounds")
    shutil.copytree(ROOT / "notebooks", folder, ignore=made_by_runs)
    for name in ("book", "tools"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("pyproject.toml", "CHAPTERS.md"):
        shutil.copy(ROOT / name, tmp_path)
    own = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = (
        os.environ | {name: str(tmp_path / name) for name in own} | {"JUPYTER_TOKEN": token}
    )
    command = [sys.executable, "tools/lab.py", "--no-browser", "--ip=127.0.0.1"]
    command += ["--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"]
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log)
    try:
        for _ in range(600):
            time.sleep(0.1)
            if found := list(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*-open.html")):
                break
        assert found, (tmp_path / "log").read_bytes()
        url = json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())["url"]
        yield url, token, folder
    finally:
        server.terminate()
        server.wait(60)
    assert b"without encryption" not in (tmp_path / "log").read_bytes()


@pytest.fixture(scope="module")
def window(server, browser):
    """JupyterLab takes seconds to load, so the chapters share it."""
    url, token, _ = server
    with visits(browser) as (visit, problems):
        size = {"width": 1300, "height": 900}
        tab = visit(f"{url}?token={token}", url, viewport=size)
        tab.wait_for_function(f"window.jupyterapp && ({READY})('CHAPTERS.md')", timeout=PATIENCE)
        yield tab, problems


@pytest.fixture
def page(window):
    """The shared window. Afterwards the chapter is closed, and its kernel stopped."""
    tab, problems = window
    yield tab
    found = problems.copy()
    tab.evaluate(CLOSE)
    expect(tab.locator(".jp-NotebookPanel")).to_have_count(1)
    problems.clear()
    assert not found


def run_all(page, path):
    """Open a page by its link in the list of chapters, and run it."""
    title = re.findall(r"^# (.*)", (ROOT / path).read_text(encoding="utf-8"), re.MULTILINE)[0]
    page.get_by_role("link", name=title.replace("'", "’"), exact=True).click()
    page.wait_for_function(READY, arg=path, timeout=PATIENCE, polling=100)
    page.locator(".lm-MenuBar-item").get_by_text("Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    outputs = page.wait_for_function(OUTPUTS, timeout=PATIENCE, polling=250).json_value()
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    if AUDIT not in path:
        expect(page.locator(f"{EXPLORER}, .pg-playable > *").first).to_be_visible(timeout=PATIENCE)


def check_an_explorer_answers(page, panel):
    picture, handle = panel.locator(".widget-html svg"), panel.locator(".noUi-handle").first
    before = picture.inner_html()
    # A key press just as a run ends is occasionally lost, so a user would press again.
    for _ in range(3):
        if handle.count():
            at_left_end = float(handle.get_attribute("aria-valuenow")) == 0
            handle.press("ArrowRight" if at_left_end else "ArrowLeft")
        else:
            menu = panel.locator("select").first
            menu.select_option(index=int(menu.evaluate("e => e.selectedIndex") == 0))
        with suppress(playwright.sync_api.TimeoutError):
            page.wait_for_function(REDRAWN, arg=[panel.element_handle(), before], timeout=15_000)
            break
    assert picture.inner_html() != before


def number(text):
    """The value of a number as a figure writes it, such as −1.5×10⁻⁷."""
    text = re.sub("^(−?)10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", r"\g<1>1×10", text).replace("×10", "e")
    return float(text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")))


def check_an_explorer_agrees_with_the_page(panel, chart):
    """Its note, and the values under the pointer, are those that the build computed."""
    position, settings = 0, panel.evaluate(SETTINGS)
    for control, setting in zip(chart["controls"], settings, strict=True):
        position = position * len(control["options"]) + control["options"].index(setting)
    frame, expected = chart["frames"][position], []
    floors = [0 if chart[scale] == "log" else -math.inf for scale in ("xscale", "yscale")]
    for _, x, y in frame["lines"]:
        points = np.array([chart["arrays"][x], chart["arrays"][y]], dtype=float).T
        points = points[(points > floors).all(axis=1)]
        expected += points[:: max(1, math.ceil(len(points) / HOVER_POINTS))].tolist()
    tips = panel.locator("circle > title").all_text_contents()
    shown = [[number(text) for text in tip.split()[:-4:-2]] for tip in tips]
    # The live figure writes four digits.
    np.testing.assert_allclose(shown, expected, rtol=6e-4, err_msg=chart["title"])
    assert panel.locator("p[aria-live]").text_content() == frame["note"]


def check_saving_changes_nothing(page, path):
    source = path.read_text(encoding="utf-8")
    with page.expect_response(
        lambda response: response.request.method == "PUT" and path.name in response.url
    ):
        page.keyboard.press("ControlOrMeta+s")
    assert path.read_text(encoding="utf-8") == source


def test_the_lab_opens_on_the_list_of_chapters(server, page):
    expect(page.get_by_role("heading", name="Beyond the paper")).to_be_visible()
    expect(page.locator(".jp-Dialog")).to_have_count(0)
    check_saving_changes_nothing(page, server[-1].parent / "CHAPTERS.md")


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_opens_runs_and_answers_its_slider(server, page, chapter):
    *_, folder = server
    run_all(page, f"notebooks/{chapter}.md")
    expect(page.get_by_text(re.compile(r"^\d+ claims? checked$"))).to_be_visible(timeout=PATIENCE)
    expect(page.locator(".pg-claims")).to_be_hidden()
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    expect(page.locator(".pg-playable:empty")).to_have_count(0)
    page.wait_for_function(QUOTED, timeout=PATIENCE, polling=250)
    for image in page.locator(".jp-MarkdownCell img").all():
        assert image.evaluate("e => e.naturalWidth")
    for kind, frame in (("statement", "double"), ("ours", "solid")):
        for box in page.locator(f"aside.{kind}").all()[:1]:
            expect(box).to_have_css("border-top-style", frame)

    # This is a second run of the chapter, so it must store what the build stored.
    for name in (f"results/{chapter}.nc", f"results/claims/{chapter}.nc"):
        xr.testing.assert_identical(pg.load(folder / name), pg.load(ROOT / "notebooks" / name))

    # The checks have run by now, and must have left each explorer as it was.
    html = built(f"notebooks/{chapter}").read_text(encoding="utf-8")
    charts = re.findall(r'class="pg-explorer"><script type="application/json">([^<]*)<', html)
    expect(page.locator(EXPLORER)).to_have_count(len(charts), timeout=PATIENCE)
    for panel, chart in zip(page.locator(EXPLORER).all(), charts, strict=True):
        check_an_explorer_answers(page, panel)
        check_an_explorer_agrees_with_the_page(panel, json.loads(chart))
    check_saving_changes_nothing(page, folder / f"{chapter}.md")


def test_a_chapter_runs_on_a_typed_number_and_folds_its_solutions(server, page):
    path = server[-1] / "gaussian_privacy.md"
    original = path.read_text(encoding="utf-8")
    path.write_text(original.replace("mu = 1.0  #", "mu = 3  #"), encoding="utf-8")
    run_all(page, "notebooks/gaussian_privacy.md")
    path.write_text(original, encoding="utf-8")
    expect(page.locator(".jp-OutputArea").get_by_text("mu is 3 in place of 1")).to_have_count(1)
    sentence = page.locator("p", has_text="the best design in the table")
    expect(sentence).to_contain_text(re.compile(r"μ = 3 the best .*\s82%"), timeout=PATIENCE)

    solution = page.locator(".jp-CodeCell", has_text="# Solution to Exercise 2")
    expect(solution.get_by_text("32 classes: ε")).to_be_hidden()
    solution.locator(".jp-InputPlaceholder .jp-Placeholder-content").click()
    expect(solution.get_by_text("32 classes: ε")).to_be_visible()


def test_the_round_plays_as_it_does_on_the_web_page(page, open_page):
    run_all(page, "book/index.md")
    texts = []
    for tab in (page, open_page(built("book/index").as_uri())):
        game = tab.locator(".pg-round")
        game.get_by_role("button", name="Play 1,000 rounds").press("Enter")
        game.get_by_label("Your report").press("Home")
        game.get_by_label("Privacy").press("ArrowRight")
        expect(game).to_contain_text(re.compile("ε = 3.*costs you.*of 1,000 rounds"))
        expect(game.locator(".pg-deck")).to_have_css("fill", "none")
        texts.append(game.text_content())
    assert texts[0] == texts[1]


def test_chapter_11_assesses_typed_numbers_and_an_uploaded_file(page, tmp_path):
    run_all(page, "notebooks/your_project.md")
    expect(page.locator(".pg-verdict")).to_contain_text("Yes:", timeout=PATIENCE)
    page.get_by_label("Goal").fill("100")
    expect(page.locator(".pg-verdict")).to_contain_text("No:", timeout=PATIENCE)

    path = tmp_path / "answers.csv"
    path.write_text("Bid;Yes;No\n50;60;40\n150;30;70\n400;10;90\n800;2;98\n", encoding="utf-8")
    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload").click()
    chooser.value.set_files(path)
    expect(page.get_by_text("Your file is answers.csv.")).to_be_visible(timeout=PATIENCE)
    page.locator(".lm-MenuBar-item").get_by_text("Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    expect(page.get_by_text("The survey: answers.csv")).to_be_visible(timeout=PATIENCE)
    expect(page.locator(".pg-plan").first).to_contain_text("400 respondents", timeout=PATIENCE)
