"""One round: from people's signals to the decision, and to bills in whole cents."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pglib.base import checks
from pglib.base.labels import MONEY, attributes
from pglib.base.quadrature import Array, Index
from pglib.projects.rounds.terms import Terms
from pglib.projects.words.wording import answers

LOT, CENTS = 2**31 + 11, 2**31 + 12  # keys of the random numbers


def named(entries: Any) -> tuple[Any, Any]:
    """The entries, and the people's names if they come with any."""
    if isinstance(entries, Mapping):
        return list(entries.values()), list(entries)
    if isinstance(entries, pd.Series | pd.DataFrame):
        labels = entries.axes[-1]
        return entries.to_numpy(), None if isinstance(labels, pd.RangeIndex) else labels
    if isinstance(entries, xr.DataArray):
        ordered = entries.transpose(..., "agent", missing_dims="ignore")
        return ordered.values, ordered.indexes.get("agent")
    return entries, None


def profile(name: str, entries: Index, people: int, names: Iterable[Any] | None) -> xr.DataArray:
    """An entry for each person along ``agent``, perhaps after ``round``."""
    if entries.ndim not in (1, 2) or entries.shape[-1] != people:
        raise ValueError(
            f"{name} needs one entry for each of the {people:,} people, or a row of them for each "
            f"round, but its shape is {entries.shape}. From a table, pass one column. If the "
            "group has changed, assess it again."
        )
    coords = {}
    if names is not None:
        listed = [names] if isinstance(names, str) else list(names)
        if len(listed) != people:
            raise ValueError(f"names must list {people:,} people, but it has {len(listed):,}.")
        for person, count in Counter(listed).most_common(1):
            if count > 1:
                raise ValueError(
                    f"The name {person!r} appears {count} times. Each person sends one signal and "
                    "gets one bill, so make the names differ."
                )
        coords["agent"] = ("agent", pd.Index(listed, tupleize_cols=False), {"long_name": "person"})
    return xr.DataArray(entries, coords, ("round", "agent")[-entries.ndim :])


def read_signals(terms: Terms, entries: Any) -> Index:
    """Signals given by number, or by the names on the notice."""
    names = answers(terms.question)
    if getattr(entries, "dtype", np.dtype(object)).kind in "OUT":
        codes = {name.lower(): code for code, name in enumerate(names)}
        decode = np.frompyfunc(
            lambda x: codes.get(x.strip().lower(), x) if isinstance(x, str) else x, 1, 1
        )
        entries = np.asarray(decode(np.asarray(entries, dtype=object))).tolist()
    allowed = ", ".join(f"{code} or {name!r}" for code, name in enumerate(names))
    try:
        signals = checks.array("signals", entries, 0, len(names) - 1, flags=True).values
        for place in np.argwhere(signals % 1 != 0)[:1].tolist():
            checks.whole(f"signals{place}", signals[tuple(place)], 0)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error} This plan's signals are {allowed}.") from None
    return signals.astype(np.intp)


def settle(terms: Terms, signals: xr.DataArray, seed: int | None) -> xr.Dataset:
    """See `Plan.settle`."""
    signal = signals.values
    points, charges = np.array(terms.question.points)[signal], np.array(terms.surcharges)[signal]
    draw = checks.stream(seed, LOT).random((*signal.shape[:-1], 1))
    goes_ahead, whole = draw < terms.chance, np.ceil(terms.quota)
    others, charged = (x.sum(axis=-1, keepdims=True) - x for x in (points, charges))
    quota = whole - (draw < terms.chance * (whole - terms.quota))
    built, bills = terms.bills(signal, others, charged, quota)
    build, bills = (built & goes_ahead)[..., 0], 100 * bills * goes_ahead

    cost = round(100 * terms.project.cost)
    total = build * (cost - round(100 * terms.grant)) if terms.balanced else bills.sum(-1).round()
    cents = _whole(bills, total, checks.stream(seed, CENTS))
    rounds, money = signals.dims[:-1], {"units": MONEY}
    funder = (cost * build - cents.sum(axis=-1)) / 100
    variables = {
        "build": (rounds, build, attributes("build")),
        "signal": (signals.dims, signal, attributes("signal")),
        "bill": (signals.dims, cents / 100, {"long_name": "bill, with the cost share"} | money),
        "funder": (rounds, funder, {"long_name": "what the funder pays"} | money),
    }
    return xr.Dataset(variables, signals.coords, {} if seed is None else {"seed": seed})


def _whole(cents: Array, total: Array | Index, generator: np.random.Generator) -> Index:
    """Round each bill up or down, so that they add up to `total` and each is right on average."""
    whole = np.floor(cents + 1e-7)
    left = (total - whole.astype(np.int64).sum(axis=-1))[..., None]
    ends = (cents - whole).clip(1e-12).cumsum(axis=-1)
    marks = np.floor(ends / ends[..., -1:] * left + 0.999999 * generator.random(left.shape))
    return (whole + np.diff(marks, prepend=0)).astype(np.intp)
