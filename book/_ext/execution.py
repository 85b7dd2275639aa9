"""How the build runs the chapters: afresh, side by side, and with the replication report last.

Sphinx can read pages in parallel itself, but Jupyter Book does not offer that. It would not serve
either: it deals the pages out in fixed batches, and cannot hold one page back until the end.
"""

import multiprocessing
import os
import pickle
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from logging import LogRecord
from pathlib import Path
from typing import Any

from jupyter_client.manager import KernelManager
from myst_nb.core.execute import inline
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

REPORT = "notebooks/replication"
MOST_WORKERS = 3  # each takes up to half a gigabyte, with its kernel

logger = logging.getLogger(__name__)
worker_app: Sphinx
read_ahead: list[str] = []


class PageError(SphinxError):
    """A page could not be run or read."""

    category = "A page failed"


class PrivateKernel(inline.ModifiedNotebookClient):  # type: ignore[misc]
    """A client whose kernel nobody else can overhear."""

    def create_kernel_manager(self) -> KernelManager:
        manager = super().create_kernel_manager()
        if os.name == "posix":
            # Socket files, unlike free ports, cannot be claimed by two kernels at once.
            self.sockets = tempfile.TemporaryDirectory()
            manager.transport, manager.ip = "ipc", str(Path(self.sockets.name, "kernel"))
        else:
            manager.transport_encryption = "auto"
        return manager

    def _cleanup_kernel(self) -> None:
        super()._cleanup_kernel()
        if os.name == "posix":
            self.sockets.cleanup()


def every_page(_app: Sphinx, environment: BuildEnvironment, *_: object) -> set[str]:
    """Sphinx cannot see that a page depends on pglib, so no page counts as up to date."""
    return environment.found_docs


def adopt(app: Sphinx) -> None:
    """Start a worker. It is a fork, so it inherits the application without pickling."""
    global worker_app
    worker_app = app


def read(page: str) -> tuple[bytes, list[LogRecord], float]:
    """Read one page in a worker, and return the environment, the messages and the time taken."""
    start, collector = time.perf_counter(), logging.LogCollector()
    try:
        with collector.collect():
            worker_app.builder.read_doc(page, _cache=False)
    except Exception as error:
        # The cause is the cell's own error, and would be lost on the way to the main process.
        raise PageError(f"{page}: {error.__cause__ or repr(error)}") from error
    logging.convert_serializable(collector.logs)
    return pickle.dumps(worker_app.env), collector.logs, time.perf_counter() - start


def read_side_by_side(app: Sphinx, environment: BuildEnvironment, pages: list[str]) -> None:
    """Read every page but the report, and leave that to Sphinx. It needs the others' results."""
    pages.sort(key=lambda page: page == REPORT)
    ahead = [page for page in pages if page != REPORT]
    read_ahead.clear()
    if not ahead or "fork" not in multiprocessing.get_all_start_methods():
        return
    # Long pages go first, so that short ones fill the gaps at the end.
    ahead.sort(key=lambda page: -Path(environment.doc2path(page)).stat().st_size)
    for page in ahead:
        app.events.emit("env-purge-doc", environment, page)
        environment.clear_doc(page)
    workers = min(os.cpu_count() or 1, MOST_WORKERS, len(ahead))
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), adopt, (app,))
    try:
        jobs = {pool.submit(read, page): page for page in ahead}
        for job in as_completed(jobs):
            state, messages, seconds = job.result()
            logger.info(f"read {jobs[job]} in {seconds:.1f} s")
            for message in messages:
                # A warning must reach the main process's count, or -W would not see it.
                if message.levelname != "INFO":
                    logger.handle(message)
            environment.merge_info_from([jobs[job]], pickle.loads(state), app)
            pages.remove(jobs[job])
            read_ahead.append(jobs[job])
    finally:
        pool.shutdown(cancel_futures=True)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks. The chapters' kernels inherit the environment that is set here."""
    os.environ["PGLIB_BUILDING_BOOK"] = "1"
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # The pglib beside the chapters is the one to run and to document, whichever is installed.
    root = str(app.srcdir)
    sys.path.insert(0, root)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    inline.ModifiedNotebookClient = PrivateKernel
    app.connect("env-get-outdated", every_page)
    app.connect("env-before-read-docs", read_side_by_side, priority=900)
    app.connect("env-updated", lambda *_: read_ahead)
    return {"parallel_read_safe": False}
