"""Parameters, limits and outputs that the iris models have in common."""

import numpy as np

from modesweep.solvers.core.limits import SLACK, ratio_rule
from modesweep.solvers.core.model import Tolerance
from modesweep.solvers.core.parameters import Parameter, Rule
from modesweep.solvers.iris.geometry import Cells

# The number of guide modes grows as b/a and b/(b - a), and that of resonances with the lengths.
APERTURE_LIMITS = (0.005, 0.98)  # iris radius over cell radius
LENGTH_LIMITS = (0.005, 10.0)  # wall face to wall face, over cell radius
THICKNESS_LIMITS = (1e-5, 1000.0)  # of a thick iris, over iris radius
SHORTEST_WAVES = 32  # half waves across the aperture's radius, which the basis must follow

AZIMUTHAL_ORDER = Parameter(
    "azimuthal_order", "1", "m: 0 monopole (TM only), 1 dipole, ...", 1, kind="integer", at_least=0, at_most=10
)
BANDS = Parameter("modes", "1", "number of lowest bands", 4, kind="integer", at_least=1, at_most=48)

VELOCITY_TOLERANCE = Tolerance(factor=100, scale=1e-2)  # flat bands and band edges have no relative accuracy

SMALL_HOLE_RULES = (
    Rule("small_hole needs iris_thickness = 0", lambda batch: batch["iris_thickness"] == 0),
    Rule("small_hole needs azimuthal_order 0 or 1", lambda batch: batch["azimuthal_order"] <= 1),
)

THICKNESS_RULE = ratio_rule("iris_thickness", "iris_radius", *THICKNESS_LIMITS, or_zero=True)

PERIODIC_SKETCH = """
   ___    _________    _________    ___  _ _ _ _ _ _ _ _
      |  |         |  |         |  |                   ^
      |  |         |  |         |  |                   | cell_radius
      |__|         |__|         |__| _ _ _             |
                                         ^ iris_radius |
   -.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.'.-.-.-.-.-.-.'.- axis
      |<- period ->|          ->|  |<- iris_thickness
"""

PERIODIC_GEOMETRY = (
    Parameter("cell_radius", "m", "inner radius b of the cells", above=0),
    Parameter("period", "m", "length D of a cell with its iris", above=0),
    Parameter("iris_radius", "m", "radius a of the aperture", above=0),
    Parameter("iris_thickness", "m", "thickness t of an iris, whose edges are square", 0.0, at_least=0),
)

SLAC_EXAMPLE = {"cell_radius": "41.34 mm", "period": "34.99 mm", "iris_thickness": "5.84 mm"}

PERIODIC_RULES = (
    Rule("iris_radius must be below cell_radius", lambda batch: batch["iris_radius"] < batch["cell_radius"]),
    Rule("iris_thickness must be below period", lambda batch: batch["iris_thickness"] < batch["period"]),
)

PERIODIC_LIMITS = (
    ratio_rule("iris_radius", "cell_radius", *APERTURE_LIMITS),
    ratio_rule("period less iris_thickness", "cell_radius", *LENGTH_LIMITS, lambda batch: Cells.of(batch).gap),
    THICKNESS_RULE,
    ratio_rule("iris_thickness", "cell_radius", most=LENGTH_LIMITS[1]),
    Rule(
        f"the waves are too short for the aperture: iris_radius must be at most {SHORTEST_WAVES} times the larger of "
        "period and (cell_radius - iris_radius) / modes",
        lambda b: (
            b["iris_radius"]
            <= SHORTEST_WAVES * SLACK * np.maximum(b["period"], (b["cell_radius"] - b["iris_radius"]) / b["modes"])
        ),
    ),
)

TRUNCATION = "functions per family in the basis of an iris face"
