"""The model `slot_response`."""

import numpy as np

from modesweep.solvers import Batch, Method, Model, Output, Parameter, Plot, Rule
from modesweep.solvers.core.limits import limit_rule, ratio_rule
from modesweep.solvers.slots.geometry import LENGTHS, RIGOROUS_RULES, RULES, drive_of
from modesweep.solvers.slots.paper.narrow_slot import NARROW, solve_narrow_response
from modesweep.solvers.slots.rigorous.driven import drive_is_affordable, solve_driven
from modesweep.solvers.slots.rigorous.truncation import RUNGS

CLOSEST_POST = 1e-4  # over the cavity's length; the post's sum has 6/this terms
WAVES = 1e-12, 40.0  # the fewest and most wavelengths in the cavity's length

SKETCH = """
    cut along the slot (posts and E out of the page)

   .================####================.
   |                ####                |
   |     (I)                    (V)     |     (I) driven post, current I
   |      <-------->####<-------->      |     (V) open post
   '================####================'
        probe_distance  probe_distance        other lengths as in slot_cavities
"""


def _waves(batch: Batch) -> np.ndarray:
    return np.sqrt(np.abs(drive_of(batch)[0])) / (2 * np.pi)


_DRIVE_RULES = (
    Rule("probe_distance must be below cavity_depth", lambda b: ~(b["probe_distance"] >= b["cavity_depth"])),
    *RULES,
    limit_rule(
        "drive_frequency and loss_tangent must put {least} to {most} wavelengths in cavity_length", _waves, *WAVES
    ),
)

_RIGOROUS_DRIVE_RULES = (
    *RIGOROUS_RULES,
    ratio_rule("probe_distance", "cavity_length", CLOSEST_POST, ratio=lambda batch: drive_of(batch)[2]),
    Rule("too many resonances of the cavity and the slot lie below twice drive_frequency", drive_is_affordable),
)

MODEL = Model(
    name="slot_response",
    version=1,
    summary="Transfer impedance between posts in two rectangular cavities joined by a slot",
    parameters=(
        *LENGTHS,
        Parameter(
            "drive_frequency", "Hz", "frequency of the current in the driven post", above=0, cheap=True, symbol="f"
        ),
        Parameter(
            "probe_distance", "m", "from each post to the wall; half of cavity_depth if not given", None, above=0
        ),
        Parameter("loss_tangent", "1", "of the filling; each mode's Q is its inverse", 0.0, at_least=0, cheap=True),
    ),
    outputs=(Output("transfer_impedance", "ohm", "Z21, for the time factor exp(-i w t)", complex=True, symbol="Z_21"),),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions on the slot's mouth",
            solve_driven,
            rules=_RIGOROUS_DRIVE_RULES,
            levels=len(RUNGS),
            cost=lambda batch: 3e-4 + 0.05 * len(np.unique(sum(batch[p.name] for p in LENGTHS))) / len(batch),
        ),
        Method(
            "narrow_slot",
            "Belyantsev's forced equations with the fundamental mode alone",
            solve_narrow_response,
            approximate=True,
            rules=(NARROW,),
            cost=1e-5,
        ),
    ),
    rules=_DRIVE_RULES,
    truncation="number of functions on the slot's mouth",
    sketch=SKETCH,
    example={
        "cavity_length": "50 mm",
        "cavity_height": "20 mm",
        "cavity_depth": "40 mm",
        "slot_length": "20 mm",
        "slot_width": "2 mm",
        "wall_thickness": "1 mm",
        "loss_tangent": 0.001,
        "drive_frequency": {"start": "4.5 GHz", "stop": "5 GHz", "num": 101},
    },
    plot=Plot(frequency="drive_frequency"),
)
