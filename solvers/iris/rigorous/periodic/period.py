"""One period of the waveguide: everything that depends on neither frequency nor phase, for a stack of cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.model import Refinement
from modesweep.solvers.iris.geometry import Cells, slenderness
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.guides import Window, cavity_modes, tube_modes, window_start, window_width
from modesweep.solvers.iris.rigorous.sections import POLE_REACH, Section, build_section, static_energies
from modesweep.solvers.numerics.bessel import bessel_zeros_below
from modesweep.solvers.numerics.grouping import equal_rows, within_memory


class Layout(NamedTuple):
    """The truncation that a stack of cells has in common."""

    basis: EdgeBasis
    start_shells: int  # of the small basis in which the roots are first located
    window: Window
    stall: int  # `truncation.stall_length`, rounded
    foil: bool  # `truncation.is_foil`

    @property
    def is_finest(self) -> bool:
        return self.basis.shells >= truncation.MOST_SHELLS and self.window.accuracy == truncation.FINE

    @property
    def tube_window(self) -> Window:
        return self.window._replace(width=self.window.accuracy.window)


@dataclass(frozen=True)
class Period:
    """The halves are: cavity even, cavity odd and, for a thick iris, tube even, tube odd."""

    basis: EdgeBasis
    ceiling: np.ndarray  # (cell,)
    blocks: np.ndarray  # (cell, half, node, function, function)
    pole_k_squared: np.ndarray  # (cell, pole)
    pole_half: np.ndarray  # (cell, pole)
    columns: np.ndarray  # (cell, pole, function)
    tail_weights: np.ndarray  # (cell, function)

    @classmethod
    def of(cls, cells: Cells, basis: EdgeBasis, ceiling: np.ndarray, sections: list[Section]) -> "Period":
        smooth = truncation.smooth_shells(cells, ceiling)
        return cls(
            basis,
            ceiling,
            np.hstack([section.blocks for section in sections]),
            np.hstack([section.poles.k_squared for section in sections]),
            np.hstack([section.poles.odd + 2 * number for number, section in enumerate(sections)]),
            np.hstack([section.columns for section in sections]),
            truncation.tail_weights(basis, smooth, slenderness(cells), truncation.stall_length(cells)),
        )

    @cached_property
    def faces(self) -> int:
        return 1 + self.basis.thick

    @cached_property
    def on_faces(self) -> int:
        """How many of the unknowns are coefficients of the basis. They come first, and the poles' amplitudes last."""
        return self.faces * self.basis.size

    @cached_property
    def size(self) -> int:
        return self.on_faces + self.pole_k_squared.shape[1]

    def leading(self, shells: int) -> "Period":
        """The same cells in a smaller basis."""
        kept, blocks = self.basis.leading(shells), self.basis.leading_blocks(self.blocks, shells)
        basis, weights = replace(self.basis, shells=shells), self.tail_weights[:, kept]
        return replace(self, basis=basis, blocks=blocks, columns=self.columns[..., kept], tail_weights=weights)

    def leading_unknowns(self, shells: int) -> np.ndarray:
        """Where the unknowns of `leading(shells)` lie among these."""
        return self.basis.leading_unknowns(shells, self.faces, self.size)

    @cached_property
    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        return static_energies(self.blocks, self.ceiling)


def build_sections(cells: Cells, ceiling: np.ndarray, layout: Layout) -> list[Section]:
    """The cavity and, if the iris is thick, the tube."""
    basis, terms = layout.basis, layout.window.accuracy.terms
    cavity = cavity_modes(np.ones_like(ceiling), basis, cells.aperture, layout.window)
    sections = [build_section(cavity, basis.size, cells.gap, ceiling, terms)]
    if basis.thick:
        tube = tube_modes(basis, cells.aperture, layout.tube_window)
        sections.append(build_section(tube, basis.size, cells.thickness, ceiling, terms))
    return sections


def stacks(
    cells: Cells, ceiling: np.ndarray, order: int, modes: int, refinement: Refinement, wall_share: float = 1.0
) -> Iterator[tuple[Layout, np.ndarray]]:
    """Indices of cells that can be built together, with their layout.

    A `wall_share` below 1 widens the window as if the cavity's wall were that much nearer to the iris edge.
    """
    accuracy = truncation.accuracy_for(refinement, modes)
    aperture, thick = cells.aperture, cells.thickness > 0
    smooth = truncation.smooth_shells(cells, ceiling)
    shells = truncation.basis_shells(cells, smooth, refinement)
    start_shells = truncation.start_shells(smooth, shells)
    start = window_start(order + 2 * shells, np.sqrt(ceiling) * aperture)
    width = window_width(wall_share * (1 - aperture) / aperture, accuracy)
    guide_modes = (start + 2 * accuracy.window * width) / (np.pi * aperture)
    poles = _rough_pole_count(cells, ceiling, order)
    # Cells of one stack are padded to the most modes and poles among them, so those counts must be alike too.
    alike = (np.floor(np.log2(guide_modes)), np.floor(np.log2(poles + 4)))
    stall = np.rint(truncation.stall_length(cells)).astype(int)
    for key, index in equal_rows(thick, shells, width, stall, truncation.is_foil(cells, shells), *alike):
        basis = EdgeBasis(order, key[0], key[1])
        layout = Layout(basis, int(start_shells[index].max()), Window(start[index].max(), key[2], accuracy), *key[3:5])
        for part in within_memory(index, accuracy.bytes_to_build(basis, guide_modes[index].max(), halves=4)):
            yield layout, part


def _rough_pole_count(cells: Cells, ceiling: np.ndarray, order: int) -> np.ndarray:
    limit = POLE_REACH * ceiling[:, None]
    zeros = bessel_zeros_below(order, np.sqrt(limit.max()))
    in_cavity = np.sqrt(np.maximum(limit - zeros**2, 0)) * cells.gap[:, None]
    in_tube = np.sqrt(np.maximum(limit - (zeros / cells.aperture[:, None]) ** 2, 0)) * cells.thickness[:, None]
    return (2 if order else 1) * (np.ceil(in_cavity / np.pi) + np.ceil(in_tube / np.pi)).sum(1)
