"""Made-up files, as people save them, against the intervals that their answers mean."""

import io
import math
import pickle
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from site_layout import ROOT

import pglib as pg
from pglib.surveys import names
from pglib.surveys.formats import sheet
from pglib.surveys.formats import workbook as workbooks

INF = math.inf


def read(text, **options):
    return pg.Survey.read(text.encode(), **options)


def held(survey):
    return {(lower, upper): w for lower, upper, w in zip(*survey.intervals, strict=True)}


ONE_BID = {(5.5, INF): 2, (-INF, 1200): 1, (1200, INF): 1}
CLEAN = "bid,answer\n5.5,yes\n5.5,yes\n1200,no\n1200,yes\n"
ROWS = [["bid", "answer"], [5.5, "yes"], [5.5, "yes"], [1200, "no"], [1200, "yes"]]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\r\r\n")),
        CLEAN.upper(),
        "sep=;\nBid (€);Answer\n5,50 €;Ja\n5,5;ja\n1.200,00 €;Nein\n1 200;JA\n",
        'Price,Vote\n$5.50,Support it\n$5.50,Support it\n"$1,200",Oppose it\nUSD 1200,for\n',
        "Park survey, 2024\nExported by the town\n\n" + CLEAN + ",\n,\nTotal,4\n",
        "bid,answer\nUSD,yes or no\n5.5,TRUE\n5.5,1. Yes\nbid,answer\n1200,0\n1.2e3,Y\n",
        "bid,answer\n-,-\n5.5,1\n5.5,1.0\n1200,0\n1200,1\0",
        'name,q7,q8\n"Lee, A",Yes,$5.5\n"two\nlines",Yes,$5.5\nC,No,$1200\nD,Yes,$1200\n',
        '"bid" "answer"\n"1" 5.5 1\n"2" 5.5 1\n"3" 1200 0\n"4" 1200 1\n',
        "bid,yes,no\n5.5,2,0\n1200,1,1\nTotal,3,1\n",
        "bid,yes,total\n5.5,2,2\n1200,1,2\n",
        "bid,answer,count\n5.5,y,2\n1200,n,1\n1200,y,1\n5.5,n,0\n",
        "wtp_lower,wtp_upper\n5.5,\n5.5,inf\nNA,1200\n1200,or more\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(text):
    survey = read(text)
    assert held(survey) == ONE_BID and survey.respondents == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_is_found(encoding):
    text = "Prénom;bid;answer\nZoë;5,50 €;sí\nJosé;5,50 €;sí\nAnn;1200 €;não\nBo;1200 €;sí\n"
    survey = pg.Survey.read(text.encode(encoding))
    assert held(survey) == ONE_BID and survey.reading["columns not used"] == "'Prénom'"


@pytest.mark.parametrize("encoding", ["cp1252", "cp1250", "mac_roman"])
@pytest.mark.parametrize("price", ["{},00 €", "{},00€", "€ {},00"])
def test_accented_names_do_not_hide_the_currency_sign(encoding, price):
    text = "Name;WTP\n" + "".join(f"Jörg {i};{price.format(i % 50 + 1)}\n" for i in range(200))
    assert held(pg.Survey.read(text.encode(encoding))) == held(pg.Survey.read(text.encode()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bid,yes,no\n10,5,\n20,3,\n", "the noes need a column"),
        ("bid,yes\n10,5\n20,3\n", "the noes need a column"),
        ("name,wtp\nAnn,a lot\nBo,little\n", r"No amount or answer can be read in row 3 \(Bo\)"),
    ],
)
def test_a_table_that_lacks_its_answers_says_what_is_missing(text, message):
    with pytest.raises(ValueError, match=message):
        pg.Survey.read(text.encode())


@pytest.mark.parametrize("cell", ["about 12.5", "~12", "10-20", "#DIV/0!", "inf"])
@pytest.mark.parametrize("row", [2, 3, 4])
def test_a_spoilt_amount_is_refused_in_any_row(cell, row):
    lines = ["name,wtp", "Ann,5", "Bo,7"]
    lines.insert(row - 1, f"Cy,{cell}")
    with pytest.raises(ValueError, match=f"In row {row}, column 'wtp'"):
        pg.Survey.read("\n".join(lines).encode())


