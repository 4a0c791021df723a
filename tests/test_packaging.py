"""Installed as a wheel, the package works outside the checkout, beside a user's own `flows/`."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import xarray as xr

ROOT = Path(__file__).parent.parent
SOURCES = {"api": "modesweep", **{name: f"modesweep/{name}" for name in ("flows", "solvers", "storage")}}


def test_a_wheel_runs_the_demo_scan(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    expected = {
        f"{package}/{path.relative_to(source / folder)}"
        for folder, package in SOURCES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)

    for own in ("flows", "solvers", "storage", "api"):
        (work / own).mkdir(parents=True)
        (work / own / "__init__.py").write_text("raise ImportError('the user\\'s own package was imported')")
    shutil.copy(ROOT / "examples" / "dipole_scan.toml", work)
    # A path on PYTHONPATH comes before the editable install's finder, here and in the workers.
    script = f"import sys, modesweep.cli as cli; assert cli.__file__.startswith({str(site)!r}); sys.exit(cli.main())"
    command = [sys.executable, "-c", script, "run", "dipole_scan.toml", "--json"]
    done = subprocess.run(command, cwd=work, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["status"]["converged"] == summary["points"] >= 10_000
    assert xr.open_zarr(summary["store"]).frequency.sel(iris_radius=0.0101).notnull().all()
