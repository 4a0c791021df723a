"""Taking finished points from earlier revisions of a sweep."""

import re
from collections.abc import Iterable

import numpy as np

from modesweep.flows.plan.recipe import Columns, Recipe
from modesweep.flows.plan.revision import digest
from modesweep.flows.plan.stored_points import StoredPoints
from modesweep.flows.spec.loading import Spec
from modesweep.solvers import Batch
from modesweep.solvers.core.corrections import continues
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results, Status, any_of_point, put
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.errors import DamagedChunkError
from modesweep.storage.store.revisions import revisions


def digest_in_use(spec: Spec, folder: str) -> str:
    """That of a revision which an earlier version of the model began, if no correction touches it; else the spec's."""
    recipe, current = Recipe.of(spec), digest(spec)
    stores = revisions(folder)
    if current not in map(_digest_of, stores):
        for points in map(StoredPoints, stores):
            if points.recipe.models == recipe.models and points.recipe.versions != recipe.versions:
                earlier = digest(spec, recipe.at_versions(points.recipe.versions))
                if earlier == _digest_of(points.store):
                    return earlier if _untouched(points) else current
    return current


def _digest_of(store: Store) -> str:
    return re.split(r"[-.]", store.address.rpartition("/")[2])[0]


def _untouched(points: StoredPoints) -> bool:
    recipe, store = points.recipe, points.store
    try:
        for block, size in enumerate(store.grid.block_sizes().tolist()):
            known = (recipe.tuned and store.read_block(block)) or recipe.pending(size)
            if recipe.outdated(points.columns(block) | {key: known[key] for key in recipe.tuned}, size).any():
                return False
    except DamagedChunkError:
        return False
    return True


def find_donors(points: StoredPoints, earlier: Iterable[Store]) -> tuple[str, ...]:
    """The revisions, finished or not, whose points can stand for those of `points`."""
    return tuple(old.store.address for old in map(StoredPoints, earlier) if _may_give(old, points))


def _may_give(donor: StoredPoints, points: StoredPoints) -> bool:
    old, new = donor.recipe, points.recipe
    return (
        donor.store.address != points.store.address
        and old.models == new.models
        and all(map(continues, map(load_model, old.models), old.versions))
        and old.rtol <= new.rtol
        and _goal(old) == _goal(new)
        and donor.store.variables == points.store.variables
        and donor.may_share_points_with(points)
    )


def _goal(recipe: Recipe) -> object:
    return recipe.tuning and (recipe.tuning.key, recipe.tuning.goal)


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
            tuned = {key: old[key][within[members]] for key in donor.recipe.tuned}
            theirs = {key: column[within[members]] for key, column in donor.columns(block).items()} | tuned
            ours = {key: column[targets[members]] for key, column in columns.items()} | tuned
            stands = ~donor.recipe.outdated(theirs, len(members))
            if tuned:  # the lookup knows nothing of the tuning model's inputs
                size = len(members)
                stands &= _equal(donor.recipe.batches(theirs, size)[1], points.recipe.batches(ours, size)[1])
            members = members[stands]
            put(results, targets[members], {name: values[within[members]] for name, values in old.items()})


def _equal(one: Batch, other: Batch) -> np.ndarray:
    equal = np.ones(len(one), bool)
    for name in one.values:
        mine, theirs = (_per_point(batch[name], len(batch)) for batch in (one, other))
        if mine.shape != theirs.shape:
            return np.zeros(len(one), bool)
        equal &= ~any_of_point((mine != theirs) & ((mine == mine) | (theirs == theirs)))  # NaN is an absent value
    return equal


def _per_point(value: object, size: int) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else np.broadcast_to(np.array(value), (size, *np.array(value).shape))
