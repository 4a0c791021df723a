"""From geometries to the condensed problem of each parity."""

from collections.abc import Callable

import numpy as np

from modesweep.solvers.slots.condensation import Condensed, condense
from modesweep.solvers.slots.geometry import ANTI_PHASE, IN_PHASE, Boxes
from modesweep.solvers.slots.line_basis import LineBasis
from modesweep.solvers.slots.line_sums import Grid, guide_lines
from modesweep.solvers.slots.regions import Guide, region
from modesweep.solvers.slots.truncation import NO_WALL, THICK_WALL, Truncation

TRAPEZOID_FACTOR = 8.0  # the rule in ln t errs by less than this times exp(-pi^2 / (2 step))
SHORTEST = 0.01  # the smallest t over the slot's shorter side and the allowed error; edges add a logarithm

# From the bases across and along the slot to series of right sides in set A, (point, term, source, function).
Sources = Callable[[LineBasis, LineBasis], np.ndarray]


def condensed_problems(
    boxes: Boxes, top: np.ndarray, truncation: Truncation, sources: Sources | None = None
) -> dict[int, Condensed]:
    """By parity, for k^2 up to `top`. Without a wall there is no in-phase problem."""
    grid = _grid(boxes, top, truncation.sum_error)
    reach = np.sqrt((1 - np.log(grid.error)) * top)
    terms = truncation.terms
    problems = {}
    for parity in (ANTI_PHASE,) if truncation.wall == NO_WALL else (ANTI_PHASE, IN_PHASE):
        if parity == ANTI_PHASE or truncation.wall != THICK_WALL:
            across, along = truncation.bases(parity)
            cavity_y, slot_y = guide_lines(across, boxes.slot_width, boxes.height, grid, reach)
            cavity_z, slot_z = guide_lines(along, boxes.slot_length, np.ones_like(top), grid, reach)
            cavity = region(Guide(cavity_y, cavity_z, boxes.depth, 1), grid, top, terms)
            right_sides = sources(across, along) if sources else np.empty((len(top), terms, 0, 1))
        regions = [cavity]
        if truncation.wall != NO_WALL:
            slot = region(Guide(slot_y, slot_z, boxes.wall / 2, parity), grid, top, terms)
            regions.append(slot._replace(poles=slot.poles._replace(uniform_kx=0 * slot.poles.uniform_kx)))
        problems[parity] = condense(regions, top, truncation, right_sides, truncation.unseen_error(boxes, parity))
    return problems


def _grid(boxes: Boxes, top: np.ndarray, error: float) -> Grid:
    step = float(np.pi**2 / (2 * np.log(TRAPEZOID_FACTOR / error)))
    unit = boxes.slot_length / 2
    shortest = SHORTEST * error * np.minimum(boxes.slot_width, boxes.slot_length)
    first, last = np.log(top**-0.5 / unit).max() / step, np.log(shortest / unit).min() / step
    index = np.arange(int(np.floor(first)), int(np.floor(last)), -1)
    return Grid(step, index, unit[:, None] * np.exp(step * index), error)
