"""plate_total_loss: limits, the two paths against each other, and honest errors. The period is 1 m throughout."""

import numpy as np
import pytest
from honesty import assert_honest, assert_independent_of_batch, designs, log_uniform
from scipy.constants import c, epsilon_0

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.numerics.adaptive_quadrature import NODES, integrate
from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.plates import paper
from modesweep.solvers.plates.geometry import Geometry
from modesweep.solvers.plates.rigorous import frequency_integral
from modesweep.solvers.plates.rigorous.frequency_integral import Envelope
from modesweep.solvers.plates.rigorous.spectrum import QUICK

pytestmark = pytest.mark.filterwarnings("ignore:.*has no unit")

AT_LIGHT_SPEED = 1 / (4 * epsilon_0 * 0.6)


def solve(**keywords):
    return modesweep.solve("plate_total_loss", **{"period": 1.0, "half_gap": 0.6, "offset": 0.1} | keywords)


def beta_of(gamma):
    return np.sqrt(1 - 1 / np.asarray(gamma, float) ** 2)


def random_points(count):
    rng = np.random.default_rng(11)
    half_gap, momentum = log_uniform(rng, 0.5, 6, count), rng.permutation(np.geomspace(0.01, 1e4, count))
    return {
        "period": 1.0,
        "half_gap": designs(half_gap),
        "offset": designs(half_gap * rng.uniform(-0.4, 0.4, count)),
        "beta": designs(momentum / np.hypot(1, momentum)),
        "bunch_length": designs(log_uniform(rng, 1e-4, 3, count) * (np.arange(count) % 2)),
    }


@pytest.mark.parametrize("stacks", [1, 2])
def test_errors_are_honest(stacks):
    assert_honest("plate_total_loss", random_points(30) | {"stacks": stacks}, fine_rtol=1e-9, least_converged=1)


def test_a_point_does_not_depend_on_its_batch():
    assert_independent_of_batch("plate_total_loss", random_points(12))


def test_a_thin_line_at_the_speed_of_light_has_a_closed_form():
    result = solve(beta=1, half_gap=designs([0.6, 0.0003]), offset=0.0001)
    np.testing.assert_allclose(result.energy_loss, [AT_LIGHT_SPEED, 2000 * AT_LIGHT_SPEED], rtol=1e-14)
    assert (result.mean_deflecting_force == 0).all() and (result.status == Status.CONVERGED).all()
    single = solve(beta=1, stacks=1, bunch_length=designs([0, 0.1]))
    assert (single.energy_loss == 0).all() and (single.status == Status.CONVERGED).all()


def test_values_from_a_separate_program():
    """A one-point program with the plain product and a 10-point rule gave these, to the digits shown."""
    result = solve(beta=designs([0.01, 0.1, 0.5, *beta_of([2, 10, 100, 1000])]))
    loss = [0.004823252, 0.04817484, 0.2466184, 0.4929969, 0.7960434, 0.9389886, 0.9810468]
    force = [0.02915454, 0.02564774, 0.008524460, -0.003119792, -0.003225129, -0.0004821800, -5.340671e-5]
    np.testing.assert_allclose(result.energy_loss / AT_LIGHT_SPEED, loss, rtol=3e-7)
    np.testing.assert_allclose(result.mean_deflecting_force * epsilon_0, force, rtol=3e-7)


def test_a_fast_charge_nears_its_limit_as_the_root_of_gamma():
    beta = designs(1 - 2.0 ** np.array([-40, -44]))  # gamma is 7e5, and four times that
    both, one = solve(beta=beta), solve(beta=beta, stacks=1)
    assert (both.status == Status.CONVERGED).all() and (one.status == Status.CONVERGED).all()
    shortfall = 1 - both.energy_loss / AT_LIGHT_SPEED
    assert (shortfall[0] / shortfall[1]).item() == pytest.approx(2, rel=1e-3)
    assert (one.energy_loss[0] / one.energy_loss[1]).item() == pytest.approx(2, rel=1e-3)


def test_a_short_bunch_nears_the_thin_line_as_the_root_of_its_length():
    result = solve(beta=1, bunch_length=1e-8)
    assert 1 - result.energy_loss.item() / AT_LIGHT_SPEED == pytest.approx(0.643 * 1e-4 / 0.6, rel=1e-3)


def test_a_slow_charge_feels_a_resistance_and_a_steady_attraction():
    result = solve(beta=designs([1e-3, 1e-4]), stacks=1)
    assert (result.energy_loss[0] / result.energy_loss[1]).item() == pytest.approx(10, rel=1e-5)
    assert result.mean_deflecting_force[0].item() == pytest.approx(result.mean_deflecting_force[1].item(), rel=1e-5)
    assert (result.mean_deflecting_force > 0).all()


