"""The page of exercises, which is gathered from the chapters' own text."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from plain import BOX, LINK
from sphinx.application import Sphinx

PLACE = "{{exercises}}"
PARAMETER = re.compile(r"^(\w+ = \S+)  # (.+), from \S+ to \S+$", re.M)


def pages(entry: dict[str, Any]) -> Iterator[str]:
    """The pages under an entry of the table of contents, in reading order."""
    if "file" in entry:
        yield entry["file"]
    for key in ("parts", "chapters", "sections"):
        for child in entry.get(key, ()):
            yield from pages(child)


def section(page: str, text: str) -> str:
    """A chapter's title, its parameters and its exercises; or nothing, if it has none."""
    exercises = [box[0] for box in BOX.finditer(text) if box[3] == "exercise"]
    if not exercises:
        return ""
    path = Path("..", f"{page}.md")

    def link(match: re.Match[str]) -> str:
        words, target, anchor = match.groups()
        return f"[{words}]({(path.parent / target if target else path).as_posix()}{anchor or ''})"

    title = re.findall(r"^# (.*)", text, re.M)[0]
    opening = f"These are from [the chapter]({path.as_posix()})."
    if numbers := [f"`{line}` ({meaning})" for line, meaning in PARAMETER.findall(text)]:
        opening += f" Its parameters are {', '.join(numbers)}."
    return "\n\n".join([f"## {title}", opening, *(LINK.sub(link, box) for box in exercises), ""])


def gather(app: Sphinx, _page: str, source: list[str]) -> None:
    """Put the exercises in place of their mark. The page is read again if a chapter changes."""
    if PLACE not in source[0]:
        return
    contents = yaml.safe_load(Path(app.srcdir, "_toc.yml").read_text(encoding="utf-8"))
    sections = []
    for page in pages(contents):
        path = Path(app.srcdir, f"{page}.md")
        app.env.note_dependency(str(path))
        sections.append(section(page, path.read_text(encoding="utf-8")))
    source[0] = source[0].replace(PLACE, "".join(sections))


def setup(app: Sphinx) -> None:
    """Register the hook."""
    app.connect("source-read", gather)
