"""plate_radiation: identities, degenerate points, limits and honest errors. The period is 1 m throughout."""

import numpy as np
import pytest
import xarray as xr
from honesty import assert_honest, assert_independent_of_batch, designs, log_uniform
from scipy.constants import c, mu_0

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.plates import paper
from modesweep.solvers.plates.geometry import harmonic_window, make_wave, orders_around
from modesweep.solvers.plates.rigorous.factor_integral import IntegralFactor
from modesweep.solvers.plates.rigorous.factor_product import ProductFactor
from modesweep.solvers.plates.rigorous.frequency_integral import RAY

pytestmark = pytest.mark.filterwarnings("ignore:.*has no unit")

Z0 = mu_0 * c
OUTPUTS = ("impedance", "spectral_loss", "radiated_up", "radiated_down", "deflecting_force")

# x, beta, stacks, impedance, radiated_up, deflecting_force at half_gap 0.4 and offset 0.1. From the unsymmetrised
# system with no special cases, in 160-digit arithmetic, 1e-40 below the stated x.
LIMITS = [
    (1, 1, 2, 25.8425502260909 + 42.0239301429267j, 25.8425502260909, 0),
    (3, 1, 2, 5.56069795018818 + 19.4277886603798j, 5.56069795018818, 0),
    (1, 0.5, 2, 2.08407241092792e-80 - 2.88779006270444j, 2.08407241092792e-80, 3.99567910197808),
    (2, 0.5, 2, 0.0147249363364607 - 0.0125650312916954j, 0.0277747448296689, 0.0203091669881192),
    (2, 0.5, 1, 0.0127002032079741 - 0.0095251524059806j, 0.0254004064159483, 0.0164980479169953),
    (1, 0.75, 2, 2.15246331862583 - 16.4856391741569j, 2.73331325201975, 12.9601794224419),
    (1.5, 0.5, 2, 0.0354112773381579 - 0.132593096396775j, 0.040924602633148, 0.231362736382534),
    (0.75, 0.6, 1, 3.47411748725228 - 1.01328426711525j, 6.94823497450456, 1.6212548273844),
    (0.75, 0.6, 2, 6.63713880009161 - 3.91499069150278j, 9.20771869999471, 2.4195560551023),
    (1 - 2**-33, 1, 2, 25.8425502428101 + 42.0253672328734j, 25.8425502428101, 0),
]


def solve(x, **keywords):
    """x = 2 frequency period/c."""
    x = x if np.ndim(x) == 0 or isinstance(x, xr.DataArray) else xr.DataArray(x, dims="x")
    defaults = {"period": 1.0, "half_gap": 0.4, "offset": 0.1, "beta": 0.8, "frequency": x * c / 2}
    return modesweep.solve("plate_radiation", **defaults | keywords)


def beta_of(gamma):
    return np.sqrt(1 - 1 / gamma**2)


def random_points(count, narrowest):
    rng = np.random.default_rng(7)
    half_gap, momentum = log_uniform(rng, narrowest, 6, count), log_uniform(rng, 0.02, 300, count)
    return {
        "period": 1.0,
        "half_gap": designs(half_gap),
        "offset": designs(half_gap * rng.uniform(-0.95, 0.95, count)),
        "beta": designs(np.where(np.arange(count) % 8, momentum / np.hypot(1, momentum), 1)),
        "frequency": designs(log_uniform(rng, 0.01, 31, count) * c / 2),
    }


@pytest.mark.parametrize("stacks", [1, 2])
def test_errors_are_honest(stacks):
    assert_honest("plate_radiation", random_points(200, 0.05) | {"stacks": stacks}, least_converged=1)


def test_errors_are_honest_in_the_narrowest_checked_gap():
    points = {"period": 1.0, "half_gap": 0.005, "offset": 0.002, "beta": 0.8, "frequency": designs([0.667 * c])}
    assert_honest("plate_radiation", points, rtols=(1e-3, 1e-6), fine_rtol=1e-8)


def test_a_point_does_not_depend_on_its_batch():
    assert_independent_of_batch("plate_radiation", random_points(60, 0.1))


@pytest.mark.parametrize("stacks", [1, 2])
def test_loss_equals_flux(stacks):
    result = modesweep.solve("plate_radiation", stacks=stacks, **random_points(200, 0.1))
    flux = result.radiated_up + result.radiated_down
    assert (abs(flux - result.spectral_loss) <= 1e-10 * abs(result.impedance) + 1e-280).all()


