"""The built book: its figures with controls, the size of its pages, and what building it cost."""

import json
import runpy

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


# A playable figure draws within the event. Its buttons come first, so that the sliders then move
# with a thousand rounds on the record.
PLAY_EVERY_CONTROL = """async root => {
  const times = [];
  const timed = async move => {
    await new Promise(requestAnimationFrame);
    const begun = performance.now();
    move();
    root.getBoundingClientRect();
    times.push((performance.now() - begun) / 1000);
  };
  for (const button of root.querySelectorAll("button")) await timed(() => button.click());
  for (const input of root.querySelectorAll("input[type=range], select")) {
    const [least, most] = [Number(input.min), Number(input.max)];
    for (let step = 0; step < 8; step++)
      await timed(() => {
        if (input.options) input.selectedIndex = (step + 1) % input.options.length;
        else input.value = most - ((most - least) * step) / 8;
        for (const kind of ["input", "change"])
          input.dispatchEvent(new Event(kind, { bubbles: true }));
      });
  }
  return times;
}"""
GAMES = ["book/index", "notebooks/introduction", "notebooks/background"]


def redraws() -> list[Row]:
    times, games = {}, {}
    with sync_playwright() as playwright:
        browser = runpy.run_path(str(ROOT / "tools/pdf.py"))["launch"](playwright.chromium)
        tab = browser.new_page()
        for page in pages():
            tab.goto(page.as_uri())
            tab.evaluate("window.MathJax?.startup?.promise")
            tab.wait_for_function("!document.querySelector('.pg-explorer:not([data-frame])')")
            for explorer in tab.locator(".pg-explorer").all():
                explorer.scroll_into_view_if_needed()
                title = explorer.locator(".pg-title").inner_text()
                times[f"{page.stem}: {title}"] = explorer.evaluate(MOVE_EVERY_CONTROL)
        for name in GAMES:
            tab.goto((HTML / f"{name}.html").as_uri())
            tab.evaluate("window.MathJax?.startup?.promise")
            for place, game in enumerate(tab.locator(".pg-playable[data-started]").all(), 1):
                game.scroll_into_view_if_needed()
                games[f"{name}: figure {place}"] = game.evaluate(PLAY_EVERY_CONTROL)
        browser.close()
    return [
        summary("Redraw of a static explorer", times, 50),
        summary("Redraw of the round and the snoop's test", games, 50),
    ]


def rows() -> list[Row]:
    """This file's rows of the table. A page's figures and data are all within its HTML."""
    largest = max(page.stat().st_size for page in HTML.glob("[!_]*/*.html")) / 1e6
    cost = json.loads((ROOT / "_build" / "cost.json").read_text())
    time, memory = cost["seconds"], cost["bytes"] / 1e9
    return [
        *redraws(),
        Row("The largest page, with its data", f"{largest:.2f} MB", "under 1.5 MB", largest < 1.5),
        Row("Time of `make book`", f"{time:.0f} s", "under 120 s", time < 120),
        Row("Memory of `make book`", f"{memory:.1f} GB", "under 2 GB", memory < 2),
    ]
