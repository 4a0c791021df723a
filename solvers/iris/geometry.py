"""The records of periodic cells and of closed chains, without dimensions, and the way back to SI units."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers.core.batch import Batch


class Cells(NamedTuple):
    """Lengths in units of the cell radius; shapes (cell,)."""

    aperture: np.ndarray
    gap: np.ndarray
    thickness: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Cells":
        radius, thickness = batch["cell_radius"], batch["iris_thickness"]
        return cls(batch["iris_radius"] / radius, (batch["period"] - thickness) / radius, thickness / radius)

    @property
    def period(self) -> np.ndarray:
        return self.gap + self.thickness

    @property
    def clearance(self) -> np.ndarray:
        """From the iris edge to the nearest other wall."""
        return np.minimum(self.gap, 1 - self.aperture)

    @property
    def pillboxes(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii and lengths, shape (cell, pillbox), of the cavity and the bore."""
        return np.stack([np.ones_like(self.gap), self.aperture], 1), np.stack([self.gap, self.thickness], 1)


class Chains(NamedTuple):
    """Lengths in units of each chain's largest cell radius."""

    radius: np.ndarray  # (chain, cell)
    length: np.ndarray  # (chain, cell)
    aperture: np.ndarray  # (chain, iris)
    thickness: np.ndarray  # (chain, iris)

    @classmethod
    def of(cls, batch: Batch) -> "Chains":
        unit = batch["cell_radius"].max(1, keepdims=True)
        aperture = batch["iris_radius"] / unit
        thickness = batch.values.get("iris_thickness", np.zeros_like(aperture)) / unit
        return cls(batch["cell_radius"] / unit, batch["cell_length"] / unit, aperture, thickness)

    @property
    def gap(self) -> np.ndarray:
        """The shorter of the cells beside each iris."""
        return beside_irises(self.length).min(2)

    @property
    def clearance(self) -> np.ndarray:
        return np.minimum(self.gap, beside_irises(self.radius).min(2) - self.aperture)

    @property
    def pillboxes(self) -> tuple[np.ndarray, np.ndarray]:
        """The cavities, then the bores."""
        return np.hstack([self.radius, self.aperture]), np.hstack([self.length, self.thickness])


def slenderness(geometry: Cells | Chains) -> np.ndarray:
    """a/t, and 0 for a thin iris."""
    return geometry.aperture / np.where(geometry.thickness > 0, geometry.thickness, np.inf)


def beside_irises(per_cell: np.ndarray) -> np.ndarray:
    """From (chain, cell, ...) to (chain, iris, side, ...): the cells before and after each iris."""
    return np.stack([per_cell[:, :-1], per_cell[:, 1:]], 2)


def frequency_of(k_squared: np.ndarray, batch: Batch) -> np.ndarray:
    """In hertz; shapes (point, mode)."""
    unit = batch["cell_radius"].reshape(len(batch), -1).max(1, keepdims=True)
    return np.sqrt(k_squared) * speed_of_light / (2 * np.pi * unit)
