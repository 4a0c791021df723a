"""How a frequency changes as the wall moves, by Slater's integral.

df/f = -1/2 of the integral over the wall of (|H|^2 - |E|^2) dn r dl, for an outward shift dn and a mode whose
integral of |H|^2 r is 1. The moved structure is first scaled back to its old length, so that no end plane moves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Direction, Refinement, Solution
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.fan import stretch
from modesweep.solvers.shaped.blocks.layout import PIECE_OF_SPAN, Stack
from modesweep.solvers.shaped.blocks.wall_fields import WallFields
from modesweep.solvers.shaped.wall import Walls

STEP = 1e-6  # of the input that moves most; the wall's shift is a central difference
STEP_ROUNDING = 1e-14  # of the wall's place, relative to the structure's size


class Steps(NamedTuple):
    """A batch moved back and forth along a direction. `width` is the distance between the two, or NaN."""

    below: Batch
    above: Batch
    width: np.ndarray

    @classmethod
    def along(cls, batch: Batch, direction: Direction) -> "Steps":
        """An input that is 0 has no size to take a step from, and is left to the driver's differences."""
        fastest = np.zeros(len(batch))
        for name, rate in direction.items():
            size = np.pi if name == "phase_advance" else np.abs(batch[name])
            fastest = np.maximum(fastest, np.where(rate == 0, 0, np.abs(rate) / size).reshape(len(batch), -1).max(1))
        step = STEP / np.where(fastest > 0, fastest, 1)
        below, above = (
            batch.replace(**{name: batch[name] + (side * step * rate.T).T for name, rate in direction.items()})
            for side in (-1, 1)
        )
        return cls(below, above, np.where(step > 0, 2 * step, np.nan))


def places_on_wall(stack: Stack, rows: np.ndarray, walls: Walls, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The piece of each column on the wall, and the piece's own t at the points x, shape (row, column, x).

    `walls` are those of the stack's `rows`. A line has no turn and an arc no step, so one formula serves both.
    """
    walled = np.flatnonzero(~np.array(stack.topology.no_wall))
    fan, piece = stack.fan.pick(rows[:, None], walled, None), PIECE_OF_SPAN[stack.span[walled]]
    whole, share = walls.pick(slice(None), piece, None), stretch(x, fan.wall_rate)[0]
    from_start = fan.piece.origin - whole.origin + fan.piece.start - whole.start
    return piece, ((from_start + (fan.piece.step + fan.piece.turn) * share) / (whole.step + whole.turn)).real


def relative_change(wall: WallFields, k: np.ndarray, shift: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """df/f, and what it would be if nothing cancelled: shape (2, wall, mode). `shift` is the wall's, as z + i r."""
    outward = (shift / wall.tangent).imag
    magnetic, electric = (
        np.abs(wall.around) ** 2 + np.abs(wall.along) ** 2,
        np.abs(wall.normal / k[..., None, None]) ** 2,
    )
    densities = (electric - magnetic) * outward, (electric + magnetic) * np.abs(outward)
    return np.array([wall.integral(density, weights) for density in densities]) / 2


def frequency_slopes(
    changes_at: Callable[[int], np.ndarray], degree: int, steps: list[Steps], refinement: Refinement
) -> list[Solution]:
    """From `changes_at(degree)`: df/f over each of the `steps` and its error, shape (2, step, point, mode).

    The integral feels the field's error, not its square. So it is taken a rung higher, and the change counts as error.
    """
    (coarse, _), (fine, errors) = changes_at(degree), changes_at(degree + ladder.DEGREE_STEP)
    errors = errors + degree * ladder.SMOOTH * np.abs(fine - coarse) + STEP_ROUNDING
    errors += refinement.rtol * np.abs(fine)  # that of the frequency, which multiplies it
    frequency = refinement.previous["frequency"]
    solutions = []
    for own, *parts in zip(steps, fine, errors, strict=True):
        value, error = (frequency * (part / own.width[:, None]).reshape(frequency.shape) for part in parts)
        solutions.append(Solution({"frequency": value}, errors={"frequency": error}))
    return solutions
