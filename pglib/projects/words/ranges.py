"""An estimate with its range, in words."""

import math
from collections.abc import Callable, Iterable

from pglib.projects.words.wording import percent, rounded


def span(figure: Iterable[float], show: Callable[[float], str] = rounded) -> str:
    """The estimate, and its range in brackets unless both ends look the same."""
    estimate, low, high = (show(float(number)) for number in figure)
    if low == high:
        return estimate
    if low.startswith("under"):
        return f"{estimate} (up to {high})"
    if high.startswith("over"):
        return f"{estimate} (at least {low})"
    return f"{estimate} ({low} to {high})"


def reached(efficiency: float) -> str:
    """Rounded down, so that a plan that just misses the goal does not seem to meet it."""
    return percent(math.floor(1000 * efficiency + 1e-6) / 1000, 1)
