"""Counts of the pencil's eigenvalues that do not rely on the search, to confirm that it missed none."""

from functools import partial

import numpy as np

from modesweep.solvers.diaphragm.eigenpairs import Eigenpairs
from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.pencil import Pencil
from modesweep.solvers.diaphragm.truncation import CACHE_BYTES
from modesweep.solvers.numerics.contours import trace_contours
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.inertia import negative_pivots

CLEARANCE = 0.06  # between the contour and the sector that it encloses, relatively and in radians
STEP = 0.3  # of its radius, between first samples; the deflated determinant is almost constant


def confirmed_by_inertia(pencil: Pencil, pairs: Eigenpairs, wanted: int) -> np.ndarray:
    """Without loss T falls with x, so it has one negative eigenvalue for each mode below x."""
    above = np.column_stack([pairs.x[:, wanted - 1 :], pairs.untracked[:, :1], np.full(len(pairs.x), np.inf)])
    above = np.minimum(above, 1.2 * (above[:, :1] + 1) - 1)
    widest = np.diff(above).argmax(1)[:, None]
    probe = (np.take_along_axis(above, widest, 1) + np.take_along_axis(above, widest + 1, 1)) / 2
    return negative_pivots(pencil.at(probe)[:, 0]) == wanted + widest[:, 0]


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
    roots = np.hstack([pairs.x, pairs.untracked])
    contours = trace_contours(partial(_deflated_logarithm, pencil, roots), corners, STEP * 2 * radius)
    outside = (np.abs(pairs.untracked + 1) > 2 * radius[:, None]).all(1)
    return contours.resolved & (contours.counts() == 0) & outside


def _deflated_logarithm(pencil: Pencil, roots: np.ndarray, x: np.ndarray, point: np.ndarray) -> np.ndarray:
    """log of det T over the product of (root - x); `x` and `point` have shape (sample,)."""
    logarithm = -np.log(roots[point] - x[:, None]).sum(1)
    for part in within_memory(np.arange(len(x)), pencil.coefficients[0].nbytes, CACHE_BYTES):
        sign, size = np.linalg.slogdet(pencil.at(x[part, None], point[part])[:, 0])
        logarithm[part] += np.log(sign) + size
    return logarithm
