"""Seeded surveys whose answers are known. The benchmark runs the same on thousands."""

import numpy as np
from made_up_surveys import clean, messy

import pglib as pg


def is_read(content, known):
    """Whether a file is read. If so, it must give the known answers."""
    try:
        survey = pg.Survey.read(content)
    except ValueError:
        return False
    np.testing.assert_allclose(survey.intervals, pg.Survey(*zip(*known, strict=True)).intervals)
    return True


def test_a_messy_survey_gives_the_known_answers_or_an_error():
    assert sum(is_read(*messy(seed)) for seed in range(160)) > 80


def test_a_clean_survey_is_seldom_questioned():
    assert sum(not is_read(*clean(seed)) for seed in range(120)) <= 1
