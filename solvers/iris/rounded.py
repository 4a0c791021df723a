"""The wall of a disk-loaded cell with a rounded iris and a fillet, for the solver of curved walls."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.mixed import Solver, either
from modesweep.solvers.core.model import Method
from modesweep.solvers.iris.rigorous.truncation import LEVELS
from modesweep.solvers.shaped.wall import Walls, arc, line, walls_of


def disk_walls(
    cell_radius: Any,
    length: Any,
    iris_radius: Any,
    iris_thickness: Any,
    iris_rounding: Any = 0.0,
    iris_ellipticity: Any = 1.0,
    cell_rounding: Any = 0.0,
    pipe_length: Any = 0.0,
) -> Walls:
    """Half cells of this `length`, from the middle of an iris. A pipe continues the aperture on the other side."""
    face, radial = iris_thickness / 2, iris_rounding * iris_ellipticity
    tip, top = face - iris_rounding + 1j * iris_radius, face + cell_rounding + 1j * cell_radius
    return walls_of(
        line(1j * iris_radius - pipe_length, tip),
        arc(tip + 1j * radial, iris_rounding, radial, -np.pi / 2, 0),
        line(face + 1j * (iris_radius + radial), face + 1j * (cell_radius - cell_rounding)),
        arc(top - 1j * cell_rounding, cell_rounding, cell_rounding, np.pi, np.pi / 2),
        line(top, length + 1j * cell_radius),
    )


def periodic_walls(batch: Batch) -> Walls:
    iris = {name: values for name, values in batch.values.items() if name.startswith("iris_")}
    return disk_walls(batch["cell_radius"], batch["period"] / 2, cell_rounding=batch["cell_rounding"], **iris)


def is_rounded(batch: Batch) -> np.ndarray:
    return (batch["iris_rounding"] > 0) | (batch["cell_rounding"] > 0)


def by_edge(rounded: Method, square: Solver, square_cost: Callable[[int], float]) -> Method:
    """The method `rounded`, with mode matching for the cells that have no rounding. Its cost depends on `modes`."""

    def cost(batch: Batch) -> float:
        curved = is_rounded(batch)
        of_curved = rounded.cost(batch.take(curved)) if callable(rounded.cost) and curved.any() else 0.0
        return float(np.where(curved, of_curved, square_cost(batch["modes"])).mean())

    summary = "mode matching with edge functions for square edges; with a rounding, Ritz's method on curved blocks"
    return replace(rounded, summary=summary, solve=either(is_rounded, rounded.solve, square), levels=LEVELS, cost=cost)
