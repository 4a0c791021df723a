"""From the solver's units to those of the outputs. There a length is in units of `radius`, and the field is Z0 H."""

from typing import Any

import numpy as np
from scipy.constants import mu_0, speed_of_light

IMPEDANCE = mu_0 * speed_of_light


def hertz(k: Any, radius: Any) -> Any:
    return k * speed_of_light / (2 * np.pi * radius)


def surface_resistance(frequency: Any, conductivity: Any) -> Any:
    return np.sqrt(np.pi * frequency * mu_0 / conductivity)


def around_axis(order: int) -> float:
    """The integral of cos(m phi)^2, which the solver leaves out."""
    return np.pi if order else 2 * np.pi


def folded_phase(phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phase in [0, pi], and the sign that folding gives the group velocity: 0 at a band edge, to rounding."""
    sine = np.sin(phase)
    at_edge = np.abs(sine) <= 2 * np.finfo(float).eps * np.minimum(np.abs(phase), 1e3)
    return np.arctan2(np.abs(sine), np.cos(phase)), np.where(at_edge, 0, np.sign(sine))
