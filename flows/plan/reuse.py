"""Taking finished points from earlier revisions of a sweep."""

from collections.abc import Iterable

import numpy as np

from modesweep.flows.plan.recipe import Columns
from modesweep.flows.plan.stored_points import StoredPoints
from modesweep.solvers.core.results import Results, Status, put
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.errors import DamagedChunkError


def find_donors(points: StoredPoints, earlier: Iterable[Store]) -> tuple[str, ...]:
    """The revisions, finished or not, whose points can stand for those of `points`."""
    new = points.recipe
    donors = []
    for old in map(StoredPoints, earlier):
        same_solver = (old.recipe.model, old.recipe.model_version) == (new.model, new.model_version)
        as_good = same_solver and old.recipe.rtol <= new.rtol and old.recipe.tuning == new.tuning
        if as_good and old.store.variables == points.store.variables and old.may_share_points_with(points):
            donors.append(old.store.address)
    return tuple(address for address in donors if address != points.store.address)


def copy_known(
    donor: StoredPoints, points: StoredPoints, columns: Columns, results: Results, wanted: np.ndarray
) -> None:
    """Fill in those of the `wanted` points that the donor has. Its failed points and damaged blocks are passed over."""
    try:
        found, indices = donor.find(points, {key: column[wanted] for key, column in columns.items()}, len(wanted))
    except DamagedChunkError:
        return
    usable = [Status.CONVERGED, Status.APPROXIMATE, Status.INVALID]
    if donor.recipe.rtol == points.recipe.rtol:  # under a looser tolerance it might pass
        usable.append(Status.UNCONVERGED)
    blocks, within = donor.store.grid.locate(indices)
    targets = wanted[found]
    for (block,), members in equal_rows(blocks):
        if old := donor.store.read_block(block):
            members = members[np.isin(old["status"][within[members]], usable)]
            put(results, targets[members], {name: values[within[members]] for name, values in old.items()})
