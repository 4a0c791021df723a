"""The model `elliptical_waveguide`."""

from modesweep.solvers.core.model import Model
from modesweep.solvers.elliptical.geometry import elliptical_walls
from modesweep.solvers.elliptical.model import declarations
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.periodic.maps import periodic_interior

MODEL = Model(
    name="elliptical_waveguide",
    version=1,
    summary="Bands of an endless row of elliptical cells",
    parameters=(*declarations.GEOMETRY, shared.PHASE_ADVANCE, shared.AZIMUTHAL_ORDER, shared.BANDS),
    outputs=shared.BAND_OUTPUTS,
    methods=(shared.bands_method(elliptical_walls, declarations.shape_limits()),),
    rules=declarations.shape_rules(),
    truncation=shared.DEGREE,
    sketch=declarations.SKETCH,
    example={**declarations.TESLA_EXAMPLE, "phase_advance": {"start": "0 deg", "stop": "180 deg", "num": 19}},
    interior=periodic_interior(elliptical_walls),
    smooth=True,
)
