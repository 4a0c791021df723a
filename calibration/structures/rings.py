"""Designs of `ring_waveguide`."""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from calibration.draws import Draw
from calibration.study import Study, finer_with_another_mode


def designs(draw: Draw) -> dict[str, Any]:
    period = draw.log(1e-4, 0.1)
    inner = period * draw.log(0.1, 2000, usual=(1, 50))
    waves = draw.sometimes(0.15, 0.5 - draw.log(1e-9, 0.1), draw.log(1e-6, 0.499, usual=(0.02, 0.45)))
    return {
        "frequency": waves * speed_of_light / period,
        "inner_radius": inner,
        "outer_radius": draw.sometimes(0.35, np.nan, inner + period * draw.log(0.05, 5000, usual=(0.5, 30))),
        "period": period,
        "gap_width": period * draw.sometimes(0.2, draw.log(0.005, 0.1), draw.uniform(0.005, 0.995)),
        "polarization": draw.choice("H", "E"),
        "modes": draw.count(1, 5, 100, rarely=0.05),
    }


STUDIES = [Study("ring_waveguide", designs, reference=finer_with_another_mode)]
