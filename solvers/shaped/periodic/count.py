"""A count of the full problem's modes below a given k^2, which shows that the reduction missed none."""

import numpy as np

from modesweep.solvers.numerics.factors import eliminate
from modesweep.solvers.numerics.inertia import negative_pivots
from modesweep.solvers.shaped.blocks.halves import Halves
from modesweep.solvers.shaped.ladder import Missing


def bands_below(halves: Halves, index: np.ndarray, k_squared: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """For the cells `index`, each with its k^2 and its phases: by Sylvester's law of inertia, shape (cell, phase)."""
    planes = halves.on_planes(k_squared, index)
    on_mid, even = eliminate(planes.matrix, planes.mid)
    odd = planes.matrix[:, planes.mid :, planes.mid :]
    share = np.cos(phases / 2)[..., None, None] ** 2
    port = share * even[:, None] + (1 - share) * odd[:, None]
    on_port = negative_pivots(port.reshape(-1, *port.shape[2:])).reshape(phases.shape)
    return (2 * planes.held_modes + on_mid - planes.of_e.sum())[:, None] + on_port


def confirmed(halves: Halves, phases: np.ndarray, k_squared: np.ndarray, missing: Missing, modes: int) -> np.ndarray:
    """Whether the first `modes` of those found, shape (cell, phase, found), are the lowest: shape (cell, phase, 1).

    The count is taken below the last of them by its error. The highest such place among a cell's phases serves the
    others too, where the spare modes below it were found well enough to tell them from the last one.
    """
    last = k_squared[..., modes - 1]
    own_place = last / (1 + missing.total[..., modes - 1])
    unclear = (k_squared * (1 - np.sqrt(missing.residual)) < last[..., None])[..., modes:]
    sure, waiting = np.zeros(phases.shape, bool), np.ones(phases.shape, bool)
    while len(index := np.flatnonzero(waiting.any(1))):
        place = np.where(waiting, own_place, 0)[index].max(1, keepdims=True)
        below = k_squared[index] < place[..., None]
        agrees = bands_below(halves, index, place[:, 0], phases[index]) == below.sum(-1)
        sure[index] |= waiting[index] & agrees & ~(below[..., modes:] & unclear[index]).any(-1)
        waiting[index] &= ~sure[index] & (own_place[index] < place)
    return sure[..., None]
