"""The half cells of chains, and blocks for them that match on every plane, so that nothing has to be interpolated."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.numerics.grouping import distinct_rows
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped.blocks.layout import (
    MID_PLANE_SPANS,
    Cuts,
    MidPlane,
    Nose,
    Spans,
    longest_side,
    mid_plane_of,
    nose_of,
)
from modesweep.solvers.shaped.ladder import Sizes
from modesweep.solvers.shaped.wall import FLAT, ROOF, Walls, as_columns, half_length


class Chains(NamedTuple):
    """`walls` has shape (chain, half, piece). Cell j is the halves 2j and 2j + 1, and odd halves are mirror images.

    A pipe is the flat of an end half. `ends` is "electric" or "magnetic" for the planes that close the pipes. With
    "walls", the outer halves are absent, and the mid planes of the end cells are metal.
    """

    walls: Walls
    ends: str
    radius: np.ndarray

    @classmethod
    def of(cls, walls: Walls, ends: str) -> "Chains":
        """From walls in metres. Each chain's largest radius becomes its unit of length."""
        radius = walls.pick(..., ROOF).at(1).imag.max(1)
        return cls(walls.in_units_of(radius[:, None, None]), ends, radius)

    @property
    def cells(self) -> int:
        return self.walls.turn.shape[1] // 2

    @property
    def present(self) -> np.ndarray:
        present = np.ones(2 * self.cells, bool)
        present[[0, -1]] = self.ends != "walls"
        return present

    @property
    def directions(self) -> np.ndarray:
        return np.tile([1, -1], self.cells)

    @property
    def bounds(self) -> np.ndarray:
        """The z of the iris planes and mid planes, shape (chain, half + 1)."""
        return np.pad(np.cumsum(half_length(self.walls) * self.present, 1), ((0, 0), (1, 0)))

    @property
    def origins(self) -> np.ndarray:
        """The z of each half's own iris plane."""
        return np.repeat(self.bounds[:, ::2], 2, 1)[:, 1:-1]

    @property
    def pipes(self) -> np.ndarray:
        """How far each half reaches beyond its iris plane."""
        return -self.walls.pick(..., FLAT).at(0).real

    @property
    def length(self) -> np.ndarray:
        """From one end plane to the other."""
        return self.bounds[:, -1] + self.pipes[:, 0] + self.pipes[:, -1]

    def slot_at(self, z: np.ndarray) -> np.ndarray:
        """The half that holds each z, shape (chain, point). Beyond an end it is the nearest one."""
        first, last = np.flatnonzero(self.present)[[0, -1]]
        return np.clip([np.searchsorted(*own) - 1 for own in zip(self.bounds, z, strict=True)], first, last)

    def from_own_iris(self, points: np.ndarray, chain: Any, slot: Any) -> np.ndarray:
        return (points.real - self.origins[chain, slot]) * self.directions[slot] + 1j * points.imag


ChainShape = Callable[[Batch], Chains]


class Layout(NamedTuple):
    """The distinct halves, with the `modes` that each may hold. `half_of`, shape (chain, half), is -1 if absent."""

    spans: Spans
    cuts: Cuts
    modes: np.ndarray
    half_of: np.ndarray


def lay_out(chains: Chains, anchors: Chains, sizes: Sizes) -> Layout:
    """`sizes.modes` counts the modes of a whole chain. The `anchors` decide how the blocks are cut."""
    spans, cuts = _matching(chains, sizes)
    if anchors is not chains:
        cuts = _with_equal_seams(cuts.like(_matching(anchors, sizes)[1]), chains.cells)
    lengths = half_length(anchors.walls) + anchors.pipes
    modes = np.ceil(sizes.modes * lengths / lengths.sum(1, keepdims=True) - 1e-6).astype(int).ravel()
    kept = np.flatnonzero(np.tile(chains.present, len(chains.radius)))
    columns = (*as_columns(spans.walls), *spans.nose, *spans.mid, spans.longest, *cuts, modes)
    first, number = distinct_rows(*(column[kept] for column in columns))
    half_of, first = np.full(len(modes), -1), kept[first]
    half_of[kept] = number
    distinct = Spans(take(spans.walls, first), take(spans.nose, first), take(spans.mid, first), spans.longest[first])
    return Layout(distinct, take(cuts, first), modes[first], half_of.reshape(lengths.shape))


def _matching(chains: Chains, sizes: Sizes) -> tuple[Spans, Cuts]:
    """Of every half in turn."""
    count, halves = len(chains.radius), 2 * chains.cells
    walls = Walls(*(field.reshape(count * halves, -1) for field in chains.walls))
    longest = np.repeat(longest_side(chains.bounds[:, -1], sizes.order, sizes.modes + chains.cells - 1), halves)
    slot = np.tile(np.arange(halves), count)
    across_iris = np.arange(len(slot)) + np.clip(((slot + 1) ^ 1) - 1, 0, halves - 1) - slot
    across_gap = np.arange(len(slot)) ^ 1

    own = nose_of(walls, sizes.grading)
    other = take(own, across_iris)
    nose = Nose(np.minimum(own.scale, other.scale), np.maximum(own.strength, other.strength), own.sharp | other.sharp)
    alone = mid_plane_of(walls, nose, longest)
    mid = MidPlane(*((field + field[across_gap]) / 2 for field in alone))
    together = (alone.low == alone.apex) | (alone.low == alone.apex)[across_gap]
    low, apex = (np.where(together, (mid.low + mid.apex) / 2, radius) for radius in (mid.low, mid.apex))
    near_share = np.minimum(alone.near_share, alone.near_share[across_gap])
    spans = Spans(walls, nose, mid._replace(low=low, apex=apex, near_share=near_share), longest)
    return spans, _with_equal_seams(spans.cuts(), chains.cells)


def _with_equal_seams(cuts: Cuts, cells: int) -> Cuts:
    """A chain has one number of layers, and the two halves of a cell have the same columns on their mid plane."""
    columns, own = cuts.columns.copy(), cuts.columns[:, MID_PLANE_SPANS]
    columns[:, MID_PLANE_SPANS] = np.maximum(own, own[np.arange(len(own)) ^ 1]) * (own > 0)
    return cuts._replace(columns=columns, layers=np.repeat(cuts.layers.reshape(-1, 2 * cells).max(1), 2 * cells))
