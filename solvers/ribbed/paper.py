"""Belyantsev's dispersion equations (21) and (22) for narrow apertures.

With s = sin^2(phase/2), A = pi/period and u = X11 - X12 + 2 s X12, equation (22) is u k^2 = 2 s A, and (21) is

    X33 - pi cot(G depth) / (mouth G) = [A (u - 4 s X13) + 2 s X13^2 k^2] / (u k^2 - 2 s A),    G^2 = k^2.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution
from modesweep.solvers.numerics.bracketing import find_roots
from modesweep.solvers.numerics.records import take
from modesweep.solvers.ribbed.geometry import EPS, Cells, band_outputs, half_phase

DECAY = 40.0  # a sum stops where its terms have fallen by exp(-DECAY)


class GroovedEquation(NamedTuple):
    """The coefficients of (21), as arrays of one shape; `area` is A."""

    s: np.ndarray
    u: np.ndarray
    area: np.ndarray
    x12: np.ndarray
    x13: np.ndarray
    x33: np.ndarray
    mouth: np.ndarray
    depth: np.ndarray

    def fraction(self, k_squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and denominator of the right side."""
        numerator = self.area * (self.u - 4 * self.s * self.x13) + 2 * self.s * self.x13**2 * k_squared
        return numerator, self.u * k_squared - 2 * self.s * self.area

    def mismatch(self, root: np.ndarray) -> np.ndarray:
        """The arctangent of left side less right side at G = `root`. It goes from -pi/2 to pi/2 between poles."""
        numerator, denominator = self.fraction(root**2)
        return np.arctan(self.x33 - np.pi / (self.mouth * root * np.tan(root * self.depth)) - numerator / denominator)

    def slope(self, root: np.ndarray) -> np.ndarray:
        """d k^2 / ds, from the equation cleared of its poles, since a root may lie on two that coincide."""
        numerator, denominator = self.fraction(root**2)
        angle = root * self.depth
        sine, sinc = root * np.sin(angle), np.sinc(angle / np.pi)
        sine_slope = self.depth * (sinc + np.cos(angle)) / 2
        left = self.x33 * sine - np.pi / self.mouth * np.cos(angle)
        left_slope = self.x33 * sine_slope + np.pi / self.mouth * self.depth**2 * sinc / 2
        right_slope = sine_slope * numerator + 2 * sine * self.s * self.x13**2
        by_k_squared = left_slope * denominator + left * self.u - right_slope
        numerator_by_s = self.area * (self.x12 - 2 * self.x13) + (self.x13 * root) ** 2
        by_s = left * (self.x12 * root**2 - self.area) - sine * numerator_by_s
        return -2 * by_s / by_k_squared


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

    k_squared, slope = np.full((2, len(batch), modes), np.nan)
    k_squared[:, 0] = np.where(u > 0, 2 * s * area / u, np.inf)
    slope[:, 0] = 2 * area * (x11 - x12) / u**2
    if (grooved := np.flatnonzero(cells.depth > 0)).size:
        equation = take(GroovedEquation(s, u, area, x12, x13, x33, cells.mouth, cells.depth), grooved)
        k_squared[grooved], slope[grooved] = _grooved_bands(equation, k_squared[grooved, 0], modes)
    # The equations know nothing of the cell's own resonances.
    k_squared[k_squared >= (np.pi / np.maximum(1, cells.period))[:, None] ** 2] = np.nan
    return Solution(band_outputs(batch, k_squared, slope * (sine * cosine)[:, None]), truncation=1)


def _grooved_bands(equation: GroovedEquation, without_groove: np.ndarray, modes: int) -> tuple[np.ndarray, ...]:
    """One band between each two poles of (21): the root of (22) and the groove's resonances. Slopes are by s."""
    resonances = np.arange(modes + 1) * np.pi / equation.depth[:, None]
    poles = np.sort(np.column_stack([np.sqrt(without_groove), resonances]))
    low, high = poles[:, :modes].ravel(), poles[:, 1 : modes + 1].ravel()
    each = take(equation, np.repeat(np.arange(len(poles)), modes))
    limit = np.full(len(low), np.pi / 2)
    root = find_roots(lambda x, i: take(each, i).mismatch(x), low, high, -limit, limit, 4 * EPS * high).x
    return (root**2).reshape(-1, modes), each.slope(root).reshape(-1, modes)


def static_matrix(period: np.ndarray, slot: np.ndarray, position: np.ndarray, mouth: np.ndarray) -> np.ndarray:
    """X_pq: pi times the cell's static Neumann Green function of zero mean, taken between apertures p and q.

    Lengths are in units of the height, and are numbers or arrays that broadcast; the result has shape (..., 3, 3).
    The apertures are the two slots and then the groove's mouth, whose own entry is infinite if it has no width.
    """
    period, slot, position, mouth = np.broadcast_arrays(period, slot, position, mouth)
    n = np.arange(1, DECAY / np.pi * max(2 / period.min(), period.max() / 4) + 2)
    along, across = n * np.pi * period[..., None], 2 * n * np.pi / period[..., None]
    profile = np.cos(n * np.pi * position[..., None])
    with np.errstate(over="ignore", divide="ignore"):
        x11 = np.pi * period / 3 - np.log(np.pi * slot / 2 * np.sin(np.pi * position))
        x11 += (4 / n * profile**2 / np.expm1(2 * along)).sum(-1)
        x12 = -np.pi * period / 6 + (2 / n * profile**2 / np.sinh(along)).sum(-1)
        x13 = -np.pi * period / 24 + (profile / n / np.sinh(along / 2)).sum(-1)
        x33 = np.pi / (3 * period) + np.log(np.e * period / (4 * mouth)) + (2 / n / np.expm1(2 * across)).sum(-1)
    return np.stack([x11, x12, x13, x12, x11, x13, x13, x13, x33], -1).reshape(*period.shape, 3, 3)
