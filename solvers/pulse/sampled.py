"""The measures that are taken over the samples, with errors that follow from the envelope's."""

import numpy as np

from modesweep.solvers.pulse.transmission import EPS, Estimated

LOST_IN_ERROR = 0.5  # samples whose power is uncertain by this share of itself cannot be told from zeros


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
