"""The package as a wheel, and one archive of it and all the notebooks, beside the built pages."""

import runpy
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

# Importing the package for this would cost each draft over a second.
VERSION = runpy.run_path(str(Path(__file__).parents[2] / "pglib" / "version.py"))["VERSION"]
FOLDER = "downloads"
ARCHIVE = "public-goods-notebooks"
WHEEL = f"private_public_goods-{VERSION}-py3-none-any.whl"
INSTALL = f'pip install "./{WHEEL}[notebook]" jupyterlab'
# What the replication report reads.
REPORTED = ("book/coverage.csv", "notebooks/results/book/**/*.nc")
README = f"""\
Public goods, private signals: the book's notebooks

With Python 3.11 or later, and in this folder:

    python -m venv .venv
    source .venv/bin/activate          (on Windows: .venv\\Scripts\\activate)
    {INSTALL}
    jupyter lab notebooks/introduction.ipynb

Then choose Run > Run All Cells. To use your own numbers, change a chapter's first cell of code
and run all cells again. CHAPTERS.ipynb lists the chapters in order.

Do not run "pip install pglib": that name on PyPI belongs to an unrelated project.
"""


def build_wheel(root: Path, folder: Path) -> None:
    """Build from a copy, since setuptools leaves files behind."""
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(root / "pglib", Path(copy, "pglib"), ignore=shutil.ignore_patterns("*.pyc"))
        for name in ("pyproject.toml", project["readme"], *project["license-files"]):
            shutil.copy(root / name, copy)
        script = "import sys, setuptools.build_meta as backend; backend.build_wheel(sys.argv[1])"
        command = [sys.executable, "-c", script, str(folder)]
        built = subprocess.run(command, cwd=copy, check=False, capture_output=True, text=True)
    if built.returncode:
        raise ExtensionError(f"The wheel could not be built:\n{built.stderr}")


def is_current(wheel: Path, root: Path) -> bool:
    sources = [root / "pyproject.toml", *root.glob("pglib/**/*.*")]
    newest = max(path.stat().st_mtime for path in sources if path.suffix != ".pyc")
    return wheel.exists() and wheel.stat().st_mtime > newest


def write_downloads(app: Sphinx, failure: Exception | None) -> None:
    """The archive has the repository's folders, so that links between its notebooks work."""
    if failure:
        return
    root, sources = Path(app.srcdir), Path(app.outdir, "_sources")
    folder = Path(app.outdir, FOLDER)
    folder.mkdir(exist_ok=True)
    if not is_current(folder / WHEEL, root):
        build_wheel(root, folder)
    files = {path.relative_to(sources): path for path in sources.rglob("*.ipynb")}
    files |= {path.relative_to(root): path for pattern in REPORTED for path in root.glob(pattern)}
    files[Path(WHEEL)] = folder / WHEEL
    with zipfile.ZipFile(folder / f"{ARCHIVE}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{ARCHIVE}/README.txt", README)
        for name, path in sorted(files.items()):
            archive.write(path, ARCHIVE / name)


def fill_in_names(_app: Sphinx, _page: str, source: list[str]) -> None:
    """A page writes the wheel's name, which holds the version, as {{wheel}}."""
    source[0] = source[0].replace("{{wheel}}", WHEEL)


def setup(app: Sphinx) -> None:
    """Register the hooks."""
    app.connect("source-read", fill_in_names)
    app.connect("build-finished", write_downloads)
