"""Maximum-likelihood Beta distributions for survey answers, and reports on how well they fit."""

import math
import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize, special

from pglib.base.columns import Column, require_labelled_by, require_same_rows
from pglib.base.labels import attributes
from pglib.base.quadrature import Array, Index
from pglib.priors.likelihood import Intervals, Likelihood

FEWEST_IN_A_GROUP = 15  # answers that the chi-square test pools, so that its law holds
MOST_GROUPS = 12  # of stated values


def fit_survey(bids: Any, yes: Any, no: Any, ceiling: float) -> xr.Dataset:
    """See `Prior.from_survey` and `Prior.fit`."""
    amount, accepted, refused = _survey_table(bids, yes, no, ceiling)
    asked = accepted + refused
    # Every prior gives the same answers to a bid of zero or of the ceiling.
    telling = (amount > 0) & (amount < ceiling) & (asked > 0)
    bid, ayes, noes = amount[telling], accepted[telling], refused[telling]
    lower, upper = np.append(bid, 0 * bid), np.append(np.full(bid.size, ceiling), bid)
    answers = Intervals.grouped(lower, upper, np.append(ayes, noes))
    figures = Likelihood(answers, 0.0, ceiling).maximum()

    a, b = figures["a"], figures["b"]
    fitted = special.betaincc(a, b, amount / ceiling)
    group = _groups(ayes + noes, FEWEST_IN_A_GROUP)
    expected = (asked * fitted)[telling]
    variance = np.bincount(group, expected * special.betainc(a, b, bid / ceiling)).clip(1e-300)
    chi_square = (np.bincount(group, ayes - expected) ** 2 / variance).sum()
    figures |= _test(chi_square, variance.size - 2)
    return report(figures, amount, _shares(accepted, asked) | {"fitted": fitted}, int(asked.sum()))


