"""The slopes of the bands and the errors of both, by perturbing H at the fixed points.

An error dR in the remainder moves an eigenvalue of H by x^T dR x. The functions left out of the bases move it by less
than the energy x^T R x of the last ones kept. Both errors also mix neighbouring bands, which shows in the slope.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.ribbed.geometry import EPS
from modesweep.solvers.ribbed.rigorous.bloch_problem import BlochProblem, FixedPoints, own, quadratic_forms

SUM_ERRORS = 3.0  # the interpolation, the sums of the diagonal blocks and the cross sum may each use up the accuracy
SOLVER_ROUNDING = 8 * EPS  # of a small symmetric eigenproblem, relative to its largest eigenvalue


class Estimate(NamedTuple):
    """Shape (point, band). `ambiguity` is the part of the slope's error that comes from bands too close to order."""

    k_squared: np.ndarray
    slope: np.ndarray
    error: np.ndarray
    slope_error: np.ndarray
    ambiguity: np.ndarray


class _Shifts(NamedTuple):
    """Per column of aperture fields: its energy, and how far the bases and the sums may move that."""

    energy: np.ndarray
    by_basis: np.ndarray
    by_sums: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.by_basis + self.by_sums

    def drift(self, relative: np.ndarray) -> np.ndarray:
        """The total, with a further `relative` error in R, shape (point, band)."""
        return self.total + self.energy * relative[..., None]


class _Turn(NamedTuple):
    """Derivatives by the phase: of k^2, of H - k^2 along the band between all eigenvectors, and of R x."""

    slope: np.ndarray
    matrix: np.ndarray
    drive: np.ndarray


def estimate(problem: BlochProblem, found: FixedPoints, checked: np.ndarray, accuracy: float) -> Estimate:
    """`checked` lists the last functions of the bases, and `accuracy` is the relative one of the sums."""
    remainder = problem.interpolate(problem.remainder, found.trial)

    def shifts_of(fields: np.ndarray) -> _Shifts:
        energy = np.abs(quadratic_forms(remainder, fields))
        by_basis = np.abs(quadratic_forms(remainder[..., checked[:, None], checked], fields[:, :, checked]))
        noise = (problem.noise[:, None, None] @ fields**2)[:, :, 0]
        return _Shifts(energy, by_basis, SUM_ERRORS * accuracy * energy + noise)

    shifts, turn, end = shifts_of(found.fields), _turn(problem, found), problem.end[:, None]
    gap = np.abs(found.spectrum - own(found.spectrum)[..., None])
    error, unordered = _k_squared_error(found, shifts, gap, end)

    # An error in k^2 is itself one in R, of relative size below error / end.
    drift = shifts.drift(error / end)
    through_others = _mixing_error(found, drift, gap, unordered, turn.matrix)
    turned_drift = shifts_of(np.linalg.solve(remainder, turn.drive[..., None])).drift(error / end)[..., 0]
    direct = 2 * np.sqrt(own(drift) * turned_drift) + 2 * own(drift - shifts.by_basis)
    # By Markov's inequality the interpolant's derivative is up to 2 nodes^2 / end times less accurate than its value.
    through_norm = np.abs(turn.slope) * (2 * problem.remainder.shape[1] ** 2 * own(shifts.by_sums) + error) / end
    slope_error, ambiguity = through_others.sum(-1) + direct + through_norm, (through_others * unordered).sum(-1)
    return Estimate(np.maximum(found.trial + found.step, 0), turn.slope, error, slope_error, ambiguity)


def _turn(problem: BlochProblem, found: FixedPoints) -> _Turn:
    fields, rows = found.fields, found.fields.swapaxes(2, 3)
    drive = problem.coupling_turn[:, None].swapaxes(2, 3) @ found.vectors
    reaction = problem.interpolate(problem.remainder_turn, found.trial) @ fields
    half = rows @ (drive - reaction / 2)
    slope = 2 * own(np.diagonal(half, axis1=2, axis2=3)) / found.norm
    norms = np.eye(half.shape[-1]) + rows @ problem.interpolate(problem.remainder, found.trial, 1) @ fields
    return _Turn(slope, half + half.swapaxes(2, 3) - slope[..., None, None] * norms, own(drive - reaction))


def _k_squared_error(
    found: FixedPoints, shifts: _Shifts, gap: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The error, and which eigenvalues of H may change places with the band's; their shifts count as its own."""
    # More functions can only raise an eigenvalue, so they bring no higher one down to the band.
    shift = shifts.by_sums + np.tril(shifts.by_basis)
    largest = found.spectrum[..., -1]
    rounding, step = SOLVER_ROUNDING * largest, np.abs(found.step)
    unordered = gap <= 2 * (shift + (own(shift) + step + rounding)[..., None])
    of_quotient = 2 * rounding * (np.sqrt(found.trial / largest) + SOLVER_ROUNDING * largest / end)
    of_order = np.minimum((gap * unordered).max(-1), rounding)
    return (shift * unordered).sum(-1) + step + of_quotient + of_order, unordered


def _mixing_error(
    found: FixedPoints, drift: np.ndarray, gap: np.ndarray, unordered: np.ndarray, turn: np.ndarray
) -> np.ndarray:
    """What a band's slope may take up from each other eigenvector; shape (point, band, pole)."""
    coupling = np.sqrt(drift * own(drift)[..., None]) + SOLVER_ROUNDING * found.spectrum[..., -1:]
    mixing = np.minimum(2 * coupling / gap, 1)
    contrast = np.abs(np.diagonal(turn, axis1=2, axis2=3))
    error = mixing * np.abs(own(turn)) + np.where(unordered, 1, mixing**2) * contrast
    return np.where(np.eye(gap.shape[1], gap.shape[2]) == 1, 0, error)
