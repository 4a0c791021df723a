import numpy as np
import pytest
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs, log_uniform
from scipy.constants import speed_of_light
from scipy.optimize import brentq

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.numerics.edge_bases import KNIFE_EDGE, RIGHT_ANGLE
from modesweep.solvers.ribbed.paper import static_matrix
from modesweep.solvers.ribbed.rigorous import solution
from modesweep.solvers.ribbed.rigorous.static_sums import POWERS, groove_sums, overlaps, static_sums

MODEL = "ribbed_waveguide"
HEIGHT = 0.02
PLAIN = {"width": 0.1, "height": HEIGHT, "period": 0.02, "slot_width": 0.001, "phase_advance": 1.0}
GROOVED = PLAIN | {"groove_width": 0.002, "groove_depth": 0.05}


def solve(cell, **changes):
    result = modesweep.solve(MODEL, **cell | changes)
    assert result.status.isin([Status.CONVERGED, Status.APPROXIMATE]).all(), result.reason.values
    return result


def eigenvalues(result, width=0.1, half_waves=1):
    return (2 * np.pi * result.frequency.values / speed_of_light) ** 2 - (half_waves * np.pi / width) ** 2


def scattered_cells(count):
    """Over the checked range; the first few sit at its corners."""
    rng = np.random.default_rng(5)
    period, slot = log_uniform(rng, 0.15, 5, count), log_uniform(rng, 1e-3, 0.96, count)
    mouth, depth = log_uniform(rng, 0.01, 0.94, count), log_uniform(rng, 0.05, 5, count)
    place, phase = rng.random(count), rng.uniform(-4, 7, count)
    slot[:2], place[1:3], mouth[3], depth[3], phase[4:8] = (0.96, 1e-3), (0, 1), 0.94, 0, (0, np.pi, 1e-4, 3.14)
    depth = np.maximum(depth, 0.075 * mouth * period) * (np.arange(count) % 4 > 0)
    lengths = {"period": period, "slot_width": slot, "groove_width": mouth * period, "groove_depth": depth}
    return PLAIN | {
        **{name: designs(HEIGHT * value) for name, value in lengths.items()},
        "slot_position": designs(0.01 + slot / 2 + place * (0.98 - slot)),
        "phase_advance": designs(phase),
    }


def test_errors_are_honest():
    assert_honest(MODEL, scattered_cells(24), least_converged=1)


def test_results_do_not_depend_on_batch_or_mode_count():
    assert_independent_of_batch(MODEL, scattered_cells(10))
    assert_independent_of_mode_count(MODEL, scattered_cells(10))


def test_unreachable_tolerance_keeps_the_best_value():
    result = modesweep.solve(MODEL, rtol=1e-14, modes=2, **PLAIN)
    assert result.status == Status.UNCONVERGED
    np.testing.assert_allclose(result.frequency, solve(PLAIN, modes=2, rtol=1e-10).frequency, rtol=1e-10)


@pytest.mark.parametrize("method", ["rigorous", "narrow_slot"])
def test_bands_are_even_and_periodic_and_flat_at_the_zone_edges(method):
    result = solve(GROOVED, method=method, phase_advance=designs([1, -1, 1 + 2 * np.pi, 0, np.pi, -2 * np.pi]))
    frequency, velocity = result.frequency.values, result.group_velocity.values
    np.testing.assert_allclose(frequency[1:3], frequency[[0, 0]], rtol=1e-12)
    np.testing.assert_allclose(velocity[1:3], [-velocity[0], velocity[0]], rtol=1e-9)
    np.testing.assert_array_equal(velocity[3:], 0)
    np.testing.assert_allclose(frequency[[3, 5], 0], speed_of_light / 0.2, rtol=1e-14)
    assert np.isfinite(frequency).all()


@pytest.mark.parametrize("method", ["rigorous", "narrow_slot"])
@pytest.mark.parametrize("cell", [PLAIN, GROOVED | {"slot_position": 0.3, "slot_width": 0.004}])
def test_group_velocity_is_the_slope_of_the_band(method, cell):
    step = 1e-4
    result = solve(cell, method=method, rtol=1e-9, phase_advance=designs([1 - step, 1, 1 + step]))
    below, _, above = 2 * np.pi * result.frequency.values / speed_of_light
    np.testing.assert_allclose(result.group_velocity[1], cell["period"] * (above - below) / (2 * step), atol=1e-7)


def test_width_and_size_only_shift_and_scale_the_bands():
    base, other = solve(GROOVED), solve(GROOVED, width=0.07, half_waves=3)
    np.testing.assert_allclose(eigenvalues(other, 0.07, 3), eigenvalues(base), rtol=1e-11)
    small = solve({name: value if name == "phase_advance" else value / 7 for name, value in GROOVED.items()})
    np.testing.assert_allclose(small.frequency, 7 * base.frequency, rtol=1e-11)
    np.testing.assert_allclose(small.group_velocity, base.group_velocity, rtol=1e-8)


def test_without_a_groove_the_cell_can_be_turned_over_and_the_groove_width_is_ignored():
    low, high = solve(PLAIN, slot_position=0.2), solve(PLAIN, slot_position=0.8, groove_width=0.5)
    np.testing.assert_allclose(low.frequency, high.frequency, rtol=1e-11)


