"""Solving points whose one parameter comes from tuning, with the tuning's error carried into theirs."""

from collections.abc import Callable

import numpy as np

from modesweep.solvers.core.convergence import allowed_error, solve_batch
from modesweep.solvers.core.model import Model
from modesweep.solvers.core.results import Results, Status, any_of_point, mark, pending_results, put
from modesweep.solvers.core.tuning import SLOPE_STEP, Goal, Points
from modesweep.solvers.core.validity import broken_rules

# tuner(index, rtol): what `tuning.tune` gives, for the points `index`.
Tuner = Callable[[np.ndarray, float], Results]

TUNING_SHARES = (1 / 20, 1 / 400, 1 / 8000)  # of rtol; the later ones serve points that are sensitive to the parameter
OWN_SHARE = 0.5  # of rtol, for the point's own truncation; the rest is left for the tuning error
SENSITIVITY_MARGIN = 1.5  # a one-sided difference only estimates the slope
SMALLEST_SCALE = 1e-3  # of the bracket: what the parameter's error is relative to when it is tuned to about zero
TOO_UNCERTAIN = "misses its tolerance once the tuning error is counted"


def solve_tuned(model: Model, points: Points, count: int, key: str, goal: Goal, tuner: Tuner, rtol: float) -> Results:
    """The results of `count` points, with the tuned parameter and its error under the name `key`."""
    index = np.arange(count)
    results = pending_results(model, points(np.full(count, np.nan), index))
    results |= {key: np.full(count, np.nan), f"{key}_error": np.full(count, np.nan)}
    for share in TUNING_SHARES:
        tuned = tuner(index, share * rtol)
        rootless = tuned["status"] >= Status.INVALID
        fresh = rootless & (results["status"][index] == Status.PENDING)  # a coarser root is better than none
        mark(results, index[fresh], Status.INVALID, tuned["reason"][fresh])
        results["status"][index[fresh]] = tuned["status"][fresh]
        index, tuned = index[~rootless], {name: values[~rootless] for name, values in tuned.items()}
        put(results, index, _solve_at_root(model, points, index, tuned, key, goal, rtol))
        index = index[np.array([reason.endswith(TOO_UNCERTAIN) for reason in results["reason"][index]], bool)]
        if not len(index):
            break
    return results


def _solve_at_root(
    model: Model, points: Points, index: np.ndarray, tuned: Results, key: str, goal: Goal, rtol: float
) -> Results:
    x, x_error = tuned["value"], tuned["error"]
    results = solve_batch(model, points(x, index), OWN_SHARE * rtol)
    step = np.clip(SLOPE_STEP * x_error, 1e-10 * np.abs(x), (goal.high - goal.low) / 2)
    step = np.where(broken_rules(model, points(x + step, index)) == "", step, -step)
    beside = solve_batch(model, points(x + step, index), OWN_SHARE * rtol)

    scale = np.maximum(np.abs(x), SMALLEST_SCALE * (goal.high - goal.low))
    missed = {key: ~(x_error <= rtol * scale)}
    with np.errstate(all="ignore"):
        for output in model.outputs:
            value = results[output.name]
            share = np.where(x_error > 0, x_error / np.abs(step), 0).reshape(-1, *[1] * (value.ndim - 1))
            moved = np.where(np.isinf(value), 0, np.abs(beside[output.name] - value))
            error = results[f"{output.name}_error"] = (
                results[f"{output.name}_error"] + SENSITIVITY_MARGIN * share * moved
            )
            if output.tolerance is not None:
                allowed = allowed_error(output, value, rtol, results.get(f"{output.name}_scale", 0.0))
                missed[output.name] = any_of_point(np.isfinite(value) & ~(error <= allowed))

    # The tuning's own status is a floor: an approximate or doubtful root cannot give a converged point.
    worse = tuned["status"] > results["status"]
    results["status"][worse], results["reason"][worse] = tuned["status"][worse], tuned["reason"][worse]
    for name, mask in missed.items():
        mark(results, mask & (results["status"] == Status.CONVERGED), Status.UNCONVERGED, f"{name} {TOO_UNCERTAIN}")
    possible = results["status"] < Status.INVALID
    return results | {key: np.where(possible, x, np.nan), f"{key}_error": np.where(possible, x_error, np.nan)}
