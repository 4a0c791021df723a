"""Adjusting one parameter until an output meets a target, for many problems at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.convergence import MISSED_TOLERANCE, solve_batch
from modesweep.solvers.core.model import Model
from modesweep.solvers.core.results import Results, Status, mark
from modesweep.solvers.core.validity import broken_rules
from modesweep.solvers.numerics.bracketing import find_roots

# points(x, index): the problems `index` with the tuned parameter at x.
Points = Callable[[np.ndarray, np.ndarray], Batch]

BRACKET_STEPS = 128  # an impossible end of the bracket is moved inwards in steps of this fraction
CLOSED_BRACKET = 1e-14  # relative width at which a residual that is still large must be a jump
RESIDUAL_SHARE = 0.1  # of rtol; the root search should add little to the output's own error
SLOPE_STEP = 20.0  # times the root's uncertainty: near enough to be linear, far enough to rise above the errors
SLOPE_TRIES = 5  # each ten times wider, for an output that is flat at the root


@dataclass(frozen=True)
class Goal:
    """`output` (of `mode`, if it has modes) shall equal `target` for a parameter between `low` and `high`."""

    output: str
    mode: int | None
    target: float
    low: float
    high: float


def tune(model: Model, points: Points, count: int, goal: Goal, rtol: float) -> Results:
    """Per problem: the parameter's `value` and its `error`, with `status` and `reason`. NaN where there is no root."""
    search = _Search(model, points, count, goal, rtol)
    low, high = search.possible_end(goal.low, goal.high), search.possible_end(goal.high, goal.low)
    at_low, at_high = np.full((2, count), np.nan)
    index = search.alive()
    at_low[index], at_high[index] = search.residual(low[index], index), search.residual(high[index], index)
    for side, outside in (("below", np.minimum(at_low, at_high) > 0), ("above", np.maximum(at_low, at_high) < 0)):
        reason = f"tuning: the target is outside the bracket, {side} the {goal.output} at both its ends"
        mark(search.found, outside, Status.INVALID, reason)

    index = search.alive()
    closed = CLOSED_BRACKET * max(abs(goal.low), abs(goal.high))
    roots = find_roots(
        lambda x, i: search.residual(x, index[i]), low[index], high[index], at_low[index], at_high[index], closed
    )
    jumped = np.isin(index, search.alive()) & (roots.residual != 0)
    reason = f"tuning: {goal.output} jumps across the target without meeting it, as from one mode to another"
    mark(search.found, index[jumped], Status.INVALID, reason)
    met = np.isin(index, search.alive())
    index = index[met]
    search.found["value"][index] = roots.x[met]
    mean_slope = np.abs(at_high - at_low)[index] / (goal.high - goal.low)
    search.found["error"][index] = search.root_error(roots.x[met], index, mean_slope, low[index], high[index])
    return search.found


class _Search:
    def __init__(self, model: Model, points: Points, count: int, goal: Goal, rtol: float) -> None:
        self.model, self.points, self.goal, self.rtol = model, points, goal, rtol
        self.found: Results = {
            "value": np.full(count, np.nan),
            "error": np.full(count, np.nan),
            "status": np.full(count, Status.CONVERGED, np.int8),
            "reason": np.full(count, "", object),
        }
        # At each problem's root: the output less the target, and the output's own error.
        self.miss, self.noise = np.zeros((2, count))

    def alive(self) -> np.ndarray:
        return np.flatnonzero(self.found["status"] < Status.INVALID)

    def possible_end(self, end: float, other: float) -> np.ndarray:
        """The value nearest to `end` at which each problem is a possible structure."""
        found = np.full(len(self.miss), np.nan)
        index = np.arange(len(found))
        for x in np.linspace(end, other, BRACKET_STEPS + 1):
            reasons = broken_rules(self.model, self.points(np.full(len(index), x), index))
            found[index[reasons == ""]] = x
            index, reasons = index[reasons != ""], reasons[reasons != ""]
            if not len(index):
                break
        mark(self.found, index, Status.INVALID, "tuning: impossible all over the bracket: " + reasons)
        return found

    def residual(self, x: np.ndarray, index: np.ndarray) -> np.ndarray:
        """Output less target; exactly 0 where the two cannot be told apart, and NaN where the problem is given up."""
        miss, noise, status, reason = self._evaluate(x, index)
        lost = np.isnan(miss)
        absent = lost & (status < Status.UNCONVERGED)
        reason[absent], status[absent] = f"{self.goal.output} has no value in part of the bracket", Status.INVALID
        met = np.abs(miss) <= noise + RESIDUAL_SHARE * self.rtol * abs(self.goal.target)
        met |= np.abs(miss) <= CLOSED_BRACKET * (self.goal.target == 0)
        decided = lost | met
        self.miss[index[met]], self.noise[index[met]] = miss[met], noise[met]
        status[lost] = np.where(status[lost] == Status.INVALID, Status.INVALID, Status.FAILED)
        self.found["status"][index[decided]] = status[decided]
        self.found["reason"][index[decided]] = [text and f"tuning: {text}" for text in reason[decided]]
        return np.where(met, 0, miss)

    def root_error(
        self, x: np.ndarray, index: np.ndarray, mean_slope: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """The output's uncertainty over the smaller of its slopes on the two sides of the root."""
        width = self.goal.high - self.goal.low
        uncertainty = np.abs(self.miss[index]) + self.noise[index]
        with np.errstate(all="ignore"):
            step = np.clip(np.nan_to_num(SLOPE_STEP * uncertainty / mean_slope), 1e-9 * width, width / 2)
        error, open_ = np.full(len(x), width), np.arange(len(x))
        for _ in range(SLOPE_TRIES):
            i, slope = index[open_], np.full(len(open_), np.nan)
            for sign in (-1, 1):
                beside = np.clip(x[open_] + sign * step[open_], low[open_], high[open_])
                distance = np.abs(beside - x[open_])
                miss, noise, _, _ = self._evaluate(beside, i)
                rise = np.abs(miss - self.miss[i]) - noise - self.noise[i]
                usable = distance > step[open_] / 2  # not so where the root lies at an end of the bracket
                slope = np.fmin(slope, np.where(usable, rise / np.where(usable, distance, 1), np.nan))
            error[open_[slope > 0]] = np.minimum(uncertainty[open_[slope > 0]] / slope[slope > 0], width)
            open_ = open_[~(slope > 0)]
            step = np.minimum(10 * step, width / 2)
        return error

    def _evaluate(self, x: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        results = solve_batch(self.model, self.points(x, index), self.rtol)
        value, error = results[self.goal.output], results[f"{self.goal.output}_error"]
        if self.goal.mode is not None:
            value, error = value[:, self.goal.mode], error[:, self.goal.mode]
        # A missed tolerance shows in the error, which is carried on. Only a failed check casts doubt on the value.
        status, reason = results["status"], results["reason"]
        coarse = np.array([text.endswith(MISSED_TOLERANCE) for text in reason], bool) & np.isfinite(error)
        status[coarse], reason[coarse] = Status.CONVERGED, ""
        return value - self.goal.target, np.nan_to_num(error, posinf=0), status, reason
