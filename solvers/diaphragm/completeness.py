"""Counts of the pencil's eigenvalues that do not rely on the search, to confirm that it missed none."""

import numpy as np

from modesweep.solvers.diaphragm.eigenpairs import Eigenpairs
from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.pencil import Pencil
from modesweep.solvers.numerics.counting import negative_eigenvalues

CLEARANCE = 0.06  # between the contour and the sector that it encloses, relatively and in radians
SAMPLES = (3, 12, 48)  # a side, tried in turn until the phase is resolved
LARGEST_STEP = 0.5  # in the logarithm between samples, for the phase to count as resolved


def confirmed_by_inertia(pencil: Pencil, pairs: Eigenpairs, wanted: int) -> np.ndarray:
    """Without loss T falls with x, so it has one negative eigenvalue for each mode below x."""
    above = np.column_stack([pairs.x[:, wanted - 1 :], pairs.untracked[:, :1], np.full(len(pairs.x), np.inf)])
    above = np.minimum(above, 1.2 * (above[:, :1] + 1) - 1)
    widest = np.diff(above).argmax(1)[:, None]
    probe = (np.take_along_axis(above, widest, 1) + np.take_along_axis(above, widest + 1, 1)) / 2
    return (negative_eigenvalues(pencil.at(probe)) == wanted + widest)[:, 0]


def confirmed_by_contour(cavity: Cavity, pencil: Pencil, pairs: Eigenpairs, wanted: int) -> np.ndarray:
    """With loss, the argument principle on a contour around every lam that could precede the last mode.

    lam is a sum of positive multiples of each region's 1/eps, so it lies in the sector between their phases. det T
    is divided by the roots found, and by the rough higher ones, which must lie outside. It then winds only if one
    was missed.
    """
    angles = np.angle(cavity.eps)
    last = np.sqrt(pencil.eigenvalue(pairs.x)[:, wanted - 1]).real
    radius = (1 + CLEARANCE) * (last / np.cos(angles.max(1) / 2)) ** 2 / np.abs(pencil.top)
    turn = np.exp(1j * (np.ptp(angles, axis=1) / 2 + CLEARANCE))
    corners = 2 * radius[:, None] * np.column_stack(np.broadcast_arrays(-CLEARANCE, turn.conj(), 1, turn)) - 1
    sides = np.roll(corners, -1, 1) - corners
    roots = np.hstack([pairs.x, pairs.untracked])
    confirmed, unresolved = np.zeros(len(roots), bool), np.arange(len(roots))
    for count in SAMPLES:
        x = (corners[..., None] + sides[..., None] * np.arange(count) / count).reshape(len(roots), -1)
        logarithm = np.column_stack([_deflated_logarithm(pencil, roots, node, unresolved) for node in x.T])
        steps = np.log(np.exp(np.roll(logarithm, -1, 1) - logarithm))
        resolved = np.abs(steps).max(1) < LARGEST_STEP
        confirmed[unresolved] = resolved & (np.abs(steps.imag.sum(1)) < np.pi)
        unresolved = unresolved[~resolved]
        if not len(unresolved):
            break
    return confirmed & (np.abs(pairs.untracked + 1) > 2 * radius[:, None]).all(1)


def _deflated_logarithm(pencil: Pencil, roots: np.ndarray, x: np.ndarray, index: np.ndarray) -> np.ndarray:
    sign, size = np.linalg.slogdet(pencil.at(x[:, None])[index, 0])
    return np.log(sign) + size - np.log((roots - x[:, None])[index]).sum(1)
