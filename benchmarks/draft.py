"""How long `make draft` takes after an edit, for the chapters that take longest to run."""

import json
import subprocess
import sys
from functools import partial

from timing import ROOT, Row, seconds

CHAPTERS = 3


def rows() -> list[Row]:
    """This file's row of the table. Touching a chapter makes the build take it for edited."""
    command = [sys.executable, "tools/build.py", "--draft"]
    draft = partial(subprocess.run, command, cwd=ROOT, check=True, capture_output=True)
    draft()  # so that nothing else is out of date
    in_the_build = json.loads((ROOT / "_build/.doctrees/seconds.json").read_text())
    times = {}
    for page in sorted(in_the_build, key=in_the_build.get)[-CHAPTERS:]:
        (ROOT / f"{page}.md").touch()
        times[page] = seconds(draft)
        print(f"make draft: {times[page]:.1f} s for {page}", file=sys.stderr)
    slowest = max(times.values())
    return [Row("`make draft` after one edit", f"{slowest:.1f} s", "12 s", slowest < 12)]
