"""Designs of `diaphragm_resonator`."""

from typing import Any

import numpy as np

from calibration.draws import Draw
from calibration.study import Study, finer_with_another_mode, rarer_beyond


def designs(draw: Draw) -> dict[str, Any]:
    grooves, radius = draw.count(1, 3, 64, rarely=0.02), draw.log(1e-3, 1)
    length = radius * draw.log(1e-4, 500, usual=(0.5, 10))
    # Grooves and the metal around them share the length; no metal makes a sheet, or a groove at an end wall.
    widths = draw.log(1e-6, 1, usual=(0.1, 1), items=grooves)
    metal = draw.sometimes(0.2, 0, draw.log(1e-8, 1, usual=(0.05, 1), items=grooves + 1))
    unit = (length / (widths.sum(1) + metal.sum(1)))[:, None]
    widths, metal = widths * unit, metal * unit

    apart = draw.log(1e-4, 999, usual=(0.2, 3))
    inner = draw.sometimes(0.4, 0, draw.sometimes(0.2, draw.log(1e-9, 0.1), 1 / (1 + apart)))
    wall = radius * draw.sometimes(0.5, inner, 1 + apart)
    depths = widths * draw.log(1e-3, 1e5, usual=(0.1, 10), items=grooves)
    filled, lossy = draw.choice(0, 0.7), draw.choice(0, 0, 0.6)
    return {
        "length": length,
        "aperture_radius": radius,
        "wall_radius": wall,
        "groove_start": np.cumsum(metal[:, :-1] + widths, 1) - widths,
        "groove_width": widths,
        "groove_depth": np.minimum(depths, (radius * np.where(wall > radius, 1, 1000))[:, None]),
        "permittivity": draw.sometimes(1 - filled, 1, draw.log(1, 1e4, usual=(1, 12))),
        "groove_permittivity": draw.sometimes(1 - filled, 1, draw.log(1, 1e4, usual=(1, 12), items=grooves)),
        "loss_tangent": draw.sometimes(1 - lossy, 0, draw.log(1e-9, 0.5, usual=(1e-4, 0.1))),
        "groove_loss_tangent": draw.sometimes(1 - lossy, 0, draw.log(1e-9, 0.5, usual=(1e-4, 0.1), items=grooves)),
        "conductivity": draw.sometimes(0.5, np.nan, draw.log(1e3, 1e9)),
        "modes": draw.count(1, 6, 100, rarely=0.03),
    }


STUDIES = [
    Study(
        "diaphragm_resonator",
        designs,
        weight=0.3,
        family=2,
        reference=finer_with_another_mode,
        chance=rarer_beyond("diaphragm_resonator", 0.02),
    )
]
