"""Plant one fault at a time in pglib, and list those that would still build the book.

There are two kinds. Each figure that a public name returns is made 0.1 % too large, and each edit
in faults.toml is made to the source. Name some faults, or parts of their names, to try only those.
"""

import functools
import importlib
import inspect
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

import jupytext
import numpy as np
import xarray as xr

ROOT = Path(__file__).resolve().parent.parent
EDITS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
FACTOR = 1.001
ZERO = 1e-10  # a smaller figure may be rounding, which no factor makes wrong
# These return random draws, or pass on what they are given, so no exact value can check them.
UNCHECKED = {"simulate", "transmit", "HierarchicalRule.interim", "sweep", "bundle", "save", "load"}


class Run(NamedTuple):
    """What happened in one chapter."""

    error: str
    seconds: float
    called: set[str]
    figures: set[str]


def public_members() -> Iterator[tuple[str, Any, str, Any]]:
    """The full name, owner, name and definition of each public function, method and property."""
    pg = importlib.import_module("pglib")
    names = {name: getattr(pg, name) for name in pg.__all__}
    names["Tikhonov"] = importlib.import_module("pglib.fredholm").Tikhonov
    for title, thing in names.items():
        if inspect.isfunction(thing):
            yield title, pg, title, thing
        elif not inspect.isabstract(thing):
            listed = {
                name for base in thing.__mro__ if base in names.values() for name in vars(base)
            }
            if issubclass(thing, pg.Channel):  # the rest is what it offers the engine
                listed &= {*vars(pg.Channel), "cutoff"}
            for name in sorted(name for name in listed if not name.startswith("_")):
                member = inspect.getattr_static(thing, name)
                if inspect.isfunction(member) or isinstance(
                    member, property | functools.cached_property
                ):
                    yield f"{title}.{name}", thing, name, member


def falsified(value: Any, name: str, fault: str, run: Run) -> Any:
    """The value, made too large if `fault` names it. An error estimate is left alone."""
    if isinstance(value, xr.Dataset):
        return value.assign(
            {key: falsified(part, f"{name}[{key}]", fault, run) for key, part in value.items()}
        )
    if not isinstance(value, float | xr.DataArray) or name.endswith("_error]"):
        return value
    numbers = np.asarray(value)
    if numbers.dtype.kind == "f" and (np.abs(numbers[np.isfinite(numbers)]) > ZERO).any():
        run.figures.add(name)
    if name != fault:
        return value
    return value * FACTOR if isinstance(value, float) else value.copy(data=numbers * FACTOR)


def watch(fault: str, run: Run) -> None:
    """Route what a chapter reads from pglib through `falsified`. The package's own reads stay."""

    def watched(title: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def call(*args: Any, **keywords: Any) -> Any:
            value = function(*args, **keywords)
            if sys._getframe(1).f_globals["__name__"] != "chapter":
                return value
            run.called.add(title)
            return falsified(value, title, fault, run)

        return call

    for title, owner, name, member in list(public_members()):
        if {name, title} & UNCHECKED:
            run.called.add(title)
        elif inspect.isfunction(member):
            setattr(owner, name, watched(title, member))
        else:
            setattr(owner, name, property(watched(title, member.__get__)))


def plant(edit: dict[str, str], folder: Path) -> None:
    """Make an edit in the copy of pglib in `folder`."""
    path = folder / "pglib" / edit["file"]
    source = path.read_text(encoding="utf-8")
    if source.count(edit["right"]) != 1:
        raise ValueError(f"{edit['file']} must hold {edit['right']!r} exactly once.")
    path.write_text(source.replace(edit["right"], edit["wrong"]), encoding="utf-8")


def run_chapter(chapter: str, fault: str = "") -> Run:
    """Run a chapter's code with the fault in place. It needs a process that has no pglib yet."""
    cells = jupytext.read(ROOT / "notebooks" / f"{chapter}.md").cells
    run, error = Run("", 0.0, set(), set()), ""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "pglib", "pglib")
        if fault in EDITS:
            plant(EDITS[fault], Path(folder))
        sys.path.insert(0, folder)
        watch(fault, run)
        vars(importlib.import_module("pglib.figures"))["svg"] = lambda *_: ""  # drawing is slow
        start, names = time.process_time(), {"__name__": "chapter"}
        try:
            with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
                exec("\n".join(cell.source for cell in cells if cell.cell_type == "code"), names)
        except Exception as problem:
            error = f"{type(problem).__name__}: {str(problem)[:90]}"
    return run._replace(error=error, seconds=time.process_time() - start)


def member_names() -> set[str]:
    """The full name of everything public that can be called or read."""
    sys.path.insert(0, str(ROOT))
    return {title for title, *_ in public_members()}


def main(wanted: list[str]) -> int:
    """Return 1 if a fault got through."""
    os.environ["PGLIB_BUILDING_BOOK"] = "1"  # so that a false claim raises
    chapters = sorted(p.stem for p in ROOT.glob("notebooks/*.md") if p.stem != "replication")
    with multiprocessing.Pool(maxtasksperchild=1) as pool:
        runs = dict(zip(chapters, pool.map(run_chapter, chapters, chunksize=1), strict=True))
        if broken := {chapter: run.error for chapter, run in runs.items() if run.error}:
            sys.exit(f"These chapters fail with no fault planted: {broken}")
        unread = pool.apply(member_names).difference(*(run.called for run in runs.values()))
        untried = {name: [edit["chapter"]] for name, edit in EDITS.items()}
        for chapter in sorted(chapters, key=lambda chapter: runs[chapter].seconds):
            for figure in sorted(runs[chapter].figures):
                untried.setdefault(figure, []).append(chapter)
        untried = {k: v for k, v in untried.items() if any(w in k for w in wanted or [""])}
        count, missed = len(untried), []
        while untried:
            jobs = {
                fault: pool.apply_async(run_chapter, (left.pop(0), fault))
                for fault, left in untried.items()
            }
            for fault, job in jobs.items():
                if (error := job.get().error) or not untried[fault]:
                    print(f"{fault}: {error or 'MISSED'}", flush=True)
                    missed += [fault] * (not error)
                    del untried[fault]
    print(f"\nThe book stopped {count - len(missed)} of {count} faults.")
    print("Missed:", *missed or ["none"])
    print("Read by no chapter, so add a claim if it returns a figure:", *sorted(unread) or ["none"])
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
