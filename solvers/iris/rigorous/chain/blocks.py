"""Everything about a stack of chains that does not depend on frequency.

A section with the halves E and O adds (E + O)/2 to the block of each of its faces, and joins them by (E - O)/2. So a
cavity acts on each face as if the other were closed, and its two ends are built apart, each with the window that suits
its aperture. Only the few modes that survive the cavity's length join them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.iris.geometry import Chains, beside_irises
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.chain.matrix import ChainMatrix
from modesweep.solvers.iris.rigorous.chain.stack import ChainLayout
from modesweep.solvers.iris.rigorous.chain.tails import TailEnergy, iris_tail_weights
from modesweep.solvers.iris.rigorous.guides import Window, cavity_modes, tube_modes, window_start, window_width
from modesweep.solvers.iris.rigorous.sections import POLE_REACH, Section, build_section, static_energies
from modesweep.solvers.numerics.bessel import bessel_zeros_below
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.numerics.records import take


class _Guides(NamedTuple):
    """Lengths of guide with an aperture at one end; shapes (guide,)."""

    is_bore: np.ndarray
    radius: np.ndarray
    length: np.ndarray
    aperture: np.ndarray
    ceiling: np.ndarray
    thick: np.ndarray

    def crossing_limit(self, floor: float) -> np.ndarray:
        """A cavity's modes with a higher cut-off have no kept pole, and decay to below `floor` from end to end."""
        return np.sqrt((np.log(floor / 2) / self.length) ** 2 + POLE_REACH * self.ceiling) * ~self.is_bore


class _Ends(NamedTuple):
    """What guides do to the face that they end on. The last three arrays are empty where they do not apply."""

    own: np.ndarray  # (guide, node, function, function): (E + O)/2
    pole_k_squared: np.ndarray  # (guide, pole), and 0 for padding
    columns: np.ndarray  # (guide, pole, as the guide's first or second face, function)
    static: np.ndarray  # (guide, magnetic or electric, part, function), as in `TailEnergy`
    cross: np.ndarray  # (guide, node, function, function): (E - O)/2 of a bore
    transfer: np.ndarray  # (guide, node, mode, family): the same of a cavity's lowest modes, times their weights
    seen: np.ndarray  # (guide, mode, family, function): their projections


def build_chains(chains: Chains, ceiling: np.ndarray, layout: ChainLayout) -> tuple[ChainMatrix, TailEnergy]:
    guides, before, after = _guides_beside_faces(chains, ceiling, layout)
    pieces = [(own, _ends(take(guides, own), basis, window, layout)) for basis, window, own in _alike(guides, layout)]
    ends, faces = _gathered(pieces, len(guides.radius)), before.shape[1]

    own = ends.own[before]
    cross = np.empty((len(own), faces - 1, *own.shape[2:]))
    for face in range(faces):
        own[:, face] += ends.own[after[:, face]]
        if face in layout.tube_sections:
            cross[:, face - 1] = ends.cross[before[:, face]]
        elif face:
            cross[:, face - 1] = _across_cavity(ends, after[:, face - 1], before[:, face])

    poles = ends.pole_k_squared[np.hstack([before[:, :1], after])]
    padded = np.where(poles > 0, poles, POLE_REACH * ceiling[:, None, None])
    columns = _by_section(ends.columns[after, :, 0], ends.columns[before, :, 1])
    matrix = ChainMatrix(layout.basis(), ceiling, own, cross, padded, columns, (poles > 0).sum(2).max(0))
    static = _by_section(ends.static[after, :, 0], ends.static[before, :, 1])
    weights = np.repeat(iris_tail_weights(chains, ceiling, layout), 1 + layout.thick, 1)
    return matrix, TailEnergy(static[:, :, 0], static[:, :, 1], _by_section(weights, weights), layout.tube_sections)


def _guides_beside_faces(
    chains: Chains, ceiling: np.ndarray, layout: ChainLayout
) -> tuple[_Guides, np.ndarray, np.ndarray]:
    """The distinct guides, and the numbers of those before and after each face, shapes (chain, face)."""
    cells, iris = chains.radius.shape[1], np.repeat(np.arange(len(layout.thick)), 1 + layout.thick)
    row = np.insert(np.arange(cells), 1 + np.flatnonzero(layout.thick), cells + np.flatnonzero(layout.thick))
    pillbox = beside_irises(row[None])[0]
    radius, length = (size[:, pillbox] for size in chains.pillboxes)
    on_face = (chains.aperture[:, iris, None], ceiling[:, None, None], layout.thick[iris, None])
    every = _Guides(*(field.ravel() for field in np.broadcast_arrays(pillbox >= cells, radius, length, *on_face)))
    first, number = distinct_rows(*every)
    return take(every, first), number[0::2].reshape(len(ceiling), -1), number[1::2].reshape(len(ceiling), -1)


