"""`modesweep fields`: its three kinds of file, as their readers see them."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy.constants import mu_0

import modesweep
from modesweep.plots.field_picture import draw_fields

CELL = {"period": "8.3317 mm", "phase_advance": "120 deg", "iris_thickness": "1.5 mm", "iris_rounding": "0.75 mm"}
CAVITY = {"cell_radius": 0.1033, "period": 0.1154, "iris_radius": 0.035, "iris_axial": 0.012, "iris_radial": 0.019}
CAVITY |= {"equator_axial": 0.042, "equator_radial": 0.042, "cells": 2, "pipe_length": 0.1, "modes": 2}
MONOPOLE = ("--where", "azimuthal_order = 0")


@pytest.fixture(scope="module")
def cells(store_of):
    """The last cell has no solution."""
    tune = {"parameter": "cell_radius", "between": ["9 mm", "12 mm"], "output": "frequency", "target": "11.994 GHz"}
    sweep = {"iris_radius": ["3 mm", "13 mm"]}
    spec = {"name": "cells", "model": "iris_accelerating", "rtol": 1e-4, "fixed": CELL, "sweep": sweep, "tune": tune}
    return store_of(spec)


@pytest.fixture(scope="module")
def cavity(store_of):
    sweep = {"azimuthal_order": [0, 1]}
    return store_of({"name": "cavity", "model": "elliptical_cavity", "rtol": 1e-3, "fixed": CAVITY, "sweep": sweep})


def test_netcdf_holds_the_map_of_the_tuned_point(command, cells):
    command("fields", cells, "--where", "iris_radius = 3 mm", "-o", "map.nc", "--z", "-2 mm", "9 mm", 12, "--r", 7)
    written = xr.load_dataset("map.nc")
    radius = modesweep.open(cells).cell_radius.values[0]
    grid = {"z": np.linspace(-0.002, 0.009, 12), "r": 7}
    maps = modesweep.fields("iris_accelerating", rtol=1e-4, cell_radius=radius, iris_radius=0.003, **grid, **CELL)
    np.testing.assert_allclose(
        written.electric_field_real + 1j * written.electric_field_imag, maps.electric_field, atol=1
    )
    np.testing.assert_array_equal(written.wall_r, maps.wall_r)
    assert written.cell_radius == radius and written.magnetic_field_imag.attrs["units"] == "A/m"


def test_tracking_codes_see_the_voltage(command, cavity, cells):
    from beamphysics import FieldMesh
    from beamphysics.fields.analysis import accelerating_voltage_and_phase

    def voltage(mesh):
        return accelerating_voltage_and_phase(mesh.coord_vec("z"), mesh.Ez[0, 0], mesh.frequency)[0]

    assert "mode = 1" in command("fields", cavity, *MONOPOLE, "-o", "cavity.h5")
    mesh, mode = FieldMesh("cavity.h5"), modesweep.open(cavity).sel(azimuthal_order=0, mode=1).compute()
    assert voltage(mesh) == pytest.approx(np.sqrt(2 * np.pi * mode.frequency * mode.r_over_q).item(), rel=1e-3)
    assert (mesh.zmin, mesh.rmax) == pytest.approx((-0.1, 0.1033))
    magnetic = (
        np.pi / (2 * mu_0) * (abs(mesh.Btheta) ** 2 * mesh.coord_vec("r")[:, None, None]).sum() * mesh.dr * mesh.dz
    )
    assert magnetic == pytest.approx(0.5, rel=0.02)
    mesh.write_astra_1d("astra.dat")
    mesh.write_superfish("fish.t7")

    command("fields", cells, "--where", "iris_radius = 3 mm", "-o", "cell.h5", "--r", 0, "2 mm", 5)
    cell = modesweep.open(cells).isel(iris_radius=0).compute()
    expected = np.sqrt(2 * np.pi * cell.frequency * cell.r_over_q * 8.3317e-3).item()
    assert voltage(FieldMesh("cell.h5")) == pytest.approx(expected, rel=1e-3)


def test_the_picture(command, cavity, tmp_path):
    command("fields", cavity, "--where", "azimuthal_order = 1 and mode = 0", "-o", "dipole.svg", "--z", 40, "--r", 20)
    text = (tmp_path / "dipole.svg").read_text()
    assert all(words in text for words in ("|E| [MV/m]", "|H| [kA/m]", "Mode 0 of order 1", "z [mm]"))


def test_drawing_on_ones_own_axes():
    maps = modesweep.fields("elliptical_cavity", z=40, r=20, rtol=1e-3, azimuthal_order=0, **CAVITY)
    panel = Figure().subplots()
    with pytest.raises(ValueError, match="one mode"):
        draw_fields(maps, [panel])
    draw_fields(maps.sel(mode=1), [panel])
    colors, field_lines = panel.collections
    assert colors.get_array().max() == pytest.approx(
        np.sqrt((abs(maps.electric_field[1]) ** 2).sum("component")).max() / 1e6
    )
    assert field_lines.get_paths() and panel.get_aspect() == 1
    np.testing.assert_allclose(panel.lines[0].get_ydata(), 1e3 * maps.wall_r)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "2 are left; choose, as in --where 'iris_radius = 3 mm'"),
        (("--where", "iris_radius = 13 mm"), "is invalid"),
        (("--where", "frequency > 1 GHz"), "only on what is swept"),
        (("-o", "map.txt"), "cannot tell the format"),
        (("--z", "5 mm"), "--z: expected a COUNT"),
        (("--r", "5 mm", "1 mm"), "STOP must be above START"),
    ],
)
def test_mistakes(command, cells, tmp_path, words, message):
    assert message in command("fields", cells, *words, status=2)
    assert not list(tmp_path.iterdir())


def test_what_a_store_cannot_give(command, cavity, single):
    assert "toy gives no field maps" in command("fields", single, status=2)
    assert "order 0, not 1" in command("fields", cavity, "--where", "azimuthal_order = 1", "-o", "a.h5", status=2)
