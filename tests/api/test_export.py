import csv
import json
import shlex

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr
from stores import LABELS, interrupt, last_chunk

KEYS = ["x", "y", "method", "mode"]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_tables_are_tidy_and_exact(command, grid, small_pieces, suffix):
    assert "112 rows" in command("export", grid, "--output", f"grid.{suffix}")
    if suffix == "csv":
        table = pd.read_csv("grid.csv", engine="pyarrow")
        table = table.rename(columns={"tone [Hz]": "tone", "tone_error [Hz]": "tone_error"})
    else:
        table = pd.read_parquet("grid.parquet")
        assert table.attrs["units"]["tone"] == "Hz" and json.loads(table.attrs["spec"])["model"] == "toy"
        assert pyarrow.parquet.read_schema("grid.parquet").field("tone").metadata == {b"units": b"Hz"}
    table = table.sort_values(KEYS)
    expected = xr.open_zarr(grid).to_dataframe().reset_index().sort_values(KEYS)
    for name in (*KEYS, "tone", "tone_error", "truncation"):
        np.testing.assert_array_equal(table[name].to_numpy(), expected[name].to_numpy(), err_msg=name)
    np.testing.assert_array_equal(table.echo_real + 1j * table.echo_imag, expected.echo)
    assert table.status.tolist() == expected.status.map({1: "converged", 2: "approximate", 4: "invalid"}).tolist()
    assert table.reason.fillna("").tolist() == expected.reason.tolist()


def test_an_export_can_be_narrowed(command, grid):
    words = "--where 'tone > 22 Hz' --where 'mode = 0' --status converged --columns tone -o part.csv"
    assert "21 approximate, 14 invalid" in command("export", grid, *shlex.split(words))
    table = pd.read_csv("part.csv")
    assert list(table) == [*KEYS, "tone [Hz]", "tone_error [Hz]", "status"]
    assert table["tone [Hz]"].tolist() == [22.5, 23]


@pytest.mark.parametrize(("name", "read"), [("none.csv", pd.read_csv), ("none.parquet", pd.read_parquet)])
def test_an_empty_export_keeps_its_header(command, grid, name, read):
    command("export", grid, "--where", "x > 9", "-o", name)
    assert read(name).empty and "echo_real" in read(name)


def test_text_stays_text_in_a_spreadsheet(command, labelled, tmp_path):
    command("export", labelled, "--where", "order = 0 and mode = 0", "-o", "cells.csv")
    assert (tmp_path / "cells.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open("cells.csv", encoding="utf-8-sig") as file:
        assert [row["design_label"] for row in csv.DictReader(file)] == ["'=1+1", "'007", *LABELS[2:]]
    command("export", labelled, "--where", "order = 0 and mode = 0", "-o", "cells.parquet")
    assert pd.read_parquet("cells.parquet").design_label.tolist() == LABELS


@pytest.mark.parametrize("name", ["grid", "labelled", "chain", "single"])
def test_netcdf_keeps_the_dataset(command, request, small_pieces, name):
    store = request.getfixturevalue(name)
    command("export", store, "-o", "all.nc")
    expected, found = xr.open_zarr(store).compute(), xr.load_dataset("all.nc")
    if "echo" in expected:
        found = found.assign(echo=found.echo_real + 1j * found.echo_imag).drop_vars(["echo_real", "echo_imag"])
    xr.testing.assert_equal(found, expected)
    assert found.attrs == expected.attrs
    assert all(found[name].units == expected[name].units for name in expected.variables if name != "echo")
    assert found.status.flag_values.dtype == found.status.dtype


def test_netcdf_takes_a_selection_but_no_filter(command, grid, small_pieces):
    command("export", grid, "--where", "y >= 1 and x != 1 and mode = 1", "--columns", "tone", "-o", "part.nc")
    found, stored = xr.load_dataset("part.nc"), xr.open_zarr(grid)
    xr.testing.assert_equal(found.tone, stored.tone.sel(y=[2, 1], mode=[1]).drop_sel(x=1).compute())
    assert "echo_real" not in found
    assert "not on tone" in command("export", grid, "--where", "tone > 1 Hz", "-o", "part.nc", status=2)
    assert "use a table" in command("export", grid, "--status", "converged", "-o", "part.nc", status=2)


def test_pending_points_are_exported_as_such(command, grid_copy):
    interrupt(grid_copy)
    command("export", grid_copy, "-o", "rows.csv")
    assert (pd.read_csv("rows.csv").status == "pending").sum() == 2 * (xr.open_zarr(grid_copy).status == 0).sum() > 0


@pytest.mark.parametrize("name", ["old.csv", "old.parquet", "old.nc"])
def test_a_failed_export_leaves_what_was_there(command, grid_copy, small_pieces, tmp_path, name):
    (tmp_path / name).write_text("before")
    last_chunk(grid_copy, "tone").unlink()
    assert "missing" in command("export", grid_copy, "-o", name, status=2)
    assert (tmp_path / name).read_text() == "before"
    assert {path.name for path in tmp_path.iterdir()} == {name, grid_copy.name}


@pytest.mark.parametrize(
    ("verb", "suffix"), [("export", "csv"), ("query", "csv"), ("plot", "png"), ("report", "html"), ("init", "toml")]
)
def test_nothing_is_written_inside_a_store(command, grid_copy, tmp_path, verb, suffix):
    (tmp_path / f"link.{suffix}").symlink_to(grid_copy / "zarr.json")
    source = "ribbed_waveguide" if verb == "init" else grid_copy
    for output in (grid_copy / "tone" / f"new.{suffix}", f"link.{suffix}"):
        assert "inside the store" in command(verb, source, "-o", output, status=2)


@pytest.mark.parametrize(
    ("output", "message"),
    [("a.xlsx", ".csv, .parquet, .nc"), ("no/a.csv", "no folder"), ("d.csv", "not a file"), ("s3://b/a.csv", "local")],
)
def test_a_bad_output_gets_one_message(command, grid, tmp_path, output, message):
    (tmp_path / "d.csv").mkdir()
    assert message in command("export", grid, "-o", output, status=2)
