"""Cells tagged `checks`, `stored` or `solution` fold to one line, with code and output inside."""

import itertools
import re
from pathlib import PurePosixPath

from docutils import nodes
from sphinx.addnodes import download_reference
from sphinx.application import Sphinx

# What a `Claims` shows: a table with a fold of its own, which serves in a notebook.
CLAIMS = re.compile(
    r"<details[^>]*><summary[^>]*>(\d+ claims? checked)</summary>(.*)</details>", re.S
)


def html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def tag(node: nodes.Node) -> str | None:
    classes = node["classes"] if isinstance(node, nodes.container) else ()
    return next(
        (name for name in ("checks", "stored", "solution") if f"tag_{name}" in classes), None
    )


def checks_line(cells: list[nodes.container]) -> list[nodes.Node]:
    """The count of the claims. Their table loses its own fold, and moves ahead of the code."""
    for cell in cells[::-1]:
        for raw in list(cell.findall(nodes.raw)):
            if found := CLAIMS.fullmatch(raw.astext().strip()):
                raw.children = [nodes.Text(found[2])]
                cells.insert(0, nodes.container("", cell.pop(), classes=["cell"]))
                return [nodes.Text(found[1])]
    return [nodes.Text("Checks")]


def stored_line(page: str) -> list[nodes.Node]:
    name = f"{PurePosixPath(page).name}.nc"
    target = f"results/book/{name}"
    link = download_reference("", "", nodes.Text(name), reftarget=target, refdoc=page)
    return [nodes.Text("The results as netCDF: "), link]


def fold(app: Sphinx, tree: nodes.document) -> None:
    """Put each run of cells with one of the tags into a `details` element."""
    for section in list(tree.findall(nodes.section)):
        for name, run in itertools.groupby(list(section.children), tag):
            if name is None:
                continue
            cells = list(run)
            place = section.index(cells[0])
            for cell in cells:
                section.remove(cell)
                cell.attributes.pop("hide_mode", None)
            if name == "checks":
                line = checks_line(cells)
            elif name == "stored":
                line = stored_line(app.env.docname)
            else:
                line = [nodes.Text("A solution")]
            section[place:place] = [
                html(f'<details class="pg-fold pg-{name}"><summary>'),
                nodes.inline("", "", *line),
                html("</summary>"),
                *cells,
                html("</details>"),
            ]


def setup(app: Sphinx) -> None:
    """This must come before Sphinx collects the files to download, at priority 500."""
    app.connect("doctree-read", fold, priority=400)
