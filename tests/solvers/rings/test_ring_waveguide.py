import numpy as np
import pytest
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs, log_uniform
from scipy.constants import speed_of_light
from scipy.special import hankel1, j0, jn_zeros, jv

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.rings.geometry import Rows
from modesweep.solvers.rings.rigorous import search, solution
from modesweep.solvers.rings.rigorous.galerkin import Sizes, galerkin_wall, wall_of_size
from modesweep.solvers.rings.rigorous.solution import INCOMPLETE, UNNUMBERED

MODEL = "ring_waveguide"
PERIOD = 0.002
SINGLE = {"frequency": 35e9, "inner_radius": 0.01, "period": PERIOD, "gap_width": 0.001, "polarization": "H"}
DOUBLE = SINGLE | {"outer_radius": 0.015}
DOUBLE_E = DOUBLE | {"polarization": "E", "gap_width": 0.0002}
SMALL = {"frequency": 10e9, "inner_radius": 0.006, "period": 0.01, "gap_width": 0.003, "polarization": "H"}
LEAKY = {"frequency": 30e9, "inner_radius": 0.02, "period": 0.001, "gap_width": 0.000948, "polarization": "E"}
OUTPUTS = ("transverse_wavenumber", "phase_constant", "attenuation")


def solve(design, **changes):
    result = modesweep.solve(MODEL, **design | changes)
    assert result.status.isin([Status.CONVERGED, Status.APPROXIMATE]).all(), result.reason.values
    return result


def roots(design, **changes):
    return solve(design, **changes).transverse_wavenumber.values


def scattered(polarization, rows, count=10):
    """Over the checked range; the first few sit at its corners."""
    rng = np.random.default_rng(rows)
    radius, spacing = log_uniform(rng, 0.5, 150, count), log_uniform(rng, 0.1, 50, count)
    gap, wavenumber = rng.uniform(0.05, 0.95, count), rng.uniform(0.01, 0.499, count)
    radius[:3], spacing[1], gap[2:4], wavenumber[:3] = (0.5, 20, 150), 0.1, (0.01, 0.99), 0.499
    lengths = {"inner_radius": radius, "gap_width": gap} | ({"outer_radius": radius + spacing} if rows == 2 else {})
    return {name: designs(PERIOD * value) for name, value in lengths.items()} | {
        "frequency": designs(wavenumber * speed_of_light / PERIOD),
        "period": PERIOD,
        "polarization": polarization,
    }


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize("polarization", ["H", "E"])
def test_errors_are_honest(polarization, rows):
    assert_honest(MODEL, scattered(polarization, rows))


@pytest.mark.parametrize("polarization", ["H", "E"])
def test_a_point_depends_on_neither_mode_count_nor_batch(polarization):
    assert_independent_of_mode_count(MODEL, scattered(polarization, 2, 6))
    assert_independent_of_batch(MODEL, scattered(polarization, 2, 6), alone=3)


@pytest.mark.parametrize("electric", [False, True])
@pytest.mark.parametrize("gap", [0.1, 0.5, 0.95])
def test_the_wall_has_the_digits_asked_of_it(electric, gap):
    rows = Rows(np.array([0.499, 0.1]), np.array([[np.pi, 3.8], [30, 33]]), np.full(2, gap), electric)
    p = np.array([0.3 - 0.2j, 0.9])
    fine = wall_of_size(rows, p, Sizes(functions=32, exact=64, nodes=12, last=4096), False)
    for digits in (5, 8, 11):
        wall = galerkin_wall(rows, p, np.full(2, digits), False)
        assert (abs(wall.impedance - fine.impedance) < 10.0**-digits * fine.size).all()


def test_an_unreachable_tolerance_keeps_the_best_value():
    result = modesweep.solve(MODEL, rtol=1e-14, **DOUBLE)
    assert result.status == Status.UNCONVERGED
    np.testing.assert_allclose(result.transverse_wavenumber, roots(DOUBLE, rtol=1e-10), rtol=1e-11)


@pytest.mark.parametrize("design", [DOUBLE, DOUBLE_E])
def test_scaling_and_the_dispersion_relation(design):
    result = solve(design)
    lengths = {name: 7 * design[name] for name in ("inner_radius", "outer_radius", "period", "gap_width")}
    larger = solve(design | lengths, frequency=5e9)
    for name in OUTPUTS:
        np.testing.assert_allclose(7 * larger[name], result[name], rtol=1e-9)
    squares = (result.phase_constant + 1j * result.attenuation) ** 2 + result.transverse_wavenumber**2
    np.testing.assert_allclose(squares, (2 * np.pi * 35e9 / speed_of_light) ** 2, rtol=1e-13)
    assert (result.attenuation > 0).all()


