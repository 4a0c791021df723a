"""Time and peak memory of reading a large store: python benchmarks/large_store.py [--points N] [--all]

The store has the layout and blocks of a real sweep with two modes a point. Its values are seeded random numbers,
which compress no better than results do. Each command runs in a process of its own, and its answer is checked.
Needs Linux, and about 2 GB of temporary disk.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet

from modesweep.flows.plan.planning import make_plan
from modesweep.flows.spec.loading import load_spec
from modesweep.solvers.core.results import Status
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.creation import create_store

MODES, SIDE = 2, 100
MEMORY_LIMIT = 1e9
UNCONVERGED_SHARE = 1e-4
QUESTION = ["--where", "group_velocity[mode=0] > 1%", "--sort", "frequency[mode=1]", "--top", "10", "--json"]

# The kernel's own high-water mark. getrusage would count the parent's memory too.
MEASURED = """
import re, sys, time
from modesweep.cli import main
code = main(sys.argv[1:])
print(time.process_time(), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], file=sys.stderr)
sys.exit(code)
"""


def build(address: str, points: int) -> tuple[int, np.ndarray]:
    """Write the store. Returns its number of points, and the ten frequencies that answer the question."""
    sweep = {
        "iris_radius": {"start": "9 mm", "stop": "13 mm", "num": max(2, points // SIDE**2)},
        "cell_radius": {"start": "40 mm", "stop": "42 mm", "num": SIDE},
        "phase_advance": {"start": "0 deg", "stop": "180 deg", "num": SIDE},
    }
    fixed = {"period": "34.99 mm", "iris_thickness": "5.84 mm", "modes": MODES}
    plan = make_plan(load_spec({"model": "iris_waveguide", "fixed": fixed, "sweep": sweep}))
    create_store(address, plan.layout, plan.grid.chunks)
    store, rng, best = Store(address), np.random.default_rng(0), np.empty(0)
    for block, size in enumerate(plan.grid.block_sizes()):
        good = rng.random(size) > UNCONVERGED_SHARE
        frequency, velocity = rng.uniform(3e9, 6e9, (size, MODES)), rng.uniform(-0.05, 0.05, (size, MODES))
        results = {
            "frequency": frequency,
            "frequency_error": 1e3 * rng.random((size, MODES)),
            "group_velocity": velocity,
            "group_velocity_error": 1e-7 * rng.random((size, MODES)),
            "truncation": np.full(size, 8, np.float32),
            "reason": np.where(good, "", "frequency misses its tolerance").astype(object),
            "status": np.where(good, Status.CONVERGED, Status.UNCONVERGED).astype(np.int8),
        }
        store.write_block(block, results)
        best = np.sort(np.r_[best, frequency[good & (velocity[:, 0] > 0.01), 1]])[:10]
    store.update_attrs(finished=store.attrs["created"])
    print(f"{plan.grid.points:,} points in {len(plan.grid):,} blocks\n")
    return plan.grid.points, best


def measure(work: str, *words: str) -> tuple[str, float]:
    """Run a command and print its row. Returns its output and its peak memory in bytes."""
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", MEASURED, *words], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    cpu, kibibytes = map(float, done.stderr.split()[-2:])
    print(
        f"| {work} | {time.perf_counter() - began:.1f} s | {cpu:.1f} s | {kibibytes * 1024 / 1e6:.0f} MB |", flush=True
    )
    return done.stdout, kibibytes * 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--points", type=float, default=1e7)
    parser.add_argument("--all", action="store_true", help="also a Pareto front, NetCDF, a plot and a report")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        store, parquet = f"{folder}/large.zarr", Path(folder, "large.parquet")
        points, best = build(store, int(arguments.points))
        print("| Work | Wall time | CPU time | Peak memory |\n" + "|---" * 4 + "|")
        text, query_memory = measure("Top-ten query", "query", store, *QUESTION)
        np.testing.assert_array_equal([row["frequency[mode=1]"] for row in json.loads(text)["rows"]], best)
        _, export_memory = measure("Parquet export", "export", store, "--output", str(parquet))
        np.testing.assert_equal(pyarrow.parquet.read_metadata(parquet).num_rows, MODES * points)
        parquet.unlink()
        if arguments.all:
            measure("Pareto front", "query", store, "--pareto", "frequency min, group_velocity max")
            measure("NetCDF export", "export", store, "--output", f"{folder}/large.nc")
            measure("Plot", "plot", store, "--output", f"{folder}/large.png")
            measure("Report", "report", store, "--output", f"{folder}/large.html")
    if max(query_memory, export_memory) > MEMORY_LIMIT:
        sys.exit("over the limit of 1 GB")


if __name__ == "__main__":
    main()
