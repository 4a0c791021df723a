"""Gegenbauer functions for the field in an aperture with singular edges.

On -1 < t < 1, w_j(t) is proportional to (1 - t^2)^(nu - 1/2) C_j^nu(t) / C_j^nu(1), with one common factor that gives
w_0 the integral 1.
"""

import numpy as np
from scipy.special import gamma, j0, j1, jv

KNIFE_EDGE = 0.0  # nu at the edge of a wall of zero thickness: the field goes as r^(-1/2)
RIGHT_ANGLE = 1 / 6  # nu at a right-angled corner: r^(-1/3)
SMALL_ARGUMENT = 1e-8  # below this P_0 is 1 to rounding


def edge_transforms(nu: float, count: int, x: np.ndarray) -> np.ndarray:
    """P_j(x) = Gamma(1 + nu) (2/x)^nu J_{j+nu}(x) for j < count and any real x; shape (*x.shape, count).

    The integral of w_j(t) exp(i x t) is i^j P_j(x), and P_j(0) is 1 for j = 0 and else 0.
    """
    signed = np.asarray(x, float).ravel()
    size = np.abs(signed)
    table = np.empty((max(count, 2), len(size)))
    safe = np.maximum(size, SMALL_ARGUMENT)
    if nu == 0:
        table[0], table[1] = j0(safe), j1(safe)
    else:
        factor = gamma(1 + nu) * (2 / safe) ** nu
        table[0], table[1] = factor * jv(nu, safe), factor * jv(nu + 1, safe)
    table[0, size <= SMALL_ARGUMENT] = 1
    with np.errstate(all="ignore"):
        for j in range(1, count - 1):
            table[j + 1] = 2 * (j + nu) / safe * table[j] - table[j - 1]
    # The upward recurrence is unstable once the order passes the argument.
    low = np.flatnonzero(size < count - 1)
    if len(low):
        table[:, low] = _continued_by_ratios(nu, table[:, low], size[low])
    table[1::2, signed < 0] *= -1
    return table[:count].T.reshape(*np.shape(x), count)


def _continued_by_ratios(nu: float, table: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Replace the entries of `table`, shape (order, x), whose order exceeds x, by J_j / J_{j-1} found downwards."""
    count = len(table)
    ratios = np.empty_like(table)
    ratio = np.zeros_like(x)
    # Past the turning point J falls as an Airy function, so this start is forgotten to rounding.
    start = count + 4 + int(8 * x.max() ** (1 / 3))
    with np.errstate(all="ignore"):
        for j in range(start, 0, -1):
            ratio = x / (2 * (j + nu) - x * ratio)
            if j < count:
                ratios[j] = ratio
        for j in range(1, count):
            np.multiply(table[j - 1], ratios[j], out=table[j], where=x < j)
    return table
