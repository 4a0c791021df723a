"""Print the speed table: python benchmarks/speed.py [--sketches FOLDER] [--only TEXT]"""

import argparse
import importlib.util
from pathlib import Path
from types import ModuleType

from comparison import Row, measure
from service_rows import service_lines
from threadpoolctl import threadpool_limits


def load(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"{path.parent.name}_{path.stem}", path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def solver_line(row: Row, sketches: Path | None) -> str:
    against = "its sketch" if row.sketch else "finite elements"
    if row.sketch and not sketches:
        return f"| {row.work} | {against} | skipped: no --sketches | | | | | | |"
    sketch = load(sketches / f"{row.sketch}.py") if row.sketch and sketches else None
    with threadpool_limits(1):
        m = measure(row, sketch)
    return (
        f"| {row.work} | {against} | {m.points} | {m.seconds * 1e3:.3g} ms | {m.baseline_seconds * 1e3:.3g} ms "
        f"| {m.baseline_seconds / m.seconds:.3g} | {row.target:g} | {m.worst_error:.0e} | {m.converged:.1%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sketches", type=Path, help="folder of the one-point prototype scripts")
    parser.add_argument("--only", default="", help="only the files of rows/ with this in their name, or `service`")
    arguments = parser.parse_args()
    print("| Work | Against | Points | CPU a point | Baseline | Ratio | Target | Worst error | Converged |")
    print("|---" * 9 + "|")
    for path in sorted((Path(__file__).parent / "rows").glob(f"*{arguments.only}*.py".replace("**", "*"))):
        for row in load(path).ROWS:
            print(solver_line(row, arguments.sketches), flush=True)
    if arguments.only in ("", "service"):
        print()
        for line in service_lines():
            print(line, flush=True)


if __name__ == "__main__":
    main()
