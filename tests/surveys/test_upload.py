"""The upload in JupyterLab, worked through its widgets."""

import datetime
import html
import re

import ipywidgets
import pytest
from survey_files import table

import pglib as pg
from pglib.base.progress import BUILDING_BOOK
from pglib.surveys.upload import Upload

EXAMPLE = table("bid,yes,no / 10,5,2")
CODED = table("id<b>,q1,q2 / <i>a,10,1 / b,10,1 / c,20,2 / d,20,1")


def parts(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from parts(child)


def control(widget, label):
    return next(p for p in parts(widget) if getattr(p, "description", "").startswith(label))


def text(widget):
    return "".join(part.value for part in parts(widget) if isinstance(part, ipywidgets.HTML))


def send(widget, name, content):
    about = {"type": "", "size": len(content), "last_modified": datetime.datetime.now(datetime.UTC)}
    control(widget, "Upload").value = ({"name": name, "content": memoryview(content)} | about,)


def choose(widget, label, option):
    control(widget, label).label = option


def mean(survey):
    return round(survey.turnbull().lower_mean.item(), 6)


def test_menus_answer_the_questions_and_the_call_repeats_the_choice(tmp_path):
    upload = Upload(tmp_path, example=EXAMPLE)
    widget = upload.widget()
    assert upload.name is None and upload.survey().respondents == 7
    send(widget, "../park.csv", CODED)
    assert "park.csv" in text(widget) and "do not show where" in text(widget)
    assert "&lt;i&gt;a" in text(widget) and "<i>" not in text(widget)
    with pytest.raises(ValueError, match="do not show where"):
        upload.survey()
    choose(widget, "Bid", "q1")
    choose(widget, "Answer", "q2")
    control(widget, "If 1 is a yes").click()
    assert mean(upload.survey()) == 15
    call = html.unescape(re.search("<pre.*?>(.*)</pre>", text(widget))[1])
    assert "coding={1: 'yes', 2: 'no'}" in call and mean(eval(call, {"pg": pg})) == 15
    choose(widget, "“2” means", "no answer")
    assert upload.survey().respondents == 3
    control(widget, "Forget my choices").click()
    assert "do not show where" in text(widget)


def test_the_file_and_the_choices_outlast_the_kernel_until_the_example_is_chosen(
    tmp_path, monkeypatch
):
    widget = Upload(tmp_path, example=EXAMPLE).widget()
    send(widget, "counts.csv", table("Bei,Ndiyo,Hapana / 10,3,1 / 20,1,3"))
    for label, column in {"Bid": "Bei", "Number of yes": "Ndiyo", "Number of no": "Hapana"}.items():
        choose(widget, label, column)
    later = Upload(tmp_path, example=EXAMPLE)
    assert later.name == "counts.csv" and mean(later.survey()) == 10
    assert control(later.widget(), "Number of no").label == "Hapana"
    with monkeypatch.context() as build:
        build.setenv(BUILDING_BOOK, "1")
        assert later.survey().respondents == 7

    (tmp_path / "counts.csv").unlink()
    with pytest.raises(ValueError, match=r"'counts\.csv' is missing"):
        later.survey()
    control(later.widget(), "Use the example").click()
    assert later.name is None and later.survey().respondents == 7


def test_a_file_that_is_no_table_is_shown_as_an_error(tmp_path):
    widget = Upload(tmp_path, example=EXAMPLE).widget()
    send(widget, "page.pdf", b"%PDF-1.4")
    assert "page.pdf" in text(widget) and "not a table" in text(widget)
