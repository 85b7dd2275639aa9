"""The chapters in a real JupyterLab."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import playwright.sync_api
import pytest
from playwright.sync_api import expect
from site_layout import CHAPTERS, ROOT

pytestmark = [pytest.mark.book, pytest.mark.browser]
PATIENCE = 180_000
REDRAWN = "old => document.querySelector('.widget-html svg').innerHTML != old"


@pytest.fixture
def lab(tmp_path):
    """A server on a copy of the chapters, with none of the user's own settings."""
    folder, token = tmp_path / "notebooks", secrets.token_hex()
    shutil.copytree(ROOT / "notebooks", folder, ignore=shutil.ignore_patterns("results"))
    shutil.copytree(ROOT / "book", tmp_path / "book")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    own = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = (
        os.environ | {name: str(tmp_path / name) for name in own} | {"JUPYTER_TOKEN": token}
    )
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command.append("--LabApp.extension_manager=readonly")
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log)
    try:
        for _ in range(600):
            time.sleep(0.1)
            if found := list(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*-open.html")):
                break
        assert found, (tmp_path / "log").read_text()
        url = json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())["url"]
        yield url, token, folder
    finally:
        server.terminate()
        server.wait(60)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_opens_runs_and_answers_its_slider(lab, open_page, chapter):
    url, token, folder = lab
    # The window is tall because JupyterLab draws only the cells in view.
    page = open_page(
        f"{url}lab/tree/notebooks?token={token}", url, viewport={"width": 1300, "height": 16_000}
    )
    page.locator(".jp-DirListing-item", has_text=f"{chapter}.md").dblclick(timeout=PATIENCE)
    expect(page.get_by_text("Python 3 (ipykernel) | Idle")).to_be_visible(timeout=PATIENCE)
    page.locator(".lm-MenuBar-item").get_by_text("Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    expect(page.locator(".pg-claims")).to_be_visible(timeout=PATIENCE)
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0, timeout=PATIENCE)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    for image in page.locator(".jp-MarkdownCell img").all():
        assert image.evaluate("e => e.naturalWidth")

    picture, handle = page.locator(".widget-html svg"), page.locator(".noUi-handle").first
    before = picture.inner_html()
    # A key press just as a run ends is occasionally lost, so a user would press again.
    for _ in range(3):
        at_left_end = float(handle.get_attribute("aria-valuenow")) == 0
        handle.press("ArrowRight" if at_left_end else "ArrowLeft")
        with suppress(playwright.sync_api.TimeoutError):
            page.wait_for_function(REDRAWN, arg=before, timeout=15_000)
            break
    assert picture.inner_html() != before

    source = (folder / f"{chapter}.md").read_text(encoding="utf-8")
    with page.expect_response(
        lambda response: response.request.method == "PUT" and chapter in response.url
    ):
        page.keyboard.press("ControlOrMeta+s")
    saved = (folder / f"{chapter}.md").read_text(encoding="utf-8")
    assert saved == source
