"""What changed from one revision to another. Blocks are streamed, so memory does not grow with the results."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from modesweep.flows.plan.stored_points import StoredPoints
from modesweep.flows.spec.inputs import find_model
from modesweep.solvers import MODE
from modesweep.solvers.core.results import Results, Status, any_of_point
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.storage.store.block_store import Store

EXAMPLES = 3  # of points added, and of points removed
CACHE_BYTES = 2**28  # of the old store's blocks: where the two grids are cut differently, each is needed several times
ROUNDING = 1e-12  # relative; stands in for the error of a value that has no estimate
_WITH_VALUES = (Status.CONVERGED, Status.APPROXIMATE, Status.UNCONVERGED)

Point = dict[str, Any]  # the varied inputs, in SI
Changes = dict[str, dict[str, Any]]  # per key, "old" and "new"; None where it is absent


@dataclass
class Unmatched:
    """The points of one revision that the other lacks."""

    count: int = 0
    examples: list[Point] = field(default_factory=list)

    def include(self, columns: Mapping[str, np.ndarray], found: np.ndarray) -> None:
        lacking = np.flatnonzero(~found)
        self.count += len(lacking)
        self.examples += [_point(columns, i) for i in lacking[: EXAMPLES - len(self.examples)]]


@dataclass
class Movement:
    """Counts of one output's values. `appeared` and `vanished` are NaN on one side: a mode that does not exist."""

    moved: int = 0
    appeared: int = 0
    vanished: int = 0
    largest: dict[str, Any] | None = None


@dataclass
class Differences:
    """`moved` counts the common points at which any output moved, appeared or vanished."""

    old: str
    new: str
    spec: Changes
    versions: Changes
    added: Unmatched = field(default_factory=Unmatched)
    removed: Unmatched = field(default_factory=Unmatched)
    common: int = 0
    compared: int = 0
    moved: int = 0
    status: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, Movement] = field(default_factory=dict)


def compare(old: Store, new: Store) -> Differences:
    """Points are matched by their inputs, wherever they lie in the two grids."""
    specs = [dict(_flatten(json.loads(store.attrs["spec"]))) for store in (old, new)]
    found = Differences(old.address, new.address, _changes(*specs), _changes(_versions(old), _versions(new)))
    if old.attrs["model"] != new.attrs["model"]:
        found.added.count, found.removed.count = new.grid.points, old.grid.points
        return found
    before, after = _comparable_points(old, new)
    for _, columns, matched, _ in _matches(before, after):
        found.removed.include(columns, matched)
    names = [name for name in _outputs(new) if name in _outputs(old)]
    for columns, was, now in _common_results(before, after, names, found.added):
        _compare_results(found, names, columns, was, now)
    return found


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
            yield from _flatten({f"{key}[{i}]": item for i, item in enumerate(value)}, prefix)
        else:
            yield prefix + key, value


def _versions(store: Store) -> dict[str, Any]:
    recipe = StoredPoints(store).recipe
    models = {f"model {name}": version for name, version in zip(recipe.models, recipe.versions, strict=True)}
    packages = dict(entry.split(" ", 1) for entry in store.attrs["package_versions"].split(", "))
    return models | packages | {"store format": store.attrs["format_version"]}


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Changes:
    return {key: {"old": old.get(key), "new": new.get(key)} for key in {**old, **new} if old.get(key) != new.get(key)}


def _comparable_points(old: Store, new: Store) -> tuple[StoredPoints, StoredPoints]:
    """Another method or number of modes leaves a point the same."""
    sides = StoredPoints(old), StoredPoints(new)
    ignored = {MODE.size} | (set() if any("method" in side.varied for side in sides) else {"method"})
    kept = [name for name in find_model(new.attrs["model"]).inputs if name not in ignored]
    before, after = StoredPoints(old), StoredPoints(new)
    for side in (before, after):
        study = side.recipe.study
        side.recipe = replace(side.recipe, study=replace(study, fixed={name: study.fixed.get(name) for name in kept}))
    return before, after


def _outputs(store: Store) -> list[str]:
    return [name for name in store.variables if f"{name}_error" in store.variables]


def _matches(points: StoredPoints, other: StoredPoints) -> Iterator[tuple[int, Results, np.ndarray, np.ndarray]]:
    """Per block of `points`: its number, its columns, which of its points `other` has, and their indices there."""
    for block, size in enumerate(points.store.grid.block_sizes().tolist()):
        columns = points.columns(block)
        yield block, columns, *other.find(points, columns, size)


