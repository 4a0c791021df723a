"""How many functions, nodes and terms a geometry gets at each level of refinement."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modesweep.solvers.numerics.edge_bases import KNIFE_EDGE, RIGHT_ANGLE
from modesweep.solvers.numerics.grouping import equal_rows, within_memory
from modesweep.solvers.slots.geometry import IN_PHASE, Boxes
from modesweep.solvers.slots.rigorous.line_basis import LineBasis
from modesweep.solvers.slots.rigorous.regions import POLE_REACH

NO_WALL, THIN_WALL, THICK_WALL = range(3)
THIN_BELOW = 3e-3  # wall over the slot's shorter side, below which the edge looks like a knife's to the polynomials
DETAILED_BELOW = 0.1, 0.01  # wall over the shorter side, and shorter side over longer, that need more graded functions
EDGE_ENERGY = 1.5  # bounds the share of the energy that a thin wall's edge rearranges, over its relative thickness
ACCIDENT = 0.1  # times the resolution, the share of the in-phase energy that the check functions usually hold
LONE_CHECK = 0.02  # times the resolution, about the largest share of the energy that an ordinary slot's basis misses
BOUNDED = 0.5  # nu of a field with no singularity: in phase, a thin wall's edge hardly shows
LARGEST = 1500  # functions; about 0.6 GB and some seconds
FEWEST_TERMS = 4  # the last two must already fall as the rest does
MOST_POLES = 900  # by `pole_estimate`; each root or frequency costs their cube
MOST_FOR_POST = 40  # polynomials spent on the peak in front of a post close to the wall
STACK_BYTES = 48 * 2**20  # geometries stacked together; fewer would leave numpy's call overhead in charge
SMOOTH_MARGIN = 1.3  # the first eliminated function's order over k * side, which keeps its resonance beyond the poles


class Rung(NamedTuple):
    """Polynomials beyond those that can resonate, graded functions, and the precision of the sums and series."""

    across: tuple[int, int]
    along: tuple[int, int]
    check_graded: int
    terms: int
    sum_error: float
    resolution: float  # the thinnest wall, over a side of the slot, that the check functions feel in full

    def with_more_detail(self) -> "Rung":
        """A thin wall or a slender slot adds a scale, over which the graded functions' shares fall unevenly."""
        return self._replace(check_graded=self.check_graded + 1, across=(self.across[0], self.across[1] + 1))


RUNGS = (
    Rung((1, 1), (2, 2), 1, 6, 3e-8, 2e-4),
    Rung((2, 1), (3, 3), 1, 7, 3e-8, 4e-5),
    Rung((3, 3), (4, 4), 2, 10, 1e-9, 4e-6),
    Rung((4, 4), (6, 6), 2, 13, 1e-11, 5e-7),
    Rung((5, 7), (8, 9), 2, 16, 1e-13, 5e-8),
    Rung((6, 11), (9, 13), 2, 17, 1e-13, 1e-8),
)
FIRST_RUNG_RTOLS = (5e-5, 5e-7, 5e-8)  # an ordinary geometry meets each of these on the rung of its index


