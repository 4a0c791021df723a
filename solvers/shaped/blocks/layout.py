"""Where the spokes of a fan go, and into how many columns and layers it is cut. Lengths are in cell radii.

The wall is divided into spans, so that every jump in its curvature is a corner of a block:

    span    bore    flat    nose, first half    second half     side    slot    shoulder, roof
    feet    straight below  along the axis      up the mid plane to the apex    all at the apex

The bore and the slot are the far parts of a long flat and of the side of a narrow gap. Most cells have neither.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.solvers.shaped.blocks.fan import LEAST_RATE, Fan, Topology, stretch
from modesweep.solvers.shaped.wall import FLAT, NOSE, ROOF, SHOULDER, SIDE, Walls

PIECE_OF_SPAN = np.array([FLAT, FLAT, NOSE, NOSE, SIDE, SIDE, SHOULDER, ROOF])
BORE, NEAR_FLAT, UNDER_NOSE, BESIDE_NOSE, NEAR_SIDE, SLOT = range(6)
MID_PLANE_SPANS = slice(BESIDE_NOSE, SLOT + 1)

# The accuracy per unknown hardly depends on these.
LAYER_RATE = 2.5  # the most stretch in one layer
COLUMN_RATE = 1.9  # the largest log ratio of distances from the nose in one column
ASPECT = 3.0  # the longest column next to the nose, in its own spokes
MOST_ASPECT_PARTS = 5  # farther from the nose the field is smooth, and slender blocks do no harm
FAR_RATE = 0.9  # the largest log ratio of the lengths of neighbouring columns

# The most radians of an arc longer than this in one column. With both ends of a fillet in one block, the errors from
# its two jumps in curvature can cancel in the last shell, and the estimate then comes out too small.
LONGEST_TURN, LONG_ARC = 1.45, 0.02

NEAR = 1.5  # how many widths of a pipe or slot the nose's own field reaches into it

SHORTEST_PIECE = 5e-8  # a thinner column would cost more in rounding than the piece is worth
THIN_ROUNDING = 5e-14  # over a column's width, what it costs in k^2; the worst seen was 2e-14, for m = 1
SQUARE_EDGE_SCALE = 1e-3  # a square edge is graded as a nose of this radius, in apertures or half gaps
KNIFE_EDGE_SCALE = 1e-5  # and the edge of a wall of no thickness as one of this
POINT_NOSE = 1e-3  # a nose below this share of the finest scale carries no functions of its own


class Grading(NamedTuple):
    """How strongly blocks shrink towards the nose, and the smallest nose that they resolve, as SQUARE_EDGE_SCALE."""

    strength: float
    finest: float


FOR_FREQUENCIES = Grading(0.62, SQUARE_EDGE_SCALE)
FOR_LOSSES = Grading(0.62, 3e-5)
FOR_PEAKS = Grading(1.0, 3e-5)


class Nose(NamedTuple):
    """What the two halves at an iris must share for their blocks to match. It is `sharp` if finer than `scale`."""

    scale: np.ndarray
    strength: np.ndarray
    sharp: np.ndarray


class MidPlane(NamedTuple):
    """What the two halves of a cell must share for their blocks to match.

    low, apex: the radii of the feet of the side's two ends.
    near_share: the part of the side that is not the slot.
    nose_rate, slot_rate: how the feet of those spans crowd towards the nose.
    last_rate: the stretch of the spoke that lies in the plane.
    """

    low: np.ndarray
    apex: np.ndarray
    near_share: np.ndarray
    nose_rate: np.ndarray
    slot_rate: np.ndarray
    last_rate: np.ndarray


class Cuts(NamedTuple):
    """The discrete choices: the columns of each span, shape (wall, span), the layers, and what shrinks to a point."""

    columns: np.ndarray
    layers: np.ndarray
    point_nose: np.ndarray
    point_side: np.ndarray

    def like(self, other: "Cuts") -> "Cuts":
        """With the other's counts, for each wall that has the same pieces in both."""
        same = ((self.columns > 0) == (other.columns > 0)).all(1)
        columns, layers = (
            np.where(same[:, None], other.columns, self.columns),
            np.where(same, other.layers, self.layers),
        )
        return self._replace(columns=columns, layers=layers)


class Stack(NamedTuple):
    """The walls `members`, whose fans are cut alike. `span` is that of each column."""

    members: np.ndarray
    fan: Fan
    topology: Topology
    span: np.ndarray


def nose_of(walls: Walls, grading: Grading) -> Nose:
    nose, end = walls.pick(..., NOSE), walls.pick(..., ROOF).at(1)
    heel, larger = nose.at(1), np.maximum(nose.axial, nose.radial)
    curvature_radius = np.minimum(nose.axial, nose.radial) ** 2 / np.where(larger > 0, larger, 1)
    room = np.minimum(nose.at(0).imag, end.real - heel.real)
    finest = np.where(larger > 0, grading.finest, SQUARE_EDGE_SCALE) * room
    finest = np.clip(0.1 * heel.real, KNIFE_EDGE_SCALE * room, finest)
    sharp = curvature_radius < finest
    return Nose(np.maximum(curvature_radius, finest), np.where(sharp, 1.0, grading.strength), sharp)


