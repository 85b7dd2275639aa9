"""One line that shows how far a long computation has come, and is erased when it ends.

It appears in a notebook or a terminal. A log file, a worker and the built book get nothing.
"""

import multiprocessing
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

BUILDING_BOOK = "PGLIB_BUILDING_BOOK"
SWITCH = "PGLIB_PROGRESS"
DELAY = 2.0  # seconds before the line first appears
INTERVAL = 0.25  # and between two drawings


@dataclass
class Task:
    """A count of finished steps."""

    name: str
    total: int
    done: int = 0

    def __str__(self) -> str:
        return f"{self.name} {100 * self.done // self.total}%"


@dataclass
class Line:
    """The tasks under way, outermost first. `write` replaces the line's text."""

    write: Callable[[str], None] | None
    tasks: list[Task] = field(default_factory=list)
    start: float = field(default_factory=time.monotonic)
    drawn: float | None = None

    def draw(self) -> None:
        """Show the counts, if it is time to."""
        now = time.monotonic()
        due = self.start + DELAY if self.drawn is None else self.drawn + INTERVAL
        if self.write and now >= due:
            self.drawn = now
            self.write(f"{', '.join(map(str, self.tasks))} after {now - self.start:.0f} s")


_line: ContextVar[Line | None] = ContextVar("line", default=None)


@contextmanager
def _using(line: Line) -> Iterator[None]:
    token = _line.set(line)
    try:
        yield
    finally:
        _line.reset(token)
        if line.write and line.drawn is not None and not line.tasks:
            line.write("")


@contextmanager
def counting(name: str, total: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each of `total` steps. Nested counts share one line."""
    line, task = _line.get() or Line(_writer()), Task(name, total)

    def advance() -> None:
        task.done += 1
        line.draw()

    with _using(line):
        line.tasks.append(task)
        try:
            yield advance
        finally:
            line.tasks.pop()


@contextmanager
def hidden() -> Iterator[None]:
    """Show no progress within this block."""
    with _using(Line(None)):
        yield


def _writer() -> Callable[[str], None] | None:
    if os.environ.get(BUILDING_BOOK) or os.environ.get(SWITCH) == "0":
        return None
    if multiprocessing.parent_process() or threading.current_thread() != threading.main_thread():
        return None
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _notebook_writer()
    return _write_to_terminal if sys.stderr and sys.stderr.isatty() else None


def _notebook_writer() -> Callable[[str], None]:
    from IPython.display import DisplayHandle

    handle, shown = DisplayHandle(), False

    def write(text: str) -> None:
        nonlocal shown
        # An empty bundle is an output that a notebook does not draw.
        send: Callable[..., None] = handle.update if shown else handle.display
        send({"text/plain": text} if text else {}, raw=True)
        shown = True

    return write


def _write_to_terminal(text: str) -> None:
    width = shutil.get_terminal_size().columns - 1
    print(f"\r{text[:width]:{width}}", end="\r", file=sys.stderr, flush=True)
