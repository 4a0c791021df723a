"""The model `elliptical_accelerating`."""

import math
from dataclasses import replace

from modesweep.solvers.core.model import Model, Plot
from modesweep.solvers.elliptical.geometry import elliptical_walls
from modesweep.solvers.elliptical.model import declarations
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.periodic.maps import periodic_interior

MODEL = Model(
    name="elliptical_accelerating",
    version=1,
    summary="Figures of merit of an elliptical cell's accelerating mode, with its peak surface fields",
    parameters=(*declarations.GEOMETRY, replace(shared.PHASE_ADVANCE, default=math.pi), shared.CONDUCTIVITY),
    outputs=shared.ACCELERATING_OUTPUTS,
    methods=(shared.accelerating_method(elliptical_walls, declarations.shape_limits()),),
    rules=(*declarations.shape_rules(), shared.FORWARD_PHASE),
    truncation=shared.DEGREE,
    sketch=declarations.SKETCH,
    example={**declarations.TESLA_EXAMPLE, "iris_radius": {"start": "30 mm", "stop": "38 mm", "num": 9}},
    plot=Plot("r_over_q"),
    interior=periodic_interior(elliptical_walls),
    smooth=True,
)
