"""A count of the full problem's modes below a given k^2, which shows that the search missed none."""

import numpy as np

from modesweep.solvers.numerics.factors import eliminate
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.shaped.chain.parts import Parts
from modesweep.solvers.shaped.chain.tridiagonal import Tridiagonal


def modes_below(parts: Parts, half_of: np.ndarray, k_squared: np.ndarray, held_ends: bool) -> np.ndarray:
    """By Sylvester's law of inertia, for each chain at its own k^2."""
    chain = np.repeat(np.arange(len(half_of)), half_of.shape[1])
    first, number = distinct_rows(half_of.ravel(), chain)
    half, chain = half_of.ravel()[first], chain[first]
    matrices, (held, mid, mid_e) = [np.zeros((0, 0))] * len(first), np.zeros((3, len(first)), int)
    for (stack,), alike in equal_rows(np.where(half < 0, -1, parts.stack_of[half])):
        if stack < 0:
            continue
        counts, halves = parts.stacks[stack].counts, parts.stacks[stack].halves()
        for some in within_memory(alike, 4 * halves.mass[0].nbytes):
            planes = halves.on_planes(k_squared[chain[some]], parts.row_of[half[some]])
            held[some], mid[some], mid_e[some] = planes.held_modes, planes.mid, counts.mid_e
            for own, matrix in zip(some, planes.matrix, strict=True):
                matrices[own] = matrix

    first, cell_of = distinct_rows(number.reshape(-1, 2))
    pairs, port = number.reshape(-1, 2)[first], counts.iris_u + counts.iris_e
    inside, on_irises = held[pairs].sum(1) - mid_e[pairs].max(1), np.empty((len(pairs), 2 * port, 2 * port))
    for (size,), alike in equal_rows(mid[pairs].max(1)):
        cells = np.zeros((len(alike), size + 2 * port, size + 2 * port))
        for side in (0, 1):
            place = np.concatenate([np.arange(size), size + side * port + np.arange(port)])
            for cell, own in zip(cells, pairs[alike, side], strict=True):
                if half[own] >= 0:
                    cell[place[:, None], place] += matrices[own]
        negative, on_irises[alike] = eliminate(cells, size)
        inside[alike] += negative
    cell_of = cell_of.reshape(len(half_of), -1)
    return inside[cell_of].sum(1) + Tridiagonal(on_irises[cell_of], held_ends).negative_count(counts.iris_e)
