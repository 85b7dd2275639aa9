"""Build the book afresh, and record the time and the peak memory in _build/cost.json.

With --draft, keep the last build and run only the pages that have changed since.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
# The chapters hold Greek letters, whatever the locale, and their kernel must be this Python.
ENVIRONMENT = {"PYTHONUTF8": "1", "JUPYTER_PREFER_ENV_PATH": "1"}
# jsonschema would spend two seconds importing an optional checker that the build never calls.
# The garbage collector would spend as long again on the pages' trees, most of it on the way out.
JUPYTER_BOOK = """
import atexit, gc, sys
sys.modules["rfc3987_syntax"] = None
gc.set_threshold(200_000)
atexit.register(gc.freeze)
from jupyter_book.cli.main import main
main()
"""


def resident_bytes() -> int:
    """The memory of this process's descendants. What they share is counted for each of them."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def main(draft: bool) -> int:
    """Return the build's exit status."""
    if not draft:
        for folder in filter(Path.exists, (ROOT / "_build", ROOT / "notebooks/results")):
            shutil.rmtree(folder)
    command = [sys.executable, "-c", JUPYTER_BOOK, "build", ".", "-W", "--keep-going", "-n"]
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | ENVIRONMENT) as process:
        while process.returncode is None:
            peak = max(peak, resident_bytes())
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    seconds = time.perf_counter() - start
    if process.returncode == 0:
        if not draft:
            (ROOT / "_build/cost.json").write_text(json.dumps({"seconds": seconds, "bytes": peak}))
        print(f"This took {seconds:.0f} s and {peak / 1e9:.1f} GB.")
    return process.returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draft", action="store_true", help="run only what has changed")
    sys.exit(main(parser.parse_args().draft))
