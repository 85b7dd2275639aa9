"""The arguments of the hierarchical model, checked: its states, their weights, and the signals."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pglib.base import checks
from pglib.base.quadrature import Array
from pglib.channels.channel import Channel
from pglib.payments.decisions import checked_profile
from pglib.priors.prior import Prior

Theta = float | str


def profiles(
    signals: ArrayLike | xr.DataArray, channel: Channel, n: int
) -> tuple[Array, xr.DataArray]:
    """The signals with a row for each round, and a template for one result of each round."""
    profile = checked_profile(channel, n, signals)
    return profile.values.reshape(-1, n), profile.isel(agent=0, drop=True)


def checked_thetas(priors: Mapping[Any, Prior]) -> tuple[Theta, ...]:
    """The keys of `priors`, which must be all numbers or all strings."""
    if not isinstance(priors, Mapping):
        raise TypeError(
            f"priors must be a dict from each θ to its Prior, but it is {checks.brief(priors)}. "
            "For one known prior, use Economy."
        )
    if not priors:
        raise ValueError("priors is empty. Give a Prior for at least one θ.")
    if all(isinstance(theta, str) for theta in priors):
        return tuple(map(str, priors))
    if any(isinstance(theta, str) for theta in priors):
        raise TypeError(f"The keys of priors must be all numbers or all strings: {list(priors)}.")
    return tuple(checks.number("Each key of priors", theta) for theta in priors)


def checked_weights(weights: Any, thetas: tuple[Theta, ...]) -> tuple[float, ...]:
    """A probability for each θ, in the order of `thetas`."""
    if weights is None:
        weights = [1.0] * len(thetas)
    elif isinstance(weights, xr.DataArray) and weights.dims == ("theta",):
        weights = dict(zip(weights.theta.values.tolist(), weights.values, strict=True))
    elif isinstance(weights, pd.Series) and not isinstance(weights.index, pd.RangeIndex):
        weights = weights.to_dict()
    if isinstance(weights, Mapping):
        if set(weights) != set(thetas):
            raise ValueError(
                f"weights must have the keys of priors, {list(thetas)}, but it has {list(weights)}."
            )
        weights = [weights[theta] for theta in thetas]
    given = checks.array("weights", weights, 0).values
    if given.shape != (len(thetas),):
        raise ValueError(
            f"weights must hold one number for each of the {len(thetas)} priors, but it is "
            f"{given.tolist()}."
        )
    if not given.any():
        raise ValueError("weights are all zero. Give at least one θ a positive weight.")
    given = given / max(given.max(), 1)  # so that the sum cannot overflow
    # Weights that already sum to one keep their digits, so a copy equals its original.
    total = given.sum()
    return tuple((given if abs(total - 1) < 1e-14 else given / total).tolist())


def position(theta: object, thetas: tuple[Theta, ...]) -> int:
    """The state that a θ names. A number may miss its key by rounding."""
    if not isinstance(theta := np.asarray(theta).tolist(), str):
        theta = checks.number("theta", theta)
    if theta in thetas:
        return thetas.index(theta)
    for state, key in enumerate(thetas):
        numbers = not isinstance(key, str) and not isinstance(theta, str)
        if numbers and math.isclose(float(key), float(theta), rel_tol=1e-12):
            return state
    raise ValueError(f"theta must be one of {list(thetas)}, but it is {theta!r}.")
