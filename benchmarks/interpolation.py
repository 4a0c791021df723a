"""What `interpolate = true` gains on two scans of a million points, and what it costs where it cannot help.

python benchmarks/interpolation.py [square] [tuned] [hopeless] [runs]
"""

import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from processes import peaks_text, watch_run
from service_rows import POINTS_PER_IRIS_RADIUS, iris_scan
from threadpoolctl import threadpool_limits

from modesweep.flows.plan.planning import interpolating
from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.loading import Spec, load_spec
from modesweep.solvers.core.results import Results

SQUARE = iris_scan(10**6 // POINTS_PER_IRIS_RADIUS)
TUNED = """
model = "iris_accelerating"
derived = { iris_rounding = "iris_thickness / 2", period = "phase_advance * c / (2 * pi * 2.856 GHz)" }
tune = { parameter = "cell_radius", between = ["38 mm", "46 mm"], output = "frequency", target = "2.856 GHz" }
[sweep]
iris_radius = { start = "9 mm", stop = "14 mm", num = 100 }
iris_thickness = { start = "4 mm", stop = "7 mm", num = 100 }
phase_advance = { start = "90 deg", stop = "150 deg", num = 100 }
"""
WIDE = {"iris_radius": (0.006, 0.022), "iris_thickness": (0.002, 0.009), "period": (0.02, 0.05)}
REPEATS = 2


def timed(work: Any, *arguments: Any) -> tuple[float, Results]:
    began = time.process_time()
    results = work(*arguments)
    return time.process_time() - began, results


def directly(spec: Spec, numbers: np.ndarray) -> tuple[float, Results]:
    return timed(Recipe.of(spec).solve, spec.columns_at(numbers), len(numbers))


def million(name: str, text: str, stretch: int, stretches: int) -> str:
    """The direct cost is scaled up from stretches of the scan, half of them before the interpolation and half after."""
    spec = load_spec(tomllib.loads(text))
    starts = np.linspace(0, spec.points // stretch - 1, stretches).astype(int) * stretch
    parts = [start + np.arange(stretch) for start in np.r_[starts[::2], starts[1::2]]]
    directly(spec, np.arange(16))
    direct = [directly(spec, part) for part in parts[: stretches // 2]]
    seconds, found = timed(interpolating(spec).solve)
    direct += [directly(spec, part) for part in parts[stretches // 2 :]]
    whole, worst = sum(cpu for cpu, _ in direct) * spec.points / (stretch * stretches), 0.0
    for part, (_, solved) in zip(parts, direct, strict=True):
        for key in (key for key in found if f"{key}_error" in found):
            allowed = found[f"{key}_error"][part] + solved[f"{key}_error"]
            worst = max(worst, np.nanmax(np.abs(found[key][part] - solved[key]) / np.where(allowed, allowed, 1)))
    figures = f"{np.count_nonzero(~found['interpolated']):,} | {seconds:.1f} s | {whole:,.0f} s | {whole / seconds:.0f}"
    return f"| {name} | {figures} | {worst:.2f} |"


def hopeless() -> Iterator[str]:
    """Samples too wide and thin for any polynomial."""
    rounded = {"model": "iris_accelerating", "derived": {"iris_rounding": "iris_thickness / 2"}}
    tune = {"parameter": "cell_radius", "between": [0.03, 0.06], "output": "frequency", "target": "2.856 GHz"}
    bands, phases = {"model": "iris_waveguide", "fixed": {"cell_radius": 0.04134}}, {"phase_advance": (0.5, 3.0)}
    yield "| Where it cannot help | Interpolated | CPU over that of the direct scan |\n|---|---|---|"
    for name, document, ranges, count in (
        ("square edges, 4 dipole bands", bands, WIDE | phases, 3000),
        ("the same at 8 phases", bands | {"sweep": {"phase_advance": np.linspace(0, np.pi, 8).tolist()}}, WIDE, 600),
        ("rounded cells", rounded | {"fixed": bands["fixed"]}, WIDE | phases, 500),
        ("tuned rounded cells", rounded | {"tune": tune}, WIDE | phases, 400),
    ):
        vary = {key: {"low": low, "high": high} for key, (low, high) in ranges.items()}
        spec = load_spec(document | {"designs": {"sampler": "random", "count": count, "vary": vary}})
        pairs = [(directly(spec, np.arange(spec.points)), timed(interpolating(spec).solve)) for _ in range(REPEATS)]
        ratio = np.median([ours[0] / direct[0] for direct, ours in pairs])
        yield f"| {spec.points:,} points: {name} | {pairs[0][1][1]['interpolated'].sum()} | {ratio:.2f} |"


def run(name: str, text: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        usage, summary = watch_run(Path(scratch), "interpolate = true\n" + text, "--workers", 2)
    statuses = ", ".join(f"{count:,} {status}" for status, count in summary["status"].items() if count)
    return f"| {name} | {usage.wall:.0f} s | {usage.cpu:.0f} s | {statuses} | {peaks_text(usage)} |"


def lines(wanted: list[str]) -> Iterator[str]:
    if {"square", "tuned"} & set(wanted):
        yield (
            "| Scan | Points solved | CPU | CPU if direct | Gain | Worst distance over both errors |\n"
            + "|---" * 6
            + "|"
        )
    if "square" in wanted:
        yield million("square edges", SQUARE, POINTS_PER_IRIS_RADIUS, 10)
    if "tuned" in wanted:
        yield million("tuned rounded cells", TUNED, 300, 4)
    if "hopeless" in wanted:
        yield from hopeless()
    if "runs" in wanted:
        yield "| Run on 2 workers | Wall time, with start-up | CPU | Status | Peak memory |\n" + "|---" * 5 + "|"
        yield run("square edges", SQUARE)
        yield run("tuned rounded cells", TUNED)


if __name__ == "__main__":
    with threadpool_limits(1):
        for line in lines(sys.argv[1:] or ["square", "tuned", "hopeless", "runs"]):
            print(line, flush=True)
