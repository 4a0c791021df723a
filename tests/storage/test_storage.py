"""One suite, on a folder and on an S3 server."""

import json
import os
import pickle
import warnings
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from prefect_api import shared_api
from sweeping import assert_same_results, assert_toy_values, finish, run_directly, start, toy_spec

import modesweep
from modesweep.cli import main
from modesweep.flows.work import block_work
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.blocks import BlockGrid


def files(address):
    return fsspec.url_to_fs(address, use_listings_cache=False)[0]


def contents(address):
    return {name: files(address).cat_file(name) for name in files(address).find(address)}


def interrupt_after(monkeypatch, writes):
    """Let so many blocks be written, then stop the run."""
    write, left = Store.write_block, iter(range(writes))

    def limited(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        write(*arguments)

    monkeypatch.setattr(block_work.Store, "write_block", limited)


def test_plain_xarray_opens_a_store_without_a_warning(root):
    sweep = {"x": [0.0101, 1, 2000], "y": [1, -1], "method": ["rigorous", "rough"]}
    store = run_directly(toy_spec(sweep=sweep), root).store
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(store).compute()
    assert_same_results(plain, modesweep.open(f"{root}/toy"))
    assert plain.echo.sel({"x": 0.0101, "y": 1, "method": "rough"}) == 0.0101 + 1j
    assert plain.status.attrs["flag_meanings"] == "pending converged approximate unconverged invalid failed"
    assert plain.reason.sel(x=2000).values.tolist() == [["x must be less than 1000 y squared"] * 2] * 2
    assert json.loads(plain.attrs["spec"])["sweep"] == sweep
    assert plain.where(plain.status == 1).tone.count() == 4


def test_a_half_finished_store_reads_as_pending_and_nan_and_then_resumes(root, monkeypatch, solved_points):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_after(patch, 1)
        run_directly(toy_spec(), root)
    with pytest.raises(FileNotFoundError, match="no finished revision"):
        modesweep.open(f"{root}/toy")
    (store,) = (f"{root}/toy/{Path(name).name}" for name in files(root).glob(f"{root}/toy/*.zarr"))
    half = xr.open_zarr(store).compute()
    assert_same_results(half, modesweep.open(store))
    pending = half.isel(x=half.status == 0)
    assert pending.sizes["x"] == 15
    for values in (pending.tone, pending.tone_error, pending.truncation, pending.echo.real, pending.echo.imag):
        assert values.isnull().all()

    solved_points()
    summary = run_directly(toy_spec(), root)
    assert (summary.store, summary.solved, summary.reused) == (store, 15, 8)
    assert [x for x, _ in solved_points()] == pending.x.values.tolist()
    assert_toy_values(modesweep.open(f"{root}/toy"), y=1)


def test_a_finished_sweep_is_left_untouched_even_where_it_is_all_nan(root, solved_points):
    spec = toy_spec(fixed={"y": -1})
    first = run_directly(spec, root)
    before = contents(first.store)
    assert len(solved_points()) == 23
    again = run_directly(spec, root)
    assert (again.store, again.solved, again.reused, solved_points()) == (first.store, 0, 23, [])
    forced = run_directly(spec, root, force=True)
    assert (forced.solved, len(solved_points())) == (23, 23)
    assert modesweep.open(f"{root}/toy").encoding["source"] == forced.store != first.store
    assert contents(first.store) == before
    assert main(["verify", first.store]) == 0


def test_open_gives_the_revision_that_was_finished_last(root, monkeypatch):
    run_directly(toy_spec(fixed={"y": 1}), root)
    run_directly(toy_spec(fixed={"y": 2}), root)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_after(patch, 1)
        run_directly(toy_spec(fixed={"y": 3}), root)
    assert_toy_values(modesweep.open(f"{root}/toy"), y=2)
    assert run_directly(toy_spec(fixed={"y": 1}), root).solved == 0
    assert_toy_values(modesweep.open(f"{root}/toy"), y=1)


@pytest.mark.parametrize(
    ("chunk", "harm"),
    [("tone/c/1/0", "delete"), ("tone/c/1/0", "flip"), ("status/c/1", "delete"), ("reason/c/1", "truncate")],
)
def test_verify_finds_and_repairs_a_damaged_chunk(root, chunk, harm, solved_points, capsys):
    store = run_directly(toy_spec(fixed={"y": 0.035}), root).store
    whole, data = modesweep.open(store).compute(), files(root).cat_file(f"{store}/{chunk}")
    if harm == "delete":
        files(root).rm_file(f"{store}/{chunk}")
    else:
        files(root).pipe_file(f"{store}/{chunk}", b"" if harm == "truncate" else data[:-6] + b"\xa5" + data[-5:])
    solved_points()
    assert main(["verify", store]) == 1
    assert f"block 1: missing or damaged chunk of {chunk.split('/')[0]}" in capsys.readouterr().out
    assert main(["verify", store, "--repair"]) == 0
    assert [x for x, _ in solved_points()] == [0.8, 0.9, 1, 1.1, 1.2]
    assert_same_results(modesweep.open(store), whole)


def test_damage_is_neither_read_as_nan_nor_copied_to_a_new_revision(root):
    store = run_directly(toy_spec(), root).store
    files(root).rm_file(f"{store}/tone/c/1/0")
    with pytest.raises(ValueError, match="tone/c/1/0 is missing"):
        pickle.loads(pickle.dumps(modesweep.open(store))).compute()
    summary = run_directly(toy_spec(sweep={"x": {"start": 0, "stop": 2.3, "num": 24}}), root)
    assert summary.solved == 8 + 1
    assert_toy_values(modesweep.open(summary.store), y=1)


@pytest.mark.skipif(not hasattr(zarr.core.codec_pipeline, "FusedCodecPipeline"), reason="new in Zarr 3.4")
def test_zarrs_fused_pipeline_neither_hides_a_lost_chunk_nor_skips_a_flush(tmp_path, monkeypatch):
    flushed, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda descriptor: (flushed.add(os.fstat(descriptor).st_ino), fsync(descriptor)))
    with zarr.config.set({"codec_pipeline.path": "zarr.core.codec_pipeline.FusedCodecPipeline"}):
        store = Path(run_directly(toy_spec(), tmp_path).store)
        assert {path.stat().st_ino for path in store.rglob("*") if path.is_file()} <= flushed
        assert_toy_values(modesweep.open(store), y=1)
        (store / "tone/c/1/0").unlink()
        with pytest.raises(ValueError, match="tone/c/1/0 is missing"):
            modesweep.open(store).compute()
        assert main(["verify", str(store)]) == 1


