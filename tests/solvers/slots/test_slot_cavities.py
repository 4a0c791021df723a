import honesty
import numpy as np
import pytest
from honesty import designs, log_uniform
from scipy.constants import speed_of_light
from scipy.integrate import cumulative_trapezoid, trapezoid

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.slots.rigorous import resonances, truncation

BOXES = {"cavity_length": 0.05, "cavity_height": 0.02, "cavity_depth": 0.04, "slot_length": 0.02, "slot_width": 0.002}
PAPER = {"cavity_length": 0.06, "cavity_height": 0.02, "cavity_depth": 0.06, "slot_length": 0.03, "slot_width": 3e-4}


def solve(base=BOXES, **changes):
    return modesweep.solve("slot_cavities", **base | changes)


def converged(base=BOXES, **changes):
    result = solve(base, **changes)
    assert (result.status == Status.CONVERGED).all(), result.reason.values
    return result


def closed_frequencies(boxes):
    c, h, b = (boxes[f"cavity_{side}"] for side in ("length", "height", "depth"))
    modes = [(m, n, p) for m, n, p in np.ndindex(6, 6, 6) for exists in (p > 0, m > 0) if exists]
    return np.sort([speed_of_light / 2 * np.linalg.norm([2 * m / h, (2 * n + 1) / c, p / b]) for m, n, p in modes])


@pytest.fixture(scope="module")
def scattered():
    rng = np.random.default_rng(5)
    return {
        "cavity_length": 0.05,
        "cavity_height": designs(rng.uniform(0.012, 0.025, 5)),
        "cavity_depth": designs(rng.uniform(0.03, 0.06, 5)),
        "slot_length": designs(rng.uniform(0.01, 0.02, 5)),
        "slot_width": designs(log_uniform(rng, 5e-4, 4e-3, 5)),
        "wall_thickness": designs([1e-3, 0, 2e-7, 5e-3, 0.04]),
    }


def test_errors_are_honest(scattered):
    honesty.assert_honest("slot_cavities", scattered | {"modes": 2}, fine_rtol=2e-8)


def test_errors_cover_a_wall_too_thin_for_the_basis_to_resolve():
    sides = {"cavity_height": 0.0106, "cavity_depth": 0.0162, "slot_length": 0.0475, "slot_width": 6.2e-4}
    points = BOXES | sides | {"wall_thickness": designs([9e-10])}
    honesty.assert_honest("slot_cavities", points, rtols=(1e-6,), fine_rtol=2e-7)


def test_errors_cover_an_in_phase_edge_that_the_check_functions_miss():
    sides = {"cavity_height": 0.029, "cavity_depth": 0.026, "slot_length": 0.022, "slot_width": 0.00638}
    points = BOXES | sides | {"wall_thickness": designs([3.828e-6])}
    honesty.assert_honest("slot_cavities", points, rtols=(4e-7,), fine_rtol=4.9e-8)


def test_independent_of_mode_count(scattered):
    honesty.assert_independent_of_mode_count("slot_cavities", scattered, modes=1)


def test_independent_of_batch(scattered):
    honesty.assert_independent_of_batch("slot_cavities", scattered, alone=3)


def test_without_a_wall_in_phase_modes_are_the_closed_cavitys_with_te_and_tm_both_counted():
    boxes = BOXES | {"cavity_height": 0.05}
    result = converged(boxes, modes=10, rtol=1e-4)
    in_phase = result.frequency[result.parity == 1]
    closed = closed_frequencies(boxes)[: len(in_phase)]
    assert np.isclose(np.diff(closed), 0, atol=1).any()
    np.testing.assert_allclose(in_phase, closed, rtol=1e-14)


def test_a_slot_raises_a_mode_that_meets_it_with_its_electric_field():
    """So an anti-phase mode can lie above the closed cavity's, and far above if the slot is wide."""
    boxes = {"cavity_length": 0.05, "cavity_height": 0.05, "cavity_depth": 0.008, "slot_length": 0.04}
    result = converged(boxes, slot_width=0.04, modes=2, rtol=1e-3)
    assert result.parity[0] == 1 and result.coupling < -0.01
    assert result.frequency[0] == pytest.approx(closed_frequencies(boxes)[0], rel=1e-14)


def test_a_vanishing_wall_is_no_wall():
    result = converged(wall_thickness=designs([0, 1e-12, 1e-300]))
    np.testing.assert_allclose(result.frequency, result.frequency[[0, 0, 0]], rtol=1e-6)


def test_scaling():
    small = converged(wall_thickness=0.001)
    large = converged({name: 7 * value for name, value in BOXES.items()}, wall_thickness=0.007)
    np.testing.assert_allclose(7 * large.frequency, small.frequency, rtol=1e-9)


def test_the_pair_closes_on_the_fundamental_from_below_as_the_slot_shrinks():
    lengths = np.array([0.02, 0.005, 0.001])
    result = converged(slot_length=designs(lengths), slot_width=designs(lengths / 10), wall_thickness=0.001, modes=2)
    shift = 1 - result.frequency.values / closed_frequencies(BOXES)[0]
    assert (result.parity == [-1, 1]).all()
    assert (shift[:, 0] > shift[:, 1]).all() and (shift > 0).all() and (np.diff(shift, axis=0) < 0).all()
    assert shift[-1, 0] < 1e-5


