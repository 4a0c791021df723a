"""Closed chains of cells: their geometry, and the truncation that a stack of them has in common."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.truncation import Accuracy
from modesweep.solvers.numerics.grouping import equal_rows, within_memory

CEILING_STEPS = 16  # per octave. Ceilings are rounded up so that the chains of a sweep share their unchanged cells
LARGEST_CHAIN_BYTES = 400 * 2**20  # of one chain's blocks, which caps the basis of a long one
STACK_BYTES = 12 * 2**20  # of the blocks of chains that are built together


class Chains(NamedTuple):
    """Lengths in units of each chain's largest cell radius."""

    radius: np.ndarray  # (chain, cell)
    length: np.ndarray  # (chain, cell)
    aperture: np.ndarray  # (chain, iris)
    thickness: np.ndarray  # (chain, iris)

    @classmethod
    def of(cls, batch: Batch) -> "Chains":
        unit = batch["cell_radius"].max(1, keepdims=True)
        aperture = batch["iris_radius"] / unit
        thickness = batch.values.get("iris_thickness", np.zeros_like(aperture)) / unit
        return cls(batch["cell_radius"] / unit, batch["cell_length"] / unit, aperture, thickness)

    @property
    def slenderness(self) -> np.ndarray:
        """a/t, and 0 for a thin iris."""
        return self.aperture / np.where(self.thickness > 0, self.thickness, np.inf)

    def take(self, index: np.ndarray) -> "Chains":
        return Chains(*(field[index] for field in self))

    def smooth_shells(self, ceiling: np.ndarray) -> np.ndarray:
        """Shape (chain, iris)."""
        clearance = np.minimum(beside_irises(self.length), beside_irises(self.radius) - self.aperture[..., None])
        return truncation.smooth_shells(self.aperture, clearance.min(2), ceiling[:, None])

    def first_ceiling(self, order: int, modes: int) -> np.ndarray:
        """Above most chains' highest wanted mode, judged by the resonances of the closed cavities and tubes."""
        radius = np.hstack([self.radius, self.aperture])
        length = np.hstack([self.length, np.maximum(self.thickness, 1e-9)])
        highest = np.empty(len(radius))
        for part in within_memory(np.arange(len(radius)), 300 * modes * radius.shape[1]):
            resonances = truncation.lowest_resonances(order, modes, radius[part], length[part]).reshape(len(part), -1)
            highest[part] = np.partition(resonances, modes - 1)[:, modes - 1]
        ceiling = highest * (1.1 + np.minimum(self.aperture.max(1) ** 2, 0.3))
        return 2 ** (np.ceil(CEILING_STEPS * np.log2(ceiling)) / CEILING_STEPS)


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


def beside_irises(per_cell: np.ndarray) -> np.ndarray:
    """From (chain, cell, ...) to (chain, iris, side, ...): the cells before and after each iris."""
    return np.stack([per_cell[:, :-1], per_cell[:, 1:]], 2)


def chain_stacks(
    chains: Chains, ceiling: np.ndarray, order: int, accuracy: Accuracy, refinement: Refinement
) -> Iterator[tuple[ChainLayout, np.ndarray]]:
    """Indices of chains that can be solved together, with their layout."""
    smooth, thick = chains.smooth_shells(ceiling), chains.thickness > 0
    bytes_per_pair = 16 * accuracy.terms * (1 + thick).sum(1) * (4 if order else 1)
    affordable = truncation.SHELL_COUNTS[
        np.searchsorted(truncation.SHELL_COUNTS, np.sqrt(LARGEST_CHAIN_BYTES / bytes_per_pair), "right") - 1
    ]
    shells = np.minimum(truncation.basis_shells(smooth, chains.slenderness, refinement).max(1), affordable)
    finest = (shells >= np.minimum(affordable, truncation.MOST_SHELLS)) & (accuracy == truncation.FINE)
    start_shells = np.minimum(np.maximum(np.round(smooth.max(1)), np.maximum(shells // 3, 2)), shells)
    # The chains of a stack are padded to the most resonances among them, so those counts must be alike.
    wavenumber = np.sqrt(ceiling)[:, None]
    resonances = (wavenumber * chains.radius * (wavenumber * chains.length + np.pi)).max(1)
    for _, index in equal_rows(thick, shells, finest, np.floor(np.log2(resonances + 30))):
        first = index[0]
        small = int(np.ceil(np.median(start_shells[index])))
        layout = ChainLayout(order, thick[first], int(shells[first]), small, accuracy, bool(finest[first]))
        for part in within_memory(index, bytes_per_pair[first] * layout.shells**2, STACK_BYTES):
            yield layout, part
