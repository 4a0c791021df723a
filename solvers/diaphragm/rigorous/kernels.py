"""The kernels C_p(pi |x - x'|) + C_p(pi (x + x')) of the static sums, where C_p(t) = sum of cos(n t)/n^p, p = 1..4.

Each is a singular part in the distances to the source and to its images in the two end walls, plus a smooth part
that is the same for every design. The singular part in a distance d is -ln d, -pi^2 d/2, pi^2 d^2 ln(d)/2 and
pi^4 d^3/12; for an image the second and the fourth are polynomials, and count as smooth.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import special

from modesweep.solvers.diaphragm.rigorous.basis import Basis, Grid, graded_quadrature, grid_for, grid_nodes
from modesweep.solvers.numerics.chebyshev import chebyshev_analysis, chebyshev_angles
from modesweep.solvers.numerics.clausen import clausen

SINGULAR_FACTORS = np.array([-1, -(np.pi**2) / 2, np.pi**2 / 2, np.pi**4 / 12])
SMOOTH_TERMS = 20  # Chebyshev terms of the smooth part, which fall by 5.8 each


@cache
def smooth_coefficients() -> np.ndarray:
    """The smooth parts in T_k(2x - 1) T_l(2x' - 1), shape (p, k, l)."""
    x = np.cos(chebyshev_angles(SMOOTH_TERMS) / 2) ** 2
    nearer = np.minimum(x[:, None] + x, 2 - x[:, None] - x)
    values = _regular_part(np.abs(x[:, None] - x)) + _regular_part(nearer)
    farther = 2 - nearer
    singular = np.array([-np.log(farther), nearer, -(farther**2) * np.log(farther), nearer**3])
    values += SINGULAR_FACTORS[:, None, None] * singular
    analysis = chebyshev_analysis(SMOOTH_TERMS)
    return analysis @ values @ analysis.T


@lru_cache(256)
def self_integrals(basis: Basis) -> np.ndarray:
    """Pairs of one groove's functions against ln d, d, d^2 ln d, d^3, 1 and d^2, where d = |x - x'|."""
    grid = grid_for([basis], oversampling=2)
    x, _, weights = graded_quadrature(basis, grid)
    mass, first, second = (weights @ x**power for power in range(3))
    squares = np.outer(second, mass) - np.outer(first, first)
    polynomial = [np.outer(mass, mass), squares + squares.T]
    return np.concatenate([weights @ _self_kernels(grid) @ weights.T, polynomial])


def _regular_part(d: np.ndarray) -> np.ndarray:
    """C_p(pi d) less its singular part, for 0 <= d <= 1; shape (p, ...)."""
    first, third, _ = np.moveaxis(clausen(np.pi * d, np.log(np.pi)), -1, 0)
    t2 = (np.pi * d) ** 2
    return np.array([first, np.pi**2 / 6 + t2 / 4, third, np.pi**4 / 90 - np.pi**2 * t2 / 12 - t2**2 / 48])


@lru_cache(4)
def _self_kernels(grid: Grid) -> np.ndarray:
    """ln d, d, d^2 ln d and d^3 between nodes, corrected so that the sum is exact for a band-limited integrand.

    The integral of sinc(t - m) against ln|t| is ln|m| - Ci(pi |m|), and against sign(t) it is 2 Si(pi m)/pi.
    """
    v, rest, dv = grid_nodes(grid)
    mixed, product = np.outer(v, rest), v * rest
    distance = np.abs(mixed - mixed.T) * (2 * (product[:, None] + product) + mixed + mixed.T)
    index = np.arange(len(v))
    sine, cosine = special.sici(np.pi * index)
    cosine[0] = np.euler_gamma + np.log(np.pi)
    apart = np.abs(index[:, None] - index)
    logarithm = np.log(distance + np.diag(6 * product * dv)) - cosine[apart]
    absolute = distance * (2 / np.pi * sine)[apart]
    return np.array([logarithm, absolute, distance**2 * logarithm, distance**2 * absolute])
