from itertools import pairwise

import numpy as np
import pytest
from honesty import assert_honest, assert_independent_of_batch, designs, log_uniform
from scipy.constants import speed_of_light
from scipy.special import j1, roots_legendre

import modesweep
from modesweep.solvers.core.results import Status

MODEL = "waveguide_pulse"
SHAPES = ["gaussian", "rectangular", "raised_cosine"]
CUTOFF, DURATION = 6.557e9, 1e-9
PULSE = {"length": 2.0, "cutoff_frequency": CUTOFF, "carrier_frequency": 9.4e9, "pulse_duration": DURATION}
NODES, WEIGHTS = roots_legendre(16)


def solve(**changes):
    result = modesweep.solve(MODEL, **PULSE | changes)
    assert (result.status == Status.CONVERGED).all(), result.reason.values
    return result


def panels(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (NODES + 1)).ravel(), (half * WEIGHTS).ravel()


def scaled(length, carrier):
    return length / speed_of_light / DURATION, 2 * np.pi * CUTOFF * DURATION, 2 * np.pi * carrier * DURATION


def by_convolution(time, shape, rolloff, length, carrier):
    """The input convolved with h = delta(t - t0) - wc t0 J1(wc r) / r, r^2 = t^2 - t0^2; times in durations."""
    transit, cutoff, carrier = scaled(length, carrier)

    def pulse(t):
        edge = np.clip((abs(t) - 0.5) / (rolloff if shape == "raised_cosine" else 1e-300), -0.5, 0.5)
        return np.exp(-4 * np.log(2) * t**2) if shape == "gaussian" else (1 - np.sin(np.pi * edge)) / 2

    corners = np.array([-10, -1 - rolloff, -1, rolloff - 1, 1 - rolloff, 1, 1 + rolloff, 10]) / 2
    edges = np.sqrt(np.maximum(time - corners[::-1], 0))
    root, weights = panels(np.concatenate([np.linspace(*ends, 80) for ends in pairwise(edges)]))
    lag = np.maximum(root**2, 1e-200)
    r = np.sqrt(lag * (lag + 2 * transit))
    wake = (2 * root * weights * j1(cutoff * r) / r) @ (pulse(time - lag) * np.exp(1j * carrier * lag))
    return np.exp(1j * carrier * transit) * (pulse(time) - cutoff * transit * wake)


def scattered_pulses(shape, count):
    rng = np.random.default_rng(4)
    carrier = CUTOFF * np.r_[1, 0.5, 4, 1.001, log_uniform(rng, 0.5, 4, count - 4)]
    return PULSE | {
        "length": designs(np.r_[3, 0.003, 30, log_uniform(rng, 0.003, 30, count - 3)]),
        "carrier_frequency": designs(carrier),
        "pulse_duration": designs(np.r_[3000, 0.15, log_uniform(rng, 0.15, 120, count - 2)] / carrier),
        "rolloff": designs(np.r_[0.02, 1, log_uniform(rng, 0.02, 1, count - 2)]),
        "pulse_shape": shape,
        "samples": 65,
    }


@pytest.mark.parametrize("shape", SHAPES)
def test_errors_are_honest_and_independent_of_the_batch(shape):
    assert_honest(MODEL, scattered_pulses(shape, 40), fine_rtol=1e-12, least_converged=1)
    assert_independent_of_batch(MODEL, scattered_pulses(shape, 8))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("length", [0.01, 1.0])
@pytest.mark.parametrize("carrier", [0.3e9, 5e9, CUTOFF, CUTOFF + 1.25e9, 20e9])
def test_envelope_is_the_convolution_with_the_impulse_response(shape, length, carrier):
    """At 0.3 GHz one of the raised cosine's tones is negative, and at 1.25 GHz over cutoff one is at cutoff."""
    window = {"time_start": -0.61 * DURATION, "time_stop": 6 * DURATION, "samples": 13}
    result = solve(pulse_shape=shape, rolloff=0.4, length=length, carrier_frequency=carrier, **window)
    expected = [by_convolution(t, shape, 0.4, length, carrier) for t in result.retarded_time.values / DURATION]
    assert (abs(result.envelope - np.array(expected)) <= result.envelope_error + 2e-12).all()


