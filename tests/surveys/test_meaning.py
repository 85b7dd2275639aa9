"""Tables that invite a wrong reading. Each is read rightly, or the reader asks."""

import pandas as pd
import pytest
from survey_files import proposed, result, table

import pglib as pg
from pglib.surveys.questions import Question

# Of 50 people at each bid, 41, 33, 20 and 7 say yes: 50·0.82 + 100·0.66 + 250·0.4 + 400·0.14 = 263.
BIDS, YESES = (50, 150, 400, 800), (41, 33, 20, 7)
PLAYGROUND = (200, 263)


def wide(header, row):
    rows = (
        row.format(bid=b, yes=y, no=50 - y, p=2 * y, q=100 - 2 * y, f=y / 50)
        for b, y in zip(BIDS, YESES, strict=True)
    )
    return " / ".join([header, *rows])


def long(header, yes="Yes", no="No"):
    return wide(header, f"{{bid}},{yes},{{yes}} / {{bid}},{no},{{no}}")


def people(header, yes, no):
    rows = [
        (yes if k < y else no).format(bid=b, other=("Yes", "No")[k % 2])
        for b, y in zip(BIDS, YESES, strict=True)
        for k in range(50)
    ]
    return " / ".join([header, *rows])


READ = [
    # Shares
    (wide("Bid,Yes (%),Respondents", "{bid},{p},200"), (800, 263)),
    (wide("Bid,% yes,N", "{bid},{p},50"), PLAYGROUND),
    (wide("Bid,Yes,Asked", "{bid},{p}%,50"), PLAYGROUND),
    (wide("bid,share_yes,asked", "{bid},{f},50"), PLAYGROUND),
    (wide("Price,Percent yes,Percent no,Total", "{bid},{p},{q},50"), PLAYGROUND),
    (wide("Betrag;Ja in %;Nein in %;Befragte", "{bid};{p},0;{q},0;50"), PLAYGROUND),
    (wide("Monto,Porcentaje de sí,Encuestados", "{bid},{p},50"), PLAYGROUND),
    (wide("Bid,Yes,Yes %,No,No %,Total", "{bid},{yes},{p},{no},{q},50"), PLAYGROUND),
    (wide("Bid,Yes,Respondents / $,%,n", "{bid},{p},50"), PLAYGROUND),
    (wide("Bid,Yes n (%),No n (%)", "{bid},{yes} ({p}%),{no} ({q}%)"), PLAYGROUND),
    (wide("Bid,Yes,Total", "{bid},{p}% ({yes}),50"), PLAYGROUND),
    # Counts, and those who gave no answer
    (wide("Bid,Yes,No,Refused,Asked", "{bid},{yes},{no},2,52"), PLAYGROUND),
    (wide("Bid,Yes,Don't know,Asked", "{bid},{yes},2,52"), PLAYGROUND),
    (wide("Bid,Yes,No,Sijui,Total", "{bid},{yes},{no},2,52"), PLAYGROUND),
    (wide("Bid,Yes,No,No answer", "{bid},{yes},{no},2"), PLAYGROUND),
    (wide("Bid,Accepted,Refused", "{bid},{yes},{no}"), PLAYGROUND),
    (wide("Bid,Yes,Refused,Asked", "{bid},{yes},{no},50"), PLAYGROUND),
    (
        wide(
            "Bid,Definitely yes,Probably yes,Probably not,Definitely not",
            "{bid},{yes},{yes},{no},{no}",
        ),
        (400, 263),
    ),
    (wide("Betrag;Ja;Nein", "{bid} €;{yes};{no}"), PLAYGROUND),
    (wide("Montant proposé;Oui;Non;Total", "{bid};{yes};{no};50"), PLAYGROUND),
    (wide("Precio,Sí,No", "{bid},{yes},{no}"), PLAYGROUND),
    (wide("Gebot;Anzahl Ja;Anzahl Nein", "{bid};{yes};{no}"), PLAYGROUND),
    (
        wide("No,Bid,Yes,Total", "{bid},{bid},{yes},50")
        .replace(" 50,50", " 1,50")
        .replace(" 150,150", " 2,150")
        .replace(" 400,400", " 3,400")
        .replace(" 800,800", " 4,800"),
        PLAYGROUND,
    ),
    (long("bid,answer,Number of households"), PLAYGROUND),
    (long("Betrag,Antwort,Anzahl", "Ja", "Nein"), PLAYGROUND),
    (long("Prix,Réponse,Nombre de ménages", "Oui", "Non"), PLAYGROUND),
    (long("Precio,Respuesta,Frecuencia", "VERDADERO", "FALSO"), PLAYGROUND),
    ("wtp,Gewicht / 10,1.5 / 10,1.5 / 100,0.5 / 100,0.5", (4, 32.5)),
    ("wtp,pw / 10,300 / 10,300 / 100,100 / 100,100", (4, 32.5)),
    # Which column is the answer
    (
        "Timestamp,Do you live in the village?,What is the most you would pay per year?"
        " / 10:00,No,$70 / 10:04,Yes,$120 / 10:09,Yes,$10 / 10:15,No,$40",
        (4, 60),
    ),
    (
        "Wohnen Sie im Ort?;Wie viel würden Sie zahlen? / Nein;70 € / Ja;120 € / Ja;10 €"
        " / Nein;40 €",
        (4, 60),
    ),
    (
        'Finished,Q1,bid / True,"Yes, definitely",10 / True,"Yes, definitely",10'
        ' / True,"No, definitely not",20 / True,"Yes, definitely",20',
        (4, 15),
    ),
    (
        people(
            "Own a car?,bid,Would you pay this?",
            "{other},{bid},Probably yes",
            "{other},{bid},Probably not",
        ),
        PLAYGROUND,
    ),
    (people("Gebot;Antwort", "{bid};Ja, auf jeden Fall", "{bid};Eher nein"), PLAYGROUND),
    (people("bid,answer", "{bid},Strongly agree", "{bid},Would not pay"), PLAYGROUND),
    (people("bid,Je utalipa", "{bid},Yes", "{bid},No"), PLAYGROUND),
    (people("Betrag,WTP", "{bid},1", "{bid},0"), PLAYGROUND),
    ("bid,answer,task_2_choice / 10,yes,3 / 10,no,1 / 20,yes,2 / 20,no,1", (4, 10)),
    # Totals
    (
        "village,wtp / A,10 / A,20 / A Total,30 / B,30 / B,40 / B Total,70 / Grand Total,100",
        (4, 25),
    ),
    ("nom;montant / Anne;10 / Luc;20 / Eve;45 / Somme;75", (3, 25)),
    ("name,wtp / Ann,10 / Bo,20 / Max,45 / Total WTP,75", (3, 25)),
    ("name,wtp / Total,75 / Ann,10 / Bo,20 / Cy,45", (3, 25)),
    ("id,wtp / 1,10 / 2,20 / 3,45 / , / N,3 / Mean,25 / SD,18.03 / Min,10 / Max,45", (3, 25)),
    ("Ort;wtp / A;10 / A;20 / A Mittelwert;15 / B;30 / B;40 / B Mittelwert;35", (4, 25)),
    ("rating,wtp / Good,10 / Average,20 / Poor,45 / Average,5 / Good,30 / Average,40", (6, 25)),
    (wide("bid,yes,no", "{bid},{yes},{no}") + " / Jumla,101,99", PLAYGROUND),
    (wide("bid,yes,no", "{bid},{yes},{no}") + " / ,101,99", PLAYGROUND),
    (wide("bid,answer,count", "{bid},Yes,{yes} / {bid},No,{no} / {bid},Total,50"), PLAYGROUND),
    ("id,wtp / 1,10 / 2,20 / 3,30 / 4,60", (4, 30)),
    ("wtp / 10 / 20 / 30", (3, 20)),
    # Rows that start with #
    ('flat,wtp / A 1,10 / A 2,20 / # 3,300 / "# 4",400 / B 1,30', (5, 152)),
    ('wtp,remark / 10,"good / # but dear" / 30,fine', (2, 20)),
    (
        "# bid and answer, as exported / bid,answer / 10,yes / # second day / 20,no / 20,yes",
        (3, 15),
    ),
    ("# of respondents,bid,answer / 3,10,yes / 1,10,no / 1,20,yes / 3,20,no", (8, 10)),
    # Bands, and a column for each price
    ("id,wtp / 1,$0 - $50 / 2,$50 - $100 / 3,$50 - $100 / 4,$100+", (4, 50)),
    ('wtp / Under $50 / $50 to $99 / "$1,000 or more" / Nothing / Don\'t know', (4, 262.5)),
    ("Zahlungsbereitschaft / bis 50 € / 50 bis unter 100 € / 50–100 € / mehr als 100 €", (4, 50)),
    ("Montant;Effectif / moins de 50 €;1 / de 50 à 100 €;2 / 100 € et plus;1", (4, 50)),
    (
        "id,Would you pay $10?,Would you pay $20?,Would you pay $50? / 1,Yes,Yes,Yes"
        " / 2,Yes,Yes,No / 3,Yes,No,No / 4,No,No,No",
        (4, 20),
    ),
    ("50 €;20 €;10 € / ja;ja;ja / nein;ja;ja / ;nein;ja / ;;nein", (4, 20)),
    ("id,wtp_10,wtp_20,wtp_50 / 1,1,1,1 / 2,1,1,0 / 3,1,0,0 / 4,0,0,0", (4, 20)),
    ("name,10,20,50 / A,y,y,y / B,y,y,n / C,y,n,n / D,n,n,n", (4, 20)),
    (
        "Q1,Q2,Q3 / Name,Would you pay $10?,Would you pay $20? / A,Yes,Yes / B,Yes,No / C,No,No",
        (3, 10),
    ),
    # Two rows of names
    (wide("Bid,Answers, / ,Yes,No", "{bid},{yes},{no}"), PLAYGROUND),
    (wide(",Yes,,No, / Bid,n,%,n,%", "{bid},{yes},{p},{no},{q}"), PLAYGROUND),
    (wide("Bid,Number of respondents,, / ($),Yes,No,Total", "{bid},{yes},{no},50"), PLAYGROUND),
    (
        "First,,Second, / Bid,Answer,Bid,Answer / 10,y,20,y / 10,y,20,n / 10,n,5,y / 10,n,5,n",
        (4, 8.75),
    ),
    ("id,WTP, / ,from,to / 1,0,10 / 2,10,20 / 3,20,", (3, 10)),
    (
        "id,Would you pay,, / ,$10,$20,$50 / 1,Yes,Yes,Yes / 2,Yes,Yes,No / 3,Yes,No,No"
        " / 4,No,No,No",
        (4, 20),
    ),
    ("Bid,Would you pay it? / Open-Ended Response,Response / 10,Yes / 20,No / 20,Yes", (3, 15)),
    ("wtp / 10 / #NULL! / 30", (2, 20)),
    ("wtp / US$ 10 / $20 / 30 dollars", (3, 20)),
]


