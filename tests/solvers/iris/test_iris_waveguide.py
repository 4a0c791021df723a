import numpy as np
import pytest
import xarray as xr
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs
from iris_cells import SLAC, cell, random_cells
from scipy.constants import speed_of_light
from scipy.optimize import minimize_scalar
from scipy.special import jn_zeros, jnp_zeros

import modesweep
from modesweep.solvers.core.results import Status


def solve(**parameters):
    result = modesweep.solve("iris_waveguide", **parameters)
    assert result.status.isin([Status.CONVERGED, Status.APPROXIMATE]).all(), set(result.reason.values.flat)
    return result


def scattered(seed, count, order):
    phases = designs(np.random.default_rng(seed + 100).uniform(0, np.pi, count))
    return random_cells(seed, count) | {"phase_advance": phases, "azimuthal_order": order}


def to_frequency(wavenumber_times_radius, radius=0.04):
    return wavenumber_times_radius * speed_of_light / (2 * np.pi * radius)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_errors_are_honest(order):
    assert_honest("iris_waveguide", scattered(order, 5, order), fine_rtol=1e-9)


def test_errors_are_honest_where_the_shell_energies_dip():
    aperture, gap, relative = np.transpose([(0.425, 2.86, 0.0202), (0.746, 2.71, 0.00246), (0.753, 0.312, 2e-4)])
    points = cell(designs(aperture), designs(gap), designs(aperture * relative))
    points |= {"phase_advance": designs([0.0056, 3.0, 0.801]), "azimuthal_order": 0}
    assert_honest("iris_waveguide", points, rtols=(1e-3, 1e-5), least_converged=0.6)


def test_independent_of_mode_count_and_batch():
    assert_independent_of_mode_count("iris_waveguide", scattered(4, 5, 1))
    assert_independent_of_batch("iris_waveguide", scattered(4, 5, 1))


def test_even_periodic_and_scale_free():
    result = solve(**SLAC, phase_advance=designs([1.1, -1.1, 1.1 + 4 * np.pi, 2 * np.pi - 1.1]))
    doubled = solve(**{name: 2 * length for name, length in SLAC.items()}, phase_advance=1.1)
    np.testing.assert_allclose(result.frequency / doubled.frequency, 2, rtol=1e-12)
    np.testing.assert_allclose((result.group_velocity / doubled.group_velocity).T, [[1, -1, 1, -1]] * 4, rtol=1e-9)


def test_group_velocity_is_the_slope_and_vanishes_at_the_band_edges():
    result = solve(**SLAC, phase_advance=designs([1.3 - 1e-4, 1.3, 1.3 + 1e-4, 0, np.pi, -3 * np.pi]), rtol=1e-8)
    slope = 2 * np.pi * (result.frequency[2] - result.frequency[0]) / 2e-4 * SLAC["period"] / speed_of_light
    np.testing.assert_allclose(result.group_velocity[1], slope, atol=1e-8)
    assert (result.group_velocity[3:] == 0).all()


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_root_exactly_on_a_closed_resonance_is_found_once(order):
    result = solve(**cell(0.4, 0.5, 0), phase_advance=0, azimuthal_order=order, modes=8)
    for exact in to_frequency(jn_zeros(order, 2)):
        assert np.isclose(result.frequency, exact, rtol=1e-8).sum() == 1


def test_forty_bands_behind_a_pinhole_are_the_pillbox_modes():
    axial = np.pi * np.arange(20) / 0.85
    closed = np.r_[np.hypot.outer(jn_zeros(1, 20), axial).flat, np.hypot.outer(jnp_zeros(1, 20), axial[1:]).flat]
    result = solve(**cell(0.005, 0.85, 0.1), phase_advance=1.0, modes=40)
    np.testing.assert_allclose(result.frequency, to_frequency(np.sort(closed)[:40]), rtol=1e-4)


def test_degenerate_pillbox_modes_give_two_bands():
    tm, te = jn_zeros(1, 1)[0], jnp_zeros(1, 1)[0]
    points = cell(0.005, np.pi / np.sqrt(tm**2 - te**2), 0) | {"phase_advance": designs([0, 1, np.pi]), "modes": 2}
    np.testing.assert_allclose(solve(**points).frequency, solve(**points, method="small_hole").frequency, rtol=1e-9)


