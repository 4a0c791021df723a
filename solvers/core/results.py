"""The arrays that solving a batch gives, named as the variables of the dataset."""

from enum import IntEnum

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Model

Results = dict[str, np.ndarray]


class Status(IntEnum):
    """The codes in a result's `status`, so that `result.status == Status.CONVERGED` marks the points that converged.

    PENDING: not done yet. CONVERGED: every output is within its tolerance. APPROXIMATE: by an approximate method, or
    at a fixed truncation. UNCONVERGED: the best value is kept. INVALID: an impossible point. FAILED: the solver did.
    """

    PENDING = 0
    CONVERGED = 1
    APPROXIMATE = 2
    UNCONVERGED = 3
    INVALID = 4
    FAILED = 5


def pending_results(model: Model, batch: Batch) -> Results:
    """Every output and its error as NaN of shape (point, *dims), with `truncation`, `reason` and `status`."""
    sizes = model.sizes(batch.values)
    results: Results = {}
    for output in model.outputs:
        shape = (len(batch), *(sizes[dimension.name] for dimension in output.dims))
        results[output.name] = np.full(shape, complex(np.nan, np.nan) if output.complex else np.nan)
        results[f"{output.name}_error"] = np.full(shape, np.nan)
    results["truncation"] = np.full(len(batch), np.nan, np.float32)
    results["reason"] = np.full(len(batch), "", object)
    results["status"] = np.zeros(len(batch), np.int8)
    return results


def put(results: Results, index: np.ndarray, part: Results) -> None:
    """Set the points `index`. An array that only `part` has, such as an output's `_scale`, is added."""
    for name, values in part.items():
        if name not in results:
            size = len(next(iter(results.values())))
            results[name] = np.zeros((size, *values.shape[1:]), np.result_type(values.dtype, np.int8))
        results[name][index] = values


def take(results: Results, index: np.ndarray) -> Results:
    return {name: values[index] for name, values in results.items()}


def mark(results: Results, index: np.ndarray, status: Status, reason: str | np.ndarray) -> None:
    results["status"][index] = status
    results["reason"][index] = reason


def any_of_point(mask: np.ndarray) -> np.ndarray:
    """Reduce a mask of shape (point, ...) to (point,)."""
    return np.asarray(mask.any(axis=tuple(range(1, mask.ndim))))
