"""Kernels that start at once, as forks of one process that has already imported the libraries.

A fresh kernel spends about three seconds on imports, which is more than many chapters spend on
computing. A fork is still a process of its own, so no chapter sees what another has done.

`kernels.py serve SOCKET` is that one process. `kernels.py join ADDRESS ARGUMENT...` stands in for
a kernel's usual command: it asks for a fork, and each of the two ends when the other does.
"""

import gc
import importlib
import json
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress

COMMON = ("h5netcdf", "scipy.stats", "pglib", "pglib.chapters", "pglib.explorers")


def warm_up() -> None:
    """Do once what every chapter would do. A failure is left for the chapters to report."""
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    # The tests need Dask, and xarray would spend half a second of each chapter importing it.
    sys.modules.update(dict.fromkeys(["dask", "distributed"]))  # type: ignore[arg-type]
    importlib.import_module("ipykernel.kernelapp")
    with suppress(Exception):
        for name in COMMON:
            importlib.import_module(name)
        figures = importlib.import_module("pglib.figures")
        figures.svg(figures.axes("x", "y", yscale="log"), "Fonts and the parser of formulas")
    gc.freeze()  # or the collector would copy, in each fork, the memory that they share


def end_with(connection: socket.socket) -> None:
    """Once the other end has gone, end this process and any that it started."""
    with suppress(OSError):
        connection.recv(1)
    os.killpg(0, signal.SIGKILL)


def become_kernel(connection: socket.socket) -> None:
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    folder, arguments = json.loads(connection.makefile().readline())
    os.chdir(folder)
    threading.Thread(target=end_with, args=[connection], daemon=True).start()
    importlib.import_module("ipykernel.kernelapp").launch_new_instance(arguments)


def serve(listener: socket.socket) -> None:
    """Fork a kernel for each caller, until the build ends and so closes the standard input."""
    warm_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for the forks
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if os.fork() == 0:
                listener.close()
                return become_kernel(connection)


def join(address: str, *arguments: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a manager interrupts before it shuts down
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(address)
        connection.sendall(json.dumps([os.getcwd(), arguments]).encode() + b"\n")
        connection.recv(1)


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        serve(socket.socket(fileno=int(sys.argv[2])))
    else:
        join(*sys.argv[2:])
