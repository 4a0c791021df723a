"""Several targets, targets that are expressions, and what tuning costs."""

import numpy as np
import pytest
import xarray as xr

import modesweep

SQUARE = {"parameter": "p", "between": [0.5, 4], "output": "square", "target": "goal"}
STEEP = {"parameter": "c", "between": [0.2, 9], "output": "steep", "target": "1 + goal / 10"}


def test_two_targets_are_met_together_or_the_point_says_that_they_cannot_be():
    goal = xr.DataArray([*np.linspace(3, 12, 30), 500], dims="goal")
    result = modesweep.solve("toy_curve", goal=goal, tune=[SQUARE, STEEP])
    assert result.status.values.tolist() == [1] * 30 + [4] and "targets together" in result.reason[-1].item()
    result = result.isel(goal=slice(30))
    p = 2 + np.log(1 + result.goal / 10)
    assert (abs(result.p - p) <= result.p_error).all() and (abs(result.c - result.goal / p**2) <= result.c_error).all()


def test_a_smooth_scan_takes_at_most_four_solves_a_point(solved_points, tmp_path):
    sweep = {"goal": {"start": 5, "stop": 9, "num": 21}, "c": [0.6, 0.7, 0.8, 0.9, 1]}
    result = modesweep.run({"model": "toy_curve", "sweep": sweep, "tune": SQUARE}, tmp_path, direct=True)
    assert (result.status == 1).all() and (abs(result.p - np.sqrt(result.goal / result.c)) <= result.p_error).all()
    assert len(solved_points()) <= 4 * result.status.size


def test_tuning_the_phase_advance_is_a_sweep_over_frequency():
    cell = {"cell_radius": "41.34 mm", "period": "34.99 mm", "iris_radius": "11.63 mm", "iris_thickness": "5.84 mm"}
    cell["azimuthal_order"] = 0
    low, middle, high = modesweep.solve(
        "iris_waveguide", **cell, modes=1, phase_advance=xr.DataArray([0, 1, np.pi], dims="phase")
    ).frequency.values[:, 0]
    tune = {"parameter": "phase_advance", "between": [0, "180 deg"], "output": "frequency", "target": "f"}
    f = xr.DataArray([low - 1e6, middle, high + 1e6], dims="f", attrs={"units": "Hz"})
    result = modesweep.solve("iris_waveguide", **cell, modes=1, f=f, tune=tune)
    assert result.phase_advance[1].item() == pytest.approx(1, abs=1e-3)
    assert ["stop band" in reason for reason in result.reason.values] == [True, False, True]
    assert result.status[1] == 1, result.reason.values


def test_a_cell_said_in_ratios_is_the_one_of_finite_elements():
    derived = {
        "period": "phase_advance * c / (2 * pi * f0)",
        "iris_radius": "a_over_lambda * c / f0",
        "iris_rounding": "iris_thickness / 2",
    }
    tune = {"parameter": "cell_radius", "between": ["8 mm", "14 mm"], "output": "frequency", "target": "f0"}
    given = {"f0": "11.994 GHz", "phase_advance": "120 deg", "a_over_lambda": 0.12, "iris_thickness": "1.5 mm"}
    cell = modesweep.solve("iris_accelerating", **given, derived=derived, tune=tune)
    assert cell.status == 1
    assert cell.cell_radius.item() == pytest.approx(9.90641e-3, abs=1e-8)
    assert cell.group_velocity.item() == pytest.approx(0.016729, abs=1e-6)
    assert cell.peak_electric_ratio.item() == pytest.approx(2.072, abs=1e-3)


def test_the_constant_gradient_example_has_a_flat_gradient(tmp_path):
    cells = modesweep.run("examples/constant_gradient.toml", tmp_path, direct=True)
    linac = modesweep.travelling_wave(cells, along="cell", input_power="55 MW")
    assert linac.status == 1 and linac.gradient.size == 30 and linac.output_power < 35e6
    np.testing.assert_allclose(linac.gradient, 100e6, rtol=1e-3)
