"""The radial modes of a region with its aperture shorted, which give its admittance as a sum of poles.

A harmonic with gamma^2 = kappa^2 - eps k^2 has the admittance y = sum over m of residue_m / (gamma^2 + k_m^2). The
first terms are kept as they are and a Gauss rule sums the rest, so no Bessel function depends on the frequency.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from modesweep.solvers.numerics.grouping import distinct_rows
from modesweep.solvers.numerics.quadrature import tail_rule

ABSENT = 1e100  # the k^2 of a mode that is not there: it drops out of every sum without making a NaN
ASYMPTOTIC = 100.0  # from here the four-term series of the Bessel phase is exact to rounding
NEWTON_STEPS = 4  # the start is within a quarter of the spacing, and the phase is almost linear


class RadialModes(NamedTuple):
    """`kr_squared` (k^2) and `residue` have shape (point, node), and their first nodes are true modes.

    `at_far_wall`, shape (point, true mode), is sqrt(r) H there of a mode with unit norm.
    """

    kr_squared: np.ndarray
    residue: np.ndarray
    at_far_wall: np.ndarray


def radial_modes(far: np.ndarray, depth: np.ndarray, exact: int, summed: int) -> RadialModes:
    """`exact` true modes and `summed` nodes for the others. Mode 0 is H = 1/r, which the axis does not allow."""
    first, inverse = distinct_rows(far, depth)
    far, depth = far[first, None], depth[first, None]
    nodes, weights = tail_rule(exact, summed)
    order, weights = np.r_[1:exact, nodes], np.r_[np.ones(exact - 1), weights]
    side, annular = np.sign(far - 1), far > 0
    k = np.pi * (order - 0.25 * ~annular) / depth
    for _ in range(NEWTON_STEPS):
        (near_lag, near_excess), (far_lag, far_excess) = _phase(k), _phase(np.where(annular, k * far, ASYMPTOTIC))
        far_lag = np.where(annular, far_lag, -np.pi / 4)
        slope = depth + side * (far * far_excess - near_excess)
        k = k - (k * depth + side * (far_lag - near_lag) - np.pi * order) / slope
    static = np.where(annular, 1 / np.abs(np.log1p(np.where(annular, side * depth, 1))), 0)
    at_wall = np.hstack([static / np.where(annular, far, 1), (annular * 2 * (1 + far_excess) / slope)[:, : exact - 1]])
    at_far_wall = (-1) ** np.arange(exact) * np.sqrt(at_wall)
    kr_squared = np.hstack([np.where(annular, 0, ABSENT), k**2])
    residue = np.hstack([static, weights * 2 * (1 + near_excess) / slope])
    return RadialModes(kr_squared[inverse], residue[inverse], at_far_wall[inverse])


def evanescent_admittance(gamma: np.ndarray, far: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """y in closed form for real `gamma` > 0, shape (point, harmonic)."""
    far, outward = far[:, None], far[:, None] > 1
    argument, decay = gamma * np.where(far > 0, far, 1), np.exp(-2 * gamma * depth[:, None])
    growing = special.k0e(argument) * np.where(outward, decay, 1)
    falling = special.i0e(argument) * np.where(outward, 1, decay) * (far > 0)
    magnetic = special.i1e(gamma) * growing + special.k1e(gamma) * falling
    return magnetic / (gamma * np.abs(special.i0e(gamma) * growing - special.k0e(gamma) * falling))


def _phase(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phase of J0 + i Y0 less (x - pi/4), and its derivative."""
    inverse = 1 / x
    t = inverse**2
    lag = inverse * (-1 / 8 + t * (25 / 384 + t * (-1073 / 5120 + t * 375733 / 229376)))
    excess = t * (1 / 8 + t * (-25 / 128 + t * (1073 / 1024 - t * 375733 / 32768)))
    small = x < ASYMPTOTIC
    x = x[small]
    first, second = special.j0(x), special.y0(x)
    turn = np.arctan2(second, first) - x + np.pi / 4
    lag[small] = turn - 2 * np.pi * np.round(turn / (2 * np.pi))
    excess[small] = 2 / (np.pi * x * (first**2 + second**2)) - 1
    return lag, excess
