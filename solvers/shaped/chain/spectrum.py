"""The lowest modes of a stack of chains of reduced cells, by block Lanczos on (K - shift M)^-1 M.

A vector is a row: [every iris, every cell's own modes]. The work on it grows only as the number of cells.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import inverse_root, largest_eigenpairs
from modesweep.solvers.shaped.chain.cells import Cell
from modesweep.solvers.shaped.chain.tridiagonal import Tridiagonal

NEAR_SHIFT = 0.03  # of k^2: the shift is at least this close to the lowest mode
MOST_HALVINGS = 36
SETTLED = 1e-9  # a mode's residual over its eigenvalue
SPARE_SETTLED = 0.1  # the spare mode's residual over its distance from the last one
NOISE = 1e-14  # of a block's energy; a direction that is weaker has run out, and is scaled down


class Spectrum(NamedTuple):
    """Shape (chain, mode), with one spare mode. `cells` has each cell's coordinates: (chain, cell, mode, coordinate).

    The integral of a mode's |H|^2 r over the chain is 1.
    """

    k_squared: np.ndarray
    cells: np.ndarray
    settled: np.ndarray


class ChainProblems:
    """Cells with fewer own modes than others are filled up with modes that have no mass."""

    def __init__(self, cells: list[Cell], cell_of: np.ndarray, of_e: int, held_ends: bool) -> None:
        used, cell_of = np.unique(cell_of, return_inverse=True)
        cells, self._of_e, self._held_ends = [cells[number] for number in used], of_e, held_ends
        counts = np.array([len(cell.own_mass) for cell in cells])
        own_mass, coupling = (
            np.zeros((len(cells), counts.max())),
            np.zeros((len(cells), counts.max(), len(cells[0].mass))),
        )
        for number, cell in enumerate(cells):
            own_mass[number, : counts[number]], coupling[number, : counts[number]] = cell.own_mass, cell.coupling
        self._own_mass, self._coupling = own_mass[cell_of], coupling[cell_of]
        self._stiffness, self._mass = (np.array([cell[n] for cell in cells])[cell_of] for n in (0, 1))
        self._port, self._rank = self._mass.shape[-1] // 2, int(counts[cell_of].sum(1).min())
        self._first_own = (cell_of.shape[1] + 1) * self._port

    def lowest(self, modes: int, width: int) -> Spectrum:
        """`width` vectors are taken at a time, so no more than that many equal frequencies can be found."""
        shift = self._shift_below(modes + 1)
        size = self._first_own + self._own_mass[0].size
        start = np.broadcast_to(np.random.default_rng(0).standard_normal((width, size)), (len(shift), width, size))
        most = min(self._rank, 400 + 10 * modes + 4 * width)
        values, vectors, settled = _lanczos(self._solver(shift), self._times_mass, start, modes, most)
        irises, own = self._split(vectors)
        return Spectrum(shift[:, None] + 1 / values, np.concatenate([_of_cells(irises), own], -1), settled)

    def _shift_below(self, modes: int) -> np.ndarray:
        """Below the lowest mode, by no more than the modes wanted are spread, so that even a dense band parts."""
        high = (1 + NEAR_SHIFT) / self._own_mass.max((1, 2))
        low, crowded = np.zeros(len(high)), np.full(len(high), self._own_mass.shape[1] > modes)
        for _ in range(MOST_HALVINGS):
            waiting = crowded | (high - low > NEAR_SHIFT * high)
            if not waiting.any():
                break
            middle = (low + high) / 2
            own = 1 - middle[:, None, None] * self._own_mass
            count = self._on_irises(middle).negative_count(self._of_e) + (own < 0).sum((1, 2))
            above = waiting & (count > 0)
            low, high = np.where(waiting & ~above, middle, low), np.where(above, middle, high)
            crowded = np.where(above, count > modes, crowded)
        return low - (high - low) / 4

    def _on_irises(self, shift: np.ndarray) -> Tridiagonal:
        shift = shift[:, None, None, None]
        scaled = self._coupling * (shift**2 / (1 - shift * self._own_mass[..., None]))
        return Tridiagonal(self._stiffness - shift * self._mass - self._coupling.mT @ scaled, self._held_ends)

    def _solver(self, shift: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        on_irises, shift = self._on_irises(shift), shift[:, None, None, None]
        inverse = 1 / (1 - shift * self._own_mass[:, :, None])

        def solve(loads: np.ndarray) -> np.ndarray:
            irises, own = self._split(loads)
            values = on_irises.solve(irises + _on_planes(shift * (own * inverse) @ self._coupling))
            return _joined(values, inverse * (own + shift * _of_cells(values) @ self._coupling.mT))

        return solve

    def _times_mass(self, vectors: np.ndarray) -> np.ndarray:
        irises, own = self._split(vectors)
        pairs = _of_cells(irises)
        on_own = own * self._own_mass[:, :, None] + pairs @ self._coupling.mT
        return _joined(_on_planes(pairs @ self._mass + own @ self._coupling), on_own)

    def _split(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To shapes (chain, iris, vector, port) and (chain, cell, vector, own mode)."""
        irises = vectors[..., : self._first_own].reshape(*vectors.shape[:2], -1, self._port)
        own = vectors[..., self._first_own :].reshape(*vectors.shape[:2], *self._own_mass.shape[1:])
        return irises.swapaxes(1, 2), own.swapaxes(1, 2)


