"""The envelope of a Gaussian pulse, by the trapezoid rule along a line above the real frequency axis.

With nodes 2 pi / P apart at height sigma, the rule gives exactly the sum over m of A(t + m P) exp(-m sigma P). Later
images are damped, and earlier ones fall before the pulse's front, so both have bounds. The price of the damping is
that rounding grows as exp(sigma t).
"""

import numpy as np
from scipy.fft import fft, ifft, next_fast_len

from modesweep.solvers.numerics.grouping import equal_rows, rounded_up, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.pulse.geometry import EPS, Estimated, Transmission
from modesweep.solvers.pulse.paper import AREA, SPREAD, retarded_phase

UNDERFLOW = -660.0  # the logarithm of an amplitude that is returned as 0; errors 1e-16 of it are still normal numbers
GROWTH_RANGE = (4.0, 12.0)  # of sigma t: less would need too many nodes, and more saves few
LONGEST_TRANSFORM = 2**18  # nodes taken at once, to bound the memory
ZOOM = 8  # an FFT this many times longer than nodes and samples together costs more than a chirp transform


def strongest_component(guide: Transmission) -> np.ndarray:
    """The logarithm of the peak of the output's spectrum over the input's: 0 unless the carrier is under cutoff.

    The peak lies between carrier and cutoff. The logarithm's curvature is above -2/SPREAD, so the grid misses little.
    """
    peak, under = np.zeros(len(guide.excess)), np.flatnonzero(guide.excess < 0)
    part = take(guide, under).columns()
    offset = np.minimum(-part.excess, np.sqrt(-UNDERFLOW * SPREAD)) * np.linspace(0, 1, 65)
    below = -part.excess - offset
    peak[under] = (-(offset**2) / SPREAD - part.transit * np.sqrt(below * (2 * part.cutoff - below))).max(1)
    return np.maximum(peak, UNDERFLOW)


def gaussian_envelope(guide: Transmission, samples: int, accuracy: float) -> tuple[Estimated, np.ndarray]:
    """The envelope to `accuracy` of its strongest component, shape (point, sample), and the number of nodes."""
    decay, peak = -np.log(accuracy), strongest_component(guide)
    spacing = (guide.stop - guide.start) / (samples - 1)
    # A period of a whole, round number of samples makes the sum an FFT.
    steps = rounded_up(_least_period(guide, decay, peak) / spacing)
    period = steps * spacing
    height = decay / period
    band = np.sqrt(SPREAD * (decay + height * np.maximum(guide.stop, 0) - peak) + height**2)
    half = np.where(peak > UNDERFLOW, band * period / (2 * np.pi) + 1, 0).astype(int)

    value = np.zeros((len(peak), samples), complex)
    error = np.full(value.shape, accuracy)
    alive = np.flatnonzero(half)
    for (length, _), group in equal_rows(steps[alive], rounded_up(half[alive])):
        most = half[alive[group]].max()
        for index in within_memory(alive[group], 300 * (2 * most + samples)):
            part = take(guide, index).columns()
            sums, rounding = _trapezoid_sums(part, period[index, None], decay, peak[index, None], most, length, samples)
            growth = np.exp(height[index, None] * take(guide, index).times(samples))
            value[index], error[index] = sums * growth, rounding * growth
    # Later images, earlier images and the ends of the band. The first scale with the width of the whole spectrum.
    error += (accuracy * (3 + np.clip(-guide.excess, 0, band) / 2))[:, None]
    error[half == 0] = 100
    error += (4 * EPS * guide.carrier * guide.transit)[:, None] * np.abs(value)
    value *= np.exp(peak + 1j * guide.carrier * guide.transit)[:, None]
    return Estimated(value, error * np.exp(peak)[:, None]), 2 * half + 1


def _least_period(guide: Transmission, decay: float, peak: np.ndarray) -> np.ndarray:
    """Long enough that the image before lies under the front's bound exp(-SPREAD t^2 / 4), and rounding is in hand."""
    stop = np.maximum(guide.stop, 0)
    rounding = 4 * EPS * (guide.transit * guide.cutoff + 10 * guide.latest + 10)
    growth = np.clip(-decay - np.log(rounding), *GROWTH_RANGE)
    return np.maximum(stop + np.sqrt(4 * (2 * decay - peak) / SPREAD), (stop + 1) * decay / growth)


def _trapezoid_sums(
    guide: Transmission, period: np.ndarray, decay: float, peak: np.ndarray, half: int, steps: float, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rule at each sample, without exp(sigma t) and in units of exp(peak), and a bound on its rounding."""
    sums, rounding = np.zeros((len(period), samples), complex), np.zeros_like(period)
    for first in range(-half, half + 1, LONGEST_TRANSFORM):
        real = 2 * np.pi / period * np.arange(first, min(first + LONGEST_TRANSFORM, half + 1))
        offset = real + 1j * decay / period
        dispersion = retarded_phase(guide, offset)
        terms = np.exp(1j * (dispersion - real * guide.start) - (offset**2 / SPREAD + peak))
        sums += _fourier_sum(terms, first, steps, samples)
        phases = np.abs(dispersion) + np.abs(real) * guide.latest + (10 - peak)
        rounding += 4 * EPS * np.vecdot(np.abs(terms), phases)[:, None]
    return sums * (AREA / period), rounding * AREA / period


def _fourier_sum(terms: np.ndarray, first: int, steps: float, samples: int) -> np.ndarray:
    """The sums of terms_j exp(-2 pi i j k / steps) for k < samples, where j counts up from `first`."""
    count, k = terms.shape[1], np.arange(samples)
    if steps <= ZOOM * (count + samples):
        length = int(steps)
        folded = np.zeros((len(terms), -(-count // length) * length), complex)
        folded[:, (first + np.arange(count)) % folded.shape[1]] = terms
        if count > length:
            folded = folded.reshape(len(terms), -1, length).sum(1)
        return fft(folded, overwrite_x=True).take(k, axis=1, mode="wrap")
    # Bluestein: 2 j k = j^2 + k^2 - (k - j)^2 makes the sum a convolution.
    chirp = np.exp(1j * np.pi / steps * np.arange(1 - count, samples) ** 2)
    length = next_fast_len(len(chirp))
    convolved = ifft(fft(terms / chirp[count - 1 :: -1], length) * fft(chirp, length))
    return convolved[:, count - 1 : len(chirp)] * np.exp(-1j * np.pi / steps * k * (k + 2 * first))