def _alike(guides: _Guides, layout: ChainLayout) -> Iterator[tuple[EdgeBasis, Window, np.ndarray]]:
    """Indices of guides that can share a window, which starts past the modes that cross a cavity."""
    accuracy, aperture = layout.accuracy, guides.aperture
    start = window_start(layout.basis().highest_order, np.sqrt(guides.ceiling) * aperture)
    start = np.maximum(start, 8 * np.ceil(guides.crossing_limit(accuracy.floor) * aperture / 8))
    width = window_width(np.where(guides.is_bore, 1, (guides.radius - aperture) / aperture), accuracy)
    modes = (start + 2 * accuracy.window * width) * guides.radius / (np.pi * aperture)
    for (_, thick, common_width, _), index in equal_rows(guides.is_bore, guides.thick, width, np.floor(np.log2(modes))):
        basis = layout.basis(thick)
        for part in within_memory(index, accuracy.bytes_to_build(basis, modes[index].max(), halves=2)):
            yield basis, Window(start[part].max(), common_width, accuracy), part


def _ends(guides: _Guides, basis: EdgeBasis, window: Window, layout: ChainLayout) -> _Ends:
    """For guides that are all bores or all cavities."""
    bores, nothing = guides.is_bore[0], np.zeros((len(guides.radius), 0, 0, 0))
    if bores:
        modes = tube_modes(basis, guides.radius, window)
    else:
        modes = cavity_modes(guides.radius, basis, guides.aperture, window)
    section = build_section(modes, basis.size, guides.length, guides.ceiling, layout.accuracy.terms)
    even, odd, poles = section.blocks[:, 0], section.blocks[:, 1], section.poles
    static = np.stack(static_energies(section.blocks, guides.ceiling), 1)

    # A cavity's two ends must agree on the order of its poles, so ties must not upset it.
    in_order = np.arange(len(even))[:, None], np.lexsort((poles.mode, poles.mode_set, poles.k_squared))
    first = np.sqrt(0.5) * section.columns[in_order]
    columns = np.stack([first, first * (1.0 - 2 * poles.odd[in_order])[..., None]], 2)
    on_own_face = (even + odd) / 2, np.where(poles.mode_set >= 0, poles.k_squared, 0)[in_order], columns
    if bores:
        return _Ends(*on_own_face, static, (even - odd) / 2, nothing, nothing)
    highest_zero = (guides.crossing_limit(layout.accuracy.floor) * guides.radius).max()
    crossing = _crossing_modes(section, basis, highest_zero) if len(layout.thick) > 1 else (nothing, nothing)
    return _Ends(*on_own_face, np.repeat(static.mean(2, keepdims=True), 2, 2), nothing, *crossing)


def _crossing_modes(section: Section, basis: EdgeBasis, highest_zero: float) -> tuple[np.ndarray, np.ndarray]:
    """`transfer` and `seen` of `_Ends`."""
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
    return transfer, seen


def _across_cavity(ends: _Ends, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum over modes of transfer F_first F_second^T; shape (cavity, node, first's function, second's function)."""
    count, terms, size = len(first), ends.transfer.shape[1], ends.seen.shape[-1]
    left, right = (ends.seen[end].reshape(count, -1, size) for end in (first, second))
    weighted = ends.transfer[first].reshape(count, terms, 1, -1) * left.swapaxes(1, 2)[:, None]
    return (weighted.reshape(count, terms * size, -1) @ right).reshape(count, terms, size, size)


def _by_section(as_first: np.ndarray, as_second: np.ndarray) -> np.ndarray:
    """From (chain, face, ..., function) to (chain, section, ..., first or second face, function); 0 at an end wall."""
    wall = np.zeros_like(as_first[:, :1])
    return np.stack([np.hstack([wall, as_first]), np.hstack([as_second, wall])], -2)


def _gathered(pieces: list[tuple[np.ndarray, _Ends]], count: int) -> _Ends:
    """Each array for all the guides, padded with zeros to the largest shape among the pieces."""
    if len(pieces) == 1:
        return pieces[0][1]
    shapes = [np.max([ends[field].shape[1:] for _, ends in pieces], 0) for field in range(len(_Ends._fields))]
    gathered = _Ends(*(np.zeros((count, *shape)) for shape in shapes))
    for index, ends in pieces:
        for whole, part in zip(gathered, ends, strict=True):
            whole[:, *map(slice, part.shape[1:])][index] = part
    return gathered