@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize("period", [0.02, 0.031])
def test_closed_cell_resonances_are_bands_as_often_as_they_occur(parity, period):
    found = eigenvalues(solve(PLAIN, period=period, phase_advance=parity * np.pi, modes=14))
    closed = np.pi**2 * ((np.arange(6)[:, None] / HEIGHT) ** 2 + (np.arange(parity, 8, 2) / period) ** 2).ravel()
    for value in closed[closed < 0.999 * found[-1]]:
        assert np.isclose(found, value, rtol=1e-11, atol=1e-6).sum() == np.isclose(closed, value).sum()


def test_low_ribs_leave_the_empty_guide():
    assert eigenvalues(solve(PLAIN, slot_width=0.996 * HEIGHT, modes=1)) == pytest.approx(1 / 0.02**2, rel=1e-4)


def test_mirror_image_bands_of_a_finely_corrugated_guide_both_converge():
    result = solve(PLAIN, period=0.0008, slot_width=0.011, phase_advance=3.0, modes=4)
    np.testing.assert_allclose(result.frequency[::2], result.frequency[1::2], rtol=1e-8)
    np.testing.assert_allclose(result.group_velocity[::2], result.group_velocity[1::2], rtol=1e-5)


def test_a_skipped_band_is_caught_by_the_upper_bound(monkeypatch):
    estimate = solution.estimate

    def skipping(*arguments):
        found = estimate(*arguments)
        return found._replace(k_squared=np.column_stack([found.k_squared[:, 1:], 4 * found.k_squared[:, -1]]))

    monkeypatch.setattr(solution, "estimate", skipping)
    assert modesweep.solve(MODEL, **PLAIN).reason == "a band lies above its upper bound"


def test_crossing_bands_are_named():
    """With a centred slot, the bands that are even and odd about mid-height cross."""
    cell = PLAIN | {"period": 0.014, "slot_width": 0.016}

    def signed_gap(phase):
        result = modesweep.solve(MODEL, **cell | {"phase_advance": phase}).isel(mode=[1, 2])
        return (np.diff(result.frequency) * np.sign(np.diff(result.group_velocity))).item()

    crossing = brentq(signed_gap, 2.7, 2.8, xtol=1e-14)
    result = modesweep.solve(MODEL, **cell | {"phase_advance": designs([crossing, crossing + 1e-4])})
    assert "bands touch" in result.reason.values[0]
    assert result.status.values.tolist() == [Status.UNCONVERGED, Status.CONVERGED]
    np.testing.assert_allclose(result.frequency[0], result.frequency[1], rtol=1e-4)


def test_narrow_slot_tends_to_rigorous():
    cell = GROOVED | {"slot_width": 0.0002, "groove_width": 0.0004, "phase_advance": 0.02, "modes": 1}
    np.testing.assert_allclose(eigenvalues(solve(cell, method="narrow_slot")), eigenvalues(solve(cell)), rtol=4e-5)


def test_narrow_slot_has_no_bands_at_or_above_the_cells_own_resonance():
    assert np.isnan(solve(PLAIN, method="narrow_slot").frequency).values.tolist() == [False, True, True]
    found = eigenvalues(solve(GROOVED, method="narrow_slot", modes=6))
    assert np.isnan(found).tolist() == [False] * 4 + [True] * 2
    assert np.nanmax(found) < (np.pi / HEIGHT) ** 2


def test_narrow_slot_is_continuous_where_two_of_its_poles_meet():
    static = static_matrix(1.0, 0.05, 0.5, 0.1)
    depth = HEIGHT * np.pi / np.sqrt(np.pi / static[0, 0])  # resonant at the root of (22) for a phase of pi/2
    depths = designs(depth * np.array([1 - 1e-7, 1, 1 + 1e-7]))
    result = solve(GROOVED, method="narrow_slot", phase_advance=np.pi / 2, groove_depth=depths)
    for output in (result.frequency, result.group_velocity):
        np.testing.assert_allclose(output[1], (output[0] + output[2]) / 2, rtol=1e-8, equal_nan=False)


@pytest.mark.parametrize(("nu", "half_width", "centre"), [(KNIFE_EDGE, 0.2, 0.25), (RIGHT_ANGLE, 0.5, 0.5)])
def test_static_sums_equal_direct_summation(nu, half_width, centre):
    aperture, terms = (nu, 9, np.array([half_width]), np.array([centre])), 40_000
    closed = groove_sums(9) if half_width == 0.5 else static_sums(*aperture, 40)[0]
    rows = overlaps(*aperture, terms)[0, 1:]
    for total, power, tail in zip(closed, POWERS, (1e-5, 1e-13, 1e-14), strict=True):
        np.testing.assert_allclose(total, rows.T / np.arange(1.0, terms) ** power @ rows, atol=tail, rtol=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"slot_width": 0.02}, "neither floor nor roof"),
        ({"slot_position": 0.025}, "neither floor nor roof"),
        ({"slot_position": 0.026}, "rib on each side"),
        ({"groove_width": 0.02}, "below period"),
        ({"groove_width": 0.0}, "above 0"),
        ({"groove_width": 0.0199}, "at most 0.99"),
        ({"groove_depth": -0.01}, "groove_depth"),
        ({"groove_depth": 1e-9}, "groove_depth must be 0 or"),
        ({"period": "2 m"}, "period must be"),
        ({"modes": 41}, "modes"),
        ({"half_waves": 0}, "half_waves"),
        ({"method": "narrow_slot", "slot_width": 0.019, "period": 0.004}, "small against period"),
    ],
)
def test_impossible_cells_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        modesweep.solve(MODEL, **GROOVED | change)