@pytest.mark.parametrize(("text", "expected"), READ, ids=[text[:50] for text, _ in READ])
def test_a_table_that_shows_its_meaning_is_read(text, expected):
    assert result(text) == expected


AMOUNTS = "id,wtp / 0,5 / 1,10 / 2,10 / 3,20 / 4,15 / 5,0"
ASKED = [
    (wide("Bid,Yes,No,Asked", "{bid},{p},{q},50"), "do not add up", PLAYGROUND),
    (wide("Bid,Ja,Nein,Waliohojiwa", "{bid},{p},{q},50"), "add up to 100", PLAYGROUND),
    (wide("Bid,Yes,Asked", "{bid},{f},50"), "fractions of people", PLAYGROUND),
    (wide("Percent who accept / Bid,Yes,Asked", "{bid},{p},200"), "percentages", (800, 263)),
    (wide("Bid,Yes,Refused,Asked", "{bid},{yes},2,52"), "do not add up", PLAYGROUND),
    (wide("Bid,Yes,Sijui,Asked", "{bid},{yes},2,52"), "did not say yes", PLAYGROUND),
    (wide("Bid,Yes,No,Total", "{bid},{yes},{no},53"), "do not add up", PLAYGROUND),
    (wide("Bei,Ndiyo,Hapana", "{bid},{yes},{no}"), "do not show", PLAYGROUND),
    (wide("Amount,Tak,Nie", "{bid},{yes},{no}"), "", PLAYGROUND),
    (wide("Bid,Yes,No,Yes,No", "{bid},{yes},{no},{yes},{no}"), "added up", (400, 263)),
    (long("bid,answer,Kaya"), "number of people", PLAYGROUND),
    (long("bid,answer,Gewicht"), "number of people", PLAYGROUND),
    (
        wide(
            "site,bid,answer,Kaya",
            "A,{bid},Yes,{yes} / A,{bid},No,{no} / B,{bid},Yes,{yes} / B,{bid},No,{no}",
        ),
        "number of people",
        (400, 263),
    ),
    ("bid,answer,Kaya / 10,yes,3 / 20,yes,3 / 70,no,3 / 90,no,3", "number of people", (12, 20)),
    ("wtp,Liczba / 0,12 / 10,5 / 50,3", "number of people", (20, 10)),
    ("wtp,bobot / 10,1.5 / 10,1.5 / 100,0.5 / 100,0.5", "weights", (4, 32.5)),
    ("wtp,Factor de expansión / 10,300 / 10,300 / 100,100 / 100,100", "weights", (4, 32.5)),
    ("Mkazi?,Kiasi / No,$70 / Yes,$120 / Yes,$10 / No,$40", "do not show", (4, 60)),
    ("Member,Amount / No,70 / Yes,120 / Yes,10 / No,40", "do not show", (4, 60)),
    (
        people("Has car,bid,Jibu", "{other},{bid},Ndiyo", "{other},{bid},Hapana"),
        "do not show",
        PLAYGROUND,
    ),
    (people("Q1,bid,Q2", "{other},{bid},1", "{other},{bid},2"), "", PLAYGROUND),
    (people("vote,bid,Q2", "{other},{bid},Yes", "{other},{bid},No"), "More than one", PLAYGROUND),
    (people("Bei,WTP", "{bid},1", "{bid},0"), "do not show", PLAYGROUND),
    (people("bid,answer", "{bid},2", "{bid},1"), "a yes, a no or neither", PLAYGROUND),
    ('bid,answer / 10,Yes / 20,No / 20,Yes / 20,"Yes, but less"', "neither", (3, 15)),
    ('"","q1","q2" / "1",10,1 / "2",20,0 / "3",10,1 / "4",20,1', "do not show", (4, 15)),
    (
        "bid,answer,up,down,ans_up,ans_down / 10,yes,20,,yes, / 10,yes,20,,no, / 10,no,,5,,yes"
        " / 10,no,,5,,no",
        "follow-up",
        (4, 8.75),
    ),
    ("bid,answer,bid,answer / 10,yes,20,no / 10,no,5,yes", "More than one", (2, 7.5)),
    (wide("bid,yes,no", "Rp {bid}.000,{yes},{no}"), "could be 50 or 50000", (200, 263_000)),
    ("wtp,id / 2.500,a / 7.500,b / 11.000,c", "could be 2.5 or 2500", (3, 7000)),
    ("wtp,weight / 5.000,0.75 / 15.000,0.75", "could be 5 or 5000", (2, 10_000)),
    ("wtp / $1.000 - $2.000 / $2.000 - $5.000", "could be 1 or 1000", (2, 1500)),
    ("id,wtp / 1,10 / 2,20 / 3,30 / ,60", "a total", (3, 20)),
    ("name,wtp / Ann,10 / Bo,20 / Cy,45 / Jumla,75", "a total", (3, 25)),
    ("name,wtp / Ann,10 / Bo,20 / Cy,50 / Wastani,26.7", "a total", (3, 26.6667)),
    ("id,wtp / 1,10 / 2,20 / 3,45 / Liczba,3 / Średnia,25 / Najmniej,10", "a total", (3, 25)),
    (
        "wieś,wtp / A,10 / A,20 / A razem,30 / B,30 / B,40 / B razem,70 / Ogółem,100",
        "a total",
        (4, 25),
    ),
    ("place,wtp / North,30 / Ann,10 / Bo,20 / South,70 / Cy,30 / Di,40", "a total", (4, 25)),
    ("id,wtp / 1,10 / 2,20 / ,15 / 3,30 / 4,40 / ,35", "a total", (4, 25)),
    (wide("bid,yes,no", "{bid},{yes},{no}") + " / 1400,101,99", "a total", PLAYGROUND),
    ("id,lower,upper / 1,0,10 / 2,10,20 / 3,20,50 / ,30,80", "a total", (3, 10)),
    (AMOUNTS + " / 6,888 / 7,999", "a code", (6, 10)),
    (AMOUNTS + " / 6,97 / 7,98 / 8,99 / 9,99", "a code", (6, 10)),
    (AMOUNTS + " / 6,997 / 7,9997 / 8,-88", "a code", (6, 10)),
    (AMOUNTS + " / 6,-1 / 7,-2", "a code", (6, 10)),
    (AMOUNTS + " / 6,5555 / 7,12345", "a code", (6, 10)),
    ("wtp / 100 / 500 / 600 / 998 / 400", "a code", (4, 400)),
    ("wtp / 5 / Nothing at all / 10", "not a number", (3, 5)),
]


