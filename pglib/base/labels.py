"""Results as labelled xarray objects, and the display of an object in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import xarray as xr

from pglib.base.checks import shortened
from pglib.base.glossary import LABELS
from pglib.base.glossary import MONEY as MONEY

# What the ending of a variable's name puts in front of its label.
PREFIXES = {
    "": "",
    "_standard_error": "standard error of ",
    "_error": "estimated absolute error of ",
}
LONGEST_FACT = 400  # characters in one cell of a card


def attributes(name: str, topic: str = "model") -> dict[str, str]:
    """The `long_name` and `units` of a variable; nothing for a name that is not ours.

    A name that the glossary does not list under `topic` is looked up under "model".
    """
    for suffix, prefix in PREFIXES.items():
        stem = name.removesuffix(suffix)
        if entry := LABELS[topic].get(stem) or LABELS["model"].get(stem):
            long_name, units = entry
            return {"long_name": prefix + long_name} | ({"units": units} if units else {})
    return {}


def labelled(
    name: str, data: Any, like: xr.DataArray | None = None, topic: str = "model"
) -> xr.DataArray:
    """A named result: a scalar, or an array with the shape and coordinates of `like`."""
    dims, coords, shape = ((), None, ()) if like is None else (like.dims, like.coords, like.shape)
    values = np.reshape(data, shape)
    return xr.DataArray(values, dims=dims, coords=coords, name=name, attrs=attributes(name, topic))


def dataset(
    variables: Mapping[str, Any],
    attrs: Mapping[str, Any],
    like: xr.DataArray | None = None,
    topic: str = "model",
) -> xr.Dataset:
    """Several `labelled` results, with the parameters behind them as attributes."""
    dims, coords, shape = ((), None, ()) if like is None else (like.dims, like.coords, like.shape)
    data = {
        name: (dims, np.reshape(values, shape), attributes(name, topic))
        for name, values in variables.items()
    }
    return xr.Dataset(data, coords=coords, attrs=dict(attrs))


def card(title: str, facts: Mapping[str, object]) -> str:
    """A small HTML table, for the notebook display of an object."""
    rows = ""
    for name, fact in facts.items():
        text = f"{fact:.7g}" if isinstance(fact, float) else shortened(str(fact), LONGEST_FACT)
        rows += f'<tr><th scope="row">{escape(name)}</th><td>{escape(text)}</td></tr>'
    head = f'<thead><tr><th colspan="2">{escape(title)}</th></tr></thead>'
    return f'<table class="pg-card">{head}<tbody>{rows}</tbody></table>'
