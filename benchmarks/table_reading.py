"""CPU time of reading a table of designs, beside pandas: python benchmarks/table_reading.py [--rows N]

The baseline is `pandas.read_csv`, which converts no units and checks nothing.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from modesweep.flows.spec.design_table import read_design_table
from modesweep.solvers.core.registry import load_model

NAMES = ("iris_radius [mm]", "cell_radius [mm]", "period [mm]", "iris_thickness [mm]")
STYLES = {
    "six decimals": (NAMES, {"float_format": "%.6f"}),
    "all digits": (NAMES, {}),
    "decimal commas": (NAMES, {"float_format": "%.6f", "sep": ";", "decimal": ","}),
    "one column in degrees": ((*NAMES[:3], "phase_advance [deg]"), {"float_format": "%.6f"}),
}


def seconds(work: Callable[[], object]) -> float:
    """The least of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    numbers = np.random.default_rng(0).uniform(5, 45, (parser.parse_args().rows, len(NAMES)))
    model = load_model("iris_waveguide")
    print("| Table | modesweep, s | pandas, s |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cells.csv"
        for style, (names, options) in STYLES.items():
            pd.DataFrame(numbers, columns=names).to_csv(path, index=False, **options)
            read = read_design_table(model, path).columns["iris_radius"]
            np.testing.assert_allclose(read, numbers[:, 0] / 1000, atol=1e-9)
            dialect = {key: value for key, value in options.items() if key != "float_format"}
            ours = seconds(partial(read_design_table, model, path))
            theirs = seconds(partial(pd.read_csv, path, **dialect))
            print(f"| {style} | {ours:.2f} | {theirs:.2f} |")


if __name__ == "__main__":
    main()
