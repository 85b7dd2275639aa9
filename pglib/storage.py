"""Datasets in netCDF files that say how they were made."""

import json
import os
import platform
import uuid
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pglib.version import VERSION

FORMAT_VERSION = 1
# netCDF has no attribute that is a bool, None, dict or one-item list. Those are stored as JSON
# text, and this attribute lists their names.
JSON_NAMES = "pglib_json_attributes"


def save(results: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write a Dataset to a netCDF file, and return the path.

    The file keeps the Dataset's attributes, where results carry their parameters and seed. It adds
    ``format_version`` and ``package_versions``. Missing folders are made. The new file replaces an
    old one only once it is complete.
    """
    if not isinstance(results, xr.Dataset):
        raise TypeError(
            f"results must be an xarray Dataset, but it is a {type(results).__name__}. "
            "Use rule.summary() for a rule, or .to_dataset() for a DataArray."
        )
    packages = {name: version(name) for name in ("numpy", "scipy", "xarray", "h5netcdf")}
    packages |= {"pglib": VERSION, "python": platform.python_version()}
    # A loaded Dataset remembers the width of its strings, which would cut longer labels.
    stored = results.drop_encoding().assign_attrs(
        format_version=FORMAT_VERSION,
        package_versions=", ".join(f"{name} {number}" for name, number in sorted(packages.items())),
    )
    for holder in _attribute_holders(stored):
        holder.attrs = _encode(holder.attrs)
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        stored.to_netcdf(draft, engine="h5netcdf")
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return target


def load(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a file that `save` wrote. The Dataset is held in memory, and the file is closed."""
    if not Path(path).is_file():
        raise FileNotFoundError(f"There is no file at {path}.")
    try:
        results = xr.load_dataset(path, engine="h5netcdf").drop_encoding()
    except PermissionError:
        raise
    except (OSError, ValueError) as error:
        raise ValueError(
            f"{path} is not a whole netCDF-4 file: it is cut short or of another kind."
        ) from error
    found = results.attrs.get("format_version")
    if not isinstance(found, int | np.integer) or "package_versions" not in results.attrs:
        raise ValueError(f"{path} was not written by pglib.save. Try xarray.open_dataset.")
    if found > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {found}, and this pglib reads up to {FORMAT_VERSION}. "
            "Upgrade the package."
        )
    for holder in _attribute_holders(results):
        holder.attrs = _decode(holder.attrs)
    return results


def _attribute_holders(results: xr.Dataset) -> Iterator[xr.Dataset | xr.Variable]:
    yield results
    yield from results.variables.values()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError


def _encode(attrs: dict[Any, Any]) -> dict[Any, Any]:
    encoded, names = {}, []
    for name, value in attrs.items():
        value = value.item() if isinstance(value, np.generic) else value
        if type(value) in (str, float) or (type(value) is int and abs(value) < 2**63):
            encoded[name] = value
            continue
        try:
            encoded[name] = json.dumps(value, default=_plain)
            if isinstance(value, dict) and list(json.loads(encoded[name])) != list(value):
                raise TypeError
        except TypeError:
            raise TypeError(
                f"The attribute {name!r} cannot be stored: it is {value!r}. Use numbers, text, "
                "lists, or dicts with text keys; repr() turns a prior or channel into text."
            ) from None
        names.append(name)
    return encoded | ({JSON_NAMES: json.dumps(names)} if names else {})


def _decode(attrs: dict[Any, Any]) -> dict[Any, Any]:
    decoded = {k: v.item() if isinstance(v, np.generic) else v for k, v in attrs.items()}
    names = json.loads(decoded.pop(JSON_NAMES, "[]"))
    return decoded | {name: json.loads(decoded[name]) for name in names}
