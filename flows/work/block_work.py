"""The unit of work: make a block's points, solve those not yet known, and write them. Workers run this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.plan.reuse import copy_known
from modesweep.flows.plan.stored_points import StoredPoints
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.study.formulas import Columns
from modesweep.solvers import Model
from modesweep.solvers.core.interpolation.scan import INTERPOLATED
from modesweep.solvers.core.results import Results, Status, put
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.errors import StoreNotFoundError
from modesweep.storage.store.locations import is_remote, probe_writing

Solver = Callable[[Recipe, Columns, int], Results]


@dataclass(frozen=True)
class Job:
    """What a worker needs besides a block's index; it reads the rest from the store.

    `created` tells the store from a namesake on a worker's own disk. `timeout` is the seconds one point may take.
    """

    address: str
    created: str
    donors: tuple[str, ...]
    timeout: float
    seconds_per_point: float


class BlockReport(NamedTuple):
    """`counts` are by status, and `solved` includes `interpolated`.

    `worst_error` is relative, of the main output, among converged points.
    """

    block: int
    solved: int
    copied: int
    counts: list[int]
    worst_error: float
    interpolated: int = 0


def work_on_block(job: Job, block: int, solve: Solver = Recipe.solve) -> BlockReport:
    """Safe to repeat: finished points are kept as they are, and only pending and failed ones are solved."""
    points, donors = _open(job)
    size = int(np.prod(points.store.grid.block_shape(block)))
    stored = points.store.read_block(block)
    results = {name: values.copy() for name, values in stored.items()} if stored else points.recipe.pending(size)
    wanted = missing = _unfinished(results)
    if len(wanted):
        columns = points.columns(block)
        for donor in donors:
            if len(missing):
                copy_known(donor, points, columns, results, missing)
                missing = _unfinished(results)
        if len(missing):
            left = {key: column[missing] for key, column in columns.items()}
            put(results, missing, solve(points.recipe, left, len(missing)))
        points.store.write_block(block, results)
    counts = np.bincount(results["status"], minlength=len(Status)).tolist()
    worst = _worst_error(points.recipe.declared, results)
    interpolated = int(results[INTERPOLATED][missing].sum()) if points.recipe.study.interpolate else 0
    return BlockReport(block, len(missing), len(wanted) - len(missing), counts, worst, interpolated)


def check_access(job: Job) -> None:
    """Raise unless this process has the store's solver, and can read and write the store."""
    _open(job)
    probe_writing(job.address)


@lru_cache(4)
def _open(job: Job) -> tuple[StoredPoints, list[StoredPoints]]:
    try:
        store = Store(job.address)
    except StoreNotFoundError:
        store = None
    if store is None or (store.attrs["created"] != job.created and not is_remote(job.address)):
        raise SpecError(f"cannot see the results root ({job.address}); it must be shared, or an s3:// URL")
    points = StoredPoints(store)
    points.recipe.check_installed()
    return points, [StoredPoints(Store(address)) for address in job.donors]


def _unfinished(results: Results) -> np.ndarray:
    return np.flatnonzero((results["status"] == Status.PENDING) | (results["status"] == Status.FAILED))


def _worst_error(model: Model, results: Results) -> float:
    """Relative to the value, or to the scale of an output that passes through zero."""
    output, converged = model.outputs[0], results["status"] == Status.CONVERGED
    size, error = np.abs(results[output.name][converged]), results[f"{output.name}_error"][converged]
    with np.errstate(all="ignore"):
        relative = error / np.maximum(size, output.tolerance.scale if output.tolerance else 0)
    return float(relative[np.isfinite(relative)].max(initial=0))
