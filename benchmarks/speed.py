"""Print the speed tables: python benchmarks/speed.py [--only TEXT]"""

import argparse
import runpy
from pathlib import Path

from comparison import Row, measure
from service_rows import service_lines
from threadpoolctl import threadpool_limits


def print_table(rows: list[Row], compared: bool) -> None:
    headings = ["Model", "Work", "Points", "CPU a point", *["Finite elements", "Ratio"] * compared]
    print("| " + " | ".join([*headings, "Worst error", "Converged"]) + " |\n" + "|---" * (len(headings) + 2) + "|")
    for row in rows:
        with threadpool_limits(1):
            found = measure(row)
        cells = [f"`{row.model}`", row.work, str(found.points), f"{found.seconds * 1e3:.3g} ms"]
        cells += [f"{found.baseline_seconds * 1e3:.3g} ms", f"{found.baseline_seconds / found.seconds:.3g}"] * compared
        print("| " + " | ".join([*cells, f"{found.worst_error:.0e}", f"{found.converged:.1%}"]) + " |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="only the files of rows/ with this in their name, or `service`")
    only = parser.parse_args().only
    paths = sorted(path for path in (Path(__file__).parent / "rows").glob("*.py") if only in path.stem)
    rows = [row for path in paths for row in runpy.run_path(str(path))["ROWS"]]
    for compared in (True, False):
        if own := [row for row in rows if bool(row.baseline) == compared]:
            print_table(own, compared)
    if only in ("", "service"):
        for line in service_lines():
            print(line, flush=True)


if __name__ == "__main__":
    main()