def test_a_point_out_of_balance_is_not_converged(monkeypatch):
    exact = paper.guide_amplitudes
    monkeypatch.setattr(paper, "guide_amplitudes", lambda *arguments: 1.00001 * exact(*arguments))
    result = solve(1.3)
    assert result.status == Status.UNCONVERGED
    assert "do not balance" in result.reason.item()


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize(("x", "beta", "stacks", "impedance", "up", "force"), LIMITS)
def test_degenerate_points_give_the_limit_within_their_error(x, beta, stacks, impedance, up, force, rtol):
    result = solve(x, beta=beta, stacks=stacks, rtol=rtol)
    for name, limit in (("impedance", impedance), ("radiated_up", up), ("deflecting_force", force)):
        assert abs(result[name] - limit) <= result[f"{name}_error"], name
    assert result.status == Status.CONVERGED or (rtol < 1e-6 and "rounding alone" in result.reason.item())


@pytest.mark.parametrize("stacks", [1, 2])
def test_a_grid_of_round_numbers_is_finite_and_explained(stacks):
    beta = xr.DataArray([0.1, 0.25, 1 / 3, 0.5, 0.6, 0.75, 0.8, 0.99, 1], dims="beta")
    result = solve(np.arange(1, 101) / 20, beta=beta, stacks=stacks)
    for name in OUTPUTS:
        assert np.isfinite(result[name]).all() and np.isfinite(result[f"{name}_error"]).all()
    missed = (result.status != Status.CONVERGED).values
    assert missed.mean() < 0.01
    assert all("rounding" in reason for reason in result.reason.values[missed])


def test_the_unresolvable_resonance_at_a_cutoff_is_named():
    assert "narrower than rounding" in solve(1, beta=beta_of(1e6), rtol=1e-3).reason.item()
    assert solve(1, beta=beta_of(1e6), offset=0.0).status == Status.CONVERGED


def test_low_frequency_limits():
    gamma = 1 / 0.6
    assert solve(1e-9).impedance.item() == pytest.approx(Z0 / 2 * (1 - 1j / (0.8 * gamma)), rel=1e-7)
    assert solve(1e-19, beta=1).impedance.item() == pytest.approx(Z0 / 2, rel=1e-12)
    assert solve(1e-9, stacks=1).spectral_loss.item() == pytest.approx(2 * Z0 / gamma**2, rel=1e-7)


@pytest.mark.parametrize("stacks", [1, 2])
def test_panofsky_wenzel(stacks):
    x, step = 1.7, 1e-5
    result = solve(x, offset=designs([0.1 - step, 0.1, 0.1 + step]), stacks=stacks, rtol=1e-10)
    slope = (result.impedance[2] - result.impedance[0]).item() / (2 * step)
    assert result.deflecting_force[1].item() == pytest.approx(-0.8 / (np.pi * x) * slope.imag, rel=1e-7)


def test_at_the_speed_of_light_nothing_depends_on_the_offset():
    result = solve([0.3, 1.4, 7.7], beta=1, offset=designs([0, 0.1, -0.39]))
    assert (result.status == Status.CONVERGED).all() and (result.deflecting_force == 0).all()
    np.testing.assert_allclose(result.radiated_up, result.radiated_down, rtol=1e-12)
    np.testing.assert_allclose(result.impedance / result.impedance.isel(design=0), 1, rtol=1e-12)


def test_one_stack_does_nothing_at_the_speed_of_light():
    result = solve([0.3, 1, 7.7], beta=1, stacks=1)
    assert (result.status == Status.CONVERGED).all()
    assert all((result[name] == 0).all() for name in OUTPUTS)


def test_approach_to_the_speed_of_light():
    result, limit = solve(1.4, beta=designs(beta_of(np.array([1e3, 1e4])))), solve(1.4, beta=1)
    assert (result.deflecting_force[0] / result.deflecting_force[1]).item() == pytest.approx(100, rel=0.01)
    distance = abs(result.impedance - limit.impedance)
    assert (distance[0] / distance[1]).item() == pytest.approx(10, rel=0.01)


def test_the_loss_vanishes_where_the_tem_mode_is_not_driven():
    result = solve([0.4, 0.8], beta=0.2)
    assert (result.status == Status.CONVERGED).all()
    assert (abs(result.spectral_loss) < 1e-13 * abs(result.impedance)).all()


