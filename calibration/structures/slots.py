"""Designs of `slot_cavities` and `slot_response`."""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from calibration.draws import Draw
from calibration.study import Study, finer_with_another_mode
from modesweep.solvers import Batch
from modesweep.solvers.slots.geometry import Boxes, drive_of
from modesweep.solvers.slots.rigorous.truncation import pole_estimate

ORDINARY_POLES = 50


def _boxes(draw: Draw) -> dict[str, Any]:
    length = draw.log(0.01, 1)
    height = length * draw.log(0.001, 100, usual=(0.2, 1.5))
    slot = length * draw.log(0.001, 0.95, usual=(0.1, 0.95))
    width = np.minimum(slot * draw.log(1e-5, 50, usual=(0.02, 1)), 0.9 * height)
    wall = np.minimum(width * draw.log(1e-9, 1e4, usual=(0.01, 10)), 100 * length)
    return {
        "cavity_length": length,
        "cavity_height": height,
        "cavity_depth": length * draw.log(0.01, 100, usual=(0.3, 2)),
        "slot_length": slot,
        "slot_width": width,
        "wall_thickness": draw.sometimes(0.2, 0, wall),
    }


def resonances(draw: Draw) -> dict[str, Any]:
    return _boxes(draw) | {"modes": draw.count(1, 6, 40, rarely=0.03)}


def responses(draw: Draw) -> dict[str, Any]:
    """Some drives lie on or beside the closed cavity's fundamental."""
    boxes = _boxes(draw)
    length, depth = boxes["cavity_length"], boxes["cavity_depth"]
    beside = np.hypot(1, length / depth) / 2 * (1 + draw.choice(-1, 1) * draw.sometimes(0.2, 0, draw.log(1e-9, 0.1)))
    waves = draw.sometimes(0.3, beside, draw.sometimes(0.1, draw.log(1e-12, 0.1), draw.log(0.1, 40, usual=(0.3, 1.5))))
    probe = np.maximum(depth * draw.log(1e-4, 0.999, usual=(0.1, 0.9)), 1e-4 * length)
    return boxes | {
        "drive_frequency": waves * speed_of_light / length,
        "probe_distance": draw.sometimes(0.3, np.nan, probe),
        "loss_tangent": draw.sometimes(0.5, 0, draw.log(1e-8, 10, usual=(1e-4, 0.03))),
    }


def _few_poles(design: Batch) -> float:
    """The work grows as the cube of the number of resonances near the band."""
    boxes = Boxes.of(design)
    top = boxes.closed_modes(design["modes"])[:, -1] if "modes" in design.values else np.abs(drive_of(design)[0])
    return max(ORDINARY_POLES / pole_estimate(boxes, top).item(), 0.2) ** 2


COMMON: dict[str, Any] = {"family": 2, "rtols": (1e-2, 1e-3, 1e-4, 1e-5, 1e-6), "chance": _few_poles}
STUDIES = [
    Study("slot_cavities", resonances, weight=0.15, reference=finer_with_another_mode, **COMMON),
    Study("slot_response", responses, weight=0.1, **COMMON),
]
