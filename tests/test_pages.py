"""The built pages, opened from disk in Chromium with no network."""

import json

import pytest
from playwright.sync_api import expect
from site_layout import CHAPTERS, PAGES, built

pytestmark = [pytest.mark.book, pytest.mark.browser]
DRAWN = "e => [...e.querySelectorAll('.mark-line path')].map(p => p.getAttribute('d')).join()"


def settle(explorer, frame):
    expect(explorer).to_have_attribute("data-frame", str(frame))
    return explorer.evaluate(DRAWN)


@pytest.mark.parametrize("name", PAGES)
def test_every_control_moves_its_plot_from_the_keyboard(open_page, name):
    page = open_page(built(name).as_uri())
    explorers = page.locator(".pg-explorer").all()
    assert explorers or name.removeprefix("notebooks/") not in CHAPTERS
    for explorer in explorers:
        controls = json.loads(explorer.locator("script").text_content())["controls"]
        places = [control["options"].index(control["start"]) for control in controls]

        def frame(controls=controls, places=places):
            position = 0
            for control, place in zip(controls, places, strict=True):
                position = position * len(control["options"]) + place
            return position

        settle(explorer, frame())
        for index, control in enumerate(controls):
            field, drawings = explorer.get_by_label(control["label"], exact=True), set()
            for place, text in enumerate(control["options"]):
                field.press(
                    "Home" if not place else "ArrowRight" if control["slides"] else "ArrowDown"
                )
                places[index] = place
                drawings.add(settle(explorer, frame()))
                shown = field.locator("xpath=../output" if control["slides"] else "option:checked")
                expect(shown).to_have_text(text)
                if control["slides"]:
                    expect(field).to_have_attribute("aria-valuetext", text)
            assert len(drawings) == len(control["options"])
            assert all(drawing.startswith("M") and "NaN" not in drawing for drawing in drawings)


@pytest.mark.parametrize(("theme", "width"), [("light", 1280), ("dark", 360)])
@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_and_follows_the_theme(open_page, name, theme, width):
    page = open_page(
        built(name).as_uri(), color_scheme=theme, viewport={"width": width, "height": 800}
    )
    page.evaluate("window.MathJax?.startup?.promise")
    expect(page.locator("html")).to_have_attribute("data-theme", theme)
    expect(page.locator(".pg-explorer:not([data-frame])")).to_have_count(0)
    expect(page.locator(".math:not(:has(mjx-container)), mjx-merror")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    ink = page.locator("article p").first.evaluate("e => getComputedStyle(e).color")
    for picture in page.locator(".pg-plot svg, .pg-figure > svg").all():
        box = picture.bounding_box()
        assert box["width"] > 250 and box["x"] + box["width"] <= width
        letter = picture.locator("text, [id^=text_] use").first
        assert letter.evaluate("e => getComputedStyle(e).fill") == ink


def test_the_first_chapter_opens_on_a_live_figure(open_page):
    page = open_page(
        built("notebooks/introduction").as_uri(), viewport={"width": 1280, "height": 800}
    )
    expect(page.locator(".pg-plot svg")).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_folded_code_and_solutions_open(open_page, chapter):
    page = open_page(built(f"notebooks/{chapter}").as_uri())
    expect(page.get_by_text("Show a solution").first).to_be_visible()
    for fold in page.locator("article details.hide").all():
        expect(fold.locator("pre").first).to_be_hidden()
        fold.locator("summary").click()
        expect(fold.locator("pre").first).to_be_visible()
