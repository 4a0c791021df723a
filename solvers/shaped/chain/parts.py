"""The distinct half cells of chains, each reduced once to its two planes and a few fields inside."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.grouping import equal_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.halves import Halves, bytes_of_half
from modesweep.solvers.shaped.blocks.layout import Stack
from modesweep.solvers.shaped.blocks.reduction import BOTH_PLANES, Reduced, Reduction
from modesweep.solvers.shaped.blocks.wall_fields import wall_functions
from modesweep.solvers.shaped.chain.layout import Layout

KEPT_BYTES = 150e6  # of full matrices; a long chain builds the rest again when it needs them


class Counts(NamedTuple):
    """The lengths of the groups in a reduced half's basis, in their order."""

    mid_u: int
    iris_u: int
    inside: int
    mid_e: int
    iris_e: int


class Part:
    """A stack of reduced halves. `traces` has the coefficients of its basis on the wall: (wall, field, column, i)."""

    def __init__(self, stack: Stack, sizes: ladder.Sizes, keep: bool) -> None:
        self.stack, self.sizes = stack, sizes
        self._kept: Reduction | None = None
        reduction = self.reduction()
        self.reduced: Reduced = take(reduction.reduced(), np.s_[:, 0])
        self.traces = reduction.coefficients(wall_functions(reduction.halves))[:, 0, :, :: stack.topology.layers].copy()
        u, *e = (
            (space.numbering.iris - space.numbering.mid, space.numbering.size - space.numbering.iris)
            for space in reduction.halves.spaces
        )
        mid_e, iris_e = e[0] if e else (0, 0)
        self.counts = Counts(u[0], u[1], reduction.u_fields - reduction.u_ports, mid_e, iris_e)
        self._kept = reduction if keep else None

    def halves(self) -> Halves:
        if self._kept:
            return self._kept.halves
        return Halves(self.stack.fan, self.stack.topology, self.sizes.order, self.sizes.degree)

    def reduction(self) -> Reduction:
        return self._kept or Reduction(self.halves(), BOTH_PLANES, ladder.krylov_in_chain(self.sizes))


class Parts:
    """Distinct half number h is wall `row_of[h]` of `stacks[stack_of[h]]`. Only the halves `needed` are built."""

    def __init__(self, layout: Layout, sizes: ladder.Sizes, needed: np.ndarray) -> None:
        self.stacks: list[Part] = []
        self.stack_of, self.row_of = np.full((2, len(layout.modes)), -1)
        used = 0.0
        for stack in layout.spans.stacks(layout.cuts):
            size, wanted = bytes_of_half(stack.topology, sizes.order, sizes.degree), np.isin(stack.members, needed)
            for (is_wanted, modes), alike in equal_rows(wanted, layout.modes[stack.members]):
                for some in within_memory(alike, size, ladder.STACK_BYTES) if is_wanted else ():
                    members, used = stack.members[some], used + size * len(some)
                    self.stack_of[members], self.row_of[members] = len(self.stacks), np.arange(len(some))
                    own = stack._replace(members=members, fan=stack.fan.pick(some))
                    self.stacks.append(Part(own, sizes._replace(modes=modes), keep=used < KEPT_BYTES))

    def of(self, half: int) -> tuple[Part, int]:
        return self.stacks[self.stack_of[half]], self.row_of[half]
