"""The static coupling of the narrow apertures of one cell."""

import numpy as np

DECAY = 40.0  # a sum stops where its terms have fallen by exp(-DECAY)


def static_matrix(
    period: np.ndarray, slot_width: np.ndarray, slot_position: np.ndarray, groove_width: np.ndarray
) -> np.ndarray:
    """X_pq: pi times the cell's static Neumann Green function of zero mean, taken between apertures p and q.

    Lengths are in units of the height, and are numbers or arrays that broadcast; the result has shape (..., 3, 3).
    The apertures are the two slots and then the groove's mouth, whose own entry is infinite if it has no width.
    """
    period, slot, position, mouth = np.broadcast_arrays(period, slot_width, slot_position, groove_width)
    n = np.arange(1, DECAY / np.pi * max(2 / period.min(), period.max() / 4) + 2)
    along, across = n * np.pi * period[..., None], 2 * n * np.pi / period[..., None]
    profile = np.cos(n * np.pi * position[..., None])
    with np.errstate(over="ignore", divide="ignore"):
        x11 = np.pi * period / 3 - np.log(np.pi * slot / 2 * np.sin(np.pi * position))
        x11 += (4 / n * profile**2 / np.expm1(2 * along)).sum(-1)
        x12 = -np.pi * period / 6 + (2 / n * profile**2 / np.sinh(along)).sum(-1)
        x13 = -np.pi * period / 24 + (profile / n / np.sinh(along / 2)).sum(-1)
        x33 = np.pi / (3 * period) + np.log(np.e * period / (4 * mouth)) + (2 / n / np.expm1(2 * across)).sum(-1)
    return np.stack([x11, x12, x13, x12, x11, x13, x13, x13, x33], -1).reshape(*period.shape, 3, 3)
