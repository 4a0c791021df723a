"""The rows of the speed table that time the whole service, and the million-point scan.

python benchmarks/service_rows.py runs that scan alone.
"""

import json
import statistics
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from comparison import CHECKED_POINTS, FINE_RTOL, seeded_picks
from processes import peaks_text, watch, watch_run
from threadpoolctl import threadpool_limits

import modesweep
from modesweep.flows.spec.loading import load_spec

SWEEP_SECONDS = 120
REPEATS = 7
IRIS_RADII = (0.009, 0.013)
PHASES, CELL_RADII, THICKNESSES = 16, 25, 10
POINTS_PER_IRIS_RADIUS = PHASES * CELL_RADII * THICKNESSES

EMPTY_START = """
from prefect import flow
from distributed import Client, LocalCluster
if __name__ == "__main__":
    flow(lambda: None, name="empty")()
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster, Client(cluster):
        pass
"""
TEN_POINTS = """
model = "iris_waveguide"
fixed = { cell_radius = "41.34 mm", period = "34.99 mm", iris_radius = "11.63 mm", iris_thickness = "5.84 mm" }
sweep.phase_advance = { start = 0, stop = "pi", num = 10 }
"""


def iris_scan(iris_radii: int) -> str:
    return f"""
model = "iris_waveguide"
fixed.period = "34.99 mm"
[sweep]
iris_radius = {{ start = {IRIS_RADII[0]}, stop = {IRIS_RADII[1]}, num = {iris_radii} }}
cell_radius = {{ start = "40 mm", stop = "42.4 mm", num = {CELL_RADII} }}
iris_thickness = {{ start = "5 mm", stop = "6.8 mm", num = {THICKNESSES} }}
phase_advance = {{ start = "0 deg", stop = "180 deg", num = {PHASES} }}
"""


def solve_seconds(iris_radius: float) -> float:
    """The wall time of `solve`, on one core, for the points of the scan at one iris radius."""
    spec = load_spec(tomllib.loads(iris_scan(2)))
    axes = {key: xr.DataArray(values, dims=key) for key, values in spec.axes.items()} | {"iris_radius": iris_radius}
    with threadpool_limits(1):
        began = time.perf_counter()
        modesweep.solve("iris_waveguide", period=spec.fixed["period"], **axes)
        return time.perf_counter() - began


def worst_error(store: Path | str) -> float:
    """Of the stored frequencies at seeded picks, relative to a much finer solution."""
    stored = modesweep.open(store)
    picked = stored.frequency.load().isel(seeded_picks(stored.status.sizes, CHECKED_POINTS))
    swept = {dim: xr.DataArray(picked[dim].values, dims="pick") for dim in stored.status.dims}
    fine = modesweep.solve("iris_waveguide", rtol=FINE_RTOL, **json.loads(stored.attrs["fixed"]) | swept).frequency
    return float(np.abs(picked.values / fine.values - 1).max())


def service_lines() -> Iterator[str]:
    yield "| Work | Against | Ours | Baseline | Ratio | Worst error |\n" + "|---" * 6 + "|"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "empty.py").write_text(EMPTY_START)
        watch(folder, "empty.py")  # creates Prefect's database, which both sides then find ready
        pairs = [(watch_run(folder, TEN_POINTS)[0].wall, watch(folder, "empty.py").wall) for _ in range(REPEATS)]
        ours, empty = map(statistics.median, zip(*pairs, strict=True))
        error = worst_error(folder / "results" / "spec")
        figures = f"{ours:.1f} s | {empty:.1f} s | {ours / empty:.2f} | {error:.0e}"
        yield f"| `modesweep run` on ten points | an empty Prefect flow, then a local cluster | {figures} |"

        trial = [solve_seconds(radius) for radius in np.linspace(*IRIS_RADII, REPEATS)]
        iris_radii = round(2 * SWEEP_SECONDS / statistics.median(trial))
        # A shared machine's speed drifts by a third within a minute, so the two sides take turns.
        radii, turns = np.random.default_rng(0), list[float]()
        _, summary = watch_run(
            folder,
            iris_scan(iris_radii),
            *("--workers", 2),
            interlude=lambda: turns.append(solve_seconds(radii.uniform(*IRIS_RADII))),
        )
        seconds, _ = summary["at_work"]
        rate, alone = summary["points"] / seconds, POINTS_PER_IRIS_RADIUS / statistics.mean(turns)
        error = worst_error(summary["store"])
        figures = f"{rate:,.0f} points/s | {alone:,.0f} points/s | {rate / alone:.2f} | {error:.0e}"
        work = f"{summary['points']:,} points on 2 workers, {seconds:.0f} s without start-up"
        yield f"| {work} | `solve` on one core | {figures} |"


def million_points() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        usage, summary = watch_run(Path(scratch), iris_scan(10**6 // POINTS_PER_IRIS_RADIUS), "--workers", 2)
        size = sum(path.stat().st_size for path in Path(summary["store"]).rglob("*") if path.is_file())
    return (
        f"{summary['points']:,} points in {usage.wall:.0f} s; {size / 1e6:.0f} MB on disk; {peaks_text(usage)}; "
        f"{summary['status']}; worst estimated error {summary['worst_error']:.1e}"
    )


if __name__ == "__main__":
    print(million_points())