@pytest.mark.parametrize(("text", "cause", "expected"), ASKED, ids=[row[0][:50] for row in ASKED])
def test_a_question_proposes_the_right_call_and_all_its_advice_works(text, cause, expected):
    with pytest.raises(Question, match=cause or None) as asked:
        result(text)
    assert result(text, **proposed(asked.value)) == expected
    for _, choice in asked.value.choices:
        try:
            result(text, **choice)
        except Question as further:
            assert further.problem != asked.value.problem
            result(text, **proposed(further))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,wtp / 1,USD 10 / 2,KES 1500 / 3,EUR 20", "mixes the currencies EUR, KES, USD"),
        ("wtp / 10 dollars / 20 CHF", "mixes"),
        ("wtp / US$10 / C$20", "mixes"),
        ("wtp,currency / 10,USD / 1500,KES", "mixes"),
        ("lower,upper / $5,€10 / $10,€20", "mixes"),
        ("wtp / $5 - $10 / £10 - £20", "mixes"),
        ("Pay $10?,Pay €20? / yes,no / yes,yes", "mixes"),
        (wide("Bid,Yes (%),No (%)", "{bid},{p},{q}"), "not of how many people"),
        (wide("Bid,Yes,Refused", "{bid},{yes},2"), "the noes need a column"),
        (wide("bid,answer,percent", "{bid},Yes,{p} / {bid},No,{q}"), "the share who gave"),
        ("bid,answer / 10,yes / ,yes / ,no / 20,yes / ,no / ,no", "share the bid above"),
        ("Pay $10?,Pay $20? / yes, / yes,yes", "blank is a no"),
        ("id,WTP / 1,1 / 2,0 / 3,1", "do not show"),
    ],
)
def test_a_table_with_no_sure_reading_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        result(text)


