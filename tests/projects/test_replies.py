"""Replies are matched by name, and silence offers nothing that an answer does not."""

import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_up import uniform
from votes import FLATS, vote

REPLIES = {"Ann": "yes", "Bo": "no", "Cy": "yes", "Di": "yes", "Ed": "no"}
TABLE = pd.DataFrame({"name": REPLIES.keys(), "signal": REPLIES.values()})


def bills(signals, plan=None, **arguments):
    return (plan or uniform()).settle(signals, seed=3, **arguments).bill.to_series().to_dict()


def test_the_order_of_a_dict_moves_no_cent_and_no_draw():
    replies = REPLIES | {"Bo": None, "Ed": ""}
    for seed in range(4):
        first = uniform().settle(replies, seed=seed)
        for order in itertools.islice(itertools.permutations(replies), 0, None, 17):
            outcome = uniform().settle({name: replies[name] for name in order}, seed=seed)
            xr.testing.assert_identical(outcome.sel(agent=list(replies)), first)


def test_names_are_matched_by_label_and_never_by_position():
    expected, backwards = bills(REPLIES), list(reversed(REPLIES))
    assert expected["Ann"] > expected["Bo"] + 1
    assert bills(REPLIES, names=backwards) == expected
    assert bills({f" {k.upper()}": v for k, v in REPLIES.items()}, names=backwards) == expected
    assert bills(TABLE.sort_values("signal").signal, names=TABLE.name) == expected
    assert bills(TABLE.signal, names=TABLE.name.sort_values(ascending=False)) == expected
    assert bills(TABLE.signal[::-1], names=TABLE.name) == expected
    assert bills(TABLE.set_index("name").signal[::-1], names=TABLE.name) == expected
    assert bills(TABLE.signal.set_axis([2, 3, 5, 8, 9]), names=list(REPLIES)) == expected
    for reordered in (TABLE.sort_values("signal").signal, TABLE.signal[::-1]):
        with pytest.raises(ValueError, match="Not in the list of names"):
            bills(reordered, names=list(REPLIES))