def mid_plane_of(walls: Walls, nose: Nose, longest: np.ndarray) -> MidPlane:
    arc, side = walls.pick(..., NOSE), walls.pick(..., SIDE)
    heel, knee, end = side.at(0), side.at(1), walls.pick(..., ROOF).at(1)
    tangent, radius = np.where(arc.axial > 0, arc.velocity(1), 1j), end.imag
    half_gap, length = end.real - heel.real, np.abs(side.step)
    along_normal = heel.imag - half_gap * tangent.real / tangent.imag
    low = np.clip(along_normal, 0.6 * heel.imag, heel.imag + 0.3 * (radius - heel.imag))
    low = np.minimum(low, radius - np.where(tangent.real < -1e-9, 0, np.minimum(half_gap, 0.6 * radius) / 2))
    apex = radius - np.minimum(np.maximum(end.real - knee.real, radius - knee.imag), (radius - low) / 2)
    apex = np.maximum(np.minimum(apex, knee.imag + 0.3 * (radius - knee.imag)), low)
    together = (length < SHORTEST_PIECE) | (apex - low < 0.05 * (radius - low))
    low, apex = (np.where(together, (low + apex) / 2, value) for value in (low, apex))
    near_share, slot_rate = _near_and_far(length, 2 * half_gap, longest)
    nose_rate = np.log(np.maximum(1, low / (2 * (half_gap + arc.radial))))
    last_rate = nose.strength * np.log1p((radius - apex) / (nose.scale + np.abs(end - heel)))
    return MidPlane(low, apex, near_share, nose_rate, slot_rate, last_rate)


