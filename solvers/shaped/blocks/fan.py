"""The blocks of half a cell: columns of straight spokes, from the wall to their feet on the axis and the mid plane.

A column is point(x, y) = W(x) + g(y, rate(x)) (F(x) - W(x)), with W on the wall, F the foot and g the `stretch`.
It is cut along y into layers, and one layer of one column is a block.
"""

from typing import Any, NamedTuple

import numpy as np

from modesweep.solvers.shaped.wall import Piece

LEAST_RATE = 1e-9  # stands for no stretch, and keeps 0/0 out of it
NEWTON_STEPS = 10  # in finding the spoke through a point; the spokes' direction is nearly linear in x


class Topology(NamedTuple):
    """How blocks join. Per column: whether its wall, or its foot, is a point, and if it ends on the mid plane."""

    layers: int
    no_wall: tuple[bool, ...]
    no_foot: tuple[bool, ...]
    on_mid_plane: tuple[bool, ...]

    @property
    def columns(self) -> int:
        return len(self.no_wall)

    @property
    def blocks(self) -> int:
        return self.columns * self.layers


class Spokes(NamedTuple):
    """The two ends of spokes and their rate of stretch, each with its derivative across the column."""

    wall: np.ndarray
    wall_slope: np.ndarray
    foot: np.ndarray
    foot_slope: np.ndarray
    rate: np.ndarray
    rate_slope: np.ndarray


class Fan(NamedTuple):
    """Columns, usually of shape (wall, column). The foot and the rate are linear in x, from `first` to `last`."""

    piece: Piece
    wall_rate: np.ndarray
    first_foot: np.ndarray
    last_foot: np.ndarray
    first_rate: np.ndarray
    last_rate: np.ndarray

    def pick(self, *index: Any) -> "Fan":
        return Fan(self.piece.pick(*index), *(field[index] for field in self[1:]))

    def spokes(self, x: Any) -> Spokes:
        t, t_slope, _ = stretch(x, self.wall_rate)
        foot_slope, rate_slope = self.last_foot - self.first_foot, self.last_rate - self.first_rate
        foot, rate = self.first_foot + foot_slope * x, self.first_rate + rate_slope * x
        return Spokes(self.piece.at(t), self.piece.velocity(t) * t_slope, foot, foot_slope, rate, rate_slope)

    def map(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The point, and its derivatives in x and in y. y runs from the wall, through all layers."""
        spokes = self.spokes(x)
        depth, by_y, by_rate = stretch(y, spokes.rate)
        along = spokes.foot - spokes.wall
        by_x = (
            spokes.wall_slope + depth * (spokes.foot_slope - spokes.wall_slope) + by_rate * (spokes.rate_slope * along)
        )
        return spokes.wall + depth * along, by_x, by_y * along

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For the columns of one wall: the column, x and y nearest to each point, and how far off that is."""
        columns = self.pick(slice(None), None)
        x = np.full((len(self.wall_rate), len(points)), 0.5)
        for _ in range(NEWTON_STEPS):
            spokes = columns.spokes(x)
            along, offset = (spokes.foot - spokes.wall).conj(), points - spokes.wall
            slope = ((spokes.foot_slope - spokes.wall_slope).conj() * offset - along * spokes.wall_slope).imag
            x = np.clip(x - (along * offset).imag / np.where(slope == 0, np.inf, slope), 0, 1)
        spokes = columns.spokes(x)
        depth = np.clip(((points - spokes.wall) / (spokes.foot - spokes.wall)).real, 0, 1)
        miss = np.abs(spokes.wall + depth * (spokes.foot - spokes.wall) - points)
        best = miss.argmin(0), np.arange(len(points))
        rate = spokes.rate[best]
        return best[0], x[best], np.log1p(depth[best] * np.expm1(rate)) / rate, miss[best]


def stretch(x: Any, rate: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """g = (exp(rate x) - 1) / (exp(rate) - 1), and its derivatives in x and in the rate."""
    rate = np.where(np.abs(rate) < LEAST_RATE, LEAST_RATE, rate)
    part, whole = np.expm1(rate * x), np.expm1(rate)
    value, growth = part / whole, (part + 1) / whole
    return value, rate * growth, x * growth - value * (1 + 1 / whole)
