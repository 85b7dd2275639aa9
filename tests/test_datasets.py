"""Sweeps, and their round trip through a file."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pglib as pg

PRIOR = pg.Prior.uniform(-0.5, 1.5)
CHANNELS = [pg.Gaussian(scale=0.4), pg.Laplace(scale=0.5), pg.Logistic(scale=0.5)]


def summary(channel, n=30, multiplier=1):
    return pg.Economy(PRIOR, channel, n).rule(multiplier).summary()


def test_each_entry_of_a_sweep_is_the_call_that_its_labels_name():
    results = pg.sweep(summary, channel=CHANNELS, n=[50, 30], multiplier=np.array([1, math.inf]))
    assert results.welfare.dims == ("channel", "n", "multiplier")
    entry = results.sel(channel="laplace", n=30, multiplier=1)
    assert entry.welfare == summary(CHANNELS[1]).welfare
    assert entry.channel_definition == "Laplace(scale=0.5)"
    assert results.attrs == {"prior": "Prior.uniform(-0.5, 1.5)"}
    assert results.welfare.attrs["long_name"] == "expected welfare"


def test_labels():
    def labels(values):
        return list(pg.sweep(lambda x: 0, x=values).x.values)

    assert labels([pg.Laplace(scale=1), pg.Laplace(scale=2)])[1] == "Laplace(scale=2.0)"
    assert labels([pg.Laplace, pg.Gaussian]) == ["laplace", "gaussian"]
    assert labels({"wide": PRIOR}) == ["wide"]
    assert labels(n for n in (3, 1)) == [3, 1]


@pytest.mark.parametrize(
    ("function", "axes", "message"),
    [
        (lambda: 0, {}, "at least one keyword"),
        (lambda n: 0, {"n": 5}, "n must be a list"),
        (lambda n: 0, {"n": []}, "n has no values"),
        (lambda n: 0, {"n": [1, 1]}, "n repeats a value"),
        (lambda n: 0, {"n": [1, "a"]}, "all numbers or all strings"),
        (lambda n: PRIOR, {"n": [1]}, "must return a Dataset"),
        (lambda n: {f"v{n}": 0}, {"n": [1, 2]}, "same variables"),
        (lambda revenue: {"revenue": 5}, {"revenue": [1]}, "revenue_target"),
        (lambda n: summary(CHANNELS[0], n), {"n": [5, 0]}, r"stopped at \{'n': 0\}"),
    ],
)
def test_a_bad_sweep_names_its_cause(function, axes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pg.sweep(function, **axes)


def test_a_bundle_keeps_each_part_whole():
    first, second = (pg.sweep(summary, channel=CHANNELS[k:], n=[30 + k]) for k in (0, 1))
    both = pg.bundle({"a": first, "b": second})
    assert both.b_welfare.sel(b_channel="laplace", b_n=31) == summary(CHANNELS[1], 31).welfare
    assert both.a_welfare.shape == (3, 1) and both.a_prior == first.prior
    with pytest.raises(TypeError, match="'a' must be a Dataset"):
        pg.bundle({"a": first.welfare})


def awkward():
    results = xr.Dataset(
        {"λ": ("channel", [math.inf, 0.5], {"flags": [5]}), "built": ("n", [True, False])},
        {"channel": ["laplace", "Gaußian"], "n": [1, 10**12]},
    )
    return results.assign_attrs(seed=2**70, exact=True, note=None, design={"n": [1]}, empty="")


def without_provenance(results):
    assert results.attrs.pop("format_version") == 1
    assert "scipy" in results.attrs.pop("package_versions")
    return results


def test_a_round_trip_keeps_everything_and_leaves_the_original_alone(tmp_path):
    original = awkward()
    path = pg.save(original, tmp_path / "new folder" / "a.nc")
    xr.testing.assert_identical(without_provenance(pg.load(path)), awkward())
    xr.testing.assert_identical(original, awkward())


def test_format_version_1_still_opens():
    stored = pg.load(Path(__file__).parent / "data" / "format_1.nc")
    xr.testing.assert_identical(without_provenance(stored), awkward())


def test_parameters_and_seed_reach_the_file(tmp_path):
    played = pg.sweep(
        lambda n: pg.Economy(PRIOR, CHANNELS[1], n).rule(1).simulate(9, seed=7), n=[2, 3]
    )
    stored = pg.load(pg.save(played, tmp_path / "a.nc"))
    assert (stored.seed, stored.multiplier, stored.channel) == (7, 1, "Laplace(scale=0.5)")


def test_longer_labels_survive_a_load_merge_and_save(tmp_path):
    path = pg.save(pg.sweep(summary, channel=CHANNELS[1:2]), tmp_path / "a.nc")
    merged = xr.concat([pg.load(path), pg.sweep(summary, channel=CHANNELS[::2])], "channel")
    assert list(pg.load(pg.save(merged, path)).channel) == ["laplace", "gaussian", "logistic"]


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = pg.save(awkward(), tmp_path / "a.nc")
    before = path.read_bytes()

    def interrupted(self, target, **_):
        Path(target).write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pg.save(awkward(), path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


@pytest.mark.parametrize("value", [PRIOR, {1: 2}])
def test_an_attribute_that_would_not_come_back_is_refused_by_name(tmp_path, value):
    with pytest.raises(TypeError, match="'odd' cannot be stored"):
        pg.save(awkward().assign_attrs(odd=value), tmp_path / "a.nc")


def test_unreadable_files_say_why(tmp_path):
    path = tmp_path / "a.nc"
    with pytest.raises(FileNotFoundError):
        pg.load(path)
    path.write_bytes(pg.save(awkward(), path).read_bytes()[:900])
    with pytest.raises(ValueError, match="not a whole"):
        pg.load(path)
    for attrs, message in [
        ({}, "not written by"),
        ({"format_version": 2, "package_versions": "x"}, "version 2"),
    ]:
        xr.Dataset(attrs=attrs).to_netcdf(path, engine="h5netcdf")
        with pytest.raises(ValueError, match=message):
            pg.load(path)