def fit_samples(values: Any, low: float, high: float) -> xr.Dataset:
    """See `Prior.from_samples` and `Prior.fit`."""
    column = Column.read("values", values).snapped(low, high)
    column.refuse(column.values < low, f"below low={low:.15g}. Correct it, or widen the range.")
    column.refuse(column.values > high, f"above high={high:.15g}. Correct it, or widen the range.")
    answers = Intervals.grouped(column.values, column.values, np.ones(column.values.size))
    stated, _, count = answers
    inner = (stated > low) & (stated < high)
    if inner.sum() < 2:
        raise ValueError(
            "The values cannot identify a prior: it takes two different answers strictly between "
            f"low={low:g} and high={high:g}, and there {'is one' if inner.any() else 'are none'}."
        )
    figures = Likelihood(answers, low, high, spike=False).maximum()
    warn_of_strays(answers, low, high, figures, spike=False)

    # The groups part halfway between answers, so that a heap on a round number stays whole.
    total = int(count.sum())
    group = _groups(count, max(FEWEST_IN_A_GROUP, total // MOST_GROUPS))
    middle = (stated[1:] + stated[:-1]) / 2
    tested = np.diff(group) > 0
    shown = tested if tested.any() else np.ones_like(tested)
    fitted = special.betaincc(figures["a"], figures["b"], (middle[shown] - low) / (high - low))
    expected = (-total * np.diff([1, *fitted[tested[shown]], 0])).clip(1e-300)
    chi_square = ((np.bincount(group, count) - expected) ** 2 / expected).sum()
    figures |= _test(chi_square, expected.size - 3)
    above = (total - np.cumsum(count)[:-1])[shown]
    rows = _shares(above, np.full(above.size, total)) | {"fitted": fitted}
    return report(figures, middle[shown], rows, total).assign_attrs(
        answers_at_low=int(count[stated == low].sum()),
        answers_at_high=int(count[stated == high].sum()),
    )


def warn_of_strays(
    answers: Intervals, low: float, high: float, figures: dict[str, float], *, spike: bool
) -> None:
    """Say so if the fit hangs on stated amounts that just miss a bound, such as 99.99 for 100.

    A Beta's log density is unbounded at its ends, so such an amount can outweigh all the others.
    """
    lower, upper, weight = answers
    for bound in (low, high):
        away = np.where(lower == upper, np.abs(lower - bound) / (high - low), np.inf)
        steps = np.unique(away[(away > 0) & (away < 1)])
        apart = steps[:-1][(steps[:-1] <= 0.01) & (steps[1:] >= 10 * steps[:-1])]
        if not apart.size:
            continue
        stray = away <= apart[-1]
        moved = Intervals(np.where(stray, bound, lower), np.where(stray, bound, upper), weight)
        likelihood = Likelihood(moved, low, high, spike=spike)
        try:
            other = likelihood.maximum()
        except ValueError:  # too few answers are left for a second fit
            continue
        ours, theirs = (
            likelihood.distribution(fit["a"], fit["b"], fit["spike"]) for fit in (figures, other)
        )
        if abs(ours.mean() - theirs.mean()) > 0.05 * theirs.std():
            warnings.warn(
                f"The fit hangs on the answer {lower[away == apart[-1]][0]:.15g}, which just "
                f"misses the bound {bound:.15g}. The fitted mean is {ours.mean():.4g}, and would "
                f"be {theirs.mean():.4g} if answers so close were on the bound. Round them to it "
                "if they mean the same, or widen the range.",
                stacklevel=4,
            )


def ratio_test(likelihood: Likelihood, figures: dict[str, float]) -> dict[str, float]:
    """The likelihood-ratio test of a fit to any intervals.

    The range is cut into cells at the survey's amounts. The rival keeps the Beta's shape within
    each cell, and is free to choose the cells' shares. With a cell between every two bids, it is
    Turnbull's estimate.
    """
    lower, upper, weight = likelihood.intervals
    beta, spike = likelihood.distribution(figures["a"], figures["b"]), figures["spike"]
    stated = np.unique(lower[lower == upper])
    ends = np.concatenate([lower[lower < upper], upper[lower < upper]])
    cuts = np.union1d(ends, (stated[1:] + stated[:-1]) / 2)
    cuts = cuts[(cuts > likelihood.floor) & (cuts < likelihood.ceiling)]
    cuts = cuts[:: 1 + cuts.size // 1000]
    expected = weight.sum() * (1 - spike) * np.diff([0, *beta.cdf(cuts), 1])
    fewest = max(FEWEST_IN_A_GROUP, expected.sum() / MOST_GROUPS * (cuts.size > MOST_GROUPS))
    cuts = cuts[np.diff(_groups(expected, fewest)) > 0]
    if cuts.size < 3:
        return _test(0.0, 0)

    # Each answer's chance of lying in each cell under the fit. The last cell is the spike.
    edges = np.array([0, *beta.cdf(cuts), 1])
    start, end = beta.cdf([lower, upper])[:, :, None]
    cells = (1 - spike) * (np.minimum(end, edges[1:]) - np.maximum(start, edges[:-1])).clip(0)
    cells = np.column_stack([cells, spike * likelihood.holds_zero])
    points = np.flatnonzero(cells.sum(axis=1) == 0)
    cells[points, np.searchsorted(cuts, lower[points], side="right")] = 1
    cells /= cells.sum(axis=1, keepdims=True)
    shares, weights = np.append((1 - spike) * np.diff(edges), spike), weight / weight.sum()

    def loss(factors: Array) -> tuple[float, Array]:  # at its least, the new shares add up to one
        gain = cells @ factors
        return shares @ factors - 1 - weights @ np.log(gain), shares - (weights / gain) @ cells

    bounds = [(1e-9, None)] * shares.size
    options = {"ftol": 1e-12, "gtol": 1e-8}
    best = optimize.minimize(loss, np.ones(shares.size), jac=True, bounds=bounds, options=options)
    return _test(max(-2 * weight.sum() * best.fun, 0.0), cuts.size - 2)


def _survey_table(bids: Any, yes: Any, no: Any, ceiling: float) -> tuple[Array, Array, Array]:
    """The distinct bids in order, with the total of yes and of no at each."""
    bid = Column.read("bids", bids).snapped(0.0, ceiling)
    accepted, refused = Column.read("yes", yes, counts=True), Column.read("no", no, counts=True)
    require_same_rows(bid, accepted, refused)
    for count in (accepted, refused):
        require_labelled_by(bid, count)
    bid.refuse(
        bid.values < 0, "but a bid cannot be negative. To net out a cost, fit first and then shift."
    )
    bid.refuse(
        bid.values > ceiling,
        f"above ceiling={ceiling:.15g}. The ceiling is the most that anyone would pay, so raise "
        "it.",
    )
    bid.refuse(
        (bid.values == ceiling) & (accepted.values > 0),
        "which is the ceiling, and yet someone accepted it. Raise the ceiling above that bid.",
    )
    bid.refuse(
        (bid.values == 0) & (refused.values > 0),
        "and yet someone refused it, which no prior on positive values allows. Remove the row, "
        "or put the smallest amount that matters in place of 0.",
    )
    amount, row = np.unique(bid.values, return_inverse=True)
    ayes, noes = (np.bincount(row, side.values).astype(float) for side in (accepted, refused))
    return amount, ayes, noes


def _groups(counts: Array | Index, fewest: float) -> Index:
    """Number the rows so that neighbours share a group until it holds `fewest` answers."""
    group, current, held = np.zeros(counts.size, dtype=np.intp), 0, 0.0
    for row, count in enumerate(counts.tolist()):
        group[row], held = current, held + count
        if held >= fewest:
            current, held = current + 1, 0.0
    return group.clip(max=max(current - 1, 0))


def _test(chi_square: float, freedom: int) -> dict[str, float]:
    p_value = special.chdtrc(freedom, chi_square) if freedom > 0 else math.nan
    return {"chi_square": chi_square, "degrees_of_freedom": max(freedom, 0), "p_value": p_value}


def _shares(above: Array, asked: Array) -> dict[str, Any]:
    with np.errstate(invalid="ignore"):
        observed = above / asked
        error = np.sqrt(observed * (1 - observed) / asked)
    return {"answers": asked.astype(int), "observed": observed, "observed_standard_error": error}


def report(
    figures: dict[str, float], amount: Array, rows: dict[str, Any], respondents: int
) -> xr.Dataset:
    """The Dataset that `Prior.fit` gives. It has a ``spike`` only if the prior has one."""
    variables = {k: ("amount", v, attributes(k, "fit")) for k, v in rows.items()}
    scalars = {k: ((), v, attributes(k, "fit")) for k, v in figures.items() if v or k != "spike"}
    coordinate = ("amount", amount, attributes("amount", "fit"))
    return xr.Dataset(
        {**variables, **scalars}, {"amount": coordinate}, {"respondents": respondents, "shift": 0.0}
    )


def describe(fit: xr.Dataset) -> dict[str, str]:
    """A few lines on a fit, for the notebook display of its prior."""
    gap = abs(fit.observed - fit.fitted)
    p_value = fit.p_value.item()
    verdict = "the answers reject a Beta" if p_value < 0.01 else "a Beta is not rejected at 1 %"
    size = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
    shapes = (f"{fit[k].item():.3f} ± {fit[f'{k}_standard_error'].item():.3f}" for k in "ab")
    return {
        "answers": f"{fit.attrs['respondents']:,}",
        "shapes": ", ".join(shapes),
        **({"share at zero": f"{fit.spike.item():.3f}"} if "spike" in fit else {}),
        "largest gap in a share": f"{gap.max().item():.3f}",
        "test of fit": "too few answers or bids" if math.isnan(p_value) else f"{size}: {verdict}",
    }
