"""The computed totals of a hierarchical rule, as labelled Datasets."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pglib.base.labels import attributes, dataset
from pglib.base.quadrature import Array
from pglib.engine.unit_economy import log_first_best
from pglib.hierarchy.arguments import Theta, position
from pglib.hierarchy.states import Scoring
from pglib.hierarchy.totals import by_state
from pglib.model.mechanism import REVENUE, TOTALS, WELFARE


def overall_summary(rule: Scoring, totals: Array, attrs: Mapping[str, Any]) -> xr.Dataset:
    """The averages over θ, which are the first row of `totals`, beside the first best."""
    states = rule.states
    log_best = [log_first_best(states.priors[state], states.n) for state in states.distinct]
    first_best = np.exp(log_best) @ list(states.distinct.values())
    efficiency = totals[0, WELFARE] / first_best if first_best else math.nan
    figures, errors = _named(rule, totals)
    figures |= {"efficiency": efficiency, "first_best_welfare": first_best}
    return _settings(rule, attrs).assign(dataset(figures | errors, {}))


def state_summary(
    rule: Scoring, thetas: tuple[Theta, ...], asked: object, attrs: Mapping[str, Any]
) -> xr.Dataset:
    """The totals at one `asked` θ, or at each of a list."""
    asked = np.asarray(asked, dtype=object)
    chosen = [position(theta, thetas) for theta in asked.flat]
    labels = [thetas[state] for state in chosen]
    like = xr.DataArray(chosen, {"theta": ("theta", labels, attributes("theta", "hierarchy"))})
    figures, errors = _named(rule, by_state(rule, chosen))
    result = _settings(rule, attrs).assign(dataset(figures | errors, {}, like))
    if asked.ndim:
        return result
    return result.isel(theta=0, drop=True).assign_attrs(theta=labels[0])


def _named(rule: Scoring, totals: Array) -> tuple[dict[str, Any], dict[str, Any]]:
    """The two rows of `totals` by name. Revenue has a figure only with a common lowest value."""
    names = TOTALS if rule.states.has_common_low else TOTALS[:REVENUE]
    figures = {name: totals[0, row] for row, name in enumerate(names)}
    errors = {f"{name}_error": totals[1, row] for row, name in enumerate(names)}
    return figures, errors


def _settings(rule: Scoring, attrs: Mapping[str, Any]) -> xr.Dataset:
    return dataset({"multiplier": rule.multiplier, "tie_probability": rule.tie_probability}, attrs)
