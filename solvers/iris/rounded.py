"""The walls of disk-loaded cells, with rounded irises and fillets, for the solver of curved walls."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.mixed import Solver, either, slopes_where
from modesweep.solvers.core.model import Method
from modesweep.solvers.iris.rigorous.truncation import LEVELS
from modesweep.solvers.shaped.chain.layout import Chains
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


def structure_chains(batch: Batch) -> Chains:
    """A cell's mid plane is the middle of its gap."""
    iris = {name: _of_halves(values) for name, values in batch.values.items() if name.startswith("iris_")}
    radius, fillet, gap = (np.repeat(v, 2, 1) for v in (batch["cell_radius"], batch["cell_rounding"], gaps(batch)))
    pipes = np.zeros(gap.shape)
    pipes[:, [0, -1]] = batch["pipe_length"][:, None]
    walls = disk_walls(radius, (gap + iris["iris_thickness"]) / 2, cell_rounding=fillet, pipe_length=pipes, **iris)
    return Chains.of(walls, batch["ends"])


def gaps(batch: Batch) -> np.ndarray:
    """Of a structure's cells, from wall face to wall face."""
    return batch["period"] - (batch["iris_thickness"][:, :-1] + batch["iris_thickness"][:, 1:]) / 2


def closed_chains(batch: Batch) -> Chains:
    """Pillboxes with square edges. An end cell is one half, which reaches from its iris to the end wall."""
    thickness = batch.values.get("iris_thickness", np.zeros(batch["iris_radius"].shape))
    aperture, thickness = (_of_halves(np.pad(v, ((0, 0), (1, 1)), "edge")) for v in (batch["iris_radius"], thickness))
    reach = np.repeat(batch["cell_length"], 2, 1) / 2
    reach[:, [0, 1, -2, -1]] *= 2
    return Chains.of(
        disk_walls(np.repeat(batch["cell_radius"], 2, 1), reach + thickness / 2, aperture, thickness), "walls"
    )


def _of_halves(of_irises: np.ndarray) -> np.ndarray:
    return np.repeat(of_irises, 2, 1)[:, 1:-1]


def is_rounded(batch: Batch) -> np.ndarray:
    return (batch["iris_rounding"] > 0) | (batch["cell_rounding"] > 0)


def by_edge(rounded: Method, square: Solver, square_cost: Callable[[int], float]) -> Method:
    """The method `rounded`, with mode matching for the cells that have no rounding. Its cost depends on `modes`."""

    def cost(batch: Batch) -> float:
        curved = is_rounded(batch)
        of_curved = rounded.cost(batch.take(curved)) if callable(rounded.cost) and curved.any() else 0.0
        return float(np.where(curved, of_curved, square_cost(batch["modes"])).mean())

    summary = "mode matching with edge functions for square edges; with a rounding, Ritz's method on curved blocks"
    solve, slopes = (
        either(is_rounded, rounded.solve, square),
        rounded.slopes and slopes_where(is_rounded, rounded.slopes),
    )
    return replace(rounded, summary=summary, solve=solve, levels=LEVELS, cost=cost, slopes=slopes)
