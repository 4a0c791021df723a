"""A guide, a carrier and a window in the pulse's own units: times in durations, frequencies in radians a duration."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers import Batch
from modesweep.solvers.numerics.records import take

EPS = np.finfo(float).eps
WINDOW_BAND = 4 * np.pi  # the default window follows the frequencies this close to the carrier...
WINDOW_CLEARANCE = 0.2 * np.pi  # ...but not those this close to cutoff, whose lag has no bound
WINDOW_MARGIN = 3.0


class Transmission(NamedTuple):
    """Arrays of shape (point,).

    `transit` is length/c, `excess` is carrier less cutoff without their rounding, `rolloff` is 0 unless the pulse is a
    raised cosine, and the window runs from `start` to `stop` in retarded time.
    """

    transit: np.ndarray
    cutoff: np.ndarray
    carrier: np.ndarray
    excess: np.ndarray
    rolloff: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Transmission":
        duration, lowest, centre = batch["pulse_duration"], batch["cutoff_frequency"], batch["carrier_frequency"]
        transit = batch["length"] / speed_of_light / duration
        cutoff, carrier, excess = (2 * np.pi * duration * f for f in (lowest, centre, centre - lowest))
        start = _lag(transit, cutoff, np.maximum(excess, 0) + WINDOW_BAND) - WINDOW_MARGIN
        stop = _lag(transit, cutoff, np.maximum(excess - WINDOW_BAND, WINDOW_CLEARANCE)) + WINDOW_MARGIN
        start = np.where(np.isnan(batch["time_start"]), start, batch["time_start"] / duration)
        stop = np.where(np.isnan(batch["time_stop"]), stop, batch["time_stop"] / duration)
        rolloff = batch["rolloff"] if batch["pulse_shape"] == "raised_cosine" else np.zeros(len(batch))
        return cls(transit, cutoff, carrier, excess, rolloff, start, stop)

    def columns(self) -> "Transmission":
        """The same with shape (point, 1)."""
        return take(self, np.s_[:, None])

    def times(self, samples: int) -> np.ndarray:
        return np.ascontiguousarray(np.linspace(self.start, self.stop, samples, axis=1))

    @property
    def latest(self) -> np.ndarray:
        """The largest size of a time in the window, which sets the rounding of all."""
        return np.maximum(np.abs(self.start), np.abs(self.stop))


class Estimated(NamedTuple):
    value: np.ndarray
    error: np.ndarray


def _lag(transit: np.ndarray, cutoff: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """Group delay less transit time at `excess` above cutoff: t0 (w/k - 1), written so that it does not cancel."""
    k = np.sqrt(excess * (excess + 2 * cutoff))
    return transit * cutoff**2 / (k * (cutoff + excess + k))
