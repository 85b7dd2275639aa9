"""One round: its signals, its bills, its files and its notice."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from made_up import playground, uniform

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
        ([1, 0, 0.5, 0, 1], None, "whole number"),
        ([1, 0, np.nan, 0, 1], None, "finite"),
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


@pytest.mark.parametrize("epsilon", [2, 6])
def test_a_participant_can_work_out_the_round_from_the_notice_alone(epsilon, tmp_path):
    plan = uniform(people=9, cost=450, subsidy=150, epsilon=epsilon)
    plan.notice(tmp_path / "notice.txt")
    text = (tmp_path / "notice.txt").read_text(encoding="utf-8").replace("−", "-")
    assert len(text.split()) < 400

    def number(pattern, otherwise=None):
        return float(found[1]) if (found := re.search(pattern, text)) else otherwise

    ranges = re.findall(r"(-?[\d.]+) to (-?[\d.]+) for “(\w+)”", text)
    low, high, names = map(np.array, zip(*ranges, strict=True))
    points = np.array([number(rf"(\d+) for {name}\b", name == "yes") for name in names])
    charges = np.array([number(rf"[(,] ?(-?[\d.]+) for “{name}”", 0) for name in names])
    signals = np.random.default_rng(0).integers(len(names), size=(3000, 9))
    outcome = plan.settle(names[signals], seed=0)
    built, lead = (
        outcome.build.values,
        points[signals].sum(axis=1) - number(r"(?:If|bring) at least (\d+)"),
    )
    sure = number(r"project is built with a chance of ([\d.]+)%", 100) / 100
    assert built[lead >= 0].mean() == pytest.approx(sure, abs=0.03) and not built[lead < -1].any()
    own, bills = charges[signals[built]], outcome.bill.values[built]
    by_hand = number(r"add up to (-?\d+(?:\.\d+)?)") / 9 + own - own.mean(axis=1, keepdims=True)
    assert bills == pytest.approx(by_hand, abs=0.02)
    assert (low.astype(float)[signals[built]] <= bills).all()
    assert (bills <= high.astype(float)[signals[built]]).all()
    kept = np.exp(epsilon) / (np.exp(epsilon) + len(names) - 1)
    assert number(r"your answer with a chance of ([\d.]+)%") == pytest.approx(100 * kept, abs=0.005)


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
