"""What is to be tuned, and how far a trial is from it. `x` has shape (point, tuned parameter) throughout."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.convergence import missed_only_tolerance, solve_batch
from modesweep.solvers.core.model import Model, Tolerance
from modesweep.solvers.core.results import Results, Status
from modesweep.solvers.core.validity import broken_rules

# points(x, index): the points `index` with the tuned parameters at x.
Points = Callable[[np.ndarray, np.ndarray], Batch]

RESIDUAL_SHARE = 0.5  # of the tuning's rtol; the root search should add little to the output's own error
NEAR_ZERO = 1e-14  # meets a target of 0, which has no size to be relative to
SLOPE_STEP = 20.0  # times the root's uncertainty: near enough to be linear, far enough to rise above the errors
SMALLEST_SCALE = 1e-3  # of the bracket: what the parameter's error is relative to when it is tuned to about zero


@dataclass(frozen=True)
class Condition:
    """`output` (of `mode`, if it has modes) of `model` at `points` shall equal a target.

    target(x, index, outputs) gives it and its error, from the values and errors of the outputs that it `reads`.
    """

    model: Model
    points: Points
    output: str
    mode: int | None
    target: Callable[[np.ndarray, np.ndarray, Results], tuple[Any, Any]]
    reads: tuple[str, ...] = ()

    @cached_property
    def tolerance(self) -> Tolerance:
        """The coarsest among the outputs involved. One without a tolerance is as good as it comes."""
        declared = {output.name: output.tolerance or Tolerance(floor=1) for output in self.model.outputs}
        involved = [declared[name] for name in (self.output, *self.reads)]
        return Tolerance(max(t.factor for t in involved), sum(t.floor for t in involved), involved[0].scale)


@dataclass(frozen=True)
class Task:
    """The parameters `keys` lie between `low` and `high`, and there is a condition for each.

    `direct` says that the outputs of `model` at `points` serve every condition, so that the last trial is the result.
    """

    model: Model
    points: Points
    keys: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    conditions: tuple[Condition, ...]
    direct: bool = False

    @property
    def width(self) -> np.ndarray:
        return self.high - self.low

    @property
    def smallest_scale(self) -> np.ndarray:
        return SMALLEST_SCALE * self.width

    def tolerance(self, key: str) -> Tolerance:
        """A tuned parameter is known no better than the outputs that it is tuned on."""
        factor = max(condition.tolerance.factor for condition in self.conditions)
        return Tolerance(factor, scale=self.smallest_scale[self.keys.index(key)])

    def impossible(self, x: np.ndarray, index: np.ndarray) -> np.ndarray:
        """Why the conditions cannot be tried at x, or ""."""
        reasons = np.full(len(index), "", object)
        for points, model in {condition.points: condition.model for condition in self.conditions}.items():
            reasons = np.where(reasons == "", broken_rules(model, points(x, index)), reasons)
        return reasons


def try_at(task: Task, x: np.ndarray, index: np.ndarray, rtol: float, direct: bool = False) -> tuple[Results, Results]:
    """The trial, and if `direct` the model's own results.

    A trial has the `status` and `reason` of its worst solve, and per condition: the `miss` of the target, its error
    `noise`, the `slack` within which the target counts as met, and the `floor` of the noise that no rtol lowers.
    """
    trial: Results = {name: np.zeros(x.shape) for name in ("miss", "noise", "slack", "floor")}
    trial |= {"status": np.zeros(len(index), np.int8), "reason": np.full(len(index), "", object)}
    if not len(index):
        return trial, {}
    solved: dict[Points, Results] = {}
    for number, condition in enumerate(task.conditions):
        model, points = (task.model, task.points) if direct else (condition.model, condition.points)
        if points not in solved:
            solved[points] = solve_batch(model, points(x, index), rtol)
        results = solved[points]
        names = [name + suffix for name in (condition.output, *condition.reads) for suffix in ("", "_error")]
        outputs = {n: results[n][:, condition.mode or 0] if results[n].ndim > 1 else results[n] for n in names}
        target, target_error = condition.target(x, index, outputs)
        error = outputs[f"{condition.output}_error"] + target_error
        size = np.fmax(np.abs(target), condition.tolerance.scale)
        trial["miss"][:, number] = outputs[condition.output] - target
        trial["noise"][:, number] = noise = np.nan_to_num(error, posinf=0)
        trial["slack"][:, number] = np.fmax(noise, np.where(size > 0, RESIDUAL_SHARE * rtol * size, NEAR_ZERO))
        trial["floor"][:, number] = np.fmin(noise, condition.tolerance.floor * size)
        # A missed tolerance shows in the error, which is carried on. Only a failed check casts doubt on the value.
        status = np.where(missed_only_tolerance(results) & np.isfinite(error), Status.CONVERGED, results["status"])
        worse = status > trial["status"]
        trial["status"][worse] = status[worse]
        trial["reason"][worse] = np.where(status == Status.CONVERGED, "", results["reason"])[worse]
    return trial, solved[task.points] if direct else {}


def no_roots(count: int, parameters: int) -> Results:
    """Per problem, the root's `value` with `status` and `reason`, and per condition along the last axis:

    slopes: d(miss)/dx, of shape (problem, condition, parameter).
    spread: how far the condition's uncertainty can move the root, of shape (problem, parameter, condition).
    curable: the share of that uncertainty which a tighter tolerance could remove.
    """
    return {
        "value": np.full((count, parameters), np.nan),
        "slopes": np.full((count, parameters, parameters), np.nan),
        "spread": np.full((count, parameters, parameters), np.nan),
        "curable": np.ones((count, parameters)),
        "status": np.zeros(count, np.int8),
        "reason": np.full(count, "", object),
    }


def curable_share(trial: Results) -> np.ndarray:
    """A root may miss by its noise too, so the floor counts twice."""
    with np.errstate(all="ignore"):
        share = 1 - 2 * trial["floor"] / (np.abs(trial["miss"]) + trial["noise"])
    return np.clip(np.nan_to_num(share, nan=1), 0, 1)
