"""The modes of a stack of chains, as fields on their half cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.grouping import equal_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.half_fields import Half
from modesweep.solvers.shaped.blocks.halves import bytes_of_half, follows_wall
from modesweep.solvers.shaped.blocks.wall_fields import WallFields, wall_fields
from modesweep.solvers.shaped.chain.cells import distinct_cells
from modesweep.solvers.shaped.chain.count import modes_below
from modesweep.solvers.shaped.chain.layout import Chains, Layout, lay_out
from modesweep.solvers.shaped.chain.parts import Part, Parts
from modesweep.solvers.shaped.chain.spectrum import ChainProblems

HALVES_TOGETHER = 120  # of all the chains in a stack, unless one chain has more
MOST_BYTES = 2.4e9  # of all a chain's full matrices; what is kept of them is a fifth of that


class Group(NamedTuple):
    """Halves of the chains that lie in one `part`, with their modes on its basis: (half, mode, field)."""

    part: Part
    row: np.ndarray
    chain: np.ndarray
    slot: np.ndarray
    fields: np.ndarray

    def on_wall(self, x: np.ndarray) -> WallFields:
        stack, traces = self.part.stack, self.part.traces[self.row]
        own = (self.fields @ traces.reshape(*traces.shape[:2], -1)).reshape(*self.fields.shape[:2], *traces.shape[2:])
        return wall_fields(stack.fan.pick(self.row), stack.topology, self.part.sizes.order, own, x)

    def half(self, basis: np.ndarray, number: int) -> np.ndarray:
        """The local values of one of them, from the `local` of the part's reduction."""
        return np.tensordot(self.fields[number], basis[self.row[number], 0], 1)


class ChainModes:
    """`sizes.modes` modes and a spare one, for chains with the same number of layers."""

    def __init__(self, chains: Chains, layout: Layout, sizes: ladder.Sizes, width: int) -> None:
        self.chains, self.sizes, self._layout, self._held = chains, sizes, layout, chains.ends != "electric"
        self._parts = Parts(layout, sizes, layout.half_of)
        self._cells, self._cell_of = distinct_cells(self._parts, layout.half_of)
        problems = ChainProblems(self._cells, self._cell_of, self._parts.stacks[0].counts.iris_e, self._held)
        self.k_squared, self._coordinates, self.settled = problems.lowest(sizes.modes, width)
        present = layout.half_of[:, chains.present]
        self.sharp = layout.spans.nose.sharp[present].any(1)
        self._floor = layout.spans.blur(layout.cuts)[present].max(1) + ladder.ROUNDING

    def groups(self, slots: np.ndarray | None = None, modes: slice = slice(None)) -> Iterator[Group]:
        """Every half that is present, or those in the `slots` of each chain."""
        half_of = self._layout.half_of
        chain, slot = np.nonzero((half_of >= 0) & (slots is None or np.isin(np.arange(half_of.shape[1]), slots)))
        half, coordinates = half_of[chain, slot], self._coordinates[:, :, modes]
        order = np.lexsort((self._parts.row_of[half], self._parts.stack_of[half]))
        chain, slot, half = chain[order], slot[order], half[order]
        for (stack,), alike in equal_rows(self._parts.stack_of[half]):
            part = self._parts.stacks[stack]
            for some in within_memory(alike, part.reduced.mass[0].nbytes + 8000 * coordinates.shape[2]):
                fields = []
                for own, cell, side in zip(chain[some], *np.divmod(slot[some], 2), strict=True):
                    to_half = self._cells[self._cell_of[own, cell]].to_halves[side]
                    fields.append(coordinates[own, cell, :, : len(to_half)] @ to_half)
                yield Group(part, self._parts.row_of[half[some]], chain[some], slot[some], np.array(fields))

    def halves(self, slots: np.ndarray | None = None) -> Iterator[tuple[int, int, Half]]:
        """The chain, slot and fields of each half."""
        for group in self.groups(slots):
            reduction = group.part.reduction()
            for number, row in enumerate(group.row):
                yield (
                    group.chain[number],
                    group.slot[number],
                    Half(reduction.halves, row, group.half(reduction.local, number)),
                )

    def missing(self) -> ladder.Missing:
        """What the modes leave out, shape (chain, mode, mode). Off the diagonal it is what couples two of them."""
        tail, residual = np.zeros((2, *self.k_squared.shape, self.k_squared.shape[1]))
        k_squared = np.sqrt(self.k_squared[..., None] * self.k_squared[:, None])
        for part, row, chain, _, fields in self.groups():
            stiffness, mass, of_reduction = (fields @ matrices[row] @ fields.mT for matrices in part.reduced[2:])
            sharp = self._layout.spans.nose.sharp[part.stack.members[row]]
            factor = ladder.tail_factor(self.sizes.order, self.sizes.degree, sharp)
            np.add.at(tail, chain, factor[:, None, None] * (stiffness / k_squared[chain] + mass))
            np.add.at(residual, chain, of_reduction)
        floor = self._floor[:, None, None] * np.eye(tail.shape[1])
        return ladder.Missing(np.abs(tail) + floor, ladder.RESIDUAL_WEIGHT * k_squared * np.abs(residual))

    def confirmed(self, energy: np.ndarray) -> np.ndarray:
        """Whether the full problem has just the modes found below the last one, less the `energy` that it misses."""
        place = self.k_squared[:, -2] / (1 + energy[:, -2])
        below = modes_below(self._parts, self._layout.half_of, place, self._held)
        return self.settled & (below == (self.k_squared < place[:, None]).sum(1))


def solved_stacks(
    chains: Chains, anchors: Chains, sizes: ladder.Sizes, level: int
) -> Iterator[tuple[np.ndarray, ChainModes, np.ndarray]]:
    """Each stack's chains and modes, and which of them have no finer level.

    Chains whose blocks fold over, or are too many, are left out.
    """
    width = min(max(3, sizes.modes // 6) * 2**level, sizes.modes + 2)
    for some in within_memory(np.arange(len(chains.radius)), 2 * chains.cells, HALVES_TOGETHER):
        own = take(chains, some)
        layout = lay_out(own, own if anchors is chains else take(anchors, some), sizes)
        fits, fits_finer = (_fits(layout, sizes, sizes.degree + more) for more in (0, ladder.DEGREE_STEP))
        for (solvable, _), alike in equal_rows(fits, layout.cuts.layers[layout.half_of[:, 1]]):
            if solvable:
                modes = ChainModes(take(own, alike), layout._replace(half_of=layout.half_of[alike]), sizes, width)
                yield some[alike], modes, ~fits_finer[alike]


def _fits(layout: Layout, sizes: ladder.Sizes, degree: int) -> np.ndarray:
    size = np.zeros(len(layout.modes) + 1)  # the last stands for an absent half
    for stack in layout.spans.stacks(layout.cuts):
        own = bytes_of_half(stack.topology, sizes.order, degree)
        possible = follows_wall(stack.fan, degree) & (own <= ladder.MOST_BYTES) & (degree <= ladder.HIGHEST_DEGREE)
        size[stack.members] = np.where(possible, own, np.inf)
    return np.array([size[np.unique(halves)].sum() <= MOST_BYTES for halves in layout.half_of])
