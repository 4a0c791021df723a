"""The cells of a batch, stacked where their blocks are alike, and each reduced once for all of its points."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement
from modesweep.solvers.numerics.factors import largest_eigenpairs
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks import layout
from modesweep.solvers.shaped.blocks.half_fields import HalfFields
from modesweep.solvers.shaped.blocks.halves import Halves, bytes_of_half, follows_wall
from modesweep.solvers.shaped.blocks.reduction import IRIS_PLANE, Reduction
from modesweep.solvers.shaped.ladder import Missing, Sizes
from modesweep.solvers.shaped.periodic.bloch import BlochProblems, Eigenpairs, Waves, times
from modesweep.solvers.shaped.wall import NOSE, ROOF, Walls, as_columns, half_length

Shape = Callable[[Batch], Walls]  # the walls of a batch's cells, in metres
Arrays = dict[str, np.ndarray]

MOST_PHASES = 128  # of one cell that are solved together, which bounds their memory


class Cells(NamedTuple):
    """Each point's wall in units of its `radius`, and the wall that decides how its blocks are cut."""

    walls: Walls
    anchors: Walls
    radius: np.ndarray

    @classmethod
    def of(cls, shape: Shape, batch: Batch, refinement: Refinement) -> "Cells":
        walls, radius = _in_radii(shape(batch))
        anchor = refinement.anchor
        return cls(walls, walls if anchor is None else _in_radii(shape(anchor))[0], radius)

    @property
    def period(self) -> np.ndarray:
        return 2 * half_length(self.walls)


