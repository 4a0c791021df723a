"""The Galerkin matrix of the slot and the groove's mouth, split into its low poles and a smooth remainder.

    M(k^2) = C^T (poles - k^2)^-1 C + R(k^2)

R is positive definite and rises with k^2 up to the first pole left in it. It is held at Chebyshev nodes. Nothing
here depends on the phase: its factors sin(phase/2) and cos(phase/2) are put in later.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.chebyshev import chebyshev_nodes
from modesweep.solvers.numerics.clausen import POWERS
from modesweep.solvers.numerics.edge_bases import KNIFE_EDGE, RIGHT_ANGLE
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.ribbed.geometry import EPS, Cells
from modesweep.solvers.ribbed.rigorous.closed_modes import ClosedModes, lowest_closed_modes
from modesweep.solvers.ribbed.rigorous.static_sums import edge_rule, groove_sums, overlaps, static_sums
from modesweep.solvers.ribbed.rigorous.truncation import POLE_MARGIN, WIDEST_STRETCH, Truncation

BINOMIAL = np.array([1, 1 / 2, 3 / 8])  # of (1 - x)^(-1/2), one for each static sum
STRETCHES = np.linspace(1.01, WIDEST_STRETCH, 8)


class ApertureMatrix(NamedTuple):
    """The slot's functions come before the mouth's.

    end: (cell,), the nodes lie in (0, end).
    poles, odd: (cell, pole), and whether the mode is odd about the middle of the cell.
    coupling: (cell, pole, function), C.
    slot_even, slot_odd: (cell, node, slot, slot), the slot's part of R from the even and the odd modes.
    cross, mouth: (cell, node, slot or mouth, mouth), the other blocks of R.
    noise: (cell, function), a bound on the rounding in the diagonal of R.
    """

    end: np.ndarray
    poles: np.ndarray
    odd: np.ndarray
    coupling: np.ndarray
    slot_even: np.ndarray
    slot_odd: np.ndarray
    cross: np.ndarray
    mouth: np.ndarray
    noise: np.ndarray


class _Wall(NamedTuple):
    """An aperture in the modes of one wall: `span` (cell,), `overlaps` (cell, term, function) and static `sums`."""

    span: np.ndarray
    overlaps: np.ndarray
    sums: np.ndarray

    def modal_sum(self, response: Callable[[np.ndarray], np.ndarray], nodes: np.ndarray, terms: int) -> np.ndarray:
        """The sum over all n of (eps_n / span) v_n v_n^T response(gamma_n), for a response that tends to 1/gamma."""
        n = np.arange(terms)
        span = self.span[:, None, None]
        expansion = 2 / np.pi * BINOMIAL * (nodes[..., None] * (span / np.pi) ** 2) ** (POWERS // 2)
        weights = _neumann(n) / span * _of_decay(response, (n * np.pi / span) ** 2 - nodes[..., None])
        weights[..., 1:] -= expansion @ (1.0 / n[1:]) ** POWERS[:, None]
        direct = _weighted_products(self.overlaps[:, :terms], weights, self.overlaps[:, :terms])
        return direct + (expansion @ self.sums.reshape(len(self.sums), len(POWERS), -1)).reshape(direct.shape)

    def cancellation(self, end: np.ndarray) -> np.ndarray:
        """The size of the static terms that `modal_sum` takes away and adds back; shape (cell, function)."""
        size = (1 + end * (self.span / np.pi) ** 2) ** (POWERS[-1] // 2)
        return np.repeat(size[:, None], self.overlaps.shape[-1], 1)

    def amplitudes(self, index: np.ndarray) -> np.ndarray:
        """v_n for the modes `index`, shape (cell, pole)."""
        return np.take_along_axis(self.overlaps, index[..., None], 1)


def aperture_matrix(cells: Cells, ceiling: np.ndarray, sizes: Truncation, node_count: int) -> ApertureMatrix:
    """For bands below `ceiling`. All cells have a groove, or none."""
    end, nodes = _nodes_clear_of_poles(cells, ceiling, node_count)
    closed = lowest_closed_modes(cells, POLE_MARGIN * end)
    odd, slots = closed.along % 2 == 1, int(sizes.slot_functions)
    period = cells.period[:, None, None]

    rib = _rib(cells, sizes)
    slot_even = rib.modal_sum(lambda g: 1 / (g * np.tanh(g * period / 2)), nodes, int(sizes.slot_terms))
    slot_odd = rib.modal_sum(lambda g: np.tanh(g * period / 2) / g, nodes, int(sizes.slot_terms))
    coupling = 2 * rib.amplitudes(closed.upward * ~closed.in_groove) * ~closed.in_groove[..., None]
    cancellation = rib.cancellation(end)
    cross, mouth = np.empty((*nodes.shape, slots, 0)), np.empty((*nodes.shape, 0, 0))
    if sizes.mouth_functions:
        floor, groove = _floor(cells, sizes), _groove(cells, sizes)
        depth = cells.depth[:, None, None]
        mouth = floor.modal_sum(lambda g: 1 / (g * np.tanh(g)), nodes, int(sizes.floor_terms))
        mouth += groove.modal_sum(lambda g: 1 / (g * np.tanh(g * depth)), nodes, int(sizes.groove_terms))
        cross = _cross_sum(cells, rib, nodes, sizes)
        from_groove = groove.amplitudes(closed.along * closed.in_groove)
        from_cell = floor.amplitudes(closed.along * ~closed.in_groove)
        coupling = np.dstack([coupling, np.where(closed.in_groove[..., None], from_groove, from_cell)])
        cancellation = np.hstack([cancellation, floor.cancellation(end)])
    coupling *= _normalisation(cells, closed)[..., None]

    resolvent = 1 / (closed.k_squared[:, None] - nodes[..., None])
    on_slot, on_mouth = coupling[..., :slots], coupling[..., slots:]
    # A term beside its pole magnifies the rounding of its argument.
    magnified = (np.abs(resolvent) + closed.k_squared[:, None] * resolvent**2).max(1)
    return ApertureMatrix(
        end,
        closed.k_squared,
        odd,
        coupling,
        2 * slot_even - _weighted_products(on_slot, resolvent * ~odd[:, None], on_slot),
        2 * slot_odd - _weighted_products(on_slot, resolvent * odd[:, None], on_slot),
        cross - _weighted_products(on_slot, resolvent, on_mouth),
        mouth - _weighted_products(on_mouth, resolvent, on_mouth),
        8 * EPS * (cancellation + (magnified[:, None] @ coupling**2)[:, 0]),
    )


def _nodes_clear_of_poles(cells: Cells, ceiling: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The end of the interval, and its nodes, shape (cell, node). A pole is subtracted badly at a node beside it."""
    poles = lowest_closed_modes(cells, WIDEST_STRETCH * ceiling).k_squared
    candidates = ceiling[:, None, None] * STRETCHES[:, None] * (chebyshev_nodes(count) + 1) / 2
    clearance = np.abs(poles[:, None, None] / candidates[..., None] - 1).min((2, 3))
    best = clearance.argmax(1)
    return ceiling * STRETCHES[best], candidates[np.arange(len(best)), best]


