"""Everything about a stack of chains that does not depend on frequency.

A cavity acts on each of its faces as if the other were closed, so the two ends are built apart, each with the window
that suits its aperture. Only the few modes that survive the cavity's length join them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.chain.matrix import ChainMatrix
from modesweep.solvers.iris.rigorous.chain.stack import ChainLayout, Chains, beside_irises
from modesweep.solvers.iris.rigorous.chain.tails import TailEnergy, iris_tail_weights
from modesweep.solvers.iris.rigorous.guides import Window, cavity_modes, tube_modes, window_start, window_width
from modesweep.solvers.iris.rigorous.sections import POLE_REACH, Section, build_section, node_weights
from modesweep.solvers.numerics.bessel import bessel_zeros_below
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory

Fields = dict[str, np.ndarray]


class _Guides(NamedTuple):
    """Lengths of guide with an aperture at one end; shapes (guide,)."""

    radius: np.ndarray
    length: np.ndarray
    aperture: np.ndarray
    ceiling: np.ndarray
    thick: np.ndarray

    def take(self, index: np.ndarray) -> "_Guides":
        return _Guides(*(field[index] for field in self))

    def crossing_limit(self, floor: float) -> np.ndarray:
        """Modes with a higher cut-off have no kept pole, and decay to below `floor` from end to end."""
        return np.sqrt((np.log(floor / 2) / self.length) ** 2 + POLE_REACH * self.ceiling)


def build_chains(chains: Chains, ceiling: np.ndarray, layout: ChainLayout) -> tuple[ChainMatrix, TailEnergy]:
    cavities, tubes, thick = layout.cavity_sections, layout.tube_sections, layout.thick
    ends, end_of = _cavity_ends(chains, ceiling, layout)
    bores, bore_of = _bores(chains, ceiling, layout) if thick.any() else ({}, end_of[:, :0, 0])
    count, faces, size = len(ceiling), cavities[-1], layout.basis().size
    poles = max(ends["pole_s"].shape[1], bores["pole_s"].shape[1] if bores else 0)

    own = np.zeros((count, faces, layout.accuracy.terms, size, size))
    cross = np.empty((count, faces - 1, *own.shape[2:]))
    pole_s, columns = np.zeros((count, faces + 1, poles)), np.zeros((count, faces + 1, poles, 2, size))
    static = np.zeros((2, count, faces + 1, 2, size))
    weights = np.zeros(static.shape[1:])
    iris_weights = iris_tail_weights(chains, ceiling, layout)

    def place(fields: Fields, guide: np.ndarray, sections: np.ndarray, side: int, irises: np.ndarray | slice) -> None:
        """Add what the `sections` do to their first (side 0) or second face."""
        kept = fields["pole_s"].shape[1]
        for number, section in enumerate(sections):
            own[:, section - 1 + side] += fields["own"][guide[:, number]]
        pole_s[:, sections, :kept] = fields["pole_s"][guide]
        columns[:, :, :, side][:, sections, :kept] = (fields["columns"] * fields["parity"] ** side)[guide]
        static[..., side, :][:, :, sections] = np.moveaxis(fields["static"][guide, :, side], 2, 0)
        weights[:, sections, side] = iris_weights[:, irises]

    place(ends, end_of[..., 0], cavities[:-1], 1, slice(None))
    place(ends, end_of[..., 1], cavities[1:], 0, slice(None))
    for iris, section in enumerate(cavities[1:-1]):
        cross[:, section - 1] = _crossing(ends, end_of[:, iris, 1], end_of[:, iris + 1, 0])
    if bores:
        for side in (0, 1):
            place(bores, bore_of, tubes, side, thick)
        cross[:, tubes - 1] = bores["cross"][bore_of]

    pole_counts = (pole_s > 0).sum(2).max(0)
    pole_s = np.where(pole_s > 0, pole_s, POLE_REACH * ceiling[:, None, None])
    matrix = ChainMatrix(layout.basis(), ceiling, own, cross, pole_s, columns, pole_counts)
    return matrix, TailEnergy(static[0], static[1], weights, tubes)


def _distinct_guides(*fields: np.ndarray) -> tuple[_Guides, np.ndarray]:
    """The distinct rows of fields that broadcast, and the number of each entry among them."""
    spread = np.broadcast_arrays(*fields)
    every = _Guides(*(field.ravel() for field in spread))
    first, inverse = distinct_rows(*every)
    return every.take(first), inverse.reshape(spread[0].shape)


def _cavity_ends(chains: Chains, ceiling: np.ndarray, layout: ChainLayout) -> tuple[Fields, np.ndarray]:
    """The distinct ends, and the number of the one before and after each iris, shape (chain, iris, side)."""
    radius, length = beside_irises(chains.radius), beside_irises(chains.length)
    ends, end_of = _distinct_guides(
        radius, length, chains.aperture[..., None], ceiling[:, None, None], layout.thick[:, None]
    )
    limit = ends.crossing_limit(layout.accuracy.floor)
    pieces = []
    for basis, window, index in _alike(ends, (ends.radius - ends.aperture) / ends.aperture, limit, layout):
        part = ends.take(index)
        modes = cavity_modes(part.radius, [(basis, part.aperture)], window, part.aperture)
        section = build_section(modes, basis.size, part.length, part.ceiling, layout.accuracy.terms)
        fields = _section_fields(section, part.ceiling)
        fields["static"] = np.repeat(fields["static"].mean(2, keepdims=True), 2, 2)
        if len(layout.thick) > 1:
            fields |= _crossing_modes(section, basis, (limit[index] * part.radius).max())
        pieces.append((index, fields))
    return _gathered(pieces, len(limit)), end_of


def _bores(chains: Chains, ceiling: np.ndarray, layout: ChainLayout) -> tuple[Fields, np.ndarray]:
    """The distinct tubes, and the number of that of each thick iris, shape (chain, thick iris)."""
    radius, length = chains.aperture[:, layout.thick], chains.thickness[:, layout.thick]
    bores, bore_of = _distinct_guides(radius, length, radius, ceiling[:, None], np.array(True))
    pieces = []
    for basis, window, index in _alike(bores, np.ones_like(bores.radius), np.zeros_like(bores.radius), layout):
        part = bores.take(index)
        modes = tube_modes(basis, part.radius, window)
        section = build_section(modes, basis.size, part.length, part.ceiling, layout.accuracy.terms)
        cross = (section.blocks[:, 0] - section.blocks[:, 1]) / 2
        pieces.append((index, _section_fields(section, part.ceiling) | {"cross": cross}))
    return _gathered(pieces, len(bores.radius)), bore_of


def _alike(
    guides: _Guides, beat: np.ndarray, least_start: np.ndarray, layout: ChainLayout
) -> Iterator[tuple[EdgeBasis, Window, np.ndarray]]:
    """Indices of guides that can share a window, which starts past the cut-off `least_start`."""
    accuracy = layout.accuracy
    start = window_start(layout.basis().highest_order, np.sqrt(guides.ceiling) * guides.aperture)
    start = np.maximum(start, 8 * np.ceil(least_start * guides.aperture / 8))
    width = window_width(beat, accuracy)
    modes = (start + 2 * accuracy.window * width) * guides.radius / (np.pi * guides.aperture)
    for (thick, common_width, _), index in equal_rows(guides.thick, width, np.floor(np.log2(modes))):
        basis = layout.basis(thick)
        floats = 4 * accuracy.terms * basis.size**2 + (4 * accuracy.terms + 15 * basis.shells) * (
            modes[index].max() + 100
        )
        for part in within_memory(index, 8 * floats):
            yield basis, Window(start[part].max(), common_width, accuracy), part


def _section_fields(section: Section, ceiling: np.ndarray) -> Fields:
    """Poles come in an order that ties cannot upset, since a cavity's two ends must agree on it. Padding has s = 0."""
    poles = section.poles
    order = np.lexsort((poles.mode, poles.mode_set, poles.s))
    guide = np.arange(len(order))[:, None]
    at_zero = np.stack(node_weights(np.zeros_like(ceiling), ceiling, section.blocks.shape[2]), 1)
    return {
        "own": (section.blocks[:, 0] + section.blocks[:, 1]) / 2,
        "pole_s": np.where(poles.mode_set >= 0, poles.s, 0)[guide, order],
        "columns": np.sqrt(0.5) * section.columns[guide, order],
        "parity": 1.0 - 2 * poles.odd[guide, order, None],
        "static": np.abs(at_zero[:, None] @ np.einsum("ghjff->ghjf", section.blocks)).swapaxes(1, 2),
    }