def _joined(irises: np.ndarray, own: np.ndarray) -> np.ndarray:
    return np.concatenate([part.swapaxes(1, 2).reshape(len(own), own.shape[2], -1) for part in (irises, own)], -1)


def _of_cells(irises: np.ndarray) -> np.ndarray:
    return np.concatenate([irises[:, :-1], irises[:, 1:]], -1)


def _on_planes(pairs: np.ndarray) -> np.ndarray:
    """The transpose of `_of_cells`."""
    port = pairs.shape[-1] // 2
    irises = np.zeros((len(pairs), pairs.shape[1] + 1, pairs.shape[2], port))
    irises[:, :-1] = pairs[..., :port]
    irises[:, 1:] += pairs[..., port:]
    return irises


def _lanczos(solve: Callable, mass: Callable, start: np.ndarray, modes: int, most: int) -> tuple[np.ndarray, ...]:
    """The `modes` + 1 largest eigenvalues of solve(mass(x)), their vectors, and whether they settled."""
    stack, width, size = start.shape
    most = max(most - most % width, width)
    (basis, loads), projected = np.empty((2, stack, most, size)), np.zeros((stack, most, most))
    block, next_test = solve(mass(start)), min(2 * modes + 4 * width, most)
    for done in range(width, most + 1, width):
        new = slice(done - width, done)
        block, _ = _orthonormal(block, mass)
        block -= (block @ loads[:, : new.start].mT) @ basis[:, : new.start]
        basis[:, new], loads[:, new] = _orthonormal(block, mass)
        block = solve(loads[:, new])
        projected[:, new, :done] = block @ loads[:, :done].mT
        block -= projected[:, new, :done] @ basis[:, :done]
        if done >= next_test:
            lower = np.tril(projected[:, :done, :done])
            values, vectors = largest_eigenpairs(lower + np.tril(lower, -1).mT, modes + 1)
            residuals = np.sqrt(np.abs((vectors[..., new] @ (block @ mass(block).mT) * vectors[..., new]).sum(-1)))
            allowed = SETTLED * values
            allowed[:, -1] += SPARE_SETTLED * (values[:, -2] - values[:, -1])
            if (settled := (residuals <= allowed).all(1)).all():
                break
            next_test = min(done + done // 5, most)
    return values, vectors @ basis[:, :done], settled


def _orthonormal(block: np.ndarray, mass: Callable) -> tuple[np.ndarray, np.ndarray]:
    """The vectors, and M times them."""
    loads = mass(block)
    gram = block @ loads.mT
    gram += (NOISE * np.trace(gram, axis1=-2, axis2=-1) + 1e-300)[:, None, None] * np.eye(gram.shape[-1])
    root = inverse_root(gram)
    return root @ block, root @ loads
