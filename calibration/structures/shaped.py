"""Designs of the models with curved walls."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from calibration.draws import Draw
from calibration.study import Study, rarer_beyond
from modesweep.solvers import Batch, Model, Refinement
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.results import Results
from modesweep.solvers.shaped.declarations import APERTURE_LIMITS, ELLIPTICITY_LIMITS, LENGTH_LIMITS

Designs = Callable[[Draw], dict[str, Any]]

DEGREES_BEYOND = 4  # of the reference, over the highest that a design of the family needed
LOWEST_REFERENCE = 13
RTOLS = (1e-2, 1e-4, 1e-5, 1e-6, 1e-6, 1e-7)
ORDINARY_SECONDS = 0.01  # a costlier design is drawn so much less often


def higher_degree(model: Model, batch: Batch, rtol: float) -> Results:
    """One solution at a higher degree, whether or not it would pass a tighter rtol."""
    method, needed = model.methods[0], solve_batch(model, batch, rtol)["truncation"].max()
    first = method.solve(batch.take(np.arange(1)), Refinement(0, rtol)).truncation
    level = int(np.ceil((max(needed + DEGREES_BEYOND, LOWEST_REFERENCE) - first) / 2))
    forced = replace(method, solve=lambda points, _: method.solve(points, Refinement(level, rtol)), levels=1)
    return solve_batch(replace(model, methods=(forced,)), batch, rtol)


def rounded_cells(draw: Draw) -> dict[str, Any]:
    radius = draw.log(1e-3, 1)
    aperture = draw.sometimes(0.5, draw.uniform(0.1, 0.6), draw.log(*APERTURE_LIMITS, usual=(0.05, 0.9)))
    gap = draw.log(*LENGTH_LIMITS, usual=(0.2, 1.5))
    thickness = draw.sometimes(0.7, gap * draw.uniform(0.04, 0.8), draw.log(1e-4, 10, usual=(0.01, 1)))
    ellipticity = draw.sometimes(0.4, 1.0, draw.log(*ELLIPTICITY_LIMITS, usual=(0.6, 3)))
    rounding = np.minimum(thickness / 2, (1 - aperture) / ellipticity)
    rounding *= draw.sometimes(0.3, 1.0, draw.log(1e-5, 1, usual=(0.1, 1)))
    fillet = np.maximum(np.minimum(gap / 2, 1 - aperture - rounding * ellipticity), 0)
    fillet *= draw.sometimes(0.3, 0.0, draw.sometimes(0.7, draw.uniform(0, 1), draw.log(1e-6, 1)))
    square = (draw.rng.random(draw.size) < 0.03) & (fillet > 0)
    return {
        "cell_radius": radius,
        "period": radius * (gap + thickness),
        "iris_radius": radius * aperture,
        "iris_thickness": radius * thickness * ~(square & (draw.rng.random(draw.size) < 0.3)),
        "iris_rounding": radius * rounding * ~square,
        "iris_ellipticity": ellipticity,
        "cell_rounding": radius * fillet,
    }


def practical_cells(draw: Draw) -> dict[str, Any]:
    """The proportions of real cells, which are most of what is solved, and so get a study of their own."""
    aperture, period, ellipticity = draw.uniform(0.1, 0.6), draw.uniform(0.3, 1.6), draw.uniform(0.6, 3)
    thickness = period * draw.uniform(0.04, 0.45)
    rounding = np.minimum(thickness / 2 * draw.uniform(0.1, 1), 0.9 * (1 - aperture) / ellipticity)
    fillet = draw.uniform(0, 1) * np.minimum((period - thickness) / 2, 1 - aperture - rounding * ellipticity)
    lengths = {"period": period, "iris_radius": aperture, "iris_thickness": thickness, "iris_rounding": rounding}
    lengths |= {"cell_radius": np.ones(draw.size), "cell_rounding": fillet}
    shape = {name: 0.04 * values for name, values in lengths.items()} | {"iris_ellipticity": ellipticity}
    return shape | {"phase_advance": draw.uniform(np.pi / 6, np.pi)}


def elliptical_cells(draw: Draw) -> dict[str, Any]:
    radius, length = draw.log(1e-3, 1), draw.log(LENGTH_LIMITS[0], LENGTH_LIMITS[1] / 2, usual=(0.2, 0.8))
    aperture = draw.sometimes(0.5, draw.uniform(0.2, 0.5), draw.log(*APERTURE_LIMITS, usual=(0.05, 0.9)))
    iris = length * draw.log(1e-4, 0.9, usual=(0.08, 0.4))
    equator = draw.sometimes(0.15, length - iris, length * draw.sometimes(0.8, draw.uniform(0.3, 1), draw.log(1e-4, 1)))
    return {
        "cell_radius": radius,
        "period": 2 * radius * length,
        "iris_radius": radius * aperture,
        "equator_axial": radius * equator,
        "equator_radial": radius * equator * draw.log(*ELLIPTICITY_LIMITS, usual=(0.6, 1.5)),
        "iris_axial": radius * iris,
        "iris_radial": radius * iris * draw.log(*ELLIPTICITY_LIMITS, usual=(0.6, 3)),
    }


def _phases(draw: Draw) -> np.ndarray:
    return draw.sometimes(0.15, draw.choice(0, np.pi) + draw.log(1e-9, 0.1), draw.uniform(-np.pi, 2 * np.pi))


def _order(draw: Draw) -> int:
    return draw.count(0, 2, 10, rarely=0.05)


def bands_of(cells: Designs) -> Designs:
    return lambda draw: (
        cells(draw)
        | {
            "phase_advance": _phases(draw),
            "azimuthal_order": _order(draw),
            "modes": draw.count(1, 6, 48, rarely=0.04),
        }
    )


def synchronous_of(cells: Designs) -> Designs:
    return lambda draw: cells(draw) | {"azimuthal_order": _order(draw), "modes": draw.count(1, 4, 16, rarely=0.04)}


def accelerating_of(cells: Designs) -> Designs:
    return lambda draw: cells(draw) | {"phase_advance": draw.sometimes(0.8, draw.uniform(0, np.pi), draw.log(1e-4, 1))}


def _chain(draw: Draw, cells: int, radius: np.ndarray) -> dict[str, Any]:
    return {
        "pipe_length": radius * draw.log(1e-3, LENGTH_LIMITS[1], usual=(0.3, 2)),
        "ends": draw.choice("electric", "magnetic"),
        "azimuthal_order": _order(draw),
        "modes": draw.count(1, 2 * cells, 6 * cells, rarely=0.05),
        "beta": draw.sometimes(0.6, 1.0, draw.uniform(0.05, 1)),
    }


def _nearby(draw: Draw, values: np.ndarray, items: int) -> np.ndarray:
    """Copies that are equal, or differ as machined parts do, or as those of a taper."""
    return values[:, None] * (1 + draw.choice(0, 1e-6, 1e-3, 0.03, 0.03, 0.3) * draw.uniform(-1, 1, items))


def cavities(draw: Draw) -> dict[str, Any]:
    cell, cells = elliptical_cells(draw), draw.count(1, 5, 30, rarely=0.05)
    half = {name: v for name, v in cell.items() if name not in ("cell_radius", "period")} | {
        "length": cell["period"] / 2
    }
    ends = {end + name: _nearby(draw, v, 1)[:, 0] for end in ("left_", "right_") for name, v in half.items()}
    return cell | ends | _chain(draw, cells, cell["cell_radius"]) | {"cells": cells}


def structures(draw: Draw) -> dict[str, Any]:
    cell, cells = rounded_cells(draw), draw.count(1, 4, 12, rarely=0.05)
    lists = {name: _nearby(draw, values, cells + name.startswith("iris_")) for name, values in cell.items()}
    lists["iris_rounding"] = np.minimum(lists["iris_rounding"], lists["iris_thickness"] / 2)
    return lists | _chain(draw, cells, cell["cell_radius"])


def _study(model: str, designs: Designs, weight: float, seconds: float = ORDINARY_SECONDS) -> Study:
    return Study(model, designs, weight, 1, RTOLS, higher_degree, chance=rarer_beyond(model, seconds))


STUDIES = [
    _study("iris_waveguide", bands_of(rounded_cells), 0.1),
    _study("iris_synchronous", synchronous_of(rounded_cells), 0.04),
    _study("iris_accelerating", accelerating_of(rounded_cells), 0.3),
    Study("iris_accelerating", practical_cells, 1, 1, (1e-6,), higher_degree),
    _study("elliptical_waveguide", bands_of(elliptical_cells), 0.1),
    _study("elliptical_synchronous", synchronous_of(elliptical_cells), 0.04),
    _study("elliptical_accelerating", accelerating_of(elliptical_cells), 0.3),
    _study("elliptical_cavity", cavities, 0.03, 10 * ORDINARY_SECONDS),
    _study("iris_structure", structures, 0.03, 10 * ORDINARY_SECONDS),
]
