"""Print the built book's pages with Chromium, and join them as _build/book.pdf."""

import io
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import Browser, BrowserType, Error, Page, sync_playwright
from pypdf import PdfWriter

BUILD = Path(__file__).resolve().parent.parent / "_build"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
WIDTH = 720  # of the window, so that figures are drawn for about the width of the paper
DRAWN = """() =>
  !document.querySelector(".pg-explorer:not([data-frame]), .pg-playable:not([data-started])")"""
# A link to another page would point into the folder where the book was built.
UNLINK = """() => document.querySelectorAll("a[href]").forEach(link => {
  if (link.protocol == "file:") link.removeAttribute("href");
})"""
NEXT = """() => document.querySelector("link[rel=next]")?.href"""
FOOTER = """<div style="font:8px sans-serif;color:#666;width:100%;text-align:center">
  <span class="title"></span> · <span class="pageNumber"></span></div>"""


def launch(chromium: BrowserType) -> Browser | None:
    """Playwright's own Chromium, or else the system's."""
    installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    for path in (None, *installed):
        with suppress(Error):
            return chromium.launch(executable_path=path, args=QUIET)
    return None


def printed(tab: Page, address: str) -> bytes:
    """A page as a PDF, once its formulas and figures are drawn."""
    tab.goto(address)
    tab.evaluate("window.MathJax?.startup?.promise")
    tab.wait_for_function(DRAWN)
    tab.evaluate("document.fonts.ready")
    tab.evaluate(UNLINK)
    return tab.pdf(
        format="A4", display_header_footer=True, header_template="<p></p>", footer_template=FOOTER
    )


def write_book(browser: Browser, first: Path, target: Path) -> None:
    """Follow the book from one page to its end. Each page gets a bookmark."""
    book, address = PdfWriter(), first.as_uri()
    tab = browser.new_page(viewport={"width": WIDTH, "height": 1000}, color_scheme="light")
    while address:
        pdf = printed(tab, address)
        book.append(io.BytesIO(pdf), outline_item=tab.title().rsplit(" — ", 1)[0])
        address = tab.evaluate(NEXT)
    tab.close()
    book.add_metadata({"/Title": "Public goods, private signals"})
    book.write(target)
    print(f"Wrote {len(book.pages)} pages to {target}.")


def main() -> None:
    with sync_playwright() as playwright:
        if not (browser := launch(playwright.chromium)):
            sys.exit("This needs Chromium. Install it, or run `playwright install chromium`.")
        write_book(browser, BUILD / "html/book/index.html", BUILD / "book.pdf")


if __name__ == "__main__":
    main()