def test_a_fine_grating_acts_as_a_displaced_leaky_wall():
    zero, shift = jn_zeros(1, 1)[0], -0.01 / (2 * np.pi) * np.log(np.cos(np.pi / 4))
    p = 0.01 * roots(SINGLE, frequency=800 * speed_of_light / (2 * np.pi), period=1e-4, gap_width=5e-5)[0]
    assert p.real == pytest.approx(zero * (1 - shift), rel=4e-7)
    assert -p.imag == pytest.approx(np.pi / 2 * zero**3 * j0(zero) ** 2 * shift**2, rel=3e-3)


def test_a_loss_of_1e_minus_24_keeps_its_digits():
    expected = 29.474652405347328 - 6.540841069931348e-23j  # the zero-order equation, solved with 50 digits
    design = DOUBLE | {"frequency": 9e9, "inner_radius": 0.13, "outer_radius": 0.146, "gap_width": 2e-5, "modes": 1}
    p = roots(design, method="zero_order")[0]
    np.testing.assert_allclose([p.real, p.imag], [expected.real, expected.imag], rtol=1e-8)


def test_modes_that_do_not_exist_are_nan():
    np.testing.assert_allclose(roots(SMALL), [621.3048 - 1.72638j, np.nan, np.nan], rtol=1e-7)
    for empty in (solve(SINGLE, polarization="E", gap_width=0.00199), solve(SINGLE, inner_radius=0.0002)):
        assert all(empty[name].isnull().all() for name in OUTPUTS)


@pytest.mark.parametrize("design", [SINGLE, DOUBLE, DOUBLE_E, SMALL])
def test_no_harmonics_is_the_zero_order(design):
    none, zero = solve(design, method="riemann_hilbert", harmonics=0), solve(design, method="zero_order")
    for name in OUTPUTS:
        np.testing.assert_allclose(none[name], zero[name], rtol=1e-9)
        assert zero[f"{name}_error"].isnull().all()


@pytest.mark.parametrize("design", [DOUBLE, DOUBLE_E, SMALL])
def test_riemann_hilbert_converges_as_the_inverse_cube(design):
    exact, harmonics = roots(design, modes=1, rtol=1e-10)[0], np.array([8, 16, 32])
    errors = [abs(roots(design, modes=1, method="riemann_hilbert", harmonics=n)[0] / exact - 1) for n in harmonics]
    assert np.polyfit(np.log(harmonics), np.log(errors), 1)[0] == pytest.approx(-3, abs=0.4)


def test_a_sweep_passes_smoothly_through_cutoff():
    cutoff = roots(DOUBLE, frequency=18.07e9)[0].real * speed_of_light / (2 * np.pi)
    result = solve(DOUBLE, frequency=designs(cutoff * (1 + np.linspace(-1e-5, 1e-5, 21))), modes=1).isel(mode=0)
    assert abs(np.diff(result.transverse_wavenumber, 2)).max() < 1e-9
    assert (np.diff(result.phase_constant) > 0).all()
    assert (np.diff(result.attenuation) < 0).all()
    assert result.phase_constant[0] < 0.1 * result.attenuation[0]
    assert result.phase_constant[-1] > 10 * result.attenuation[-1]


@pytest.mark.parametrize("method", ["rigorous", "zero_order"])
def test_the_anticrossing_loses_no_mode(method):
    ratio = 1.831 + np.linspace(-0.002, 0.002, 81)
    design = DOUBLE | {"period": 2e-4, "gap_width": 2e-5, "outer_radius": designs(0.01 * ratio)}
    p = 0.01 * roots(design, method=method, rtol=1e-3).real
    assert 0 < (p[:, 1] - p[:, 0]).min() < 4e-4
    np.testing.assert_allclose(p[:, :2], jn_zeros(1, 1)[0], rtol=3e-3)
    assert (p[:, 2] > 7).all()
    assert (np.diff(p[:, :2], axis=0) < 0).all()


