"""The rigorous method: points are grouped by size, and share the matrices of their cell."""

from collections.abc import Iterator

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution, Tolerance
from modesweep.solvers.numerics.clausen import SERIES_TERMS
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.ribbed.geometry import Cells, band_outputs, half_phase, wavenumber
from modesweep.solvers.ribbed.rigorous import truncation
from modesweep.solvers.ribbed.rigorous.aperture_matrix import aperture_matrix
from modesweep.solvers.ribbed.rigorous.bloch_problem import bloch_problem, fixed_points
from modesweep.solvers.ribbed.rigorous.closed_modes import band_ceiling, count_below
from modesweep.solvers.ribbed.rigorous.perturbation import Estimate, estimate
from modesweep.solvers.ribbed.rigorous.truncation import Truncation

VELOCITY_TOLERANCE = Tolerance(factor=100, scale=1e-2)  # flat bands and the band edges have no relative accuracy


def solve_rigorous(batch: Batch, refinement: Refinement) -> Solution:
    cells, modes = Cells.of(batch), batch["modes"]
    first, cell_of = distinct_rows(*cells)
    cells = take(cells, first)
    ceiling = band_ceiling(cells, modes)
    sizes = truncation.choose_truncation(cells, ceiling, refinement)

    # The width and the number of half waves enter only at the end.
    first, wave_of = distinct_rows(cell_of, batch["phase_advance"])
    sine, cosine = half_phase(batch["phase_advance"][first])
    table = np.empty((len(Estimate._fields), len(first), modes))
    accuracy = truncation.sum_accuracy(refinement)
    for index, part in _estimates(cells, ceiling, sizes, cell_of[first], (sine, cosine), modes, accuracy):
        table[:, index] = part
    found = Estimate(*table)
    # Bands are even about a multiple of pi. Where two cross there, 0 is the mean of the slopes on either side.
    for column in (found.slope, found.slope_error, found.ambiguity):
        column[sine * cosine == 0] = 0

    solution = _solution(batch, Estimate(*table[:, wave_of]), ceiling[cell_of], refinement.rtol)
    solution.truncation = (sizes.slot_functions + sizes.mouth_functions)[cell_of]
    solution.finest = truncation.is_finest(sizes, accuracy)[cell_of]
    return solution


def _solution(batch: Batch, found: Estimate, ceiling: np.ndarray, rtol: float) -> Solution:
    values = band_outputs(batch, found.k_squared, found.slope)
    k, speed = wavenumber(batch, found.k_squared), np.abs(values["group_velocity"])
    relative = found.error / (2 * k**2)
    per_slope = (batch["period"] / batch["height"])[:, None] / (2 * k)
    errors = {
        "frequency": relative * values["frequency"],
        "group_velocity": per_slope * found.slope_error + relative * speed,
    }
    allowed = VELOCITY_TOLERANCE.relative(rtol) * np.maximum(speed, VELOCITY_TOLERANCE.scale)
    touching = (per_slope * found.ambiguity > allowed) & (relative <= rtol)
    doubts = {
        "a band lies above its upper bound": found.k_squared - found.error > ceiling[:, None] * (1 + 1e-12),
        "two bands touch, so their group velocities are not defined": touching,
    }
    return Solution(values, errors=errors, doubts={reason: mask.any(1) for reason, mask in doubts.items()})


def _estimates(
    cells: Cells,
    ceiling: np.ndarray,
    sizes: Truncation,
    cell_of: np.ndarray,
    phase: tuple[np.ndarray, np.ndarray],
    modes: int,
    accuracy: float,
) -> Iterator[tuple[np.ndarray, Estimate]]:
    """Indices of waves, each a cell and a phase, with their bands."""
    nodes = truncation.interpolation_nodes(accuracy)
    for group, size in _similar_cells(cells, ceiling, sizes, nodes):
        matrix = aperture_matrix(take(cells, group), ceiling[group], size, nodes)
        slots, functions = int(size.slot_functions), int(size.slot_functions + size.mouth_functions)
        checked = np.r_[
            slots - truncation.checked_functions(slots) : slots,
            functions - truncation.checked_functions(functions - slots) : functions,
        ]
        bytes_each = 8 * (4 * nodes * functions**2 + 4 * modes * (functions + matrix.poles.shape[1]) ** 2)
        for index in within_memory(np.flatnonzero(np.isin(cell_of, group)), bytes_each):
            own_matrix = take(matrix, np.searchsorted(group, cell_of[index]))
            problem = bloch_problem(own_matrix, phase[0][index], phase[1][index])
            yield index, estimate(problem, fixed_points(problem, modes, 10 * accuracy), checked, accuracy)


def _similar_cells(
    cells: Cells, ceiling: np.ndarray, sizes: Truncation, nodes: int
) -> Iterator[tuple[np.ndarray, Truncation]]:
    """Ascending indices of cells with equal bases and about equal work, and a truncation that serves them all."""
    poles = count_below(cells, truncation.POLE_MARGIN * ceiling)
    bytes_each = _assembly_bytes(sizes, nodes)
    keys = (sizes.slot_functions, sizes.mouth_functions, np.ceil(np.log2(poles)), np.ceil(np.log2(bytes_each) / 1.5))
    for _, similar in equal_rows(*keys):
        for group in within_memory(similar, float(_assembly_bytes(sizes.largest(similar), nodes))):
            yield group, sizes.largest(group)


def _assembly_bytes(sizes: Truncation, nodes: int) -> np.ndarray:
    functions = sizes.slot_functions + sizes.mouth_functions
    terms = sizes.slot_terms + sizes.floor_terms + sizes.groove_terms
    sums = functions * (terms / 2 + 2 * functions) + 3 * sizes.cross_terms * sizes.mouth_nodes
    return 8 * (nodes * sums + SERIES_TERMS * np.maximum(sizes.slot_nodes, sizes.mouth_nodes) ** 2)
