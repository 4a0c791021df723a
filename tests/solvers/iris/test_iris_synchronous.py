import json
from pathlib import Path

import numpy as np
import pytest
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs
from iris_cells import SLAC, cell, random_cells
from scipy.constants import epsilon_0, mu_0, speed_of_light
from scipy.special import j0, j1

import modesweep
from modesweep.solvers.core.results import Status

REFERENCES = json.loads((Path(__file__).parents[2] / "reference" / "iris_synchronous.json").read_text())["cases"]


def solve(**parameters):
    result = modesweep.solve("iris_synchronous", **parameters)
    assert (result.status == Status.CONVERGED).all(), set(result.reason.values.flat)
    return result


@pytest.mark.parametrize("order", [0, 1])
def test_errors_are_honest(order):
    assert_honest("iris_synchronous", random_cells(order, 5) | {"azimuthal_order": order, "modes": 3}, fine_rtol=1e-9)


def test_independent_of_mode_count_and_batch():
    assert_independent_of_mode_count("iris_synchronous", random_cells(2, 3), modes=2)
    assert_independent_of_batch("iris_synchronous", random_cells(2, 3) | {"modes": 2}, alone=3)


@pytest.mark.parametrize("name", ["slac_dipole", "x_band_dipole", "slac_quadrupole_steel"])
@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_quality_factor_error_covers_the_finite_element_value(name, rtol):
    case = next(case for case in REFERENCES if case["name"] == name)
    result = solve(**case["params"], rtol=rtol)
    assert (abs(result.quality_factor - case["expect"]["quality_factor"]) <= result.quality_factor_error).all()


@pytest.mark.parametrize("geometry", [SLAC, cell(0.6, 9.0, 0.3)])
def test_each_point_lies_on_its_band_and_on_the_light_line(geometry):
    result = solve(**geometry)
    unfolded = 2 * np.pi * result.frequency.values / speed_of_light * geometry["period"]
    bands = modesweep.solve("iris_waveguide", **geometry, phase_advance=designs(unfolded))
    np.testing.assert_allclose(np.diag(bands.frequency), result.frequency, rtol=1e-6)
    np.testing.assert_allclose(np.diag(bands.group_velocity), result.group_velocity, atol=1e-5)
    np.testing.assert_allclose(result.phase_advance, np.arccos(np.cos(unfolded)), atol=1e-9)


def test_scaling_with_size_and_conductivity():
    size = designs([1.0, 2.0, 1.0])
    result = solve(**{name: size * length for name, length in SLAC.items()}, conductivity=designs([1e7, 1e7, 4e7]))
    for name, power in {"frequency": -1, "loss_factor": -2, "kick_factor": -3, "quality_factor": 0.5}.items():
        np.testing.assert_allclose(result[name][1] / result[name][0], 2.0**power, rtol=1e-9)
    np.testing.assert_allclose(result.quality_factor[2] / result.quality_factor[0], 2, rtol=1e-12)


@pytest.mark.parametrize("order", [0, 1])
def test_pillbox_limit(order):
    radius, gap, period = 0.04, 0.028, 0.034
    result = solve(**cell(0.005, 0.7, 0.15), azimuthal_order=order, modes=1).isel(mode=0)
    omega = 2 * np.pi * result.frequency.item()
    k, skin_depth = omega / speed_of_light, np.sqrt(2 / (omega * mu_0 * 5.8e7))
    assert result.quality_factor == pytest.approx(radius * gap / ((radius + gap) * skin_depth), rel=2e-4)
    common = np.sin(k * gap / 2) ** 2 / (epsilon_0 * np.pi * radius**2 * gap * period * k)
    if order:
        assert result.kick_factor == pytest.approx(common / j0(k * radius) ** 2, rel=2e-3)
    else:
        assert result.loss_factor == pytest.approx(2 * common / (k * j1(k * radius) ** 2), rel=4e-4)
        assert result.kick_factor.isnull()


def test_tiny_loss_factors_of_high_orders_keep_their_digits():
    """Behind a shrinking iris the voltage of TM610, the second band, goes as a^6 at r = a."""
    aperture = designs([0.005, 0.01])
    loss = solve(**cell(aperture, 0.7, 0.15), azimuthal_order=6, modes=2).loss_factor
    assert np.log2(loss[1, 1] / loss[0, 1]) == pytest.approx(12, abs=0.05)


def test_a_thin_iris_has_no_quality_factor():
    result = solve(**SLAC | {"iris_thickness": designs([0, 0.005])})
    assert result.quality_factor[0].isnull().all() and result.quality_factor[1].notnull().all()


def test_unreachable_tolerance_keeps_the_best_value():
    result = modesweep.solve("iris_synchronous", **SLAC, modes=1, rtol=1e-14)
    assert result.status == Status.UNCONVERGED
    assert result.frequency[0] == pytest.approx(4255665418.9, rel=1e-8)


@pytest.mark.parametrize("change", [{"conductivity": 0}, {"iris_radius": 0.05}, {"method": "small_hole"}])
def test_refusals(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        modesweep.solve("iris_synchronous", **SLAC | change)


def test_the_dipole_q_of_a_foil_follows_its_logarithmic_law_within_its_error():
    thickness = 0.3 * designs([3e-3, 1e-3, 1e-5])
    result = modesweep.solve("iris_synchronous", **cell(0.3, 0.85 - thickness, thickness), modes=1).squeeze("mode")
    assert result.status.values.tolist() == [Status.CONVERGED, Status.CONVERGED, Status.UNCONVERGED]
    thick, thin, _ = 1 / result.quality_factor.values
    expected = 1 / (thin + (thin - thick) * np.log(100) / np.log(3))
    assert abs(result.quality_factor[2] - expected) < result.quality_factor_error[2] < 0.2 * expected
