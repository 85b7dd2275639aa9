"""Run the chapters on other numbers than the book's, as a reader would.

Each chapter is tried at both ends of every range, at the two extreme corners, and at seeded draws
in between. A run passes if it reaches the last cell with no warning, if every quoted number and
every explorer's setting can be computed, and if every general claim is checked and holds.
"""

import argparse
import ast
import importlib
import itertools
import math
import multiprocessing
import os
import random
import re
import resource
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

import jupytext

ROOT = Path(__file__).resolve().parent.parent
MOST_SECONDS, MOST_BYTES = 15, 1e9
PARAMETER = re.compile(r"(\w+) = (\S+)  # .+, from ([−\d.,]+) to ([−\d.,]+)")
QUOTED = re.compile(r"\{eval\}`([^`]+)`")
NO_NUMBER = re.compile(r"\b(nan|inf)\b")
Setting = dict[str, float]


class Range(NamedTuple):
    """A parameter, as its line in the `parameters` cell gives it."""

    book: float
    low: float
    high: float


@dataclass
class Run:
    """What happened in one run of a chapter."""

    chapter: str
    setting: Setting
    problems: list[str] = field(default_factory=list)
    seconds: float = 0.0  # of processor time
    slowest_move: float = 0.0
    resident: int = 0  # bytes, at the peak
    claims: str = ""
    texts: list[str] = field(default_factory=list)  # what was printed or quoted
    pages: list[str] = field(default_factory=list)  # the HTML of each cell's result

    def __str__(self) -> str:
        setting = ", ".join(f"{name} = {value:g}" for name, value in self.setting.items())
        head = (
            f"{'FAILED' if self.problems else 'ok'}: {self.chapter} [{setting}] "
            f"{self.seconds:.1f} s, {self.resident / 1e9:.2f} GB, "
            f"slowest move {1000 * self.slowest_move:.0f} ms, {self.claims}"
        )
        return "\n    ".join([head, *self.problems])


def cells_of(chapter: str) -> list[Any]:
    return list(jupytext.read(ROOT / "notebooks" / f"{chapter}.md").cells)


def tags(cell: Any) -> list[str]:
    return list(cell.metadata.get("tags", ()))


def ranges(chapter: str) -> dict[str, Range]:
    """The chapter's parameters."""
    found = {}
    for cell in cells_of(chapter):
        for line in cell.source.splitlines() if "parameters" in tags(cell) else ():
            if not (match := PARAMETER.fullmatch(line)):
                raise ValueError(f"{chapter}: write {line!r} as 'n = 9  # agents, from 2 to 50'.")
            low, high = (float(end.replace(",", "").replace("−", "-")) for end in match.group(3, 4))
            found[match[1]] = Range(ast.literal_eval(match[2]), low, high)
    return found


def drawn(chapter: str, seed: int) -> Setting:
    """Random values in the ranges, spread evenly in the logarithm where a range is positive."""
    generator, setting = random.Random(f"{chapter} {seed}"), {}
    for name, (book, low, high) in ranges(chapter).items():
        if low > 0:
            value = math.exp(generator.uniform(math.log(low), math.log(high)))
        else:
            value = generator.uniform(low, high)
        typed = round(value) if isinstance(book, int) else float(f"{value:.3g}")
        setting[name] = min(max(typed, low), high)
    return setting


def settings(chapter: str, seeds: range) -> Iterator[Setting]:
    """Each end of each range, all the low ends, all the high ends, and the draws."""
    known = ranges(chapter)
    for name, (book, low, high) in known.items():
        yield from ({name: end} for end in (low, high) if end != book)
    if len(known) > 1:
        yield {name: limits.low for name, limits in known.items()}
        yield {name: limits.high for name, limits in known.items()}
    if known:
        yield from (drawn(chapter, seed) for seed in seeds)


def execute(source: str, name: str, variables: dict[str, Any]) -> Any:
    """Run a cell, and return the value of its last line, as a notebook does."""
    tree = ast.parse(source)
    last = tree.body[-1] if tree.body else None
    if not isinstance(last, ast.Expr):
        return exec(compile(tree, name, "exec"), variables)
    tree.body.pop()
    exec(compile(tree, name, "exec"), variables)
    return eval(compile(ast.Expression(last.value), name, "eval"), variables)


def try_explorer(explorer: Any, run: Run, *, thorough: bool) -> None:
    """Compute every setting, or else the two ends of each control and its start."""
    frame = importlib.import_module("pglib.explorers.chart").frame
    stops_of = importlib.import_module("pglib.explorers.controls").stops_of
    stops = [stops_of(control) for control in explorer.controls.values()]
    choices = [s.values if thorough else [s.values[0], s.values[-1]] for s in stops]
    for setting in itertools.product(*choices):
        start = time.process_time()
        frame(explorer, setting)
        run.slowest_move = max(run.slowest_move, time.process_time() - start)
    run.pages.append(explorer.widget().children[-1].value)


