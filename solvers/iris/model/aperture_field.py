"""The model `iris_aperture_field`."""

import numpy as np
from scipy.constants import epsilon_0

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import MODE, Dimension, Method, Model, Output, Plot, Refinement, Solution, Tolerance
from modesweep.solvers.core.parameters import Items, Parameter
from modesweep.solvers.iris.geometry import Chains, frequency_of
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.model.chain_declarations import CHAIN_LIMITS, CHAIN_RULES, beside_short_cell, chain_geometry
from modesweep.solvers.iris.paper.hole_field import ROUNDING, hole_field
from modesweep.solvers.iris.paper.oscillators import first_modes, pillbox_modes
from modesweep.solvers.iris.rigorous.chain.aperture_modes import ApertureField, aperture_field
from modesweep.solvers.iris.rigorous.chain.modes import NOT_FOUND, chain_modes
from modesweep.solvers.iris.rigorous.truncation import LEVELS
from modesweep.solvers.iris.rounded import closed_chains
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.shaped.chain.maps import chain_interior
from modesweep.solvers.shaped.declarations import AZIMUTHAL_ORDER

COMPONENTS = ("radial_field", "azimuthal_field")
FIELD_TOLERANCE = Tolerance(factor=100)
TIGHTEST_USUAL_RTOL = 1e-8  # if only a tighter one is missed, close modes are not to blame
GUARD_MODES = 2  # solved beyond those asked for, since a close neighbour spoils a field
FIELD_RTOL_SHARE = 0.01  # the basis is chosen as if for this share of rtol: fields converge more slowly than k^2
INSEPARABLE = "two modes are too close in frequency for their fields to be told apart"


def sample_radii(samples: int) -> np.ndarray:
    """r/a from the axis up to one step short of the edge, where the radial field is infinite."""
    return np.arange(samples) / samples


def solve_aperture_field(batch: Batch, refinement: Refinement) -> Solution:
    chains, modes, rho = Chains.of(batch), batch["modes"], sample_radii(batch["samples"])
    k_squared, k_squared_error, *estimates = np.full((5, len(batch), modes), np.nan)
    field = ApertureField(np.full((len(batch), modes, 2, len(rho)), np.nan), *estimates)
    shells, (proven, finest) = np.zeros(len(batch)), np.zeros((2, len(batch)), bool)
    finer = Refinement(refinement.level, FIELD_RTOL_SHARE * refinement.rtol)
    for found in chain_modes(chains, batch["azimuthal_order"], modes + GUARD_MODES, finer, for_fields=True):
        index, wanted = found.chains, np.s_[:, :modes]
        k_squared[index], k_squared_error[index] = found.roots.k_squared[wanted], found.error[wanted]
        put(field, index, take(aperture_field(found, take(chains, index), rho), wanted))
        proven[index], shells[index], finest[index] = found.proven, found.layout.shells, found.layout.is_finest

    values, to_field = _outputs(batch, k_squared, field.profiles), _to_field(batch)
    errors = {name: ROUNDING * values[name] for name in ("coupling_tm", "coupling_te")}
    errors["frequency"] = values["frequency"] * k_squared_error / (2 * k_squared)
    errors |= dict.fromkeys(COMPONENTS, field.error[..., None] * to_field)
    allowed = FIELD_TOLERANCE.relative(max(refinement.rtol, TIGHTEST_USUAL_RTOL)) * field.scale
    inseparable = (field.from_rounding > allowed).any(1)
    scales = dict.fromkeys(COMPONENTS, field.scale[..., None] * to_field)
    doubts = {NOT_FOUND: ~proven, INSEPARABLE: inseparable}
    return Solution(values, shells, errors, scales, doubts, finest | inseparable)


def solve_small_hole_field(batch: Batch, _: Refinement) -> Solution:
    found = hole_field(Chains.of(batch), batch["azimuthal_order"], sample_radii(batch["samples"]))
    return Solution(_outputs(batch, *(first_modes(part, batch["modes"]) for part in found)), found[0].shape[1])


def _outputs(batch: Batch, k_squared: np.ndarray, profiles: np.ndarray) -> dict[str, np.ndarray]:
    """A coupling is NaN where the order has no such oscillator."""
    order, couplings = batch["azimuthal_order"], np.full((len(batch), 2, 2), np.nan)
    if order <= 1:
        per_cube = pillbox_modes(order, batch["cell_radius"], batch["cell_length"])[1]
        couplings[..., : order + 1] = per_cube * batch["iris_radius"][..., None] ** 3
    values = {name: profiles[:, :, number] * _to_field(batch) + 0.0 for number, name in enumerate(COMPONENTS)}
    values["frequency"] = frequency_of(k_squared, batch)
    return values | {"coupling_tm": couplings[..., 0], "coupling_te": couplings[..., 1]}


def _to_field(batch: Batch) -> np.ndarray:
    """From a profile to V/m at a stored energy of 1 J; shape (point, 1, radius)."""
    around, rho = np.pi if batch["azimuthal_order"] else 2 * np.pi, sample_radii(batch["samples"])
    return np.sqrt(2 / (epsilon_0 * around * batch["cell_radius"].max(1)[:, None, None] ** 3 * (1 - rho**2)))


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
    version=2,
    corrections={2: beside_short_cell},
    summary="Tangential electric field on the thin iris between two pillbox cavities",
    parameters=(
        *chain_geometry(Items("cell", 2, 2)),
        AZIMUTHAL_ORDER,
        Parameter("modes", "1", "number of lowest modes", 4, kind="integer", at_least=1, at_most=48),
        Parameter("samples", "1", "number of radii", 20, kind="integer", at_least=1, at_most=10_000),
    ),
    outputs=(
        Output("frequency", "Hz", "resonant frequency", (MODE,), optional=True, symbol="f"),
        *(
            Output(name, "V/m", f"{meaning}, at 1 J stored", (MODE, RADIUS), tolerance=FIELD_TOLERANCE, optional=True)
            for name, meaning in zip(COMPONENTS, ("E_r over cos(m phi)", "E_phi over sin(m phi)"), strict=True)
        ),
        Output(
            "coupling_tm",
            "1",
            "small-hole coupling of TM110, or of TM010",
            (CELL,),
            tolerance=None,
            optional=True,
            title="TM coupling",
        ),
        Output(
            "coupling_te",
            "1",
            "small-hole coupling of TE111",
            (CELL,),
            tolerance=None,
            optional=True,
            title="TE coupling",
        ),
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
            rules=declarations.SMALL_HOLE_RULES[1:],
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
    interior=chain_interior(closed_chains),
)
