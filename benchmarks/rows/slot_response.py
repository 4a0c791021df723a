"""The sketch gets all frequencies of a geometry in one call, so that it shares its set-up too."""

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


def row(work: str, lengths: np.ndarray, frequencies: np.ndarray, calls: int) -> Row:
    axes = {
        "slot_length": xr.DataArray(lengths, dims="slot_length"),
        "drive_frequency": xr.DataArray(frequencies, dims="drive_frequency"),
    }
    return Row(
        f"`slot_response`, {work}",
        "slot_response",
        lambda: FIXED | axes,
        lambda sketch, point: sketch.response(**point | {"drive_frequency": frequencies}),
        target=2,
        sketch="slot_cavities",
        baseline_calls=calls,
        points_per_call=len(frequencies),
    )


ROWS = [
    row("1,000 frequencies from 4 to 9 GHz", np.array([0.02]), np.linspace(4e9, 9e9, 1000), 1),
    row("10 slots x 100 frequencies", np.linspace(0.012, 0.025, 10), np.linspace(4.2e9, 5.2e9, 100), 5),
]
