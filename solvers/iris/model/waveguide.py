"""The model `iris_waveguide`."""

from modesweep.solvers.core.model import MODE, Method, Model, Output
from modesweep.solvers.core.parameters import Parameter
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.paper.oscillators import solve_small_hole_bands
from modesweep.solvers.iris.rigorous.periodic.bands import solve_bands
from modesweep.solvers.iris.rigorous.truncation import LEVELS

MODEL = Model(
    name="iris_waveguide",
    version=1,
    summary="Bands of a disk-loaded circular waveguide",
    parameters=(
        *declarations.PERIODIC_GEOMETRY,
        Parameter("phase_advance", "rad", "phase advance per period", cheap=True),
        declarations.AZIMUTHAL_ORDER,
        declarations.BANDS,
    ),
    outputs=(
        Output("frequency", "Hz", "frequency of the band", (MODE,), optional=True),
        Output(
            "group_velocity",
            "c",
            "group velocity, negative on a backward wave",
            (MODE,),
            tolerance=declarations.VELOCITY_TOLERANCE,
            optional=True,
        ),
    ),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions on the iris faces",
            solve_bands,
            rules=declarations.PERIODIC_LIMITS,
            levels=LEVELS,
            cost=lambda batch: 7.5e-5 * batch["modes"] * (1 + (batch["modes"] / 8) ** 2),
        ),
        Method(
            "small_hole",
            "Ayzatsky and Kramarenko's coupled oscillators: two dipole bands or one monopole band",
            solve_small_hole_bands,
            approximate=True,
            rules=declarations.SMALL_HOLE_RULES,
            cost=3e-6,
        ),
    ),
    rules=declarations.PERIODIC_RULES,
    truncation=declarations.TRUNCATION,
    sketch=declarations.PERIODIC_SKETCH,
    example={
        **declarations.SLAC_EXAMPLE,
        "iris_radius": {"start": "9 mm", "stop": "13 mm", "num": 5},
        "phase_advance": {"start": "0 deg", "stop": "180 deg", "num": 19},
    },
)
