"""The book's two games, both about the footbridge of Chapter 1."""

import math
from typing import Any

from pglib.base import checks
from pglib.playable.figure import Playable, source

TOWN = {"low": -950, "high": 1050, "seed": 2}
# From little noise to much, so that a slider's right end is the most private.
EPSILONS = [50, 40, 30, 25, 20, 15, 12, 10, 8, 6, 5, 4, 3, 2.5, 2, 1.5, 1.2, 1, 0.8, 0.6, 0.5]
START = {"value": 400, "report": 400, "subsidy": 950, "exaggerate": False}
# For each step, the controls that it offers beside the reader's own, and its first bills.
STEPS = {
    "no payments": (["exaggerate"], "none"),
    "payments": (["payments"], "report"),
    "noise": (["epsilon", "subsidy"], "pivot"),
}


def footbridge(step: str = "noise", *, epsilon: float = 4, n: int = 100) -> Playable:
    """A round in which the reader is one of `n` households, from 10 to 5,000.

    The steps "no payments" and "payments" have no noise. "noise" is the whole mechanism, and its
    slider starts at `epsilon`.
    """
    if step not in STEPS:
        raise ValueError(f"step must be one of {list(STEPS)}, but it is {step!r}.")
    if n not in range(10, 5001):
        raise ValueError(f"The game needs a whole number n from 10 to 5,000, but it is {n!r}.")
    epsilon = checks.number("epsilon", epsilon, 0.01, EPSILONS[0])
    if not _is_smooth(epsilon, n):
        raise ValueError(f"With n = {n}, the game needs a larger epsilon than {epsilon:g}.")
    stops = sorted({epsilon, *(e for e in EPSILONS if _is_smooth(e, n))}, reverse=True)
    controls, payments = STEPS[step]
    start = START | {"payments": payments, "epsilon": epsilon if step == "noise" else None}
    data: dict[str, Any] = {"town": TOWN | {"n": n}, "start": start, "controls": controls}
    return Playable(
        source("council.js", "footbridge.js"),
        data | {"epsilons": [None, *stops]},
        title="A round of the footbridge survey",
        style=source("games.css"),
    )


def snoop(*, epsilon: float = 4) -> Playable:
    """The test between the footbridge's lowest and highest report, with a threshold to drag."""
    epsilon = checks.number("epsilon", epsilon, 0.01, EPSILONS[0])
    data = {
        "low": TOWN["low"],
        "high": TOWN["high"],
        "epsilons": sorted({epsilon, *(quarters / 4 for quarters in range(1, 25))}, reverse=True),
        "start": {"epsilon": epsilon, "threshold": 50},
    }
    return Playable(source("snoop.js"), data, title="The snoop's test", style=source("games.css"))


def _is_smooth(epsilon: float, n: int) -> bool:
    """Whether council.js may ignore the jumps that come when all other signals are pooled."""
    pooled = -math.expm1(-epsilon) / epsilon
    return pooled ** (n - 1) < 0.005
