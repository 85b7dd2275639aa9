"""Chapter 11 with a reader's own file and numbers, run afresh each time as after a restart."""

import re

import jupytext
import pandas as pd
import pytest
from site_layout import ROOT

import pglib as pg
from pglib.base.progress import BUILDING_BOOK
from pglib.surveys.upload import Upload

CELLS = [
    cell.source
    for cell in jupytext.read(ROOT / "notebooks" / "your_project.md").cells
    if cell.cell_type == "code"
]
OWN = CELLS[: next(i for i, cell in enumerate(CELLS) if "plan.settle(" in cell) + 1]
FILES = {
    # Stated amounts with zeros, from a German spreadsheet, for a small group with weak privacy.
    "a well": (
        "Name;WTP\r\n"
        + "".join(f"Jörg {i};{(i * 37) % 90 * (i % 5 > 0)},00 €\r\n" for i in range(200)),
        {"n": 6, "cost": 150, "epsilon": 6, "goal": 0.7, "subsidy": 120, "binding": False},
        "yes",
    ),
    # Two answers each, for a city with strict privacy and no outside money.
    "fireworks": (
        "bid1,answer1,bid2,answer2\n"
        + "10,y,20,y\n10,y,20,n\n10,n,5,y\n10,n,5,n\n40,y,80,n\n40,n,20,y\n40,n,20,n\n" * 20,
        {"n": 20_000, "cost": 150_000, "epsilon": 0.5, "goal": 0.5, "binding": False},
        "no",
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(BUILDING_BOOK, raising=False)


def run(**edits):
    """The chapter up to its rehearsal, with these variables and entries of dicts typed in."""
    source, variables = "\n".join(OWN), {}
    for name, value in edits.items():
        source, found = re.subn(rf"(?m)^{name} = .*", f"{name} = {value!r}", source)
        if not found:
            source, found = re.subn(rf'"{name}": \w+', f'"{name}": {value!r}', source)
        assert found == 1, name
    exec(source, variables)
    return variables


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", FILES)
def test_an_uploaded_file_leads_to_a_verdict_a_notice_and_bills(name, capsys):
    text, project, verdict = FILES[name]
    Upload("uploads", example=b"")._receive(f"{name}.csv", text.encode("utf-8-sig"))
    chapter = run(**project, ceiling=120)
    assert f"The survey: {name}.csv" in capsys.readouterr().out
    assert chapter["survey"].respondents == text.count("\n") - 1
    assert chapter["plan"].verdict == verdict
    files = contents(chapter["folder"])
    assert f"The {project['n']:,} of us" in files["notice.html"].decode()
    assert (b"For the organiser" in files["notice.html"]) == (verdict != "yes")
    assert ("box.html" in files) == (project["n"] <= 2000)
    bills = pd.read_csv("results/rehearsal.csv")
    assert len(bills) == project["n"] and bills.note.str.startswith("rehearsal").all()


def test_an_announced_plan_is_overwritten_only_when_asked():
    first = run()
    folder, announced = first["folder"], contents(first["folder"])
    assert pg.Plan.load(folder / "plan.json") == first["plan"]
    assert run(cost=6100)["folder"] != folder == run(deadline="1 May")["folder"]
    assert contents(folder) == announced
    run(deadline="1 May", replace=True)
    assert b"by 1 May" in contents(folder)["notice.html"]


def test_the_rehearsal_shows_the_bills_of_named_members():
    bills = run(people={"Flat A": 1, "Flat B": 2}, cost=900)["outcome"].bill
    assert bills.to_series().to_dict() == {"Flat A": 300, "Flat B": 600}