class Spans:
    """The spans of a stack of walls, shape (wall, span). `longest` bounds the sides of each wall's blocks."""

    def __init__(self, walls: Walls, nose: Nose, mid: MidPlane, longest: np.ndarray) -> None:
        self.walls, self.nose, self.mid, self.longest = walls, nose, mid, longest
        flat, arc = walls.pick(..., FLAT), walls.pick(..., NOSE)
        self._tip, self._heel, length = arc.at(0), arc.at(1), walls.pick(..., ROOF).at(1).real
        aperture, zero = self._tip.imag, np.zeros(len(length))
        near_share, bore_rate = _near_and_far(np.abs(flat.step), aperture, longest)
        first = np.stack([zero, 1 - near_share, zero, zero + 0.5, zero, mid.near_share, zero, zero], -1)
        last = np.stack([1 - near_share, zero + 1, zero + 0.5, zero + 1, mid.near_share, *[zero + 1] * 3], -1)
        self._first, self._last = first, last
        self._pieces = walls.pick(slice(None), PIECE_OF_SPAN).between(first, last)
        on_axis = [flat.at(0).real, flat.at(1 - near_share).real, self._tip.real, length]
        radii = [mid.low, mid.low + mid.near_share * (mid.apex - mid.low), mid.apex, mid.apex, mid.apex]
        self._feet = np.stack(on_axis + [length + 1j * radius for radius in radii], -1)
        self._ends = np.concatenate([self._pieces.at(0), self._pieces.at(1)[:, -1:]], 1)
        self._lengths = np.abs(np.diff(self._ends))
        axis_rate = np.log(np.maximum(1, (length - self._tip.real) / (2 * (aperture + arc.axial))))
        self._foot_rates = np.stack([-bore_rate, zero, axis_rate, -mid.nose_rate, zero, mid.slot_rate, zero, zero], -1)
        scales = self._scales(slice(None), self._ends, np.append(np.arange(len(PIECE_OF_SPAN)), SLOT))
        graded = np.isin(np.arange(len(PIECE_OF_SPAN)), (NEAR_FLAT, NEAR_SIDE))
        self._log_ratios = graded * np.diff(np.log(scales))
        self._spoke_rates = nose.strength[:, None] * np.log1p(np.abs(self._feet - self._ends) / scales)

    def cuts(self) -> Cuts:
        spokes, arc = np.abs(self._feet - self._ends), self.walls.pick(..., NOSE)
        lengths, rates = np.maximum(self._lengths, np.abs(np.diff(self._feet))), np.abs(self._foot_rates)
        slender = _parts(rates, ASPECT * np.minimum(spokes[:, :-1], spokes[:, 1:]), lengths) * (PIECE_OF_SPAN <= SIDE)
        columns = np.max(
            [
                np.abs(self._log_ratios) / COLUMN_RATE,
                rates / FAR_RATE,
                np.minimum(slender, MOST_ASPECT_PARTS),
                _parts(-rates, self.longest[:, None], lengths),
                np.abs(self._pieces.turn) / LONGEST_TURN * (self._lengths > LONG_ARC),
                np.ones(lengths.shape),
            ],
            0,
        )
        point_nose = np.maximum(arc.axial, arc.radial) < POINT_NOSE * self.nose.scale
        eccentric = np.abs(np.log(np.where(point_nose, 1, arc.radial) / np.where(point_nose, 1, arc.axial)))
        in_nose = PIECE_OF_SPAN == NOSE
        columns = np.maximum(columns, in_nose * (1.2 * eccentric * (self.nose.strength == 1))[:, None])
        columns *= in_nose | (self._lengths >= SHORTEST_PIECE)
        layers = np.maximum(
            self._spoke_rates / LAYER_RATE, _parts(-self._spoke_rates, self.longest[:, None], spokes)
        ).max(1)
        return Cuts(_whole(columns), _whole(layers), point_nose, self.mid.low == self.mid.apex)

    def blur(self, cuts: Cuts) -> np.ndarray:
        """The relative error of k^2 that no degree removes: from pieces left out, and from rounding in thin ones."""
        in_nose, left_out = PIECE_OF_SPAN == NOSE, cuts.columns == 0
        thin = np.where(in_nose | left_out, 0, THIN_ROUNDING / np.maximum(self._lengths, SHORTEST_PIECE))
        lost = self._lengths * (4 * left_out + 0.1 * (in_nose & cuts.point_nose[:, None]))
        length = self._feet[:, -1].real
        return thin.sum(1) + lost.sum(1) * (1 / length + 0.05 / (length - self._heel.real))

    def stacks(self, cuts: Cuts) -> Iterator[Stack]:
        for (columns, layers, point_nose, point_side), index in equal_rows(*cuts):
            span = np.repeat(np.arange(len(columns)), columns)
            no_wall = (PIECE_OF_SPAN[span] == NOSE) & point_nose
            no_foot = span > (BESIDE_NOSE if point_side else SLOT)
            flags = (tuple(flag.tolist()) for flag in (no_wall, no_foot, span >= BESIDE_NOSE))
            yield Stack(index, self._fan(index, np.array(columns), span), Topology(layers, *flags), span)

    def _fan(self, index: np.ndarray, columns: np.ndarray, span: np.ndarray) -> Fan:
        here = index[:, None], span
        part = np.concatenate([np.arange(count) for count in columns])
        x = np.stack([part, part + 1])[:, None] / columns[span]
        wall_rate = self.nose.strength[index, None] * self._log_ratios[here]
        share = stretch(x, self._foot_rates[here])[0]
        t = np.where(np.isin(span, (BORE, SLOT)), share, stretch(x, wall_rate)[0])
        pieces = self._pieces.pick(*here)
        feet = self._feet[here] + share * np.diff(self._feet)[here]
        ends = pieces.at(t)
        rates = self.nose.strength[index, None] * np.log1p(np.abs(feet - ends) / self._scales(index, ends, span))
        rates[1, :, -1] = self.mid.last_rate[index]
        return Fan(pieces.between(*t), wall_rate / columns[span], *feet, *rates)

    def _scales(self, index: np.ndarray | slice, points: np.ndarray, span: np.ndarray) -> np.ndarray:
        """The distance over which the field changes at points of the wall."""
        before, after = np.abs(points - self._tip[index, None]), np.abs(points - self._heel[index, None])
        return self.nose.scale[index, None] + np.where(span < UNDER_NOSE, before, after * (span > BESIDE_NOSE))


def longest_side(period: np.ndarray, order: int, modes: float) -> np.ndarray:
    """About a wavelength and a half of the highest mode, by Weyl's law for a cell or for a line across it."""
    families = 2 if order else 1
    by_area = np.sqrt((order + 2.4) ** 2 + 4 * np.pi * (modes - 1) / (period * families))
    return np.minimum(1.2, 10 / np.minimum(by_area, order + np.pi * modes))


def _near_and_far(length: np.ndarray, width: np.ndarray, longest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of a pipe or slot that is near the nose, and the rate at which columns grow in the rest."""
    near = np.where(length > 2 * width, NEAR * width / np.maximum(length, width), 1.0)
    return near, np.log(np.maximum(1, np.minimum(length / 2, longest) / (ASPECT * width)))


def _parts(rate: np.ndarray, first: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Into how many parts a stretch must be cut for the one at x = 0 to be no longer than `first`."""
    rate = np.where(np.abs(rate) < LEAST_RATE, LEAST_RATE, rate)
    return rate / np.log1p(first / np.maximum(whole, first) * np.expm1(rate))


def _whole(count: np.ndarray) -> np.ndarray:
    return np.ceil(count - 1e-6).astype(int)
