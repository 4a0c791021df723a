"""What the pipeline costs with a trivial model, beside xyzpy and pipefunc: python benchmarks/overhead.py"""

import tempfile
from pathlib import Path

from processes import peaks_text, watch, watch_run

# Each writes its results to disk in a form that it can resume from. The argument is the number of x values.
XYZPY = """
import sys, numpy as np, xyzpy
def value(x, y): return x * y + 1
crop = xyzpy.Runner(value, var_names="value").Crop(name="trivial" + sys.argv[1], batchsize=10_000)
crop.sow_combos({"x": np.linspace(0, 1, int(sys.argv[1])).tolist(), "y": np.linspace(0, 1, 1000).tolist()}, verbosity=0)
crop.grow_missing(verbosity=0)
crop.reap().to_zarr("xyzpy.zarr", mode="w", consolidated=False)
"""
PIPEFUNC = """
import sys, numpy as np, pipefunc
@pipefunc.pipefunc(output_name="value", mapspec="x[i], y[j] -> value[i, j]")
def value(x, y): return x * y + 1
inputs = {"x": np.linspace(0, 1, int(sys.argv[1])).tolist(), "y": np.linspace(0, 1, 1000).tolist()}
pipefunc.Pipeline([value]).map(inputs, run_folder="pipefunc" + sys.argv[1], parallel=False, show_progress=False)
"""
PLANNING = """
import time
from modesweep.flows.plan.planning import make_plan
from modesweep.flows.spec.loading import load_spec
began = time.perf_counter()
make_plan(load_spec("spec.toml"))
print(time.perf_counter() - began)
"""
ROWS, REPEATS = (1000, 3000, 10_000), 3
PIPEFUNC_ROWS = 100  # it writes a file per point, so it gets 1e5 points and not 1e6


def spec(rows: int, columns: int = 1000) -> str:
    axes = "".join(f"{key} = {{ start = 0, stop = 1, num = {num} }}\n" for key, num in (("x", rows), ("y", columns)))
    return f'model = "trivial"\n[sweep]\n{axes}'


def main(folder: Path) -> None:
    print("| Tool | Points | CPU a point | Start-up, CPU | Wall, less start-up | Peak memory |\n" + "|---" * 6 + "|")
    watch_run(folder, spec(2, 2))  # creates Prefect's database
    for rows in ROWS:
        runs = [watch_run(folder, spec(rows), "--workers", 2) for _ in range(REPEATS)]
        usage, summary = sorted(runs, key=lambda run: run[1]["at_work"])[REPEATS // 2]
        wall, cpu = summary["at_work"]
        times = f"{cpu / (rows * 1000) * 1e6:.2f} us | {usage.cpu - cpu:.1f} s | {wall:.1f} s"
        print(f"| modesweep | {rows * 1000:.0e} | {times} | {peaks_text(usage)} |", flush=True)
    planning = float(watch(folder, "-c", PLANNING).output)
    for tool, script, rows in (("xyzpy", XYZPY, 1000), ("pipefunc", PIPEFUNC, PIPEFUNC_ROWS)):
        idle, usage = watch(folder, "-c", script, 1), watch(folder, "-c", script, rows)
        cost = (usage.cpu - idle.cpu) / ((rows - 1) * 1000) * 1e6
        times = f"{cost:.2f} us | {idle.cpu:.1f} s | {usage.wall - idle.wall:.1f} s"
        print(f"| {tool} | {rows * 1000:.0e} | {times} | {peaks_text(usage)} |", flush=True)
    print(f"\nPlanning 1e7 points takes {planning:.2f} s.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
