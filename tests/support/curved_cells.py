"""Cells with curved walls, as keywords of `solve`."""

import numpy as np
from honesty import designs

SLAC = {
    "cell_radius": 0.04134,
    "period": 0.03499,
    "iris_radius": 0.01163,
    "iris_thickness": 0.00584,
    "iris_rounding": 0.00292,
}
TESLA = {
    "cell_radius": 0.1033,
    "period": 0.1154,
    "iris_radius": 0.035,
    "equator_axial": 0.042,
    "equator_radial": 0.042,
    "iris_axial": 0.012,
    "iris_radial": 0.019,
}


def practical_cells(seed, count):
    """Disk-loaded cells with the proportions of real ones."""
    rng = np.random.default_rng(seed)
    aperture, period, thickness, rounding, ellipticity, fillet = rng.uniform(
        (0.1, 0.3, 0.04, 0.1, 0.6, 0), (0.6, 1.6, 0.45, 1, 3, 1), (count, 6)
    ).T
    thickness *= period
    rounding = np.minimum(rounding * thickness / 2, 0.9 * (1 - aperture) / ellipticity)
    fillet *= np.minimum((period - thickness) / 2, 1 - aperture - rounding * ellipticity)
    lengths = zip((*list(SLAC)[1:], "cell_rounding"), (period, aperture, thickness, rounding, fillet), strict=True)
    return {"cell_radius": 0.04, "iris_ellipticity": designs(ellipticity)} | {n: designs(0.04 * v) for n, v in lengths}