class Period:
    """A stack of reduced cells. `length`, `sharp` and `square` are per cell."""

    def __init__(self, stack: layout.Stack, spans: layout.Spans, blur: np.ndarray, sizes: Sizes) -> None:
        self.halves, self.stack = Halves(stack.fan, stack.topology, sizes.order, sizes.degree), stack
        self.reduction = Reduction(self.halves, IRIS_PLANE, ladder.krylov_for(sizes))
        self.reduced, self.modes = self.reduction.reduced(), sizes.modes
        self.length, self.sharp = 2 * half_length(spans.walls)[stack.members], spans.nose.sharp[stack.members]
        self.square = spans.walls.pick(stack.members, NOSE).axial == 0
        self._floor = blur[stack.members, None] + ladder.ROUNDING

    def solve(self, phases: np.ndarray) -> tuple[BlochProblems, Eigenpairs]:
        """At phases of shape (cell, phase): the modes asked for, and the spare ones."""
        problems, count = BlochProblems(self.reduced, self.reduction.u_fields, phases), self.modes + ladder.SPARE_MODES
        values, vectors = largest_eigenpairs(problems.matrices().reshape(-1, problems.size, problems.size), count)
        return problems, Eigenpairs(values.reshape(*phases.shape, count), vectors.reshape(*phases.shape, count, -1))

    def missing(self, fields: np.ndarray, k_squared: np.ndarray) -> Missing:
        """Shape (cell, phase, mode)."""
        flat = fields.reshape(len(fields), 2, -1, fields.shape[-1]), k_squared.reshape(len(fields), -1)
        factor = ladder.tail_factor(self.halves.order, self.halves.degree, self.sharp)
        tail, residual = ladder.missing_energy(self.reduced, *flat, factor)
        return Missing((tail + self._floor).reshape(k_squared.shape), residual.reshape(k_squared.shape))

    def velocity(self, waves: Waves, energy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The group velocity and its error, given the `energy` that the waves miss.

        The derivative of that energy is at most 2 sqrt(E E'), with E' the same for the drift. It grows as it should
        where two bands nearly cross.
        """
        per_slope = self.length[:, None, None] / (2 * np.sqrt(waves.k_squared))
        of_drift = self.missing(waves.drift, waves.k_squared).total
        slope_error = 2 * waves.k_squared * np.sqrt(energy * of_drift) + np.abs(waves.slope) * energy
        return per_slope * waves.slope, np.minimum(per_slope * slope_error, 2)

    def fields(self, waves: Waves) -> HalfFields:
        """On the first half of each cell. Their modes run over the phases too."""
        basis = self.reduction.local
        parities = times(waves.field, basis.reshape(*basis.shape[:3], -1))
        return HalfFields(self.halves, (parities[:, 0] + 1j * parities[:, 1]).reshape(len(basis), -1, *basis.shape[3:]))


def over_periods(cells: Cells, sizes: Sizes, work: Callable[[Period, np.ndarray], Arrays]) -> Arrays:
    """Call `work` with each stack and its points, shape (cell, point), and gather its arrays (cell, point, mode).

    `finest` is added. A point that is `unsolved` is NaN in the rest.
    """
    size = len(cells.radius)
    found: Arrays = defaultdict(lambda: np.full((size, 1), np.nan))
    unsolved, finest = np.ones((2, size), bool)
    for period, points in periods_of(cells, sizes):
        for some in np.array_split(points, -(-points.shape[1] // MOST_PHASES), 1):
            for name, values in work(period, some).items():
                if name not in found:
                    found[name] = np.full((size, values.shape[2]), np.nan)
                found[name][some] = values
        unsolved[points], finest[points] = False, ladder.is_finest(period.halves.topology, sizes)
    found.update(unsolved=unsolved, finest=finest)
    return found


def doubts_of(found: Arrays) -> Arrays:
    return {ladder.BEYOND_BLOCKS: found["unsolved"], ladder.MISCOUNTED: found["confirmed"][:, 0] != 1}


def periods_of(cells: Cells, sizes: Sizes) -> Iterator[tuple[Period, np.ndarray]]:
    """Each stack with its points. Cells whose blocks fold over, or are too many, are left out."""
    held = cells.anchors is not cells.walls
    first, cell_of = distinct_rows(cells.period, *as_columns(cells.walls), *(as_columns(cells.anchors) * held))
    spans = _spans(take(cells.walls, first), sizes)
    cuts = spans.cuts().like(_spans(take(cells.anchors, first), sizes).cuts()) if held else spans.cuts()
    blur, counts, by_cell = spans.blur(cuts), np.bincount(cell_of), np.argsort(cell_of, kind="stable")
    starts = np.cumsum(counts) - counts
    for stack in spans.stacks(cuts):
        cell_bytes = bytes_of_half(stack.topology, sizes.order, sizes.degree)
        sound = np.flatnonzero(follows_wall(stack.fan, sizes.degree) & (cell_bytes <= ladder.MOST_BYTES))
        for (count,), alike in equal_rows(counts[stack.members[sound]]) if len(sound) else ():
            for some in within_memory(
                sound[alike], cell_bytes * (1 + min(count, MOST_PHASES) / 16), ladder.STACK_BYTES
            ):
                part = stack._replace(members=stack.members[some], fan=stack.fan.pick(some))
                yield Period(part, spans, blur, sizes), by_cell[starts[part.members, None] + np.arange(count)]


def _spans(walls: Walls, sizes: Sizes) -> layout.Spans:
    nose = layout.nose_of(walls, sizes.grading)
    longest = layout.longest_side(2 * half_length(walls), sizes.order, sizes.modes)
    return layout.Spans(walls, nose, layout.mid_plane_of(walls, nose, longest), longest)


def _in_radii(walls: Walls) -> tuple[Walls, np.ndarray]:
    radius = walls.pick(..., ROOF).at(1).imag
    return walls.in_units_of(radius[:, None]), radius


def seconds_a_cell(shape: Shape, batch: Batch, sizes: Sizes) -> np.ndarray:
    """Rough CPU seconds to build and solve each point's cell."""
    cuts = _spans(_in_radii(shape(batch))[0], sizes).cuts()
    return ladder.seconds_a_half(cuts.columns.sum(1) * cuts.layers, sizes)