def test_narrow_grooves_lift_the_bands_far_above_the_closed_resonances():
    result = solve(**cell(0.891, 0.0854, 0.0105), phase_advance=2.92, azimuthal_order=0, modes=3)
    assert result.frequency[0] > to_frequency(10)


@pytest.mark.parametrize("order", [0, 1])
def test_small_hole_is_approached_as_the_fifth_power(order):
    points = cell(designs([0.025, 0.05]), 0.85, 0) | {"phase_advance": 2.1, "azimuthal_order": order, "modes": 3}
    exact, rough = solve(**points, rtol=1e-10), solve(**points, method="small_hole")
    error = abs(rough.frequency / exact.frequency - 1).max("mode")
    assert np.log2(error[1] / error[0]) == pytest.approx(5, abs=0.1)
    assert abs(rough.group_velocity / exact.group_velocity - 1).max() < 0.03
    assert rough.frequency[:, order + 1 :].isnull().all()


def test_a_thinning_iris_approaches_the_knife_edge():
    thickness = 0.3 * designs([0, 1e-2, 1e-3, 1e-4])
    frequency = solve(**cell(0.3, 0.85 - thickness, thickness), phase_advance=2.1).frequency
    distance = abs(frequency[1:] / frequency[0] - 1).max("mode").values
    assert (distance[1:] < distance[:-1] / 5).all() and distance[-1] < 1e-4


def test_cell_radii_of_a_tuning_bracket_converge_tightly():
    radii = xr.DataArray([0.035, 0.0410661, 0.05], dims="radius")
    result = solve(**SLAC | {"cell_radius": radii}, phase_advance="120 deg", azimuthal_order=0, modes=1, rtol=1e-8)
    assert result.frequency[1, 0] == pytest.approx(2856e6, rel=2e-6)


def test_unreachable_tolerance_keeps_the_best_value():
    result = modesweep.solve("iris_waveguide", **SLAC, phase_advance="120 deg", rtol=1e-14)
    assert result.status == Status.UNCONVERGED
    assert result.frequency[0] == pytest.approx(4277129766.0, rel=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"iris_radius": 0.05}, "iris_radius must be below cell_radius"),
        ({"iris_thickness": 0.04}, "iris_thickness must be below period"),
        ({"iris_radius": 1e-5}, "0.005 to 0.98 times cell_radius"),
        ({"iris_thickness": 1e-9}, "iris_thickness must be 0, or"),
        ({"period": 0.9}, "period less iris_thickness"),
        (cell(0.98, 0.01, 0), "too short for the aperture"),
        ({"modes": 1000}, "modes"),
        ({"azimuthal_order": 11}, "azimuthal_order"),
        ({"method": "small_hole"}, "iris_thickness = 0"),
        ({"method": "small_hole", "iris_thickness": 0, "azimuthal_order": 2}, "azimuthal_order 0 or 1"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        modesweep.solve("iris_waveguide", **SLAC | change, phase_advance=1.0)


def test_errors_are_honest_where_two_bands_touch():
    """At zero phase the TM110 and TE111 bands have opposite symmetry, and cross as the cell gets longer."""

    def splitting(gap):
        frequency = solve(**cell(0.3, gap, 0.1), phase_advance=0, modes=2, rtol=1e-9).frequency.values
        return (frequency[1] - frequency[0]) ** 2

    touching = minimize_scalar(splitting, (0.6, 0.8), tol=1e-10).x
    assert splitting(touching) < 100**2
    gaps = xr.DataArray(touching + np.array([0, 1e-7, 1e-5, 1e-3]), dims="gap")
    points = cell(0.3, gaps, 0.1) | {"phase_advance": designs([0, 1e-7, 1e-5, 1e-3, 0.1])}
    for modes in (1, 2):
        assert_honest("iris_waveguide", points | {"modes": modes}, rtols=(1e-3, 1e-6), least_converged=0.5)
