"""Where the book's sources and its built pages are."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HTML = ROOT / "_build" / "html"
CHAPTERS = sorted(path.stem for path in ROOT.glob("notebooks/*.md") if path.stem != "replication")
PAGES = sorted(
    f"{path.parent.name}/{path.stem}"
    for folder in ("book", "notebooks")
    for path in ROOT.glob(f"{folder}/*.md")
)


def built(page):
    path = HTML / f"{page}.html"
    assert path.is_file(), f"{path} is missing. Run `make book` first."
    return path
