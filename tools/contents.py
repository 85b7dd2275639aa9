"""Write CHAPTERS.md, the page on which JupyterLab opens, from _toc.yml and the pages' titles."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
OPENING = """\
# Chapters

These are the book's pages in reading order. Click one to open it as a notebook, and then choose
**Run > Run All Cells**. To use your own numbers, change the first cell of code and run all again.
The replication report reads the results of the book's build: in a clone, run `make book` first.
A page with no link runs no code, and is best read in the built book.
"""


def links(entries: list[dict[str, Any]], indent: str = "") -> Iterator[str]:
    for entry in entries:
        path = f"{entry['file']}.md"
        text = (ROOT / path).read_text(encoding="utf-8")
        title = re.findall(r"^# (.*)", text, re.MULTILINE)[0].replace(". ", "\\. ", 1)
        yield f"{indent}- [{title}]({path})" if "\nkernelspec:" in text else f"{indent}- {title}"
        yield from links(entry.get("sections", []), indent + "  ")


def contents() -> str:
    """The page's text."""
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    # With a chapter's front matter, JupyterLab asks for no kernel and has nothing to add on saving.
    first = ROOT / f"{toc['parts'][0]['chapters'][0]['file']}.md"
    front_matter = first.read_text(encoding="utf-8").partition("\n# ")[0]
    lines = [front_matter, OPENING, *links([{"file": toc["root"]}])]
    for part in toc["parts"]:
        lines += ["", f"## {part['caption']}", "", *links(part["chapters"])]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    (ROOT / "CHAPTERS.md").write_text(contents(), encoding="utf-8", newline="\n")
