"""A Chromium and a Firefox for the browser tests."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from firefox import running
from pdf import launch
from playwright.sync_api import sync_playwright


def downloaded(chromium):
    with suppress(subprocess.SubprocessError):
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], timeout=300)
    return launch(chromium)


def lacking(message):
    """A missing browser skips its tests, except in CI."""
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    stop(f"{message} The tests that need it did not run.")


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    """The system's Firefox. A script error fails the module's last test."""
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        lacking("No Firefox was found.")
    with running(program, tmp_path_factory.mktemp("firefox")) as tab:
        yield tab
    assert not tab.problems


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        if not (chromium := launch(playwright.chromium) or downloaded(playwright.chromium)):
            lacking("No Chromium was found or could be installed.")
        yield chromium
        chromium.close()


@contextmanager
def visits(browser):
    """A function that opens a URL with other origins blocked, and a list of what goes wrong."""
    problems, contexts = [], []

    def visit(url, origin="file://", **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()

        def block(route):
            problems.append(f"outside request: {route.request.url}")
            route.abort()

        def missing(request):
            # Chromium aborts the visit to a link when it saves the file instead.
            if not (request.is_navigation_request() and request.failure == "net::ERR_ABORTED"):
                problems.append(f"missing: {request.url}")

        page.route(lambda address: not address.startswith(origin), block)
        page.on("pageerror", lambda error: problems.append(str(error)))
        if origin == "file://":
            page.on("requestfailed", missing)
            page.on(
                "console",
                lambda line: line.type in ("error", "warning") and problems.append(line.text),
            )
        page.goto(url)
        return page

    yield visit, problems
    for context in contexts:
        context.close()


@pytest.fixture
def open_page(browser):
    """Open a URL. A script error or a request to another origin fails the test."""
    with visits(browser) as (visit, problems):
        yield visit
    assert not problems
