"""Two cells and a short detuned chain. Every cell and iris differs from point to point, so nothing is shared."""

import numpy as np
import xarray as xr
from comparison import Row

POINTS = 1000
TWO_CELLS = {"cell_radius": [0.04, 0.04], "cell_length": [0.035, 0.035], "iris_radius": [0.01]}
X_BAND = {
    "cell_radius": np.linspace(0.0112, 0.0106, 5),
    "cell_length": np.full(5, 0.0072874),
    "iris_radius": np.linspace(0.0054, 0.0041, 4),
    "iris_thickness": np.full(4, 0.00146),
}
SPREAD = {"cell_radius": 0.03, "cell_length": 0.05, "iris_radius": 0.15, "iris_thickness": 0.2}


def scattered(nominal: dict, modes: int) -> dict:
    rng = np.random.default_rng(1)
    return {"modes": modes} | {
        name: [xr.DataArray(value * (1 + SPREAD[name] * rng.uniform(-1, 1, POINTS)), dims="design") for value in values]
        for name, values in nominal.items()
    }


def row(work: str, nominal: dict, modes: int, model: str = "iris_cavities") -> Row:
    return Row(f"{work}, {modes} dipole modes", model, lambda: scattered(nominal, modes))


ROWS = [
    row("two cells with a thin iris", TWO_CELLS, 4),
    row("two cells with a thick iris", TWO_CELLS | {"iris_thickness": [0.005]}, 4),
    row("five X-band cells with thick irises", X_BAND, 10),
    row("two cells", TWO_CELLS, 4, "iris_aperture_field"),
]
