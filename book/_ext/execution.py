"""How the build runs the chapters: side by side, and with the replication report last.

Sphinx can read pages in parallel itself, but Jupyter Book does not offer that. It would not serve
either: it deals the pages out in fixed batches, and cannot hold one page back until the end.
"""

import ast
import atexit
import hashlib
import json
import multiprocessing
import os
import pickle
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from logging import WARNING, LogRecord
from pathlib import Path
from typing import Any

from docutils import nodes
from jupyter_client.manager import AsyncKernelManager, KernelManager
from myst_nb.core.execute import inline
from sphinx.application import ENV_PICKLE_FILENAME, Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

REPORT = "notebooks/replication"
# Sphinx sees only a page's own source change. These are what every page, and the report, rest on.
SHARED = ("pglib/**/*", "book/_ext/*", "requirements.txt")
REPORTED = ("notebooks/results/book/**/*", "book/coverage.csv", "_toc.yml")
MOST_WORKERS = 3  # each takes up to half a gigabyte, with its kernel
KERNELS = [sys.executable, "-P", str(Path(__file__).with_name("kernels.py"))]

logger = logging.getLogger(__name__)
worker_app: Sphinx
warm_address: str | None = None
read_ahead: list[str] = []
quoted: list[str] = []  # the computed numbers in the prose of the page that is being read


class PageError(SphinxError):
    """A page could not be run or read."""

    category = "A page failed"


class WarmManager(AsyncKernelManager):
    """A manager that asks `kernels.py` for its kernel, where that is running."""

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        command = super().format_kernel_cmd(extra_arguments)
        if warm_address and command[1:3] == ["-m", "ipykernel_launcher"]:
            return [*KERNELS, "join", warm_address, *command[3:], "--quiet"]
        return command


class PrivateKernel(inline.ModifiedNotebookClient):  # type: ignore[misc]
    """A client whose kernel nobody else can overhear."""

    def create_kernel_manager(self) -> KernelManager:
        self.kernel_manager_class, self.shutdown_kernel = WarmManager, "immediate"
        manager = super().create_kernel_manager()
        if os.name == "posix":
            # Socket files, unlike free ports, cannot be claimed by two kernels at once.
            self.sockets = tempfile.TemporaryDirectory()
            manager.transport, manager.ip = "ipc", str(Path(self.sockets.name, "kernel"))
        else:
            manager.transport_encryption = "auto"
        return manager

    def eval_expression(self, name: str) -> list[Any]:
        outputs = super().eval_expression(name)
        for output in outputs:
            text = output.get("data", {}).get("text/plain", "")
            quoted.append(ast.literal_eval(text) if text.startswith(("'", '"')) else text)
        return outputs

    def _cleanup_kernel(self) -> None:
        super()._cleanup_kernel()
        if os.name == "posix":
            self.sockets.cleanup()


def keep_quoted(_app: Sphinx, tree: nodes.document) -> None:
    """Keep a page's computed numbers with it, for its downloaded notebook."""
    tree["quoted"] = quoted.copy()
    quoted.clear()


def start_warm_kernels() -> None:
    """Start `kernels.py`, on a socket in a private folder. Only Linux forks NumPy safely."""
    global warm_address
    if sys.platform != "linux":
        return
    folder = tempfile.TemporaryDirectory()
    warm_address = str(Path(folder.name, "kernels"))
    with socket.create_server(warm_address, family=socket.AF_UNIX) as listener:
        command = [*KERNELS, "serve", str(listener.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
    for step in (folder.cleanup, server.communicate, server.kill):
        atexit.register(step)


def has_changed(environment: BuildEnvironment, patterns: tuple[str, ...]) -> bool:
    """Whether the files differ from those of the last build that read its pages to the end."""
    digest = hashlib.sha256()
    for path in sorted(path for pattern in patterns for path in environment.srcdir.glob(pattern)):
        if path.is_file() and path.suffix != ".pyc":
            digest.update(os.fsencode(path) + path.read_bytes())
    digests = vars(environment).setdefault("pglib_digests", {})
    before, digests[patterns] = digests.get(patterns), digest.digest()
    return before != digests[patterns]


def outdated(app: Sphinx, environment: BuildEnvironment, *_: object) -> set[str]:
    """Every page, if the code that they share has changed."""
    if not has_changed(environment, SHARED):
        return set()
    # Should this build fail halfway, the next must trust none of what it leaves.
    Path(app.doctreedir, ENV_PICKLE_FILENAME).unlink(missing_ok=True)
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
    """Read the pages in workers."""
    record = Path(app.doctreedir, "seconds.json")  # for `make bench`
    times = json.loads(record.read_text()) if record.exists() else {}
    # Long pages go first, so that short ones fill the gaps at the end.
    pages = sorted(pages, key=lambda page: -Path(environment.doc2path(page)).stat().st_size)
    workers = min(os.cpu_count() or 1, MOST_WORKERS, len(pages))
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), adopt, (app,))
    try:
        jobs = {pool.submit(read, page): page for page in pages}
        for job in as_completed(jobs):
            state, messages, seconds = job.result()
            logger.info(f"read {jobs[job]} in {seconds:.1f} s")
            times[jobs[job]] = seconds
            for message in messages:
                # A warning must reach the main process's count, or -W would not see it.
                if message.levelno >= WARNING:
                    logger.handle(message)
                    environment.reread_always.add(jobs[job])
            environment.merge_info_from([jobs[job]], pickle.loads(state), app)
    finally:
        pool.shutdown(cancel_futures=True)
    record.write_text(json.dumps(times))


def read_all_but_the_report(app: Sphinx, environment: BuildEnvironment, pages: list[str]) -> None:
    """Leave only the report to Sphinx, and only if it or the results that it reads have changed."""
    read_ahead[:] = [page for page in pages if page != REPORT]
    for page in read_ahead:
        pages.remove(page)
        app.events.emit("env-purge-doc", environment, page)
        environment.clear_doc(page)
    if read_ahead and "fork" in multiprocessing.get_all_start_methods():
        read_side_by_side(app, environment, read_ahead)
    else:
        for page in read_ahead:
            app.builder.read_doc(page)
    if has_changed(environment, REPORTED) and REPORT in environment.found_docs:
        pages[:] = [REPORT]


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks. The chapters' kernels inherit the environment that is set here."""
    os.environ["PGLIB_BUILDING_BOOK"] = "1"
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # The pglib beside the chapters is the one to run and to document, whichever is installed.
    root = str(app.srcdir)
    sys.path.insert(0, root)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    start_warm_kernels()
    inline.ModifiedNotebookClient = PrivateKernel
    app.connect("doctree-read", keep_quoted)
    app.connect("env-get-outdated", outdated)
    app.connect("env-before-read-docs", read_all_but_the_report, priority=900)
    app.connect("env-updated", lambda *_: read_ahead)
    return {"parallel_read_safe": False}
