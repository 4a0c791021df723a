"""Sums over a guide's modes in one direction, damped by exp(-k^2 t^2), on a geometric grid of t.

For the slot's own guide they depend on t/side alone. So do the cavity's until t nears the gap between slot and side
wall, and from there on a few modes are enough. Both kinds are therefore tabulated once for a basis.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from modesweep.solvers.slots.rigorous.line_basis import LineBasis, samples

RANGE_ALONG, RANGE_ACROSS = (-17, 9), (-10, 21)  # ln(2t/side) that the models' rules allow; the first, over the error
DAMPED = 1e-8, 6.5  # x t between which a Gaussian is neither 1 nor 0 to rounding
BLOCK = 3.0  # range of ln t that shares one such window of nodes
SUBSTEPS, STENCIL = 8, 8  # table entries a grid step, and of them a Lagrange stencil: good to `INTERPOLATION_ERROR`
INTERPOLATION_ERROR = 1e-9
UNDERFLOW = 100.0  # Gaussians stop falling at exp(-UNDERFLOW), since denormal numbers are slow


class Grid(NamedTuple):
    """t = (slot_length/2) exp(step * rank), descending; `t` has shape (point, node).

    Whatever is left out of a sum is below `error`, relatively.
    """

    step: float
    rank: np.ndarray
    t: np.ndarray
    error: float


class Line(NamedTuple):
    """One direction of one guide.

    k: its first wavenumbers, (point, mode).
    overlaps: of those normalised modes with the basis, (point, mode, size).
    sums: of P P^T exp(-k^2 t^2) over all modes, and the same over k^2; (point, node, 2, size^2).
    """

    k: np.ndarray
    overlaps: np.ndarray
    sums: np.ndarray


def guide_lines(
    basis: LineBasis, side: np.ndarray, span: np.ndarray, grid: Grid, reach: np.ndarray
) -> tuple[Line, Line]:
    """The cavity's line, of width `span`, and the slot's own, each with its modes up to wavenumber `reach`."""
    tabulated = _tabulated_sums(basis, side, grid)
    scale = np.stack([1 / side, side / 4], -1)[:, None, None, :, None]
    endless, own = np.moveaxis(tabulated * scale, 2, 0)

    # The slot's image in the side wall adds exp(-(gap / 2t)^2).
    depth = np.sqrt(-np.log(grid.error) + 2)
    felt = (span - side) / (2 * depth)
    k, overlaps = _modes(basis, side, span, np.maximum(reach, depth / felt))
    bounded = grid.t > felt[:, None]
    nodes = bounded.sum(1).max()
    direct = _damped_sums(k, overlaps, grid.t[:, :nodes])
    endless[:, :nodes] = np.where(bounded[:, :nodes, None, None], direct, endless[:, :nodes])
    near = _mode_count(basis, span, reach)
    return Line(k[:, :near], overlaps[:, :near], endless), Line(*_modes(basis, side, side, reach), own)


def gaussian(exponent: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum(exponent, UNDERFLOW))


def outer_products(rows: np.ndarray) -> np.ndarray:
    """Shape (..., size) to (..., size^2)."""
    return (rows[..., :, None] * rows[..., None, :]).reshape(*rows.shape[:-1], -1)


def reciprocal(k: np.ndarray) -> np.ndarray:
    """1/k, and 0 for the uniform mode, which no function that is divided by k overlaps."""
    return np.divide(1, k, out=np.zeros_like(k), where=k > 0)


def _mode_count(basis: LineBasis, span: np.ndarray, reach: np.ndarray) -> int:
    return max(1, int((reach * span).max() / (2 * np.pi) + 1 - basis.odd / 2))


def _modes(basis: LineBasis, side: np.ndarray, span: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    number = np.arange(_mode_count(basis, span, reach)) + basis.odd / 2
    if span is side:
        transforms = _own_transforms(basis, len(number))
    else:
        transforms = basis.transforms(np.pi * number * (side / span)[:, None])
    weights = np.where(number > 0, 2, 1) / span[:, None]
    return np.pi * (2 * number) / span[:, None], transforms * np.sqrt(weights)[..., None]


@lru_cache(256)
def _own_transforms(basis: LineBasis, count: int) -> np.ndarray:
    return basis.transforms(np.pi * (np.arange(count) + basis.odd / 2))


def _damped_sums(k: np.ndarray, rows: np.ndarray, t: np.ndarray) -> np.ndarray:
    """k: (point, mode); rows: (point, mode, size); t: (point, node). The result is (point, node, 2, size^2)."""
    damping = gaussian((t[..., :, None] * k[..., None, :]) ** 2)
    products = outer_products(rows)
    return np.stack([damping @ products, damping @ (products * reciprocal(k)[..., None] ** 2)], -2)


@lru_cache(2)
def _node_terms(basis: LineBasis) -> tuple[np.ndarray, np.ndarray]:
    """Ascending nodes x, and the upper triangles of their undamped terms, (endless or own, entry, node)."""
    x, endless, own = samples(basis)
    real, imaginary, own = (np.ascontiguousarray(rows.T) for rows in (*endless, own))
    i, j = np.triu_indices(basis.size)
    return x, np.stack([real[i] * real[j] + imaginary[i] * imaginary[j], own[i] * own[j]])


def _unit_sums(basis: LineBasis, log_t: np.ndarray) -> np.ndarray:
    """In units of half the side; shape (node, endless or own, 2, size^2)."""
    x, terms = _node_terms(basis)
    factors, sums = np.stack([np.ones_like(x), reciprocal(x) ** 2]), []
    for t in np.array_split(np.exp(log_t), 1 + int(np.ptp(log_t) / BLOCK)):
        first, last = np.searchsorted(x, [DAMPED[0] / t.max(), DAMPED[1] / t.min()])
        damping = gaussian(np.outer(t, x[first:last]) ** 2)[:, None] * factors[:, first:last]
        damped = terms[..., first:last] @ damping.reshape(2 * len(t), last - first).T
        sums.append(damped.reshape(2, -1, len(t), 2) + (terms[..., :first] @ factors[:, :first].T)[:, :, None])
    entry = np.zeros((basis.size, basis.size), int)
    entry[np.triu_indices(basis.size)] = np.arange(terms.shape[1])
    return np.concatenate(sums, 2).transpose(2, 0, 3, 1).take(np.maximum(entry, entry.T).ravel(), -1)


@lru_cache(32)
def _table(basis: LineBasis, step: float, error: float) -> tuple[int, np.ndarray]:
    lowest, highest = RANGE_ALONG if basis.odd else RANGE_ACROSS
    first = int((lowest + np.log(error)) / step)
    return first, _unit_sums(basis, step * np.arange(first, highest / step))


def _tabulated_sums(basis: LineBasis, side: np.ndarray, grid: Grid) -> np.ndarray:
    """Shape (point, node, endless or own, 2, size^2). The grid is in step with the slot's length, not its width."""
    if basis.odd:
        first, table = _table(basis, grid.step, grid.error)
        return table.take(grid.rank - first, 0, mode="clip")[None]
    log_t = np.log(2 * grid.t / side[:, None])
    if grid.error < INTERPOLATION_ERROR:
        return np.stack([_unit_sums(basis, row) for row in log_t])
    first, table = _table(basis, grid.step / SUBSTEPS, grid.error)
    whole, fraction = np.divmod(log_t[:, 0] * SUBSTEPS / grid.step, 1)
    offsets = np.arange(STENCIL) - (STENCIL // 2 - 1)
    entries = whole.astype(int)[:, None] + SUBSTEPS * (grid.rank - grid.rank[0]) - first
    stencils = table.reshape(len(table), -1).take(entries[..., None] + offsets, 0, mode="clip")
    weights = np.vander(fraction, STENCIL) @ np.linalg.inv(np.vander(offsets))
    return (weights[:, None, None, :] @ stencils).reshape(*entries.shape, *table.shape[1:])
