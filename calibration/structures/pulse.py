"""Designs of `waveguide_pulse`."""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from calibration.draws import Draw
from calibration.study import Study


def designs(draw: Draw) -> dict[str, Any]:
    cutoff, shape = draw.log(1e8, 1e11), draw.choice("gaussian", "rectangular", "raised_cosine")
    duration = draw.log(1e-4, 1e6, usual=(1, 300)) / cutoff
    beside_cutoff = cutoff + draw.uniform(-3, 3) / duration
    carrier = draw.sometimes(0.3, beside_cutoff, cutoff * draw.log(1e-3, 1e4, usual=(0.8, 3)))
    start = draw.log(1e-3, 1e5 if shape == "gaussian" else 1e9, usual=(0.1, 30)) - 3
    stop = start + draw.log(1e-6, 1e5, usual=(1, 100))
    window = draw.sometimes(0.6, np.nan, duration)
    return {
        "length": speed_of_light / cutoff * draw.log(1e-6, 1e8, usual=(0.3, 1e3)),
        "cutoff_frequency": cutoff,
        "carrier_frequency": carrier,
        "pulse_duration": duration,
        "pulse_shape": shape,
        "rolloff": draw.uniform(0.02, 1),
        "samples": draw.count(2, 200, 2**15, rarely=0.05),
        "time_start": start * window,
        "time_stop": stop * window,
    }


STUDIES = [Study("waveguide_pulse", designs, weight=1.5, family=8, may_vanish=("rms_duration", "rms_broadening"))]