class Truncation(NamedTuple):
    """Sizes that a group of geometries shares. Pairs are (across the slot, along it)."""

    rung: Rung
    wall: int
    smooth: tuple[int, int]
    polynomials: tuple[int, int]
    terms: int

    @property
    def sum_error(self) -> float:
        return self.rung.sum_error

    @property
    def shape(self) -> tuple[int, int]:
        across, along = self.bases(IN_PHASE)
        return across.size, along.size

    @property
    def size(self) -> int:
        return (2 * self.shape[0] - 1) * self.shape[1]

    def bytes_each(self, poles: float, cases: int) -> float:
        """For one geometry with so many explicit poles, at so many values of k^2."""
        kept, terms = poles + self.smooth[0] * self.smooth[1], self.terms
        return 8 * (terms * self.size * (2 * self.size + 6 * kept) + (2 * terms + 6 * cases) * kept**2)

    def bases(self, parity: int) -> tuple[LineBasis, LineBasis]:
        nu = RIGHT_ANGLE if self.wall == THICK_WALL else BOUNDED if parity == IN_PHASE else KNIFE_EDGE
        across, along = (
            LineBasis(nu, odd, (count, graded), (max(1, count // 4), self.rung.check_graded))
            for odd, count, (_, graded) in zip((False, True), self.polynomials, self.rung[:2], strict=True)
        )
        return across, along

    @property
    def least_error(self) -> float:
        """The share of the energy that is error whatever the check functions say; a lone one can vanish."""
        return self.sum_error + (self.rung.check_graded == 1) * LONE_CHECK * self.rung.resolution

    def unseen_error(self, boxes: Boxes, parity: int) -> np.ndarray:
        """The share of the field's energy that a thin wall can hide from the check functions.

        They do not feel a wall below their resolution. In phase, the wall's edge is the field's only detail, and they
        can all miss it by accident.
        """
        sides = np.sort([boxes.slot_width, boxes.slot_length], 0)
        thickness, resolution = boxes.wall / sides, self.rung.resolution
        unresolved = EDGE_ENERGY * (sides[0] / sides * thickness / (1 + (thickness / resolution) ** 3)).sum(0)
        return unresolved + (parity == IN_PHASE) * (thickness[0] < DETAILED_BELOW[0]) * ACCIDENT * resolution

    def smooth_functions(self) -> np.ndarray:
        """Indices in set A of the functions that are not eliminated."""
        return (np.arange(self.smooth[0])[:, None] * self.shape[1] + np.arange(self.smooth[1])).ravel()

    def check_functions(self) -> np.ndarray:
        """A mask over sets A and B of the functions whose share of the field measures the error."""
        across, along = (np.arange(basis.size) >= sum(basis.main) for basis in self.bases(IN_PHASE))
        return (np.r_[across, across[1:]][:, None] | along).ravel()


class Group(NamedTuple):
    """Geometries that are stacked together, and whether they have no finer truncation."""

    truncation: Truncation
    members: np.ndarray
    finest: bool


def first_rung(rtol: float) -> int:
    return sum(rtol < met for met in FIRST_RUNG_RTOLS)


def groups(
    boxes: Boxes, top: np.ndarray, rung: int, cases: int, probe: np.ndarray | None = None, spread: ArrayLike = 1.0
) -> Iterator[Group]:
    """Geometries of one truncation and about as many poles, in stacks of bounded memory.

    `cases` values of k^2 are handled at once, within `spread` of the series' centre in units of their radius.
    """
    shorter, longer = np.sort([boxes.slot_width, boxes.slot_length], 0)
    wall = np.select([boxes.wall == 0, boxes.wall < THIN_BELOW * shorter], [NO_WALL, THIN_WALL], THICK_WALL)
    poles = pole_estimate(boxes, top)
    for_post = np.zeros(len(top), int) if probe is None else _polynomials_for_post(boxes, probe)
    fall = 2 * POLE_REACH - 1
    share = np.broadcast_to(np.log(fall) / np.log(fall / np.clip(spread, 1e-3, 1)), top.shape)
    detailed = (boxes.wall < DETAILED_BELOW[0] * shorter) | (shorter < DETAILED_BELOW[1] * longer)
    keys = wall, detailed, *_smooth_counts(boxes, top), for_post, np.log2(poles) // 1
    for (kind, more, y, z, post, _), index in equal_rows(*keys):
        rungs = [step.with_more_detail() for step in RUNGS] if more else RUNGS
        ladder = [_truncation(step, kind, (y, z), post * (3 + i) // 4) for i, step in enumerate(rungs)]
        last = max(i for i, truncation in enumerate(ladder) if i == 0 or truncation.size <= LARGEST)
        truncation = ladder[min(rung, last)]
        truncation = truncation._replace(terms=max(FEWEST_TERMS, int(np.ceil(truncation.terms * share[index].max()))))
        index = index[np.argsort(poles[index])]
        for members in within_memory(index, truncation.bytes_each(poles[index].max(), cases), STACK_BYTES):
            yield Group(truncation, members, rung >= last)


def affordable(boxes: Boxes, top: np.ndarray) -> np.ndarray:
    """Whether k^2 up to `top` leaves room for the first two rungs."""
    fits = pole_estimate(boxes, top) <= MOST_POLES
    for smooth, index in equal_rows(*_smooth_counts(boxes, np.where(fits, top, 1))):
        fits[index] &= _truncation(RUNGS[1], THICK_WALL, smooth, 0).size <= LARGEST
    return fits


def pole_estimate(boxes: Boxes, top: np.ndarray) -> np.ndarray:
    """Roughly how many resonances of the closed cavity and half slot are explicit poles; 1 at least."""
    total = np.ones_like(top)
    for height, length, depth in (
        (boxes.height, 1, boxes.depth),
        (boxes.slot_width, boxes.slot_length, boxes.wall / 2),
    ):
        k = np.sqrt(np.maximum(POLE_REACH * top / np.pi**2 - length**-2.0, 0))
        total += (k > 0) * (1 + np.pi / 6 * k * height) * (1 + k * length / 2) * (0.5 + k * depth)
    return total


def post_decay(boxes: Boxes, probe: np.ndarray) -> np.ndarray:
    """The rate at which the energy that a post drives falls from one polynomial along the slot to the next."""
    return 4 * np.arcsinh(2 * probe / boxes.slot_length)


def _polynomials_for_post(boxes: Boxes, probe: np.ndarray) -> np.ndarray:
    """Enough for seven digits, in multiples of 4 so that few bases are built."""
    return 4 * (np.minimum(np.log(1e7) / post_decay(boxes, probe), MOST_FOR_POST) / 4 + 0.25).astype(int)


def _smooth_counts(boxes: Boxes, top: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = SMOOTH_MARGIN * np.sqrt(top)
    along = np.maximum(np.ceil((order * boxes.slot_length - 1) / 2), 1)
    return np.ceil(order * boxes.slot_width / 2).astype(int), along.astype(int)


def _truncation(rung: Rung, wall: int, smooth: tuple[int, int], for_post: int) -> Truncation:
    polynomials = smooth[0] + rung.across[0], max(smooth[1] + rung.along[0], for_post)
    return Truncation(rung, wall, smooth, polynomials, rung.terms)
