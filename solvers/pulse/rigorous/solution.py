"""All outputs of a batch of pulses at one level."""

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution, Tolerance
from modesweep.solvers.pulse.geometry import EPS, Estimated, Transmission
from modesweep.solvers.pulse.paper import SPREAD
from modesweep.solvers.pulse.rigorous.gaussian import gaussian_envelope
from modesweep.solvers.pulse.rigorous.moments import gaussian_moments, sharp_moments
from modesweep.solvers.pulse.rigorous.sharp_edges import sharp_envelope
from modesweep.solvers.pulse.rigorous.switched_tone import FULL, QUICK

RMS_TOLERANCE = Tolerance(factor=10)  # the tails of the envelope enter with the square of their distance
FIRST_SHARE = 1e-3  # of rtol, for the envelope at level 0, so that the rms duration too mostly passes there
LOOSEST, FINEST = 1e-8, 1e-14  # of a Gaussian's envelope; every later level has the finest
TIME_ROUNDING = 32 * EPS  # the default window's ends are differences of lags and margins
LOST_IN_ERROR = 0.5  # samples whose power is uncertain by this share of itself cannot be told from zeros


def solve_rigorous(batch: Batch, refinement: Refinement) -> Solution:
    guide, duration = Transmission.of(batch), batch["pulse_duration"]
    gaussian = batch["pulse_shape"] == "gaussian"
    envelope, nodes = _envelope(guide, gaussian, batch["samples"], refinement)
    peak, spread = peak_and_spread(envelope)
    energy, delay = _energy_and_delay(guide, gaussian, refinement.level)

    window, latest = guide.stop - guide.start, (guide.latest + 1) * duration
    spread = Estimated(spread.value, spread.error + TIME_ROUNDING * guide.latest / window * spread.value)
    input_rms = np.sqrt(1 / SPREAD if gaussian else _variance(guide.rolloff))
    outputs = {
        "envelope": envelope,
        "retarded_time": Estimated(guide.times(batch["samples"]) * duration[:, None], TIME_ROUNDING * latest[:, None]),
        "peak_amplitude": peak,
        "rms_duration": _scaled(spread, window * duration),
        "rms_broadening": _scaled(spread, window / input_rms),
        "transmitted_energy": energy,
        "delay": _scaled(delay, guide.transit * duration),
    }
    # The envelope's tolerance is absolute, so a weak output's rms duration has a wider one.
    scales = {
        "retarded_time": latest[:, None],
        "rms_duration": window * duration / peak.value,
        "rms_broadening": window / input_rms / peak.value,
        "delay": guide.transit * duration,
    }
    return Solution(
        {name: output.value for name, output in outputs.items()},
        truncation=nodes,
        errors={name: output.error for name, output in outputs.items()},
        scales=scales,
        doubts={} if refinement.level else {"the output is weak": _is_weak(peak, spread, refinement.rtol)},
    )


def _is_weak(peak: Estimated, spread: Estimated, rtol: float) -> np.ndarray:
    """Where level 0 meets the absolute tolerances but not relative ones, which full precision may still reach."""
    sharp = (peak.error <= rtol * peak.value) & (spread.error <= RMS_TOLERANCE.relative(rtol) * spread.value)
    return ~sharp & (peak.error > 0)


def _envelope(
    guide: Transmission, gaussian: bool, samples: int, refinement: Refinement
) -> tuple[Estimated, np.ndarray | int]:
    accuracy = FINEST if refinement.level else float(np.clip(FIRST_SHARE * refinement.rtol, FINEST, LOOSEST))
    if gaussian:
        return gaussian_envelope(guide, samples, accuracy)
    rule = QUICK if accuracy >= QUICK.error else FULL
    return sharp_envelope(guide, samples, rule), 2 * rule.nodes


def _energy_and_delay(guide: Transmission, gaussian: bool, level: int) -> tuple[Estimated, Estimated]:
    """The energy over the input's, and the delay over length/c."""
    if gaussian:
        integrals, scale = gaussian_moments(guide, level)
        unit = np.exp(scale) / np.sqrt(2 * np.pi / SPREAD)
    else:
        integrals, unit = sharp_moments(guide, level), 1 / (1 - guide.rolloff / 4)
    (energy, moment), (energy_error, moment_error) = integrals
    transmitted = _scaled(Estimated(energy, energy_error), unit / (2 * np.pi))
    tiny = np.finfo(float).tiny
    lost = transmitted.value < tiny
    delay = np.where(lost, np.nan, moment / energy)
    return (
        Estimated(np.where(lost, 0, np.minimum(transmitted.value, 1)), np.where(lost, tiny, transmitted.error)),
        Estimated(delay, (moment_error + delay * energy_error) / energy + tiny),
    )


def _variance(rolloff: np.ndarray) -> np.ndarray:
    """Of time with the weight g^2, for a raised cosine or, with no rolloff, a rectangle."""
    moment = np.polyval([1 / (8 * np.pi**2) - 1 / 48, 1 / 4 - 2 / np.pi**2, -1 / 16, 1 / 12], rolloff)
    return moment / (1 - rolloff / 4)


def _scaled(quantity: Estimated, factor: np.ndarray) -> Estimated:
    return Estimated(quantity.value * factor, quantity.error * factor)


def peak_and_spread(envelope: Estimated) -> tuple[Estimated, Estimated]:
    """The largest |A|, and the standard deviation of time with weights |A|^2, in units of the window's length."""
    size, error = np.abs(envelope.value), envelope.error
    peak = size.max(1)
    peak_error = (size + error).max(1) - peak + 2 * EPS * peak
    size, error = size / peak[:, None], error / peak[:, None]
    power, doubt = size**2, error * (2 * size + error)

    time = np.linspace(0, 1, size.shape[1])
    total, total_doubt = power.sum(1), doubt.sum(1)
    offset = time - (power @ time / total)[:, None]
    square = offset**2
    variance = np.vecdot(power, square) / total
    least = total - total_doubt
    of_mean = np.vecdot(doubt, np.abs(offset)) / least + 4 * EPS
    of_variance = np.vecdot(doubt, np.abs(square - variance[:, None])) / least + of_mean**2
    spread = np.where(total_doubt < LOST_IN_ERROR * total, np.sqrt(variance), np.nan)
    spread_error = np.fmin(of_variance / spread, np.sqrt(of_variance)) + 16 * EPS
    return Estimated(peak, peak_error), Estimated(spread, spread_error)
