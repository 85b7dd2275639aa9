"""Each page that runs code, as an .ipynb that says what to install, and as a link to Binder."""

import functools
import json
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
import plain
from bundle import INSTALL
from docutils import nodes
from execution import REPORT
from sphinx.application import Sphinx

ADVICE = """\
**Before you run this notebook,** install the book's package, with Python 3.11 or later. It is a
file on the book's page "Run the notebooks", and is also in the zip file of all the notebooks.

    {install}
{alternative}
Do not run `pip install pglib`: that name on PyPI belongs to an unrelated project."""
FROM_GIT = """
Or take it from the book's repository:

    pip install "private-public-goods[notebook] @ git+{address}" jupyterlab
"""
READS_OTHER_FILES = " This notebook reads other files of the book, so run it from that zip file."
sources_of = functools.cache(plain.citations)


def repository(app: Sphinx) -> tuple[str, str]:
    """The address and the branch: from _config.yml, or else from GitHub Actions, or else none."""
    options = app.config.html_theme_options
    server, name = map(os.environ.get, ("GITHUB_SERVER_URL", "GITHUB_REPOSITORY"))
    address = options["repository_url"] or (f"{server}/{name}" if server and name else "")
    return address.rstrip("/").removesuffix(".git"), options["repository_branch"]


def binder_button(address: str, branch: str, page: str) -> dict[str, str]:
    """The theme's own launch menu would replace the notebook that this module writes."""
    name = address.removeprefix("https://github.com/")
    source = f"gh/{name}" if name != address else f"git/{quote(address, safe='')}"
    path = quote(f"lab/tree/{page}.md")
    return {
        "type": "link",
        "url": f"https://mybinder.org/v2/{source}/{quote(branch, safe='')}?urlpath={path}",
        "tooltip": "Run this page on Binder",
        "icon": "fas fa-rocket",
        "label": "launch-button",
    }


def write_notebook(app: Sphinx, page: str, notebook: nbformat.NotebookNode) -> Path:
    """The cells get numbers for their names, so that two builds give the same file."""
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(json.dumps(notebook, indent=1, ensure_ascii=False), encoding="utf-8")
    return target


def offer_contents(app: Sphinx) -> None:
    """The list of chapters, for the archive of all the notebooks."""
    if (source := Path(app.srcdir, "CHAPTERS.md")).exists():
        write_notebook(app, source.stem, plain.notebook(source, [], {}))


def offer_notebook(
    app: Sphinx, page: str, _template: str, context: dict[str, Any], tree: nodes.document
) -> None:
    """Write the page's notebook, and add it to the theme's buttons."""
    if "kernelspec" not in app.env.metadata.get(page, {}):
        return
    address, branch = repository(app)
    sources = sources_of(Path(app.srcdir, app.config.bibtex_bibfiles[0]))
    notebook = plain.notebook(Path(app.env.doc2path(page)), tree["quoted"], sources)
    alternative = FROM_GIT.format(address=address) if address else ""
    advice = ADVICE.format(install=INSTALL, alternative=alternative)
    if page == REPORT:
        advice += READS_OTHER_FILES
    elif address:
        context["header_buttons"].append(binder_button(address, branch, page))
    notebook.cells.insert(0, nbformat.v4.new_markdown_cell(advice))
    target = write_notebook(app, page, notebook)
    # A page on disk can read another file only as a script. See book/_static/disk.js.
    script = f"document.currentScript.save({json.dumps(target.read_text('utf-8'))});\n"
    target.with_suffix(".ipynb.js").write_text(script, encoding="utf-8")
    context["ipynb_source"] = f"{page}.ipynb"


def setup(app: Sphinx) -> None:
    """The theme starts its list of buttons at priority 500, and fills it later within 501."""
    app.connect("html-page-context", offer_notebook, priority=501)
    app.connect("builder-inited", offer_contents)
