"""Pulses in WR-90 guide. Length, carrier and duration all differ from point to point; 512 samples, all outputs."""

from functools import partial

import numpy as np
import xarray as xr
from comparison import Row

RANGES = {"length": (0.5, 20.0), "carrier_frequency": (8.2e9, 12.4e9), "pulse_duration": (1e-9, 10e-9)}


def scattered_pulses(shape: str) -> dict:
    rng = np.random.default_rng(2)
    ranges = RANGES | ({"rolloff": (0.1, 1.0)} if shape == "raised_cosine" else {})
    varied = {name: xr.DataArray(rng.uniform(*ends, 1000), dims="design") for name, ends in ranges.items()}
    return {"cutoff_frequency": 6.557e9, "pulse_shape": shape, **varied}


ROWS = [
    Row(f"1,000 scattered pulses, {shape.replace('_', ' ')}", "waveguide_pulse", partial(scattered_pulses, shape))
    for shape in ("gaussian", "rectangular", "raised_cosine")
]
