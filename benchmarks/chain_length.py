"""How the cost of a chain grows with its length: python benchmarks/chain_length.py [--modes N]"""

import argparse
import resource
import time

import numpy as np
from threadpoolctl import threadpool_limits

import modesweep
from modesweep.solvers.core.results import Status

CELLS = (10, 30, 100)
REPEATS = 2


def detuned_chain(model: str, cells: int) -> dict:
    """X-band cells with thick irises. No two are alike, so none share their matrices."""
    chain = {"cell_radius": np.linspace(0.0112, 0.0106, cells).tolist(), "iris_thickness": 0.00146}
    if model == "iris_cavities":
        return chain | {"cell_length": 0.0072874, "iris_radius": np.linspace(0.0054, 0.0041, cells - 1).tolist()}
    irises = {"iris_radius": np.linspace(0.0054, 0.0041, cells + 1).tolist(), "iris_rounding": 0.00073}
    return chain | irises | {"period": 0.0087474, "pipe_length": 0.012}


def cpu_seconds(model: str, cells: int, modes: int) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = modesweep.solve(model, modes=modes, **detuned_chain(model, cells))
        times.append(time.process_time() - start)
        if result.status != Status.CONVERGED:
            raise SystemExit(f"{model}, {cells} cells: {result.reason.item()}")
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modes", type=int, default=10, help="dipole modes of each chain")
    modes = parser.parse_args().modes
    print("| Model | " + "".join(f"{cells} cells | " for cells in CELLS) + "Power of the growth | Peak memory |")
    print("|---" * (len(CELLS) + 3) + "|")
    for model in ("iris_cavities", "iris_structure"):
        with threadpool_limits(1):
            seconds = [cpu_seconds(model, cells, modes) for cells in CELLS]
        power = np.polyfit(np.log(CELLS), np.log(seconds), 1)[0]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(f"| `{model}` | " + "".join(f"{cost:.3g} s | " for cost in seconds) + f"{power:.2f} | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