def _crossing_modes(section: Section, basis: EdgeBasis, highest_zero: float) -> Fields:
    """The lowest true modes: their weighted transfer admittances (guide, node, mode, family) and their projections."""
    guides, _, terms = section.blocks.shape[:3]
    counts = [len(bessel_zeros_below(basis.order, highest_zero, te)) for te in basis.families]
    transfer = np.zeros((guides, terms, max(counts), len(counts)))
    seen = np.zeros((guides, max(counts), len(counts), basis.size))
    for modes, admittances in zip(section.modes, section.admittances, strict=True):
        if modes.at_wall is not None:
            family = int(modes.te)
            count = min(counts[family], modes.kappa.shape[1])
            difference = admittances[:, 0, :, :count] - admittances[:, 1, :, :count]
            transfer[:, :, :count, family] = difference * modes.weight[:, None, :count] / 2
            seen[:, :count, family, modes.rows] = modes.projections[:, :count]
    return {"transfer": transfer, "seen": seen}


def _crossing(ends: Fields, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The blocks that join the two faces of cavities; shape (cavity, node, first's function, second's function)."""
    count, terms, size = len(first), ends["transfer"].shape[1], ends["seen"].shape[-1]
    left, right = (ends["seen"][end].reshape(count, -1, size) for end in (first, second))
    weighted = ends["transfer"][first].reshape(count, terms, 1, -1) * left.swapaxes(1, 2)[:, None]
    return (weighted.reshape(count, terms * size, -1) @ right).reshape(count, terms, size, size)


def _gathered(pieces: list[tuple[np.ndarray, Fields]], count: int) -> Fields:
    """Each field for all the guides, padded with zeros to the largest shape among the pieces."""
    if len(pieces) == 1:
        return pieces[0][1]
    gathered = {}
    for name in pieces[0][1]:
        gathered[name] = np.zeros((count, *np.max([fields[name].shape[1:] for _, fields in pieces], 0)))
        for index, fields in pieces:
            corner = gathered[name][:, *map(slice, fields[name].shape[1:])]
            corner[index] = fields[name]
    return gathered