def test_the_last_respondent_is_not_taken_for_a_note():
    with pytest.raises(ValueError, match="In row 4, column 'wtp' has 'priceless'"):
        pg.Survey.read(b"name,wtp\nAnn,5\nBo,7\nCy,priceless")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_every_kind_of_source_gives_the_same_survey(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    frame, path = pd.DataFrame(ROWS[1:], columns=ROWS[0]), tmp_path / "answers.XLS"
    path.write_text(CLEAN, encoding="utf-8")
    (spent := io.BytesIO(CLEAN.encode())).read()
    sheets = workbook(Notes=[["Asked in May"]], Data=[["Park survey"], [], *ROWS, [], ["Total", 4]])
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        sources = [path, "~/answers.XLS", binary, text, spent, memoryview(sheets), frame]
        sources += [frame.astype("category"), frame.convert_dtypes(), frame.set_index("bid")]
        sources += [frame.value_counts(), frame.to_dict("list")]
        assert [held(pg.Survey.read(source)) for source in sources] == [ONE_BID] * len(sources)


def test_a_workbook_with_two_tables_needs_a_sheet():
    both = workbook(Pilot=ROWS[:3], Main=ROWS)
    with pytest.raises(ValueError, match=r"\['Pilot', 'Main'\].*sheet="):
        pg.Survey.read(both)
    with pytest.raises(ValueError, match="sheet is 'Final', but"):
        pg.Survey.read(both, sheet="Final")
    assert held(pg.Survey.read(both, sheet="Main")) == ONE_BID


@pytest.mark.parametrize("version", [114, 118])
def test_a_stata_file_is_read_by_its_labels_and_not_its_codes(version):
    codes, file = pd.DataFrame({"q1": [1, 2, 3, 3, 1], "q2": [2, 2, 3, 2, 1]}), io.BytesIO()
    labels = {"q1": {1: "$5.5", 2: "$5.5", 3: "$1200"}, "q2": {1: "Refused", 2: "Yes", 3: "No"}}
    codes.to_stata(file, write_index=False, value_labels=labels, version=version)
    survey = pg.Survey.read(file)
    assert held(survey) == ONE_BID and survey.reading["dropped"] == "1 with no answer (Refused)"
    with pytest.raises(ValueError, match="Stata file is empty or damaged"):
        pg.Survey.read(file.getvalue()[:200])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("bid1,bid2,R1,R2\n10,20,1,1\n10,20,1,0\n10,5,0,1\n10,5,0,0", {}),
        ("bid1,bidh,bidl,answers\n10,20,5,yy\n10,20,5,YN\n10,20,5,no-yes\n10,20,5,nn", {}),
        ("T1,TL,TU,nn,ny,yn,yy\n10,5,20,1,1,1,1", {}),
        (
            "bid,bid_high,bid_low,answer,answer_high,answer_low\n"
            "10,20,5,y,y,\n10,20,5,y,n,\n10,20,5,n,,y\n10,20,5,n,,n",
            {"bid": "bid"},
        ),
        (
            "a,b,c,d\n10,20,1,1\n10,20,1,2\n10,5,2,1\n10,5,2,2",
            {"bid": "a", "second_bid": "B", "answer": "c", "second_answer": "d"}
            | {"coding": {1: "yes", 2: "no"}},
        ),
        (
            "a,b,c,d\n10,5,20,yy\n10,5,20,yn\n10,5,20,ny\n10,5,20,nn",
            {"bid": "a", "second_bid": ["b", "c"], "answer": "d"},
        ),
    ],
)
def test_two_answers_give_one_interval(text, options):
    assert held(read(text, **options)) == {(20, INF): 1, (10, 20): 1, (5, 10): 1, (-INF, 5): 1}
    first = read(text, **options | {"second_bid": None, "second_answer": None})
    assert held(first) == {(10, INF): 2, (-INF, 10): 2}