@pytest.mark.parametrize("length", [0.003, 1.0])
@pytest.mark.parametrize("carrier", [0.3e9, 5e9, CUTOFF, CUTOFF - 1.25e9, CUTOFF + 0.32e9, 20e9])
def test_energy_and_delay_equal_integrals_along_the_real_axis(length, carrier):
    result = solve(pulse_shape="raised_cosine", rolloff=0.4, length=length, carrier_frequency=carrier, samples=2)
    transit, cutoff, carrier = scaled(length, carrier)

    def power(w):
        offset = np.array([w - carrier, w + carrier])
        spectrum = 2 * np.sin(offset / 2) / offset * np.cos(0.2 * offset) / (1 - (0.4 * offset / np.pi) ** 2)
        return (spectrum**2).sum(0)

    k, weights = panels(np.arange(0, 8000.0, 2))
    passed = weights * power(np.hypot(k, cutoff))
    angle, weights = panels(np.pi / 2 * np.linspace(0, 1, 100) ** 2)
    decay = cutoff * np.sin(angle)
    leaked = weights * decay * np.exp(-2 * transit * decay) @ power(cutoff * np.cos(angle))
    energy = passed @ (k / np.hypot(k, cutoff)) + leaked
    assert result.transmitted_energy.item() == pytest.approx(energy / (2 * np.pi * 0.9), rel=1e-9, abs=0)
    assert result.delay.item() == pytest.approx(length / speed_of_light * passed.sum() / energy, rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", ["gaussian", "raised_cosine"])
def test_sums_over_a_long_window_give_energy_and_delay(shape):
    result = solve(pulse_shape=shape, pulse_duration=5e-9, time_start=-15e-9, time_stop=100e-9, samples=2001)
    time, power = result.retarded_time.values, abs(result.envelope.values) ** 2
    input_energy = 5e-9 * (np.sqrt(np.pi / (8 * np.log(2))) if shape == "gaussian" else 0.75)
    assert np.trapezoid(power, time) / input_energy == pytest.approx(result.transmitted_energy.item(), rel=1e-7)
    assert (power @ time / power.sum() + 2 / speed_of_light) / result.delay.item() == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_very_short_guide_does_not_broaden(shape):
    result = solve(pulse_shape=shape, rolloff=0.6, length=1e-9, samples=20_000)
    assert result.rms_broadening.item() == pytest.approx(1, rel=1e-3 if shape == "rectangular" else 1e-6)


@pytest.mark.parametrize("carrier", [3e9, CUTOFF, 9.4e9])
def test_a_rectangles_front_arrives_whole_at_the_speed_of_light(carrier):
    window = {"time_start": -(0.5 + 2e-9) * DURATION, "time_stop": -(0.5 - 2e-9) * DURATION, "samples": 3}
    result = solve(pulse_shape="rectangular", carrier_frequency=carrier, **window)
    np.testing.assert_allclose(abs(result.envelope), [0, 0.5, 1], rtol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_window_before_the_front_is_empty_and_has_no_duration(shape):
    result = solve(pulse_shape=shape, time_start=-9 * DURATION, time_stop=-6 * DURATION)
    assert (abs(result.envelope) <= result.envelope_error).all()
    assert result.peak_amplitude < 1e-14
    assert np.isnan(result.rms_duration)
    assert result.transmitted_energy > 0.98


def test_a_narrow_band_gaussian_follows_second_order_dispersion():
    duration, length = 1e-7, 3000.0
    result = solve(pulse_duration=duration, length="3 km")
    transit, cutoff, carrier = length / speed_of_light / duration, *(2 * np.pi * duration * np.array([CUTOFF, 9.4e9]))
    k = np.sqrt(carrier**2 - cutoff**2)
    delay, q = transit * carrier / k, 1 + 8j * np.log(2) * transit * cutoff**2 / k**3
    time = result.retarded_time.values / duration + transit - delay
    expected = np.exp(1j * transit * k - 4 * np.log(2) * time**2 / q) / np.sqrt(q)
    np.testing.assert_allclose(result.envelope, expected, atol=3 * 3 * transit * cutoff**2 * carrier / k**5)
    assert result.delay.item() / duration == pytest.approx(delay, rel=1e-6)
    assert result.rms_broadening.item() == pytest.approx(abs(q), rel=1e-5)


@pytest.mark.parametrize("shape", SHAPES)
def test_scaling_time_leaves_the_envelope_alone(shape):
    base = solve(pulse_shape=shape, samples=32)
    slow = {"length": 6.0, "pulse_duration": 3e-9, "cutoff_frequency": CUTOFF / 3, "carrier_frequency": 9.4e9 / 3}
    np.testing.assert_allclose(solve(pulse_shape=shape, samples=32, **slow).envelope, base.envelope, atol=1e-9)


@pytest.mark.parametrize(("stop", "samples"), [(3.0001e-9, 7), (4e-9, 3000), (1e-5, 3)])
@pytest.mark.parametrize("end", [0, -1])
def test_a_gaussians_sample_does_not_depend_on_the_window(stop, samples, end):
    """A zoomed window, a fine one, and one so late and coarse that its sum is folded and taken in pieces."""
    near_cutoff = {"length": 0.5, "carrier_frequency": 6.7e9}
    tested = solve(time_start=3e-9, time_stop=stop, samples=samples, **near_cutoff).isel(sample=end)
    usual = solve(time_start=-3e-9, time_stop=tested.retarded_time.item(), samples=64, **near_cutoff).isel(sample=-1)
    assert abs(usual.envelope - tested.envelope) <= usual.envelope_error + tested.envelope_error
    assert tested.envelope_error < 0.01 * abs(tested.envelope)


def test_a_gaussian_under_cutoff_keeps_its_shape_however_weak_until_it_underflows():
    result = solve(carrier_frequency=3e9, pulse_duration=1e-6, length=designs([1.0, 4.0, 10.0]), samples=101)
    decay = 2 * np.pi * np.sqrt(CUTOFF**2 - 3e9**2) / speed_of_light
    np.testing.assert_allclose(result.transmitted_energy, [np.exp(-2 * decay), 0, 0], rtol=1e-3)
    np.testing.assert_allclose(result.rms_broadening, [1, 1, np.nan], rtol=1e-4)
    np.testing.assert_array_equal(result.delay, [0, np.nan, np.nan])


@pytest.mark.parametrize("shape", SHAPES)
def test_unreachable_tolerance_keeps_the_best_value(shape):
    result = modesweep.solve(MODEL, rtol=1e-14, pulse_shape=shape, **PULSE)
    assert result.status == Status.UNCONVERGED
    np.testing.assert_allclose(result.envelope, solve(pulse_shape=shape).envelope, atol=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": 0.0}, "length"),
        ({"carrier_frequency": -1e9}, "carrier_frequency"),
        ({"pulse_shape": "triangle"}, "pulse_shape"),
        ({"pulse_shape": "raised_cosine", "rolloff": 0.01}, "rolloff"),
        ({"pulse_shape": "raised_cosine", "rolloff": 1.1}, "rolloff"),
        ({"samples": 1}, "samples"),
        ({"time_start": 2e-9, "time_stop": 2e-9}, "before time_stop"),
        ({"time_start": 1e-6}, "takes its default"),
        ({"time_stop": "1 s"}, "for a Gaussian"),
        ({"pulse_duration": "1 s"}, "periods of cutoff_frequency"),
    ],
)
def test_impossible_pulses_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        modesweep.solve(MODEL, **PULSE | change)
