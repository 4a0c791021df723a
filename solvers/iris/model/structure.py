"""The model `iris_structure`."""

from dataclasses import replace

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import SLACK, ratio_rule
from modesweep.solvers.core.model import Model
from modesweep.solvers.core.parameters import Items, Parameter, Rule
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.model.chain_declarations import RADIUS_SPREAD_RULE
from modesweep.solvers.iris.rounded import gaps, structure_chains
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.chain.maps import chain_interior

CELLS = Items("cell", 1, shared.MOST_CELLS)
ROUNDING, ELLIPTICITY, FILLET = declarations.ROUNDINGS

SKETCH = r"""
                   _____      _______      _____    _ _ _ _ _ _ _ _
                  /     \    /       \    /     \                  ^ cell_radius[2]
   ______________/       \__/         \__/       \______________   |
  |                                                             |  |
  |-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-|-.'- axis
  |<----------->|<------->|<---------->|<-------->|<----------->|
    pipe_length  period[0]   period[1]   period[2]  pipe_length
              iris 0    iris 1       iris 2     iris 3
"""


def _beside_cells(of_irises: np.ndarray) -> np.ndarray:
    return np.stack([of_irises[:, :-1], of_irises[:, 1:]], -1)


def _over_cell_radius(batch: Batch, of_irises: np.ndarray) -> np.ndarray:
    return _beside_cells(of_irises) / batch["cell_radius"][..., None]


def _roundings_apart(batch: Batch) -> np.ndarray:
    heel = _beside_cells(batch["iris_radius"] + batch["iris_rounding"] * batch["iris_ellipticity"]).max(-1)
    return heel + batch["cell_rounding"] <= SLACK * batch["cell_radius"]


RULES = (
    Rule(
        "iris_radius must be below the cell_radius on both sides", lambda b: _over_cell_radius(b, b["iris_radius"]) < 1
    ),
    Rule("each period must be above the mean iris_thickness of its two irises", lambda batch: gaps(batch) > 0),
    declarations.ROUNDING_FITS,
    Rule(
        "cell_rounding must be at most half of the gap between the irises",
        lambda batch: 2 * batch["cell_rounding"] <= SLACK * gaps(batch),
    ),
    Rule(declarations.ROUNDINGS_APART, _roundings_apart),
)

LIMITS = (
    ratio_rule(
        "iris_radius",
        "the cell_radius on both sides",
        *shared.APERTURE_LIMITS,
        lambda batch: _over_cell_radius(batch, batch["iris_radius"]),
    ),
    ratio_rule(
        "the gap between the irises", "cell_radius", *shared.LENGTH_LIMITS, lambda b: gaps(b) / b["cell_radius"]
    ),
    declarations.THICKNESS_RULE,
    declarations.ELLIPTICITY_RULE,
    ratio_rule(
        "each of iris_thickness and pipe_length",
        "the largest cell_radius",
        most=shared.LENGTH_LIMITS[1],
        ratio=lambda b: np.maximum(b["iris_thickness"].max(1), b["pipe_length"]) / b["cell_radius"].max(1),
    ),
    RADIUS_SPREAD_RULE,
    shared.modes_rule(lambda batch: batch["cell_radius"].shape[1]),
)

MODEL = Model(
    name="iris_structure",
    version=1,
    summary="Modes of a structure of unequal cells between rounded irises, with beam pipes",
    parameters=(
        Parameter("cell_radius", "m", "inner radius b", above=0, per=CELLS, symbol="b"),
        Parameter(
            "period",
            "m",
            "length from the middle of one iris to the middle of the next",
            above=0,
            per=CELLS,
            symbol="D",
        ),
        Parameter("iris_radius", "m", "radius a of the aperture", above=0, per=CELLS, fewer=-1, symbol="a"),
        Parameter("iris_thickness", "m", "thickness t of an iris", above=0, per=CELLS, fewer=-1, symbol="t"),
        Parameter(ROUNDING.name, "m", ROUNDING.meaning, above=0, per=CELLS, fewer=-1),
        replace(ELLIPTICITY, per=CELLS, fewer=-1),
        replace(FILLET, per=CELLS),
        *shared.CHAIN_PARAMETERS,
    ),
    outputs=shared.CHAIN_OUTPUTS,
    methods=(shared.chain_method(structure_chains, LIMITS),),
    rules=RULES,
    truncation=shared.DEGREE,
    sketch=SKETCH,
    example={
        "cell_radius": ["11 mm", "10.9 mm", "10.8 mm"],
        "period": "8.75 mm",
        "iris_radius": ["4.6 mm", "4.4 mm", "4.2 mm", "4 mm"],
        "iris_thickness": "1.6 mm",
        "iris_rounding": "0.8 mm",
        "pipe_length": {"start": "10 mm", "stop": "16 mm", "num": 4},
    },
    interior=chain_interior(structure_chains),
    smooth=True,
)
