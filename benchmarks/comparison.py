"""One row of the speed table: a scan, timed beside finite elements in the same process where they can solve it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import modesweep
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Status

RTOL, FINE_RTOL = 1e-6, 1e-8
CHECKED_POINTS = 30  # solved again much more finely; the whole scan would take far longer than the benchmark


@dataclass(frozen=True)
class Row:
    """`points` gives the keywords of `modesweep.solve`, with axes.

    `baseline(point)` takes one point as plain keywords, and gives the call that solves it by finite elements. One call
    may stand for `points_per_call` points.
    """

    work: str
    model: str
    points: Callable[[], Mapping[str, Any]]
    baseline: Callable[[dict[str, Any]], Callable[[], object]] | None = None
    baseline_calls: int = 30
    points_per_call: int = 1


class Measurement(NamedTuple):
    points: int
    seconds: float
    baseline_seconds: float
    worst_error: float
    converged: float


def measure(row: Row) -> Measurement:
    """CPU seconds a point on both sides, and the worst relative error of the main output."""
    points = row.points()
    sample = _sample(points, row.baseline_calls + 1)
    singles = [{key: _plain(value, i) for key, value in sample.items()} for i in range(row.baseline_calls + 1)]
    calls = [row.baseline(point) for point in singles] if row.baseline else []
    # One point on each side first, so that neither is charged for imports; xarray has more on its first index.
    xr.Dataset(coords={"index": [0]})
    modesweep.solve(row.model, **singles[0])
    for call in calls[:1]:
        call()

    start = time.process_time()
    result = modesweep.solve(row.model, rtol=RTOL, **points)
    middle = time.process_time()
    for call in calls[1:]:
        call()
    baseline_seconds = (time.process_time() - middle) / (row.baseline_calls * row.points_per_call)

    main, checked = load_model(row.model).outputs[0].name, min(CHECKED_POINTS, result.status.size)
    fine = modesweep.solve(row.model, rtol=FINE_RTOL, **_sample(points, checked))[main]
    coarse = result[main].isel(seeded_picks(result.status.sizes, checked))
    # An envelope passes through zero, so its error is taken relative to its peak.
    size = abs(fine).max("sample") if "sample" in fine.dims else abs(fine)
    worst = float((abs(coarse - fine) / size).max())
    converged = float((result.status == Status.CONVERGED).mean())
    return Measurement(result.status.size, (middle - start) / result.status.size, baseline_seconds, worst, converged)


def seeded_picks(sizes: Mapping[Any, int], count: int) -> dict[Any, xr.DataArray]:
    rng = np.random.default_rng(0)
    return {dim: xr.DataArray(rng.integers(sizes[dim], size=count), dims="pick") for dim in sorted(sizes)}


def _sample(points: Mapping[str, Any], count: int) -> dict[str, Any]:
    """The same keywords, for `count` seeded picks from the scan."""
    flat = [item for value in points.values() for item in (value if isinstance(value, list) else [value])]
    picks = seeded_picks({d: n for v in flat if isinstance(v, xr.DataArray) for d, n in v.sizes.items()}, count)

    def pick(value: Any) -> Any:
        if isinstance(value, list):
            return [pick(item) for item in value]
        return value.isel(picks, missing_dims="ignore") if isinstance(value, xr.DataArray) else value

    return {key: pick(value) for key, value in points.items()}


def _plain(value: Any, index: int) -> Any:
    if isinstance(value, list):
        return [_plain(item, index) for item in value]
    return value.values[index].item() if isinstance(value, xr.DataArray) else value
