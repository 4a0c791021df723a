"""`diaphragm_resonator`: axisymmetric TM modes of a hollow or coaxial cavity with annular grooves."""

import numpy as np

from modesweep.solvers import MODE, Batch, Items, Method, Model, Output, Parameter, Rule, Tolerance
from modesweep.solvers.core.limits import SLACK, ratio_rule
from modesweep.solvers.diaphragm.geometry import SNAP, Cavity, metal_lengths
from modesweep.solvers.diaphragm.paper import groove_terms, solve_mode_matching
from modesweep.solvers.diaphragm.rigorous.errors import FINE_DETAIL
from modesweep.solvers.diaphragm.rigorous.solution import QUALITY_TOLERANCE, solve_rigorous
from modesweep.solvers.diaphragm.rigorous.truncation import MOST_FUNCTIONS, MOST_UNKNOWNS

GROOVES = Items("groove", 1, 64)
PERMITTIVITY: dict = {"default": 1.0, "at_least": 1, "at_most": 1e4}
COUNT: dict = {"kind": "integer", "at_least": 1}
LOSS_TANGENT: dict = {"default": 0.0, "at_least": 0, "at_most": 0.5, "cheap": True}

SKETCH = """
wall_radius < aperture_radius: grooves go outward   wall_radius > aperture_radius: grooves go inward

          |<- groove_width ->|                      ###################################### wall_radius
##########+------------------+#####+----+##         #            main region             #
##########|   groove_depth   |#####|    |##         #######. . . . .#####. . . .|. . . . # aperture_radius
##########|. . . . . . . . . |#####|. . |## a       #######         #####       |        #
#               main region               #         #####################       |#########
########################################### b       #####################       |#########
|<------->| groove_start                            -- . -- . -- . -- . -- . -- . -- . --  axis
|<--------------- length ---------------->|                    a groove down to the axis is a gap;
a: aperture_radius; b: wall_radius, 0 if hollow                a sheet parts grooves that touch
"""


def _cost(batch: Batch) -> float:
    """CPU seconds a point, fitted to 1 to 64 grooves."""
    grooves, modes = batch["groove_start"].shape[1], batch["modes"]
    lossy = (batch["loss_tangent"] > 0).any() or (batch["groove_loss_tangent"] > 0).any()
    walls = (batch["conductivity"] > 0).any()
    size = grooves + modes / 2
    return (2e-4 * size + 1.5e-6 * size**3) * (2 if lossy else 1) * (2 if walls else 1)


def _main_depth(batch: Batch) -> np.ndarray:
    return np.abs(batch["wall_radius"] - batch["aperture_radius"])


def _stays_off_the_axis(batch: Batch) -> np.ndarray:
    radius = batch["aperture_radius"][:, None]
    return (batch["wall_radius"][:, None] < radius) | (batch["groove_depth"] <= radius * (1 + SNAP))


def _sheets_are_covered(batch: Batch) -> np.ndarray:
    lighter = np.minimum(batch["groove_permittivity"][:, :-1], batch["groove_permittivity"][:, 1:])
    return (metal_lengths(batch)[:, 1:-1] > 0) | (batch["permittivity"][:, None] <= 100 * SLACK * lighter)


def _has_fine_detail(batch: Batch) -> np.ndarray:
    """Where version 1 could understate its errors."""
    return (Cavity.of(batch).detail < FINE_DETAIL) & (batch["method"] == "rigorous" and not batch["basis_size"])


RULES = (
    Rule("wall_radius must differ from aperture_radius", lambda b: _main_depth(b) > 0),
    Rule("groove_start must be >= 0", lambda b: metal_lengths(b)[:, 0] >= 0),
    Rule("groove_start must be ascending", lambda b: np.diff(b["groove_start"]) > 0),
    Rule(
        "grooves must not overlap: groove_start + groove_width must be <= the next groove_start",
        lambda b: metal_lengths(b)[:, 1:-1] >= 0,
    ),
    Rule("groove_start + groove_width must be <= length", lambda b: metal_lengths(b)[:, -1] >= 0),
    Rule("groove_depth must be <= aperture_radius where wall_radius > aperture_radius", _stays_off_the_axis),
    ratio_rule("wall_radius", "aperture_radius", 1e-9, 1000, or_zero=True),
    ratio_rule("groove_depth", "aperture_radius", most=1000),
    ratio_rule("length", "aperture_radius", 1e-4, 500),
    ratio_rule("length", "|wall_radius - aperture_radius|", most=1000, ratio=lambda b: b["length"] / _main_depth(b)),
    ratio_rule("length", "wall_radius", 1e-4),
    ratio_rule("groove_width", "aperture_radius", most=50),
    ratio_rule("groove_width", "length", 1e-6),
    ratio_rule("groove_depth", "groove_width", 1e-3, 1e5),
)

