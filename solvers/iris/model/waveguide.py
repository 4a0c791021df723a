"""The model `iris_waveguide`."""

from modesweep.solvers.core.model import Method, Model
from modesweep.solvers.core.parameters import Rule
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.paper.oscillators import solve_small_hole_bands
from modesweep.solvers.iris.rigorous.periodic.bands import solve_bands
from modesweep.solvers.iris.rounded import by_edge, is_rounded, periodic_walls
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.periodic.maps import periodic_interior

MODEL = Model(
    name="iris_waveguide",
    version=2,
    corrections={2: declarations.square_across_narrow_gap},
    summary="Bands of a disk-loaded circular waveguide",
    parameters=(*declarations.PERIODIC_GEOMETRY, shared.PHASE_ADVANCE, shared.AZIMUTHAL_ORDER, shared.BANDS),
    outputs=shared.BAND_OUTPUTS,
    methods=(
        by_edge(
            shared.bands_method(periodic_walls, declarations.PERIODIC_LIMITS),
            solve_bands,
            lambda modes: 7.5e-5 * modes * (1 + (modes / 8) ** 2),
        ),
        Method(
            "small_hole",
            "Ayzatsky and Kramarenko's coupled oscillators: two dipole bands or one monopole band",
            solve_small_hole_bands,
            approximate=True,
            rules=(
                *declarations.SMALL_HOLE_RULES,
                Rule("small_hole needs cell_rounding = 0", lambda b: ~is_rounded(b)),
            ),
            cost=3e-6,
        ),
    ),
    rules=declarations.PERIODIC_RULES,
    truncation=declarations.PERIODIC_TRUNCATION,
    sketch=declarations.PERIODIC_SKETCH,
    example={
        **declarations.SLAC_EXAMPLE,
        "iris_radius": {"start": "9 mm", "stop": "13 mm", "num": 5},
        "phase_advance": {"start": "0 deg", "stop": "180 deg", "num": 19},
    },
    interior=periodic_interior(periodic_walls),
    smooth=True,
)
