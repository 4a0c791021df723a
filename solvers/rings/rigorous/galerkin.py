"""The wall of `rigorous`: Galerkin's method with edge functions for the current on a ring.

With theta = pi (1 - gap), function u has the harmonics J_u(m theta), from u = 0 for H waves; for E waves they are
divided by m, and u starts at 1. Galerkin's matrix is the sum over m != 0 of f_m J_u J_v / |m|, where f_m, which is g_m
over its static limit, tends to the identity. That limit is summed in closed form. Beyond the first harmonics the rest
is a polynomial in 1/m, fixed by its values at a few non-integer m. Only the first function on each row has a
harmonic 0, so all the others can be eliminated without it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from modesweep.solvers.numerics.chebyshev import chebyshev_angles, chebyshev_nodes, interpolation_weights
from modesweep.solvers.numerics.edge_bases import KNIFE_EDGE, edge_transforms
from modesweep.solvers.numerics.grouping import equal_rows, rounded_up, within_memory
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.rings.geometry import Rows, Wall, eliminated
from modesweep.solvers.rings.rigorous.kernel import decaying_kernel

CACHED_BYTES = 4 * 2**20  # stacks of this size stay in the processor's cache between assembly and solution
TAPER_CENTRE, TAPER_WIDTH = 0.6, 0.08  # of the last harmonic: the taper is 1 at 0.15 and 0 at 1, to 1e-12


class Sizes(NamedTuple):
    """Functions on a ring, harmonics each way taken exactly, nodes for the others, and the last one summed."""

    functions: int
    exact: int
    nodes: int
    last: int


def galerkin_wall(rows: Rows, p: np.ndarray, digits: np.ndarray, with_denominator: bool) -> Wall:
    wall = Wall.empty(rows)
    for key, index in equal_rows(*sizes_for(rows, digits)):
        put(wall, index, wall_of_size(take(rows, index), p[index], Sizes(*key), with_denominator))
    return wall


def wall_of_size(rows: Rows, p: np.ndarray, sizes: Sizes, with_denominator: bool) -> Wall:
    wall = Wall.empty(rows)
    harmonics = sampled_harmonics(sizes)
    gaps, gap_number = np.unique(rows.gap, return_inverse=True)
    weight_bytes = 8 * len(harmonics) * sizes.functions**2
    for some in within_memory(np.arange(len(gaps)), weight_bytes + 24 * sizes.last * sizes.functions):
        weights = harmonic_weights(gaps[some], rows.electric, sizes)
        points = np.flatnonzero((gap_number >= some[0]) & (gap_number <= some[-1]))
        bytes_each = 32 * (rows.count * sizes.functions) ** 2 + weight_bytes * (len(some) > 1)
        for part in within_memory(points, bytes_each, CACHED_BYTES):
            own = weights[gap_number[part] - some[0]] if len(some) > 1 else weights
            matrix = _assembled(_factors(take(rows, part), p[part], harmonics), own)
            put(wall, part, eliminated(matrix, rows.count, with_denominator))
    return wall


def _factors(rows: Rows, p: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    """What multiplies each of `harmonic_weights`; shape (point, term, row, row)."""
    static = np.abs(harmonics) ** (1 if rows.electric else -1)
    factors = np.empty((len(p), len(harmonics) + 1, rows.count, rows.count), complex)
    factors[:, :-1] = decaying_kernel(rows, p, harmonics) * (1 / static)[:, None, None] - np.eye(rows.count)
    factors[:, -1] = np.eye(rows.count)
    return factors


def _assembled(factors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of Kronecker products, with the unknowns ordered by function and then by row."""
    points, terms, count, _ = factors.shape
    functions = weights.shape[-1]
    # The weights are real, so real and imaginary parts go through one real product.
    blocks = weights.reshape(-1, terms, functions**2).mT @ factors.reshape(points, terms, -1).view(float)
    blocks = blocks.view(complex).reshape(points, functions, functions, count, count)
    return blocks.transpose(0, 1, 3, 2, 4).reshape(points, functions * count, functions * count)


def basis_size(rows: Rows, digits: np.ndarray) -> np.ndarray:
    """The error falls as exp(-2 N eta), where eta measures the distance to the next edge or the other row."""
    metal = 1 - rows.gap
    eta = np.minimum(np.arccosh(2 / metal - 1), np.arccosh(1 + 1j * _nearest_metal(rows) / (np.pi * metal)).real)
    smooth = 1.5 + (digits - 1.5) * (0.25 + 0.45 * metal)
    return rounded_up(np.maximum(smooth, 1.5 + 1.15 * (digits - 1) / eta)).astype(int)


