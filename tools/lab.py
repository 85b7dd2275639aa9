"""Open JupyterLab on the list of chapters. Any arguments go on to JupyterLab.

With --settings-only, just make this environment's JupyterLab open the chapters as notebooks.
"""

import os
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OPTIONS = [
    "--LabApp.default_url=/lab/tree/CHAPTERS.md",
    "--LabApp.custom_css=True",
    "--ServerApp.contents_manager_class=solutions.FoldingManager",
    f"--ServerApp.tornado_settings=static_custom_path={ROOT / 'tools/lab'}",
    "--KernelManager.transport_encryption=auto",
    "--allow-root",  # lets it start in a container, and changes nothing for other users
]


def install_settings() -> None:
    """They open every Markdown file as a notebook, so they go into this environment alone.

    They also draw all cells at once, since only a drawn cell's quoted numbers are computed.
    """
    source = ROOT / "tools/lab-overrides.json"
    target = Path(sys.prefix, "share/jupyter/lab/settings/overrides.d/pglib.json")
    if not target.exists() or target.read_bytes() != source.read_bytes():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)


def main(arguments: list[str]) -> None:
    if arguments == ["--settings-only"]:
        return install_settings()
    if sys.prefix == sys.base_prefix:
        print("Outside a virtual environment, right-click a chapter: Open With > Notebook.")
    else:
        install_settings()
    # The kernels inherit these. The chapters hold Greek letters, and multiply small matrices.
    os.environ.update(PYTHONUTF8="1", JUPYTER_PREFER_ENV_PATH="1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.chdir(ROOT)
    from jupyterlab.labapp import main as start

    start([*OPTIONS, *arguments])  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    main(sys.argv[1:])
