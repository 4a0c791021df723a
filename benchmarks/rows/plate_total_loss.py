"""plate_total_loss: speeds from beta = 0.1 to gamma = 300 with scattered gaps, half of them for a Gaussian bunch."""

import numpy as np
import xarray as xr
from comparison import Row

PERIOD, POINTS = 0.01, 50


def scattered():
    rng = np.random.default_rng(6)
    half_gap, momentum = PERIOD * rng.uniform(0.5, 1, POINTS), np.geomspace(0.1, 300, POINTS)
    columns = {
        "half_gap": half_gap,
        "offset": half_gap * rng.uniform(-0.3, 0.3, POINTS),
        "beta": momentum / np.hypot(1, momentum),
        "bunch_length": PERIOD * rng.uniform(0.02, 0.3, POINTS) * (np.arange(POINTS) % 2),
    }
    return {"period": PERIOD} | {name: xr.DataArray(values, dims="design") for name, values in columns.items()}


ROWS = [Row("scattered speeds, gaps and bunch lengths", "plate_total_loss", scattered)]
