"""Where the book's sources and its built pages are."""

import os
import subprocess
import sys
from pathlib import Path

import jupytext

ROOT = Path(__file__).resolve().parent.parent
HTML = ROOT / "_build" / "html"
CHAPTERS = sorted(path.stem for path in ROOT.glob("notebooks/*.md") if path.stem != "replication")
AUDIT = "appendix_audit"  # the one chapter with no figure to move, and no exercises
BUILDING = "PGLIB_BUILDING_BOOK"
PAGES = sorted(
    f"{path.parent.name}/{path.stem}"
    for folder in ("book", "notebooks")
    for path in ROOT.glob(f"{folder}/*.md")
)


def built(page):
    path = HTML / f"{page}.html"
    assert path.is_file(), f"{path} is missing. Run `make book` first."
    return path


def run_chapter(chapter, folder):
    """What a chapter's code prints in `folder`, whose pglib comes first. A false claim raises."""
    cells = jupytext.read(ROOT / "notebooks" / f"{chapter}.md").cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    (folder / "chapter.py").write_text(code, encoding="utf-8")
    return subprocess.run(
        [sys.executable, "chapter.py"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1", BUILDING: "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    ).stdout
