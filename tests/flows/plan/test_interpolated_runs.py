"""Sweeps with `interpolate = true`: their stores, and what other runs take from them."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from sweeping import assert_same_results, run_directly

import modesweep
from modesweep.cli import main
from modesweep.storage.store.block_store import Store

AXES = {"x": {"start": 0.1, "stop": 1, "num": 60}, "y": {"start": 0.1, "stop": 1, "num": 50}}
DIRECT = {"name": "bands", "model": "toy_bands", "fixed": {"wall": 1.8}, "sweep": AXES}
SPEC = DIRECT | {"interpolate": True}


def test_solve_and_a_run_give_the_same_dataset(tmp_path):
    stored = modesweep.run(SPEC, tmp_path, direct=True)
    solved = modesweep.solve("toy_bands", interpolate=True, wall=1.8, x=stored.x, y=stored.y)
    assert len(Store(stored.encoding["source"]).grid) == 2 and stored.interpolated.mean() > 0.8
    assert_same_results(stored, solved)
    assert_same_results(xr.open_zarr(stored.encoding["source"]), solved)


def test_a_direct_run_takes_only_the_solved_points(tmp_path, solved_points):
    summary = run_directly(SPEC, tmp_path)
    first = modesweep.open(summary.store)
    assert f"{int(first.interpolated.sum()):,} interpolated" in summary.work_text()
    solved_points()
    summary = run_directly(DIRECT, tmp_path)
    assert len(solved_points()) == summary.solved == first.interpolated.sum()
    assert "interpolated" not in modesweep.open(summary.store)
    assert run_directly(DIRECT | {"interpolate": False}, tmp_path).store == summary.store


def test_an_interpolating_run_takes_all_points_and_keeps_their_marks(tmp_path, solved_points):
    first = modesweep.open(run_directly(SPEC, tmp_path).store)
    wider = SPEC | {"sweep": AXES | {"z": [0.5, 0.6]}}
    summary = run_directly(wider, tmp_path)
    assert summary.reused == 3000 and run_directly(wider, tmp_path).solved == 0
    assert_same_results(modesweep.open(summary.store).sel(z=0.5, drop=True), first)

    run_directly(DIRECT, tmp_path / "other")
    solved_points()
    assert not modesweep.open(run_directly(SPEC, tmp_path / "other").store).interpolated.any() and not solved_points()


def test_a_damaged_block_is_repaired_to_the_same_numbers_and_diff_finds_no_change(tmp_path, capsys):
    store = run_directly(SPEC, tmp_path).store
    before = modesweep.open(store).compute()
    Path(store, "interpolated/c/1/0").unlink()
    assert main(["verify", store]) == 1 and main(["verify", store, "--repair"]) == 0
    assert_same_results(modesweep.open(store), before)
    direct = run_directly(DIRECT, tmp_path, force=True).store
    capsys.readouterr()
    assert main(["diff", store, direct, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["common"], found["moved"], list(found["spec"])) == (3000, 0, ["interpolate"])


def test_the_mark_can_be_queried_and_exported(tmp_path):
    stored = modesweep.run(SPEC, tmp_path, direct=True)
    rows = modesweep.query(stored, where="interpolated == 0")
    assert len(rows) == 2 * (~stored.interpolated & (stored.status == 1)).sum() and not rows["interpolated"].any()
    for name in ("all.nc", "all.csv", "all.parquet"):
        assert main(["export", stored.encoding["source"], "-o", str(tmp_path / name)]) == 0
    with xr.open_dataset(tmp_path / "all.nc") as exported:
        assert exported.interpolated.dtype == bool and np.array_equal(exported.interpolated, stored.interpolated)


def test_check_says_when_it_would_pay():
    assert "interpolate = true would cut that" in repr(modesweep.check(DIRECT))
    assert modesweep.check(SPEC).cpu_seconds < modesweep.check(DIRECT).cpu_seconds / 5
    sparse = {"sweep": {name: {"start": 0.1, "stop": 1, "num": 5} for name in ("x", "y", "z", "gap", "bend")}}
    assert "interpolat" not in repr(modesweep.check(DIRECT | sparse))
    assert "little or nothing" in repr(modesweep.check(SPEC | sparse))
    with pytest.warns(UserWarning, match="solved directly"):
        assert modesweep.check({"model": "toy", "sweep": AXES, "interpolate": True}).interpolation_gain == 1
