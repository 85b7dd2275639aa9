"""Print each speed beside its target. Run it as `make bench`, on an idle machine.

Name some of the parts to run only those. The table goes to stdout, and the detail to stderr.
"""

import os
import platform
import sys
from importlib import import_module

from timing import ROOT

PARTS = ["engine", "design", "hierarchy", "surveys", "experiments", "live", "pages", "draft"]


def main(parts: list[str]) -> None:
    if not set(parts) <= set(PARTS):
        sys.exit(f"The parts are {PARTS}, but {parts} were asked for.")
    if {"live", "pages", "draft"} & set(parts) and not (ROOT / "_build" / "cost.json").exists():
        sys.exit("The book is not built. Run `make book` first.")
    os.environ["PGLIB_PROGRESS"] = "0"
    rows = [row for part in parts for row in import_module(part).rows()]
    print("| What | Measured | Target |", "| --- | --- | --- |", *rows, sep="\n")
    machine = f"{os.cpu_count()} {platform.machine()} cores under {platform.system()}"
    print(f"\nMeasured by `make bench` on {machine}, with Python {platform.python_version()}.")


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
