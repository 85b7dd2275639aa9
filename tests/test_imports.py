"""What `import pglib` loads, and how the application appears when it is first used."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

import pglib as pg

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
APPLICATION = {"pglib.surveys", "pglib.projects"}
LIBRARIES = {"matplotlib", "ipywidgets", "anywidget", "IPython", "openpyxl", "python_calamine"}
NUMERICAL = "base priors channels engine payments model hierarchy design results reference"

FIRST_USE = f"""
import importlib, json, pickle, pkgutil, pydoc, sys
import pglib, pglib.fredholm

for folder in {NUMERICAL.split()}:
    package = importlib.import_module("pglib." + folder)
    for module in pkgutil.iter_modules(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
seen = {{"dir": dir(pglib), "misspelt": hasattr(pglib, "Surveys"), "before": list(sys.modules)}}

survey = pickle.loads(sys.stdin.buffer.read())
names = {{}}
exec("from pglib import *", names)
seen["homes"] = {{name: names[name].__module__ for name in pglib.__all__}}
seen["unpickled"] = type(survey) is names["Survey"]
seen["help"] = pydoc.render_doc(pglib, renderer=pydoc.plaintext)
print(json.dumps(seen))
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What a fresh interpreter finds, before and after a pickle makes it load the application."""
    path = tmp_path_factory.mktemp("survey") / "answers.csv"
    path.write_text("bid,yes,no\n10,9,1\n50,5,5\n90,1,9\n", encoding="utf-8")
    stored = pickle.dumps(pg.Survey.read(path))
    return json.loads(subprocess.check_output([sys.executable, "-c", FIRST_USE], input=stored))


def test_the_numerical_modules_load_neither_the_application_nor_its_libraries(seen):
    assert "pglib.design.bound" in seen["before"]
    assert not (APPLICATION | LIBRARIES) & set(seen["before"])


def test_the_application_is_listed_before_it_is_loaded(seen):
    assert set(pg.__all__) <= set(seen["dir"])
    assert not seen["misspelt"]


def test_a_pickle_loads_the_application_under_its_public_names(seen):
    assert seen["unpickled"]
    assert seen["homes"] == dict.fromkeys(pg.__all__, "pglib")
    assert all(entry in seen["help"] for entry in ("class Survey", "class Plan", "assess("))


@pytest.mark.book
def test_a_chapter_of_the_paper_does_not_load_the_application(tmp_path):
    cells = jupytext.read(NOTEBOOKS / "fixed_rule.md").cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    script = "\n".join([*code, "import sys; print(); print(*sys.modules)"])
    (tmp_path / "chapter.py").write_text(script, encoding="utf-8")
    printed = subprocess.check_output([sys.executable, "chapter.py"], cwd=tmp_path)
    loaded = set(printed.splitlines()[-1].decode().split())
    assert "pglib.explorers" in loaded
    assert not APPLICATION & loaded
