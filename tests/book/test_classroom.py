"""The class game, as a lecturer runs it."""

import re

import numpy as np
import pytest
from ballots import close, press, saved, vote
from playwright.sync_api import expect
from scipy import stats

import pglib as pg
from pglib.projects.browser import pages

pytestmark = pytest.mark.browser
DECK = np.array([0, 0, 5, 5, 10, 10, 15, 35, 50, 75])


@pytest.fixture
def page(open_page, tmp_path):
    game = pages.class_game(DECK.tolist(), students=24, epsilon=3, cost=20)
    path = tmp_path / "game.html"
    path.write_text(f"<!doctype html><meta charset=utf-8>{game.html()}", encoding="utf-8")
    return open_page(path.as_uri())


def printed_values(page, folder):
    cards = saved(page, "Save the cards to print", folder).read_text(encoding="utf-8")
    return np.array(re.findall(r"<strong>(\d+) points", cards), dtype=int)


def quota_on(page):
    return int(re.search(r"The quota is (\d+)", page.locator(".pg-calculator").inner_text())[1])


@pytest.mark.parametrize(("students", "epsilon", "cost"), [(6, 8, 10), (37, 1, 21), (60, 3, 35)])
def test_the_quota_has_the_highest_expected_payoff(page, students, epsilon, cost):
    for label, number in (("Students", students), ("Privacy level ε", epsilon), ("Cost", cost)):
        page.get_by_label(label).fill(str(number))
    sends_yes = 1 / (1 + np.exp(np.where(cost <= DECK, -epsilon, epsilon)))
    needed = np.arange(students + 2)[:, None] - [1, 0]
    built = stats.binom.sf(needed - 1, students - 1, sends_yes.mean()) @ [sends_yes, 1 - sends_yes]
    assert quota_on(page) == (built @ (DECK - cost)).argmax()


def test_the_cards_are_fair_draws_that_a_latecomer_does_not_change(page, tmp_path):
    few = printed_values(page, tmp_path)
    page.get_by_label("Students").fill("200")
    many = printed_values(page, tmp_path)
    assert many[:24].tolist() == few.tolist()
    values, times = np.unique(DECK, return_counts=True)
    assert stats.chisquare((many[:, None] == values).sum(axis=0), 20 * times).pvalue > 0.001


def test_a_class_plays_both_rounds_and_gets_its_payoffs(page, tmp_path):
    page.get_by_label("Students").fill("7")
    page.get_by_text("For your eyes only").click()
    press(page, "Find such a deal")
    values, quota = printed_values(page, tmp_path), quota_on(page)
    assert values.sum() > 7 * 20 and quota <= (values >= 20).sum() < 4

    box = page.context.new_page()
    box.goto(saved(page, "Save the ballot box", tmp_path).as_uri())
    press(box, "Open the real round")
    for card, value in enumerate(values, 1):
        vote(box, f"Card {card}", "Yes" if value >= 20 else "No")
    close(box)
    record = saved(box, "Save the record", tmp_path)
    outcome = pg.Plan.load(record).verify(record)
    assert outcome.build == (outcome.signal.sum() >= quota)

    page.get_by_label("Hands raised").fill("3")
    page.get_by_label("Yeses in the box").fill(str(quota))
    rows = [row.locator("td").all_text_contents() for row in page.locator("tbody tr").all()[1:]]
    assert rows == [[f"{value}", "0", f"{value - 20}".replace("-", "−")] for value in values]
    page.get_by_label("Hands raised").fill("8")
    expect(page.get_by_text("Type a whole number from 0 to 7.")).to_be_visible()
