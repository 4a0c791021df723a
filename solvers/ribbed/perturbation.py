"""The slopes of the bands and the errors of both, by perturbing H at the fixed points.

An error dR in the remainder moves an eigenvalue of H by x^T dR x. The functions left out of the bases move it by less
than the energy x^T R x of the last ones kept. Both errors also mix neighbouring bands, which shows in the slope.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.ribbed.bloch_problem import BlochProblem, FixedPoints, own
from modesweep.solvers.ribbed.cell import EPS, Bands

SUM_ERRORS = 3.0  # the interpolation, the sums of the diagonal blocks and the cross sum may each use up the accuracy


class Estimate(NamedTuple):
    """Shape (point, band). `ambiguity` is the part of the slope's error that comes from bands too close to order."""

    eigenvalue: np.ndarray
    slope: np.ndarray
    eigenvalue_error: np.ndarray
    slope_error: np.ndarray
    ambiguity: np.ndarray

    @property
    def bands(self) -> Bands:
        return Bands(self.eigenvalue, self.slope)


class _Shifts(NamedTuple):
    """Per column of aperture fields: its energy, and how far the bases and the sums may move that."""

    energy: np.ndarray
    by_basis: np.ndarray
    by_sums: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.by_basis + self.by_sums


def estimate(problem: BlochProblem, found: FixedPoints, checked: np.ndarray, accuracy: float) -> Estimate:
    """`checked` lists the last functions of the bases, and `accuracy` is the relative one of the sums."""
    remainder = problem.interpolate(problem.remainder, found.trial)
    drive = problem.coupling_turn[:, None].swapaxes(2, 3) @ found.vectors
    reaction = problem.interpolate(problem.remainder_turn, found.trial) @ found.fields
    half_turn = found.fields.swapaxes(2, 3) @ (drive - reaction / 2)
    turn = half_turn + half_turn.swapaxes(2, 3)  # dH/dphase between the eigenvectors
    slopes = np.diagonal(turn, axis1=2, axis2=3)
    slope = own(slopes) / found.norm

    def shifts_of(fields: np.ndarray) -> _Shifts:
        energy = np.abs(np.vecdot(fields, remainder @ fields, axis=2))
        last = fields[:, :, checked]
        by_basis = np.abs(np.vecdot(last, remainder[..., checked[:, None], checked] @ last, axis=2))
        noise = (problem.noise[:, None, None] @ fields**2)[:, :, 0]
        return _Shifts(energy, by_basis, SUM_ERRORS * accuracy * energy + noise)

    shifts = shifts_of(found.fields)
    shift, largest, end = shifts.total, found.spectrum[..., -1:], problem.end[:, None]
    eigenvalue = np.maximum(found.trial + found.step, 0)
    gap = np.abs(found.spectrum - own(found.spectrum)[..., None])
    rounding = 8 * EPS * largest
    unordered = gap <= 2 * (shift + own(shift)[..., None] + np.abs(found.step)[..., None] + rounding)
    error = (shift * unordered).sum(-1) + np.abs(found.step)
    error += 2 * rounding[..., 0] * (np.sqrt(eigenvalue / largest[..., 0]) + EPS * largest[..., 0] / end)
    error += np.where(unordered, np.minimum(gap, rounding), 0).max(-1)

    # An error in lambda is itself one in R, of relative size below error / end.
    drift = shift + shifts.energy * (error / end)[..., None]
    mixing = np.minimum(2 * (np.sqrt(drift * own(drift)[..., None]) + rounding) / gap, 1)
    mixing[:, np.arange(gap.shape[1]), np.arange(gap.shape[1])] = 0
    contrast = np.abs(slopes - own(slopes)[..., None])
    through_others = mixing * np.abs(own(turn)) + np.where(unordered, 1, mixing**2) * contrast

    field_turn = shifts_of(np.linalg.solve(remainder, own(drive - reaction)[..., None]))
    direct = 2 * np.sqrt(own(drift) * (field_turn.total[..., 0] + field_turn.energy[..., 0] * error / end))
    # By Markov's inequality the interpolant's derivative is up to 2 nodes^2 / end times less accurate than its value.
    through_norm = np.abs(slope) * (2 * problem.remainder.shape[1] ** 2 * own(shifts.by_sums) + error) / end
    slope_error = through_others.sum(-1) + direct + through_norm + 2 * own(drift - shifts.by_basis)
    return Estimate(eigenvalue, slope, error, slope_error, (through_others * unordered).sum(-1))