def play(run: Run, variables: dict[str, Any], *, thorough: bool) -> None:
    """Run All. Afterwards JupyterLab computes the quoted numbers, and a reader moves explorers."""
    explorers, quoted = [], []
    for number, cell in enumerate(cells_of(run.chapter), start=1):
        if cell.cell_type != "code":
            for expression in QUOTED.findall(cell.source):
                text = str(eval(expression, variables))
                quoted.append((expression, text))
                run.texts.append(f"{expression} → {text}")
                if NO_NUMBER.search(text):
                    run.problems.append(f"The text quotes {text} for {expression}.")
            continue
        with redirect_stdout(StringIO()) as printed:
            shown = execute(cell.source, f"{run.chapter}, cell {number}", variables)
        run.texts += printed.getvalue().splitlines()
        if "parameters" in tags(cell):
            variables.update(run.setting)
        if type(shown).__name__ == "Explorer":
            explorers.append(shown)
        elif hasattr(shown, "_repr_html_"):
            run.pages.append(shown._repr_html_())
    for expression, text in quoted:
        if (later := str(eval(expression, variables))) != text:
            run.problems.append(f"A later cell turns {expression} from {text} into {later}.")
    for explorer in explorers:
        try_explorer(explorer, run, thorough=thorough)


def run_chapter(chapter: str, setting: Setting, strict: bool = False) -> Run:
    """One run, in a folder of its own. Strict is as in the build. It needs a fresh process."""
    run, variables = Run(chapter, setting), dict[str, Any](__name__="__main__")
    if unknown := setting.keys() - ranges(chapter).keys():
        raise ValueError(f"{chapter} has no parameter {unknown}.")
    os.environ["PGLIB_PROGRESS"] = "0"
    if strict:
        os.environ["PGLIB_BUILDING_BOOK"] = "1"
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with warnings.catch_warnings(record=True) as warned:
            try:
                play(run, variables, thorough=strict)
            except Exception:
                run.problems += traceback.format_exc(limit=-6).splitlines()
        run.problems += sorted({f"{w.category.__name__}: {w.message}" for w in warned})
    run.seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    run.resident = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if "chapter" in variables:
        claims = variables["chapter"].claims
        run.claims = f"{len(claims.held)} claims held, {len(claims.skipped)} groups not checked"
        run.problems += repr(claims).splitlines()[: len(claims.false) + len(claims.stopped)]
    return run


def run_all(jobs: list[tuple[str, Setting, bool]], workers: int) -> Iterator[Run]:
    """Each job in a process of its own. Where that is a fork, the imports are done only once."""
    sys.path.insert(0, str(ROOT))
    for module in ("scipy.stats", "h5netcdf", "pglib.chapters", "pglib.explorers"):
        importlib.import_module(module)
    with multiprocessing.Pool(workers, maxtasksperchild=1) as pool:
        for result in [pool.apply_async(run_chapter, job) for job in jobs]:
            yield result.get()


def main() -> int:
    """Return 1 if a run failed, or took too much time or memory."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", help="file names without .md; by default all")
    parser.add_argument("-p", nargs=2, action="append", metavar=("NAME", "VALUE"), help="one run")
    parser.add_argument("--book", action="store_true", help="one run, as strict as the build")
    parser.add_argument("--draws", type=int, default=2, help="draws for each chapter")
    parser.add_argument("--seed", type=int, default=0, help="of the first draw")
    parser.add_argument("--workers", type=int, default=1, help="runs at a time")
    given = parser.parse_args()
    chapters = given.chapters or sorted(path.stem for path in ROOT.glob("notebooks/*.md"))
    seeds = range(given.seed, given.seed + given.draws)
    if given.book or given.p:
        setting = {name: float(value) for name, value in given.p or ()}
        jobs = [(chapter, setting, given.book) for chapter in chapters]
    else:
        jobs = [(c, setting, False) for c in chapters for setting in settings(c, seeds)]
    runs = []
    for run in run_all(jobs, given.workers):
        if run.seconds > MOST_SECONDS or run.resident > MOST_BYTES:
            run.problems.append(f"The limits are {MOST_SECONDS} s and {MOST_BYTES / 1e9:g} GB.")
        print(run, flush=True)
        runs.append(run)
    failed = sum(bool(run.problems) for run in runs)
    seconds, resident = max(run.seconds for run in runs), max(run.resident for run in runs)
    print(
        f"\n{len(runs) - failed} of {len(runs)} runs passed. "
        f"The most that one took was {seconds:.1f} s and {resident / 1e9:.2f} GB."
    )
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
