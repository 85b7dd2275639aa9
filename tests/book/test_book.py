"""Each chapter ships its results, and the report shows only what was checked."""

import re
import runpy
import shutil
from html import unescape
from urllib.parse import unquote

import jupytext
import nbformat
import pytest
from site_layout import CHAPTERS, HTML, PAGES, ROOT, built, run_chapter

import pglib as pg

pytestmark = pytest.mark.book


def test_the_list_of_chapters_follows_the_table_of_contents():
    listed = (ROOT / "CHAPTERS.md").read_text(encoding="utf-8")
    assert listed == runpy.run_path(ROOT / "tools/contents.py")["contents"](), "Run `make format`."
    assert all(f"(notebooks/{chapter}.md)" in listed for chapter in CHAPTERS)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_offers_its_claims_dataset_and_notebook(chapter):
    path = built(f"notebooks/{chapter}")
    html = path.read_text(encoding="utf-8")
    assert html.count('class="pg-fold pg-checks') == html.count('class="pg-fold pg-stored') == 1
    assert "not checked</summary>" not in html and "your own numbers:" not in html
    assert 'class="pg-claims"' in html and "np.float64(" not in html
    results = pg.load(path.parent / re.search(r'href="([^"]*\.nc)"', html)[1])
    assert results.data_vars and all("long_name" in v.attrs for v in results.values())
    assert any("seed" in name for name in results.attrs) or not any(
        "simulated" in name for name in results
    )
    notebook = jupytext.read(path.parent / re.search(r'href="([^"]*\.ipynb)"', html)[1])
    assert "install" in notebook.cells[0].source
    source = jupytext.read(ROOT / "notebooks" / f"{chapter}.md")
    assert code_of(notebook) == code_of(source)
    assert results.attrs["changed_parameters"] == "none"


def code_of(notebook):
    cells = [cell for cell in notebook.cells if "paragraph" not in cell.metadata.get("tags", ())]
    return [cell.source for cell in cells if cell.cell_type == "code"]


@pytest.mark.parametrize("page", [page for page in PAGES if page.startswith("notebooks/")])
def test_a_downloaded_notebook_shows_the_page_s_numbers_and_no_markup(page):
    notebook = nbformat.read(HTML / f"_sources/{page}.ipynb", as_version=4)
    nbformat.validate(notebook)
    written = [o.data["text/markdown"] for cell in notebook.cells for o in cell.get("outputs", ())]
    prose = "\n".join(written + [c.source for c in notebook.cells if c.cell_type == "markdown"])
    assert not re.search(r"\{[a-z:]+\}`|```\{|:::|^:class:|^: |\.md[#)]", prose, re.MULTILINE)
    for link in re.findall(r"\]\(([\w./]+\.ipynb)\)", prose):
        assert (HTML / "_sources/notebooks" / link).is_file()
    shown = unescape(built(page).read_text(encoding="utf-8"))
    numbers = re.findall(r'<span class="output text_plain">(.*?)</span>', shown)
    source = (ROOT / f"{page}.md").read_text(encoding="utf-8")
    assert len(numbers) == source.count("{eval}`")
    assert all(number in "".join(written) for number in numbers)


def test_the_page_of_exercises_has_them_all_and_no_solution():
    sources = [(ROOT / f"notebooks/{name}.md").read_text(encoding="utf-8") for name in CHAPTERS]
    count = sum(source.count(":class: exercise") for source in sources)
    page = built("book/exercises").read_text(encoding="utf-8")
    assert page.count('class="exercise admonition"') == count > len(CHAPTERS)
    assert "Solution to" not in page and "cell_input" not in page


@pytest.mark.parametrize(
    ("lost", "message"), [("build", "Run `make book` first"), ("claim", "Lemma A.6 needs a claim")]
)
def test_the_report_shows_only_what_the_build_checked(tmp_path, lost, message):
    """The files that a reader's run would write are left in place, and must not serve."""
    for folder in ("book", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = tmp_path / "notebooks/results/book/claims/appendix_privacy.nc"
    held = pg.load(path)
    if lost == "build":
        shutil.rmtree(path.parents[1])
    else:
        pg.save(held.isel(claim=held.label != "Lemma A.6"), path)
    assert message in run_chapter("replication", tmp_path / "notebooks")


@pytest.mark.parametrize("page", PAGES)
def test_a_page_is_light_and_shows_no_progress(page):
    html = built(page).read_bytes()
    assert len(html) < 1_500_000 and not re.search(rb"(sweep|simulation) \d+% after", html)


@pytest.mark.parametrize("page", PAGES)
def test_every_local_link_has_a_target(page):
    path = built(page)
    article = re.search(r"<article.*</article>", path.read_text(encoding="utf-8"), re.DOTALL)[0]
    for link in re.findall(r'<a [^>]*href="(?!https?:)([^"]+)"', article):
        file, _, anchor = unquote(link).partition("#")
        target = (path.parent / file).resolve() if file else path
        assert target.is_file() and target.is_relative_to(HTML), link
        assert not anchor or f'id="{anchor}"' in target.read_text(encoding="utf-8"), link
