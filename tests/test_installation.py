"""The package outside the checkout, in environments that hold only what it asks for.

No index is needed: an environment links to the required distributions of the one running the tests.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import jupytext
import papermill
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pypdf import PdfReader
from site_layout import CHAPTERS, ROOT, built

import pglib as pg

NAME = "private-public-goods"
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
README = (ROOT / "README.md").read_text(encoding="utf-8")
EXAMPLE = "".join(re.findall(r"```python\n(.*?)```", README, re.DOTALL))


def run(*command, folder=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    options = {"cwd": folder, "env": environment | {"PYTHONUTF8": "1"}, "encoding": "utf-8"}
    result = subprocess.run(command, capture_output=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in ("pglib", "tests", "book"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    settings = ["user.name=Test", "user.email=test@example.org", "commit.gpgsign=false"]
    git = ["git", *(f for setting in settings for f in ("-c", setting))]
    for command in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]):
        run(*git, *command, folder=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, repository)
    return next(folder.glob("*.whl"))


def needs(own, *wanted):
    """The distributions that these requirements bring, by `own` metadata for our package."""
    found, seen, waiting = {}, set(), list(map(Requirement, wanted))
    while waiting:
        asked = waiting.pop()
        name = canonicalize_name(asked.name)
        found[name] = own if name == NAME else metadata.distribution(name)
        assert asked.specifier.contains(found[name].version, prereleases=True)
        for extra in {"", *asked.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                listed = map(Requirement, found[name].requires or [])
                waiting += [
                    r for r in listed if not r.marker or r.marker.evaluate({"extra": extra})
                ]
    return {name: distribution for name, distribution in found.items() if name != NAME}


def link(source, target):
    """Windows lets few users make a symbolic link, and the others get a copy."""
    try:
        target.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:
        (shutil.copytree if source.is_dir() else shutil.copy)(source, target)


def install(folder, source, *wanted):
    """A new environment with `source` and what `wanted` needs. Returns its Python and packages."""
    venv.create(folder, symlinks=os.name == "posix")
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    run(*PIP, "install", *OFFLINE, "--target", site, source)
    packages = needs(next(metadata.distributions(name=NAME, path=[str(site)])), *wanted)
    for distribution in packages.values():
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                link(distribution.locate_file(top), site / top)
    scripts = sysconfig.get_path("scripts", "venv", {"base": folder})
    return Path(shutil.which("python", path=scripts)), packages


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_the_readme_s_example_runs_on_the_numerical_dependencies(tmp_path, repository, wheel, kind):
    source = wheel if kind == "wheel" else f"git+{repository.as_uri()}"
    python, packages = install(tmp_path / "env", source, NAME)
    assert not packages.keys() & {"matplotlib", "ipywidgets", "ipython", "sphinx", "dask"}
    more = (
        "pg.load(pg.save(pg.sweep(lambda n: n, n=[1]), 'a.nc'))\n"
        "import pglib.claims\nprint(pg.__file__)\n"
        "try:\n    import pglib.explorers\n"
        "except ImportError as error:\n    print(*error.__notes__)"
    )
    *printed, place, advice = run(python, "-c", EXAMPLE + more, folder=tmp_path).splitlines()
    assert printed and printed == re.findall(r"print\(.*\)  # (.*)", EXAMPLE)
    assert Path(place).is_relative_to(tmp_path) and "`notebook` extra" in advice
    assert Path(place).with_name("py.typed").exists()
    assert list(Path(place).parents[1].glob("private_public_goods-*/licenses/LICENSE"))


@pytest.fixture(scope="module")
def download(tmp_path_factory):
    """The site's archive, unpacked, and a Python with only what that says to install."""
    folder = tmp_path_factory.mktemp("download")
    page = built("book/running")
    links = re.findall(r'href="(\.\./downloads/[^"]+)"', page.read_text(encoding="utf-8"))
    archive, wheel = (page.parent / link for link in links)
    shutil.unpack_archive(archive, folder)
    (unpacked,) = folder.iterdir()
    advice = (unpacked / "README.txt").read_text(encoding="utf-8")
    name, extra = re.search(r'pip install "\./(.+)\[(\w+)\]" jupyterlab', advice).groups()
    assert (unpacked / name).read_bytes() == wheel.read_bytes()
    python, _ = install(folder / "env", unpacked / name, f"{NAME}[{extra}]", "ipykernel")
    return unpacked, python


@pytest.fixture
def reader_s_kernel(download, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    run(download[1], "-m", "ipykernel", "install", "--prefix", tmp_path, "--name", "reader")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "share/jupyter"))
    return "reader"


def paragraphs(notebook):
    cells = [cell for cell in notebook.cells if "paragraph" in cell.metadata.get("tags", ())]
    return [cell.outputs[0].data["text/markdown"] for cell in cells]


@pytest.mark.book
@pytest.mark.parametrize(
    ("chapter", "parameters"), [("gaussian_privacy", {"mu": 2}), ("replication", {})]
)
def test_a_downloaded_notebook_runs_under_papermill(
    download, reader_s_kernel, tmp_path, chapter, parameters
):
    folder = download[0] / "notebooks"
    path = folder / f"{chapter}.ipynb"
    options = {"kernel_name": reader_s_kernel, "cwd": folder, "progress_bar": False}
    notebook = papermill.execute_notebook(path, tmp_path / "run.ipynb", parameters, **options)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not any(output.get("name") == "stderr" for output in outputs)
    assert (paragraphs(notebook) != paragraphs(jupytext.read(path))) == bool(parameters)
    stored = pg.load(folder / f"results/{chapter}.nc").attrs
    assert stored["changed_parameters"] == ("mu" if parameters else "none")
    if parameters:
        assert any("application/vnd.jupyter.widget-view+json" in o.get("data", {}) for o in outputs)
        assert sum("own numbers" in output.get("text", "") for output in outputs) == 1
        assert pg.load(folder / f"results/book/{chapter}.nc").attrs["parameter_mu"] == 1


@pytest.mark.book
def test_every_downloaded_notebook_imports_only_what_it_says_to_install(download):
    folder, python = download
    modules = set()
    assert {path.stem for path in folder.glob("notebooks/*.ipynb")} == {*CHAPTERS, "replication"}
    for path in folder.rglob("*.ipynb"):
        cells = jupytext.read(path).cells
        code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    assert "pglib.explorers" in modules
    run(python, "-c", f"import {', '.join(modules)}", folder=python.parent)


@pytest.mark.book
def test_a_figure_and_a_table_export_with_the_notebook_extra(download, tmp_path):
    page = (ROOT / "book/running.md").read_text(encoding="utf-8")
    run(download[1], "-c", re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], folder=tmp_path)
    assert "chance of building" in PdfReader(tmp_path / "building.pdf").pages[0].extract_text()
    table = (tmp_path / "frontier.tex").read_text(encoding="utf-8")
    assert "multiplier & welfare & revenue" in table and "0.000 & 50.000 & -50.000" in table


def test_the_citation_file_points_to_the_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    paper, bibliography = citation["preferred-citation"], ROOT / "book/references.bib"
    text = re.sub(r"[{}]", "", bibliography.read_text(encoding="utf-8"))
    assert paper["title"].lower() in text.lower()
    assert all(author["family-names"] in text for author in paper["authors"])