def test_a_lost_coordinate_is_noticed_and_restored(root):
    store = run_directly(toy_spec(), root).store
    files(root).rm_file(f"{store}/x/c/0")
    assert main(["verify", store]) == 1
    with pytest.raises(ValueError, match="x/c/0 is missing; run the spec again"):
        modesweep.open(store)
    assert run_directly(toy_spec(), root).solved == 0
    assert_toy_values(modesweep.open(store), y=1)


def test_a_newer_format_is_refused_by_name(root, capsys):
    store = run_directly(toy_spec(), root).store
    Store(store).update_attrs(format_version=99)
    for place in (store, f"{root}/toy"):
        with pytest.raises(ValueError, match=r"has format version 99.*upgrade modesweep"):
            modesweep.open(place)
    assert main(["list", "--results", root]) == 0
    assert "format version 99" in capsys.readouterr().out


def test_workers_write_to_s3_and_credentials_go_nowhere(s3_root, tmp_path, prefect_url):
    (tmp_path / "toy.toml").write_text('model = "toy"\n[sweep]\nx = { start = 0, stop = 2.2, num = 23 }\n')
    run = start("run", tmp_path / "toy.toml", "--results", s3_root, "--json", env={"PREFECT_API_URL": prefect_url})
    summary, log = finish(run)
    assert_toy_values(modesweep.open(summary["store"]), y=1)
    api = shared_api(prefect_url).http
    known_to_prefect = [api.post(f"/{kind}/filter").content for kind in ("flow_runs", "logs", "artifacts")]
    assert b'"toy"' in known_to_prefect[0]
    for text in (*contents(s3_root).values(), log.encode(), *known_to_prefect):
        assert b"dummy-secret-key" not in text
        assert b"dummy-key-id" not in text


def test_bad_s3_roots_are_refused_clearly(s3_server):
    with pytest.raises(ValueError, match="must not hold credentials") as refusal:
        run_directly(toy_spec(), "s3://me:hunter2@sweeps/x")
    assert "hunter2" not in str(refusal.value)
    with pytest.raises(ValueError, match="cannot write to the results root s3://absent"):
        run_directly(toy_spec(), "s3://absent/x")


@given(st.lists(st.tuples(st.integers(1, 7), st.integers(1, 7)), max_size=3))
def test_blocks_cover_a_grid_once(dimensions):
    grid = BlockGrid(tuple(size for size, _ in dimensions), tuple(chunk for _, chunk in dimensions))
    numbers = np.arange(grid.points).reshape(grid.shape)
    blocks, within = grid.locate(np.indices(grid.shape).reshape(len(grid.shape), grid.points))
    assert [numbers[grid.slices(b)].ravel()[w] for b, w in zip(blocks, within, strict=True)] == list(range(grid.points))
    assert grid.block_sizes().tolist() == np.bincount(blocks).tolist()
