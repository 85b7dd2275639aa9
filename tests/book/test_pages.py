"""The built pages, opened from disk in Chromium with no network."""

import json
import re

import pytest
from playwright.sync_api import expect
from site_layout import AUDIT, CHAPTERS, HTML, PAGES, built

pytestmark = [pytest.mark.book, pytest.mark.browser]
# The whole sweep runs within the page, since a round trip costs more than a drawing.
SWEEP = """async (root, [index, start, stride]) => {
  const field = root.querySelectorAll("input, select")[index], seen = [];
  const size = field.options?.length ?? Number(field.max) + 1, first = Number(field.value);
  for (const place of [...Array(size).keys(), first]) {
    await new Promise((resolve, reject) => {
      const frame = start + (place - first) * stride;
      const watch = new MutationObserver(() => root.dataset.frame == frame && resolve(watch));
      watch.observe(root, { attributeFilter: ["data-frame"] });
      setTimeout(() => reject(Error(`Frame ${frame} was not drawn.`)), 30000);
      field.value = place;
      field.dispatchEvent(new Event("input", { bubbles: true }));
    }).then(watch => watch.disconnect());
    const drawn = (selector, read) => [...root.querySelectorAll(selector)].map(read).join();
    seen.push({
      lines: drawn(".mark-line path", path => path.getAttribute("d")),
      ticks: drawn(".role-axis-label text", label => label.textContent),
      shown: field.selectedOptions
        ? [field.selectedOptions[0].text]
        : [field.parentNode.querySelector("output").value, field.getAttribute("aria-valuetext")],
    });
  }
  return seen.slice(0, -1);
}"""
PICTURES = """pictures => pictures.map(picture => {
  const box = picture.getBoundingClientRect();
  const letter = picture.querySelector("text, [id^=text_] use");
  return [box.width, box.right, getComputedStyle(letter).fill];
})"""
OPEN_FOLDS = """folds => folds.map(fold => {
  const code = fold.querySelector("pre"), before = code.checkVisibility();
  const height = fold.getBoundingClientRect().height;
  fold.querySelector("summary").click();
  return [before, code.checkVisibility(), height < 60];
})"""
FITTED = """[...document.querySelectorAll(".pg-plot")].every(
  plot => Math.abs(plot.querySelector("svg").clientWidth - plot.clientWidth) < 4)"""
DESK = {"viewport": {"width": 1280, "height": 800}, "reduced_motion": "reduce"}


def check_every_stop_of_every_control(explorer):
    chart = json.loads(explorer.locator("script").text_content())
    start, stride = int(explorer.get_attribute("data-frame")), len(chart["frames"])
    for index, control in enumerate(chart["controls"]):
        options, name = control["options"], f"{chart['title']}: {control['label']}"
        stride //= len(options)
        seen = explorer.evaluate(SWEEP, [index, start, stride])
        assert [s["shown"] for s in seen] == [[text] * (1 + control["slides"]) for text in options]
        assert len({s["lines"] for s in seen}) == len(options), name
        assert all(s["lines"].startswith("M") and "NaN" not in s["lines"] for s in seen), name
        assert len({s["ticks"] for s in seen}) == 1 or not (chart["xlim"] and chart["ylim"]), name
        assert len(options) >= 20 or not control["slides"], name

        field = explorer.get_by_label(control["label"], exact=True)
        back, forth = ("Left", "Right") if control["slides"] else ("Up", "Down")
        keys = [(back, -stride), (forth, 0)]
        if control["start"] == options[0]:
            keys = [(forth, stride), (back, 0)]
        for key, step in keys:
            field.press(f"Arrow{key}")
            expect(explorer).to_have_attribute("data-frame", str(start + step))


def check_the_pointer_shows_values(explorer):
    explorer.locator(".pg-hover").hover()
    expect(explorer.locator(".pg-tip b").nth(1)).to_have_text(re.compile(r"^−?\d"))


