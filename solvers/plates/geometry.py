"""The structure and the charge in dimensionless form, and the wavenumbers of the channel and of the guides."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers import Batch

EPS = float(np.finfo(float).eps)
VANISHING = 1e-30  # stands for an exact zero whose limit is regular; its fourth power is still a normal number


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


class Wave(NamedTuple):
    """The free wavenumber x and the excess Q - x of the charge's wavenumber Q = x/beta, each of shape (point,).

    Both are held as a whole number and a remainder. At a cutoff up to three roots vanish together, and only sums formed
    part by part keep their ratios right. x is real, or lies in the first quadrant.
    """

    free_whole: np.ndarray
    free_rest: np.ndarray
    excess_whole: np.ndarray
    excess_rest: np.ndarray

    @property
    def free(self) -> np.ndarray:
        return self.free_whole + self.free_rest

    @property
    def excess(self) -> np.ndarray:
        return self.excess_whole + self.excess_rest

    def axial_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Q as a whole number and a remainder that is never exactly zero."""
        rest = self.free_rest + self.excess_rest
        carry = np.rint(rest.real)
        rest = rest - carry
        return self.free_whole + self.excess_whole + carry, np.where(rest == 0, VANISHING, rest)

    def axial(self, orders: np.ndarray) -> np.ndarray:
        """q_n = Q + 2n for orders of shape (harmonic, point)."""
        whole, rest = self.axial_parts()
        return (whole + 2 * orders) + rest

    def channel_decay(self, orders: np.ndarray) -> np.ndarray:
        """G_n = sqrt(q_n^2 - x^2) for orders of shape (harmonic, point)."""
        whole = 2 * orders + self.excess_whole
        plus = (whole + 2 * self.free_whole) + (2 * self.free_rest + self.excess_rest)
        return _outgoing_root((whole + self.excess_rest) * plus)

    def guide_decay(self, count: int) -> np.ndarray:
        """g_m = sqrt(m^2 - x^2) of the first guide modes, shape (mode, point)."""
        m = np.arange(count)[:, None]
        return _outgoing_root(((m - self.free_whole) - self.free_rest) * ((m + self.free_whole) + self.free_rest))


def make_wave(free: np.ndarray, beta: np.ndarray, free_shift: float = 0.0, excess_shift: float = 0.0) -> Wave:
    """The wave at x = `free`. The shifts are relative, and may be smaller than the spacing of floats."""
    excess = free * np.maximum((1 - beta) / beta, VANISHING**2)
    free_whole, excess_whole = np.rint(free.real), np.rint(excess.real)
    free_rest = (free - free_whole) + free_shift * free
    # Nearer to a cutoff than this, cancellation costs more than the step aside does.
    aside = 0.5 * EPS * free_whole
    free_rest = np.where(np.abs(free_rest) < aside, -aside, free_rest)
    return Wave(free_whole, free_rest, excess_whole, (excess - excess_whole) + excess_shift * excess)


def harmonic_window(free: np.ndarray, beta: np.ndarray, decay: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The harmonics with Re G_n < `decay` lie side by side: the real order at their centre, and their number at most.

    With A = decay^2 + (Im Q)^2 the condition is a quadratic in Re q_n, whose roots are
    (Im Q Re x Im x +- decay sqrt((A + (Re x)^2)(A - (Im x)^2)))/A.
    """
    axial = free / beta
    a = decay**2 + axial.imag**2
    spare = decay**2 + free.imag**2 * (1 - beta) * (1 + beta) / beta**2
    centre = axial.imag * free.real * free.imag / a
    half_width = decay * np.sqrt((a + free.real**2) * spare) / a
    return (centre - axial.real) / 2, np.floor(half_width).astype(int) + 1


def orders_around(centre: np.ndarray, count: int) -> np.ndarray:
    """Order 0, then the other orders by their distance from `centre`. Shape (count, point)."""
    nearest = np.rint(centre)
    side = np.where(centre >= nearest, 1, -1)
    steps_to_zero = -nearest * side
    rank_of_zero = np.where(steps_to_zero > 0, 2 * steps_to_zero - 1, -2 * steps_to_zero)
    rank = np.arange(count - 1)[:, None]
    rank = rank + (rank >= rank_of_zero)
    others = nearest + side * np.where(rank & 1, (rank + 1) >> 1, -(rank >> 1))
    return np.concatenate([np.zeros((1, len(centre))), others])


def _outgoing_root(square: np.ndarray) -> np.ndarray:
    """The root that decays, or is negative imaginary where the wave propagates."""
    if np.iscomplexobj(square):
        return np.sqrt(square)
    size = np.sqrt(np.abs(square))
    size[size == 0] = VANISHING
    root = np.empty(square.shape, complex)
    root.real = size * (square >= 0)
    root.imag = root.real - size
    return root
