import honesty
import numpy as np
import pytest
from honesty import designs
from scipy.constants import mu_0, speed_of_light

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.slots.rigorous import transfer, truncation

BOXES = {"cavity_length": 0.05, "cavity_height": 0.02, "cavity_depth": 0.04, "slot_length": 0.02, "slot_width": 0.002}
FUNDAMENTAL = speed_of_light / 2 * np.hypot(1 / 0.05, 1 / 0.04)
METHODS = ("rigorous", "narrow_slot")


def solve(**changes):
    return modesweep.solve("slot_response", **BOXES | {"wall_thickness": 0.001} | changes)


def impedance(**changes):
    result = solve(**changes)
    assert result.status.isin([Status.CONVERGED, Status.APPROXIMATE]).all(), result.reason.values
    return result.transfer_impedance.values


@pytest.mark.parametrize(
    ("wall", "frequency", "loss", "finite_elements"),
    [
        (0.001, 4.7e9, 0.001, 116.8 + 5199j),
        (0.001, 6e9, 0.02, -1.597 - 40.76j),
        (0, 4.7e9, 0.001, -9.6 + 3273j),
        (0, 6e9, 0.02, -1.847 - 57.99j),
    ],
)
def test_driven_finite_elements(wall, frequency, loss, finite_elements):
    """A directly driven 3D solution of degree 3, itself good to about 1e-3."""
    value = impedance(wall_thickness=wall, drive_frequency=frequency, loss_tangent=loss, probe_distance=0.02)
    assert value == pytest.approx(finite_elements, rel=1.5e-3)


@pytest.fixture(scope="module")
def scattered():
    rng = np.random.default_rng(3)
    return BOXES | {
        "wall_thickness": designs(np.tile([0.001, 0, 0.08], 4)),
        "drive_frequency": designs(rng.uniform(3.2e9, 4.3e9, 12)),
        "loss_tangent": designs(np.repeat([0, 1e-3, 0.02, 0.1], 3)),
        "probe_distance": 0.013,
    }


def test_errors_are_honest(scattered):
    honesty.assert_honest("slot_response", scattered, fine_rtol=1e-8)


def test_independent_of_batch(scattered):
    honesty.assert_independent_of_batch("slot_response", scattered, alone=3)


