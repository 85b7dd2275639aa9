"""A fault planted in pglib fails a claim in a chapter. `make faults` tries many more."""

import re
import runpy
import shutil

import pytest
from site_layout import CHAPTERS, ROOT, run_chapter

TOOL = runpy.run_path(str(ROOT / "tools/faults.py"))
EDITS = TOOL["EDITS"]


def test_the_faults_fit_the_source_and_cover_each_folder_that_computes():
    for name, edit in EDITS.items():
        source = (ROOT / "pglib" / edit["file"]).read_text(encoding="utf-8")
        assert source.count(edit["right"]) == 1 and edit["chapter"] in CHAPTERS, name
    folders = {path.parent.name for path in ROOT.glob("pglib/*/__init__.py")}
    covered = {edit["file"].split("/")[0] for edit in EDITS.values()}
    assert folders - covered == {"explorers", "playable", "reference"}


@pytest.mark.book
@pytest.mark.parametrize("fault", [name for name, edit in EDITS.items() if "claim" in edit])
def test_a_broken_engine_fails_a_claim(tmp_path, fault):
    edit = EDITS[fault]
    shutil.copytree(ROOT / "pglib", tmp_path / "pglib")
    TOOL["plant"](edit, tmp_path)
    assert re.search(
        f"ClaimError: {edit['claim']}.* failed", run_chapter(edit["chapter"], tmp_path)
    )
