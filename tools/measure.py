"""Run a command and, if it succeeds, record its time and peak memory: measure.py FILE COMMAND..."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil


def resident_bytes() -> int:
    """The memory of this process's descendants. What they share is counted for each of them."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def main(record: str, *command: str) -> int:
    """Return the command's exit status."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(command) as process:
        while process.returncode is None:
            peak = max(peak, resident_bytes())
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    seconds = time.perf_counter() - start
    if process.returncode == 0:
        Path(record).write_text(json.dumps({"seconds": seconds, "bytes": peak}))
        print(f"This took {seconds:.0f} s and {peak / 1e9:.1f} GB.")
    return process.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
