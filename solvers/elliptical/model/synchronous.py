"""The model `elliptical_synchronous`."""

from modesweep.solvers.core.model import Model
from modesweep.solvers.elliptical.geometry import elliptical_walls
from modesweep.solvers.elliptical.model import declarations
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.periodic.maps import on_light_line, periodic_interior

MODEL = Model(
    name="elliptical_synchronous",
    version=1,
    summary="Beam quantities of a row of elliptical cells, where each band meets the light line",
    parameters=(*declarations.GEOMETRY, shared.AZIMUTHAL_ORDER, shared.BANDS, shared.CONDUCTIVITY),
    outputs=shared.synchronous_outputs(shared.WALL_TOLERANCE),
    methods=(shared.synchronous_method(elliptical_walls, declarations.shape_limits()),),
    rules=declarations.shape_rules(),
    truncation=shared.DEGREE,
    sketch=declarations.SKETCH,
    example={**declarations.TESLA_EXAMPLE, "iris_radius": {"start": "30 mm", "stop": "38 mm", "num": 9}},
    plot=shared.SYNCHRONOUS_PLOT,
    interior=periodic_interior(elliptical_walls, on_light_line),
    smooth=True,
)
