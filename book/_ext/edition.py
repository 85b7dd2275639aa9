"""Sphinx glue: the static explorers, the .ipynb downloads, and the order of the chapters."""

import os
from pathlib import Path
from typing import Any

import jupytext
import vl_convert
from sphinx.application import Sphinx

from pglib.explorers import BUILDING_BOOK

RUNTIME = "vega-runtime.js"
REPORT = "notebooks/replication"


def write_runtime(app: Sphinx) -> None:
    """Write Vega and Vega-Lite into the book, so that no page needs a network."""
    static = Path(app.outdir, "_static")
    static.mkdir(parents=True, exist_ok=True)
    # The bundle declares a global `_` that would collide with the theme's.
    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    (static / RUNTIME).write_text(f"(function () {{\n{bundle}\n}})();\n", encoding="utf-8")


def extend_page(
    app: Sphinx, page: str, _template: str, context: dict[str, Any], _tree: object
) -> None:
    """Give a page the scripts for its explorers, and a chapter its notebook."""
    if 'class="pg-explorer"' in context.get("body", ""):
        app.add_js_file(RUNTIME, loading_method="defer")
        app.add_js_file("explorer.js", loading_method="defer")
    if page.startswith("notebooks/"):
        target = Path(app.outdir, "_sources", f"{page}.ipynb")
        target.parent.mkdir(parents=True, exist_ok=True)
        jupytext.write(jupytext.read(app.env.doc2path(page)), target)
        context["ipynb_source"] = f"{page}.ipynb"


def report_last(_app: Sphinx, _environment: object, pages: list[str]) -> None:
    """Run the replication report after the chapters, whose stored claims it reads."""
    pages.sort(key=lambda page: page == REPORT)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the hooks. The chapters' kernels inherit the environment that is set here."""
    os.environ[BUILDING_BOOK] = "1"
    app.connect("builder-inited", write_runtime)
    app.connect("env-before-read-docs", report_last)
    # This must come before the theme draws its download menu, at priority 501.
    app.connect("html-page-context", extend_page, priority=400)
    return {"parallel_read_safe": False}
