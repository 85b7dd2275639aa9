"""A chapter as a notebook for plain Jupyter, which knows Markdown and formulas but not MyST.

A box becomes a quotation. A paragraph that quotes computed numbers becomes a folded code cell that
writes it: it arrives with the book's numbers, and follows the reader's once it is run.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import jupytext
from nbformat import NotebookNode, v4
from pybtex.database import parse_file

BOX = re.compile(r"^(`{3,})\{admonition\} (.*?)\n:class: (\w+)\n(.*?)\n\1$", re.M | re.S)
BOX_KINDS = {"statement": "From the paper: ", "ours": "Our result: ", "warning": "Warning: "}
CITATION = re.compile(r"\{cite:([pt])\}`([^`]+)`")
DEFINITION = re.compile(r"^(\S.*)\n: ", re.M)
FORMULA = re.compile(r"(?<!\\)(\$\$?).+?(?<!\\)\1", re.S)
LINK = re.compile(r"\[([^\[\]]+)\]\(([\w./]+\.md|(?=#))(#[\w-]+)?\)")
QUOTED = re.compile(r"\{eval\}`([^`]+)`")
FOLDED = {"checks", "stored", "solution", "remove-input"}


def citations(bibliography: Path) -> dict[str, tuple[str, str]]:
    """The authors and the year of each source."""
    found = {}
    for key, entry in parse_file(str(bibliography)).entries.items():
        names = [
            " ".join(str(part) for part in person.rich_prelast_names + person.rich_last_names)
            for person in entry.persons.get("author", [])
        ]
        authors = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        found[key] = authors, entry.fields.get("year", "")
    return found


def is_notebook(page: Path) -> bool:
    return page.is_file() and "\nkernelspec:" in page.read_text(encoding="utf-8")


def markdown(text: str, page: Path, sources: Mapping[str, tuple[str, str]]) -> str:
    """MyST text as ordinary Markdown, apart from its computed numbers."""

    def box(match: re.Match[str]) -> str:
        _, title, kind, body = match.groups()
        # A formula over several lines would take in the marks of the quotation.
        body = FORMULA.sub(lambda formula: " ".join(formula[0].split()), body)
        lines = [f"**{BOX_KINDS.get(kind, '')}{title}**", "", *body.strip().splitlines()]
        return "\n".join(f"> {line}".rstrip() for line in lines)

    def citation(match: re.Match[str]) -> str:
        works = [sources[key.strip()] for key in match[2].split(",")]
        if match[1] == "t":
            return ", ".join(f"{authors} ({year})" for authors, year in works)
        return "(" + "; ".join(f"{authors}, {year}" for authors, year in works) + ")"

    def link(match: re.Match[str]) -> str:
        words, target, _ = match.groups()
        if is_notebook(page.parent / target):
            return f"[{words}]({target.removesuffix('.md')}.ipynb)"
        return words

    text = DEFINITION.sub(r"**\1** — ", text)
    return BOX.sub(box, LINK.sub(link, CITATION.sub(citation, text)))


def computed_paragraph(text: str, numbers: Iterator[str]) -> NotebookNode:
    """A code cell that writes the paragraph, with the book's version as its output."""
    pieces = QUOTED.split(text)  # words, an expression, words, and so on
    parts = [f"str({piece})" if place % 2 else repr(piece) for place, piece in enumerate(pieces)]
    lines = [
        "# The next paragraph quotes numbers that were computed above.",
        "paragraph_parts = [",
        *(f"    {part}," for part in parts),
        "]",
        'display({"text/markdown": "".join(paragraph_parts)}, raw=True)',
    ]
    written = QUOTED.sub(lambda _: next(numbers), text)
    return v4.new_code_cell(
        "\n".join(lines),
        metadata={"jupyter": {"source_hidden": True}, "tags": ["paragraph"]},
        outputs=[v4.new_output("display_data", {"text/markdown": written})],
    )


def text_cells(text: str, numbers: Iterator[str]) -> Iterator[NotebookNode]:
    """The text in Markdown cells, broken wherever a paragraph quotes a computed number."""
    waiting: list[str] = []
    for paragraph in text.split("\n\n"):
        if QUOTED.search(paragraph):
            if waiting:
                yield v4.new_markdown_cell("\n\n".join(waiting))
            yield computed_paragraph(paragraph, numbers)
            waiting = []
        else:
            waiting.append(paragraph)
    if waiting:
        yield v4.new_markdown_cell("\n\n".join(waiting))


def notebook(page: Path, quoted: list[str], sources: Mapping[str, tuple[str, str]]) -> NotebookNode:
    """The page as a notebook. `quoted` holds its computed numbers, in order."""
    original, numbers = jupytext.read(page), iter(quoted)
    cells: list[NotebookNode] = []
    for cell in original.cells:
        if cell.cell_type == "markdown":
            cells += text_cells(markdown(cell.source, page, sources), numbers)
            continue
        if FOLDED & set(cell.metadata.get("tags", ())):
            cell.metadata["jupyter"] = {"source_hidden": True}
        cells.append(cell)
    metadata = {"kernelspec": original.metadata.kernelspec, "language_info": {"name": "python"}}
    return v4.new_notebook(cells=cells, metadata=metadata)
