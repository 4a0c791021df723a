"""Streaming over a dataset: pieces of whole chunks, a few at a time on Dask's threads."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from modesweep.storage.query.terms import Indices, point_dims

ROWS_IN_PIECE = 2**18  # 2 MB a column: enough to dwarf the cost of a task
PIECES_AT_ONCE = min(CPU_COUNT, 4)  # bounds the memory, however many cores there are

Item = TypeVar("Item")
Result = TypeVar("Result")


def pieces(dataset: xr.Dataset, indices: Indices) -> list[Indices]:
    """`indices`, which must ascend, divided along the points' dimensions so that no chunk is read twice."""
    if not all(map(len, indices.values())):
        return []
    status = dataset.variables["status"]
    chunks = {d: max(sizes) for d, sizes in status.chunksizes.items()} or status.encoding.get("preferred_chunks", {})
    steps = {dim: chunks.get(dim, 1) for dim in point_dims(dataset) if dim in indices}
    for dim in reversed(steps):
        rows = math.prod(min(len(positions), steps.get(d, len(positions))) for d, positions in indices.items())
        steps[dim] *= max(1, ROWS_IN_PIECE // rows)
    parts = [
        np.split(positions, np.flatnonzero(np.diff(positions // steps[dim])) + 1) if dim in steps else [positions]
        for dim, positions in indices.items()
    ]
    return [dict(zip(indices, combination, strict=True)) for combination in itertools.product(*parts)]


def stream(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """The results in order. Later items are not begun until the earlier results have been taken."""

    def task(item: Item) -> Callable[[], Result]:
        return lambda: work(item)  # a closure, so that Dask does not search the item for collections

    remaining = iter(items)
    while wave := [dask.delayed(task(item))() for item in itertools.islice(remaining, PIECES_AT_ONCE)]:
        yield from dask.compute(*wave, scheduler="threads", num_workers=PIECES_AT_ONCE)
