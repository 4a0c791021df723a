"""Cells within 15% of the rounded SLAC cell and 5% of TESLA's, and the nine-cell cavity, against finite elements."""

import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from comparison import Row

from modesweep.flows.spec.loading import load_spec
from modesweep.solvers import Batch
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.elliptical.geometry import cavity_chains, elliptical_walls
from modesweep.solvers.iris.rounded import periodic_walls

SLAC = {"cell_radius": 0.04134, "period": 0.03499, "iris_radius": 0.01163, "iris_thickness": 0.00584}
TESLA = {"cell_radius": 0.1033, "period": 0.1154, "iris_radius": 0.035, "equator_axial": 0.042}
TESLA |= {"equator_radial": 0.042, "iris_axial": 0.012, "iris_radial": 0.019}
KINDS = {"iris": (SLAC, 0.15, periodic_walls), "elliptical": (TESLA, 0.05, elliptical_walls)}
PHASES = np.linspace(0, np.pi, 16)
NINE_CELLS = Path(__file__).parents[2] / "examples" / "tesla_cavity.toml"


def scattered(kind: str, count: int, **fixed: Any) -> dict:
    nominal, spread, _ = KINDS[kind]
    factors = 1 + spread * np.random.default_rng(1).uniform(-1, 1, (len(nominal), 2 * count))
    cells = {name: value * factor for (name, value), factor in zip(nominal.items(), factors, strict=True)}
    if kind == "iris":
        cells["iris_rounding"] = cells["iris_thickness"] / 2
    possible = np.isfinite(KINDS[kind][2](as_batch(f"{kind}_waveguide", cells)).turn).all(1)
    return fixed | {name: xr.DataArray(values[possible][:count], dims="design") for name, values in cells.items()}


def as_batch(name: str, given: dict) -> Batch:
    model = load_model(name)
    values = {key: given.get(key, None if p.required else p.default) for key, p in model.inputs.items()}
    real = {key: np.full(np.size(given["period"]), v, float) for key, v in values.items() if key not in model.discrete}
    return Batch(np.size(given["period"]), values | real)


def bands(kind: str, phases: Any, point: dict) -> Any:
    from curved_elements import band_frequencies  # NGSolve is needed by the baselines alone

    wall = KINDS[kind][2](as_batch(f"{kind}_waveguide", point)).pick(0)
    return partial(band_frequencies, wall, phases, point.get("azimuthal_order", 0), 4)


def rows_of(kind: str) -> list[Row]:
    rows, phase, grid = [], 2 * np.pi / 3, xr.DataArray(PHASES, dims="phase_advance")
    for order in (0, 1):
        model, cells = f"{kind}_waveguide", partial(scattered, kind, azimuthal_order=order)
        one, many = partial(cells, 400, phase_advance=phase), partial(cells, 100, phase_advance=grid)
        rows.append(Row(f"scattered cells, 4 bands, m = {order}", model, one, partial(bands, kind, [phase])))
        work = f"100 cells x 16 phases, 4 bands, m = {order}"
        rows.append(Row(work, model, many, partial(bands, kind, PHASES), 8, len(PHASES)))
    points = partial(scattered, kind, 400, phase_advance=phase)
    return [*rows, Row("scattered cells, all figures", f"{kind}_accelerating", points, partial(bands, kind, [phase]))]


def nine_cells() -> dict:
    spec = load_spec(tomllib.loads(NINE_CELLS.read_text()))
    fixed = {name: value for name, value in spec.fixed.items() if value is not None and value == value}
    radii = fixed["cell_radius"] * np.linspace(0.999, 1.001, 9)  # so that no two cavities share a half cell
    return fixed | {"cell_radius": xr.DataArray(radii, dims="design"), "left_length": 0.055716}


def passband(point: dict) -> Any:
    from curved_elements import chain_frequencies

    return partial(chain_frequencies, cavity_chains(as_batch("elliptical_cavity", point)), point["modes"])


ROWS = [
    *rows_of("iris"),
    *rows_of("elliptical"),
    Row("nine TESLA cells, 9 monopole modes, all figures", "elliptical_cavity", nine_cells, passband, 5),
]
