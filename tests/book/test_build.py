"""The build, on a tiny book with the real script, configuration and extension."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import jupytext
import pytest
import xarray as xr
from site_layout import ROOT

import pglib as pg

pytestmark = pytest.mark.book
ASCII = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


def chapter(*cells, text=""):
    head = "---\nkernelspec: {name: python3, display_name: Python}\nfile_format: mystnb\n---\n"
    code = "".join(f"```{{code-cell}}\n{cell}\n```\n\n" for cell in cells)
    return f"{head}\n# The weight λ\n\n{code}{text}\n"


def write_book(folder, **chapters):
    for name in ("pglib", "tools", "book/_ext", "book/_static"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("_config.yml", "book/references.bib", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder / name)
    (folder / "notebooks").mkdir()
    for name, text in chapters.items():
        (folder / f"notebooks/{name}.md").write_text(text, encoding="utf-8")
    (folder / "index.md").write_text("# A tiny book\n")
    entries = "".join(f"- file: notebooks/{name}\n" for name in chapters)
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: index\nchapters:\n{entries}")


def build(folder, *options, **variables):
    ignored = ("PYTHONPATH", "PYTHONUTF8", "GITHUB_REPOSITORY")
    environment = {name: value for name, value in os.environ.items() if name not in ignored}
    return subprocess.run(
        [sys.executable, "tools/build.py", *options],
        cwd=folder,
        env=environment | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )


def meeting(own, other):
    """A cell that ends only once the other chapter is running too."""
    return (
        f"import os, pathlib, time\npathlib.Path('{own}.started').touch()\n"
        f"side_by_side = os.cpu_count() > 1 and hasattr(os, 'fork')\n"
        f"for _ in range(1200 * side_by_side):\n"
        f"    if met := os.path.exists('{other}.started'):\n"
        f"        break\n"
        f"    time.sleep(0.1)\n"
        f"assert not side_by_side or met"
    )


RESULTS = """\
import pglib as pg
from pglib.base import progress
progress.DELAY = 0
economy = pg.Economy(pg.Prior.beta(2, 2, -1, 2), pg.Laplace(scale=0.5), 30)
parts = {
    "exact": pg.sweep(lambda λ: economy.rule(λ).summary(), λ=[0, 1]),
    "played": economy.rule(1).simulate(100, seed=1),
}
pg.save(pg.bundle(parts), "results/book/first.nc");"""
EXPLORER = """\
from pglib.explorers import Control, Explorer
line = lambda k: pg.sweep(lambda x: k * x, x=[0, 1]).result
Explorer(line, {"k": Control("ε", [1, 2])}, title="Line", x="x", xlabel="x", ylabel="y")"""
CHECKS = [
    ":tags: [hide-input, checks]\nfrom pglib.claims import Claims\nclaims = Claims()",
    ":tags: [hide-input, checks]\n"
    "for n in (1, 2):\n    claims.at_most('Ours', 'Small.', n, 2, tolerance=0, reason='Exact.')\n"
    "claims",
    ":tags: [hide-input, stored]\n"
    "import pglib as pg\npg.save(claims.dataset(), 'results/book/second.nc');",
]


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    """A build in an awkward place, then drafts after a change in pglib and in one sentence."""
    folder = tmp_path_factory.mktemp("build") / "mon livre à café"
    write_book(
        folder,
        replication=chapter("import os\nprint(os.listdir('results/book'))"),
        first=chapter(
            meeting("first", "second"),
            "import sys\nsys.left_behind = True",
            RESULTS,
            EXPLORER,
            text="Ours is {eval}`getattr(pg, 'CHANGE', 'unchanged')`.",
        ),
        second=chapter(meeting("second", "first"), "print('ε ≤ 1')", *CHECKS),
        # It is the shortest, so it runs after one of the others.
        third=chapter("import sys\nprint('Inherited:', hasattr(sys, 'left_behind'))"),
    )

    def record(result, name):
        assert result.returncode == 0, result.stdout
        kept = folder.parent / name
        shutil.copytree(folder / "_build/html", kept, ignore=shutil.ignore_patterns("mathjax"))
        shutil.copytree(folder / "notebooks/results", kept / "results")
        (kept / "log").write_text(result.stdout, encoding="utf-8")
        return kept

    def append(name, text):
        with (folder / name).open("a", encoding="utf-8") as file:
            file.write(text)

    first = record(build(folder, **ASCII), "first")
    append("pglib/__init__.py", "CHANGE = 'renewed'\n")
    github = {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "some/book"}
    second = record(build(folder, "--draft", PYTHONHASHSEED="1", **github), "second")
    append("notebooks/second.md", "One more sentence.\n")
    third = record(build(folder, "--draft"), "third")
    append(
        "notebooks/second.md",
        "```{code-cell}\npg.save(claims.dataset(), 'results/book/new.nc')\n```",
    )
    return first, second, third, record(build(folder, "--draft"), "fourth")


def pages_run(html):
    log = (html / "log").read_text(encoding="utf-8")
    return set(re.findall(r"(?:^read |reading sources.*)notebooks/(\w+)", log, re.MULTILINE))


def page(html, name):
    return (html / f"notebooks/{name}.html").read_text(encoding="utf-8")


def test_the_build_keeps_greek_under_an_ascii_locale(builds):
    assert "ε ≤ 1" in page(builds[0], "second") and "The weight λ" in page(builds[0], "first")


def test_a_change_in_pglib_reaches_the_next_build(builds):
    assert "unchanged" in page(builds[0], "first") and "renewed" not in page(builds[0], "first")
    assert "renewed" in page(builds[1], "first")
    with zipfile.ZipFile(next((builds[1] / "downloads").glob("*.whl"))) as wheel:
        assert b"renewed" in wheel.read("pglib/__init__.py")


def test_a_draft_runs_only_what_has_changed(builds):
    assert pages_run(builds[1]) == {"first", "second", "third", "replication"}
    assert pages_run(builds[2]) == {"second"} and "One more sentence" in page(builds[2], "second")
    assert pages_run(builds[3]) == {"second", "replication"}
    assert "new.nc" in page(builds[3], "replication")


def test_the_report_comes_last_and_no_chapter_sees_another(builds):
    assert all(name in page(builds[0], "replication") for name in ("first.nc", "second.nc"))
    assert "Inherited: False" in page(builds[0], "third")


def test_checks_and_data_fold_to_a_line_each(builds):
    html = page(builds[0], "second")
    checks, stored = re.findall(r"<summary>(.*?)</summary>", html, re.DOTALL)[-2:]
    assert "2 claims checked" in checks and html.count("2 claims checked") == 1
    link = re.search(r'href="([^"]*second\.nc)"', stored)[1]
    assert pg.load(builds[0] / "notebooks" / link).sizes == {"claim": 2}


def test_a_launch_button_needs_an_address(builds):
    assert "mybinder" not in page(builds[0], "first")
    link = "https://mybinder.org/v2/gh/some/book/main?urlpath=lab/tree/notebooks/first.md"
    assert link in page(builds[1], "first")


def test_two_builds_give_the_same_datasets(builds):
    xr.testing.assert_identical(*(pg.load(html / "results/book/first.nc") for html in builds[:2]))


def test_the_build_shows_no_progress_and_no_kernel_warning(builds):
    html = page(builds[0], "first")
    assert html.count('class="cell_output') == 1 and 'class="pg-explorer"' in html
    assert (builds[0] / "_static/vega-runtime.js").stat().st_size > 100_000
    log = (builds[0] / "log").read_text(encoding="utf-8")
    assert "WARNING" not in log and "--existing" not in log and "ipython kernel" not in log


def test_a_downloaded_notebook_says_what_to_install(builds):
    def advice(html, name):
        return jupytext.read(html / f"_sources/notebooks/{name}.ipynb").cells[0].source

    wheel = next((builds[0] / "downloads").glob("*.whl")).name
    assert f'pip install "./{wheel}[notebook]"' in advice(builds[0], "first")
    assert "[notebook] @ git+https://github.com/some/book" in advice(builds[1], "first")
    assert "reads other files" in advice(builds[0], "replication")


FALSE_CLAIM = """\
from pglib.claims import Claims
Claims().equal("Ours", "No.", 1, 2, tolerance=0, reason="None.")"""
FAULTS = {
    "false claim": ("faulty", chapter(FALSE_CLAIM), "Ours failed: No."),
    "warning in a cell": (
        "faulty",
        chapter("import warnings\nwarnings.warn('Odd')"),
        "stderr was found",
    ),
    "bad eval": ("faulty", chapter("1", text="{eval}`missing`"), "'missing' is not defined"),
    "dead kernel": ("faulty", chapter("import os\nos._exit(1)"), "Kernel died"),
    "dead link": ("faulty", "# Page\n[Nowhere](missing.md)", "missing.md"),
    "error in the report": ("replication", chapter("1 / 0"), "ZeroDivisionError"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_kind_of_fault_fails_the_build(tmp_path, fault):
    name, text, message = FAULTS[fault]
    write_book(tmp_path, **{name: text})
    result = build(tmp_path)
    assert result.returncode and message in result.stdout and name in result.stdout, result.stdout


@pytest.mark.skipif(not shutil.which("make"), reason="There is no make on this machine.")
@pytest.mark.parametrize(
    ("target", "script"), [("book", "build.py"), ("draft", "build.py --draft"), ("lab", "lab.py")]
)
def test_make_runs_the_scripts_that_are_tested(target, script):
    command = ["make", "--dry-run", "--no-print-directory", "--old-file=.venv/.ready", target]
    recipe = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert recipe.strip().endswith(f"python tools/{script}")
