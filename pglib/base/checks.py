"""Argument checks whose errors name the argument, its value and what is allowed."""

import math
import numbers
from typing import Any, TypeGuard

import numpy as np
import xarray as xr

WITHOUT_NOISE = (
    "For the benchmark without noise, use Gaussian(scale=1e-4 * prior.width) as the channel."
)


def shortened(text: str, most: int) -> str:
    """`text`, with its middle left out if it has more than `most` characters."""
    if len(text) <= most:
        return text
    return f"{text[: 3 * most // 4]} … {text[-most // 4 :]}"


def brief(value: object) -> str:
    """The `repr` of a value for a message, which a large table must not swamp."""
    return shortened(repr(value), 160)


def _is_real(value: Any) -> TypeGuard[numbers.Real]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _scalar(name: str, value: Any) -> numbers.Real:
    if isinstance(value, np.ndarray | xr.DataArray) and value.ndim == 0:
        value = value.item()
    if not _is_real(value):
        raise TypeError(f"{name} must be one real number, but it is {brief(value)}.")
    return value


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, finite: bool = True
) -> float:
    """Return `value` as a float in the closed interval from `low` to `high`."""
    try:
        result = float(_scalar(name, value))
    except OverflowError:
        raise ValueError(f"{name} is too large for a floating-point number.") from None
    if math.isnan(result) or (finite and math.isinf(result)):
        kind = "a finite number" if finite else "a number"
        raise ValueError(f"{name} must be {kind}, but it is {result}.")
    if not low <= result <= high:
        allowed = f"at least {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {allowed}, but it is {_scalar(name, value)}.")
    return result


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite float above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, but it is {result}.")
    return result


def privacy_level(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ε or μ as a float. The error for an infinite one says how to do without noise."""
    if number(name, value, finite=False) == math.inf:
        raise ValueError(f"{name} must be a finite number, but it is inf. {WITHOUT_NOISE}")
    return number(name, value, low, high)


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int. A float such as 1e6 is accepted if it is whole."""
    scalar = _scalar(name, value)
    result = number(name, scalar, low, high)
    if not result.is_integer():
        raise ValueError(f"{name} must be a whole number, but it is {result}.")
    return math.floor(scalar) if isinstance(scalar, int) else int(np.asarray(scalar))


def array(
    name: str, values: Any, low: float = -math.inf, high: float = math.inf, *, flags: bool = False
) -> xr.DataArray:
    """Return finite `values` as a DataArray. A plain list becomes the coordinate `name`.

    With `flags`, True and False count as 1 and 0.
    """
    raw = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
    try:
        raw = np.asarray(raw)
    except ValueError:
        raise ValueError(f"{name} must be a list or a table whose rows have one length.") from None
    if raw.dtype.kind not in ("iufb" if flags else "iuf"):
        for place, entry in np.ndenumerate(np.asarray(values, dtype=object)):
            if raw.dtype.kind in "mM" or not (
                _is_real(entry) or (flags and isinstance(entry, bool))
            ):
                where = f"{name}{list(place) or ''}"
                raise TypeError(f"{name} must hold real numbers, but {where} is {brief(entry)}.")
    data = raw.astype(float)
    bad = ~(np.isfinite(data) & (low <= data) & (data <= high))
    if bad.any():
        position = [int(i) for i in np.argwhere(bad)[0]]
        number(f"{name}{position or ''}", data[tuple(position)], low, high)
    if isinstance(values, xr.DataArray):
        return xr.DataArray(data, dims=values.dims, coords=values.coords)
    dims = (name,) if data.ndim == 1 else tuple(f"{name}_{i}" for i in range(data.ndim))
    return xr.DataArray(data, dims=dims, coords={name: (dims, data, {"long_name": name})})


def stream(seed: Any, *key: int) -> np.random.Generator:
    """Random numbers for the purpose `key`, which a user's own draws from `seed` never repeat."""
    entropy = None if seed is None else whole("seed", seed, 0)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))
