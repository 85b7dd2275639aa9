"""Three upper bounds on Vₙ(0), where V₀(t) = max(t, 0) and Vᵢ(t) = max E[Vᵢ₋₁(t + S)].

The maximum is over channels. Vᵢ(t) is the most that a planner can expect when the scores so far
add up to t, and i agents remain. It is convex, with a slope between 0 and 1.
"""

import math

import numpy as np
from scipy import sparse

from pglib.base.quadrature import EPS, Array, Index
from pglib.design.all_bins import AllBins
from pglib.design.grid import corners
from pglib.design.merit import normal_excess


def by_grid(bins: AllBins, n: int) -> float:
    """The recursion itself, on a lattice of totals t.

    A convex function lies below its chords, so interpolation errs upwards. Beyond the lattice, V
    lies below a level line on the left, and below a line of slope 1 on the right.
    """
    step = max(bins.design_std, 1e-9) / max(20, 100 / math.sqrt(n))
    offsets, to_bins, to_design = _interpolation(bins, step)

    first, values = 0, np.zeros(1)  # V is known at the totals step × (first, first + 1, …)
    for remaining in range(1, n + 1):
        low, high = _totals_that_matter(bins, n, remaining)
        points = np.arange(math.floor(low / step), math.ceil(high / step) + 1)

        # The last V at each total plus each offset, with a row for each offset.
        place = offsets[:, None] + (points - first)
        beyond_right = (place - (values.size - 1)).clip(0)
        payoff = values.take(place, mode="clip") + step * beyond_right

        under_design = to_design @ payoff
        values = under_design + bins.best_excess(to_bins @ (payoff - under_design))
        values = _tightened(step * points.astype(float), values)
        first = points[0]
    return float(values[0])


def _interpolation(bins: AllBins, step: float) -> tuple[Index, sparse.csr_array, Array]:
    """The lattice offsets next to any score, and two linear maps from the payoffs at them.

    The first gives each bin's `size` times its payoff. The second gives the design's mean payoff.
    """
    scores = np.append(bins.score, bins.design_score)
    weights = np.append(bins.size, bins.design_chance)
    below, fraction = np.divmod(scores / step, 1)
    neighbours = np.column_stack([below, below + 1])
    entries = weights[:, None] * np.column_stack([1 - fraction, fraction])

    offsets, columns = np.unique(neighbours.ravel(), return_inverse=True)
    row_starts = np.arange(0, entries.size + 1, 2)
    matrix = sparse.csr_array((entries.ravel(), columns, row_starts))
    to_bins = matrix[: bins.score.size]
    to_design = matrix[bins.score.size :].sum(axis=0)
    return offsets.astype(np.intp), to_bins, to_design


def _totals_that_matter(bins: AllBins, n: int, remaining: int) -> tuple[float, float]:
    """The range of the totals that leave the decision in doubt, cut down to the likely ones.

    A range that is too narrow only loosens the bound. With no agent heard yet, it is just zero.
    """
    mean, std, heard = bins.mean, bins.design_std, n - remaining
    # The range reaches 4.5 standard deviations, and up to 3 more if building is rare.
    reach = 4.5 + min(math.sqrt(n) * max(-mean, 0) / max(std, 1e-300), 3)
    one_score = float(min(np.ptp(bins.score), 12 * std)) / 2

    doubt = reach * std * math.sqrt(remaining) + one_score
    likely = reach * std * math.sqrt(heard) + one_score if heard else 0.0
    in_doubt = np.array([-doubt, doubt]) - remaining * mean
    low, high = in_doubt.clip(heard * mean - likely, heard * mean + likely)
    return low, high


def _tightened(totals: Array, values: Array) -> Array:
    """The highest curve under `values` that is convex with slopes from 0 to 1, as V is.

    Without this, a ripple from rounding would grow at each step.
    """
    rising = np.minimum.accumulate(values[::-1])[::-1]
    # The allowance keeps the subtraction from rounding a tiny value down to zero.
    allowance = 4 * EPS * (np.abs(totals).max() + rising[-1])
    at_slope_one = totals + np.minimum.accumulate(rising - totals) + allowance
    gentle = np.minimum(rising, at_slope_one)
    if gentle.size <= 2:
        return gentle
    hull = corners(totals, gentle)
    return np.interp(totals, totals[hull], gentle[hull])


def by_normal_curves(bins: AllBins, n: int) -> float:
    """A bound whose cost is flat in n, from the curves U(t) = E[(t + a normal total)₊] ≥ V₀(t).

    Suppose that one more agent lifts U by at most δ above the curve with one more unit of variance.
    Then the same holds for every later agent, since later curves are averages of shifts of this
    one. So δ is found only now and then, and the δs are added up. Each is a maximum over a grid of
    totals, so this bound is numerical, and not proved.
    """
    std = max(bins.design_std, 1e-9)
    score = (bins.score[:, None] - bins.mean) / std

    def curve(total: Array, variance: float) -> Array:
        return math.sqrt(variance) * normal_excess(total / math.sqrt(variance))

    def lift(variance: float) -> float:
        """δ. It is smooth on the scale of the curve's bend, so 5 % covers a peak between points."""
        totals = math.sqrt(variance) * np.linspace(-7, 7, 57)
        if np.abs(score).max() > math.sqrt(variance):  # one score can reach the bend from afar
            totals = np.append(totals, np.linspace(-score.max(), -score.min(), 57))
        excess = curve(totals + score, variance) - curve(totals, variance + 1)
        return 1.05 * bins.best_excess(bins.size[:, None] * excess).max()

    # The first curve is already rounded off, since a sharp bend would make δ large.
    agents_done = np.unique(np.geomspace(1, n + 1, 20).round()) - 1
    variances = math.sqrt(n) / 2 + agents_done
    stages = zip(variances[:-1], np.diff(agents_done), strict=True)
    lifts = sum(agents * lift(variance) for variance, agents in stages)
    return std * float(curve(np.array(n * bins.mean / std), variances[-1]) + lifts)


def by_chernoff(bins: AllBins, n: int, tilt: float) -> float:
    """(max E[exp(cS)])ⁿ / (ec), since t₊ ≤ exp(ct − 1) / c. It is the best for rare building."""
    if tilt <= 0 or tilt * bins.score.max() > 500:
        return math.inf
    under_design = bins.design_chance @ np.exp(tilt * bins.design_score)
    terms = bins.size * (np.exp(tilt * bins.score) - under_design)
    largest_moment = under_design + bins.best_excess(terms[:, None])[0]
    return math.exp(min(n * math.log(largest_moment) - 1, 500)) / tilt
