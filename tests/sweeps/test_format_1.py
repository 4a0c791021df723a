"""Stores written in format version 1. Never regenerate them: users' stores are not regenerated either."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from sweeping import assert_same_results, assert_toy_values, run_directly

import modesweep
from modesweep.cli import main


@pytest.fixture
def root(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "results")


def test_it_opens_whole(root):
    mixed = modesweep.open(root / "mixed").compute()
    assert mixed.attrs["format_version"] == 1
    assert_same_results(mixed, xr.open_zarr(mixed.encoding["source"]))
    assert mixed.status.isel(order=0).values.tolist() == [[1, 2], [1, 2], [4, 4]]
    assert mixed.tone.sel({"design": 0, "method": "rough"}).values.tolist() == [[10.5, 21], [13.5, 27]]
    np.testing.assert_equal(mixed.echo[:, 0, 0].values, [0.5 + 1j, np.nan, complex(np.nan, np.nan)])
    assert mixed.reason[2, 0, 0] == "x must be less than 1000 y squared"
    np.testing.assert_allclose(modesweep.open(root / "tuned").p, [2, 1], rtol=1e-6)


@pytest.mark.parametrize(("name", "solved"), [("mixed", 0), ("tuned", 0), ("unfinished", 6)])
def test_it_verifies_and_its_spec_resumes_it(root, name, solved):
    (store,) = (root / name).glob("*.zarr")
    assert main(["verify", str(store)]) == 0
    summary = run_directly(root / f"{name}.toml", root)
    assert (summary.store, summary.solved) == (str(store), solved)


def test_its_points_are_reused(root):
    summary = run_directly({"name": "unfinished", "model": "toy", "sweep": {"x": [2, 3, 20]}}, root)
    assert summary.solved == 1
    assert_toy_values(modesweep.open(summary.store), y=1)


def test_it_gains_its_fixed_inputs_as_attributes_when_its_spec_is_run_again(root):
    store = run_directly(root / "tuned.toml", root).store
    assert modesweep.open(store).gain == xr.open_zarr(store).gain == 1