def _common_results(
    before: StoredPoints, after: StoredPoints, names: list[str], added: Unmatched
) -> Iterator[tuple[Results, Results, Results]]:
    """The columns, old results and new results of the common points, a piece at a time. Counts the others."""
    read_old = _cached_reader(before.store, names)
    for block, columns, matched, indices in _matches(after, before):
        added.include(columns, matched)
        if matched.any():
            results, here = _read(after.store, block, names), np.flatnonzero(matched)
            old_blocks, within = before.store.grid.locate(indices)
            for (old_block,), members in equal_rows(old_blocks):
                was = _take(read_old(old_block), within[members])
                yield _take(columns, here[members]), was, _take(results, here[members])


def _cached_reader(store: Store, names: list[str]) -> Callable[[int], Results]:
    cache: dict[int, Results] = {}
    held = 0

    def read(block: int) -> Results:
        nonlocal held
        if block not in cache:
            while held > CACHE_BYTES:
                held -= sum(values.nbytes for values in cache.pop(next(iter(cache))).values())
            cache[block] = _read(store, block, names)
            held += sum(values.nbytes for values in cache[block].values())
        return cache[block]

    return read


def _read(store: Store, block: int, names: list[str]) -> Results:
    """Of a pending block, only the status. Raises DamagedChunkError, since damage is no change."""
    status = store.read_status(block)
    wanted = [name + suffix for name in names for suffix in ("", "_error")] if status.any() else []
    return {"status": status} | {name: store.read_variable(name, block) for name in wanted}


def _take(arrays: Results, index: np.ndarray) -> Results:
    return {name: values[index] for name, values in arrays.items()}


def _compare_results(found: Differences, names: list[str], columns: Results, was: Results, now: Results) -> None:
    found.common += len(now["status"])
    changed = was["status"] != now["status"]
    for pair, count in Counter(
        zip(was["status"][changed].tolist(), now["status"][changed].tolist(), strict=True)
    ).items():
        key = " -> ".join(Status(status).name.lower() for status in pair)
        found.status[key] = found.status.get(key, 0) + count
    solved = np.flatnonzero(np.isin(was["status"], _WITH_VALUES) & np.isin(now["status"], _WITH_VALUES))
    if not len(solved):
        return
    columns, was, now = (_take(arrays, solved) for arrays in (columns, was, now))
    moved = np.zeros(len(solved), bool)
    for name in names:
        moved |= _compare_output(found.outputs.setdefault(name, Movement()), name, columns, was, now)
    found.compared += len(solved)
    found.moved += int(moved.sum())


def _compare_output(movement: Movement, name: str, columns: Results, was: Results, now: Results) -> np.ndarray:
    """Add to `movement`, and return which points moved: |new - old| > old error + new error."""
    if was[name].ndim != now[name].ndim:
        return np.ones(len(now[name]), bool)
    shared = tuple(map(slice, np.minimum(was[name].shape, now[name].shape)))  # the modes that both have
    old, new = was[name][shared], now[name][shared]
    with np.errstate(all="ignore"):
        allowed = _error(old, was[f"{name}_error"][shared]) + _error(new, now[f"{name}_error"][shared])
        change = np.abs(new - old)
        moved = change > allowed
        relative = np.where(moved, np.nan_to_num(change / np.maximum(np.abs(old), np.abs(new)), nan=1), -1)
    appeared, vanished = np.isnan(old) & ~np.isnan(new), ~np.isnan(old) & np.isnan(new)
    movement.moved += int(moved.sum())
    movement.appeared += int(appeared.sum())
    movement.vanished += int(vanished.sum())
    if relative.max(initial=-1) > (movement.largest["relative"] if movement.largest else -1):
        at = np.unravel_index(relative.argmax(), relative.shape)
        place = {"point": _point(columns, at[0]), "index": [int(i) for i in at[1:]]}
        values = {"old": _plain(old[at]), "new": _plain(new[at]), "errors": _plain(allowed[at])}
        movement.largest = place | values | {"relative": float(relative[at])}
    return any_of_point(moved | appeared | vanished)


def _error(values: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(values), 0, np.where(np.isnan(estimates), ROUNDING * np.abs(values), estimates))


def _point(columns: Mapping[str, np.ndarray], index: int | np.integer) -> Point:
    return {key: column[index].item() for key, column in columns.items()}


def _plain(number: Any) -> Any:
    """As JSON can hold it."""
    if np.iscomplexobj(number):
        return {"re": _plain(number.real), "im": _plain(number.imag)}
    return float(number) if np.isfinite(number) else str(number)