def test_everyone_is_used_or_accounted_for():
    survey = read(
        "id,bid1,bid2,answer1,answer2,weight\n"
        "a,10,20,yes,no,1\nb,10,20,yes,NA,3\nc,10,20,Prefer not to say,,1\nd,10,20,,,1\n,,,,,\n"
        "e,,20,yes,no,1\nf,10,5,yes,no,1\ng,10,20,yes,yes,0\nh,10,20,yes,yes,\n"
    )
    assert held(survey) == pytest.approx({(10, 20): 0.4, (10, INF): 1.2})
    assert (survey.respondents, survey.effective_respondents) == (2, pytest.approx(1.6))
    assert survey.reading["dropped"].split("; ") == [
        "1 with no bid (blank)",
        "2 with no answer (Prefer not to say, blank)",
        "1 with answers that contradict each other",
        "1 with no weight (blank)",
        "1 with a weight of zero",
    ]
    assert "only a first answer" in survey.reading["notes"]
    assert survey.reading["columns not used"] == "'id'" and "second bid: column" in repr(survey)


PEOPLE = "\n10,1,1\n10,1,1\n20,0,3"


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("wtp,wtp_capped\n5,5\n9,8", "amount='wtp'", {"amount": "wtp"}, [(5, 5), (9, 9)]),
        ("bid,answer,wtp\n5,y,7", r"either \(bid=.*amount='wtp'", {"amount": "wtp"}, [(7, 7)]),
        (
            "bid,answer\n5,1\n9,2",
            "row 3.*'2'.*coding=",
            {"coding": {1: "n", 2: "y"}},
            [(-INF, 5), (9, INF)],
        ),
        ("wtp\n500\n1.200", "1.2 or 1200.*decimal=", {"decimal": ","}, [(500, 500), (1200, 1200)]),
        ("wtp\n5\n999", r"code for no answer.*missing=\[999\]", {"missing": [999]}, [(5, 5)]),
        ("wtp\n5\n999", r"missing=\[\]", {"missing": []}, [(5, 5), (999, 999)]),
        ("low,high\n0,5\n5,999", "an open end", {"missing": [999]}, [(0, 5), (5, INF)]),
        ("wtp\n5\nlots\n5", "row 3.*'lots'", {"missing": ["Lots"]}, [(5, 5)]),
        (
            "bid,yes,n\n5,4,4",
            "noes or everyone asked",
            {"counts": {"yes": "yes", "asked": "n"}},
            [(5, INF)],
        ),
        ("bid,answer,n" + PEOPLE, "counts='n'", {"counts": None}, [(-INF, 20), (10, INF)]),
        (
            "bid,answer,body_weight" + PEOPLE,
            "weight=None",
            {"weight": None},
            [(-INF, 20), (10, INF)],
        ),
        ("bid,male,q" + PEOPLE, "answer=", {"answer": "male"}, [(-INF, 20), (10, INF)]),
    ],
)
def test_two_readings_are_named_with_the_argument_that_decides(text, message, options, expected):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert list(held(read(text, **options))) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("bid,answer\n", {}, r"\['bid', 'answer'\], but no answers"),
        ("10,1\n20,0\n", {}, "no names"),
        ("<html><table>", {}, "not a table"),
        ("PK\3\4 cut short", {}, "not an xlsx workbook"),
        ('bid,answer\n5,yes\n9,"no\n9,no\n', {}, "Line 3.*quotation mark"),
        ("bid,answer\n5,yes\n1,200,no\n9,no", {}, "Row 3 has more cells"),
        ("wtp\n$5\n€9", {}, "mixes"),
        ("bid,answer\n5,Refused\n,yes", {}, "No answer can be used"),
        ("wtp,weight\n5,1\n9,-1", {}, "row 3.*negative"),
        ("bid,yes,no\n5,0.6,0.4", {}, "number of people"),
        ("bid,yes,no\n5,6,\n9,2,3", {}, "needs a count"),
        ("bid,yes,asked\n5,6,4", {}, "more than were asked"),
        ("lower,upper\n" + "9,5\n" * 9, {}, "swapped"),
        ("bid1,bid2,R1,R2\n" + "10,5,1,1\n" * 9, {}, "higher after a yes"),
        (CLEAN, {"bid": "price"}, "no column is so named"),
        (CLEAN, {"bid": "bid", "weight": "bid"}, "two parts"),
        (CLEAN, {"bid": "bid", "amount": "answer"}, "both"),
        (CLEAN, {"coding": {1: "maybe"}}, "coding must"),
        (CLEAN, {"decimal": ";"}, "decimal must"),
        (CLEAN, {"encoding": "utf-99"}, "not utf-99 text"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_what_is_no_source_is_refused():
    with pytest.raises(TypeError, match="source must be a path"):
        pg.Survey.read([5, 9])


def test_a_survey_past_the_limits_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sheet.MOST_BYTES + 1)
    stray = workbook(Data=[*ROWS, *[[]] * 5000, {16000: "note"}])
    for source, message in (
        (tmp_path / "huge.csv", "bytes or more, and the limit is 200,000,000"),
        (b"wtp\n" + b"5\n" * 2_000_100, "rows or more, and the limit is 2,000,000"),
        (pd.DataFrame({"wtp": np.zeros(2_000_001)}), "2,000,001 rows"),
        (stray, "cells or more, and the limit is 30,000,000"),
    ):
        with pytest.raises(ValueError, match=message):
            pg.Survey.read(source)
    monkeypatch.setattr(workbooks, "MOST_BYTES", len(stray))
    assert sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(stray)).infolist()) > len(
        stray
    )
    with pytest.raises(ValueError, match="unpacked"):
        pg.Survey.read(stray)


