"""plate_radiation: two spectra, and a scan in which no two points share anything."""

import numpy as np
import xarray as xr
from comparison import Row

PERIOD = 0.01


def spectrum(**beam):
    hertz = np.linspace(0.1e9, 44e9, 1000)
    # Labelled here, so that the imports which xarray makes for its first index are not charged to the scan.
    frequency = xr.DataArray(hertz, coords={"frequency": hertz})
    return {"period": PERIOD, "half_gap": 0.005, "frequency": frequency, **beam}


def scattered():
    rng = np.random.default_rng(5)
    half_gap = PERIOD * np.exp(rng.uniform(np.log(0.1), np.log(2), 1000))
    columns = {
        "half_gap": half_gap,
        "offset": half_gap * rng.uniform(-0.7, 0.7, 1000),
        "beta": rng.uniform(0.2, 1, 1000),
        "frequency": rng.uniform(1e9, 90e9, 1000),
    }
    return {"period": PERIOD} | {name: xr.DataArray(values, dims="design") for name, values in columns.items()}


ROWS = [
    Row(work, "plate_radiation", points)
    for work, points in (
        ("spectrum off axis at beta = 0.8", lambda: spectrum(offset=0.001, beta=0.8)),
        ("spectrum on axis at beta = 1", spectrum),
        ("scattered gaps, offsets, speeds and frequencies", scattered),
    )
]
