"""Parameters and rules that the elliptical models have in common."""

from collections.abc import Callable

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import ratio_rule
from modesweep.solvers.core.parameters import Parameter, Rule
from modesweep.solvers.elliptical.geometry import HalfCells
from modesweep.solvers.shaped.declarations import APERTURE_LIMITS, ELLIPTICITY_LIMITS, LENGTH_LIMITS

SKETCH = r"""
            _..--''--.._   _ _ _ _ _ _ _ _ _ _ _ _ _ _
          .'      ^     '.                           ^
         /        | equator_radial                   |
        |<------->+       |                          |
        | equator_axial   |                          | cell_radius
   +->  /                 \  + iris_radial           |
   |_.-'  iris_axial       '-._ _ _ _                |
                                     ^ iris_radius   |
  -.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-'-.-.-.-.-.-.-.-'- axis
   |<-------- period -------->|
"""

GEOMETRY = (
    Parameter("cell_radius", "m", "radius b of the equator", above=0, symbol="b"),
    Parameter("period", "m", "length D of a cell, from iris to iris", above=0, symbol="D"),
    Parameter("iris_radius", "m", "radius a of the aperture", above=0, symbol="a"),
    Parameter(
        "equator_axial",
        "m",
        "axial semi-axis A of the equator's ellipse",
        above=0,
        title="equator semi-axis",
        symbol="A",
    ),
    Parameter(
        "equator_radial",
        "m",
        "radial semi-axis B of the equator's ellipse",
        above=0,
        title="equator semi-axis",
        symbol="B",
    ),
    Parameter(
        "iris_axial", "m", "axial semi-axis p of the iris's ellipse", above=0, title="iris semi-axis", symbol="p"
    ),
    Parameter(
        "iris_radial", "m", "radial semi-axis q of the iris's ellipse", above=0, title="iris semi-axis", symbol="q"
    ),
)

TESLA_EXAMPLE = {
    "cell_radius": "103.3 mm",
    "period": "115.4 mm",
    "iris_radius": "35 mm",
    "equator_axial": "42 mm",
    "equator_radial": "42 mm",
    "iris_axial": "12 mm",
    "iris_radial": "19 mm",
}


def shape_rules(end: str = "") -> tuple[Rule, ...]:
    """For the inner half cells, or for the outer half at the `end` "left_" or "right_"."""

    def rule(text: str, holds: Callable[[HalfCells], np.ndarray]) -> Rule:
        length = f"{end}length" if end else "half the period"
        return Rule(text.format(end=end, length=length), lambda batch: holds(HalfCells.of(batch, end)))

    return (
        rule("{end}iris_radius must be below cell_radius", lambda half: half.iris_radius < half.cell_radius),
        rule(
            "the ellipses overlap: {end}iris_axial and {end}equator_axial, or the radial semi-axes, are too large "
            "for {length}",
            lambda half: np.isfinite(half.wall_slope()),
        ),
        rule("a re-entrant wall needs {end}iris_axial and {end}equator_axial below {length}", _stays_in_its_half),
    )


def shape_limits(end: str = "") -> tuple[Rule, ...]:
    def limit(subject: str, unit: str, least: float, most: float) -> Rule:
        def ratio(batch: Batch) -> np.ndarray:
            half = HalfCells.of(batch, end)
            return getattr(half, subject) / getattr(half, unit)

        return ratio_rule(end + subject, unit if unit == "cell_radius" else end + unit, least, most, ratio)

    length = limit("length", "cell_radius", LENGTH_LIMITS[0], LENGTH_LIMITS[1] / 2)
    return (
        limit("iris_radius", "cell_radius", *APERTURE_LIMITS),
        length if end else ratio_rule("period", "cell_radius", 2 * LENGTH_LIMITS[0], LENGTH_LIMITS[1]),
        limit("iris_radial", "iris_axial", *ELLIPTICITY_LIMITS),
        limit("equator_radial", "equator_axial", *ELLIPTICITY_LIMITS),
    )


def _stays_in_its_half(half: HalfCells) -> np.ndarray:
    fits = np.maximum(half.iris_axial, half.equator_axial) < half.length
    return fits if fits.all() else fits | (half.wall_slope() <= np.pi / 2)
