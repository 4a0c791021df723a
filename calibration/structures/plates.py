"""Designs of `plate_radiation` and `plate_total_loss`."""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from calibration.draws import Draw
from calibration.study import Study, rarer_beyond


def _channel(draw: Draw, narrowest: float) -> dict[str, Any]:
    period = draw.log(1e-4, 1)
    half_gap = period * draw.log(narrowest, 1e4, usual=(0.1, 3))
    offset = draw.sometimes(0.2, 1 - draw.log(1e-6, 0.1), draw.sometimes(0.2, 0, draw.uniform(-0.99, 0.99)))
    beta = draw.sometimes(0.4, 1 - draw.log(1e-12, 0.1), draw.log(1e-6, 1, usual=(0.1, 1)))
    return {
        "period": period,
        "half_gap": half_gap,
        "offset": half_gap * offset,
        "beta": draw.sometimes(0.15, 1, beta),
        "stacks": draw.choice(1, 2, 2),
    }


def spectra(draw: Draw) -> dict[str, Any]:
    """Some frequencies lie on or beside a cusp: a guide's cutoff, or where a harmonic grazes."""
    channel = _channel(draw, 0.002)
    free, beta = draw.log(1e-20, 1000, usual=(0.05, 30)), channel["beta"]
    spacing = draw.sometimes(0.5, 1, 2 * beta / (1 + beta))
    beside = draw.sometimes(0.2, 0, draw.log(1e-15, 1e-3)) * draw.choice(-1, 1)
    free = draw.sometimes(0.2, np.ceil(free / spacing) * spacing * (1 + beside), free)
    return channel | {"frequency": free * speed_of_light / (2 * channel["period"])}


def bunches(draw: Draw) -> dict[str, Any]:
    channel = _channel(draw, 0.005)
    return channel | {"bunch_length": channel["period"] * draw.sometimes(0.3, 0, draw.log(1e-12, 1e6, usual=(0.01, 3)))}


STUDIES = [
    Study("plate_radiation", spectra, weight=2, family=8, chance=rarer_beyond("plate_radiation", 0.003)),
    Study("plate_total_loss", bunches, weight=0.25, family=2, chance=rarer_beyond("plate_total_loss", 0.2)),
]
