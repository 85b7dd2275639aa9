"""One round: its signals, its bills, and its files."""

import csv
import json
import math
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from made_up import playground, uniform
from votes import FLATS, vote

import pglib as pg

NAMES = ["=A1", " +SUM(1,2)", "<b>Zoë</b>", '-2 "x"', "@home"]
SAMPLE = Path(__file__).with_name("plan_format_1.json")


@pytest.mark.parametrize("payments", ["balanced", "pivot"])
@pytest.mark.parametrize("people", [7, 3001])
def test_bills_are_whole_cents_that_add_up(payments, people):
    cost = 50 * people + 0.01
    plan = uniform(people=people, cost=cost, subsidy=20 * people, payments=payments)
    outcome = plan.settle(np.random.default_rng(0).integers(2, size=(200, people)), seed=0)
    cents, built = (100 * outcome.bill.values).round().astype(int), outcome.build.values
    assert (cents / 100 == outcome.bill).all() and 0 < built.mean() < 1
    assert (cents.sum(axis=1) + (100 * outcome.funder).round() == built * round(100 * cost)).all()
    if payments == "balanced":
        assert not cents[~built].any()
        assert (outcome.funder[built] == plan.summary().funder_if_built).all()


def test_odd_cents_fall_on_everyone_alike():
    bills = uniform(50, 100, people=3, cost=100).settle(np.zeros((3000, 3)), seed=0).bill
    assert set(bills.values.flat) == {33.33, 33.34}
    assert bills.mean("round").values == pytest.approx(100 / 3, abs=4e-4)


def test_signals_come_in_any_usual_form():
    plan, signals = uniform(), [1, 1, 0, 1, 1]
    expected = plan.settle(signals, names=NAMES, seed=3)
    words = ["Yes", "yes ", "NO", "yes", "yes"]
    for form in (
        dict(zip(NAMES, words, strict=True)),
        pd.Series(words, NAMES),
        pd.Series(signals, NAMES).astype(bool),
        xr.DataArray(signals, {"agent": NAMES}),
    ):
        xr.testing.assert_identical(plan.settle(form, seed=3), expected)
    assert plan.settle(pd.DataFrame([words] * 2, columns=NAMES)).agent.values.tolist() == NAMES


@pytest.mark.parametrize(
    ("signals", "names", "message"),
    [
        ([1, 0], None, "each of the 5 people"),
        ([1, 0, 2, 0, 1], None, r"signals\[2\].* 0 or 'no', 1 or 'yes'"),
        ([1, 0, 0.5, 0, 1], None, r"signals\[2\] is 0.5"),
        ([1, 0, np.inf, 0, 1], None, r"signals\[2\] is inf"),
        ([[1] * 5, [1] * 4], None, "rows have one length"),
        (1, None, "must be a list"),
        (["yes", "maybe", "no", "no", "no"], None, "'maybe'"),
        (None, None, "needs everyone's signals"),
        ([1] * 5, "Annie", "must list 5 people"),
        ([1] * 5, ["a", "b", "c", "d", "a"], "'a' appears 2 times"),
    ],
)
def test_bad_signals_are_named(signals, names, message):
    with pytest.raises((TypeError, ValueError), match=message):
        uniform().settle(signals, names=names)


def test_a_signal_is_never_labelled_with_a_value():
    values = [11.5, 22.5, 33.5, 44.5, 99.5]
    for form in (values, pd.Series(values, values), xr.DataArray(values, {"agent": values})):
        assert not uniform().transmit(form, seed=0).coords
    named = uniform().transmit(dict(zip(NAMES, values, strict=True)), seed=0)
    assert list(named.coords) == ["agent"] and named.agent.values.tolist() == NAMES


def test_a_value_at_the_cutoff_is_a_yes_for_the_plan_and_for_its_channel():
    plan = playground()
    cutoff, kept = plan.summary().lowest_value.values[1], 1 / (1 + np.exp(-2))
    values = np.full((2000, 15), cutoff)
    assert plan.transmit(values, seed=0).mean() == pytest.approx(kept, abs=0.01)
    assert plan.channel.transmit(values - 240, seed=0).mean() == pytest.approx(kept, abs=0.01)


