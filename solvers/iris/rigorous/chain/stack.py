"""The truncation that a stack of chains has in common."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.model import Refinement
from modesweep.solvers.iris.geometry import Chains
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.truncation import Accuracy
from modesweep.solvers.numerics.grouping import equal_rows, within_memory

LARGEST_CHAIN_BYTES = 400 * 2**20  # of one chain's blocks, which caps the basis of a long one
STACK_BYTES = 12 * 2**20  # of the blocks of chains that are built together


class ChainLayout(NamedTuple):
    """A row of sections, cavities and the bores of thick irises, with one face between each two."""

    order: int
    thick: np.ndarray  # (iris,)
    shells: int
    start_shells: int  # of the small basis in which the roots are first located
    accuracy: Accuracy
    is_finest: bool

    def basis(self, thick: bool = False) -> EdgeBasis:
        return EdgeBasis(self.order, thick, self.shells)

    @property
    def cavity_sections(self) -> np.ndarray:
        """Where the cavities lie in the row. Section j has the faces j - 1 and j."""
        return np.concatenate([[0], np.cumsum(1 + self.thick)])

    @property
    def tube_sections(self) -> np.ndarray:
        return self.cavity_sections[:-1][self.thick] + 1


def chain_stacks(
    chains: Chains, ceiling: np.ndarray, order: int, accuracy: Accuracy, refinement: Refinement
) -> Iterator[tuple[ChainLayout, np.ndarray]]:
    """Indices of chains that can be solved together, with their layout."""
    smooth, thick = truncation.smooth_shells(chains, ceiling), chains.thickness > 0
    bytes_per_pair = 16 * accuracy.terms * (1 + thick).sum(1) * (4 if order else 1)
    sizes = truncation.SHELL_COUNTS
    affordable = sizes[np.searchsorted(sizes, np.sqrt(LARGEST_CHAIN_BYTES / bytes_per_pair), "right") - 1]
    shells = np.minimum(truncation.basis_shells(chains, smooth, refinement).max(1), affordable)
    finest = (shells >= np.minimum(affordable, truncation.MOST_SHELLS)) & (accuracy == truncation.FINE)
    start_shells = truncation.start_shells(smooth.max(1), shells)
    # The chains of a stack are padded to the most resonances among them, so those counts must be alike.
    wavenumber = np.sqrt(ceiling)[:, None]
    resonances = (wavenumber * chains.radius * (wavenumber * chains.length + np.pi)).max(1)
    for _, index in equal_rows(thick, shells, finest, np.floor(np.log2(resonances + 30))):
        first = index[0]
        small = int(np.ceil(np.median(start_shells[index])))
        layout = ChainLayout(order, thick[first], int(shells[first]), small, accuracy, bool(finest[first]))
        for part in within_memory(index, bytes_per_pair[first] * layout.shells**2, STACK_BYTES):
            yield layout, part
