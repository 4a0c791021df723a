"""The model `ring_waveguide`."""

from functools import partial

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers import MODE, Batch, Method, Model, Output, Parameter, Plot, Rule
from modesweep.solvers.core.limits import ratio_rule
from modesweep.solvers.rings.paper import riemann_hilbert_wall, zero_order_wall
from modesweep.solvers.rings.rigorous.galerkin import galerkin_wall
from modesweep.solvers.rings.rigorous.solution import AXIAL_TOLERANCE, solve_with

BATCH_SIZE = 512  # a contour has some 60 samples a point, and this many keep its arrays in the processor's cache

SKETCH = """
              open space: the modes leak outwards
    ####      ####      ####      ####   ---------------- outer_radius (optional)

    ####      ####      ####      ####   --- inner_radius
        <---->          <-------->
       gap_width          period                 travel --->
    - . - . - . - . - . - . - . - . - .  --- axis
"""


def _spacing(batch: Batch) -> np.ndarray:
    return (batch["outer_radius"] - batch["inner_radius"]) / batch["period"]


_RULES = (
    Rule("gap_width must be less than period", lambda b: b["gap_width"] < b["period"]),
    Rule("outer_radius must be greater than inner_radius", lambda b: ~(b["outer_radius"] <= b["inner_radius"])),
    Rule(
        "period must be less than half a wavelength at this frequency, or a second space harmonic radiates",
        lambda b: b["frequency"] * b["period"] / speed_of_light < 0.5 * (1 - 4 * np.finfo(float).eps),
    ),
    ratio_rule("gap_width", "period", 0.005, 0.995),
    ratio_rule("inner_radius", "period", 0.1, 2000),
    ratio_rule("outer_radius - inner_radius", "period", 0.05, 5000, _spacing),
)


def _rigorous_cost(batch: Batch) -> float:
    """Narrow gaps need many functions, and small rings cannot use the interpolated wall."""
    period = batch["period"]
    narrow = 1 + 0.15 * period / batch["gap_width"]
    small = 1 + 8 * (np.fmax(batch["inner_radius"], batch["outer_radius"]) < batch["modes"] * period)
    return float(np.mean(2e-4 * batch["modes"] * narrow * small))


MODEL = Model(
    name="ring_waveguide",
    version=1,
    summary="Leaky symmetric waves of one or two periodic rows of thin rings",
    parameters=(
        Parameter("frequency", "Hz", "frequency of the wave", above=0, cheap=True, symbol="f"),
        Parameter("inner_radius", "m", "radius of the inner, or only, row of rings", above=0),
        Parameter("outer_radius", "m", "radius of the outer row; leave it out for a single row", None, above=0),
        Parameter("period", "m", "distance from one ring to the next", above=0),
        Parameter("gap_width", "m", "axial gap between rings, the same in both rows", above=0),
        Parameter("polarization", "1", "H for TE0n waves, E for TM0n waves", kind="choice", choices=("H", "E")),
        Parameter("modes", "1", "number of modes", 3, kind="integer", at_least=1, at_most=100),
        Parameter(
            "harmonics", "1", "space harmonics each way in riemann_hilbert", 8, kind="integer", at_least=0, at_most=128
        ),
    ),
    outputs=(
        Output("transverse_wavenumber", "rad/m", "transverse wavenumber", (MODE,), complex=True, optional=True),
        Output(
            "phase_constant", "rad/m", "phase constant", (MODE,), tolerance=AXIAL_TOLERANCE, optional=True, symbol="h"
        ),
        Output(
            "attenuation",
            "Np/m",
            "attenuation of the field",
            (MODE,),
            tolerance=AXIAL_TOLERANCE,
            optional=True,
            symbol="α",
        ),
    ),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions for the ring currents",
            partial(solve_with, galerkin_wall, None),
            levels=1,
            cost=_rigorous_cost,
            batch_size=BATCH_SIZE,
        ),
        Method(
            "riemann_hilbert",
            "Tretyakova's determinant (18) to (21), with the rows coupled correctly",
            lambda b, refinement: solve_with(
                partial(riemann_hilbert_wall, b["harmonics"]), b["harmonics"], b, refinement
            ),
            approximate=True,
            cost=lambda batch: 2e-4 * batch["modes"] * (1 + (batch["harmonics"] / 8) ** 2),
            batch_size=BATCH_SIZE,
        ),
        Method(
            "zero_order",
            "Tretyakova's small-period equations (22) and (23), with the rows coupled correctly",
            partial(solve_with, zero_order_wall, 0),
            approximate=True,
            cost=lambda batch: 1.5e-4 * batch["modes"],
            batch_size=BATCH_SIZE,
        ),
    ),
    rules=_RULES,
    truncation="edge functions on each ring; for the approximate methods, space harmonics each way",
    sketch=SKETCH,
    example={
        "frequency": {"start": "20 GHz", "stop": "40 GHz", "num": 41},
        "inner_radius": "10 mm",
        "outer_radius": {"start": "12 mm", "stop": "16 mm", "num": 5},
        "period": "2 mm",
        "gap_width": "1 mm",
        "polarization": "H",
    },
    plot=Plot("attenuation", phase="phase_constant"),
)
