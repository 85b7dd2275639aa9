"""Each chapter has its parameters in one cell, and runs on others. `make edits` tries many more."""

import ast
import symtable

import edits
import pytest
from site_layout import AUDIT, CHAPTERS

EDITABLE = [chapter for chapter in CHAPTERS if chapter != AUDIT]
LONGEST_CHECK = 80  # lines in one cell


def code_cells(chapter):
    return [cell for cell in edits.cells_of(chapter) if cell.cell_type == "code"]


def bound(cells):
    """The names that these cells assign or define, at the top level or with `global`."""
    top = symtable.symtable("\n".join(cell.source for cell in cells), "cells", "exec")
    symbols = [
        symbol
        for table in top.get_children()
        for symbol in table.get_symbols()
        if symbol.is_declared_global()
    ]
    return {symbol.get_name() for symbol in top.get_symbols() + symbols if symbol.is_assigned()}


@pytest.mark.parametrize("chapter", EDITABLE)
def test_the_first_cell_holds_the_parameters_that_the_chapter_begins_with(chapter):
    first, second, *rest = code_cells(chapter)
    assert edits.tags(first) == ["parameters"]
    assert not any("parameters" in edits.tags(cell) for cell in rest)
    ranges = edits.ranges(chapter)
    (call,) = [
        node
        for node in ast.walk(ast.parse(second.source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "begin"
    ]
    declared = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    assert call.args[0].value == chapter and declared == ranges
    for name, (book, low, high) in ranges.items():
        assert low <= book / 2 and 2 * book <= high and book > 0, name
        assert type(book) is type(declared[name][0]), name
    assert not ranges.keys() & bound([second, *rest]), "A later cell changes a parameter."


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_the_checks_are_short_and_overwrite_no_name(chapter):
    checks = [cell for cell in code_cells(chapter) if "checks" in edits.tags(cell)]
    lesson = [c for c in code_cells(chapter) if not {"checks", "stored"} & set(edits.tags(c))]
    assert checks and not bound(checks) & bound(lesson)
    assert max(len(cell.source.splitlines()) for cell in checks) <= LONGEST_CHECK


@pytest.mark.parametrize("chapter", EDITABLE)
def test_each_exercise_has_a_labelled_solution(chapter):
    cells = edits.cells_of(chapter)
    count = sum(cell.source.count(":class: exercise") for cell in cells)
    labels = [cell.source.splitlines()[0] for cell in cells if "solution" in edits.tags(cell)]
    assert count and labels == [f"# Solution to Exercise {k + 1}" for k in range(count)]


@pytest.mark.book
@pytest.mark.parametrize("chapter", EDITABLE)
def test_a_chapter_runs_and_its_general_claims_hold_on_other_numbers(chapter):
    (run,) = edits.run_all([(chapter, edits.drawn(chapter, seed=100), False)], workers=1)
    assert not run.problems, str(run)
    assert not run.claims.startswith("0 claims")
    assert sum("on your own numbers" in line for line in run.texts) == 1
