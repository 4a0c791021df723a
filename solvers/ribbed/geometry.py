"""The proportions of a cell, its Bloch phase, and the outputs that follow from k^2."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers import Batch

EPS = np.finfo(float).eps


class Cells(NamedTuple):
    """Arrays of shape (cell,). A cell without a groove has `mouth` and `depth` 0."""

    period: np.ndarray
    slot: np.ndarray
    position: np.ndarray
    mouth: np.ndarray
    depth: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Cells":
        height, depth = batch["height"], batch["groove_depth"]
        mouth = np.where(depth > 0, batch["groove_width"], 0.0)
        period, slot = batch["period"] / height, batch["slot_width"] / height
        return cls(period, slot, batch["slot_position"], mouth / height, depth / height)

    @property
    def lower_stub(self) -> np.ndarray:
        return self.position - self.slot / 2

    @property
    def upper_stub(self) -> np.ndarray:
        return 1 - self.position - self.slot / 2


def half_phase(phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """sin(phase/2) and cos(phase/2). One is exactly 0 where the phase is a multiple of pi but for its own rounding."""
    rounding = 2 * EPS * np.minimum(np.abs(phase), 1e3)  # a huge phase is taken at its word
    sine, cosine = (np.where(np.abs(part) <= rounding, 0.0, part) for part in (np.sin(phase / 2), np.cos(phase / 2)))
    return sine, cosine


def wavenumber(batch: Batch, k_squared: np.ndarray) -> np.ndarray:
    """The full wavenumber, for k^2 of shape (point, band)."""
    across = batch["half_waves"] * np.pi * batch["height"] / batch["width"]
    return np.hypot(np.sqrt(k_squared), across[:, None])


def band_outputs(batch: Batch, k_squared: np.ndarray, slope: np.ndarray) -> dict[str, np.ndarray]:
    """From k^2 and its derivative by the phase, each of shape (point, band)."""
    k, height = wavenumber(batch, k_squared), batch["height"][:, None]
    return {
        "frequency": speed_of_light * k / (2 * np.pi * height),
        "group_velocity": batch["period"][:, None] / height * slope / (2 * k),
    }
