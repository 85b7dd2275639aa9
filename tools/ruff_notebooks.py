"""Run ruff's linter and formatter on the chapters, which it cannot read as MyST text.

With --fix, write its corrections back to the chapters. Name some chapters to treat only those.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext

ROOT = Path(__file__).resolve().parent.parent
LINE_LENGTH = 88  # what a built page shows without scrolling


def main(fix: bool, names: list[str]) -> int:
    """Return ruff's exit status."""
    commands = [["format"], ["check", "--fix"]] if fix else [["format", "--diff"], ["check"]]
    with tempfile.TemporaryDirectory() as folder:
        paths = [path for name in names or ["*"] for path in ROOT.glob(f"notebooks/{name}.md")]
        copies = {path: Path(folder, f"{path.stem}.ipynb") for path in paths}
        for chapter, copy in copies.items():
            jupytext.write(jupytext.read(chapter), copy)
        options = ["--no-cache", f"--line-length={LINE_LENGTH}", f"--config={ROOT}/pyproject.toml"]
        options += map(str, copies.values())
        status = max(
            subprocess.run([sys.executable, "-m", "ruff", *command, *options], cwd=ROOT).returncode
            for command in commands
        )
        if fix:
            for chapter, copy in copies.items():
                jupytext.write(jupytext.read(copy), chapter, fmt="md:myst")
    return status


if __name__ == "__main__":
    sys.exit(main("--fix" in sys.argv, [name for name in sys.argv[1:] if name != "--fix"]))
