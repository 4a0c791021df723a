"""The model `iris_aperture_field`."""

from modesweep.solvers.core.model import MODE, Dimension, Method, Model, Output, Plot
from modesweep.solvers.core.parameters import Items, Parameter, Rule
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.model.chain_declarations import CHAIN_LIMITS, CHAIN_RULES, chain_geometry
from modesweep.solvers.iris.rigorous.chain.aperture_modes import (
    FIELD_TOLERANCE,
    sample_radii,
    solve_aperture_field,
    solve_small_hole_field,
)
from modesweep.solvers.iris.rigorous.truncation import LEVELS

RADIUS = Dimension("radius", "samples", "distance from the axis over iris_radius", labels=sample_radii)
CELL = Dimension("cell", 2, "cell number")

SKETCH = """
    _______________
   |               |____________   _ _ _ _ _ _
   |               |            |             ^
   |               ' _ _        |             | cell_radius[1]
   |           E_r ^    ^ iris_radius         |
  -|-.-.-.-.-.-.-.-|-.-.'.-.-.-.|-.-.-.-.-.-.-'- axis
   |<------------->|<---------->|
    cell_length[0]  cell_length[1]
"""

MODEL = Model(
    name="iris_aperture_field",
    version=1,
    summary="Tangential electric field on the thin iris between two pillbox cavities",
    parameters=(
        *chain_geometry(Items("cell", 2, 2)),
        declarations.AZIMUTHAL_ORDER,
        Parameter("modes", "1", "number of lowest modes", 4, kind="integer", at_least=1, at_most=48),
        Parameter("samples", "1", "number of radii", 20, kind="integer", at_least=1, at_most=10_000),
    ),
    outputs=(
        Output("frequency", "Hz", "resonant frequency", (MODE,), optional=True),
        Output(
            "radial_field",
            "V/m",
            "E_r over cos(m phi), at 1 J stored",
            (MODE, RADIUS),
            tolerance=FIELD_TOLERANCE,
            optional=True,
        ),
        Output(
            "azimuthal_field",
            "V/m",
            "E_phi over sin(m phi), at 1 J stored",
            (MODE, RADIUS),
            tolerance=FIELD_TOLERANCE,
            optional=True,
        ),
        Output("coupling_tm", "1", "small-hole coupling of TM110, or of TM010", (CELL,), tolerance=None, optional=True),
        Output("coupling_te", "1", "small-hole coupling of TE111", (CELL,), tolerance=None, optional=True),
    ),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions on the aperture",
            solve_aperture_field,
            rules=CHAIN_LIMITS,
            levels=LEVELS,
            cost=lambda batch: 4e-4 * batch["modes"] * (1 + (batch["modes"] / 10) ** 2),
            batch_size=512,
        ),
        Method(
            "small_hole",
            "Ayzatsky and Kramarenko's eq. 34: four dipole modes or two monopole modes",
            solve_small_hole_field,
            approximate=True,
            rules=(Rule("small_hole needs azimuthal_order 0 or 1", lambda batch: batch["azimuthal_order"] <= 1),),
            cost=1e-5,
        ),
    ),
    rules=CHAIN_RULES,
    truncation=declarations.TRUNCATION,
    sketch=SKETCH,
    example={
        "cell_radius": ["40 mm", "42 mm"],
        "cell_length": ["35 mm", "30 mm"],
        "iris_radius": {"start": "2 mm", "stop": "16 mm", "num": 8},
    },
    plot=Plot("radial_field"),
)
