"""The built pages on paper."""

import io

import pdf
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from site_layout import built

pytestmark = [pytest.mark.book, pytest.mark.browser]
EMPTY_CELLS = """cells => cells.filter(
  cell => cell.offsetHeight && !cell.innerText.trim() && !cell.querySelector("svg")
).length"""


@pytest.mark.parametrize("chapter", ["introduction", "fixed_rule", "your_project"])
def test_a_chapter_prints_its_figures_and_no_control_or_empty_box(open_page, chapter):
    page = open_page(built(f"notebooks/{chapter}").as_uri())
    page.wait_for_function(pdf.DRAWN)
    figures = page.locator(".pg-figure, .pg-explorer, .pg-playable")
    count = figures.filter(visible=True).count()
    page.emulate_media(media="print")
    expect(figures.filter(visible=True)).to_have_count(count)
    controls = page.locator("article :is(button, summary, input[type=range]), .bd-sidebar-primary")
    expect(controls.filter(visible=True)).to_have_count(0)
    assert page.locator("article div.cell").evaluate_all(EMPTY_CELLS) == 0
    unbroken = ".pg-figure, .pg-explorer, .pg-playable:not(:has(.pg-options)), .pg-options"
    for figure in page.locator(unbroken).all():
        expect(figure).to_have_css("break-inside", "avoid")


def test_an_explorer_prints_at_its_setting_on_one_sheet_and_in_the_light(open_page):
    page = open_page(built("notebooks/other_assumptions").as_uri(), color_scheme="dark")
    page.wait_for_function(pdf.DRAWN)
    page.get_by_label("Privacy level ε").press("Home")
    expect(page.locator(".pg-note")).to_have_text("No price covers the cost.")
    page.evaluate(
        "addEventListener('beforeprint', () => seen = document.documentElement.dataset.theme)"
    )
    sheets = [sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf())).pages]
    (sheet,) = [" ".join(text.split()) for text in sheets if "What a gate takes in" in text]
    assert all(part in sheet for part in ("0.25", "price t, dollars", "No price covers the cost."))
    assert "Solution to" not in "".join(sheets) and page.evaluate("seen") == "light"
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def test_the_book_prints_to_its_end_with_bookmarks_and_no_link_to_a_file(browser, tmp_path):
    pdf.write_book(browser, built("book/api"), tmp_path / "book.pdf")
    book = PdfReader(tmp_path / "book.pdf")
    assert [mark.title for mark in book.outline] == ["API reference", "Bibliography"]
    links = [note.get_object() for sheet in book.pages for note in sheet.get("/Annots", ())]
    assert links and all(link["/A"]["/URI"].startswith("http") for link in links)
