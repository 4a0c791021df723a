"""Cells for the tests of the periodic iris models."""

import numpy as np
from honesty import designs, log_uniform

SLAC = {"cell_radius": 0.04134, "period": 0.03499, "iris_radius": 0.01163, "iris_thickness": 0.00584}


def cell(aperture, gap, thickness, radius=0.04):
    """From lengths in units of the cell radius."""
    lengths = {"cell_radius": 1, "period": gap + thickness, "iris_radius": aperture, "iris_thickness": thickness}
    return {name: radius * length for name, length in lengths.items()}


def random_cells(seed, count):
    """A quarter of them have thin irises."""
    rng = np.random.default_rng(seed)
    aperture = rng.uniform(0.03, 0.93, count)
    thickness = aperture * log_uniform(rng, 0.002, 2, count) * (np.arange(count) % 4 > 0)
    return cell(designs(aperture), designs(log_uniform(rng, 0.05, 3, count)), designs(thickness))
