"""Adaptive integration of many problems at once, each over its own pieces and within its own budget."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.quadrature import gauss_legendre

NODES = 24  # a panel's; fewer would waste most of their accuracy on the error estimate
NULL_RULES = 4  # highest Legendre coefficients that make up a panel's error: so many cannot all vanish by accident
MOST_HALVINGS = 40  # a panel is then about as narrow as rounding lets its nodes be told apart
BYTES_A_NODE = 1024  # allowed for an integrand's own arrays

# f(piece, t) with both of shape (node,) and t in (0, 1): complex values and their errors, each (component, node).
Integrand = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Integrals(NamedTuple):
    """Integrals, their errors and those of the modulus, shape (component, problem); panels and cost, (problem,)."""

    values: np.ndarray
    errors: np.ndarray
    moduli: np.ndarray
    panels: np.ndarray
    spent: np.ndarray


def integrate(
    integrand: Integrand,
    owner: np.ndarray,
    cost: np.ndarray,
    budget: float,
    allowed: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> Integrals:
    """Halve panels until each problem's quadrature error is within `allowed(values, moduli)`.

    `owner` is the problem of each piece, numbered from 0, and `cost` that of one value there. A problem stops before it
    would exceed `budget`. The error is that of the interpolating polynomial, not of the far better Gauss sum: a pole
    next to the path then shows with its whole residue, however narrow its peak. It includes the integrand's own error.
    """
    problems = owner.max() + 1

    def by_problem(rows: np.ndarray, piece: np.ndarray) -> np.ndarray:
        total = np.zeros((problems, *rows.shape[1:]), rows.dtype)
        np.add.at(total, owner[piece], rows)
        return total

    piece, start, width = np.arange(len(owner)), np.zeros(len(owner)), np.ones(len(owner))
    sums = _panel_sums(integrand, piece, start, width)
    spent = by_problem(NODES * cost, piece)
    for halvings in range(MOST_HALVINGS + 1):
        values, (quadrature, noise, moduli) = _unpack(by_problem(sums, piece))
        panels = np.bincount(owner[piece])
        limit = allowed(values, moduli)
        share = np.where(quadrature > limit, limit / panels, np.inf)[:, owner[piece]]
        own_quadrature, own_noise, _ = _unpack(sums)[1]
        split = (own_quadrature > np.maximum(share, own_noise)).any(0)
        further = by_problem(2 * NODES * cost[piece[split]], piece[split])
        affordable = spent + further <= budget
        split &= affordable[owner[piece]]
        if halvings == MOST_HALVINGS or not split.any():
            break
        spent += further * affordable
        half = width[split] / 2
        halves = np.tile(piece[split], 2), np.concatenate([start[split], start[split] + half]), np.tile(half, 2)
        piece, start, width, sums = (
            np.concatenate([old[~split], new])
            for old, new in zip((piece, start, width, sums), (*halves, _panel_sums(integrand, *halves)), strict=True)
        )
    return Integrals(values, quadrature + noise, moduli, panels, spent)


def _unpack(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return sums[:, 0].T, sums[:, 1:].real.transpose(1, 2, 0)


def _panel_sums(integrand: Integrand, piece: np.ndarray, start: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Shape (panel, 4, component): the integral, its quadrature error, and the integrals of error and modulus."""
    nodes, weights = gauss_legendre(NODES)
    parts = []
    for part in within_memory(np.arange(len(piece)), NODES * BYTES_A_NODE):
        t = start[part, None] + width[part, None] * nodes
        values, errors = (v.reshape(-1, len(part), NODES) for v in integrand(piece[part].repeat(NODES), t.ravel()))
        sums = [values @ weights, np.abs(values @ _null_rules()).sum(-1), errors @ weights, np.abs(values) @ weights]
        parts.append((np.stack(sums) * width[part]).transpose(2, 0, 1))
    return np.concatenate(parts)


@cache
def _null_rules() -> np.ndarray:
    """Weights that give the highest coefficients in orthonormal Legendre polynomials. Shape (node, rule)."""
    nodes, weights = gauss_legendre(NODES)
    orthonormal = np.polynomial.legendre.legvander(2 * nodes - 1, NODES - 1) * np.sqrt(2 * np.arange(NODES) + 1)
    return weights[:, None] * orthonormal[:, -NULL_RULES:]