def _rib(cells: Cells, sizes: Truncation) -> _Wall:
    aperture = (KNIFE_EDGE, int(sizes.slot_functions), cells.slot / 2, cells.position)
    terms = int(np.maximum(sizes.slot_terms, sizes.cross_terms))
    return _Wall(np.ones_like(cells.slot), overlaps(*aperture, terms), static_sums(*aperture, int(sizes.slot_nodes)))


def _floor(cells: Cells, sizes: Truncation) -> _Wall:
    half_width = cells.mouth / cells.period / 2
    aperture = (RIGHT_ANGLE, int(sizes.mouth_functions), half_width, np.full_like(half_width, 0.5))
    sums = static_sums(*aperture, int(sizes.mouth_nodes))
    return _Wall(cells.period, overlaps(*aperture, int(sizes.floor_terms)), sums)


def _groove(cells: Cells, sizes: Truncation) -> _Wall:
    """The same for every cell, but for its span."""
    count, middle = int(sizes.mouth_functions), np.array([0.5])
    terms = int(sizes.groove_terms)
    return _Wall(cells.mouth, overlaps(RIGHT_ANGLE, count, middle, middle, terms), groove_sums(count)[None])


def _cross_sum(cells: Cells, rib: _Wall, nodes: np.ndarray, sizes: Truncation) -> np.ndarray:
    """Slot to mouth: each mode of the rib, followed along the floor with all its reflections."""
    n, count = np.arange(int(sizes.cross_terms)), int(sizes.mouth_functions)
    t, weights = edge_rule(RIGHT_ANGLE, count, int(sizes.mouth_nodes))
    distance = (cells.period[:, None] + cells.mouth[:, None] * t) / 2

    def on_mouth(decay: np.ndarray) -> np.ndarray:
        waves = np.exp(decay[..., None] * -distance[:, None, None])
        moments = (waves.reshape(-1, len(t)) @ weights).reshape(*decay.shape, count)
        lost = -np.expm1(-decay * cells.period[:, None, None])
        moments[..., 0::2] *= (1 / (decay * lost))[..., None]
        moments[..., 1::2] *= (1 / (decay * (2 - lost)))[..., None]
        return moments

    on_slot = 2 * _neumann(n) * rib.overlaps[:, None, : len(n)].swapaxes(2, 3)
    total = np.zeros((*nodes.shape, on_slot.shape[2], count))
    for part in within_memory(n, 8 * nodes.size * len(t)):
        total += on_slot[..., part] @ _of_decay(on_mouth, (part * np.pi) ** 2 - nodes[..., None])
    return total


def _of_decay(function: Callable[[np.ndarray], np.ndarray], squares: np.ndarray) -> np.ndarray:
    """An even function of gamma, from gamma^2 of shape (cell, node, term). Only the first terms need be complex."""
    travelling = np.count_nonzero((squares < 0).any((0, 1)))
    first = function(np.sqrt(squares[..., :travelling] + 0j)).real
    return np.concatenate([first, function(np.sqrt(squares[..., travelling:]))], 2)


def _normalisation(cells: Cells, closed: ClosedModes) -> np.ndarray:
    area = np.where(closed.in_groove, (cells.mouth * cells.depth)[:, None], cells.period[:, None])
    return np.sqrt(_neumann(closed.along) * _neumann(closed.upward) / area)


def _neumann(index: np.ndarray) -> np.ndarray:
    return np.where(index > 0, 2.0, 1.0)


def _weighted_products(left: np.ndarray, weights: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left^T diag(weights) right, for (cell, term, i), (cell, node, term) and (cell, term, j)."""
    cells, nodes, terms = weights.shape
    scaled = np.ascontiguousarray(left.swapaxes(1, 2))[:, None] * weights[:, :, None]
    return (scaled.reshape(cells, -1, terms) @ right).reshape(cells, nodes, left.shape[2], right.shape[2])