RIGOROUS_RULES = (
    Rule("where two grooves touch, permittivity must be <= 100 times their groove_permittivity", _sheets_are_covered),
    Rule(
        f"basis_size times the number of grooves must be <= {MOST_UNKNOWNS}",
        lambda b: (b["basis_size"] or 0) * b["groove_start"].shape[1] <= MOST_UNKNOWNS,
    ),
)

MODE_MATCHING_RULES = (
    Rule(
        f"groove_terms must add up to <= {MOST_UNKNOWNS}; by default they follow main_terms",
        lambda b: groove_terms(b).sum(1) <= MOST_UNKNOWNS,
    ),
)


MODEL = Model(
    name="diaphragm_resonator",
    version=2,
    summary="Axisymmetric TM modes of a hollow or coaxial cavity with annular grooves and lossy dielectrics",
    parameters=(
        Parameter("length", "m", "length of the cavity", above=0),
        Parameter("aperture_radius", "m", "radius at which the grooves open", above=0, cheap=True),
        Parameter("wall_radius", "m", "radius of the main region's smooth wall; 0 is the axis", at_least=0, cheap=True),
        Parameter("groove_start", "m", "position of the groove's left side", per=GROOVES),
        Parameter("groove_width", "m", "width of the groove", above=0, per=GROOVES),
        Parameter("groove_depth", "m", "depth of the groove from aperture_radius", above=0, per=GROOVES, cheap=True),
        Parameter("permittivity", "1", "relative permittivity of the main region", **PERMITTIVITY),
        Parameter("loss_tangent", "1", "loss tangent of the main region", **LOSS_TANGENT),
        Parameter("groove_permittivity", "1", "relative permittivity of the groove", per=GROOVES, **PERMITTIVITY),
        Parameter("groove_loss_tangent", "1", "loss tangent of the groove", per=GROOVES, **LOSS_TANGENT),
        Parameter(
            "conductivity", "S/m", "conductivity of all metal; perfect if absent", None, above=0, cheap=True, symbol="σ"
        ),
        Parameter("modes", "1", "number of modes", 4, at_most=100, **COUNT),
        Parameter(
            "basis_size",
            "1",
            "rigorous: a fixed number of functions per groove; refined to rtol if absent",
            None,
            "integer",
            at_least=2,
            at_most=MOST_FUNCTIONS,
        ),
        Parameter("main_terms", "1", "mode_matching: harmonics of the main region", 64, at_most=4096, **COUNT),
        Parameter(
            "groove_terms",
            "1",
            "mode_matching: harmonics of the groove; main_terms * groove_width / length, rounded, if absent",
            None,
            per=GROOVES,
            **COUNT,
        ),
    ),
    outputs=(
        Output("frequency", "Hz", "resonant frequency with perfect walls", (MODE,), symbol="f"),
        Output(
            "quality_factor",
            "1",
            "quality factor from dielectric loss; infinite without it",
            (MODE,),
            tolerance=QUALITY_TOLERANCE,
            optional=True,
            symbol="Q",
        ),
        Output(
            "wall_quality_factor",
            "1",
            "quality factor from wall loss; infinite without conductivity",
            (MODE,),
            tolerance=Tolerance(factor=100, floor=1e-4),
            optional=True,
            symbol="Q_wall",
        ),
    ),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with the edge singularities in the basis",
            solve_rigorous,
            rules=RIGOROUS_RULES,
            cost=_cost,
        ),
        Method(
            "mode_matching",
            "the determinant of Ruzhentsev, Khmel and Chumachenko at a fixed truncation",
            solve_mode_matching,
            approximate=True,
            rules=MODE_MATCHING_RULES,
            cost=lambda batch: _cost(batch) * (1 + (batch["main_terms"] / 48) ** 2),
        ),
    ),
    rules=RULES,
    truncation="functions per groove (rigorous), or harmonics of the main region (mode_matching)",
    sketch=SKETCH,
    example={
        "length": "100 mm",
        "aperture_radius": "20 mm",
        "wall_radius": {"start": "30 mm", "stop": "50 mm", "num": 21},
        "groove_start": ["15 mm", "55 mm"],
        "groove_width": ["20 mm", "30 mm"],
        "groove_depth": {"start": "4 mm", "stop": "16 mm", "num": 13},
        "conductivity": 5.8e7,
    },
    corrections={2: _has_fine_detail},
    smooth=True,
)
