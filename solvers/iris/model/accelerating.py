"""The model `iris_accelerating`."""

from modesweep.solvers.core.model import Model, Plot
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.rounded import periodic_walls
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.periodic.maps import periodic_interior

MODEL = Model(
    name="iris_accelerating",
    version=1,
    summary="Figures of merit of a disk-loaded cell's accelerating mode, with its peak surface fields",
    parameters=(*declarations.PERIODIC_GEOMETRY, shared.PHASE_ADVANCE, shared.CONDUCTIVITY),
    outputs=shared.ACCELERATING_OUTPUTS,
    methods=(shared.accelerating_method(periodic_walls, declarations.PROPORTIONS),),
    rules=(*declarations.PERIODIC_RULES, shared.FORWARD_PHASE),
    truncation=shared.DEGREE,
    sketch=declarations.PERIODIC_SKETCH,
    example={
        **declarations.SLAC_EXAMPLE,
        "iris_rounding": "2.92 mm",
        "phase_advance": "120 deg",
        "iris_radius": {"start": "9 mm", "stop": "13 mm", "num": 21},
    },
    plot=Plot("shunt_impedance"),
    interior=periodic_interior(periodic_walls),
    smooth=True,
)
