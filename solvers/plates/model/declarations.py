"""The sketch, parameters and rules that both models share."""

import numpy as np

from modesweep.solvers import Batch, Parameter, Rule
from modesweep.solvers.core.limits import limit_rule
from modesweep.solvers.plates.geometry import Geometry

WIDEST_GAP = 1e4  # half_gap/period; beyond it the phase of a round trip is lost to rounding at the higher frequencies
SLOWEST = 1e-6  # the loss is a part in 1/beta of the impedance, and would be lost to rounding too

GAP_LIMITS = "with two stacks, half_gap/period must be from {least} to {most}"

SKETCH = """
    |        |        |        |                upper stack of half-planes
    |<------>|        |        |
    | period |        |        |  ---------+
                                           |
      charge (*)====> beta c  ----+        | half_gap          y
                                  | offset |                   ^
    - - - - - - - - - - - - - - - + - - - -+  mid-plane        |
                                                               +--> z

    |        |        |        |
    |        |        |        |                lower stack, if stacks = 2
"""

PERIOD = Parameter("period", "m", "distance between neighbouring plates", above=0)
HALF_GAP = Parameter("half_gap", "m", "distance from the mid-plane to the edges of the plates", above=0)
OFFSET = Parameter("offset", "m", "height of the charge above the mid-plane", default=0.0)
BETA = Parameter(
    "beta", "1", "speed of the charge over c", default=1.0, above=0, at_most=1, title="particle speed", symbol="β"
)
STACKS = Parameter("stacks", "1", "2 for both stacks, 1 for the upper one alone", 2, "integer", at_least=1, at_most=2)


def gap_ratio(batch: Batch) -> np.ndarray:
    """half_gap/period, or NaN for one stack, which has no limit on it."""
    return np.where(batch["stacks"] == 2, batch["half_gap"] / batch["period"], np.nan)


RULES = (
    Rule(
        "the charge must clear the plates: |offset| < half_gap, or offset < half_gap when stacks = 1",
        lambda batch: Geometry.of(batch).clearance > 0,
    ),
    limit_rule("beta must be at least {least}", lambda batch: batch["beta"], SLOWEST),
)
