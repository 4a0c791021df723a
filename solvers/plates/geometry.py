"""The structure and the charge in dimensionless form."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch


class Geometry(NamedTuple):
    """Lengths in units of period/pi, shape (point,). `clearance` is from the charge to the nearest edges.

    A single stack has only its clearance: `gap` and `offset` are then zero.
    """

    gap: np.ndarray
    offset: np.ndarray
    clearance: np.ndarray
    beta: np.ndarray
    stacks: int

    @classmethod
    def of(cls, batch: Batch) -> "Geometry":
        unit = batch["period"] / np.pi
        gap, offset = batch["half_gap"], batch["offset"]
        if batch["stacks"] == 1:
            return cls(np.zeros(len(batch)), np.zeros(len(batch)), (gap - offset) / unit, batch["beta"], 1)
        return cls(gap / unit, offset / unit, (gap - np.abs(offset)) / unit, batch["beta"], 2)

    @property
    def inverse_gamma(self) -> np.ndarray:
        return np.sqrt((1 - self.beta) * (1 + self.beta))
