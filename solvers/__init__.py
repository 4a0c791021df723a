"""Semi-analytic solvers. The names below are what another package needs to declare a model of its own."""

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import MODE, Dimension, Method, Model, Output, Plot, Refinement, Solution, Tolerance
from modesweep.solvers.core.parameters import Items, Parameter, Rule

__all__ = [
    "MODE",
    "Batch",
    "Dimension",
    "Items",
    "Method",
    "Model",
    "Output",
    "Parameter",
    "Plot",
    "Refinement",
    "Rule",
    "Solution",
    "Tolerance",
]
