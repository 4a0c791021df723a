"""The model `slot_cavities`."""

from modesweep.solvers import MODE, Method, Model, Output, Parameter, Rule, Tolerance
from modesweep.solvers.slots.geometry import LENGTHS, RIGOROUS_RULES, RULES
from modesweep.solvers.slots.paper.narrow_slot import NARROW, solve_narrow_resonances
from modesweep.solvers.slots.rigorous.resonances import modes_are_affordable, solve_resonances
from modesweep.solvers.slots.rigorous.truncation import RUNGS

# A difference of close frequencies: its floor times its scale is some ten times their rounding.
COUPLING_TOLERANCE = Tolerance(factor=100, floor=1e-5, scale=1e-8)

SKETCH = """
    cut along the slot (E out of the page)        the wall, face on

   .==========####==========.  ^                .=====================.  ^
   |          ####          |  |                |     slot_length     |  |
   | cavity 1      cavity 2 |  | cavity_length  |    [===========]    |  | cavity_height
   |          ####          |  |                |   slot_width high   |  |
   '==========####=========='  v                '====================='  v
   <---------><-->                              <--- cavity_length --->
  cavity_depth  wall_thickness
"""

TOO_MANY_MODES = (
    "too many resonances lie near the highest mode: lower modes, or bring cavity_height, cavity_depth and "
    "wall_thickness closer to cavity_length"
)

MODEL = Model(
    name="slot_cavities",
    version=1,
    summary="Modes and coupling of two rectangular cavities joined by a slot in a thick wall",
    parameters=(*LENGTHS, Parameter("modes", "1", "number of modes", 4, kind="integer", at_least=1, at_most=40)),
    outputs=(
        Output("frequency", "Hz", "resonances of both parities, ascending", (MODE,), symbol="f"),
        Output("parity", "1", "+1 in phase, -1 anti-phase", (MODE,), tolerance=None),
        Output(
            "coupling",
            "1",
            "(f+^2 - f-^2)/(f+^2 + f-^2) of the lowest mode of each parity",
            tolerance=COUPLING_TOLERANCE,
        ),
    ),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions on the slot's mouth",
            solve_resonances,
            rules=(*RIGOROUS_RULES, Rule(TOO_MANY_MODES, modes_are_affordable)),
            levels=len(RUNGS),
            cost=lambda batch: 8e-3 * (1 + (batch["modes"] / 7) ** 3),
        ),
        Method(
            "narrow_slot",
            "Belyantsev's equations (11) and (12) with the fundamental mode alone",
            solve_narrow_resonances,
            approximate=True,
            rules=(NARROW,),
            cost=5e-5,
            batch_size=512,
        ),
    ),
    rules=RULES,
    truncation="number of functions on the slot's mouth",
    sketch=SKETCH,
    example={
        "cavity_length": "50 mm",
        "cavity_height": "20 mm",
        "cavity_depth": "40 mm",
        "slot_length": {"start": "10 mm", "stop": "25 mm", "num": 4},
        "slot_width": "2 mm",
        "wall_thickness": {"start": "0 mm", "stop": "5 mm", "num": 6},
    },
    smooth=True,
)
