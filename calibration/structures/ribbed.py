"""Designs of `ribbed_waveguide`."""

from typing import Any

import numpy as np

from calibration.draws import Draw
from calibration.study import Study, finer_with_another_mode

LEAST_STUB = 0.002


def designs(draw: Draw) -> dict[str, Any]:
    height = draw.log(1e-3, 1)
    period = height * draw.log(0.02, 50, usual=(0.2, 3))
    slot = draw.sometimes(0.5, draw.uniform(0.01, 1 - 2 * LEAST_STUB), draw.log(1e-9, 0.9, usual=(0.01, 0.5)))
    mouth = period * draw.sometimes(0.5, draw.uniform(0.01, 0.99), draw.log(1e-6, 0.99, usual=(0.02, 0.6)))
    depth = np.maximum(height * draw.log(1e-6, 1000, usual=(0.1, 4)), 0.002 * mouth)
    beside_band_edge = draw.choice(0, np.pi) + draw.log(1e-12, 0.1)
    return {
        "width": height * draw.log(0.01, 1e6, usual=(1, 10)),
        "height": height,
        "period": period,
        "slot_width": height * slot,
        "slot_position": 0.5 + draw.sometimes(0.3, 0, draw.uniform(-1, 1)) * ((1 - slot) / 2 - LEAST_STUB),
        "groove_width": mouth,
        "groove_depth": draw.sometimes(0.3, 0, depth),
        "phase_advance": draw.sometimes(0.15, beside_band_edge, draw.uniform(-np.pi, 2 * np.pi)),
        "half_waves": draw.count(1, 2, 100),
        "modes": draw.count(1, 6, 40, rarely=0.05),
    }


STUDIES = [Study("ribbed_waveguide", designs, reference=finer_with_another_mode)]
