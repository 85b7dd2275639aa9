"""Tables of members and of replies, as people save them."""

import pandas as pd
import pytest
from survey_files import table, workbook

from pglib.surveys.members import read_members, read_replies

NAMES, SHARES = ["007", "1A", "# 3", "NA"], [0.1, 0.2, 0.3, 0.4]


def rows(form, shares):
    return " / ".join(form.format(*pair) for pair in zip(NAMES, shares, strict=True))


@pytest.mark.parametrize(
    "source",
    [
        table("name,share / " + rows("{},{}", [1, 2, 3, 4])),
        table(rows("{},{}", [1, 2, 3, 4])),
        table("Owners, 2024 /  / Share (%)\tFlat / " + rows("{1} %\t{0}", [10, 20, 30, 40])),
        table("Wohnung;Anteil / " + rows("{};{}", ["0,5", 1, "1,5", 2]) + " / Summe;5"),
        table("Nr,Name,Phone,Share / " + rows("1,{},555,{}/10", [1, 2, 3, 4]) + " / ,,,10/10"),
        table("Lot;Tantièmes / " + rows("{};{}", ["1.000", "2.000", "3.000", "4.000"])),
        table("flat,area / 007,10 / 1A,20 / Total A,30 / # 3,30 / NA,40 / Total B,70 / Total,100"),
        table("name,share / " + rows("{},{}", SHARES)).decode().encode("utf-16"),
        workbook(Notes=[["May"]], Flats=[["Flat", "Share"], *zip(NAMES, SHARES, strict=True)]),
        pd.DataFrame({"share": SHARES, "member": NAMES}),
        pd.DataFrame({"share": SHARES}, NAMES),
        pd.Series(SHARES, NAMES),
    ],
    ids=range(12),
)
def test_names_stay_text_and_shares_are_relative(source):
    members = read_members(source)
    assert list(members) == NAMES
    assert [share / sum(members.values()) for share in members.values()] == pytest.approx(SHARES)


@pytest.mark.parametrize(
    ("source", "names"),
    [
        (table("Ann Lee / Sum / No"), ["Ann Lee", "Sum", "No"]),
        (table('Name / "Lee, Ann" / Bo / Total'), ["Lee, Ann", "Bo"]),
        (table("name / Lee, Ann / Ray, Bo"), ["Lee, Ann", "Ray, Bo"]),
        (table("name,email / Ann,a@example.org / Bo,"), ["Ann", "Bo"]),
        (workbook(Flats=[["flat"], [1], [2]]), ["1", "2"]),
    ],
    ids=range(5),
)
def test_a_list_of_names_has_equal_shares(source, names):
    assert read_members(source) == dict.fromkeys(names, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("name,share", "no members"),
        ("name / Flat 1A / flat 1a ", "'Flat 1A' is listed twice: row 3"),
        ("name,share / Ann,1 / Bo,", "Row 3 has no share above zero for 'Bo'"),
        ("name,share / Ann,1 / Bo,-2", "no share above zero"),
        ("name,share / Ann,1 / ,2", "Row 3 has no name"),
        ("name,share / Ann,1 / Bo,half", "'half', which is not a number"),
        ("name;share / Ann;950 / Bo;1.050", "more than one way"),
        ("name,share / Ann,50% / Bo,0.5", "more than one way"),
        ("name,share / Ann,40 / Bo,40 / Total,100", "add up to 80"),
        ("name,share / Ann,20 / Bo,30 / Cy,50 / Jumla,100", "sum of all the others"),
        ("name,age / Ann,40 / Bo,35", "'age' may hold each member's share"),
        ("flat,owner,share / 1,Ann,2 / 2,Bo,3", r"\['flat', 'owner'\]"),
        ("Jina,Sehemu / Ann,2 / Bo,3", "a heading or a member"),
        ("Ghorofa / 1A / 1B", "a heading or a member"),
        ("name,share / Lee, Ann,2 / Bo,3", "Row 2 has more cells"),
        ("1,Ann,2 / 2,Bo,3", "3 columns"),
    ],
)
def test_a_table_of_members_that_is_unclear_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_members(table(text))


@pytest.mark.parametrize(
    "source",
    [
        table("007, / NA,yes / Bo,no / NA,no"),
        table("Signal;Name / ;007 / yes ;NA / no;Bo / no;NA / 1;Total"),
        table("time,name,Is it worth it?,reply / 1,007,, / 2,NA,,yes / 3,Bo,,no / 4,NA,,no"),
        table("name,Is it worth it? / 007 / NA,yes / Bo,no / NA,no"),
        workbook(Replies=[["name", "vote"], ["007"], ["NA", "yes"], ["Bo", "no"], ["NA", "no"]]),
        pd.DataFrame({"name": ["007", "NA", "Bo", "NA"], "signal": [None, "yes", "no", "no"]}),
    ],
    ids=range(6),
)
def test_replies_keep_their_order_their_blanks_and_repeated_names(source):
    assert read_replies(source) == [("007", None), ("NA", "yes"), ("Bo", "no"), ("NA", "no")]


def test_replies_need_a_column_and_a_name():
    assert read_replies(table("name,signal / Ann, / Bo")) == [("Ann", None), ("Bo", None)]
    with pytest.raises(ValueError, match="no replies"):
        read_replies(table("name / Ann / Bo"))
    with pytest.raises(ValueError, match="Row 3 has no name"):
        read_replies(table("name,signal / Ann,yes / ,no"))
