"""The built book: its static explorers, the size of its pages, and what building it cost."""

import json
import shutil

from live import HTML, pages, summary
from playwright.sync_api import sync_playwright
from timing import ROOT, Row

# Each move is timed from the input event until the new drawing has been laid out.
MOVE_EVERY_CONTROL = """async root => {
  const times = [];
  for (const input of root.querySelectorAll("input, select")) {
    const size = input.options?.length ?? Number(input.max) + 1, start = Number(input.value);
    for (let step = 1; step <= Math.min(size, 8); step++) {
      await new Promise(requestAnimationFrame);
      const drawn = new Promise(done =>
        new MutationObserver(done).observe(root, { attributeFilter: ["data-frame"] }));
      const begun = performance.now();
      input.value = (start + step) % size;
      input.dispatchEvent(new Event("input", { bubbles: true }));
      await drawn;
      root.querySelector(".pg-plot svg").getBBox();
      times.push((performance.now() - begun) / 1000);
    }
  }
  return times;
}"""


def static_redraws() -> Row:
    times = {}
    with sync_playwright() as playwright:
        installed = filter(
            None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        )
        browser = playwright.chromium.launch(executable_path=next(installed, None))
        tab = browser.new_page()
        for page in pages():
            tab.goto(page.as_uri())
            tab.evaluate("window.MathJax?.startup?.promise")
            tab.wait_for_function("!document.querySelector('.pg-explorer:not([data-frame])')")
            for explorer in tab.locator(".pg-explorer").all():
                explorer.scroll_into_view_if_needed()
                title = explorer.locator(".pg-title").inner_text()
                times[f"{page.stem}: {title}"] = explorer.evaluate(MOVE_EVERY_CONTROL)
        browser.close()
    return summary("Redraw of a static explorer", times, 50)


def rows() -> list[Row]:
    """This file's rows of the table. A page's figures and data are all within its HTML."""
    largest = max(page.stat().st_size for page in HTML.glob("[!_]*/*.html")) / 1e6
    cost = json.loads((ROOT / "_build" / "cost.json").read_text())
    time, memory = cost["seconds"], cost["bytes"] / 1e9
    return [
        static_redraws(),
        Row("The largest page, with its data", f"{largest:.2f} MB", "under 1.5 MB", largest < 1.5),
        Row("Time of `make book`", f"{time:.0f} s", "under 240 s", time < 240),
        Row("Memory of `make book`", f"{memory:.1f} GB", "under 2 GB", memory < 2),
    ]
