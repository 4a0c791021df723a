"""How the cost of `iris_cavities` grows with the chain: python benchmarks/chain_length.py [--modes N]"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import modesweep
from modesweep.solvers.core.results import Status

CELLS = (10, 30, 100)
REPEATS = 3


def detuned_chain(cells: int) -> dict:
    """X-band cells with thick irises. No two are alike, so none share their matrices."""
    return {
        "cell_radius": np.linspace(0.0112, 0.0106, cells).tolist(),
        "cell_length": 0.0072874,
        "iris_radius": np.linspace(0.0054, 0.0041, cells - 1).tolist(),
        "iris_thickness": 0.00146,
    }


def cpu_seconds(cells: int, modes: int) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = modesweep.solve("iris_cavities", modes=modes, **detuned_chain(cells))
        times.append(time.process_time() - start)
        if result.status != Status.CONVERGED:
            raise SystemExit(f"{cells} cells: {result.reason.item()}")
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modes", type=int, default=10, help="dipole modes of each chain")
    modes = parser.parse_args().modes
    with threadpool_limits(1):
        seconds = [cpu_seconds(cells, modes) for cells in CELLS]
    print("| Cells | Modes | CPU | CPU a cell |\n|---|---|---|---|")
    for cells, cost in zip(CELLS, seconds, strict=True):
        print(f"| {cells} | {modes} | {cost * 1e3:.3g} ms | {cost * 1e3 / cells:.2g} ms |")
    print(
        f"\nThe cost grows as the number of cells to the power {np.polyfit(np.log(CELLS), np.log(seconds), 1)[0]:.2f}."
    )


if __name__ == "__main__":
    main()
