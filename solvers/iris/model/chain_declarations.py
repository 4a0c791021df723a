"""Parameters and limits that the models of closed chains have in common."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import ratio_rule
from modesweep.solvers.core.parameters import Items, Parameter, Rule
from modesweep.solvers.iris.geometry import Chains, beside_irises
from modesweep.solvers.iris.model.declarations import APERTURE_LIMITS, LENGTH_LIMITS
from modesweep.solvers.iris.rigorous.truncation import has_narrow_gap

RADIUS_SPREAD = 20  # the largest cells hold all the low modes, so very unequal ones make a few blocks huge


def chain_geometry(cells: Items) -> tuple[Parameter, ...]:
    return (
        Parameter("cell_radius", "m", "inner radius b", above=0, per=cells, symbol="b"),
        Parameter(
            "cell_length", "m", "length d from wall face to wall face, without the iris", above=0, per=cells, symbol="d"
        ),
        Parameter("iris_radius", "m", "radius a of the aperture", above=0, per=cells, fewer=1, symbol="a"),
    )


def beside_short_cell(batch: Batch) -> np.ndarray:
    """The irises in whose chains version 1 could understate the errors."""
    return has_narrow_gap(Chains.of(batch)) & (batch["method"] == "rigorous")


CHAIN_RULES = (
    Rule(
        "iris_radius must be below the cell_radius on both sides",
        lambda b: b["iris_radius"][..., None] < beside_irises(b["cell_radius"]),
    ),
)

RADIUS_SPREAD_RULE = ratio_rule(
    "the largest cell_radius",
    "the smallest",
    most=RADIUS_SPREAD,
    ratio=lambda b: b["cell_radius"].max(1) / b["cell_radius"].min(1),
)

CHAIN_LIMITS = (
    ratio_rule(
        "iris_radius",
        "the cell_radius on both sides",
        *APERTURE_LIMITS,
        lambda b: b["iris_radius"][..., None] / beside_irises(b["cell_radius"]),
    ),
    ratio_rule("cell_length", "cell_radius", *LENGTH_LIMITS),
    RADIUS_SPREAD_RULE,
)
