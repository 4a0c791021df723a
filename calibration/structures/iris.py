"""Designs of `iris_waveguide`, `iris_synchronous`, `iris_cavities` and `iris_aperture_field`, with square edges."""

from dataclasses import replace
from typing import Any

import numpy as np

from calibration.draws import Draw
from calibration.study import Study, finer_with_another_mode
from modesweep.solvers import Batch, Model, Refinement, Solution
from modesweep.solvers.core.results import Results
from modesweep.solvers.iris.geometry import Cells, Chains, beside_irises
from modesweep.solvers.iris.model.declarations import THICKNESS_LIMITS
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.shaped.declarations import APERTURE_LIMITS, LENGTH_LIMITS

REFERENCE_LEVELS = 2
CHEAP_SHELLS = 16  # a design whose irises together cost more than one with this basis is kept less often
IMPRINT_COST = 4  # in a chain, unequal irises across a narrow gap take several more levels


def larger_basis(model: Model, batch: Batch, rtol: float) -> Results:
    """A tighter rtol alone could stop in the same dip of the shell energies, so the first level is skipped."""
    method = model.method("rigorous")

    def solve(points: Batch, refinement: Refinement) -> Solution:
        return method.solve(points, replace(refinement, level=refinement.level + 1))

    forced = replace(model, methods=(replace(method, solve=solve, levels=REFERENCE_LEVELS),))
    return finer_with_another_mode(forced, batch, rtol)


def _small_basis(design: Batch) -> float:
    geometry = Cells.of(design) if "period" in design.values else Chains.of(design)
    ceiling = truncation.first_ceiling(geometry, design["azimuthal_order"], design["modes"])
    shells = truncation.basis_shells(geometry, truncation.smooth_shells(geometry, ceiling), Refinement(0, 1e-6))
    imprinted = shells.size > 1 and truncation.has_narrow_gap(geometry).any()
    return CHEAP_SHELLS**2 / (shells.size * shells.max() ** 2 * (IMPRINT_COST if imprinted else 1))


def _aperture(draw: Draw, items: int = 0) -> np.ndarray:
    """Over the cell radius. Wide ones are as likely as narrow ones."""
    near_wall = 1 - draw.log(1 - APERTURE_LIMITS[1], 0.7, items=items)
    return draw.sometimes(0.45, near_wall, draw.log(*APERTURE_LIMITS, usual=(0.1, 0.9), items=items))


def _length(draw: Draw, items: int = 0) -> np.ndarray:
    return draw.sometimes(0.3, draw.log(0.1, 2, items=items), draw.log(*LENGTH_LIMITS, items=items))


def _thickness(draw: Draw, aperture: np.ndarray, radius: np.ndarray, items: int = 0) -> np.ndarray:
    """Slender irises are costly, so they are rare."""
    slender, stout = draw.log(THICKNESS_LIMITS[0], 3e-3, items=items), draw.log(3e-3, 1e3, (0.01, 1), items)
    thickness = np.minimum(aperture * draw.sometimes(0.06, slender, stout), LENGTH_LIMITS[1] * radius)
    return draw.sometimes(0.4, 0, thickness)


def _order(draw: Draw) -> int:
    return draw.choice(0, 0, 0, 1, 1, 1, 1, 2, draw.count(3, 9, 10, rarely=0.2))


def cells(draw: Draw) -> dict[str, Any]:
    radius = draw.log(1e-3, 1)
    aperture = radius * _aperture(draw)
    thickness = _thickness(draw, aperture, radius)
    return {
        "cell_radius": radius,
        "period": radius * _length(draw) + thickness,
        "iris_radius": aperture,
        "iris_thickness": thickness,
        "azimuthal_order": _order(draw),
        "modes": draw.count(1, 5, 48, rarely=0.04),
    }


def bands(draw: Draw) -> dict[str, Any]:
    phase = draw.sometimes(0.1, draw.log(1e-6, 0.1), draw.uniform(0, np.pi))
    return cells(draw) | {"phase_advance": draw.sometimes(0.5, np.pi - phase, phase)}


def _chain(draw: Draw, count: int) -> dict[str, Any]:
    """Some chains repeat one cell, which makes modes cluster and brings equal edges close together."""
    radius = draw.log(1e-3, 1)[:, None] * draw.log(1, draw.choice(1.1, 1.1, 2, 20), items=count)
    aperture, length = _aperture(draw, count - 1), _length(draw, count)
    radius, aperture, length = (draw.choice(part, part, part[:, :1] + 0 * part) for part in (radius, aperture, length))
    return {
        "cell_radius": radius,
        "cell_length": radius * length,
        "iris_radius": beside_irises(radius).min(2) * aperture,
        "azimuthal_order": _order(draw),
        "modes": draw.count(1, 5, 48, rarely=0.04),
    }


def chains(draw: Draw) -> dict[str, Any]:
    count = draw.count(2, 4, 24, rarely=0.04)
    chain = _chain(draw, count)
    thickness = _thickness(draw, chain["iris_radius"], beside_irises(chain["cell_radius"]).max(2), count - 1)
    return chain | {"iris_thickness": draw.choice(0, 1, 1, 1) * thickness}


def pairs(draw: Draw) -> dict[str, Any]:
    return _chain(draw, 2) | {"samples": draw.choice(3, 20, 100)}


COMMON: dict[str, Any] = {"family": 2, "reference": larger_basis, "chance": _small_basis}
STUDIES = [
    Study("iris_waveguide", bands, 0.9, **COMMON),
    Study("iris_synchronous", cells, 0.45, **COMMON),
    Study("iris_cavities", chains, 0.45, **COMMON),
    Study("iris_aperture_field", pairs, 0.7, **COMMON),
]
