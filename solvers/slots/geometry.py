"""Two equal boxes and the slot between them: parameters, rules, closed modes, and the outputs for given k^2."""

from typing import NamedTuple

import numpy as np
from scipy.constants import mu_0, speed_of_light

from modesweep.solvers import Batch, Parameter
from modesweep.solvers.core.limits import ratio_rule

THINNEST = 1e-16  # a thinner wall, over the slot's shorter side, changes nothing above rounding but would overflow
ANTI_PHASE, IN_PHASE = -1, 1
ON_RESONANCE = 1e-14  # a relative distance in k^2 that rounding cannot tell from none
UNBOUNDED = "without wall_thickness or loss_tangent the response is unbounded at a resonance of the closed cavity"


class Boxes(NamedTuple):
    """Lengths in units of the cavity's length, each of shape (point,)."""

    height: np.ndarray
    depth: np.ndarray
    slot_length: np.ndarray
    slot_width: np.ndarray
    wall: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Boxes":
        height, depth, length, width, wall = (batch[p.name] / batch["cavity_length"] for p in LENGTHS[1:])
        wall = np.where(wall > 0, np.maximum(wall, THINNEST * np.minimum(length, width)), 0)
        return cls(height, depth, length, width, wall)

    def closed_modes(self, count: int) -> np.ndarray:
        """The lowest k^2 of a closed cavity that have the fundamental's symmetry; shape (point, count)."""
        m, n, p = np.indices((count + 1,) * 3).reshape(3, -1)
        # So many modes at least lie at or below (m, n, p), so the others cannot be among the lowest.
        possible = (m + 1) * (n + 1) * np.maximum(p, 1) <= count + 1
        kinds = np.r_[np.flatnonzero(possible & (p > 0)), np.flatnonzero(possible & (m > 0))]
        m, n, p = m[kinds], n[kinds], p[kinds]
        k_squared = (2 * m / self.height[:, None]) ** 2 + (2 * n + 1) ** 2 + (p / self.depth[:, None]) ** 2
        return np.pi**2 * np.sort(k_squared)[:, :count]

    @property
    def fundamental(self) -> np.ndarray:
        """k^2 of the closed cavity's mode with one half wave along its length and one along its depth."""
        return np.pi**2 * (1 + self.depth**-2)


def drive_of(batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In the boxes' unit: the complex k^2, omega mu0, and the posts' distance from the wall."""
    k = 2 * np.pi * batch["drive_frequency"] * batch["cavity_length"] / speed_of_light
    probe = np.where(np.isnan(batch["probe_distance"]), batch["cavity_depth"] / 2, batch["probe_distance"])
    return k**2 * (1 + 1j * batch["loss_tangent"]), k * mu_0 * speed_of_light, probe / batch["cavity_length"]


LENGTHS = (
    Parameter("cavity_length", "m", "length of each cavity, along the slot", above=0),
    Parameter("cavity_height", "m", "height of each cavity, across the slot and along E", above=0),
    Parameter("cavity_depth", "m", "depth of each cavity, normal to the wall", above=0),
    Parameter("slot_length", "m", "length of the slot", above=0),
    Parameter("slot_width", "m", "width of the slot", above=0),
    Parameter("wall_thickness", "m", "thickness of the common wall", 0.0, at_least=0),
)


RULES = (
    ratio_rule("slot_length", "cavity_length", 0, 0.95),
    ratio_rule("slot_width", "cavity_height", 0, 0.9),
    ratio_rule("cavity_height", "cavity_length", 0.001, 100),
    ratio_rule("cavity_depth", "cavity_length", 0.01, 100),
    ratio_rule("slot_length", "cavity_length", 0.001),
    ratio_rule("wall_thickness", "cavity_length", 0, 100),
)
RIGOROUS_RULES = (ratio_rule("slot_width", "slot_length", 1e-5, 50),)


def merged_order(anti_phase: np.ndarray, in_phase: np.ndarray) -> np.ndarray:
    """Indices of the lowest modes in both parities' joined list, (point, mode). A tie puts anti-phase first."""
    return np.argsort(np.hstack([anti_phase, in_phase]), axis=1, kind="stable")[:, : anti_phase.shape[1]]


def spectrum_outputs(batch: Batch, anti_phase: np.ndarray, in_phase: np.ndarray) -> dict[str, np.ndarray]:
    """From ascending k^2 of shape (point, mode), NaN or infinite where there is no mode."""
    order = merged_order(anti_phase, in_phase)
    k_squared = np.take_along_axis(np.hstack([anti_phase, in_phase]), order, 1)
    parity = np.where(order < anti_phase.shape[1], ANTI_PHASE, IN_PHASE)
    return {
        "frequency": np.sqrt(k_squared) * speed_of_light / (2 * np.pi * batch["cavity_length"][:, None]),
        "parity": np.where(np.isfinite(k_squared), parity, np.nan),
        "coupling": (in_phase[:, 0] - anti_phase[:, 0]) / (in_phase[:, 0] + anti_phase[:, 0]),
    }