def test_it_is_the_integral_of_plate_radiation():
    beta, bunch_length, top = 0.8, 2.0, 0.7 * c / 2  # the bunch ends the spectrum below the first cusp
    nodes, weights = gauss_legendre(60)
    spectrum = modesweep.solve(
        "plate_radiation", period=1.0, half_gap=0.6, offset=0.1, beta=beta, frequency=designs(top * nodes), rtol=1e-9
    )
    weights = top * weights * np.exp(-((2 * np.pi * top * nodes * bunch_length / (beta * c)) ** 2))
    total = solve(beta=beta, bunch_length=bunch_length)
    assert total.energy_loss.item() == pytest.approx(weights @ spectrum.spectral_loss.values, rel=1e-7)
    assert total.mean_deflecting_force.item() == pytest.approx(weights @ spectrum.deflecting_force.values, rel=1e-7)


@pytest.mark.parametrize("stacks", [1, 2])
@pytest.mark.parametrize(("gamma", "clearance"), [(1.01, 1.0), (2, 0.45), (4, 0.5)])
def test_a_ray_that_ends_at_the_barrier_agrees_with_the_real_axis(gamma, clearance, stacks):
    lengths = np.pi * np.array([[clearance + 0.2], [0.2], [clearance]])
    geometry = Geometry(*lengths, beta_of([gamma]), stacks)
    envelope = Envelope.of(geometry, np.zeros(1))
    last = envelope.exponent_at_barrier()
    ray = frequency_integral.integrate_spectrum(geometry, envelope, last, True, 1e-9, QUICK)
    real = frequency_integral.integrate_spectrum(geometry, envelope, last + 4, False, 1e-8, QUICK)
    assert (abs(ray.values.real - real.values.real) <= ray.errors + real.errors).all()
    assert ray.errors[0] < 1e-3 * ray.values[0].real


def test_a_force_that_changes_sign_still_converges():
    low, high = 0.5, 0.87
    for _ in range(5):
        beta = np.linspace(low, high, 4)
        result = solve(beta=designs(beta))
        first = (result.mean_deflecting_force < 0).values.argmax()
        low, high = beta[first - 1 : first + 1]
    assert first > 0 and (result.status == Status.CONVERGED).all()


def test_a_ray_cut_short_says_why_it_misses():
    close = {"half_gap": 0.1, "offset": 0.0, "beta": beta_of(9).item()}
    assert "slow and close" in solve(**close).reason.item()
    assert solve(rtol=1e-3, **close).status == Status.CONVERGED


def test_a_spent_budget_keeps_the_value_with_its_error(monkeypatch):
    exact = solve(beta=0.9)
    monkeypatch.setattr(frequency_integral, "BUDGET", 0.0)
    result = solve(beta=0.9)
    assert result.status == Status.UNCONVERGED
    assert abs(result.energy_loss - exact.energy_loss) < result.energy_loss_error


def test_an_unreachable_tolerance_keeps_the_best_value():
    result = solve(beta=0.5, rtol=1e-14)
    assert result.status == Status.UNCONVERGED
    assert result.energy_loss.item() / AT_LIGHT_SPEED == pytest.approx(0.2466184, rel=3e-7)


def test_a_point_out_of_balance_is_not_converged(monkeypatch):
    exact = paper.guide_amplitudes
    monkeypatch.setattr(paper, "guide_amplitudes", lambda *arguments: 1.01 * exact(*arguments))
    assert "do not balance" in solve(beta=0.999).reason.item()


def test_the_quadrature_finds_a_peak_far_narrower_than_its_nodes():
    poles = np.array([0.3 - 1e-8j, 0.777 - 1e-3j])

    def integrand(piece, t):
        return (1 + 1e-4j / (t - poles[piece]))[None], np.zeros((1, len(t)))

    result = integrate(integrand, np.arange(2), np.ones(2), 1e4 * NODES, lambda values, _: 1e-8 * abs(values))
    exact = 1 + 1e-4j * (np.log(1 - poles) - np.log(-poles))
    assert (abs(result.values - exact) <= result.errors).all() and (result.errors < 2e-8).all()


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"offset": -0.6}, "clear the plates"),
        ({"bunch_length": -0.1}, "bunch_length"),
        ({"bunch_length": 1e-15}, "bunch_length"),
        ({"beta": 1e-9}, "beta"),
        ({"beta": 0.9, "offset": 0.599}, "slow and close"),
        ({"beta": 0.9, "offset": 0.5999, "stacks": 1}, "slow and close"),
        ({"half_gap": 0.003, "offset": 0, "bunch_length": 0.1}, "half_gap/period"),
    ],
)
def test_an_impossible_point_is_refused_by_name(keywords, named):
    with pytest.raises(ValueError, match=named):
        solve(**keywords)
