"""Arranging design points so that work is stacked, shared and bounded in memory."""

from collections.abc import Iterator

import numpy as np

WORKING_BYTES = 16 * 2**20  # a stack this large amortises numpy's call overhead and keeps a worker small


def distinct_rows(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For columns of shape (point,) or (point, k): one point of each distinct row, and each point's row number.

    Work on `column[first]`, then spread with `result[inverse]`. NaN equals NaN.
    """
    if len(columns[0]) == 1:  # an optimiser's single point should not pay for a sort
        return np.zeros(1, np.intp), np.zeros(1, np.intp)
    table = np.column_stack(columns)
    order = np.lexsort(table.T[::-1])
    above, below = table[order[:-1]], table[order[1:]]
    starts = np.ones(len(table), bool)
    starts[1:] = ((above != below) & ((above == above) | (below == below))).any(1)
    inverse = np.empty(len(table), np.intp)
    inverse[order] = np.cumsum(starts) - 1
    return order[starts], inverse


def equal_rows(*columns: np.ndarray) -> Iterator[tuple[tuple, np.ndarray]]:
    """Each distinct row of the columns, such as a set of matrix sizes, with the ascending indices that have it."""
    first, inverse = distinct_rows(*columns)
    order, ends = inverse.argsort(kind="stable"), np.bincount(inverse).cumsum().tolist()
    for row, start, end in zip(first, [0, *ends], ends, strict=False):
        yield tuple(column[row].tolist() for column in columns), order[start:end]


def within_memory(index: np.ndarray, bytes_each: float, budget: float = WORKING_BYTES) -> Iterator[np.ndarray]:
    """Consecutive pieces of `index` that each need at most `budget` bytes, or hold one entry."""
    step = max(1, int(budget / max(bytes_each, 1)))
    for first in range(0, len(index), step):
        yield index[first : first + step]


def count_up(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of these lengths laid end to end: the run that each entry belongs to, and its place in it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def rounded_up(size: np.ndarray) -> np.ndarray:
    """To a whole number from 4 to 8 times a power of two: a size that many points share, and a fast one for an FFT."""
    unit = 2.0 ** np.maximum(np.floor(np.log2(size)) - 2, 0)
    return np.ceil(size / unit) * unit
