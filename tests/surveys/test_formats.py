"""Workbooks, Stata and SPSS files, and the limits on their size."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from openpyxl.chart import BarChart
from survey_files import proposed, result, workbook

import pglib as pg

ANSWERS = [["bid", "answer"], [10, "yes"], [10, "yes"], [20, "no"], [20, "yes"]]
WEIGHTED = [["wtp", "weight"], [10, "=3/2"], [10, "=3/2"], [100, "=1/2"], [100, "=1/2"]]


def edited(content, *changes):
    """A workbook with some of its XML replaced, as other programs would write it."""
    archive, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            xml = archive.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            for old, new in changes if name.endswith("sheet2.xml") else ():
                assert old in xml
                xml = xml.replace(old, new)
            copy.writestr(name, xml)
    return file.getvalue()


def test_a_merged_cell_counts_for_all_its_rows():
    def merge(book):
        for cells in ("A1:B1", "A3:A5", "A6:A8"):
            book["Data"].merge_cells(cells)

    said = zip([10, None, None, 20, None, None], "yynynn", strict=True)
    assert result(workbook(merge, Data=[["Bid and answer"], ["bid", "answer"], *said])) == (6, 10)


def test_a_formula_counts_only_by_a_saved_result():
    unsaved = workbook(Data=WEIGHTED)
    for content in (unsaved, edited(unsaved, (b"<v />", b"<v>0</v>"))):
        with pytest.raises(ValueError, match=r"row 2, column 'weight'.*result is not in the file"):
            result(content)
    saved = [(b"3/2</f><v />", b"3/2</f><v>1.5</v>"), (b"1/2</f><v />", b"1/2</f><v>0.5</v>")]
    assert result(edited(unsaved, *saved)) == (4, 32.5)
    assert result(unsaved, weight=None) == (4, 55)
    assert result(workbook(Data=[["id", "wtp"], [1, 10], [2, 30], ["Total", "=B2+B3"]])) == (2, 20)


def test_a_column_of_unsaved_formulas_is_not_passed_over():
    rows = [["bid", "answer", "count"], [10, "yes", "=4+4"], [10, "no", "=1+1"], [20, "no", "=9"]]
    with pytest.raises(ValueError, match="result is not in the file"):
        result(workbook(Data=rows))


def test_an_error_value_is_not_a_blank():
    with pytest.raises(ValueError, match="row 3, column 'upper' has '#DIV/0!'"):
        result(workbook(Data=[["lower", "upper"], [0, 5], [5, "#DIV/0!"], [5, 10]]))


@pytest.mark.parametrize("header", [["variable", "value", "label"], ["Zmienna", "Amount", "Opis"]])
def test_a_codebook_is_not_the_answers(header):
    codebook = [header, ["q1", 10, "ten"], ["q2", 1, "yes"], ["q2", 0, "no"]]
    data = [["q1", "q2"], [10, 1], [10, 1], [20, 0], [20, 1]]
    with pytest.raises(ValueError, match="bid='q1', answer='q2'") as asked:
        result(content := workbook(Codes=codebook, Data=data))
    assert result(content, **proposed(asked.value)) == (4, 15)


def test_one_usual_name_does_not_choose_a_short_sheet():
    data = [["q1", "q2"], [10, 1], [10, 1], [20, 0], [20, 1]]
    with pytest.raises(ValueError, match="any of the sheets") as asked:
        result(content := workbook(Codes=[["label", "value"], ["a", 5], ["b", 9]], Data=data))
    assert result(content, **proposed(asked.value)) == (4, 15)


def test_a_chart_sheet_is_passed_over_or_refused():
    content = workbook(lambda b: b.create_chartsheet("Chart").add_chart(BarChart()), Data=ANSWERS)
    assert result(content) == (4, 15)
    with pytest.raises(ValueError, match=r"sheet is 'Chart', but.*sheet='Data'") as asked:
        result(content, sheet="Chart")
    assert result(content, **proposed(asked.value)) == (4, 15)


def test_empty_cells_in_a_far_column_do_not_count_towards_the_limit():
    def colour(book):
        for row in range(1, 2002):
            book["Data"].cell(row, 16384).number_format = "0.0"

    assert result(workbook(colour, Data=[ANSWERS[0], *ANSWERS[1:] * 500])) == (2000, 15)
    lines = [f"{bid},{said}" + "," * 16382 for bid, said in [ANSWERS[0], *ANSWERS[1:] * 500]]
    assert result("\n".join(lines).encode()) == (2000, 15)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (b'<row r="900000000"><c r="A900000000"><v>1</v></c></row>', "900,000,000 rows"),
        (b'<row r="90000"><c r="XFD90000"><v>1</v></c></row>', "cells or more"),
        (b"<row><c><v>1</v></c></row>" * 2_000_100, "rows or more"),
    ],
    ids=["far row", "far corner", "many rows"],
)
def test_a_workbook_past_the_limits_is_refused_before_it_is_loaded(more, cause, monkeypatch):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    with pytest.raises(ValueError, match=cause):
        result(edited(workbook(Data=ANSWERS), (b"</sheetData>", more + b"</sheetData>")))


@pytest.fixture(params=["Stata", "SPSS"])
def saved(request, tmp_path):
    """Gives the bytes of a file with labelled codes."""

    def save(columns, labels, **options):
        write = pyreadstat.write_dta if request.param == "Stata" else pyreadstat.write_sav
        write(pd.DataFrame(columns), tmp_path / "file", variable_value_labels=labels, **options)
        return (tmp_path / "file").read_bytes()

    return save


def test_a_label_on_zero_keeps_it_an_amount(saved):
    columns = {"wtp": [0, 0, 10, 30, 999]}
    assert result(saved(columns, {"wtp": {0: "Nothing", 999: "Refused"}})) == (4, 10)
    with pytest.raises(ValueError, match="'Hakuna'") as asked:
        result(content := saved(columns, {"wtp": {0: "Hakuna", 999: "Sijui"}}))
    assert result(content, **proposed(asked.value)) == (4, 10)


def test_coding_names_a_cell_by_its_code_or_its_label(saved):
    columns = {"bid": [10, 10, 20, 20], "answer": [1, 1, 1, 2]}
    content = saved(columns, {"answer": {1: "Ndiyo", 2: "Hapana"}})
    assert result(content, coding={1: "yes", 2: "no"}) == (4, 15)
    assert result(content, coding={"Ndiyo": "yes", "Hapana": "no"}) == (4, 15)


@pytest.mark.parametrize("nine", ["$9", "9"])
def test_a_code_for_no_answer_does_not_drop_a_label_with_that_number(saved, nine):
    columns = {"wtp": [1, 1, 2, 9]}
    content = saved(columns, {"wtp": {1: nine, 2: "$30"}})
    assert result(content, missing=[9]) == (3, 16)
    with pytest.raises(ValueError, match=r"may be a code.*missing=\[9\]"):
        result(content)


def test_the_label_of_a_column_tells_its_part(saved):
    columns = {"v1": [10, 10, 20, 20], "v2": [1, 2, 1, 2], "v3": [1, 1, 2, 1]}
    words = {1: "Yes", 2: "No"}
    titles = ["Bid", "Do you own a car?", "Would you pay it?"]
    assert result(saved(columns, {"v2": words, "v3": words}, column_labels=titles)) == (4, 15)


def test_a_float_of_seven_digits_is_one_amount_with_its_double():
    ends = {"lower": np.float32([0, 0.7, 0.7]), "upper": [0.7, 1.4, 1.4]}
    file = io.BytesIO()
    pd.DataFrame(ends).to_stata(file, write_index=False, value_labels={"lower": {0: "Nothing"}})
    assert pg.Survey.read(file).turnbull().amount.values.tolist() == [0, 0.7, 1.4]


def test_a_text_file_needs_no_library_for_workbooks_plots_or_widgets():
    program = (
        "import sys, pglib.surveys.upload, pglib.surveys.members\n"
        "pglib.surveys.Survey.read(b'wtp\\n5')\n"
        "libraries = 'python_calamine pyreadstat openpyxl matplotlib ipywidgets'.split()\n"
        "assert not set(libraries) & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
