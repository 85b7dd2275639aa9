"""This book's Sphinx extension: the static explorers' scripts, and the modules beside it."""

from pathlib import Path
from typing import Any

import vl_convert
from sphinx.application import Sphinx

RUNTIME = "vega-runtime.js"


def add_scripts(
    app: Sphinx, _page: str, _template: str, context: dict[str, Any], _tree: object
) -> None:
    """Give a page the scripts for its explorers. The book holds them, so it needs no network."""
    if 'class="pg-explorer"' not in context.get("body", ""):
        return
    runtime = Path(app.outdir, "_static", RUNTIME)
    if not runtime.exists():
        runtime.parent.mkdir(parents=True, exist_ok=True)
        # The bundle declares a global `_` that would collide with the theme's.
        bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
        runtime.write_text(f"(function () {{\n{bundle}\n}})();\n", encoding="utf-8")
    app.add_js_file(RUNTIME, loading_method="defer")
    app.add_js_file("explorer.js", loading_method="defer")


def setup(app: Sphinx) -> None:
    """Register the hooks."""
    app.setup_extension("execution")
    app.setup_extension("downloads")
    app.setup_extension("bundle")
    app.setup_extension("exercises")
    app.setup_extension("folds")
    app.connect("html-page-context", add_scripts)
