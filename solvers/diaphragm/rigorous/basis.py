"""The functions that carry E_z on one aperture, and the rules that integrate against them.

With x = v^2 (3 - 2v) the fraction of the groove's width, function m is E dx = v^(2 nuL - 1) (1 - v)^(2 nuR - 1) P_m dv.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from modesweep.solvers.numerics.chebyshev import chebyshev_analysis, chebyshev_angles

MOST_CHEBYSHEV_NODES = 80  # beyond this the graded rule is about as short, and needs no table
SMOOTHNESS_MARGIN = 18.0  # band width, in ln(v/(1 - v)), that the poles of the map add at double precision
GROWTH = 0.08  # largest step of the sinh stretching, over nu, that resolves a logarithm at a corner
DECAY = 18.5  # the grid ends where the edge weight has fallen by exp(-2 DECAY)
LARGEST_KEPT = 400  # half the nodes of the largest rule worth its memory in the cache
LEAST_EXPONENT = 0.055  # for a smaller nu the nodes nearest the edge underflow


class Basis(NamedTuple):
    """`size` functions with the exponents `left` and `right`.

    If `split`, tables hold the real parts and then the imaginary parts as rows of their own, so that they stay real.
    """

    size: int
    left: complex
    right: complex
    split: bool


class Grid(NamedTuple):
    """A graded rule: nodes equally spaced in t, where ln(v/(1 - v)) = (step/growth) sinh(growth t)."""

    step: float
    growth: float
    half_count: int


class Quadrature(NamedTuple):
    """Nodes `x`, the same as `1 - x` without cancellation, and `weights` of shape (..., function, node)."""

    x: np.ndarray
    complement: np.ndarray
    weights: np.ndarray


def grid_for(bases: list[Basis], wavenumber: float = 0.0, oversampling: int = 1) -> Grid:
    """A grid that integrates each basis against cos(wavenumber x), and against a singularity at an edge."""
    least = min(0.5, *(min(basis.left.real, basis.right.real) for basis in bases))
    least = max(LEAST_EXPONENT, 2 ** (np.floor(2 * np.log2(least) + 1e-6) / 2))
    # In ln(v/(1 - v)), degree m turns by at most m/2 a unit and the cosine by 3/8 of its wavenumber; both spill over.
    band = 0.7 * bases[0].size + SMOOTHNESS_MARGIN + 0.39 * wavenumber + 3 * np.cbrt(wavenumber)
    step = 2 * np.pi / (oversampling * 4 * np.ceil(band / 4))
    growth = min(GROWTH * least, step / 3)
    return Grid(step, growth, int(np.arcsinh(DECAY / least * growth / step) / growth))


@lru_cache(64)
def grid_nodes(grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """v, 1 - v and dv/dt."""
    t = grid.growth * np.arange(-grid.half_count, grid.half_count + 1)
    logit = grid.step / grid.growth * np.sinh(t)
    v, rest = special.expit(logit), special.expit(-logit)
    return v, rest, grid.step * np.cosh(t) * v * rest


@lru_cache(256)
def graded_quadrature(basis: Basis, grid: Grid) -> Quadrature:
    v, rest, dv = grid_nodes(grid)
    left, right = 2 * basis.left - 1, 2 * basis.right - 1
    degree = np.arange(basis.size)[:, None]
    # sqrt(degree) keeps the functions of one size; any scale would do, but it must not depend on the grid.
    polynomials = special.eval_jacobi(degree, right.real, left.real, v - rest) * np.sqrt(degree + 1)
    weights = polynomials * (np.exp(left * np.log(v) + right * np.log(rest)) * dv)
    rows = np.vstack([weights.real, weights.imag]) if basis.split else weights.real.copy()
    return Quadrature(v**2 * (1 + 2 * rest), rest**2 * (1 + 2 * v), rows)


@lru_cache(1024)
def chebyshev_moments(basis: Basis) -> np.ndarray:
    """The integral of each function against T_k(2x - 1), shape (function, k)."""
    grid = grid_for([basis], 2 * MOST_CHEBYSHEV_NODES)
    return graded_quadrature(basis, grid).weights @ _chebyshev_on(grid)


def quadrature_for(bases: list[Basis], nodes: float, wavenumber: float = 0.0) -> Quadrature:
    """A rule for an integrand that a polynomial through `nodes` points resolves; weights (basis, function, node)."""
    if nodes > MOST_CHEBYSHEV_NODES:
        grid = grid_for(bases, wavenumber)
        build = graded_quadrature if grid.half_count < LARGEST_KEPT else graded_quadrature.__wrapped__
        rules = [build(basis, grid) for basis in bases]
        return rules[0]._replace(weights=np.stack([rule.weights for rule in rules]))
    count = 4 * int(np.ceil(nodes / 4))
    half = chebyshev_angles(count) / 2
    moments = np.stack([chebyshev_moments(basis)[:, :count] for basis in bases])
    return Quadrature(np.cos(half) ** 2, np.sin(half) ** 2, moments @ chebyshev_analysis(count))


@lru_cache(16)
def _chebyshev_on(grid: Grid) -> np.ndarray:
    v, rest, _ = grid_nodes(grid)
    angle = 2 * np.arctan2(rest * np.sqrt(1 + 2 * v), v * np.sqrt(1 + 2 * rest))
    return np.cos(np.outer(angle, np.arange(MOST_CHEBYSHEV_NODES)))