def test_coupling_falls_with_the_slots_attenuation_and_keeps_its_digits():
    result = converged(wall_thickness=designs([0.08, 0.12, 0.6]), modes=2)
    decay = np.sqrt((np.pi / 0.02) ** 2 - (2 * np.pi * result.frequency[0, 0].item() / speed_of_light) ** 2)
    assert result.coupling[1] / result.coupling[0] == pytest.approx(np.exp(-0.04 * decay), rel=1e-4)
    assert (result.coupling_error[:2] < 1e-4 * result.coupling[:2]).all()
    assert 0 <= result.coupling[2] <= result.coupling_error[2] < 1e-12
    assert (result.parity == [-1, 1]).all()


def test_an_in_phase_root_next_to_a_pole_is_found():
    result = converged(PAPER, slot_width=3e-5, wall_thickness=3e-5, modes=2)
    narrow = solve(PAPER, slot_width=3e-5, wall_thickness=3e-5, modes=2, method="narrow_slot")
    closed = closed_frequencies(PAPER)[0]
    assert 0 < 1 - result.frequency[1] / closed < 1e-6
    np.testing.assert_allclose(closed - narrow.frequency, closed - result.frequency, rtol=0.01)


def test_the_largest_slot():
    """Against the same Galerkin system with 10 x 30 plain Gegenbauer functions, from a separate program."""
    result = converged(slot_length=0.0475, slot_width=0.018, wall_thickness=0.002, modes=2, rtol=1e-5)
    np.testing.assert_allclose(result.frequency, [3522533830.0, 4734904090.0], rtol=1e-6)


def test_modes_above_the_first_ceiling_are_found_or_else_reported(monkeypatch):
    expected = converged(rtol=1e-4).frequency
    monkeypatch.setattr(resonances, "HEADROOM", 0.5)
    np.testing.assert_allclose(converged(rtol=1e-4).frequency, expected, rtol=2e-4)
    monkeypatch.setattr(resonances, "GROWTH", 1e4)
    assert solve(rtol=1e-4).reason == "too many resonances lie below a wanted mode"


def test_an_unreachable_tolerance_keeps_the_best_value(monkeypatch):
    # The last rungs take seconds, so the cap is lowered to the third.
    monkeypatch.setattr(truncation, "LARGEST", 300)
    result = solve(wall_thickness=0.001, rtol=1e-14)
    assert result.status == Status.UNCONVERGED
    assert result.frequency[0] == pytest.approx(4650617070.0, rel=3e-7)


def test_narrow_slot_gives_the_shifts_of_a_detuned_slot_within_five_per_cent():
    walls = designs([3e-4, 3e-3, 9e-3])
    rigorous, narrow = (solve(PAPER, wall_thickness=walls, modes=2, method=m) for m in ("rigorous", "narrow_slot"))
    closed = closed_frequencies(PAPER)[0]
    assert (narrow.status == Status.APPROXIMATE).all() and narrow.frequency_error.isnull().all()
    np.testing.assert_allclose(closed - narrow.frequency, closed - rigorous.frequency, rtol=0.05)


def test_narrow_slot_tends_to_equation_17_for_a_weak_slot():
    c, h, b, length, a, d = 0.06, 2e-2, 0.06, 0.003, 3e-5, 6e-5
    k0 = np.hypot(np.pi / b, np.pi / c)
    z = np.linspace(0, length, 4001)
    field = 2 * np.pi / (b * k0) * np.cos(np.pi * (z - length / 2) / c)
    even, odd = (cumulative_trapezoid(field * wave(k0 * z), z, initial=0) for wave in (np.cos, np.sin))
    f = k0 * (np.sin(k0 * z) * even - np.cos(k0 * z) * odd)
    s = k0 * trapezoid(field * (f - f[-1] * np.sin(k0 * z) / np.sin(k0 * length)), z)
    chi = 1 / (np.log(length / a) + np.pi * d / (2 * a))
    result = solve(PAPER, slot_length=length, slot_width=a, wall_thickness=d, method="narrow_slot")
    shift = result.frequency[0] * 2 * np.pi / (speed_of_light * k0) - 1
    assert shift == pytest.approx(np.pi * chi * s / (2 * b * c * h * k0**3), rel=1e-4)


def test_narrow_slot_has_no_modes_from_the_second_closed_one_on():
    result = solve(method="narrow_slot", modes=6)
    closed = closed_frequencies(BOXES)
    assert result.frequency[1] == pytest.approx(closed[0], rel=1e-14)
    assert result.frequency[2] < closed[1]
    np.testing.assert_array_equal(result.parity, [-1, 1, -1, np.nan, np.nan, np.nan])
    assert result.frequency[3:].isnull().all()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"slot_length": 0.048}, "slot_length must be at most 0.95 times cavity_length"),
        ({"slot_width": 0.019}, "slot_width must be at most 0.9 times cavity_height"),
        ({"slot_width": 0}, "slot_width"),
        ({"slot_width": 1e-9}, "slot_width must be .* times slot_length"),
        ({"wall_thickness": -1e-3}, "wall_thickness"),
        ({"modes": 0}, "modes"),
        ({"modes": 1000}, "modes"),
        ({"cavity_height": "4 m", "cavity_depth": "4 m"}, "too many resonances"),
        ({"slot_length": 0.005, "slot_width": 0.005, "method": "narrow_slot"}, "slot_width must be below slot_length"),
    ],
)
def test_invalid_input(changes, named):
    with pytest.raises(ValueError, match=named):
        solve(**changes)
