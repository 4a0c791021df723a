"""`modesweep.fields`: the identities that a map must meet, and what the function accepts."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy.constants import c, epsilon_0, mu_0
from scipy.special import j0, j1, jn_zeros

import modesweep
from modesweep.flows.spec.mistakes import ResultWarning

pytestmark = pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.ResultWarning")

SQUARE = {"cell_radius": 0.04134, "period": 0.03499, "iris_radius": 0.01163, "iris_thickness": 0.00584}
ROUNDED = SQUARE | {"iris_rounding": 0.00292, "cell_rounding": 0.005}
TESLA = {"cell_radius": 0.1033, "period": 0.1154, "iris_radius": 0.035, "iris_axial": 0.012, "iris_radial": 0.019}
TESLA |= {"equator_axial": 0.042, "equator_radial": 0.042}
PILLBOXES = {
    "cell_radius": [0.04, 0.042],
    "cell_length": [0.03, 0.02],
    "iris_radius": 0.012,
    "azimuthal_order": 0,
    "modes": 3,
}
DESIGNS = {
    "tesla": ("elliptical_accelerating", TESLA),
    "slac": ("iris_accelerating", ROUNDED | {"phase_advance": 2 * np.pi / 3}),
    "square": ("iris_waveguide", SQUARE | {"phase_advance": -1.0, "azimuthal_order": 0, "modes": 2}),
    "dipole": ("iris_synchronous", ROUNDED | {"modes": 2}),
    "quadrupole": ("elliptical_waveguide", TESLA | {"phase_advance": 4.0, "azimuthal_order": 2, "modes": 2}),
    "cavity": (
        "elliptical_cavity",
        TESLA
        | {"cells": 2, "left_iris_radius": 0.039, "pipe_length": 0.04, "azimuthal_order": 0, "modes": 3, "beta": 0.8},
    ),
    "structure": (
        "iris_structure",
        ROUNDED
        | {
            "cell_radius": [0.041],
            "iris_radius": [0.016, 0.02],
            "pipe_length": 0.01,
            "ends": "magnetic",
            "azimuthal_order": 1,
            "modes": 3,
        },
    ),
    "pillboxes": ("iris_cavities", PILLBOXES | {"iris_thickness": 0.004}),
}


def map_of(name, **grid):
    model, design = DESIGNS[name]
    return modesweep.fields(model, rtol=1e-4, **design, **grid)


usual_map = cache(map_of)


def squared(field):
    return (abs(field) ** 2).sum("component")


@pytest.mark.parametrize("name", DESIGNS)
def test_a_mode_holds_one_joule_half_of_it_electric(name):
    maps = usual_map(name)
    around = np.pi if maps.azimuthal_order else 2 * np.pi
    for field, constant in ((maps.electric_field, epsilon_0), (maps.magnetic_field, mu_0)):
        energy = around * constant / 4 * (squared(field) * maps.r).integrate(["z", "r"])
        np.testing.assert_allclose(energy, 0.5, rtol=0.03)  # the grid cuts the wall in steps


@pytest.mark.parametrize("name", ["tesla", "slac"])
def test_the_axis_gives_r_over_q(name):
    maps, design = usual_map(name), DESIGNS[name][1]
    wave = np.exp(-1j * design.get("phase_advance", np.pi) * maps.z / design["period"])
    voltage = abs((maps.electric_field.sel(component="z", r=0) * wave).integrate("z"))
    assert voltage**2 / (2 * np.pi * maps.frequency * design["period"]) == pytest.approx(maps.r_over_q.item(), rel=2e-4)


@pytest.mark.parametrize("name", ["cavity", "structure"])
def test_the_axis_of_a_chain_gives_r_over_q(name):
    maps = usual_map(name)
    k, order = 2 * np.pi * maps.frequency / c, maps.azimuthal_order
    line = maps.electric_field.sel(component="z").isel(r=order)
    voltage = abs((line * np.exp(-1j * k * maps.z / DESIGNS[name][1].get("beta", 1))).integrate("z"))
    r_over_q = (voltage / (k * line.r) ** order) ** 2 / (k * c)
    allowed = 2 * maps.r_over_q_error + 5e-4 * maps.r_over_q.max()  # map and model are two solutions at one rtol
    assert (abs(r_over_q - maps.r_over_q) < allowed).all()
    assert not maps.electric_field.imag.fillna(0).any()


@pytest.mark.parametrize("name", ["slac", "dipole", "cavity", "structure", "pillboxes"])
def test_the_wall_has_no_tangential_electric_field(name):
    usual = usual_map(name)
    wall = usual.wall_z.values + 1j * usual.wall_r.values
    before, after = np.diff(wall)[:-1], np.diff(wall)[1:]
    smooth = np.flatnonzero(
        np.isclose(abs(before), abs(after), rtol=0.05, atol=0) & (abs(np.angle(after / before)) < 0.1)
    )[::13]
    points, tangent = wall[smooth + 1], np.exp(1j * np.angle(before + after))[smooth]
    each = xr.DataArray(np.arange(len(points)), dims="point")
    maps = map_of(name, z=points.real, r=points.imag).isel(z=each, r=each)
    radial, around, axial = (maps.electric_field.sel(component=part) for part in ("r", "phi", "z"))
    tangential = np.hypot(abs(axial * tangent.real + radial * tangent.imag), abs(around))
    share = tangential / np.sqrt(squared(maps.electric_field)).max("point")
    assert len(points) > 15 and (tangential <= 2 * maps.electric_field_error.max("component")).all()
    assert share.median() < 1e-3 and share.max() < 0.05


@pytest.mark.parametrize("name", ["square", "quadrupole", "structure", "pillboxes"])
def test_faradays_law(name):
    """The z part of curl E = i omega mu_0 H and its phi part, which tie together all signs and units."""
    maps = usual_map(name)
    inner = maps.sel(r=slice(0.002, 0.008))
    radial, around, axial = (inner.electric_field.sel(component=part, drop=True) for part in ("r", "phi", "z"))
    curl = {
        "phi": radial.differentiate("z", 2) - axial.differentiate("r", 2),
        "z": ((around * inner.r).differentiate("r", 2) + maps.azimuthal_order * radial) / inner.r,
    }
    for part, found in curl.items():
        miss = abs(found / (2j * np.pi * maps.frequency * mu_0) - inner.magnetic_field.sel(component=part))
        assert (miss.mean(["z", "r"]) < 0.02 * abs(inner.magnetic_field).max(["component", "z", "r"])).all()


def test_the_map_on_a_thin_iris_is_the_field_that_mode_matching_finds():
    design = PILLBOXES | {"samples": 6, "azimuthal_order": 1}
    radii = 0.012 * modesweep.solve("iris_aperture_field", **design).radius.values
    maps = modesweep.fields("iris_aperture_field", z=[0.03], r=radii, **design).isel(z=0)
    found, expected = maps.electric_field.values[:, :2], np.stack([maps.radial_field, maps.azimuthal_field], 1)
    miss = abs(found * np.sign((found.real * expected).sum((1, 2), keepdims=True)) - expected)
    assert maps.status == 1 and (miss <= maps.electric_field_error.values[:, :2]).all()
    assert np.median(miss) < 1e-3 * abs(expected).max()


@pytest.mark.parametrize("phase", [0, np.pi])
def test_a_standing_wave_has_a_real_electric_field(phase):
    maps = modesweep.fields(
        "elliptical_waveguide", z=9, r=5, rtol=1e-3, phase_advance=phase, azimuthal_order=0, **TESLA
    )
    assert abs(maps.electric_field.imag).max() < 1e-7 * abs(maps.electric_field.real).max()


def test_errors_cover_a_finer_map_even_far_down_a_pipe():
    model, design = DESIGNS["structure"]
    design = design | {"pipe_length": 0.07, "iris_radius": 0.008, "azimuthal_order": 0, "z": 61, "r": 41}
    coarse, fine = (modesweep.fields(model, rtol=rtol, **design) for rtol in (1e-4, 1e-6))
    for name in ("electric_field", "magnetic_field"):
        assert not (abs(coarse[name] - fine[name]) > coarse[f"{name}_error"]).any()
        assert coarse[f"{name}_error"].median() < 3e-3 * abs(coarse[name]).max()


def test_derived_and_tuned_values_shape_the_map():
    design = {name: value for name, value in SQUARE.items() if name != "cell_radius"}
    derived = {"iris_rounding": "iris_thickness / 2", "r": "2 * iris_radius"}
    tune = {"parameter": "cell_radius", "between": [0.04, 0.043], "output": "frequency", "target": "2856 MHz"}
    given = {"phase_advance": "120 deg", "z": 5, "r": 5, "rtol": 1e-4, **design}
    maps = modesweep.fields("iris_accelerating", derived=derived, tune=tune, **given)
    plain = modesweep.fields("iris_accelerating", cell_radius=maps.cell_radius.item(), iris_rounding=0.00292, **given)
    np.testing.assert_allclose(maps.electric_field, plain.electric_field, atol=1)
    assert maps.design_r == pytest.approx(2 * SQUARE["iris_radius"])


def test_a_closing_iris_leaves_the_pillbox():
    b, gap, root = SQUARE["cell_radius"], SQUARE["period"] - SQUARE["iris_thickness"], jn_zeros(0, 1)[0]
    size = np.sqrt(2 / (epsilon_0 * np.pi * gap)) / (b * j1(root))
    misses = []
    for radius in (0.004, 0.002):
        design = SQUARE | {"iris_radius": radius, "phase_advance": 0, "azimuthal_order": 0, "modes": 1}
        maps = modesweep.fields("iris_waveguide", z=[0.015, 0.02], r=20, rtol=1e-3, **design).isel(mode=0)
        electric = maps.electric_field.sel(component="z") - size * j0(root * maps.r / b)
        magnetic = maps.magnetic_field.sel(component="phi") * mu_0 * c + 1j * size * j1(root * maps.r / b)
        misses.append(max(abs(electric).max(), abs(magnetic).max()) / size)
    assert misses[1] < misses[0] / 6 < 3e-3  # as the cube of the radius


def test_the_dataset_and_a_wave_that_continues():
    period, phase = SQUARE["period"], DESIGNS["square"][1]["phase_advance"]
    maps = map_of("square", z=0.001 + period * np.array([0, 1, -2]), r=["5 mm", "2 cm"])
    assert maps.electric_field.dims == ("mode", "component", "z", "r")
    assert usual_map("tesla").electric_field.dims == ("component", "z", "r")
    assert maps.component.values.tolist() == ["r", "phi", "z"]
    assert all(variable.attrs["units"] and variable.attrs["long_name"] for variable in maps.variables.values())
    for field in (maps.electric_field, maps.magnetic_field):
        assert field.isel(r=1).isnull().all()
        inside = field.isel(r=0).values
        np.testing.assert_allclose(inside, inside[..., :1] * np.exp(1j * phase * np.array([0, 1, -2])), rtol=1e-8)
    assert (maps.wall_z.max(), maps.wall_r.max()) == pytest.approx((period, SQUARE["cell_radius"]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"iris_radius": xr.DataArray([0.03, 0.035], dims="a")}, "one design"),
        ({"iris_radius": 0.2}, "impossible"),
        ({"z": 1}, "at least 2"),
        ({"r": [-0.01]}, "r: must be >= 0"),
        ({"z": [np.nan]}, "z: "),
        ({"z": 10**6, "r": 10**6}, "too large"),
    ],
)
def test_what_has_no_map_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        modesweep.fields("elliptical_accelerating", **TESLA | change)


def test_a_model_without_maps_and_a_grid_in_the_metal():
    with pytest.raises(ValueError, match="toy gives no field maps"):
        modesweep.fields("toy", x=1)
    with pytest.warns(ResultWarning, match="numbers without a unit are metres"):
        map_of("tesla", z=3, r=[5.0, 10.0])
