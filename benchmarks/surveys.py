"""Surveys: the cost of reading or refusing a large one, and how often the reader errs or asks."""

import resource
import sys
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from plans import POPULATIONS, survey
from timing import ROOT, Row, apart

import pglib as pg

CEILING, SMALL, LARGE = 500, 100_000, 1_000_000
MADE_UP = 2000  # clean surveys, and as many messy ones
CASES = [
    ("two bids each, with weights", ".csv", [SMALL, LARGE]),
    ("stated amounts in cents", ".csv", [SMALL, LARGE]),
    ("intervals in cents", ".csv", [SMALL, LARGE]),
    ("two bids each, with weights", ".dta", [SMALL, LARGE]),
    ("two bids each, with weights", ".xlsx", [SMALL // 10, SMALL]),
]


def write(layout: str, people: int, path: Path) -> None:
    """A file of answers from people whose values are Beta(0.6, 2.5)."""
    generator = np.random.default_rng(0)
    value = CEILING * generator.beta(0.6, 2.5, people)
    if layout.startswith("stated"):
        table = pd.DataFrame({"wtp": value.round(2)})
    elif layout.startswith("intervals"):
        width = generator.uniform(5, 50, people)
        lower = value - width * generator.random(people)
        table = pd.DataFrame({"lower": lower, "upper": lower + width}).clip(0, CEILING).round(2)
    else:
        bid = generator.choice([10, 30, 60, 120, 200], people)
        second = np.where(value >= bid, 2 * bid, bid // 2)
        table = pd.DataFrame({"bid1": bid, "bid2": second})
        table[["answer1", "answer2"]] = np.where(value[:, None] >= table, "Yes", "No")
        table["weight"] = generator.uniform(0.25, 3, people).round(4)
    if path.suffix == ".dta":
        table.to_stata(path, write_index=False)
    else:
        (table.to_csv if path.suffix == ".csv" else table.to_excel)(path, index=False)


def write_too_long(path: Path) -> None:
    """A text of ten million rows, or a workbook of 2.1 million."""
    if path.suffix == ".csv":
        path.write_text("bid,answer\n" + "10,yes\n20,no\n" * 5_000_000, encoding="utf-8")
        return
    short = path.with_name("short.xlsx")
    pd.DataFrame({"wtp": [10]}).to_excel(short, index=False)
    row = '<row r="{0}"><c r="A{0}"><v>10</v></c></row>'
    rows = "".join(map(row.format, range(3, 2_100_000))) + "</sheetData>"
    with zipfile.ZipFile(short) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"</sheetData>", rows.encode()))


def cost(action: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """The processor's seconds, and the megabytes by which the process grows."""
    import_module("pglib.surveys.survey")
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    action(path)
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return time.process_time() - start, grown / (2**20 if sys.platform == "darwin" else 2**10)


def read_and_fit(path: Path) -> None:
    pg.Survey.read(path).fit(ceiling=CEILING)


def refuse(path: Path) -> None:
    try:
        pg.Survey.read(path)
    except ValueError as error:
        if "limit" in str(error):
            return
    raise AssertionError(f"{path.name} was not refused for its size.")


def outcomes(kind: str) -> Counter[str]:
    """What the reader makes of the tests' "clean" or "messy" surveys, whose answers are known."""
    sys.path.append(str(ROOT / "tests" / "surveys"))
    make, tally = getattr(import_module("made_up_surveys"), kind), Counter[str]()
    for content, answers in map(make, range(MADE_UP)):
        known = np.array(pg.Survey(*zip(*answers, strict=True)).intervals)
        try:
            found = np.array(pg.Survey.read(content).intervals)
        except ValueError:
            tally["questioned"] += 1
            continue
        tally["right" if found.shape == known.shape and np.allclose(found, known) else "wrong"] += 1
    return tally


def verdicts() -> list[float]:
    """The seconds for a verdict on projects of many sizes, with much and with little subsidy."""
    answers, times = survey(POPULATIONS["Beta"], np.random.default_rng(0)), []
    for n, part, epsilon in product((2, 15, 300, 4000, 10**6, 10**9), (10, 30, 40), (1, 6)):
        start = time.process_time()
        pg.assess(answers, people=n, cost=45 * n, subsidy=part * n, epsilon=epsilon, ceiling=300)
        times.append(time.process_time() - start)
    return times


def sizes() -> Iterator[Row]:
    """Each file is written and read in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        for layout, suffix, numbers in CASES:
            path, costs = Path(folder, "answers" + suffix), {}
            for people in numbers:
                apart(write, layout, people, path)
                costs[people] = apart(cost, read_and_fit, path)
            (seconds, memory), what = costs[SMALL], f"{layout} ({suffix[1:]})"
            measured = f"{seconds:.1f} s, {memory:.0f} MB"
            yield Row(f"Read and fit 100,000 people: {what}", measured, "2 s", seconds < 2)
            ratio = costs[numbers[1]][0] / costs[numbers[0]][0]
            what = f"Its time for {numbers[1]:,} people, over that for {numbers[0]:,}"
            yield Row(what, f"{ratio:.1f}", "at most 10", ratio <= 10)
        for name in ("too_long.csv", "too_long.xlsx"):
            apart(write_too_long, Path(folder, name))
            seconds, memory = apart(cost, refuse, Path(folder, name))
            measured, met = f"{seconds:.1f} s, {memory:.0f} MB", seconds < 2 and memory < 500
            yield Row(f"Refuse {name}", measured, "2 s and 500 MB", met)


def rows() -> Iterator[Row]:
    yield from sizes()
    for kind, target in (("clean", "none wrong, under 1 % questioned"), ("messy", "none wrong")):
        tally = apart(outcomes, kind)
        measured = ", ".join(f"{tally[key]:,} {key}" for key in ("right", "questioned", "wrong"))
        met = not tally["wrong"] and (kind == "messy" or tally["questioned"] < MADE_UP / 100)
        yield Row(f"{MADE_UP:,} {kind} surveys, made up", measured, target, met)
    times = apart(verdicts)
    measured = f"median {np.median(times):.2f} s, slowest {max(times):.1f} s"
    yield Row("A verdict, for 2 to $10^9$ people", measured, "under 5 s", max(times) < 5)