def test_naming_one_code_leaves_the_check_on_for_the_rest():
    text = AMOUNTS + " / 6,888 / 7,999"
    with pytest.raises(Question, match=r"'888'.*missing=\[999, 888\]") as asked:
        result(text, missing=[999])
    assert result(text, missing=[999], **asked.value.choices[1][1]) == (7, round(948 / 7, 4))


def test_a_code_for_no_answer_does_not_drop_a_bid_or_a_count_of_that_size():
    assert result("bid,answer / 9,1 / 9,9 / 20,0 / 20,1", missing=[9]) == (3, 14.5)
    assert result("bid,answer,count / 5,1,9 / 5,9,2 / 5,0,1", missing=[9]) == (10, 4.5)


@pytest.mark.parametrize("bids", [["up", "down"], ["down", "up"]])
@pytest.mark.parametrize("answers", [["a", "b"], ["b", "a"]])
def test_follow_ups_may_be_named_in_either_order(bids, answers):
    text = (
        "bid,answer,up,down,a,b / 10,yes,20,,yes, / 10,yes,20,,no, / 10,no,,5,,yes / 10,no,,5,,no"
    )
    assert result(text, second_bid=bids, second_answer=answers) == (4, 8.75)


def test_a_pandas_table_with_margins_or_two_levels_is_read():
    frame = pd.DataFrame({"bid": [10, 10, 20, 20], "answer": ["yes", "yes", "no", "yes"]})
    assert result(pd.crosstab(frame.bid, frame.answer, margins=True)) == (4, 15)
    assert result(frame.assign(n=1).pivot_table(["n"], "bid", "answer", "sum", fill_value=0)) == (
        4,
        15,
    )
    stated = pd.DataFrame({"wtp": [10, 20, 45]})
    stated.loc["Total"] = stated.sum()
    assert result(stated) == (3, 25)


def test_the_account_shows_the_file_the_first_rows_and_all_that_was_left_out(tmp_path):
    path = tmp_path / "park.csv"
    path.write_bytes(
        table(
            'Park / id,bid,answer / 1,$10,"Yes, definitely" / # day two / 2,$20,Probably not'
            " / 3,$20,Refused / 4,$20,Yes / 5,$5,Yes"
        )
    )
    account = pg.Survey.read(path, skip=[8]).reading
    assert account["file"] == "park.csv"
    assert account["row 3"] == "$10 | Yes, definitely → 1 person at 10 or more"
    assert account["row 5"] == "$20 | Probably not → 1 person under 20"
    assert account["rows skipped"] == "row 1 (Park); row 4 (# day two); row 8 (as asked: 5)"
    assert account["dropped"] == "1 with no answer (Refused)"
    assert account["notes"] == "yes is written “Yes, definitely”, Yes; no is written Probably not"
    with pytest.raises(ValueError, match="skip has 80"):
        pg.Survey.read(path, skip=[80])
