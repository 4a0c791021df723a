"""Spectra of one slot and of ten. The frequencies of a geometry share its set-up."""

import numpy as np
import xarray as xr
from comparison import Row

FIXED = {
    "cavity_length": 0.05,
    "cavity_height": 0.02,
    "cavity_depth": 0.04,
    "slot_width": 0.002,
    "wall_thickness": 0.001,
    "probe_distance": 0.02,
    "loss_tangent": 0.001,
}


def row(work: str, lengths: np.ndarray, frequencies: np.ndarray) -> Row:
    axes = {
        "slot_length": xr.DataArray(lengths, dims="slot_length"),
        "drive_frequency": xr.DataArray(frequencies, dims="drive_frequency"),
    }
    return Row(work, "slot_response", lambda: FIXED | axes)


ROWS = [
    row("1,000 frequencies from 4 to 9 GHz", np.array([0.02]), np.linspace(4e9, 9e9, 1000)),
    row("10 slots x 100 frequencies", np.linspace(0.012, 0.025, 10), np.linspace(4.2e9, 5.2e9, 100)),
]