def sizes_for(rows: Rows, digits: np.ndarray) -> tuple[np.ndarray, ...]:
    """The fields of `Sizes` for each design, fitted so that the wall's error stays below 10^-digits of its size."""
    exact = rounded_up(np.maximum(digits / 2, 2.3 * digits / _nearest_metal(rows))).astype(int)
    nodes = 2 * np.ceil(digits / 3 + 0.5).astype(int)
    narrowest = np.minimum(rows.gap, 1 - rows.gap)
    oscillating = 6 * np.sqrt(digits) / narrowest
    steady = 4 * 10 ** (digits / 5) * np.maximum(1, np.sqrt(0.15 / (1 - rows.gap)))
    last = np.maximum(7 * exact, np.maximum(oscillating, steady))
    return basis_size(rows, digits), exact, nodes, 2 ** np.ceil(np.log2(last)).astype(int)


def _nearest_metal(rows: Rows) -> np.ndarray:
    return np.minimum(2 * rows.radii[:, 0], np.diff(rows.radii).min(1, initial=np.inf))


def sampled_harmonics(sizes: Sizes) -> np.ndarray:
    """The m at which f_m is needed."""
    exact = np.arange(1.0, sizes.exact + 1)
    return np.concatenate([exact, -exact, (sizes.exact + 1) / chebyshev_nodes(sizes.nodes)])


def harmonic_weights(gap: np.ndarray, electric: bool, sizes: Sizes) -> np.ndarray:
    """The matrices that multiply f_m - 1 at `sampled_harmonics`, then the static one; shape (gap, term, u, v).

    They are scaled so that the first function has a harmonic 0 of 1.
    """
    theta = np.pi * (1 - gap)
    orders = np.arange(sizes.functions) + electric
    parity = (-1.0) ** (orders[:, None] + orders)
    m = np.arange(1, sizes.last + 1)
    bessel = edge_transforms(KNIFE_EDGE, orders[-1] + 1, theta[:, None] * m)[..., orders[0] :]
    bessel = np.ascontiguousarray(bessel) / np.sqrt(m)[:, None]
    near, far = bessel[:, : sizes.exact], bessel[:, sizes.exact :]
    exact = near[..., :, None] * near[..., None, :]
    shares = _tail_shares(sizes.exact, sizes.nodes, sizes.last)
    tail = np.stack([(far * share[:, None]).transpose(0, 2, 1) @ far for share in shares], 1)
    weights = np.concatenate([exact, parity * exact, tail + parity * tail[:, ::-1], _static(theta, orders)[:, None]], 1)
    return weights * (4 / theta**2)[:, None, None, None] if electric else weights


@lru_cache(64)
def _tail_shares(exact: int, count: int, last: int) -> np.ndarray:
    """The share of each node's f - 1 in each harmonic exact < m <= last; shape (node, harmonic).

    The sum is tapered, which removes the oscillating part of what is left out. The steady part falls as m^-4, and a
    bump on the taper makes up for it.
    """
    nodes, m = chebyshev_nodes(count), np.arange(exact + 1.0, last + 1)
    t = (exact + 1) / m
    lagrange = interpolation_weights(t, count).T
    position = (m / last - TAPER_CENTRE) / TAPER_WIDTH
    taper, bump = erfc(position) / 2, np.exp(-(position**2))
    left_out = ((1 - taper) / m**4).sum() + 1 / (3 * (last + 0.5) ** 3)
    return lagrange * t / nodes[:, None] * (taper + bump * left_out / (bump / m**4).sum())


def _static(theta: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """The sum over m != 0 of J_u J_v / |m|, from its kernel -2 ln|2 sin y|; shape (gap, u, v).

    The part -2 ln|2y| is diagonal, and Gauss-Chebyshev quadrature takes the smooth remainder.
    """
    count = 3 * len(orders) // 2 + 8
    angles = chebyshev_angles(count)
    x, chebyshev = np.cos(angles), np.cos(orders[:, None] * angles) / count
    remainder = -2 * np.log(np.sinc(theta[:, None, None] * (x[:, None] - x) / (2 * np.pi)))
    static = chebyshev @ remainder @ chebyshev.T * np.array([1, 0, -1, 0])[(orders[:, None] - orders) % 4]
    diagonal = np.arange(len(orders))
    static[:, diagonal, diagonal] += np.where(orders > 0, 1 / np.maximum(orders, 1), 2 * np.log(2 / theta)[:, None])
    return static
