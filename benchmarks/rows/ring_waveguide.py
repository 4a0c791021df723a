"""Scans around a double row for 35 GHz. In the scattered ones every length varies, so nothing is shared."""

import numpy as np
import xarray as xr
from comparison import Row

RANGES = {
    "inner_radius": (0.008, 0.012),
    "outer_radius": (0.014, 0.022),
    "period": (0.0015, 0.0025),
    "gap_width": (0.0002, 0.0012),
}


def frequency_sweep() -> dict:
    lengths = {"inner_radius": 0.01, "outer_radius": 0.015, "period": 0.002, "gap_width": 0.001}
    return {"frequency": xr.DataArray(np.linspace(15e9, 60e9, 1000), dims="frequency"), "polarization": "H", **lengths}


def scattered(polarization: str, *left_out: str) -> dict:
    rng = np.random.default_rng(1)
    varied = {name: xr.DataArray(rng.uniform(*ends, 1000), dims="design") for name, ends in RANGES.items()}
    return {"frequency": 35e9, "polarization": polarization, **{k: v for k, v in varied.items() if k not in left_out}}


SCANS = {
    "two rows, H, 1,000 frequencies": frequency_sweep,
    "two rows, H, 1,000 scattered geometries": lambda: scattered("H"),
    "one row, E, 1,000 scattered geometries": lambda: scattered("E", "outer_radius"),
}

ROWS = [Row(f"{name}, 3 modes", "ring_waveguide", points) for name, points in SCANS.items()]
