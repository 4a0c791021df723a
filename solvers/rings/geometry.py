"""The geometry, in units of period / 2 pi, and the window of transverse wavenumbers P that defines the modes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers import Batch

MOST_GROWTH = 4.0  # nepers from the axis to the outermost row: the window's lower edge


@dataclass(frozen=True)
class Rows:
    """Designs with the same number of rows. `radii` has shape (point, row), the other arrays (point,).

    `wavenumber` is kappa, the period over the wavelength, and `gap` the open share of a period.
    """

    wavenumber: np.ndarray
    radii: np.ndarray
    gap: np.ndarray
    electric: bool

    @classmethod
    def of(cls, batch: Batch, count: int) -> "Rows":
        period = batch["period"]
        radii = np.stack([batch["inner_radius"], batch["outer_radius"]][:count], 1)
        wavenumber, gap = batch["frequency"] * period / speed_of_light, batch["gap_width"] / period
        return cls(wavenumber, 2 * np.pi * radii / period[:, None], gap, batch["polarization"] == "E")

    def __len__(self) -> int:
        return len(self.gap)

    @property
    def count(self) -> int:
        return self.radii.shape[1]

    @property
    def order(self) -> int:
        """The order of the Bessel functions in the electric field along the rings' currents."""
        return 0 if self.electric else 1

    @property
    def unit(self) -> np.ndarray:
        """One over the outermost radius: the modes lie about pi times this apart. It is the window's left edge."""
        return 1 / self.radii[:, -1]

    @property
    def depth(self) -> np.ndarray:
        return np.minimum(MOST_GROWTH * self.unit, 0.5)

    @property
    def branch_point(self) -> np.ndarray:
        """The negative P^2 at which harmonic -1 would start to radiate: the wall's nearest singularity."""
        return 2 * self.wavenumber - 1

    def clearance(self, p: np.ndarray) -> np.ndarray:
        """How far inside the window's left, right and lower edges `p`, shape (point, root), lies; negative outside."""
        return np.minimum(np.minimum(p.real - self.unit[:, None], 1 - p.real), p.imag + self.depth[:, None])

    def axial(self, p: np.ndarray) -> np.ndarray:
        """nu = sqrt(kappa^2 - P^2), for `p` of shape (point,). Each of its parts keeps its relative accuracy."""
        return np.sqrt((self.wavenumber - p.real) * (self.wavenumber + p.real) + p.imag**2 - 2j * p.real * p.imag)


class Wall(NamedTuple):
    """What the rings and all decaying harmonics present to harmonic 0: the modes obey det(impedance + g_0) = 0.

    impedance: symmetric, analytic in P^2 and real where that is; shape (point, row, row).
    size: of the terms that each entry was summed from, which its truncation and rounding errors are relative to.
    log_denominator: of the factor that clears the determinant of poles, if it was asked for; shape (point,).
    """

    impedance: np.ndarray
    size: np.ndarray
    log_denominator: np.ndarray

    @classmethod
    def empty(cls, rows: Rows) -> "Wall":
        shape = (len(rows), rows.count, rows.count)
        return cls(np.empty(shape, complex), np.empty(shape), np.zeros(len(rows), complex))


# A method: the wall of each design at its own P, to about so many digits, with or without its denominator.
WallMethod = Callable[[Rows, np.ndarray, np.ndarray, bool], Wall]


def eliminated(matrix: np.ndarray, count: int, with_denominator: bool) -> Wall:
    """The Schur complement of stacked matrices on their first `count` unknowns."""
    corner, rest = matrix[:, :count, :count], matrix[:, count:, count:]
    impedance = corner - matrix[:, :count, count:] @ np.linalg.solve(rest, matrix[:, count:, :count])
    denominator = log_determinant(rest) if with_denominator else np.zeros(len(matrix))
    return Wall(impedance, np.abs(corner) + np.abs(impedance), denominator)


def log_determinant(matrix: np.ndarray) -> np.ndarray:
    phase, log_size = np.linalg.slogdet(matrix)
    return log_size + 1j * np.angle(phase)
