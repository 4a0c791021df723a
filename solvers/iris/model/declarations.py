"""Parameters, limits and outputs that the iris models have in common."""

from dataclasses import replace

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import SLACK, limit_rule, ratio_rule
from modesweep.solvers.core.parameters import Parameter, Rule
from modesweep.solvers.iris.geometry import Cells, slenderness
from modesweep.solvers.iris.rigorous.truncation import has_narrow_gap
from modesweep.solvers.iris.rounded import is_rounded
from modesweep.solvers.shaped.declarations import APERTURE_LIMITS, DEGREE, ELLIPTICITY_LIMITS, LENGTH_LIMITS

THICKNESS_LIMITS = (1e-5, 1000.0)  # of a thick iris, over iris radius
STALLED_FOIL = 80  # the iris radius over thickness from which version 1's voltages could stall
SHORTEST_WAVES = 32  # half waves across the aperture's radius, which the basis must follow

SMALL_HOLE_RULES = (
    Rule("small_hole needs iris_thickness = 0", lambda batch: batch["iris_thickness"] == 0),
    Rule("small_hole needs azimuthal_order 0 or 1", lambda batch: batch["azimuthal_order"] <= 1),
)

THICKNESS_RULE = ratio_rule("iris_thickness", "iris_radius", *THICKNESS_LIMITS, or_zero=True)

PERIODIC_SKETCH = r"""
   __      _______      _______      __  _ _ _ _ _ _ _ _
     \    /       \    /       \    /  cell_rounding   ^
      |  |         |  |         |  |                   | cell_radius
      \__/         \__/         \__/ _ _ _             |
        iris_rounding                    ^ iris_radius |
   -.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.'.-.-.-.-.-.-.'.- axis
      |<- period ->|          ->|  |<- iris_thickness
"""

ROUNDINGS = (
    Parameter("iris_rounding", "m", "axial semi-axis p of each edge of the iris; t/2 rounds it fully", 0.0, at_least=0),
    Parameter("iris_ellipticity", "1", "radial over axial semi-axis of that rounding", 1.0, above=0),
    Parameter("cell_rounding", "m", "radius f of the fillets at the outer wall", 0.0, at_least=0),
)

PERIODIC_GEOMETRY = (
    Parameter("cell_radius", "m", "inner radius b of the cells", above=0, symbol="b"),
    Parameter("period", "m", "length D of a cell with its iris", above=0, symbol="D"),
    Parameter("iris_radius", "m", "radius a of the aperture", above=0, symbol="a"),
    Parameter("iris_thickness", "m", "thickness t of an iris", 0.0, at_least=0, symbol="t"),
    *(replace(parameter, added=True) for parameter in ROUNDINGS),
)

SLAC_EXAMPLE = {"cell_radius": "41.34 mm", "period": "34.99 mm", "iris_thickness": "5.84 mm"}

ROUNDING_FITS = Rule(
    "iris_rounding must be at most half of iris_thickness",
    lambda b: 2 * b["iris_rounding"] <= SLACK * b["iris_thickness"],
)
ROUNDINGS_APART = (
    "the roundings overlap: iris_radius + iris_rounding * iris_ellipticity + cell_rounding must be at most cell_radius"
)
ELLIPTICITY_RULE = limit_rule(
    "iris_ellipticity must be {least} to {most}",
    lambda b: np.where(b["iris_rounding"] > 0, b["iris_ellipticity"], np.nan),
    *ELLIPTICITY_LIMITS,
)

PERIODIC_RULES = (
    Rule("iris_radius must be below cell_radius", lambda batch: batch["iris_radius"] < batch["cell_radius"]),
    Rule("iris_thickness must be below period", lambda batch: batch["iris_thickness"] < batch["period"]),
    ROUNDING_FITS,
    Rule(
        "cell_rounding must be at most half of period less iris_thickness",
        lambda b: 2 * b["cell_rounding"] <= SLACK * (b["period"] - b["iris_thickness"]),
    ),
    Rule(
        ROUNDINGS_APART,
        lambda b: (
            b["iris_radius"] + b["iris_rounding"] * b["iris_ellipticity"] + b["cell_rounding"]
            <= SLACK * b["cell_radius"]
        ),
    ),
)

PROPORTIONS = (
    ratio_rule("iris_radius", "cell_radius", *APERTURE_LIMITS),
    ratio_rule("period less iris_thickness", "cell_radius", *LENGTH_LIMITS, lambda batch: Cells.of(batch).gap),
    THICKNESS_RULE,
    ELLIPTICITY_RULE,
    ratio_rule("iris_thickness", "cell_radius", most=LENGTH_LIMITS[1]),
)

PERIODIC_LIMITS = (
    *PROPORTIONS,
    Rule(
        f"the waves are too short for the aperture: iris_radius must be at most {SHORTEST_WAVES} times the larger of "
        "period and (cell_radius - iris_radius) / modes",
        lambda b: (
            b["iris_radius"]
            <= SHORTEST_WAVES * SLACK * np.maximum(b["period"], (b["cell_radius"] - b["iris_radius"]) / b["modes"])
        ),
    ),
)


def square_across_narrow_gap(batch: Batch) -> np.ndarray:
    """The cells whose errors version 1 could understate."""
    return has_narrow_gap(Cells.of(batch)) & _by_mode_matching(batch)


def square_foil_or_narrow_gap(batch: Batch) -> np.ndarray:
    """The same for the beam quantities."""
    return square_across_narrow_gap(batch) | ((slenderness(Cells.of(batch)) > STALLED_FOIL) & _by_mode_matching(batch))


def _by_mode_matching(batch: Batch) -> np.ndarray:
    return (Cells.of(batch).gap > 0) & ~is_rounded(batch) & (batch["method"] == "rigorous")


TRUNCATION = "functions per family in the basis of an iris face"
PERIODIC_TRUNCATION = f"with square edges, {TRUNCATION}; with a rounding, {DEGREE}"
