"""A chapter's parameters and claims, in the build and in a reader's run."""

import math

import pytest
import xarray as xr
from IPython.core.interactiveshell import InteractiveShell
from site_layout import BUILDING

import pglib as pg
from pglib.chapters import ParameterError, begin
from pglib.claims import ClaimError

BOOK = {"epsilon": (4.0, 0.5, 12), "n": (100, 5, 2000)}
EXACT = {"tolerance": 0, "reason": "Exact."}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(BUILDING, raising=False)


def started(**changes):
    return begin("town", {"epsilon": 4.0, "n": 100} | changes, **BOOK)


def test_the_book_s_own_numbers_pass_in_silence(capsys):
    assert started(epsilon=4, n=1e2).changed == {} and not capsys.readouterr().out


def test_a_changed_run_says_so_and_takes_the_book_s_types(capsys):
    variables = {"epsilon": 3, "n": 1e3}
    assert begin("town", variables, **BOOK).changed == {"epsilon": 3, "n": 1000}
    assert (type(variables["epsilon"]), type(variables["n"])) == (float, int)
    said = " ".join(capsys.readouterr().out.split())
    assert "epsilon is 3 in place of 4, and n is 1,000 in place of 100" in said
    assert "outside" not in said


@pytest.mark.parametrize(
    "value", ["100", None, True, math.nan, math.inf, 2.5, (2, 0), [1], 10**400]
)
def test_what_is_no_usable_number_is_refused_by_name(value):
    with pytest.raises(ParameterError, match=r"^n "):
        started(n=value)


def test_a_target_that_cannot_be_met_names_its_parameter():
    started().require(True, "n", "Never shown.")
    with pytest.raises(ParameterError, match=r"with n = 3\. Ask more people"):
        started(n=3).require(False, "n", "Ask more people.")


def checked(chapter):
    claims = chapter.claims

    @claims.general
    def check_both():
        claims.equal("Theorem 1", "False <b>.", 1, 2, **EXACT)
        claims.equal("Theorem 2", "True.", 1, 1, **EXACT)

    @claims.for_the_book("n")
    def check_quoted():
        """The quoted figure."""
        claims.equal("Ours", "Quoted.", 1, 1, **EXACT)

    @claims.for_the_book("epsilon")
    def check_by_brute_force():
        """Every profile."""
        claims.skip_if(chapter.changed, "There are too many.")
        claims.equal("Ours", "Summed.", 1, 1, **EXACT)

    @claims.general
    def check_a_label():
        """A label that an edit removed."""
        return {}["laplace"]

    return claims


def test_a_reader_s_run_goes_on_and_shows_what_became_of_each_claim():
    claims = checked(started(n=7))
    assert [claim.label for claim in claims.held] == claims.dataset().label.values.tolist()
    assert [claim.label for claim in claims.held + claims.false] == ["Theorem 2", "Theorem 1"]
    assert claims.skipped == [
        ("The quoted figure.", "It needs the book's numbers, but n is 7 in place of 100."),
        ("Every profile.", "There are too many."),
    ]
    html = claims._repr_html_()
    assert "1 claim checked; 3 groups not checked; 1 not holding for these numbers" in html
    assert "KeyError" in html and "nothing against the paper" in html and "False &lt;b&gt;" in html
    assert "failed" not in html + repr(claims)


def test_a_check_runs_while_the_parameters_that_it_needs_are_the_book_s():
    assert "Quoted." in [claim.sentence for claim in checked(started(epsilon=1)).held]
    with pytest.raises(ValueError, match="not 'epsilom'"):
        started().claims.for_the_book("epsilom")


def test_the_build_allows_no_false_claim_no_skip_no_error_and_no_change(monkeypatch):
    monkeypatch.setenv(BUILDING, "1")
    with pytest.raises(ClaimError, match="Theorem 1 failed"):
        checked(started())
    claims = started().claims
    with pytest.raises(ClaimError, match="every check"):
        claims.general(lambda: claims.skip_if(True, "Too many."))
    with pytest.raises(KeyError):
        claims.general(lambda: {}["laplace"])
    with pytest.raises(ParameterError, match=r"n is 7 in place of 100\. Restore .* town\.md"):
        started(n=7)


def test_only_the_build_writes_the_book_s_results(monkeypatch):
    monkeypatch.setenv(BUILDING, "1")
    started().save(xr.Dataset({"welfare": 1.0}))
    monkeypatch.delenv(BUILDING)
    started(n=7).save(xr.Dataset({"welfare": 2.0}))
    own, book = pg.load("results/town.nc"), pg.load("results/book/town.nc")
    assert (own.welfare, own.parameter_n, own.changed_parameters) == (2, 7, "n")
    assert (book.welfare, book.parameter_n, book.changed_parameters) == (1, 100, "none")


@pytest.fixture
def shell(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance()
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def test_in_a_notebook_an_error_out_of_range_is_one_line_that_names_the_parameter(shell, capsys):
    def shown(cell, **changes):
        started(**changes)
        capsys.readouterr()
        assert not shell.run_cell(cell).success
        return capsys.readouterr().out.strip()

    message = shown("1 / 0", n=0)
    assert message.startswith("ParameterError: n = 0 is outside its range, from 5 to 2,000.")
    assert "ZeroDivisionError" in message and "\n" not in message
    assert "Traceback" in shown("1 / 0", n=7) and "Traceback" in shown("misspelt", n=0)
