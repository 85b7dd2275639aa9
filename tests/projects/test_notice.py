"""The notice: all that a participant needs, true to the round, and in plain words."""

import math
import re

import numpy as np
import pytest
from made_up import uniform
from votes import FLATS, vote

NINE = {"people": 9, "cost": 450, "subsidy": 150}


def number(pattern, text, otherwise=None):
    found = re.search(pattern.replace("#", r"(-?\d[\d,]*(?:\.\d+)?)"), text.replace("−", "-"))
    return float(found[1].replace(",", "")) if found else otherwise


@pytest.mark.parametrize("epsilon", [2, 6])
def test_a_participant_can_work_out_the_round_from_the_notice_alone(epsilon, tmp_path):
    plan = uniform(**NINE, epsilon=epsilon)
    plan.notice(tmp_path / "notice.txt")
    text = (tmp_path / "notice.txt").read_text(encoding="utf-8").replace("−", "-")
    ranges = re.findall(r"(-?[\d.]+) to (-?[\d.]+) for “(\w+)”", text)
    low, high, names = map(np.array, zip(*ranges, strict=True))
    points = np.array([number(rf"# for {name}\b", text, name == "yes") for name in names])
    charges = np.array([number(rf"[(,] ?# for “{name}”", text) for name in names])
    signals = np.random.default_rng(0).integers(len(names), size=(3000, 9))
    outcome = plan.settle(names[signals], seed=0)

    built = outcome.build.values
    lead = points[signals].sum(axis=1) - number("(?:If|bring) at least #", text)
    sure = number("gives the project a chance of #%", text, 100) / 100
    assert built[lead >= 0].mean() == pytest.approx(sure, abs=0.03) and not built[lead < -1].any()
    own, bills = charges[signals[built]], outcome.bill.values[built]
    by_hand = number("add up to #", text) / 9 + own - own.mean(axis=1, keepdims=True)
    assert bills == pytest.approx(by_hand, abs=0.02)
    assert (low.astype(float)[signals[built]] <= bills).all()
    assert (bills <= high.astype(float)[signals[built]]).all()
    assert number("most that you can pay is #", text) == high.astype(float).max()
    kept = np.exp(epsilon) / (np.exp(epsilon) + len(names) - 1)
    assert number("kept with a chance of #%", text) == pytest.approx(100 * kept, abs=0.005)
    assert number("1 time in #", text) == round(1 / (1 - kept))


@pytest.mark.parametrize("payments", ["balanced", "pivot"])
@pytest.mark.parametrize("epsilon", [1, 2, 6])
def test_the_worked_example_is_what_settle_gives(epsilon, payments):
    plan = uniform(**NINE, epsilon=epsilon, payments=payments)
    text = dict(plan.notice().sections)["An example"].replace("is paid ", "pays -")
    count, (highest, lowest) = int(number("that #", text)), re.findall(r"“(\w+)”", text)[:2]
    outcome = plan.settle([[highest] * count + [lowest] * (9 - count)] * 2001, seed=0)
    bills = np.median(outcome.bill.values[outcome.build.values], axis=0)  # under the likelier lot
    stated = [number(f"“{name}” pays #", text) for name in (highest, lowest)]
    assert bills[[0, -1]] == pytest.approx(stated, abs=0.0101)


def test_a_vote_says_what_when_how_and_the_most_in_the_members_currency():
    notice = vote().notice(title="The roof", currency="€", deadline="6 March", how="Reply by post")
    plain = " ".join(text for head, text in notice.sections if head != "Small print")
    for words in (
        "It costs €1,400.",
        "worth at least €58.33 to you?",
        "Reply by post. Please answer by 6 March.",
        "About 1 time in 21",
        "at least 10 of the 24 signals",
        "The most that you can pay is €58.34.",
    ):
        assert words in plain
    assert not re.search("ε|times as likely|surcharge|fingerprint", plain)
    assert "CHF\N{NO-BREAK SPACE}1,400" in str(vote().notice(currency="CHF"))


def test_each_member_finds_their_share_unless_the_list_would_fill_the_page():
    assert "100 for Flat 10, Flat 11, Flat 12." in str(vote(FLATS, 740).notice())
    large = str(vote({f"Flat {k}": 1 + k % 2 for k in range(2000)}, 3000).notice())
    assert "The least is 1." in large and "can pay is 2." in large and len(large.split()) < 400


def test_a_notice_promises_no_privacy_and_no_question_that_is_not_there():
    secret = str(vote(epsilon=math.inf).notice())
    assert "must trust the device" in secret and "signal" not in secret
    assert "the hint is a strong one" in str(vote(epsilon=8.0).notice())
    assert "About 38 times in 100" in str(vote(epsilon=0.5).notice())
    for quota, words in ((0, "each member pays 58.33"), (25, "Nobody in the group pays")):
        text = str(vote(quota=quota).notice())
        assert words in text and "need not answer" in text and "at least" not in text


@pytest.mark.parametrize("verdict", ["yes", "no", "unsure"])
def test_a_plan_that_misses_its_goal_is_marked_to_the_organiser(verdict, tmp_path):
    for name in ("notice.txt", "notice.html"):
        vote(verdict=verdict).notice(tmp_path / name)
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert ("For the organiser" in text) == (verdict != "yes")


def test_a_users_words_stay_text():
    words = "<i>{quota}</i>"
    plan = vote({words: 1, "b": 2}, 90, quota=1)
    page = plan.notice(title=words, currency=words, deadline=words, how=words)._repr_html_()
    assert "<i>" not in page and page.count("&lt;i&gt;{quota}&lt;/i&gt;") >= 5
