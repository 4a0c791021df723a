"""Solving a scan: its regions take turns to ask for nodes, while a budget lasts. What is left is solved directly."""

from collections.abc import Iterator

import numpy as np

from modesweep.solvers.core.interpolation.regions import Region, Requests
from modesweep.solvers.core.interpolation.scan import Progress, Scan
from modesweep.solvers.core.results import Results
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows

MOST_LAYERS = 24  # a cheap parameter with more values is interpolated like any other
MOST_DIMENSIONS = 60
SHARED_COST = 0.15  # of a point that differs from a solved one only in cheap parameters
AT_RISK = 0.22  # of the direct scan's cost: what may be spent on nodes and fits that never pay
MISSED_NODE_COST = 5.0  # one that is unconverged has climbed every level, and may be solved again
REINVESTED = 0.5  # of what interpolated points have saved
SECONDS_A_FIT, SECONDS_A_NODE = 3e-3, 5e-5  # of the driver's own work
CHEAPEST_SECONDS = 3e-5  # a point that is solved faster is hardly interpolated faster


def solve_scan(scan: Scan, pending: Results) -> Results:
    """Fill in the `pending` results, `interpolated` among them."""
    progress = Progress(scan, pending)
    if scan.seconds >= CHEAPEST_SECONDS and scan.eligible.any():
        with np.errstate(all="ignore"):
            _interpolate(progress)
    progress.solve_rest()
    return progress.results


def _interpolate(progress: Progress) -> None:
    budget, waiting = _Budget(progress), _advance([region.work() for region in _first_regions(progress)])
    while waiting:
        granted = [budget.grants(request) for _, request in waiting]
        served = [entry for entry, yes in zip(waiting, granted, strict=True) if yes]
        if not served:
            break
        budget.pay_for_misses(progress.solve_nodes(np.concatenate([request.ravel() for _, request in served])))
        was_open = progress.open.copy()
        waiting = _advance([work for work, _ in served]) + [
            e for e, yes in zip(waiting, granted, strict=True) if not yes
        ]
        budget.earn(was_open & ~progress.open)


def _advance(works: list[Requests]) -> list[tuple[Requests, np.ndarray]]:
    """Run each region, and any that takes its place, until it asks for nodes."""
    waiting = []
    while works:
        work = works.pop(0)
        try:
            waiting.append((work, next(work)))
        except StopIteration as end:
            works += [region.work() for region in end.value]
    return waiting


def _first_regions(progress: Progress) -> Iterator[Region]:
    """Points lie apart if they differ in a code, or in a size that is 0, which often means that a feature is absent."""
    scan, index = progress.scan, np.flatnonzero(progress.scan.eligible)
    real = scan.real[index]
    layered = np.array([c and len(np.unique(x)) <= MOST_LAYERS for c, x in zip(scan.cheap, real.T, strict=True)], bool)
    values, zeros = real[:, ~layered], np.zeros(len(index))
    if not 0 < values.shape[1] <= MOST_DIMENSIONS:
        return
    is_zero = [column == 0 for column in values.T if column.min() == 0]
    site_of = distinct_rows(values)[1]
    alike: dict[tuple[tuple, bytes], list[np.ndarray]] = {}
    for key, layer in equal_rows(real[:, layered], zeros, *is_zero, *(code[index] for code in scan.codes)):
        sites, first = np.unique(site_of[layer], return_index=True)
        alike.setdefault((key[1:], sites.tobytes()), []).append(layer[first])
    for layers in alike.values():
        own, decay = np.ones(len(layers[0]), bool), np.full(values.shape[1], 2.0)
        yield Region(progress, values[layers[0]], index[np.column_stack(layers)], own, decay)


class _Budget:
    """In units of a point solved alone. It goes by counts and declared costs, never by a clock, so results repeat."""

    def __init__(self, progress: Progress) -> None:
        self._progress, scan = progress, progress.scan
        self._family = distinct_rows(np.zeros(len(scan.real)), scan.real[:, ~scan.cheap], *scan.codes)[1]
        relatives = np.maximum(np.bincount(self._family, scan.eligible)[self._family], 1)
        self._direct = scan.eligible * (SHARED_COST + (1 - SHARED_COST) / relatives)
        self._left = AT_RISK * self._direct.sum()

    def grants(self, request: np.ndarray) -> bool:
        """A node is a result too, so it costs only what it takes beyond its place in a direct scan."""
        scan, index = self._progress.scan, request[~self._progress.is_node[request]]
        work = SHARED_COST * len(index) + (1 - SHARED_COST) * len(np.unique(self._family[index]))
        fitting = (SECONDS_A_FIT + SECONDS_A_NODE * len(request)) / scan.seconds
        price = scan.node_cost * work - self._direct[index].sum() + fitting
        if granted := bool(price <= self._left):
            self._left -= price
        return granted

    def pay_for_misses(self, unconverged: np.ndarray) -> None:
        self._left -= MISSED_NODE_COST * self._direct[unconverged].sum()

    def earn(self, interpolated: np.ndarray) -> None:
        self._left += REINVESTED * self._direct[interpolated].sum()