def test_the_reactance_follows_the_diffraction_law_at_high_frequency():
    x = np.linspace(60, 62, 80, endpoint=False) + 0.0125
    k, half_gap = np.pi * x, 0.5
    law = 1j * Z0 / (2 * k * half_gap) / (1 + (1 + 1j) * 0.4648 / (2 * half_gap) * np.sqrt(np.pi / k))
    assert solve(x, beta=1, half_gap=half_gap).impedance.imag.mean() == pytest.approx(law.imag.mean(), rel=0.03)


def test_a_far_second_stack_is_not_felt_while_no_harmonic_propagates():
    both, one = solve(0.7, half_gap=6, offset=5.7), solve(0.7, half_gap=0.1, offset=-0.2, stacks=1)
    for name in ("impedance", "radiated_up", "deflecting_force"):
        assert both[name].item() == pytest.approx(one[name].item(), rel=1e-9)


def test_mirror_image_and_change_of_scale():
    result = solve(2.3)
    other = solve(2.3, period=0.01, half_gap=0.004, offset=-0.001, frequency=115 * c)
    assert other.impedance.item() == pytest.approx(0.01 * result.impedance.item(), rel=1e-10)
    assert other.radiated_down.item() == pytest.approx(0.01 * result.radiated_up.item(), rel=1e-10)
    assert other.deflecting_force.item() == pytest.approx(-result.deflecting_force.item(), rel=1e-10)


def test_a_field_below_the_range_of_floats_is_a_converged_zero():
    result = solve([2.3, 5.5, 30.1], beta=0.02, half_gap=6, offset=5)
    assert (result.status == Status.CONVERGED).all()
    assert result.impedance[0] != 0 and result.impedance[1] == 0


def test_an_unreachable_tolerance_keeps_the_best_value():
    result = solve(1.3, rtol=1e-14)
    assert result.status == Status.UNCONVERGED
    assert result.impedance.item() == pytest.approx(solve(1.3).impedance.item(), rel=1e-8)


@pytest.mark.parametrize("free", [2.6, 5 * RAY])
def test_the_product_factorises_the_kernel(free):
    wave, s = make_wave(np.array([free]), np.array([0.7])), np.array([[0.3 + 0.1j], [1.9 - 2j]])
    factor, u = ProductFactor(wave, 24, 12), np.sqrt(free**2 + s**2)
    kernel = -np.pi / 2 * u * np.sin(np.pi * u) / (np.cos(np.pi * u) - np.cos(np.pi * free / 0.7))
    np.testing.assert_allclose(factor(s, u) * factor(-s, u), kernel, rtol=1e-12)


@pytest.mark.parametrize("gamma", [3.2, 10, 1e3])
def test_the_integral_and_the_product_give_one_factor(gamma):
    wave, orders = make_wave(np.array([20 * RAY]), np.array([beta_of(gamma)])), np.arange(-20.0, 8)[:, None]
    arguments = wave.channel_decay(orders), wave.axial(orders)
    by_product, by_integral = ProductFactor(wave, 100, 14)(*arguments), IntegralFactor(wave, 14)(*arguments)
    np.testing.assert_allclose(by_integral**2, by_product**2, rtol=1e-11)


@pytest.mark.parametrize("free", [0.2, 17.3, 9 * RAY, 300 * RAY])
def test_the_window_holds_every_harmonic_that_decays_slowly(free):
    free, beta, orders = np.array([free]), np.array([0.999]), np.arange(-2000.0, 2000)[:, None]
    slow = orders[make_wave(free, beta).channel_decay(orders).real < 40]
    centre, count = harmonic_window(free, beta, np.array([40.0]))
    assert set(slow) <= set(orders_around(centre, count[0] + 1).ravel())
    assert count[0] <= len(slow) + 1


@pytest.mark.parametrize(
    ("x", "keywords", "named"),
    [
        (1.3, {"offset": 0.4}, "clear the plates"),
        (1.3, {"offset": -0.5}, "clear the plates"),
        (1.3, {"offset": 0.4, "stacks": 1}, "clear the plates"),
        (1.3, {"beta": 1.01}, "beta"),
        (1.3, {"beta": 0}, "beta"),
        (1.3, {"stacks": 3}, "stacks"),
        (1.3, {"half_gap": 1e-4, "offset": 0}, "half_gap/period"),
        (0, {}, "frequency"),
        (1e6, {}, "frequency period/c"),
        (100, {"beta": 1e-4}, "beta c"),
    ],
)
def test_an_impossible_point_is_refused_by_name(x, keywords, named):
    with pytest.raises(ValueError, match=named):
        solve(x, **keywords)
