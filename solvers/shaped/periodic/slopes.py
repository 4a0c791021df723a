"""The derivatives of a period's frequencies, at a given phase advance."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Direction, Refinement, Solution
from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped import ladder, slopes
from modesweep.solvers.shaped.blocks.layout import FOR_PEAKS
from modesweep.solvers.shaped.blocks.wall_fields import EXTRA_WALL_POINTS
from modesweep.solvers.shaped.periodic.accelerating import USUAL_DEGREE
from modesweep.solvers.shaped.periodic.periods import Arrays, Cells, Period, Shape, over_periods
from modesweep.solvers.shaped.wall import Walls, half_length


def band_slopes(shape: Shape, batch: Batch, refinement: Refinement, directions: Sequence[Direction]) -> list[Solution]:
    cells, (order, modes) = Cells.of(shape, batch, refinement), ladder.order_and_modes(batch)
    steps = [slopes.Steps.along(batch, direction) for direction in directions]
    moved = [(shape(own.below), shape(own.above)) for own in steps]
    growth = np.array([np.log(half_length(above) / half_length(below)) for below, above in moved])
    turns = np.array([own.above["phase_advance"] - own.below["phase_advance"] for own in steps])
    scaled = [[walls.in_units_of((2 * half_length(walls) / cells.period)[:, None]) for walls in own] for own in moved]
    work = partial(_changes, cells.walls, batch["phase_advance"], scaled, turns)

    def changes_at(degree: int) -> np.ndarray:
        found = over_periods(cells, ladder.Sizes(order, modes, degree, FOR_PEAKS), work)["changes"]
        changes = np.broadcast_to(found, (len(batch), 2 * len(steps) * modes)).reshape(len(batch), 2, -1, modes)
        return changes.transpose(1, 2, 0, 3) - np.stack([growth, 0 * growth])[..., None]

    return slopes.frequency_slopes(changes_at, ladder.degree_of(refinement, USUAL_DEGREE), steps, refinement)


def _changes(
    walls: Walls, phases: np.ndarray, moved: list[list[Walls]], turns: np.ndarray, period: Period, points: np.ndarray
) -> Arrays:
    """df/f and its error, for each step and mode, all along the last axis. At a sharp nose the integral is no use."""
    problems, pairs = period.solve(phases[points])
    waves = problems.waves(pairs, np.arange(period.modes))
    missing, k = period.missing(waves.field, waves.k_squared), np.sqrt(waves.k_squared)
    velocity, velocity_error = period.velocity(waves, missing.total)
    nodes, weights = gauss_legendre(period.halves.degree + EXTRA_WALL_POINTS)
    wall = period.fields(waves).on_wall(nodes)
    piece, t = slopes.places_on_wall(period.stack, np.arange(len(points)), take(walls, points[:, 0]), nodes)
    mixing = np.sqrt(missing.total * missing.total.max(-1, keepdims=True)) / waves.gap
    relative_error, found = 2 * (missing.on_wall + mixing), []
    for pair, turn in zip(moved, turns, strict=True):
        below, above = (own.pick(points[..., None], piece, None).at(t[:, None]) for own in pair)
        shift = np.repeat(above - below, period.modes, 1)
        change, gross = slopes.relative_change(wall, k.reshape(len(k), -1), shift, weights).reshape(2, *k.shape)
        per_velocity = turn[points][..., None] / (k * period.length[:, None, None])
        found.append([change + per_velocity * velocity, gross * relative_error + abs(per_velocity) * velocity_error])
    changes = np.transpose(found, (2, 3, 1, 0, 4)).reshape(*points.shape, -1)
    return {"changes": np.where(period.sharp[:, None, None], np.nan, changes)}
