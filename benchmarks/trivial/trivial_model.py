"""A model that costs nothing, so that a sweep of it shows what the pipeline costs."""

from modesweep.solvers import Batch, Method, Model, Output, Parameter, Refinement, Solution


def _solve(batch: Batch, refinement: Refinement) -> Solution:
    return Solution({"value": batch["x"] * batch["y"] + 1}, errors={"value": 0})


MODEL = Model(
    name="trivial",
    version=1,
    summary="x y + 1",
    parameters=(Parameter("x", "1", "first factor"), Parameter("y", "1", "second factor")),
    outputs=(Output("value", "1", "x y + 1"),),
    methods=(Method("rigorous", "exact", _solve, cost=1e-7),),
)
