"""Playing a round, for rules and plans alike: the signals, the draws and the outcome."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from pglib.base import checks
from pglib.base.errors import NoTransferError
from pglib.base.labels import attributes
from pglib.base.quadrature import Array, Mask
from pglib.channels.law import SignalLaw
from pglib.engine.unit_economy import UnitEconomy

COIN = 2**31 + 1  # the key of the random numbers that break ties
UNLIKELY = 1e-4  # the chance that honest signals from the prior set off the warning


def columns_as_table(entries: Any) -> Any:
    """A dict whose values are columns, as a DataFrame. Anything else is returned as it is."""
    is_columns = isinstance(entries, Mapping) and any(map(np.ndim, entries.values()))
    return pd.DataFrame(dict(entries)) if is_columns else entries


def unlabelled(entries: Any) -> tuple[Any, list[pd.Index | None]]:
    """The entries of a dict, a column or a table, with the agents last, and each axis's labels."""
    entries = columns_as_table(entries)
    if isinstance(entries, Mapping):
        return list(entries.values()), [pd.Index(list(entries), tupleize_cols=False)]
    if isinstance(entries, pd.Series | pd.DataFrame):
        return entries.to_numpy(), list(entries.axes)
    if not isinstance(entries, xr.DataArray):
        return entries, []
    entries = entries.transpose(..., "agent", missing_dims="ignore")
    # A grid of reports labels its signals, and a report must never become an agent's name.
    labels = [
        None if entries[dim].attrs.get("long_name") == "report" else entries.indexes.get(dim)
        for dim in entries.dims
    ]
    return entries.values, labels


def profile_dims(
    name: str, shape: tuple[int, ...], n: int, who: str, advice: str
) -> tuple[str, ...]:
    """``agent``, perhaps after ``round``, if the shape has an entry for each of `n`."""
    if len(shape) in (1, 2) and shape[-1] == n:
        return ("round", "agent")[-len(shape) :]
    found = f"the shape {shape}. Pass a list, or a table with a row for each round."
    if len(shape) == 1:
        found = f"{shape[0]:,}. {advice}"
    raise ValueError(f"{name} must have one entry for each of the {n:,} {who}, but it has {found}")


def checked_profile(channel: SignalLaw, n: int, signals: ArrayLike | xr.DataArray) -> xr.DataArray:
    """Valid signals along ``agent``, perhaps after ``round``. Labels of the agents are kept."""
    entries, labels = unlabelled(signals)
    checked = channel.checked_signals("signals", entries).values
    advice = "A rule depends on n, so solve again if n has changed."
    dims = profile_dims("signals", checked.shape, n, "agents", advice)
    pairs = zip(dims, labels, strict=False)
    coords = {dim: np.asarray(index) for dim, index in pairs if index is not None}
    return xr.DataArray(checked, coords, dims)


def uniforms(seed: int | None, key: int, shape: tuple[int, ...]) -> Array:
    """Uniform draws for the purpose `key`, which are the same under every version of NumPy.

    NumPy promises the raw output of a bit generator, but not what a `Generator` makes of it.
    """
    entropy = None if seed is None else checks.whole("seed", seed, 0)
    raw = np.random.PCG64(np.random.SeedSequence(entropy, spawn_key=(key,))).random_raw(shape)
    return (raw >> np.uint64(11)) * 2.0**-53  # the top 53 bits fill a float


def toss(coins: Array, tie_probability: float, tolerance: float) -> Array:
    """The sum of scores above which a round builds, after its uniform draw in `coins`.

    A sum within `tolerance` of zero is a tie, so heads puts the threshold just below the ties.
    """
    return np.where(coins < tie_probability, -tolerance, tolerance)


def coins(profile: xr.DataArray, seed: int | None, key: int = COIN) -> Array:
    """A uniform draw for each round of the profile, on an axis of its own."""
    return uniforms(seed, key, (*profile.shape[:-1], 1))


def surprise(economy: UnitEconomy, signals: Array) -> Array:
    """How far each round's signals lie above those of honest agents, in standard deviations.

    The statistic is the mean of y − x̂(y), the noise that the planner must suppose was added. It is
    as sensitive as any to a shift of all values. Its Cramér rate I gives the deviation √(2nI),
    which stays meaningful where the statistic is far from normal.
    """
    table = economy.table
    nodes = table.nodes(table.edges)
    noise, log_mass = nodes.signal - nodes.value, nodes.log_mass
    y = economy.unit_signal(signals).clip(nodes.signal.min(), nodes.signal.max())
    mean = np.exp(log_mass) @ noise
    seen = (y - table.beliefs(y).value).mean(axis=-1) - mean
    spread = np.sqrt(np.exp(log_mass) @ (noise - mean) ** 2).clip(1e-12)
    sizes = np.geomspace(1e-5, 1e2, 100) / spread
    tilts = np.concatenate([-sizes[::-1], sizes])
    cumulants = special.logsumexp(log_mass + tilts[:, None] * (noise - mean), axis=1)
    # I is the most of tilt × seen − cumulant, which lies where the cumulant's slope is `seen`.
    best = np.searchsorted(np.diff(cumulants) / np.diff(tilts), seen)
    rate = (seen * tilts[best] - cumulants[best]).clip(0)
    return np.sign(seen) * np.sqrt(2 * economy.n * rate)


def warn_if_unlikely(surprises: Array) -> None:
    """Warn the caller of `decide` if any round is one that the economy would hardly produce."""
    if not surprises.size:
        return
    worst = surprises.flat[np.abs(surprises).argmax()]
    if 2 * special.ndtr(-abs(worst)) * surprises.size < UNLIKELY:
        cause = "left in" if worst > 0 else "taken off twice"
        warnings.warn(
            f"These signals are far {'higher' if worst > 0 else 'lower'} than this economy would "
            f"give, by {abs(worst):.1f} standard deviations. Reports must be net values, not gross "
            f"ones: was the cost share {cause}? If not, the prior does not fit this group, and "
            "the rule may miss its budget.",
            stacklevel=3,
        )


def outcome(
    profile: xr.DataArray,
    built: Mask,
    bills: Array,
    parameters: Mapping[str, object],
    seed: int | None,
) -> xr.Dataset:
    """The decision and the bills as a Dataset, if every bill is finite."""
    require_finite("signals", profile.values, bills)
    variables = {
        "build": (profile.dims[:-1], built, attributes("build")),
        "payment": (profile.dims, bills, attributes("payment", "round")),
    }
    chosen = {} if seed is None else {"seed": int(seed)}
    return xr.Dataset(variables, profile.coords, {**parameters, **chosen})


def require_finite(name: str, signals: Array, bills: Array) -> None:
    """Refuse a payment at the very signal where logistic noise makes it infinite."""
    for place in np.argwhere(~np.isfinite(bills))[:1].tolist():
        raise NoTransferError(
            f"The payment at {name}{place or ''} = {signals[tuple(place)]:g} is infinite, because "
            "that signal is exactly where the decision turns. This has no chance under logistic "
            "noise unless signals are rounded. Pass them with all their digits."
        )
