"""The model `elliptical_cavity`."""

from modesweep.solvers.core.limits import ratio_rule
from modesweep.solvers.core.model import Model, Output, Tolerance
from modesweep.solvers.core.parameters import Parameter
from modesweep.solvers.elliptical.geometry import cavity_chains
from modesweep.solvers.elliptical.model import declarations
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.chain.maps import chain_interior

ENDS = ("left_", "right_")
OF_END_HALF = {
    "iris_radius": "radius of the aperture and its pipe",
    "length": "length from the iris to the equator",
    "equator_axial": "axial semi-axis of the equator's ellipse",
    "equator_radial": "radial semi-axis of the equator's ellipse",
    "iris_axial": "axial semi-axis of the iris's ellipse",
    "iris_radial": "radial semi-axis of the iris's ellipse",
}

SKETCH = r"""
                  _..._     _..._     _..._
                 /     \   /     \   /     \
   _____________/       \_/       \_/       \_____________
  |                                                       |  ends
  |-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-.-|  axis
  |<----------->|<->|    |<-period->|   |<->|<----------->|
    pipe_length  left_length      right_length  pipe_length
"""

MODEL = Model(
    name="elliptical_cavity",
    version=1,
    summary="Modes of a cavity of elliptical cells, with end half cells of their own and beam pipes",
    parameters=(
        *declarations.GEOMETRY,
        Parameter("cells", "1", "number of cells", kind="integer", at_least=1, at_most=shared.MOST_CELLS),
        *shared.CHAIN_PARAMETERS,
        *(
            Parameter(end + name, "m", f"{end[:-1]} end half cell: {meaning}; by default as inside", None, above=0)
            for end in ENDS
            for name, meaning in OF_END_HALF.items()
        ),
    ),
    outputs=(
        *shared.CHAIN_OUTPUTS,
        *shared.PEAK_FIELD_OUTPUTS,
        Output(
            "field_flatness",
            "1",
            "least over greatest of the cells' peak axial fields",
            tolerance=Tolerance(factor=100, scale=1),
            optional=True,
        ),
    ),
    methods=(
        shared.chain_method(
            cavity_chains,
            (
                *(rule for end in ("", *ENDS) for rule in declarations.shape_limits(end)),
                ratio_rule("pipe_length", "cell_radius", most=shared.LENGTH_LIMITS[1]),
                shared.modes_rule(lambda batch: batch["cells"]),
            ),
            with_passband=True,
        ),
    ),
    rules=tuple(rule for end in ("", *ENDS) for rule in declarations.shape_rules(end)),
    truncation=shared.DEGREE,
    sketch=SKETCH,
    example={
        **declarations.TESLA_EXAMPLE,
        "cells": 3,
        "pipe_length": "120 mm",
        "azimuthal_order": 0,
        "modes": 3,
        "left_length": {"start": "55.5 mm", "stop": "57.5 mm", "num": 9},
    },
    interior=chain_interior(cavity_chains),
    smooth=True,
)
