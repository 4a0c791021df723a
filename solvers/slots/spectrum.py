"""The outputs of `slot_cavities` from the k^2 of each parity."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.slots.geometry import ANTI_PHASE, IN_PHASE, to_frequency


def merged_order(anti_phase: np.ndarray, in_phase: np.ndarray) -> np.ndarray:
    """Indices of the lowest modes in both parities' joined list, (point, mode). A tie puts anti-phase first."""
    return np.argsort(np.hstack([anti_phase, in_phase]), axis=1, kind="stable")[:, : anti_phase.shape[1]]


def spectrum_outputs(batch: Batch, anti_phase: np.ndarray, in_phase: np.ndarray) -> dict[str, np.ndarray]:
    """From ascending k^2 of shape (point, mode), NaN or infinite where there is no mode."""
    order = merged_order(anti_phase, in_phase)
    square = np.take_along_axis(np.hstack([anti_phase, in_phase]), order, 1)
    parity = np.where(order < anti_phase.shape[1], ANTI_PHASE, IN_PHASE)
    return {
        "frequency": to_frequency(square, batch),
        "parity": np.where(np.isfinite(square), parity, np.nan),
        "coupling": (in_phase[:, 0] - anti_phase[:, 0]) / (in_phase[:, 0] + anti_phase[:, 0]),
    }
