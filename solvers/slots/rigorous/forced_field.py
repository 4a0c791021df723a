"""The right sides of the driven problem, the post and the slot's first mode, and the fields that they drive."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.taylor import taylor_coefficients
from modesweep.solvers.slots.geometry import Boxes
from modesweep.solvers.slots.rigorous.condensation import Condensed
from modesweep.solvers.slots.rigorous.line_basis import LineBasis
from modesweep.solvers.slots.rigorous.regions import POLE_REACH, Poles, circle

POST, SLOT_MODE = -2, -1  # their places among the condensed unknowns
DECAY = 36.0  # the post's sum stops where its terms have fallen by exp(-DECAY)
SAMPLES = 48  # on the circle; twice what the poles ask for, since exp(-gamma probe) can vary faster
NODE = 8e-16  # a sine below this times its argument is a node that rounding has missed


def source_series(
    boxes: Boxes, probe: np.ndarray, top: np.ndarray, terms: int, across: LineBasis, along: LineBasis
) -> np.ndarray:
    """Shape (point, term, 2, function of set A). The post's series is without the explicit poles."""
    series = np.zeros((len(top), terms, 2, across.size * along.size))
    for point, (depth, length) in enumerate(zip(boxes.depth, boxes.slot_length, strict=True)):
        # The number of modes goes as 1/probe, too unevenly to stack.
        highest = np.sqrt(POLE_REACH * top[point] + (np.pi + DECAY / probe[point]) ** 2)
        kz = np.pi * np.arange(1, highest / np.pi + 2, 2)
        transmission = _regular_transmission(kz, depth, probe[point], top[point], terms)
        series[point, :, POST, : along.size] = (2 * transmission.T / kz) @ along.transforms(kz * length / 2)
    series[:, 0, SLOT_MODE, : along.size] = along.transforms(np.array(np.pi / 2))
    return series


def pole_excitation(poles: Poles, boxes: Boxes, probe: np.ndarray) -> np.ndarray:
    """e such that a pole adds c e/(poles.k_squared - k^2) to the post's right side; shape (point, pole)."""
    size = np.sqrt(4 * poles.k_squared * (boxes.height / boxes.depth)[:, None])
    return size * _sine(poles.uniform_kx * probe[:, None])


def _regular_transmission(kz: np.ndarray, depth: float, probe: float, top: float, terms: int) -> np.ndarray:
    """Taylor coefficients of sinh(gamma (depth - probe))/sinh(gamma depth) less its poles; shape (mode, term)."""
    nodes = circle(np.array([top]), SAMPLES)
    gamma = np.sqrt(kz[:, None] ** 2 - nodes)
    values = np.exp(-gamma * probe) * np.expm1(-2 * gamma * (depth - probe)) / np.expm1(-2 * gamma * depth)
    limit = POLE_REACH * top
    kx = np.pi * np.arange(1, np.sqrt(limit) * depth / np.pi + 1) / depth
    closed = kz[kz**2 < limit, None] ** 2 + kx**2
    residues = np.where(closed < limit, 2 / depth * kx * _sine(kx * probe), 0)
    values[: len(closed)] -= (residues[..., None] / (closed[..., None] - nodes)).sum(1)
    return taylor_coefficients(values)[:, :terms]


def _sine(angle: np.ndarray) -> np.ndarray:
    sine = np.sin(angle)
    return np.where(np.abs(sine) > NODE * angle, sine, 0)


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


def forced_fields(problem: Condensed, k_squared: np.ndarray, excitation: np.ndarray) -> tuple[ForcedField, ForcedField]:
    """The fields that the post and the slot's first mode drive, at k^2 of shape (point, case)."""
    first, poles = problem.smooth, problem.poles
    matrix = problem.matrices(problem.powers(k_squared))
    row_scale = np.ones((*k_squared.shape, matrix.shape[-1] - 2), k_squared.dtype)
    row_scale[..., first:] = np.where(poles.transverse_electric[:, None], k_squared[..., None], 1)
    system = row_scale[..., None] * matrix[..., :POST, :]
    diagonal = np.arange(first, system.shape[-2])
    system[..., diagonal, diagonal] += k_squared[..., None] - poles.k_squared[:, None]
    system[..., first:, POST] += excitation[:, None]
    solutions = _solve(system[..., :POST], system[..., POST:])

    fields = []
    for source in (POST, SLOT_MODE):
        columns = np.zeros(matrix.shape[:-1], matrix.dtype)
        columns[..., :POST], columns[..., source] = solutions[..., source], -1
        rows = columns.copy()
        rows[..., first:POST] *= row_scale[..., first:] / k_squared[..., None]
        residual = np.abs((system @ columns[..., None])[..., 0] / row_scale)
        field = problem.mouth_field(k_squared, columns)
        components = problem.energy_components(k_squared, field) / np.sqrt(k_squared)[..., None]
        fields.append(ForcedField(columns, rows, (matrix @ columns[..., None])[..., 0], residual, field, components))
    return fields[0], fields[1]


def noise(problem: Condensed, k_squared: np.ndarray, tested: ForcedField, driven: ForcedField) -> np.ndarray:
    """What an unresolved wall, the series' end and rounding do to the overlap of one field with the other's source."""
    energy = np.linalg.norm(tested.components, axis=-1) * np.linalg.norm(driven.components, axis=-1)
    unsolved = (np.abs(tested.rows[..., :POST]) * driven.residual).sum(-1)
    return problem.series_error(k_squared, tested.rows, driven.columns) + problem.unseen * energy + unsolved


def _solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A system that is singular, or not finite, gives NaN and leaves the others alone."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(matrices)[0] != 0
        solutions = np.full_like(right, np.nan)
        solutions[regular] = np.linalg.solve(matrices[regular], right[regular])
        return solutions
