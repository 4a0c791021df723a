"""The bands at a given phase, as fixed points: k_j^2 is eigenvalue j of H = poles + C R(k_j^2)^-1 C^T.

The eigenvalues of H fall slowly with k^2, so each has one fixed point. No band can be missed or found twice, and
neither a double band nor one that lies on a pole is special.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.chebyshev import interpolation_weights
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.ribbed.geometry import EPS
from modesweep.solvers.ribbed.rigorous.aperture_matrix import ApertureMatrix

MOST_STEPS = 12  # Newton's method needs two or three; what is left of its last step counts as error


class BlochProblem(NamedTuple):
    """`end`, `poles` and `noise` are the aperture matrix's. C is `coupling`, shape (point, pole, function), and R at
    the nodes is `remainder`, shape (point, node, function, function). `*_turn` are their derivatives by the phase.
    """

    end: np.ndarray
    poles: np.ndarray
    noise: np.ndarray
    coupling: np.ndarray
    remainder: np.ndarray
    coupling_turn: np.ndarray
    remainder_turn: np.ndarray

    def interpolate(self, at_nodes: np.ndarray, k_squared: np.ndarray, derivative: int = 0) -> np.ndarray:
        """Values of shape (point, node, ...) at k^2 of shape (point, band), as (point, band, ...)."""
        points, nodes = at_nodes.shape[:2]
        stretch = 2 / self.end[:, None]
        weights = interpolation_weights(stretch * k_squared - 1, nodes, derivative) * stretch[..., None] ** derivative
        return (weights @ at_nodes.reshape(points, nodes, -1)).reshape(*k_squared.shape, *at_nodes.shape[2:])


class FixedPoints(NamedTuple):
    """H as last solved for each band, at `trial`, shape (point, band), which `step` then corrects.

    norm: (point, band), 1 less the derivative of the band's eigenvalue of H by k^2.
    spectrum, vectors: (point, band, pole) and (point, band, pole, pole), all the eigenpairs of H.
    fields: (point, band, function, pole), the aperture field x = R^-1 C^T v of each eigenvector v.
    """

    trial: np.ndarray
    step: np.ndarray
    norm: np.ndarray
    spectrum: np.ndarray
    vectors: np.ndarray
    fields: np.ndarray


def bloch_problem(matrix: ApertureMatrix, sine: np.ndarray, cosine: np.ndarray) -> BlochProblem:
    """The slot sees a mode that is even about the middle of the cell by sin(phase/2), and an odd one by the cosine."""
    value = _with_factors(matrix, (sine, cosine), (sine**2, cosine**2), 1.0)
    turn = _with_factors(matrix, (cosine / 2, -sine / 2), (sine * cosine, -sine * cosine), 0.0)
    return BlochProblem(matrix.end, matrix.poles, matrix.noise, *value, *turn)


def fixed_points(problem: BlochProblem, modes: int, accuracy: float) -> FixedPoints:
    """Newton's method on all bands, until the steps of a point are within `accuracy` of its k^2."""
    found = _newton_step(problem, _first_trials(problem, modes))
    for _ in range(MOST_STEPS):
        rounding = 16 * EPS * np.sqrt(found.trial * found.spectrum[..., -1]) + EPS**1.5 * found.spectrum[..., -1]
        rounding += np.vecdot(own(found.fields) ** 2, problem.noise[:, None])
        unsettled = (np.abs(found.step) > accuracy * found.trial + rounding).any(1)
        if not unsettled.any():
            break
        trial = np.clip(found.trial + found.step, 0, problem.end[:, None])
        if unsettled.all():
            found = _newton_step(problem, trial)
            continue
        put(found, unsettled, _newton_step(take(problem, unsettled), trial[unsettled]))
    return found


def own(columns: np.ndarray) -> np.ndarray:
    """Column j of band j: (point, band, ..., pole) becomes (point, band, ...)."""
    return np.moveaxis(np.diagonal(columns, axis1=1, axis2=-1), -1, 1)


def quadratic_forms(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """x^T matrix x for each column x."""
    return np.einsum("...ij,...ij->...j", columns, matrix @ columns)


def _first_trials(problem: BlochProblem, modes: int) -> np.ndarray:
    """One H serves all bands. Each trial is the root of its eigenvector's Rayleigh quotient, with R(k^2) in full."""
    shared = problem.end[:, None] / 3
    spectrum, _, fields = _eigenpairs(problem, shared)
    fields = fields[..., :modes]
    energy = quadratic_forms(problem.remainder, fields)
    constant = spectrum[:, 0, :modes] + problem.interpolate(energy, shared)[:, 0]
    trial = np.clip(spectrum[:, 0, :modes], 0, problem.end[:, None])
    for _ in range(2):
        value, slope = (own(problem.interpolate(energy, trial, derivative)) for derivative in (0, 1))
        trial = np.clip(trial + (constant - value - trial) / (1 + slope), 0, problem.end[:, None])
    return trial


def _newton_step(problem: BlochProblem, trial: np.ndarray) -> FixedPoints:
    spectrum, vectors, fields = _eigenpairs(problem, trial)
    vector, field = own(vectors), own(fields)
    # Unlike the eigenvalue itself, the Rayleigh quotient stays accurate for a band near 0.
    quotient = np.vecdot(vector**2, problem.poles[:, None]) + np.vecdot(vector @ problem.coupling, field)
    norm = 1 + quadratic_forms(problem.interpolate(problem.remainder, trial, 1), field[..., None])[..., 0]
    return FixedPoints(trial, (quotient - trial) / norm, norm, spectrum, vectors, fields)


def _eigenpairs(problem: BlochProblem, trial: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    coupling = problem.coupling[:, None]
    response = np.linalg.solve(problem.interpolate(problem.remainder, trial), coupling.swapaxes(2, 3))
    reduced = coupling @ response
    diagonal = np.arange(reduced.shape[-1])
    reduced[..., diagonal, diagonal] += problem.poles[:, None]
    spectrum, vectors = np.linalg.eigh(reduced)
    return spectrum, vectors, response @ vectors


def _with_factors(
    matrix: ApertureMatrix, single: tuple[np.ndarray, ...], double: tuple[np.ndarray, ...], constant: float
) -> tuple[np.ndarray, np.ndarray]:
    """C and R, given the (even, odd) factors of the terms that hold the slot once and twice, and that of the rest."""
    points, nodes, slots, mouths = matrix.cross.shape
    even, odd = (factor[:, None] for factor in single)
    coupling = constant * matrix.coupling
    coupling[..., :slots] = np.where(matrix.odd, odd, even)[..., None] * matrix.coupling[..., :slots]
    cross = np.where(np.arange(mouths) % 2, odd, even)[:, None, None] * matrix.cross
    even, odd = (factor[:, None, None, None] for factor in double)
    remainder = np.empty((points, nodes, slots + mouths, slots + mouths))
    remainder[..., :slots, :slots] = even * matrix.slot_even + odd * matrix.slot_odd
    remainder[..., :slots, slots:], remainder[..., slots:, :slots] = cross, cross.swapaxes(2, 3)
    remainder[..., slots:, slots:] = constant * matrix.mouth
    return coupling, remainder
