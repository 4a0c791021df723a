"""Imports run one way, and nothing heavy is loaded before it is needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
HEAVY = {"prefect", "dask", "distributed", "xarray", "zarr"}
FLOWS_FROM_THE_BOTTOM = ("spec", "plan", "work", "cluster", "orchestration", "service")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: always import as modesweep..."
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "may_import", "never"),
    [
        ("solvers", {"solvers"}, HEAVY),
        ("storage", {"storage"}, {"prefect"}),
        ("flows", {"flows", "solvers", "storage"}, set()),
    ],
)
def test_imports_run_one_way(folder, may_import, never):
    for path in (ROOT / folder).rglob("*.py"):
        for package, part, *_ in (f"{name}.".split(".") for name in imported_by(path)):
            assert package not in never, path
            assert package != "modesweep" or part in may_import, path


@pytest.mark.parametrize("layer", FLOWS_FROM_THE_BOTTOM)
def test_a_layer_of_flows_imports_only_those_below_it(layer):
    allowed = FLOWS_FROM_THE_BOTTOM[: FLOWS_FROM_THE_BOTTOM.index(layer) + 1]
    for path in (ROOT / "flows" / layer).rglob("*.py"):
        for name in imported_by(path):
            assert not name.startswith("modesweep.flows.") or name.split(".")[2] in allowed, (path, name)


def test_every_module_of_flows_is_in_a_layer():
    layers = {path.relative_to(ROOT / "flows").parts[0] for path in (ROOT / "flows").rglob("*.py")}
    assert layers == {"__init__.py", *FLOWS_FROM_THE_BOTTOM}


def test_numerics_knows_no_structure_and_the_core_only_numerics():
    for folder, allowed in (("numerics", {"numerics"}), ("core", {"core", "numerics"})):
        for path in (ROOT / "solvers" / folder).rglob("*.py"):
            assert {n.split(".")[2] for n in imported_by(path) if n.startswith("modesweep.")} <= allowed, path


@pytest.mark.parametrize(
    ("code", "never"),
    [
        ("import modesweep", HEAVY | {"numpy"}),
        ("from modesweep.cli import main\nwith contextlib.suppress(SystemExit): main(['--help'])", HEAVY | {"numpy"}),
        ("from modesweep.solvers.core.registry import *\nlist(map(load_model, model_names()))", HEAVY),
        ("import modesweep.flows.cluster.dask_tasks, modesweep.flows.cluster.local_worker", {"prefect", "xarray"}),
        ("import modesweep\nmodesweep.solve('toy', x=1)", {"prefect", "distributed", "zarr"}),
    ],
)
def test_what_stays_unloaded(code, never):
    script = f"import contextlib, sys\n{code}\nprint(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not never & set(loaded.splitlines()[-1].split())
