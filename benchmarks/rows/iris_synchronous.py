"""Every output of four dipole bands, with a cell of its own at each point."""

import numpy as np
import xarray as xr
from comparison import Row

RANGES = {"iris_radius": (0.009, 0.013), "cell_radius": (0.040, 0.043), "iris_thickness": (0.004, 0.007)}


def scattered_cells() -> dict:
    cells = np.random.default_rng(1).uniform(*np.transpose(list(RANGES.values())), (1000, len(RANGES)))
    return {"period": 0.03499} | {name: xr.DataArray(cells[:, i], dims="design") for i, name in enumerate(RANGES)}


ROWS = [Row("1,000 scattered cells, 4 dipole bands", "iris_synchronous", scattered_cells)]
