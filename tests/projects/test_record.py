"""`Plan.verify` accepts what a ballot box records, and refuses a result that does not follow."""

import json
import math
import random
from pathlib import Path

import pandas as pd
import pytest
from made_up import uniform
from votes import FLATS, vote

import pglib as pg

PLANS = {
    "vote": vote,
    "shares": lambda: vote(FLATS, 840, quota=6, subsidy=100),
    "secret": lambda: vote(epsilon=math.inf),
    "balanced": uniform,
    "many answers": lambda: uniform(people=9, cost=450, subsidy=150, epsilon=6),
    "no question": lambda: uniform(50, 100, people=3, cost=100),
    "format 1": lambda: pg.Plan.load(Path(__file__).with_name("plan_format_1.json")),
}


def closed(plan, seed=0):
    """A record, worked out one member at a time from the plan's file."""
    terms, draws = json.loads(plan._text)["plan"]["terms"], random.Random(seed)
    project, points = terms["project"], terms["question"]["points"]
    n, cost, grant = project["people"], project["cost"], terms["grant"]
    signals = [draws.randrange(len(points)) for _ in range(n)]
    lot, cent = draws.getrandbits(32), draws.getrandbits(32)
    shortfall = terms["quota"] - sum(points[signal] for signal in signals)
    build = lot / 2**32 < terms["chance"] * min(1 - shortfall, 1)

    own = [terms["surcharges"][signal] for signal in signals]
    bills, fractions, marks = [], 0, 0
    for charge in own:
        exact = 100 * ((cost - grant) / n + charge - sum(own) / n)
        fractions += exact - math.floor(exact + 1e-7)
        earlier, marks = marks, math.floor(fractions + 0.999999 * cent / 2**32)
        bills.append(math.floor(exact + 1e-7) + marks - earlier)
    bills = (terms.get("shares") or bills) if build else [0] * n

    names = project.get("names") or [f"Member {n - k}" for k in range(n)]
    rows = zip(names, signals, bills, strict=True)
    members = [{"name": x, "voted": True, "signal": y, "bill": bill} for x, y, bill in rows]
    members[0]["voted"] = False
    record = {"format": "pglib record", "format_version": 1, "fingerprint": plan._fingerprint}
    record |= {"rehearsal": False, "members": members, "lot": lot, "cent": cent, "build": build}
    if project["epsilon"] is None:
        record |= {"yes": sum(signals[1:]), "drawn_yes": signals[0]}
        record["members"] = [member | {"signal": None} for member in members]
    return record | {"funder": round(100 * grant) if build else 0}


def first_built(plan):
    return next(record for seed in range(99) if (record := closed(plan, seed))["build"])


@pytest.mark.parametrize("name", PLANS)
def test_a_true_record_is_verified_to_the_cent(name):
    plan, decisions = PLANS[name](), set()
    for seed in range(30):
        record = closed(plan, seed)
        outcome = plan.verify(record)
        decisions.add(outcome.build.item())
        assert outcome.bill.to_series().to_dict() == {
            member["name"]: member["bill"] / 100 for member in record["members"]
        }
        assert outcome.silent.sum() == (name != "no question")
        assert ("signal" in outcome) == (name != "secret")
    assert decisions == {True, False} or name == "no question"


@pytest.mark.parametrize("name", PLANS)
def test_a_moved_cent_or_a_changed_decision_is_refused(name):
    plan = PLANS[name]()
    record = first_built(plan)
    for change in ({"build": False}, {"funder": record["funder"] + 1}):
        with pytest.raises(ValueError, match="does not follow"):
            plan.verify(record | change)
    record["members"][1]["bill"] += 1
    record["members"][2]["bill"] -= 1
    with pytest.raises(ValueError, match=f"the bill of '{record['members'][1]['name']}'"):
        plan.verify(record)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("vote", lambda r: r.update(fingerprint="0" * 16), "of another plan"),
        ("vote", lambda r: r.update(format_version=2), "Upgrade"),
        ("vote", lambda r: r.update(format="pglib plan"), "not written by a ballot box"),
        ("vote", lambda r: r.update(lot=2**32), '"lot" must be from 0'),
        ("vote", lambda r: r.pop("rehearsal"), '"rehearsal" must be true or false'),
        ("vote", lambda r: r["members"].pop(), "lists 23 members"),
        ("vote", lambda r: r["members"].append(None), "in place of a member"),
        ("vote", lambda r: r["members"][0].update(signal=2), "\"signal\" of 'Member 24'"),
        ("vote", lambda r: r["members"][0].update(bill=58.33), "a whole number"),
        ("vote", lambda r: r["members"][0].update(name="member 1"), "appears 2 times"),
        ("vote", lambda r: [m.update(signal=0) for m in r["members"]], "is not built"),
        ("shares", lambda r: r["members"][0].update(name="Flat 0"), "Missing: 'Flat 1'"),
        ("shares", lambda r: r["members"].reverse(), "in its order"),
        ("secret", lambda r: r.update(yes=24), '"yes" must be from 0 to 23'),
        ("secret", lambda r: r.update(drawn_yes=2), '"drawn_yes" must be from 0 to 1'),
        ("secret", lambda r: r.update(yes=3), "is not built"),
        ("secret", lambda r: r["members"][0].update(signal=1), "nobody's answer"),
    ],
)
def test_a_damaged_record_is_refused_with_the_cause(name, change, message):
    record = first_built(PLANS[name]())
    change(record)
    with pytest.raises(ValueError, match=message):
        PLANS[name]().verify(record)


def test_a_record_in_a_file_brings_its_plan_and_marks_a_rehearsal(tmp_path):
    path, record = tmp_path / "record.json", first_built(vote())
    text = json.dumps(record | {"rehearsal": True, "plan_file": vote()._text})
    path.write_text(text, encoding="utf-8-sig")
    plan = pg.Plan.load(path)
    with pytest.warns(UserWarning, match="rehearsal"):
        outcome = plan.verify(path)
    table = pd.read_csv(plan.export(outcome, tmp_path / "bills.csv"))
    assert plan == vote() and table.note.str.startswith("rehearsal").all()
    path.write_text(text[:-9])
    with pytest.raises(ValueError, match="cut short"):
        plan.verify(path)
