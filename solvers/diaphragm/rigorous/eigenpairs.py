"""All the low eigenpairs of a pencil at once, by subspace iteration, and counts that confirm that none was missed.

The modes are found together, so close and multiple ones stay apart, and loss needs no continuation.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.rigorous.pencil import Pencil
from modesweep.solvers.diaphragm.rigorous.truncation import CACHE_BYTES
from modesweep.solvers.numerics.complex_roots import trace_contours
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.inertia import negative_pivots

GUARD = 1.3  # modes up to this multiple of the last one wanted are iterated too; the gap to the rest sets the rate
TRUSTED = 1.4  # the polynomial is not evaluated beyond this multiple of its range
LEAST_GAP = 0.1  # a guard mode is not corrected along a neighbour this close, relatively, which could diverge
MOST_STEPS = 12  # each gains two digits or more
CLEARANCE = 0.06  # between the contour and the sector that it encloses, relatively and in radians
STEP = 0.3  # of its radius, between first samples; the deflated determinant is almost constant


class Eigenpairs(NamedTuple):
    """`x` has shape (point, mode), by rising frequency; `amplitudes` is h, (point, slot, mode), of unit mode norm.

    `error` is what the iteration leaves in x, and `untracked` holds rough values of x for the higher modes.
    """

    x: np.ndarray
    amplitudes: np.ndarray
    error: np.ndarray
    untracked: np.ndarray


def linear_eigenpairs(pencil: Pencil) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues x and vectors of the first two Chebyshev terms."""
    return _symmetric_eigenpairs(pencil, pencil.coefficients[:, 0], -pencil.coefficients[:, 1])


def refine_eigenpairs(
    pencil: Pencil, start: tuple[np.ndarray, np.ndarray], wanted: int, tolerance: float, active: np.ndarray
) -> Eigenpairs:
    """Iterate until the first `wanted` modes of the `active` points are within the relative `tolerance`."""
    x, vectors = start
    size = np.abs(x + 1)
    last = size[:, :wanted].max(1, keepdims=True)
    tracked = (size <= GUARD * last)[active].sum(1).max(initial=wanted)
    x, untracked, amplitudes, others = x[:, :tracked], x[:, tracked:], vectors[..., :tracked], vectors[..., tracked:]
    for _ in range(MOST_STEPS):
        x, amplitudes, residual = _rayleigh_ritz(pencil, _trusted(x), amplitudes)
        gap = untracked[:, :, None] - x[:, None]
        outside = others.mT @ residual
        correction = np.where(np.abs(gap) > LEAST_GAP * np.abs(x + 1)[:, None], outside / gap, 0)
        inside = np.abs(amplitudes.mT @ residual)
        mixing = inside**2 / (np.abs(x[:, :, None] - x[:, None]) + inside + np.finfo(float).tiny)
        error = np.abs(correction * outside).sum(1) + mixing.sum(1)
        amplitudes = amplitudes - others @ correction
        settled = error <= tolerance * np.abs(x + 1) + 100 * np.finfo(float).eps
        if settled[active, :wanted].all():
            break
    return Eigenpairs(x, amplitudes, error, untracked)


def symmetric_factor(matrices: np.ndarray) -> np.ndarray:
    """Lower triangular L with L L^T = A, for A real and positive definite, or complex symmetric and close to it."""
    if not np.iscomplexobj(matrices):
        return np.linalg.cholesky(matrices)
    factor = np.zeros_like(matrices)
    for k in range(matrices.shape[-1]):
        column = matrices[:, k:, k] - (factor[:, k:, :k] @ factor[:, k, :k, None])[..., 0]
        factor[:, k:, k] = column / np.sqrt(column[:, :1])
    return factor


def _trusted(x: np.ndarray) -> np.ndarray:
    size = np.abs(x + 1) / (2 * TRUSTED)
    return np.where(size > 1, (x + 1) / size - 1, x)


def _rayleigh_ritz(pencil: Pencil, x: np.ndarray, amplitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best modes made of the fields that `amplitudes` have at `x`, and their residuals T h.

    The inner product of two such fields is minus the divided difference of h_i^T T h_j between their x.
    """
    polynomials = pencil.polynomials(x)
    applied = pencil.coefficients @ amplitudes[:, None]
    projected = amplitudes.mT[:, None] @ applied
    mass = -projected[:, 1]
    before, difference = np.zeros_like(mass), np.ones_like(mass)
    for k in range(2, projected.shape[1]):
        before, difference = difference, 2 * (x[:, None] * difference + polynomials[:, k - 1, :, None]) - before
        mass -= projected[:, k] * difference
    stiffness = mass * x[:, None] + (projected * polynomials[:, :, None]).sum(1)
    x, rotation = _symmetric_eigenpairs(pencil, stiffness, mass)
    residual = ((applied @ rotation[:, None]) * pencil.polynomials(_trusted(x))[:, :, None]).sum(1)
    return x, amplitudes @ rotation, residual


def _symmetric_eigenpairs(pencil: Pencil, stiffness: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues by rising frequency, and vectors V with V^T mass V = 1."""
    inverse = np.linalg.inv(symmetric_factor(mass))
    reduced = inverse @ stiffness @ inverse.mT
    if not np.iscomplexobj(reduced):
        x, vectors = np.linalg.eigh(reduced)
        return x, inverse.mT @ vectors
    x, vectors = np.linalg.eig(reduced)
    order = np.argsort(np.sqrt(pencil.k_squared(x)).real, 1)
    x, vectors = np.take_along_axis(x, order, 1), np.take_along_axis(vectors, order[:, None], 2)
    # The vectors of a multiple eigenvalue come out at any angle.
    return x, inverse.mT @ vectors @ np.linalg.inv(symmetric_factor(vectors.mT @ vectors)).mT


def confirmed_by_inertia(pencil: Pencil, pairs: Eigenpairs, wanted: int) -> np.ndarray:
    """Without loss T falls with x, so it has one negative eigenvalue for each mode below x."""
    above = np.column_stack([pairs.x[:, wanted - 1 :], pairs.untracked[:, :1], np.full(len(pairs.x), np.inf)])
    above = np.minimum(above, 1.2 * (above[:, :1] + 1) - 1)
    widest = np.diff(above).argmax(1)[:, None]
    probe = (np.take_along_axis(above, widest, 1) + np.take_along_axis(above, widest + 1, 1)) / 2
    return negative_pivots(pencil.at(probe)[:, 0]) == wanted + widest[:, 0]


def confirmed_by_contour(cavity: Cavity, pencil: Pencil, pairs: Eigenpairs, wanted: int) -> np.ndarray:
    """With loss, the argument principle on a contour around every k^2 that could precede the last mode.

    k^2 is a sum of positive multiples of each region's 1/eps, so it lies in the sector between their phases. det T
    is divided by the roots found, and by the rough higher ones, which must lie outside. It then winds only if one
    was missed.
    """
    angles = np.angle(cavity.eps)
    last = np.sqrt(pencil.k_squared(pairs.x)[:, wanted - 1]).real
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