@pytest.mark.parametrize(
    ("design", "name", "inside", "clearance"),
    [
        (LEAKY, "gap_width", (9.48e-4, 9.49e-4), lambda p: p.imag + 4 / 0.02),
        (SMALL, "inner_radius", (0.006, 0.00599), lambda p: 2 * np.pi / 0.01 - p.real),
    ],
)
def test_a_root_on_the_edge_of_the_window_is_not_converged(design, name, inside, clearance):
    values = list(inside)
    left = [clearance(roots(design, modes=1, rtol=1e-10, **{name: value})[0]) for value in values]
    while True:  # secant steps that stop short, so that the root stays inside
        edge = values[-1] - left[-1] * (values[-1] - values[-2]) / (left[-1] - left[-2])
        if abs(edge / values[-1] - 1) < 1e-8:
            break
        values.append(edge + 0.1 * (values[-1] - edge))
        left.append(clearance(roots(design, modes=1, rtol=1e-10, **{name: values[-1]})[0]))
    outwards = np.sign(edge - values[0]) * np.array([-1e-9, 0, 1e-9])
    result = modesweep.solve(MODEL, modes=1, rtol=1e-3, **design | {name: designs(edge * (1 + outwards))})
    assert result.status.values.tolist() == [Status.CONVERGED, Status.UNCONVERGED, Status.CONVERGED]
    assert result.reason[1] == UNNUMBERED
    before, _, after = clearance(result.transverse_wavenumber.values[:, 0])
    assert 0 < before < 1e-4
    assert np.isnan(after) or after > 1


def test_two_roots_within_their_errors_of_each_other_cannot_be_numbered(monkeypatch):
    """The second design is at the anticrossing."""
    polish = solution.polish

    def blurred(*arguments):
        found = polish(*arguments)
        return found._replace(errors=found.errors + 1e-3 * found.roots.real)

    monkeypatch.setattr(solution, "polish", blurred)
    design = DOUBLE | {"outer_radius": designs([0.015, 0.01831]), "period": 0.0002, "gap_width": 0.00002}
    assert (modesweep.solve(MODEL, modes=2, **design).reason == UNNUMBERED).values.tolist() == [False, True]


@pytest.mark.parametrize("polarization", ["E", "H"])
def test_zero_order_solves_equations_22_and_23(polarization):
    a, period, gap, frequency = 0.01, 0.002, 0.0002, 35e9
    design = {"inner_radius": a, "period": period, "gap_width": gap, "frequency": frequency, "modes": 1}
    (p,) = roots(design, polarization=polarization, method="zero_order")
    nu = np.sqrt((2 * np.pi * frequency / 299792458) ** 2 - p**2) * period / (2 * np.pi)
    u = np.cos(np.pi * gap / period) * (-1 if polarization == "E" else 1)
    n = np.arange(4000)
    this, before = (1 + np.cumprod((n - v) * (n + v + 1) / (n + 1) ** 2 * (1 - u) / 2).sum() for v in (nu, nu - 1))
    ratio = (this + before) / (this - before)
    order, right = (0, 2j * nu * a * ratio / (period * (p * a) ** 2))
    if polarization == "H":
        order, right = 1, -1j * period / (2 * np.pi**2 * nu * a * ratio)
    assert jv(order, p * a) * hankel1(order, p * a) == pytest.approx(right, rel=1e-5)


def test_a_failed_count_is_tried_again_and_then_reported(monkeypatch):
    expected, find, failures = roots(DOUBLE), search.roots_in_rectangles, [True]

    def failing(*arguments):
        found, complete = find(*arguments)
        return found, complete & (not (failures and failures.pop()))

    monkeypatch.setattr(search, "roots_in_rectangles", failing)
    np.testing.assert_allclose(roots(DOUBLE), expected, rtol=1e-8)
    failures += [True, True]
    assert modesweep.solve(MODEL, **DOUBLE).reason == INCOMPLETE


def test_many_modes_span_several_strips():
    p = 0.1 * roots(SINGLE, inner_radius=0.1, gap_width=0.0002, modes=40)
    np.testing.assert_allclose(p.real, jn_zeros(1, 40), rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gap_width": 0.002}, "gap_width must be less than period"),
        ({"gap_width": 0.0}, "gap_width must be > 0"),
        ({"gap_width": 1e-6}, "gap_width must be 0.005 to 0.995 times period"),
        ({"frequency": speed_of_light / 0.004}, "period must be less than half a wavelength"),
        ({"outer_radius": 0.01}, "outer_radius must be greater than inner_radius"),
        ({"outer_radius": 0.01001}, "outer_radius - inner_radius must be"),
        ({"inner_radius": 1e-5}, "inner_radius must be 0.1 to"),
        ({"polarization": "TE"}, "polarization"),
        ({"modes": 0}, "modes"),
        ({"harmonics": -1}, "harmonics"),
    ],
)
def test_an_impossible_design_names_its_rule(changes, message):
    with pytest.raises(ValueError, match=message):
        modesweep.solve(MODEL, **DOUBLE | changes)


def test_an_invalid_point_leaves_the_others_alone():
    result = modesweep.solve(MODEL, **DOUBLE | {"gap_width": designs([0.001, 0.003])})
    assert result.status.values.tolist() == [Status.CONVERGED, Status.INVALID]
