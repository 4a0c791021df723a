"""Chumachenko's transfer function (1) and the input spectra (3), for the time factor exp(-i w t). Both are exact."""

import numpy as np

from modesweep.solvers.pulse.geometry import Transmission

SPREAD = 16 * np.log(2)  # the spectrum is AREA exp(-W^2 / SPREAD), and the pulse exp(-SPREAD t^2 / 4)
AREA = np.sqrt(4 * np.pi / SPREAD)


def retarded_phase(guide: Transmission, offset: np.ndarray) -> np.ndarray:
    """t0 (kappa - w), where H = exp(i t0 kappa), at an `offset` above the real axis. This form does not cancel."""
    frequency = guide.carrier + offset
    kappa = 1j * np.sqrt(-(guide.excess + offset) * (frequency + guide.cutoff))
    return -guide.transit * guide.cutoff**2 / (frequency + kappa)


def gaussian_log_spectrum(offset: np.ndarray) -> np.ndarray:
    return np.log(AREA) - offset**2 / SPREAD


def sharp_spectrum(offset: np.ndarray, rolloff: np.ndarray) -> np.ndarray:
    """Of a raised cosine or, with no rolloff, a rectangle."""
    y = rolloff * np.abs(offset) / np.pi
    return np.sinc(offset / (2 * np.pi)) * np.pi / 2 * np.sinc((1 - y) / 2) / (1 + y)
