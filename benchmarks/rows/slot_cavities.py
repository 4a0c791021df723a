"""Every point has cavities, a slot and a wall of its own, so nothing is shared."""

import numpy as np
import xarray as xr
from comparison import Row

RANGES = {
    "cavity_height": (0.015, 0.025),
    "cavity_depth": (0.035, 0.05),
    "slot_length": (0.012, 0.03),
    "slot_width": (0.001, 0.004),
    "wall_thickness": (0.0005, 0.005),
}


def scattered_geometries() -> dict:
    rng = np.random.default_rng(1)
    varied = {name: xr.DataArray(rng.uniform(*ends, 1000), dims="design") for name, ends in RANGES.items()}
    return {"cavity_length": 0.05, "modes": 4, **varied}


ROWS = [Row("1,000 scattered geometries, 4 modes", "slot_cavities", scattered_geometries)]
