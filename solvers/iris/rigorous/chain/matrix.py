"""The matrix A(k^2) of a stack of chains, solved and counted face by face in a time proportional to their length.

A vector holds the basis coefficients of every face, then the pole amplitudes of every section. Arrays of k^2 have shape
(chain, root), and vectors (chain, root, unknown).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.roots import regular_solve
from modesweep.solvers.iris.rigorous.sections import node_weights
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.inertia import negative_pivots

SWEEP_BYTES = 64 * 2**20  # of the roots that go along a chain together; fewer would leave the loop's overhead in charge


@dataclass(frozen=True)
class ChainMatrix:
    basis: EdgeBasis  # for its numbering, which thin and thick irises share
    ceiling: np.ndarray  # (chain,)
    own: np.ndarray  # (chain, face, node, function, function)
    cross: np.ndarray  # the same from each face, in the rows, to the next
    pole_k_squared: np.ndarray  # (chain, section, pole)
    columns: np.ndarray  # (chain, section, pole, first or second face, function)
    pole_counts: np.ndarray  # (section,): later poles are uncoupled padding in every chain

    @property
    def faces(self) -> int:
        return self.own.shape[1]

    @property
    def size(self) -> int:
        return self.faces * self.basis.size + self.pole_k_squared[0].size

    @property
    def gradient_fields(self) -> int:
        return self.faces * self.basis.shells

    @property
    def unknowns(self) -> np.ndarray:
        """The entries of a vector that are not padding."""
        real = np.arange(self.pole_k_squared.shape[2]) < self.pole_counts[:, None]
        return np.flatnonzero(np.concatenate([np.ones(self.faces * self.basis.size, bool), real.ravel()]))

    def take(self, index: np.ndarray) -> "ChainMatrix":
        """`index` is ascending."""
        if len(index) == len(self.ceiling):
            return self
        names = ("ceiling", "own", "cross", "pole_k_squared", "columns")
        return replace(self, **{name: getattr(self, name)[index] for name in names})

    def leading(self, shells: int) -> "ChainMatrix":
        """The same chains in a smaller basis."""
        own, cross = (self.basis.leading_blocks(blocks, shells) for blocks in (self.own, self.cross))
        columns = self.columns[..., self.basis.leading(shells)]
        return replace(self, basis=replace(self.basis, shells=shells), own=own, cross=cross, columns=columns)

    def split(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Shapes (chain, root, face, function) and (chain, root, section, pole)."""
        on_faces, amplitudes = np.split(x, [self.faces * self.basis.size], -1)
        return on_faces.reshape(*x.shape[:2], self.faces, -1), amplitudes.reshape(*x.shape[:2], self.faces + 1, -1)

    def products(self, k_squared: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A x and M x."""
        pieces = [self._products(k_squared[:, roots], x[:, roots]) for roots in self._root_slices(k_squared)]
        return np.hstack([piece[0] for piece in pieces]), np.hstack([piece[1] for piece in pieces])

    def solve(self, k_squared: np.ndarray, source: np.ndarray) -> np.ndarray:
        """The x of A(k^2) x = source."""
        return np.hstack([self._solve(k_squared[:, roots], source[:, roots]) for roots in self._root_slices(k_squared)])

    def count_below(self, k_squared: np.ndarray) -> np.ndarray:
        """The number of roots below k^2: by Sylvester's law the pivot blocks together have the inertia of A(k^2)."""
        counts = np.full(k_squared.shape, -self.gradient_fields)
        for roots in self._root_slices(k_squared):
            for pivot, _ in self._eliminate(k_squared[:, roots], None):
                counts[:, roots] += negative_pivots(pivot.reshape(-1, *pivot.shape[2:])).reshape(pivot.shape[:2])
        return counts

    def dense(self, k_squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and M over the `unknowns`, for k^2 of shape (chain,)."""
        size, total = self.basis.size, len(self.unknowns)
        value, slope = self._weights(k_squared)
        weights = np.stack([value, -slope], 1)
        both = np.zeros((len(k_squared), 2, total, total))
        spans = [slice(face * size, (face + 1) * size) for face in range(self.faces)]
        for face, span in enumerate(spans):
            both[:, :, span, span] = _at(weights, self.own[:, face])
            if face:
                both[:, :, spans[face - 1], span] = joining = _at(weights, self.cross[:, face - 1])
                both[:, :, span, spans[face - 1]] = joining.swapaxes(2, 3)
        matrix, mass = both[:, 0], both[:, 1]
        first = self.faces * size
        for section, count in enumerate(self.pole_counts):
            poles = np.arange(first, first + count)
            matrix[:, poles, poles] = self.pole_k_squared[:, section, :count] - k_squared[:, None]
            mass[:, poles, poles] = 1
            for side in (0, 1):
                if 0 <= section - 1 + side < self.faces:
                    span, column = spans[section - 1 + side], self.columns[:, section, :count, side]
                    matrix[:, poles, span], matrix[:, span, poles] = column, column.swapaxes(1, 2)
            first += count
        return matrix, mass

    def _weights(self, k_squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return node_weights(k_squared, self.ceiling.reshape(-1, *[1] * (k_squared.ndim - 1)), self.own.shape[2])

    def _root_slices(self, k_squared: np.ndarray) -> Iterator[slice]:
        block = self.basis.size + self.pole_counts
        floats = self.basis.size * (block + 2 * self.own.shape[2]).sum() + 4 * (block[-2:].sum() + block.max()) ** 2
        for part in within_memory(np.arange(k_squared.shape[1]), 8 * len(k_squared) * floats, SWEEP_BYTES):
            yield slice(part[0], part[-1] + 1)

    def _products(self, k_squared: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        on_faces, amplitudes = self.split(x)
        value, slope = self._weights(k_squared)
        weights = np.hstack([value, -slope])
        smooth = np.zeros((len(k_squared), 2, *on_faces.shape[1:]))
        shape = (len(k_squared), 2, k_squared.shape[1], self.basis.size, self.basis.size)
        fields = on_faces[:, None]
        for face in range(self.faces):
            smooth[..., face, :] += _times(_at(weights, self.own[:, face]).reshape(shape), fields[..., face, :])
            if face:
                joining = _at(weights, self.cross[:, face - 1]).reshape(shape)
                smooth[..., face - 1, :] += _times(joining, fields[..., face, :])
                smooth[..., face, :] += _times(joining.swapaxes(3, 4), fields[..., face - 1, :])

        first, second = self.columns[:, 1:, :, 0], self.columns[:, :-1, :, 1]
        by_section, by_face = amplitudes.swapaxes(1, 2), on_faces.swapaxes(1, 2)
        currents = smooth[:, 0] + (by_section[:, 1:] @ first + by_section[:, :-1] @ second).swapaxes(1, 2)
        on_poles = (self.pole_k_squared[:, None] - k_squared[..., None, None]) * amplitudes
        on_poles[:, :, 1:] += (by_face @ first.swapaxes(2, 3)).swapaxes(1, 2)
        on_poles[:, :, :-1] += (by_face @ second.swapaxes(2, 3)).swapaxes(1, 2)
        return _joined(currents, on_poles), _joined(smooth[:, 1], amplitudes)

    def _solve(self, k_squared: np.ndarray, source: np.ndarray) -> np.ndarray:
        steps = [solved for _, solved in self._eliminate(k_squared, source)]
        on_faces, amplitudes = (np.zeros_like(part) for part in self.split(source))
        size = self.basis.size
        for face in reversed(range(self.faces)):
            solved, count = steps[face], self.pole_counts[face]
            if face == self.faces - 1:
                block = solved[..., 0]
                amplitudes[:, :, -1, : self.pole_counts[-1]] = block[..., size + count :]
            else:
                block = solved[..., -1] - _times(solved[..., :-1], block[..., : solved.shape[-1] - 1])
            on_faces[:, :, face], amplitudes[:, :, face, :count] = block[..., :size], block[..., size : size + count]
        return _joined(on_faces, amplitudes)

    def _eliminate(self, k_squared: np.ndarray, source: np.ndarray | None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each pivot block, and its inverse times its coupling to the next block and times the reduced source.

        A block is a face with the poles of the section before it; the last has those of the final cavity too. What is
        eliminated is thus never a closed chain, whose modes a symmetric chain would share.
        """
        weights, size = self._weights(k_squared)[0], self.basis.size
        sources = None if source is None else self.split(source)
        carried = np.zeros((*k_squared.shape, 0, 1))
        for face in range(self.faces):
            last = face == self.faces - 1
            pivot = self._block(k_squared, weights, face, last)
            reached = carried.shape[2]
            pivot[..., :reached, :reached] -= carried[..., :reached]
            if last and sources is None:
                yield pivot, carried
                return
            ahead = 0 if last else size + self.pole_counts[face + 1]
            right = np.zeros((*pivot.shape[:3], ahead + 1))
            if sources is not None:
                poles = [sources[1][:, :, part, : self.pole_counts[part]] for part in range(face, face + 1 + last)]
                right[..., -1] = np.concatenate([sources[0][:, :, face], *poles], -1)
                right[..., :reached, -1] -= carried[..., -1]
            if not last:
                right[..., :size, :size] = _at(weights, self.cross[:, face])
                right[..., :size, size:-1] = self.columns[:, None, face + 1, : ahead - size, 0].swapaxes(2, 3)
            solved = regular_solve(pivot, right)
            carried = right[..., :size, :-1].swapaxes(2, 3) @ solved[..., :size, :]
            yield pivot, solved

    def _block(self, k_squared: np.ndarray, weights: np.ndarray, face: int, last: bool) -> np.ndarray:
        size, counts = self.basis.size, self.pole_counts[face : face + 1 + last]
        total = size + counts.sum()
        block = np.zeros((*k_squared.shape, total, total))
        block[..., :size, :size] = _at(weights, self.own[:, face])
        diagonal, first = np.einsum("...ii->...i", block), size
        for beyond, count in enumerate(counts):
            poles, column = slice(first, first + count), self.columns[:, None, face + beyond, :count, 1 - beyond]
            block[..., poles, :size], block[..., :size, poles] = column, column.swapaxes(2, 3)
            diagonal[..., poles] = self.pole_k_squared[:, None, face + beyond, :count] - k_squared[..., None]
            first += count
        return block


def _at(weights: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """From (chain, root, node) and (chain, node, row, column) to (chain, root, row, column)."""
    return (weights @ blocks.reshape(*blocks.shape[:2], -1)).reshape(*weights.shape[:2], *blocks.shape[2:])


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def _joined(on_faces: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    stack = on_faces.shape[:2]
    return np.concatenate([on_faces.reshape(*stack, -1), amplitudes.reshape(*stack, -1)], -1)
