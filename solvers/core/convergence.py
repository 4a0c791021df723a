"""The convergence driver: refine each point until it passes, and solve again only those that have not."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Method, Model, Output, Refinement, Solution
from modesweep.solvers.core.results import Results, Status, any_of_point, mark, pending_results, put
from modesweep.solvers.core.tally import parts, worth
from modesweep.solvers.core.validity import broken_rules
from modesweep.solvers.numerics.error_estimates import remaining_error

ROUNDING = 4 * np.finfo(float).eps  # no computed value is better than this, relatively, whatever its estimate says
LARGEST = np.finfo(float).max
MISSED_TOLERANCE = "misses its tolerance at the largest truncation"
LEVEL, RTOL = "_level", "_rtol"  # among the results: the refinement at which each point ended
LONGEST_MESSAGE = 300  # characters of an exception kept as a point's reason


def solve_batch(model: Model, batch: Batch, rtol: float) -> Results:
    """Solve any mix of points. One that is impossible or raises gets its status and reason, and harms no other."""
    results = pending_results(model, batch)
    reasons = broken_rules(model, batch)
    invalid = reasons != ""
    mark(results, invalid, Status.INVALID, reasons[invalid])
    for index, group in batch.split_by(model.discrete):
        method = model.method(group["method"])
        for part in parts(model, method, group, np.flatnonzero(~invalid[index]), method.batch_size):
            with worth(len(part)):
                _solve_part(model, method, group.take(part), rtol, results, index[part])
    return results


def allowed_error(output: Output, value: np.ndarray, rtol: float, scale: Any = 0.0) -> np.ndarray:
    """The largest error with which each value still passes. It is finite, so that an unbounded error never does."""
    if output.tolerance is None:
        return np.full(value.shape, LARGEST)
    size = np.fmax(np.abs(value), np.fmax(scale, output.tolerance.scale))
    return np.minimum(output.tolerance.relative(rtol) * size, LARGEST)


def missed_only_tolerance(results: Results) -> np.ndarray:
    """The points that passed every check, and are unconverged for the size of an error alone."""
    missed = results["status"] == Status.UNCONVERGED
    missed[missed] = [reason.endswith(MISSED_TOLERANCE) for reason in results["reason"][missed]]
    return missed


def isolating(work: Callable[[np.ndarray], Results], index: np.ndarray, results: Results) -> None:
    """Put `work(index)` into `results`. Points that raise are halved until those at fault stand alone, and fail."""
    try:
        with np.errstate(all="ignore"):
            return put(results, index, work(index))
    except Exception as error:
        message = f"{type(error).__name__}: {error}"[:LONGEST_MESSAGE]
    if len(index) == 1:
        mark(results, index, Status.FAILED, message)
    else:
        for half in np.array_split(index, 2):
            isolating(work, half, results)


def _solve_part(model: Model, method: Method, batch: Batch, rtol: float, results: Results, index: np.ndarray) -> None:
    isolating(lambda part: _refine(model, method, batch.take(np.searchsorted(index, part)), rtol), index, results)


def _refine(model: Model, method: Method, batch: Batch, rtol: float) -> Results:
    results = pending_results(model, batch) | {LEVEL: np.zeros(len(batch), int), RTOL: np.full(len(batch), rtol)}
    index = np.arange(len(batch))
    history: list[Results] = []
    for level in range(method.levels):
        solution = method.solve(batch, Refinement(level, rtol, history[-1] if history else {}))
        approximate = method.approximate or solution.fixed
        values = {
            output.name: np.broadcast_to(solution.values[output.name], (len(batch), *results[output.name].shape[1:]))
            for output in model.outputs
        }
        history = [*history[-2:], values]
        errors = {name: level_error(name, solution, history, method.contraction) for name in values}
        put(results, index, values | {f"{name}_error": error for name, error in errors.items()})
        results["truncation"][index], results[LEVEL][index] = solution.truncation, level
        put(
            results,
            index,
            {f"{n}_scale": np.broadcast_to(1.0 * s, values[n].shape) for n, s in solution.scales.items()},
        )

        objections = dict(solution.doubts)
        if not approximate:
            objections |= _missed_tolerances(model, solution, values, errors, rtol)
        mark(results, index, Status.APPROXIMATE if approximate else Status.CONVERGED, "")
        again = np.zeros(len(batch), bool)
        for reason, mask in reversed(objections.items()):
            mask = np.broadcast_to(mask, again.shape)
            mark(results, index[mask], Status.UNCONVERGED, reason)
            again |= mask
        again &= ~np.asarray(solution.finest)
        if approximate or not again.any():
            break
        index, batch = index[again], batch.take(again)
        history = [{name: value[again] for name, value in past.items()} for past in history]
    return results


def level_error(name: str, solution: Solution, history: list[Results], contraction: float) -> np.ndarray:
    """Of the last of up to three levels' values."""
    value = history[-1][name]
    if name in solution.errors:
        error = solution.errors[name]
    elif len(history) == 3:
        error = remaining_error(history[0][name], history[1][name], value, contraction)
    else:
        error = np.nan
    return np.where(
        np.isfinite(value), np.maximum(error, ROUNDING * np.abs(value)), np.where(np.isinf(value), 0, np.nan)
    )


def _missed_tolerances(
    model: Model, solution: Solution, values: Results, errors: Results, rtol: float
) -> Mapping[str, np.ndarray]:
    """Per reason, the points that it keeps from passing."""
    missed = {}
    for output in model.outputs:
        value, error = values[output.name], errors[output.name]
        finite = np.isfinite(value)
        if not output.optional:
            missed[f"{output.name} is not finite"] = ~finite
        if output.tolerance is not None or output.name in solution.errors:
            within = error <= allowed_error(output, value, rtol, solution.scales.get(output.name, 0.0))
            missed[f"{output.name} {MISSED_TOLERANCE}"] = finite & ~within
    return {reason: any_of_point(mask) for reason, mask in missed.items()}
