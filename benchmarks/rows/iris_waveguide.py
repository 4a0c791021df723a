"""Four dipole bands around the SLAC cell, against finite elements."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from comparison import Row
from scipy.stats import qmc

RANGES = {"iris_radius": (0.009, 0.013), "cell_radius": (0.040, 0.043), "iris_thickness": (0.004, 0.007)}
FIXED = {"period": 0.03499, "azimuthal_order": 1, "modes": 4}
PHASES = np.linspace(0, np.pi, 16)


def grid() -> dict:
    axes = {name: np.linspace(*RANGES[name], count) for name, count in zip(RANGES, (10, 8, 5), strict=True)}
    return FIXED | {
        name: xr.DataArray(values, dims=name) for name, values in (axes | {"phase_advance": PHASES}).items()
    }


def sobol() -> dict:
    cells = qmc.scale(qmc.Sobol(len(RANGES), seed=1).random(2048)[:2000], *np.transpose(list(RANGES.values())))
    varied = {name: xr.DataArray(column, dims="design") for name, column in zip(RANGES, cells.T, strict=True)}
    return FIXED | varied | {"phase_advance": 2 * np.pi / 3}


def finite_elements(point: dict, phases: np.ndarray | list[float]) -> Callable:
    from finite_elements import band_frequencies  # NGSolve is needed by these rows alone

    return partial(band_frequencies, **{name: point[name] for name in (*RANGES, *FIXED)}, phases=phases)


ROWS = [
    Row(
        "square edges, 400 cells x 16 phases, 4 bands, m = 1",
        "iris_waveguide",
        grid,
        lambda point: finite_elements(point, PHASES),
        baseline_calls=3,
        points_per_call=len(PHASES),
    ),
    Row(
        "square edges, scattered cells, 4 bands, m = 1",
        "iris_waveguide",
        sobol,
        lambda point: finite_elements(point, [point["phase_advance"]]),
    ),
]
