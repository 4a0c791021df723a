"""The model `iris_cavities`."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import ratio_rule
from modesweep.solvers.core.model import MODE, Method, Model, Output
from modesweep.solvers.core.parameters import Items, Parameter
from modesweep.solvers.iris.geometry import beside_irises
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.model.chain_declarations import CHAIN_LIMITS, CHAIN_RULES, beside_short_cell, chain_geometry
from modesweep.solvers.iris.paper.oscillators import solve_small_hole_chains
from modesweep.solvers.iris.rigorous.chain.modes import solve_chains
from modesweep.solvers.iris.rigorous.truncation import LEVELS
from modesweep.solvers.iris.rounded import closed_chains
from modesweep.solvers.shaped.chain.maps import chain_interior
from modesweep.solvers.shaped.declarations import AZIMUTHAL_ORDER, modes_rule

CELLS = Items("cell", 2, 250)
MOST_MODES = 500  # two dipole passbands of the longest chain

LIMITS = (
    *CHAIN_LIMITS,
    declarations.THICKNESS_RULE,
    ratio_rule(
        "iris_thickness",
        "the larger cell_radius beside it",
        most=declarations.LENGTH_LIMITS[1],
        ratio=lambda b: b["iris_thickness"] / beside_irises(b["cell_radius"]).max(2),
    ),
    modes_rule(lambda batch: batch["cell_radius"].shape[1]),
)

SKETCH = """
    ___________    _______________
   |           |  |               |__________   _ _ _ _ _ _
   |           |  |               |          |             ^
   |           |__|_ _            |          |             | cell_radius[2]
   |                  ^           '          |             |
   |                  | iris_radius[0]       |             |
  -|-.-.-.-.-.-.-.-.-.'.-.-.-.-.-.-.-.-.-.-.-|-.-.-.-.-.-.-'- axis
   |<--------->|<>|<------------->|<-------->|
  cell_length[0] \\  cell_length[1] \\ cell_length[2]
          iris_thickness[0]      iris_thickness[1] = 0
"""


def _rigorous_cost(batch: Batch) -> float:
    """A sweep along the chain for each mode; a long chain needs several times as many, to bracket its modes."""
    cells, modes = np.shape(batch["cell_radius"])[-1], batch["modes"]
    return (cells - 1) * (3e-4 + modes * (1e-4 if cells < 20 else 6e-4) * (1 + (modes / cells / 4) ** 2))


MODEL = Model(
    name="iris_cavities",
    version=2,
    corrections={2: beside_short_cell},
    summary="Resonances of a closed chain of pillbox cavities coupled through irises",
    parameters=(
        *chain_geometry(CELLS),
        Parameter(
            "iris_thickness", "m", "thickness t; the edges are square", 0.0, at_least=0, per=CELLS, fewer=1, symbol="t"
        ),
        AZIMUTHAL_ORDER,
        Parameter("modes", "1", "number of lowest modes", 4, kind="integer", at_least=1, at_most=MOST_MODES),
    ),
    outputs=(Output("frequency", "Hz", "resonant frequency", (MODE,), optional=True, symbol="f"),),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions on the iris faces",
            solve_chains,
            rules=LIMITS,
            levels=LEVELS,
            cost=_rigorous_cost,
        ),
        Method(
            "small_hole",
            "Ayzatsky and Kramarenko's coupled oscillators: two dipole modes or one monopole mode a cell",
            solve_small_hole_chains,
            approximate=True,
            rules=declarations.SMALL_HOLE_RULES,
            cost=lambda batch: 3e-6 + 3e-7 * np.shape(batch["cell_radius"])[-1] ** 2,
        ),
    ),
    rules=CHAIN_RULES,
    truncation=declarations.TRUNCATION,
    sketch=SKETCH,
    example={
        "cell_radius": ["40 mm", "40 mm"],
        "cell_length": ["35 mm", "35 mm"],
        "iris_radius": {"start": "2 mm", "stop": "16 mm", "num": 15},
    },
    interior=chain_interior(closed_chains),
    smooth=True,
)