def test_peaks_sit_on_the_modes_with_the_width_and_height_that_the_loss_gives():
    loss, wall = 1e-5, 0.02
    modes = modesweep.solve("slot_cavities", **BOXES, wall_thickness=wall, modes=2, rtol=1e-7)
    frequencies = np.outer(modes.frequency, 1 + loss / 2 * np.array([-1, 0, 1]))
    value = impedance(wall_thickness=wall, drive_frequency=designs(frequencies.ravel()), loss_tangent=loss, rtol=1e-3)
    below, peak, above = value.reshape(2, 3).T
    np.testing.assert_allclose((abs(below) ** 2 + abs(above) ** 2) / abs(peak) ** 2, 1, rtol=1e-3)
    np.testing.assert_allclose(abs(below / peak) ** 2, 0.5, rtol=0.02)
    voltage, k0 = 4 * 0.02 / (0.04 * 0.05), 2 * np.pi * FUNDAMENTAL / speed_of_light
    expected = -modes.parity * 2 * np.pi * modes.frequency * mu_0 * voltage / (2 * k0**2 * loss)
    np.testing.assert_allclose(peak.real, expected, rtol=5e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_small_loss_adds_a_proportional_real_part(method):
    value = impedance(drive_frequency=4.2e9, loss_tangent=designs([0, 1e-6, 2e-6]), method=method)
    assert value[0].real == 0 and value[1].real != 0
    assert value[2].real == pytest.approx(2 * value[1].real, rel=1e-4)


def test_scaling_and_the_default_post():
    large = {name: 4 * value for name, value in BOXES.items()}
    scaled = impedance(**large, wall_thickness=0.004, drive_frequency=1e9, probe_distance=0.08)
    assert scaled == pytest.approx(impedance(drive_frequency=4e9), rel=1e-9)


def test_low_frequencies_see_a_mutual_inductance():
    frequencies = np.array([1.0, 1e3, 1e6])
    inductance = impedance(drive_frequency=designs(frequencies)) / (-2j * np.pi * frequencies)
    np.testing.assert_allclose(inductance, inductance[0], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("frequency", "wall"),
    [
        (FUNDAMENTAL, 0.001),
        (speed_of_light / 0.1, 0.001),
        (speed_of_light / 0.04, 0.001),
        (speed_of_light / 0.04, 0),
        (speed_of_light / 2 * np.hypot(1 / 0.05, 2 / 0.04), 0),
    ],
    ids=["closed_resonance", "cavity_cutoff", "slot_cutoff", "slot_cutoff_no_wall", "resonance_with_node_at_post"],
)
def test_singular_frequencies_give_the_finite_limit(method, frequency, wall):
    frequencies = designs(frequency * (1 + 1e-7 * np.array([-1, 0, 1])))
    below, on, above = impedance(drive_frequency=frequencies, wall_thickness=wall, method=method, rtol=1e-4)
    assert on == pytest.approx((below + above) / 2, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_true_pole_is_named_and_spoils_no_neighbour(method):
    result = solve(drive_frequency=designs([FUNDAMENTAL, 4.7e9]), wall_thickness=0, method=method)
    assert result.status[0] == Status.UNCONVERGED and "unbounded" in result.reason.values[0]
    assert result.status[1] in (Status.CONVERGED, Status.APPROXIMATE)


def test_a_lossless_drive_on_a_coupled_mode_is_not_converged(monkeypatch):
    # The last rungs take seconds, so the cap is lowered to the third.
    monkeypatch.setattr(truncation, "LARGEST", 300)
    mode = modesweep.solve("slot_cavities", **BOXES, wall_thickness=0.001, rtol=1e-7).frequency[0].item()
    result = solve(drive_frequency=mode)
    assert result.status == Status.UNCONVERGED and abs(result.transfer_impedance) > 1e7


def test_a_very_thick_wall_keeps_its_digits():
    thick, thicker = impedance(wall_thickness=designs([0.2, 0.5]), drive_frequency=4e9)
    decay = np.sqrt((np.pi / 0.02) ** 2 - (2 * np.pi * 4e9 / speed_of_light) ** 2)
    assert thicker / thick == pytest.approx(np.exp(-0.3 * decay), rel=2e-6, abs=0)


def test_the_thick_wall_formula_agrees_with_subtraction(monkeypatch):
    """Behind 18 nepers, subtraction keeps enough digits to check the other formula."""
    point = {"slot_length": 0.01, "slot_width": 0.016, "wall_thickness": 0.06, "drive_frequency": 5e9, "rtol": 1e-4}
    carried = solve(**point, loss_tangent=0.01)
    monkeypatch.setattr(transfer, "OPAQUE", np.inf)
    subtracted = solve(**point, loss_tangent=0.01)
    assert carried.transfer_impedance_error != subtracted.transfer_impedance_error
    assert carried.transfer_impedance.item() == pytest.approx(subtracted.transfer_impedance.item(), rel=1e-4, abs=0)


def test_narrow_slot_is_close_between_the_two_peaks():
    rigorous, narrow = (impedance(drive_frequency=4.72e9, loss_tangent=1e-3, method=m) for m in METHODS)
    assert narrow == pytest.approx(rigorous, rel=0.08)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"probe_distance": 0.04}, "probe_distance must be below cavity_depth"),
        ({"probe_distance": 0}, "probe_distance"),
        ({"probe_distance": 1e-9}, "probe_distance must be at least"),
        ({"loss_tangent": -0.1}, "loss_tangent"),
        ({"drive_frequency": 0}, "drive_frequency"),
        ({"drive_frequency": 1e11}, "too many resonances"),
        ({"drive_frequency": 1e15, "method": "narrow_slot"}, "drive_frequency"),
        ({"slot_length": 0.05}, "slot_length"),
    ],
)
def test_invalid_input(changes, named):
    with pytest.raises(ValueError, match=named):
        solve(**{"drive_frequency": 4e9} | changes)