def test_names_stay_text_in_every_export(tmp_path):
    plan = uniform()
    outcome = plan.settle([1, 1, 0, 1, 1], names=NAMES, seed=0)
    bills = outcome.bill.values.tolist()
    assert min(bills) < 0 < max(bills)

    with plan.export(outcome, tmp_path / "new" / "bills.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [n if n[0] == "<" else f"'{n}" for n in NAMES]
    assert [float(row["bill"]) for row in rows] == bills

    _, *cells = openpyxl.load_workbook(plan.export(outcome, tmp_path / "bills.XLSX")).active.rows
    assert [(row[0].value, row[0].data_type) for row in cells] == [(name, "s") for name in NAMES]
    assert [row[-1].value for row in cells] == bills

    page = plan.export(outcome, tmp_path / "bills.html").read_text(encoding="utf-8")
    for html in (page, outcome._repr_html_(), plan.notice(title=NAMES[2])._repr_html_()):
        assert "<b>Zoë" not in html and "&lt;b&gt;Zoë" in html


def test_many_rounds_are_exported_round_by_round(tmp_path):
    outcome = uniform().settle([[0] * 5, [1] * 5], seed=0)
    table = pd.read_csv(uniform().export(outcome, tmp_path / "bills.csv"))
    assert (
        table["round"].tolist() == [1] * 5 + [2] * 5 and table.name.tolist() == [1, 2, 3, 4, 5] * 2
    )
    assert table.built.tolist() == table.signal.tolist() == ["no"] * 5 + ["yes"] * 5


def test_a_bad_export_is_refused_and_leaves_no_file(tmp_path):
    plan, signals = uniform(), [1] * 5
    for outcome, name, message in (
        (plan.settle(signals), "bills.pdf", r"\.csv, \.xlsx or \.html"),
        (plan.settle(signals, names=["a\0", *"bcde"]), "bills.xlsx", "cannot be printed"),
        (plan.settle(np.ones((2**18, 5))), "bills.xlsx", r"Use \.csv"),
        (uniform(subsidy=70).settle(signals), "bills.csv", "does not come from this plan"),
    ):
        with pytest.raises(ValueError, match=message):
            plan.export(outcome, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("changes", [{}, {"payments": "pivot"}, {"epsilon": 6}, {"cost": 10**5}])
def test_a_saved_plan_comes_back_as_it_was(changes, tmp_path):
    plan = playground(**changes)
    opened = pg.Plan.load(plan.save(tmp_path / "plan.json"))
    assert opened == plan and opened.notice() == plan.notice()
    xr.testing.assert_identical(opened.summary(), plan.summary())
    assert pg.load(pg.save(plan.summary(), tmp_path / "plan.nc")).equals(plan.summary())


def test_a_plan_in_format_1_still_settles_by_its_stored_terms():
    plan, terms = pg.Plan.load(SAMPLE), json.loads(SAMPLE.read_bytes())["plan"]["terms"]
    signals = np.arange(15) < 11
    outcome, surcharge = plan.settle(signals, seed=1), terms["surcharges"][1]
    by_hand = (3600 - terms["grant"]) / 15 + surcharge * (signals - 11 / 15)
    assert outcome.bill.values == pytest.approx(by_hand, abs=0.01)
    assert outcome.attrs["fingerprint"] == "f445fbde23c59e73"
    assert plan.verdict == "yes" and plan.summary().efficiency_low >= 0.75


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-100], "cut short"),
        (lambda text: "[1]", "not written by"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 3'), "Upgrade"),
        (lambda text: text.replace('"people": 15', '"people": 16'), "changed since it was saved"),
    ],
)
def test_a_damaged_plan_is_refused(change, message, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(change(SAMPLE.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        pg.Plan.load(path)


def test_a_leading_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    plan = playground()
    assert plan.save("~/plan.json") == tmp_path / "home" / "plan.json"
    assert pg.Plan.load("~/plan.json") == plan
    plan.notice("~/notice.txt")
    plan.export(plan.settle([1] * 15, seed=0), "~/bills.csv")
    found = sorted(path.name for path in tmp_path.rglob("*"))
    assert found == ["bills.csv", "home", "notice.txt", "plan.json"]


def test_the_bills_of_a_vote_are_the_shares_whatever_the_signals():
    plan = vote(FLATS, 840, quota=6, subsidy=100, silence=(0.4,) * 12)
    signals = np.random.default_rng(0).integers(2, size=(200, 12))
    outcome = plan.settle(signals, seed=0)
    built = signals.sum(axis=1) >= 6
    assert outcome.agent.values.tolist() == list(FLATS) and (outcome.build == built).all()
    assert (outcome.bill == np.outer(built, list(FLATS.values()))).all()
    assert (outcome.funder == 100 * built).all()
    equal = vote().settle([1] * 10 + [0] * 14, seed=0).bill.values
    assert sorted(equal) == [58.33] * 16 + [58.34] * 8


@pytest.mark.parametrize(
    ("weights", "cost", "bills"),
    [
        ([1, 1, 2], 100.01, [25, 25, 50.01]),
        ([1, 1, 3, 1], 0.1, [0.02, 0.02, 0.05, 0.01]),
        ([0.1, 0.3], 0.02, [0.01, 0.01]),
        ([1e-9, 1, 2], 999_999_999_999.99, [333.33, 333_333_333_222.22, 666_666_666_444.44]),
    ],
)
def test_unequal_shares_are_whole_cents_by_largest_remainder(weights, cost, bills):
    plan = vote(dict(zip("abcd", weights, strict=False)), cost, quota=0)
    assert plan.settle().bill.values.tolist() == bills


def test_a_grant_is_never_above_the_subsidy_or_the_cost():
    for subsidy, grant in ((1.15, 1.15), (100.999, 100.99), (5000, 1400)):
        assert vote(quota=0, subsidy=subsidy).settle().funder == grant


def test_a_quota_that_decides_alone_needs_no_signals():
    assert vote(quota=0).settle().build and not vote(quota=25).settle([1] * 24).build


def test_each_member_of_a_vote_is_asked_about_their_own_share():
    plan, shares = vote(FLATS, 740, epsilon=math.inf), np.array(list(FLATS.values()))
    assert plan.transmit(shares).all() and not plan.transmit(shares - 0.01).any()
    assert plan.transmit(dict.fromkeys(reversed(FLATS), 60)).values.tolist() == [1] * 9 + [0] * 3
    assert plan.channel is None
    channel = vote(subsidy=200).channel
    assert channel.epsilon(1) == 3 and channel.transmit([0] * 2000, seed=0).mean() > 0.9


def test_a_rehearsal_is_marked_in_every_row(tmp_path):
    plan = uniform()
    signals = plan.transmit([90] * 5, seed=0)
    outcome = plan.settle(signals)
    table = pd.read_csv(plan.export(outcome, tmp_path / "bills.csv"))
    assert table.note.str.startswith("rehearsal").all()
    sheet = openpyxl.load_workbook(plan.export(outcome, tmp_path / "bills.xlsx")).active
    assert [cell.value for cell in sheet["C"]] == ["note", *table.note]
    assert "note" not in pd.read_csv(plan.export(plan.settle([1] * 5), tmp_path / "real.csv"))


def test_the_table_of_a_secret_ballot_has_no_answers(tmp_path):
    plan = vote(3, 90, quota=2, epsilon=math.inf)
    table = pd.read_csv(plan.export(plan.settle(["yes", "yes", None]), tmp_path / "bills.csv"))
    assert table.to_dict("list") == {
        "name": [1, 2, 3],
        "silent": ["no", "no", "yes"],
        "built": ["yes"] * 3,
        "bill": [30] * 3,
    }


@pytest.mark.parametrize("epsilon", [3.0, math.inf])
def test_a_saved_vote_is_strict_json_and_comes_back_as_it_was(epsilon, tmp_path):
    plan = vote({"Zoë 🏠": 1, "=B": 2}, 100, quota=1, epsilon=epsilon, silence=(0.5, 0.25))
    path = plan.save(tmp_path / "plan.json")
    assert json.loads(path.read_bytes(), parse_constant=pytest.fail)["format_version"] == 2
    assert pg.Plan.load(path) == plan == pickle.loads(pickle.dumps(plan))
    stored = pg.load(pg.save(plan.summary(), tmp_path / "plan.nc"))
    assert stored.attrs["epsilon"] == epsilon and stored.attrs["binding"]


def test_format_2_keeps_its_fingerprint_and_its_cents():
    plan = pg.Plan.load(SAMPLE.with_name("plan_format_2.json"))
    outcome = plan.settle({"Cy": None, "Bo": "yes", "Ann": "yes"}, seed=5)
    assert outcome.attrs["fingerprint"] == "4e9c245ba9913e64"
    assert outcome.bill.values.tolist() == [33.34, 33.33, 33.33]
    assert outcome.signal.values.tolist() == [1, 1, 0]


def test_format_2_does_not_depend_on_how_a_number_is_written(tmp_path):
    """A browser writes 1400.0 as 1400, and must still get the same checksum."""
    plan = vote()
    path = plan.save(tmp_path / "plan.json")
    stored = json.loads(
        path.read_bytes(), parse_float=lambda x: float(x) if float(x) % 1 else int(float(x))
    )
    path.write_text(json.dumps(stored))
    assert pg.Plan.load(path).notice() == plan.notice()
    stored["plan"]["terms"]["silence"] = [math.nextafter(0.4, 1)]
    path.write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="changed since it was saved"):
        pg.Plan.load(path)


def test_a_page_is_refused_with_the_reason_where_it_cannot_serve(tmp_path):
    for write, message in (
        (uniform().reply_page, "gain by skipping the noise"),
        (vote(epsilon=math.inf).reply_page, "would show the member's answer"),
        (vote(2001).ballot_box, "up to 2,000 members"),
    ):
        with pytest.raises(ValueError, match=message):
            write(tmp_path / "page.html")
    with pytest.raises(ValueError, match=r"must end in \.html"):
        vote().ballot_box(tmp_path / "box.pdf")
    assert not list(tmp_path.iterdir())
