"""Scans of a coaxial resonator with two grooves. No two points have the same groove width or depth."""

import numpy as np
import xarray as xr
from comparison import Row


def geometry_scan() -> dict:
    rng = np.random.default_rng(0)

    def scattered(low: float, high: float) -> xr.DataArray:
        return xr.DataArray(rng.uniform(low, high, 1000), dims="design")

    return {
        "length": 0.1,
        "aperture_radius": 0.02,
        "wall_radius": scattered(0.035, 0.045),
        "groove_start": [0.015, 0.055],
        "groove_width": [scattered(0.01, 0.03), 0.03],
        "groove_depth": [scattered(0.004, 0.016), 0.008],
        "modes": 6,
    }


def lossy_scan() -> dict:
    media = {"permittivity": 2.1, "loss_tangent": 2e-4, "groove_permittivity": [4.0, 9.8]}
    return geometry_scan() | media | {"groove_loss_tangent": [0.02, 0.001], "modes": 5}


ROWS = [
    Row(work, "diaphragm_resonator", points)
    for work, points in (
        ("two grooves, 6 modes, scattered geometries", geometry_scan),
        ("the same with lossy dielectrics, 5 modes", lossy_scan),
    )
]