def test_a_files_text_stays_text_in_the_display():
    page = read(
        "Bids of $5 to $9 <i>\n\n<b>x</b>," + CLEAN.replace("\n", "\n1,")[:-2]
    )._repr_html_()
    assert "&lt;b&gt;x" in page and "$5 to $9 &lt;i&gt;" in page and "mathjax_ignore" in page
    assert "<b>" not in page and "<i>" not in page


def test_a_pickle_keeps_the_account_and_no_cache():
    survey = read(CLEAN + "9,Refused\n")
    before = pickle.dumps(survey)
    survey.turnbull()
    copy = pickle.loads(pickle.dumps(survey))
    assert len(pickle.dumps(survey)) == len(before) and b"pglib.priors" not in before
    assert held(copy) == ONE_BID and repr(copy) == repr(survey) and "Refused" in repr(copy)
    with pytest.raises(AttributeError):
        copy.respondents = 9
    with pytest.raises(ValueError, match="read-only"):
        copy.intervals.weight[0] = 9


def documented(section):
    """The examples in each row of a table on the page about survey files."""
    page = (ROOT / "book" / "survey_files.md").read_text(encoding="utf-8")
    table = page.partition(f"## {section}\n")[2].partition("\n## ")[0]
    rows = [line.split("|") for line in table.splitlines() if line.startswith("|")][2:]
    last = 3 if section == "Column names" else 2
    return [re.findall("`(.*?)`", "".join(row[2 : last + 1])) for row in rows]


def test_the_documented_layouts_names_and_cells_are_read():
    means = [read("\n".join(lines)).turnbull().lower_mean for lines in documented("Layouts")]
    assert means == pytest.approx([10, 10, 10, 10, 1780 / 264, 8.2, 225 / 20, 10, 50, 12.5])

    roles = ["bid price", "second_bid", "higher_bid", "lower_bid", "answer", "second_answer"]
    roles += ["lower", "upper", "amount", "weight", "counts"]
    for role, spellings in zip(roles, documented("Column names"), strict=True):
        for name in spellings:
            if role == "weight":  # "peso" is also a currency, so the numbers must agree
                weighted = pg.Survey.read({"wtp": [10, 30], name: [1.5, 0.5]})
                assert weighted.turnbull().lower_mean == pytest.approx(15)
            else:
                assert names.roles(name) & set(role.split())

    yes, no, _, none, amounts, bands, *_ = documented("Cells")
    survey = pg.Survey.read({"bid": 5, "answer": yes + no + none})
    assert held(survey) == {(5, INF): len(yes), (-INF, 5): len(no)}
    assert [list(held(pg.Survey.read({"wtp": [cell]}))) for cell in amounts] == [
        [(amount, amount)] for amount in (45, 45, 1200.5, 1200.5, 45)
    ]
    assert [list(held(pg.Survey.read({"wtp": [cell]}))) for cell in bands] == [
        [ends] for ends in ((50, 100), (-INF, 50), (100, INF), (50, 100))
    ]