@pytest.mark.parametrize(
    "text",
    [
        "name,signal\nAnn,yes\nBo,no\nCy,yes\nDi,yes\nEd,no\n",
        "\ufeffName;Antwort\r\nEd;nein\r\nDi;ja\r\nCy;JA\r\nBo;0\r\nAnn;1\r\n\r\n",
        "Cy\ty\nAnn\tTRUE\nBo\tn\nEd\tFalse\nDi\t1.0\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_same_bills(text, tmp_path):
    path = tmp_path / "replies.csv"
    path.write_bytes(text.encode())
    for source in (path, str(path), text.encode(), io.StringIO(text)):
        assert bills(source) == bills(REPLIES)


def test_a_workbook_or_a_frame_gives_the_same_bills(tmp_path):
    TABLE.to_excel(tmp_path / "replies.xlsx", index=False)
    for source in (tmp_path / "replies.xlsx", TABLE, TABLE[::-1], TABLE.set_index("name")):
        assert bills(source) == bills(REPLIES)


def test_two_members_in_a_frame_are_not_taken_for_two_rounds():
    plan = vote(2, 100, quota=1)
    assert bills(TABLE.head(2), plan) == {"Ann": 50, "Bo": 50}
    rounds = pd.DataFrame({"Ann": ["yes", "no"], "Bo": ["no", "no"]})
    assert plan.settle(rounds).build.values.tolist() == [True, False]


def test_an_error_names_whoever_is_missing_unknown_or_listed_twice():
    rows = [f"{name},yes" for name in [*list(FLATS)[2:], "Flat 13", "flat 3 "]]
    with pytest.raises(ValueError) as error:
        vote(FLATS).settle("\n".join(["name,signal", *rows]).encode())
    for words in ("Missing: 'Flat 1', 'Flat 2'.", "names: 'Flat 13'.", "'Flat 3' or 'flat 3'"):
        assert words in str(error.value)
    with pytest.raises(ValueError, match="'Flat 1A' or 'flat 1a ' appears 2 times"):
        uniform().settle(dict.fromkeys(["Flat 1A", "flat 1a ", "b", "c", "d"], "no"))
    with pytest.raises(ValueError, match="of 'Bo' is 'maybe'; the signal of 'Ed' is 2"):
        uniform().settle(REPLIES | {"Bo": "maybe", "Ed": 2})
    with pytest.raises(ValueError, match=r"it has 4\. Keep a blank for each silent member"):
        uniform().settle(TABLE.head(4))


def test_an_error_stays_short_in_a_large_group():
    plan = vote({f"Flat {k}": 1 for k in range(2000)})
    with pytest.raises(ValueError, match="and 1,990 more") as error:
        plan.settle({f"House {k}": 1 for k in range(2000)})
    assert len(str(error.value)) < 500


def test_no_is_not_read_as_the_first_of_several_answers():
    plan = uniform(people=9, cost=450, subsidy=150, epsilon=6)
    assert plan.settle([*"abcDEF", "0", 5, " c"]).signal.values.tolist() == [*range(6), 0, 5, 2]
    with pytest.raises(ValueError, match="'no'"):
        plan.settle(["no"] * 9)


@pytest.mark.parametrize("blank", [None, "", " ", math.nan, pd.NA, "n/a", "Abstain"])
def test_a_blank_is_silence(blank):
    outcome = uniform().settle(REPLIES | {"Bo": blank}, seed=0)
    assert outcome.silent.values.tolist() == [False, True, False, False, False]


def test_a_masked_signal_is_silence():
    signals = np.ma.array([1, 1, 0, 1, 1], mask=[0, 1, 0, 0, 0])
    assert (uniform().settle(signals).silent == signals.mask).all()


@pytest.mark.parametrize(
    ("plan", "answers_yes", "epsilon"),
    [
        (lambda: uniform(people=2, cost=80, subsidy=30), [0, 0], 2),
        (lambda: vote(2, silence=(0.3,), epsilon=1.0), [0.3, 0.3], 1),
        (lambda: vote({"a": 1, "b": 2}, silence=(0.9, 0.2)), [0.9, 0.2], 3),
        (lambda: vote(2, silence=(0.3,), epsilon=math.inf), [0.3, 0.3], math.inf),
    ],
)
def test_silence_is_a_drawn_answer_that_passes_through_the_noise(plan, answers_yes, epsilon):
    rounds, flip = 40_000, 1 / (1 + math.exp(epsilon))
    signals = plan().settle(np.full((rounds, 2), np.nan), seed=0).signal.values
    expected = flip + (1 - 2 * flip) * np.array(answers_yes)
    assert signals.mean(axis=0) == pytest.approx(expected, abs=4 * 0.5 / math.sqrt(rounds))
    assert abs(np.corrcoef(signals.T)[0, 1]) < 4 / math.sqrt(rounds)


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_a_table_of_bills_settles_again_although_it_guards_its_names(ending, tmp_path):
    plan = vote({"=1+1": 1, "-2": 2, "@home": 3, "O'Neil, P.": 4}, quota=2)
    outcome = plan.settle([1, 0, 0, 1], seed=0)
    again = plan.settle(plan.export(outcome, tmp_path / f"bills{ending}"), seed=0)
    xr.testing.assert_identical(again, outcome)


def test_a_dict_of_columns_is_a_table():
    assert bills(TABLE.to_dict("list")) == bills(REPLIES)
    rounds = vote(2, 100, quota=2).settle({"Ann": [1, 0], "Bo": [1, 0]})
    assert rounds.build.values.tolist() == [True, False]


def test_the_values_behind_the_signals_never_become_names():
    signals = xr.DataArray([1, 1, 0, 1, 0], {"value": [80, 80, 12.5, 70, 3]})
    assert not uniform().settle(signals).coords
