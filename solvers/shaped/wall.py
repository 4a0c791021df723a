"""The wall of half a cell, as lines and arcs. A point of the meridian plane is the complex number z + i r."""

from typing import Any, NamedTuple

import numpy as np

# The pieces of a wall, from the middle of the iris to the middle of the gap. Any of them may have no length.
FLAT, NOSE, SIDE, SHOULDER, ROOF = range(5)
OUTLINE_POINTS = 49  # on each piece; a chord then strays from a quarter circle by 1e-4 of its radius


class Piece(NamedTuple):
    """origin + step t + axial cos(angle) + i radial sin(angle), with angle = start + turn t and t from 0 to 1.

    The fields are arrays of one shape. That of a stack of walls is (wall, piece).
    """

    origin: np.ndarray
    step: np.ndarray
    axial: np.ndarray
    radial: np.ndarray
    start: np.ndarray
    turn: np.ndarray

    def at(self, t: Any) -> np.ndarray:
        angle = self.start + self.turn * t
        return self.origin + self.step * t + self.axial * np.cos(angle) + 1j * self.radial * np.sin(angle)

    def velocity(self, t: Any) -> np.ndarray:
        angle = self.start + self.turn * t
        return self.step + self.turn * (1j * self.radial * np.cos(angle) - self.axial * np.sin(angle))

    def pick(self, *index: Any) -> "Piece":
        return Piece(*(field[index] for field in self))

    def between(self, first: Any, last: Any) -> "Piece":
        """The part from t = first to t = last, as a piece of its own."""
        origin, start = self.origin + self.step * first, self.start + self.turn * first
        return Piece(origin, self.step * (last - first), self.axial, self.radial, start, self.turn * (last - first))

    def in_units_of(self, length: Any) -> "Piece":
        return Piece._make([*(field / length for field in self[:4]), self.start, self.turn])


Walls = Piece


def line(start: Any, stop: Any) -> Piece:
    return Piece(*np.broadcast_arrays(start + 0j, stop - start + 0j, 0.0, 0.0, 0.0, 0.0))


def arc(centre: Any, axial: Any, radial: Any, start: Any, stop: Any) -> Piece:
    """Of an ellipse with these semi-axes, from one eccentric angle to another."""
    return Piece(*np.broadcast_arrays(centre + 0j, 0j, axial, radial, start, stop - start))


def walls_of(flat: Piece, nose: Piece, side: Piece, shoulder: Piece, roof: Piece) -> Walls:
    """A line at the aperture, a convex arc, a line, a concave arc, and a line at the cell's radius."""
    return Piece(*(np.stack(np.broadcast_arrays(*f), -1) for f in zip(flat, nose, side, shoulder, roof, strict=True)))


def half_length(walls: Walls) -> np.ndarray:
    """The z of the mid plane; that of the iris plane is 0."""
    return walls.pick(..., ROOF).at(1).real


def as_columns(walls: Walls) -> list[np.ndarray]:
    """Real arrays of shape (wall,) that tell walls apart."""
    return [row for field in walls for part in (field.real, field.imag) for row in part.T if np.ptp(row)]


def outline(walls: Walls) -> np.ndarray:
    """Points along each wall, shape (..., point)."""
    points = walls.pick(..., None).at(np.linspace(0, 1, OUTLINE_POINTS))
    return points.reshape(*points.shape[:-2], -1)
