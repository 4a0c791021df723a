"""A symmetric matrix on the irises of a stack of chains. Only neighbouring irises are coupled."""

import numpy as np

from modesweep.solvers.numerics.inertia import negative_pivots


class Tridiagonal:
    """The sum of the cells' matrices on their two irises, shape (chain, cell, 2 size, 2 size), as L D L^T.

    With `held_ends`, the unknowns of the first iris and the last are held at zero.
    """

    def __init__(self, cells: np.ndarray, held_ends: bool) -> None:
        size = cells.shape[-1] // 2
        pivots = np.pad(cells[..., :size, :size], ((0, 0), (0, 1), (0, 0), (0, 0)))
        pivots[:, 1:] += cells[..., size:, size:]
        upper, self._held_ends = cells[..., :size, size:].copy(), held_ends
        if held_ends:
            pivots[:, [0, -1]], upper[:, [0, -1]] = np.eye(size), 0
        self._steps = np.empty(upper.shape)
        for iris in range(upper.shape[1]):
            self._steps[:, iris] = np.linalg.solve(pivots[:, iris], upper[:, iris])
            pivots[:, iris + 1] -= upper[:, iris].mT @ self._steps[:, iris]
        self._pivots = pivots
        self._inverses: np.ndarray | None = None

    def negative_count(self, of_e: int) -> np.ndarray:
        """The negative eigenvalues, less the `of_e` unknowns of e on each free iris, which count as modes at k = 0."""
        chains, irises, size = self._pivots.shape[:3]
        negative = negative_pivots(self._pivots.reshape(-1, size, size)).reshape(chains, irises)
        return negative.sum(1) - of_e * (irises - 2 * self._held_ends)

    def solve(self, loads: np.ndarray) -> np.ndarray:
        """For rows of shape (chain, iris, vector, size), which are overwritten."""
        if self._inverses is None:
            self._inverses = np.linalg.inv(self._pivots)
        if self._held_ends:
            loads[:, [0, -1]] = 0
        steps = self._steps.swapaxes(0, 1)
        for iris, step in enumerate(steps):
            loads[:, iris + 1] -= loads[:, iris] @ step
        values = loads @ self._inverses
        for iris in reversed(range(len(steps))):
            values[:, iris] -= values[:, iris + 1] @ steps[iris].mT
        return values