def check_the_page_fits_and_follows_the_theme(page, theme, width):
    page.evaluate("window.MathJax?.startup?.promise")
    expect(page.locator("html")).to_have_attribute("data-theme", theme)
    expect(page.locator(".pg-explorer:not([data-frame])")).to_have_count(0, timeout=30_000)
    expect(page.locator(".pg-playable:not([data-started])")).to_have_count(0)
    expect(page.locator(".math:not(:has(mjx-container)), mjx-merror")).to_have_count(0)
    page.wait_for_function(f"{FITTED} && document.documentElement.scrollWidth <= {width}")
    ink = page.locator("article section > p").first.evaluate("e => getComputedStyle(e).color")
    pictures = page.locator(".pg-plot > * svg.marks, .pg-figure > svg")
    for size, right, fill in pictures.evaluate_all(PICTURES):
        assert size > 250 and right <= width and fill == ink


@pytest.mark.parametrize("name", PAGES)
def test_a_page_works_on_a_desk_and_on_a_phone_in_the_dark(open_page, name):
    """Loading and typesetting a page is the main cost, so one visit serves every check."""
    page = open_page(built(name).as_uri(), color_scheme="light", **DESK)
    check_the_page_fits_and_follows_the_theme(page, "light", 1280)
    if name.removeprefix("notebooks/") in CHAPTERS:
        if not name.endswith(AUDIT):
            assert page.locator(".pg-explorer, .pg-playable").count()
            expect(page.locator(".pg-solution > summary").first).to_be_visible()
        expect(page.locator(".pg-checks > summary")).to_have_text(
            re.compile(r"\d+ claims? checked")
        )
    for explorer in page.locator(".pg-explorer").all():
        check_every_stop_of_every_control(explorer)
        check_the_pointer_shows_values(explorer)
    folds = page.locator("article details:is(.hide, .pg-fold)").evaluate_all(OPEN_FOLDS)
    assert folds == [[False, True, True]] * len(folds)

    page.set_viewport_size({"width": 360, "height": 800})
    page.emulate_media(color_scheme="dark")
    check_the_page_fits_and_follows_the_theme(page, "dark", 360)


def test_the_first_page_opens_on_a_playable_figure(open_page):
    page = open_page(built("book/index").as_uri(), **DESK)
    expect(page.locator(".pg-playable[data-started]").first).to_be_in_viewport(ratio=0.5)


def test_the_buttons_save_the_notebook_and_the_results(open_page):
    page = open_page(built("notebooks/setup").as_uri(), **DESK)
    page.get_by_label("Download this page").click()
    for link, name in ((".btn-download-notebook-button", "setup.ipynb"), (".download", "setup.nc")):
        with page.expect_download() as download:
            page.locator(f"a{link}").click()
        assert download.value.suggested_filename == name
        saved = download.value.path().read_bytes().replace(b"\r\n", b"\n")
        assert saved in [path.read_bytes().replace(b"\r\n", b"\n") for path in HTML.rglob(name)]


def test_the_search_finds_a_chapter(open_page):
    page = open_page(built("notebooks/setup").as_uri(), **DESK)
    page.locator(".search-button-field:visible").first.click()
    page.keyboard.type("virtual value", delay=30)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Search finished").first).to_be_visible(timeout=30_000)
    assert page.locator("ul.search a[href*='setup.html']").count()


def test_the_three_kinds_of_box_differ_in_more_than_colour(open_page):
    page = open_page(built("notebooks/setup").as_uri(), **DESK)
    looks = page.locator("article").evaluate(
        """article => ["statement", "ours", "warning"].map(kind => {
          article.innerHTML = `<div class="admonition ${kind}"><p class="admonition-title"></div>`;
          const box = article.firstChild, mark = part => getComputedStyle(box.firstChild, part);
          const frame = getComputedStyle(box).borderTopStyle;
          return [frame, mark("::before").content, mark("::after").content];
        })"""
    )
    assert all(len(set(feature)) == 3 for feature in zip(*looks, strict=True))
