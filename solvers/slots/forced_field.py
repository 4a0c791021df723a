"""The condensed problem of one parity, solved for one right side at many frequencies."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.slots.condensation import Condensed
from modesweep.solvers.slots.sources import POST, SLOT_MODE


class ForcedField(NamedTuple):
    """Each array has shape (point, case, ...).

    columns, rows: the condensed unknowns, as they multiply the matrix from the right and from the left.
    overlaps: of the field with each pole and source, which is the matrix times `columns`.
    residual: the size of what rounding has left in each equation.
    field: on the mouth, with k^2 taken out of set A.
    components: of its energy, over k.
    """

    columns: np.ndarray
    rows: np.ndarray
    overlaps: np.ndarray
    residual: np.ndarray
    field: np.ndarray
    components: np.ndarray


def forced_fields(problem: Condensed, square: np.ndarray, excitation: np.ndarray) -> tuple[ForcedField, ForcedField]:
    """The fields that the post and the slot's first mode drive, at k^2 of shape (point, case)."""
    first, poles = problem.smooth, problem.poles
    matrix = problem.matrices(problem.powers(square))
    row_scale = np.ones((*square.shape, matrix.shape[-1] - 2), square.dtype)
    row_scale[..., first:] = np.where(poles.transverse_electric[:, None], square[..., None], 1)
    system = row_scale[..., None] * matrix[..., :POST, :]
    diagonal = np.arange(first, system.shape[-2])
    system[..., diagonal, diagonal] += square[..., None] - poles.square[:, None]
    system[..., first:, POST] += excitation[:, None]
    solutions = _solve(system[..., :POST], system[..., POST:])

    fields = []
    for source in (POST, SLOT_MODE):
        columns = np.zeros(matrix.shape[:-1], matrix.dtype)
        columns[..., :POST], columns[..., source] = solutions[..., source], -1
        rows = columns.copy()
        rows[..., first:POST] *= row_scale[..., first:] / square[..., None]
        residual = np.abs((system @ columns[..., None])[..., 0] / row_scale)
        field = problem.mouth_field(square, columns)
        components = problem.energy_components(square, field) / np.sqrt(square)[..., None]
        fields.append(ForcedField(columns, rows, (matrix @ columns[..., None])[..., 0], residual, field, components))
    return fields[0], fields[1]


def noise(problem: Condensed, square: np.ndarray, tested: ForcedField, driven: ForcedField) -> np.ndarray:
    """What an unresolved wall, the series' end and rounding do to the overlap of one field with the other's source."""
    energy = np.linalg.norm(tested.components, axis=-1) * np.linalg.norm(driven.components, axis=-1)
    unsolved = (np.abs(tested.rows[..., :POST]) * driven.residual).sum(-1)
    return problem.series_error(square, tested.rows, driven.columns) + problem.unseen * energy + unsolved


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A system that is singular, or not finite, gives NaN and leaves the others alone."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(matrices)[0] != 0
        solutions = np.full_like(right, np.nan)
        solutions[regular] = np.linalg.solve(matrices[regular], right[regular])
        return solutions
