"""The model `ribbed_waveguide`."""

import numpy as np

from modesweep.solvers import MODE, Batch, Method, Model, Output, Parameter, Rule
from modesweep.solvers.core.limits import limit_rule, ratio_rule
from modesweep.solvers.ribbed.geometry import Cells
from modesweep.solvers.ribbed.paper import slot_is_narrow, solve_narrow_slot
from modesweep.solvers.ribbed.rigorous.solution import VELOCITY_TOLERANCE, solve_rigorous
from modesweep.solvers.ribbed.rigorous.truncation import LEVEL_STRIDES

SKETCH = """
   ====#===============#===============#====  roof     ^
       #               #               #               |
         slot_width                          ------>   | height
       #               #               #     travel    |
       #<-- period --->#               #               |
   ====#=====.   .=====#=====.   .=====#====  floor    v
             |   |           |   | groove_depth
             '==='           '==='
          groove_width           width: out of the page
"""


def _shorter_stub(batch: Batch) -> np.ndarray:
    cells = Cells.of(batch)
    return np.minimum(cells.lower_stub, cells.upper_stub)


def _mouth(batch: Batch) -> np.ndarray:
    """NaN, which passes every limit, where there is no groove."""
    return np.where(batch["groove_depth"] > 0, batch["groove_width"], np.nan)


_RULES = (
    Rule(
        "the slot must touch neither floor nor roof: slot_width/2 < height * min(slot_position, 1 - slot_position)",
        lambda batch: _shorter_stub(batch) > 1e-14,
    ),
    Rule(
        "groove_width must be above 0 and below period where groove_depth is above 0",
        lambda b: (b["groove_depth"] == 0) | ((b["groove_width"] > 0) & (b["groove_width"] < b["period"])),
    ),
    ratio_rule("period", "height", 0.02, 50),
    ratio_rule("slot_width", "height", 1e-9),
    ratio_rule("groove_width", "height", 1e-6, ratio=lambda b: _mouth(b) / b["height"]),
    ratio_rule("groove_depth", "height", most=1000),
)

_RIGOROUS_RULES = (
    limit_rule(
        "slot_width and slot_position must leave at least {least} times height of rib on each side of the slot",
        _shorter_stub,
        0.002,
    ),
    ratio_rule("groove_width", "period", most=0.99, ratio=lambda b: _mouth(b) / b["period"]),
    ratio_rule("period - groove_width", "height", 0.001, ratio=lambda b: (b["period"] - _mouth(b)) / b["height"]),
    limit_rule(
        "groove_depth must be 0 or at least {least} times groove_width", lambda b: b["groove_depth"] / _mouth(b), 0.002
    ),
)

MODEL = Model(
    name="ribbed_waveguide",
    version=1,
    summary="Bands of a rectangular guide with slotted ribs and grooves",
    parameters=(
        Parameter("width", "m", "width of the guide, along the slots", above=0, cheap=True),
        Parameter("height", "m", "height from floor to roof", above=0),
        Parameter("period", "m", "distance between ribs", above=0),
        Parameter("slot_width", "m", "opening in each rib", above=0),
        Parameter("slot_position", "1", "centre of the slot above the floor, over the height", 0.5, above=0, below=1),
        Parameter("groove_width", "m", "width of the groove; ignored if its depth is 0", 0.0),
        Parameter("groove_depth", "m", "depth of the groove; 0 for none", 0.0, at_least=0),
        Parameter("phase_advance", "rad", "phase advance per period", cheap=True, symbol="ψ"),
        Parameter("half_waves", "1", "half waves across the width", 1, kind="integer", at_least=1),
        Parameter("modes", "1", "number of bands", 3, kind="integer", at_least=1, at_most=40),
    ),
    outputs=(
        Output("frequency", "Hz", "frequency of the band", (MODE,), symbol="f"),
        Output(
            "group_velocity",
            "c",
            "group velocity, negative on a backward wave",
            (MODE,),
            tolerance=VELOCITY_TOLERANCE,
            symbol="v_g",
        ),
    ),
    methods=(
        Method(
            "rigorous",
            "Galerkin's method with edge functions on the slot and the groove's mouth",
            solve_rigorous,
            rules=_RIGOROUS_RULES,
            levels=len(LEVEL_STRIDES),
            cost=lambda batch: 2e-4 * batch["modes"] * (1 + (batch["modes"] / 8) ** 2),
        ),
        Method(
            "narrow_slot",
            "Belyantsev's quasi-static equations (21) and (22)",
            solve_narrow_slot,
            approximate=True,
            rules=(Rule("narrow_slot needs a slot_width that is small against period and height", slot_is_narrow),),
            cost=2e-5,
        ),
    ),
    rules=_RULES,
    truncation="number of edge functions on the slot and the groove's mouth together",
    sketch=SKETCH,
    example={
        "width": "100 mm",
        "height": "20 mm",
        "period": "20 mm",
        "slot_width": "1 mm",
        "groove_width": "2 mm",
        "groove_depth": {"start": "25 mm", "stop": "50 mm", "num": 6},
        "phase_advance": {"start": "0 deg", "stop": "180 deg", "num": 19},
    },
    smooth=True,
)
