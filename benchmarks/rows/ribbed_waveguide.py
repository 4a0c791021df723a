"""Every point has a cell of its own, around the proportions of Belyantsev's figure 2, so nothing is shared."""

import numpy as np
import xarray as xr
from comparison import Row

RANGES = {
    "period": (0.012, 0.028),
    "slot_width": (0.0005, 0.004),
    "slot_position": (0.3, 0.7),
    "groove_width": (0.001, 0.005),
    "groove_depth": (0.015, 0.05),
    "phase_advance": (0.0, np.pi),
}


def scattered_cells() -> dict:
    rng = np.random.default_rng(1)
    varied = {name: xr.DataArray(rng.uniform(*ends, 1000), dims="design") for name, ends in RANGES.items()}
    return {"width": 0.1, "height": 0.02, "modes": 4, **varied}


ROWS = [Row("1,000 scattered grooved cells, 4 bands", "ribbed_waveguide", scattered_cells)]
