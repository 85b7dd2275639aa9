"""The two promises, for what the second release added: surveys, plans and designs."""

import functools
import json
import lzma
import pickle

import numpy as np
import pytest
import released_program
import second_program
from released_program import flattened
from second_program import FIGURES, rounds, use

import pglib as pg

RELEASED = json.loads(FIGURES.read_text(encoding="utf-8"))
FIRST = json.loads(released_program.FIGURES.read_text(encoding="utf-8"))
STORED = pickle.loads(lzma.decompress(second_program.STORED.read_bytes()))
PLANS = list(STORED["plans"])
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@functools.cache
def fresh(maker):
    return getattr(second_program, maker)()


def assert_figures(released, result, rel=1e-9):
    """A later release may add figures. It keeps each old one, but for rounding."""
    figures = flattened(result)
    assert {path: figures.get(path, "missing") for path in released} == {
        path: pytest.approx(figure, rel=rel, abs=1e-10) if isinstance(figure, float) else figure
        for path, figure in released.items()
    }


def opened(name, folder):
    path = folder / "plan.json"
    path.write_bytes(STORED["plans"][name])
    return pg.Plan.load(path)


@pytest.mark.parametrize("maker", ["surveys", "others"])
def test_a_released_program_gives_the_same_figures(maker):
    for name, thing in fresh(maker).items():
        assert_figures(RELEASED[name], use(thing))


def test_the_bound_on_every_channel_is_the_same():
    assert_figures(RELEASED["functions"], second_program.functions())


@pytest.mark.parametrize("name", PLANS)
def test_assess_gives_the_same_plan(name):
    released, plan = dict(RELEASED[name]), fresh("plans")[name]
    summary = plan.summary()
    # A loss is a value less a bill. However small it is, it has the rounding of those two.
    for loss in ("expected_loss", "expected_loss_low", "expected_loss_high"):
        expected = released.pop(f"/summary/{loss}/values")
        rounding = max(1e-10, np.spacing(summary.attrs["cost"]))
        assert summary[loss].item() == pytest.approx(expected, rel=1e-9, abs=rounding)
    assert_figures(released, use(plan))


@pytest.mark.parametrize("name", STORED["pickles"])
def test_a_released_pickle_opens_whole(name):
    assert_figures(RELEASED[name], use(pickle.loads(STORED["pickles"][name])))


@pytest.mark.parametrize("name", STORED["first pickles"])
def test_the_first_releases_objects_open_as_the_second_pickled_them(name):
    thing = pickle.loads(STORED["first pickles"][name])
    # The second release's fits lie nearer the peak, by under 1e-7: see test_release.py.
    rel = 1e-6 if name in ("survey", "samples") else 1e-9
    assert_figures(FIRST[name], released_program.use(thing), rel)


def test_a_pickled_notice_keeps_its_words():
    notice, (title, sections) = pickle.loads(STORED["notice"]), RELEASED["notice"]
    assert notice.title == title and [list(section) for section in notice.sections] == sections
    assert all(text in str(notice) for _, text in sections) and title in notice._repr_html_()


@pytest.mark.parametrize("name", PLANS)
def test_a_saved_plan_keeps_its_fingerprint_and_every_cent(name, tmp_path, monkeypatch):
    for unpromised in ("Generator", "default_rng"):  # NumPy may change what these draw
        monkeypatch.setattr(np.random, unpromised, None)
    assert rounds(opened(name, tmp_path)) == RELEASED["rounds"][name]
    assert rounds(pickle.loads(STORED["pickles"][name])) == RELEASED["rounds"][name]


@pytest.mark.parametrize("name", PLANS)
def test_a_saved_plan_opens_whole_and_is_saved_again_as_it_was(name, tmp_path):
    plan, stored = opened(name, tmp_path), json.loads(STORED["plans"][name])
    assert_figures(RELEASED[name], use(plan))
    assert all(text in str(plan) for _, text in stored["plan"]["explanation"])
    assert RELEASED["rounds"][name]["fingerprint"] in str(plan.notice())
    assert second_program.saved(plan) == STORED["plans"][name]
    assert pickle.loads(pickle.dumps(plan)) == plan == pickle.loads(STORED["pickles"][name])


def test_every_released_call_still_fits_its_function():
    current = second_program.signatures()
    for name, released in RELEASED["signatures"].items():
        if name == "Plan":
            continue  # only `assess` and `Plan.load` make one
        places = [argument for argument, kind, _ in released if kind in BY_PLACE]
        now = [argument for argument, kind, _ in current[name] if kind in BY_PLACE]
        assert now[: len(places)] == places, name
        assert {argument for argument, *_ in released} <= {a for a, *_ in current[name]}, name
        needed = {a for a, kind, optional in current[name] if not optional and "VAR" not in kind}
        assert needed <= {argument for argument, _, optional in released if not optional}, name
