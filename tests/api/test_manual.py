"""The manual's code, run as a reader would, and the question that the tuned S-band example is there to answer."""

import contextlib
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from stores import ROOT

SHOWN_RTOL = 1e-4  # kicks and velocities converge more slowly than frequencies, and tables show seven digits


def follow(page, command):
    """Save each TOML block under the name in its first line, run the others, and compare each text with the output.

    Returns the variables that the Python blocks made.
    """
    variables, printed = {}, ""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)
    for language, code in blocks:
        if language == "toml":
            Path(code.split()[1]).write_text(code)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, variables)
            printed = output.getvalue()
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line)
                assert program == "modesweep"
                printed = command(*words)
        else:
            assert_same_text(printed, code)
    return variables


def assert_same_text(printed, shown):
    for word, expected in zip(printed.split(), shown.split(), strict=True):
        assert word == expected or float(word) == pytest.approx(float(expected), rel=SHOWN_RTOL)


@pytest.fixture(scope="module")
def s_band(store_of):
    return store_of(ROOT / "examples" / "tuned_s_band.toml")


def test_the_ten_smallest_kicks_above_one_percent_of_c(command, s_band):
    question = (
        "--where 'group_velocity[azimuthal_order=0, mode=0] > 1%' --sort 'kick_factor[azimuthal_order=1, mode=0]'"
    )
    rows = json.loads(command("query", s_band, *shlex.split(question), "--top", 10, "--json"))["rows"]

    ds = xr.open_zarr(s_band).sel(mode=0).compute()
    fast = (ds.status == 1).all("azimuthal_order") & (ds.group_velocity.sel(azimuthal_order=0) > 0.01)
    dipole = ds.sel(azimuthal_order=1).where(fast).stack(design=["iris_radius", "iris_thickness"])
    expected = dipole.sortby("kick_factor").isel(design=slice(10))
    assert 10 < fast.sum() < fast.size
    assert [(row["iris_radius"], row["iris_thickness"]) for row in rows] == expected.design.values.tolist()
    assert [row["kick_factor[azimuthal_order=1, mode=0]"] for row in rows] == expected.kick_factor.values.tolist()
    assert [row["cell_radius[azimuthal_order=1]"] for row in rows] == expected.cell_radius.values.tolist()


def test_the_readme(command, tmp_path):
    text = (ROOT / "README.md").read_text()
    _, spec, commands, python = re.findall(r"^```\w+\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert spec in (ROOT / "examples" / "x_band_cell.toml").read_text()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    run, query, fields = (shlex.split(line)[1:] for line in commands.replace("\\\n", "").splitlines())
    command(*run, "--direct")
    (row,) = json.loads(command(*query, "--json"))["rows"]
    assert (row["a_over_lambda"], row["iris_thickness"], row["iris_ellipticity"]) == (0.1, 0.00125, 1.5)
    assert f"{row['cell_radius'] * 1e3:.4f} mm, for {row['shunt_impedance'] / 1e6:.0f} MΩ/m" in text
    assert ".png" in command(*fields)
    exec(python, made := {})
    assert made["best"].cell_radius == row["cell_radius"]


def test_the_tutorial_on_a_cell(command, tmp_path):
    made = follow("tutorial.md", command)
    assert made["cell"].frequency.item() == pytest.approx(11.994e9, rel=2e-6)
    assert {path.suffix for path in tmp_path.iterdir()} >= {".png", ".html", ".csv", ".h5"}


def test_the_tutorial_on_a_structure(command):
    made = follow("tutorial_structure.md", command)
    assert made["linac"].status == 1 and made["wake"].status == 1


def test_the_page_on_results(command, tmp_path):
    best = follow("results.md", command)["best"]
    assert len(best) == 5 and best.frequency.is_monotonic_increasing
    assert (tmp_path / "status.pdf").read_bytes().startswith(b"%PDF")


def test_the_page_on_pandas_and_xarray(command):
    made = follow("pandas_and_xarray.md", command)
    pillbox = -made["good"].frequency / made["good"].cell_radius / 1e9
    np.testing.assert_allclose(made["megahertz_per_mm"], pillbox, rtol=0.1)
    np.testing.assert_array_equal(made["table"], made["good"].frequency)
    assert 0 < made["worst"] < 5e3


def test_the_page_on_fields(command, tmp_path):
    made = follow("fields.md", command)
    assert made["r_over_q"] == pytest.approx(made["maps"].r_over_q.item(), rel=1e-4)
    assert (tmp_path / "cavity-fields.png").exists() and (tmp_path / "cavity.h5").exists()


def test_the_page_on_structures(command):
    made = follow("structures.md", command)
    assert all((made[name].status == 1).all() for name in ("linac", "per_metre", "coupled"))
    assert made["per_metre"].wake.dims == ("design", "distance")
