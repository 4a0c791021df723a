"""The wall of `rigorous`: Galerkin's method on the ring currents.

Only the first function on each row has a harmonic 0, so all the others can be eliminated without it.
"""

import numpy as np

from modesweep.solvers.numerics.grouping import equal_rows, within_memory
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.rings.current_basis import Sizes, harmonic_weights, sampled_harmonics, sizes_for
from modesweep.solvers.rings.kernel import decaying_kernel
from modesweep.solvers.rings.rows import Rows, Wall, eliminated

CACHED_BYTES = 4 * 2**20  # stacks of this size stay in the processor's cache between assembly and solution


def galerkin_wall(rows: Rows, p: np.ndarray, digits: np.ndarray, with_denominator: bool) -> Wall:
    wall = Wall.empty(rows)
    for key, index in equal_rows(*sizes_for(rows, digits)):
        put(wall, index, wall_of_size(take(rows, index), p[index], Sizes(*key), with_denominator))
    return wall


def wall_of_size(rows: Rows, p: np.ndarray, sizes: Sizes, with_denominator: bool) -> Wall:
    wall = Wall.empty(rows)
    harmonics = sampled_harmonics(sizes)
    gaps, gap_number = np.unique(rows.gap, return_inverse=True)
    weight_bytes = 8 * len(harmonics) * sizes.functions**2
    for some in within_memory(np.arange(len(gaps)), weight_bytes + 24 * sizes.last * sizes.functions):
        weights = harmonic_weights(gaps[some], rows.electric, sizes)
        points = np.flatnonzero((gap_number >= some[0]) & (gap_number <= some[-1]))
        bytes_each = 32 * (rows.count * sizes.functions) ** 2 + weight_bytes * (len(some) > 1)
        for part in within_memory(points, bytes_each, CACHED_BYTES):
            own = weights[gap_number[part] - some[0]] if len(some) > 1 else weights
            matrix = _assembled(_factors(take(rows, part), p[part], harmonics), own)
            put(wall, part, eliminated(matrix, rows.count, with_denominator))
    return wall


def _factors(rows: Rows, p: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    """What multiplies each of `harmonic_weights`; shape (point, term, row, row)."""
    static = np.abs(harmonics) ** (1 if rows.electric else -1)
    factors = np.empty((len(p), len(harmonics) + 1, rows.count, rows.count), complex)
    factors[:, :-1] = decaying_kernel(rows, p, harmonics) * (1 / static)[:, None, None] - np.eye(rows.count)
    factors[:, -1] = np.eye(rows.count)
    return factors


def _assembled(factors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of Kronecker products, with the unknowns ordered by function and then by row."""
    points, terms, count, _ = factors.shape
    functions = weights.shape[-1]
    # The weights are real, so real and imaginary parts go through one real product.
    blocks = weights.reshape(-1, terms, functions**2).transpose(0, 2, 1) @ factors.reshape(points, terms, -1).view(
        float
    )
    blocks = blocks.view(complex).reshape(points, functions, functions, count, count)
    return blocks.transpose(0, 1, 3, 2, 4).reshape(points, functions * count, functions * count)
