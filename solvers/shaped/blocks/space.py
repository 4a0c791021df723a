"""One unknown on a stack of fans, in coordinates that make its own matrix the identity. A solve then costs nothing.

Coordinates are [inside the blocks, skeleton], and vectors are rows. The skeleton's factor is triangular, so holding its
last unknowns at zero is the same as setting the last coordinates to zero.
"""

import numpy as np

from modesweep.solvers.numerics.factors import cholesky, inverse_lower, inverse_root
from modesweep.solvers.shaped.blocks.basis import Basis, functions_of, numbering_of
from modesweep.solvers.shaped.blocks.fan import Topology


class Space:
    """From the unknown's positive definite matrices, shape (wall, block, function, function).

    A block's local values are [its inside coordinates, the coefficients of its rim].
    to_inside: from those to the coefficients of its inside functions, shape (wall, block, inside, local).
    rim_matrices: what is left of the matrices on the rims.
    """

    def __init__(self, basis: Basis, topology: Topology, matrices: np.ndarray) -> None:
        self.functions, self.numbering = functions_of(basis), numbering_of(basis, topology)
        self.blocks, inside, size = topology.blocks, self.functions.inside, self.numbering.size
        self.inside, self.first_of_skeleton = inside, inside * topology.blocks
        root = inverse_root(matrices[..., :inside, :inside])
        coupling = root @ matrices[..., :inside, inside:]
        self.to_inside = np.concatenate([root.mT, -(root.mT @ coupling)], -1)
        self.rim_matrices = matrices[..., inside:, inside:] - coupling.mT @ coupling
        factor = cholesky(assemble(self.rim_matrices, self.numbering.rims, size))
        self._plane_rows = factor[:, self.numbering.mid :].copy()
        rims = self.numbering.rims.ravel()
        self._from_rims = inverse_lower(factor).mT[:, np.minimum(rims, size - 1)]
        self._from_rims[:, rims == size] = 0

    @property
    def size(self) -> int:
        return self.first_of_skeleton + self.numbering.size

    def extensions(self, first: int, free: tuple[int, ...]) -> np.ndarray:
        """The fields of least energy that are 1 at one of the skeleton's unknowns from `first` on.

        In each variant the unknowns before `free` are left free. The shape is (wall, variant, unknown, coordinate).
        """
        rows = self._plane_rows[:, first - self.numbering.mid :]
        fields = np.zeros((len(rows), len(free), rows.shape[1], self.size))
        for variant, count in enumerate(free):
            fields[:, variant, :, self.first_of_skeleton + count :] = rows[..., count:]
        return fields

    def hold(self, vectors: np.ndarray, free: tuple[int, ...]) -> np.ndarray:
        """Set each variant's unknowns from `free` on to zero, in place. The last coordinates may stand alone."""
        for variant, count in enumerate(free):
            vectors[:, variant, :, vectors.shape[-1] - self.numbering.size + count :] = 0
        return vectors

    def rims_of(self, vectors: np.ndarray) -> np.ndarray:
        """From shape (wall, variant, vector, coordinate) to (wall, variant, vector, block, rim function)."""
        skeleton = vectors[..., -self.numbering.size :].reshape(len(vectors), -1, self.numbering.size)
        return (skeleton @ self._from_rims.mT).reshape(*vectors.shape[:3], self.blocks, -1)

    def skeleton_load(self, rim_loads: np.ndarray) -> np.ndarray:
        """The transpose of `rims_of`."""
        loads = rim_loads.reshape(len(rim_loads), -1, self._from_rims.shape[1]) @ self._from_rims
        return loads.reshape(*rim_loads.shape[:3], -1)

    def spread(self, vectors: np.ndarray, local: np.ndarray) -> None:
        """Write the vectors' local values into `local`, shape (wall, variant, vector, block, value)."""
        local[..., : self.inside] = vectors[..., : self.first_of_skeleton].reshape(*local.shape[:4], -1)
        local[..., self.inside :] = self.rims_of(vectors)

    def collect(self, local_loads: np.ndarray) -> np.ndarray:
        """The transpose of `spread`."""
        loads = np.empty((*local_loads.shape[:3], self.size))
        loads[..., : self.first_of_skeleton].reshape(*local_loads.shape[:4], -1)[:] = local_loads[..., : self.inside]
        loads[..., self.first_of_skeleton :] = self.skeleton_load(local_loads[..., self.inside :])
        return loads

    def localise(self, matrices: np.ndarray) -> np.ndarray:
        """Matrices whose columns are functions, with local values for columns instead."""
        result = matrices[..., : self.inside] @ self.to_inside
        result[..., self.inside :] += matrices[..., self.inside :]
        return result


def assemble(matrices: np.ndarray, numbers: np.ndarray, size: int) -> np.ndarray:
    """The sum of block matrices (wall, block, rim, rim) on the skeleton. The number `size` is left out."""
    places = (numbers[:, :, None] * (size + 1) + numbers[:, None, :]).ravel()
    total = np.empty((len(matrices), size, size))
    for own, blocks in zip(total, matrices, strict=True):
        own[:] = np.bincount(places, blocks.ravel(), (size + 1) ** 2).reshape(size + 1, -1)[:size, :size]
    return total
