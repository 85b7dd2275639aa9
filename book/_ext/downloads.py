"""Each page that runs code, as an .ipynb that opens by saying what to install."""

import os
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from sphinx.application import Sphinx

STANDALONE = """\
**Before you run this notebook,** install the book's package, with Python 3.11 or later:

{install}

The extra `notebook` adds the figures and explorers. Put `lab` in its place to get JupyterLab too,
with the extension that shows this book's boxes and computed numbers. Do not run
`pip install pglib`: that name on PyPI belongs to an unrelated project. Links to other chapters
work only in the book."""
IN_A_CLONE = """\
**Before you run this notebook,** note that it reads other files of the book. In a clone of the
book's repository, run `make book`, which will install all that is needed. Then put this notebook
in the folder `{folder}`, and open it with `make lab`."""


def install_command() -> str:
    """The command, with the repository's address if GitHub Actions is building the book."""
    server, repository = map(os.environ.get, ("GITHUB_SERVER_URL", "GITHUB_REPOSITORY"))
    if server and repository:
        return f'    pip install "private-public-goods[notebook] @ git+{server}/{repository}"'
    return '    pip install ".[notebook]"   # in a clone of the book\'s repository'


def offer_notebook(
    app: Sphinx, page: str, _template: str, context: dict[str, Any], _tree: object
) -> None:
    """Write the page's notebook, and add it to the theme's download menu."""
    if "kernelspec" not in app.env.metadata.get(page, {}):
        return
    source = Path(app.env.doc2path(page))
    notebook = jupytext.read(source)
    if any("../" in cell.source for cell in notebook.cells if cell.cell_type == "code"):
        advice = IN_A_CLONE.format(folder=source.parent.name)
    else:
        advice = STANDALONE.format(install=install_command())
    notebook.cells.insert(0, nbformat.v4.new_markdown_cell(advice))
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    jupytext.write(notebook, target)
    context["ipynb_source"] = f"{page}.ipynb"


def setup(app: Sphinx) -> None:
    """This must come before the theme draws its download menu, at priority 501."""
    app.connect("html-page-context", offer_notebook, priority=400)
