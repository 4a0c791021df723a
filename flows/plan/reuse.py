"""Taking finished points from earlier revisions of a sweep."""

import re
from collections.abc import Iterable

import numpy as np

from modesweep.flows.plan.design_points import DesignPoints
from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.plan.revision import digest
from modesweep.flows.plan.stored_points import StoredPoints, same
from modesweep.flows.spec.loading import Spec
from modesweep.flows.spec.study.formulas import Columns
from modesweep.solvers import Batch
from modesweep.solvers.core.corrections import continues
from modesweep.solvers.core.interpolation.scan import INTERPOLATED
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results, Status, any_of_point, put, take
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.errors import DamagedChunkError
from modesweep.storage.store.revisions import revisions

PROBES = (0.03, 0.29, 0.53, 0.71, 0.97)  # shares of the brackets, at which two tuning problems are compared
PROBE_SHIFT = 1e-3  # relative; shows what moves with a quantity that outputs are differentiated by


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
            known = (recipe.study.tuned and store.read_block(block)) or recipe.pending(size)
            if recipe.outdated(points.columns(block) | {key: known[key] for key in recipe.study.tuned}, size).any():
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
        and set(_solved_variables(points)) <= set(_solved_variables(donor))
        and donor.may_share_points_with(points)
    )


def _goal(recipe: Recipe) -> object:
    """Targets are compared point by point."""
    return [(t.key, t.goal.output, t.goal.mode, t.goal.low, t.goal.high) for t in recipe.study.tunings]


def _solved_variables(points: StoredPoints) -> list[str]:
    """Derived values are not copied, since they are quick to work out again."""
    derived = {key + suffix for key in points.recipe.study.formulas.derived for suffix in ("", "_error")}
    return [name for name in points.store.variables if name not in {*derived, INTERPOLATED}]


def copy_known(
    donor: StoredPoints, points: StoredPoints, columns: Columns, results: Results, wanted: np.ndarray
) -> None:
    """Fill in those of the `wanted` points that the donor has. Its failed points and damaged blocks are passed over."""
    try:
        found, indices = donor.find(points, {key: column[wanted] for key, column in columns.items()}, len(wanted))
    except DamagedChunkError:
        return
    usable = [Status.CONVERGED, Status.APPROXIMATE, Status.INVALID]
    # Under a looser tolerance, or with fewer sensitivities, an unconverged point might pass.
    if (donor.recipe.rtol, donor.recipe.study.sensitivities) == (points.recipe.rtol, points.recipe.study.sensitivities):
        usable.append(Status.UNCONVERGED)
    blocks, within = donor.store.grid.locate(indices)
    targets = wanted[found]
    for (block,), members in equal_rows(blocks):
        if old := donor.store.read_block(block):
            members = members[np.isin(old["status"][within[members]], usable)]
            if not len(members):
                continue
            known, theirs = take(old, within[members]), take(donor.columns(block), within[members])
            tuned = {key: known[key] for key in donor.recipe.study.tuned}
            ours = points.recipe.points(take(dict(columns), targets[members]), len(members))
            stands = ~donor.recipe.outdated(theirs | tuned, len(members))
            stands &= _same_problems(donor.recipe.points(theirs, len(members)), ours, ours.tuned_in(known))
            copied = {name: known[name] for name in _solved_variables(points)} | ours.derived(known)
            if donor.recipe.study.interpolate and points.recipe.study.interpolate:
                copied[INTERPOLATED] = known[INTERPOLATED]
            elif donor.recipe.study.interpolate:
                stands &= ~known[INTERPOLATED]
            put(results, targets[members[stands]], take(copied, stands))


def _same_problems(theirs: DesignPoints, ours: DesignPoints, roots: np.ndarray) -> np.ndarray:
    """What the lookup cannot tell: that the tuning and the sensitivities mean the same on both sides."""
    rooted, everything = np.isfinite(roots).all(1), ours.everything
    equal = np.ones(ours.size, bool)
    for side in (theirs, ours):
        equal &= np.where(rooted, side.without_value(roots), side.without_value()) == ""
    for x in (roots, *map(ours.across_brackets, PROBES)) if ours.study.tunings else ():
        for one, other in zip(theirs.batches(x), ours.batches(x), strict=True):
            equal &= _equal(one, other)
        for old, new in zip(theirs.study.tunings, ours.study.tunings, strict=True):
            read = sorted({*theirs.outputs_read(old), *ours.outputs_read(new)})
            outputs = {
                name + end: np.full(ours.size, np.pi + i) for i, name in enumerate(read) for end in ("", "_error")
            }
            equal &= same(theirs.target(old, x, everything, outputs)[0], ours.target(new, x, everything, outputs)[0])
    for variation in ours.variations(roots):
        for way in (-PROBE_SHIFT, PROBE_SHIFT):
            shift = variation.key, way * np.where(variation.size > 0, variation.size, PROBE_SHIFT)
            equal &= _equal(theirs.batch(roots, everything, shift), ours.batch(roots, everything, shift))
    return equal


def _equal(one: Batch, other: Batch) -> np.ndarray:
    equal = np.ones(len(one), bool)
    for name in one.values:
        mine, theirs = (_per_point(batch[name], len(batch)) for batch in (one, other))
        if mine.shape != theirs.shape:
            return np.zeros(len(one), bool)
        real = mine.dtype.kind == theirs.dtype.kind == "f"
        equal &= ~any_of_point(~same(mine, theirs) if real else mine != theirs)
    return equal


def _per_point(value: object, size: int) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else np.broadcast_to(np.array(value), (size, *np.array(value).shape))
