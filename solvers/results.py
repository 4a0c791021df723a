"""The arrays that solving a batch gives, named as the variables of the dataset."""

from enum import IntEnum

import numpy as np

from modesweep.solvers.batch import Batch
from modesweep.solvers.model import Model

Results = dict[str, np.ndarray]


class Status(IntEnum):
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
    for name, values in part.items():
        results[name][index] = values


def mark(results: Results, index: np.ndarray, status: Status, reason: str | np.ndarray) -> None:
    results["status"][index] = status
    results["reason"][index] = reason
