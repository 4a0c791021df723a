"""Belyantsev's dispersion equations (21) and (22) for narrow apertures.

With s = sin^2(phase/2), A = pi/period and u = X11 - X12 + 2 s X12, equation (22) is u lambda = 2 s A, and (21) is

    X33 - pi cot(G depth) / (mouth G) = [A (u - 4 s X13) + 2 s X13^2 lambda] / (u lambda - 2 s A),    G^2 = lambda.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.numerics.bracketing import find_roots
from modesweep.solvers.numerics.records import take
from modesweep.solvers.ribbed.cell import EPS, Bands, Cells, band_outputs, half_phase
from modesweep.solvers.ribbed.static_cell import static_matrix


class _Equation(NamedTuple):
    """The coefficients of (21), as arrays of one shape; `area` is A."""

    s: np.ndarray
    u: np.ndarray
    area: np.ndarray
    x12: np.ndarray
    x13: np.ndarray
    x33: np.ndarray
    mouth: np.ndarray
    depth: np.ndarray

    def fraction(self, eigenvalue: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and denominator of the right side."""
        numerator = self.area * (self.u - 4 * self.s * self.x13) + 2 * self.s * self.x13**2 * eigenvalue
        return numerator, self.u * eigenvalue - 2 * self.s * self.area

    def mismatch(self, root: np.ndarray) -> np.ndarray:
        """The arctangent of left side less right side at G = `root`. It goes from -pi/2 to pi/2 between poles."""
        numerator, denominator = self.fraction(root**2)
        return np.arctan(self.x33 - np.pi / (self.mouth * root * np.tan(root * self.depth)) - numerator / denominator)

    def slope(self, root: np.ndarray) -> np.ndarray:
        """d lambda / ds, from the equation cleared of its poles, since a root may lie on two that coincide."""
        numerator, denominator = self.fraction(root**2)
        angle = root * self.depth
        sine, sinc = root * np.sin(angle), np.sinc(angle / np.pi)
        sine_slope = self.depth * (sinc + np.cos(angle)) / 2
        left = self.x33 * sine - np.pi / self.mouth * np.cos(angle)
        left_slope = self.x33 * sine_slope + np.pi / self.mouth * self.depth**2 * sinc / 2
        by_eigenvalue = (
            left_slope * denominator + left * self.u - sine_slope * numerator - 2 * sine * self.s * self.x13**2
        )
        by_s = left * (self.x12 * root**2 - self.area) - sine * (
            self.area * (self.x12 - 2 * self.x13) + (self.x13 * root) ** 2
        )
        return -2 * by_s / by_eigenvalue


def slot_is_narrow(batch: Batch) -> np.ndarray:
    """Whether a slot's own static term exceeds its neighbour's, without which the first band has no real frequency."""
    cells = Cells.of(batch)
    static = static_matrix(cells.period, cells.slot, cells.position, cells.mouth)
    return static[:, 0, 0] > static[:, 0, 1]


def solve_narrow_slot(batch: Batch, refinement: Refinement) -> Solution:
    cells, modes = Cells.of(batch), batch["modes"]
    sine, cosine = half_phase(batch["phase_advance"])
    static = static_matrix(cells.period, cells.slot, cells.position, cells.mouth)
    (x11, x12, x13), x33 = static[:, 0].T, static[:, 2, 2]
    s, area = sine**2, np.pi / cells.period
    u = x11 - x12 + 2 * s * x12

    eigenvalue, slope = np.full((2, len(batch), modes), np.nan)
    eigenvalue[:, 0] = np.where(u > 0, 2 * s * area / u, np.inf)
    slope[:, 0] = 2 * area * (x11 - x12) / u**2
    if (grooved := np.flatnonzero(cells.depth > 0)).size:
        equation = take(_Equation(s, u, area, x12, x13, x33, cells.mouth, cells.depth), grooved)
        eigenvalue[grooved], slope[grooved] = _grooved_bands(equation, eigenvalue[grooved, 0], modes)
    # The equations know nothing of the cell's own resonances.
    eigenvalue[eigenvalue >= (np.pi / np.maximum(1, cells.period))[:, None] ** 2] = np.nan
    return Solution(band_outputs(batch, Bands(eigenvalue, slope * (sine * cosine)[:, None])), truncation=1)


def _grooved_bands(equation: _Equation, without_groove: np.ndarray, modes: int) -> Bands:
    """One band between each two poles of (21): the root of (22) and the groove's resonances. Slopes are by s."""
    resonances = np.arange(modes + 1) * np.pi / equation.depth[:, None]
    poles = np.sort(np.column_stack([np.sqrt(without_groove), resonances]))
    low, high = poles[:, :modes].ravel(), poles[:, 1 : modes + 1].ravel()
    each = take(equation, np.repeat(np.arange(len(poles)), modes))
    limit = np.full(len(low), np.pi / 2)
    root = find_roots(lambda x, i: take(each, i).mismatch(x), low, high, -limit, limit, 4 * EPS * high).x
    return Bands((root**2).reshape(-1, modes), each.slope(root).reshape(-1, modes))
