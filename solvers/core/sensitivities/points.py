"""Adding derivatives to solved points."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.convergence import LEVEL, RTOL, allowed_error, isolating
from modesweep.solvers.core.model import Method, Model, Refinement
from modesweep.solvers.core.results import Results, Status, any_of_point, mark, put, take
from modesweep.solvers.core.sensitivities.differences import ERROR_RATE, differences
from modesweep.solvers.core.sensitivities.variation import (
    Variation,
    direction_of,
    reach_of,
    slope_name,
    slope_tolerance,
)
from modesweep.solvers.core.tally import SLOPE_SOLVES, parts, worth
from modesweep.solvers.numerics.grouping import equal_rows

DIRECTION_ERROR = 1e-9  # relative; the inputs' own rates come from differences
RADIANS_IN_REACH = 2.0  # of an output that oscillates; a step is a hundredth of the reach at most
UNRESOLVED = "misses its tolerance: the output is not smooth enough here"
NO_STEP = "has no value: the structure becomes impossible, or the output is lost, on either side"


def add_sensitivities(
    model: Model, batch: Batch, variations: Sequence[Variation], results: Results, rtol: float, blur: np.ndarray
) -> None:
    """To the `results` of `batch`, with `_error` and `_scale`. One that misses its tolerance costs the status.

    `blur` is the relative error of each point's inputs, which is 0 unless they are tuned.
    """
    for variation in variations:
        for output in variation.outputs:
            for suffix in ("", "_error", "_scale"):
                results[slope_name(output, variation.key) + suffix] = np.full(results[output].shape, np.nan)
    solved = (results["status"] > Status.PENDING) & (results["status"] < Status.INVALID)
    for index, group in batch.split_by(model.discrete):
        method = model.method(group["method"])
        work = partial(_differentiate, model, method, batch, variations, results, rtol, blur)
        for part in parts(model, method, group, np.flatnonzero(solved[index]), max(1, method.batch_size // 5)):
            with worth(len(part) * SLOPE_SOLVES * len(variations)):
                isolating(work, index[part], results)


def _differentiate(
    model: Model, method: Method, batch: Batch, variations: Sequence[Variation], results: Results, rtol: float,
    blur: np.ndarray, index: np.ndarray,
) -> Results:  # fmt: skip
    solved, outputs = take(results, index), {output.name: output for output in model.outputs}
    reaches = [reach_of(model, variation, index) for variation in variations]
    group = next(batch.take(index).split_by(model.discrete))[1]
    found = {name: solved[name] for name in ("status", "reason")}
    found |= _own_slopes(model, method, group, variations, index, reaches, solved)
    for variation, reach in zip(variations, reaches, strict=True):
        names = {output: slope_name(output, variation.key) for output in variation.outputs}
        declared = {o: replace(outputs[o], tolerance=slope_tolerance(outputs[o])) for o in names}
        lacking, aims = {}, {}
        for output, name in names.items():
            own = outputs[output].tolerance
            size = np.fmax(np.abs(solved[output]), np.fmax(solved.get(f"{output}_scale", 0.0), own.scale if own else 0))
            found[f"{name}_scale"] = (size.T / reach).T
            aims[output] = allowed_error(declared[output], found[name], rtol, found[f"{name}_scale"])
            lacking[output] = np.isfinite(solved[output]) & ~(found[f"{name}_error"] <= aims[output])
        if wanted := [output for output in names if lacking[output].any()]:
            left = np.flatnonzero(np.any([any_of_point(lacking[output]) for output in wanted], axis=0))
            tolerances = [tolerance.relative(rtol) for o in wanted if (tolerance := declared[o].tolerance)]
            aims = {output: aims[output][left] for output in wanted}
            smooth = (reach / np.maximum(1, method.ripple(group) / RADIANS_IN_REACH) if method.ripple else reach)[left]
            stepped = differences(model, method, variation, index[left], smooth, aims, rtol, min([1, *tolerances]))
            for output in wanted:
                kept = found[f"{names[output]}_error"][left] <= np.nan_to_num(stepped[f"{output}_error"], nan=np.inf)
                for suffix in ("", "_error"):
                    values = found[names[output] + suffix]
                    values[left] = np.where(kept, values[left], stepped[output + suffix])
        for output, name in names.items():
            exists = np.isfinite(solved[output])
            # A derivative at a slightly wrong root is off by about the share that the root and the output are.
            of_output = np.nan_to_num(solved[f"{output}_error"] / (found[f"{name}_scale"].T * reach).T)
            share = np.where(blur[index] > 0, ERROR_RATE * blur[index] + 2 * of_output.T, 0).T
            found[f"{name}_error"] += share * np.fmax(np.abs(found[name]), found[f"{name}_scale"])
            found[name][~exists] = found[f"{name}_error"][~exists] = np.nan
            within = found[f"{name}_error"] <= allowed_error(
                declared[output], found[name], rtol, found[f"{name}_scale"]
            )
            within |= declared[output].tolerance is None and np.isnan(found[f"{name}_error"])
            for reason, mask in ((NO_STEP, ~np.isfinite(found[name])), (UNRESOLVED, ~within)):
                missed = any_of_point(exists & mask) & (found["status"] == Status.CONVERGED)
                mark(found, missed, Status.UNCONVERGED, f"{name} {reason}")
    return found


def _own_slopes(
    model: Model, method: Method, batch: Batch, variations: Sequence[Variation], index: np.ndarray,
    reaches: Sequence[np.ndarray], solved: Results,
) -> Results:  # fmt: skip
    """What the method can differentiate by itself, and NaN for the rest."""
    pairs = [(number, output) for number, variation in enumerate(variations) for output in variation.outputs]
    names = {(number, output): slope_name(output, variations[number].key) for number, output in pairs}
    found = {name + suffix: solved[name].copy() for name in names.values() for suffix in ("", "_error")}
    if method.slopes is None:
        return found
    moves = [direction_of(model, v, index, reach) for v, reach in zip(variations, reaches, strict=True)]
    for (level, rtol), part in equal_rows(solved[LEVEL], solved[RTOL]):
        refinement = Refinement(level, rtol, {output.name: solved[output.name][part] for output in model.outputs})
        directions = [{name: np.nan_to_num(rate[part]) for name, rate in move.items()} for move, _ in moves]
        solutions = method.slopes(batch.take(part), refinement, directions)
        for (number, output), name in names.items():
            if output in (solution := solutions[number]).values:
                value = np.broadcast_to(solution.values[output], found[name][part].shape)
                error = solution.errors.get(output, np.nan) + DIRECTION_ERROR * np.abs(value)
                error[~moves[number][1][part]] = np.nan
                put(found, part, {name: np.where(np.isnan(error), np.nan, value), f"{name}_error": error})
    return found
