"""Two reduced halves joined into a cell, in terms of its two irises and of its own modes with both of them held.

A cell's coordinates are [left iris, right iris, own modes], and each iris has its u before its e. There K is
blockdiag(stiffness, I), and the own modes' block of M is diagonal, so they drop out at any k^2 at no cost.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import inverse_root
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.shaped.chain.parts import Counts, Parts


class Cell(NamedTuple):
    """`stiffness` and `mass` are on the irises. `own_mass` is that diagonal, and `coupling` is (own mode, iris).

    to_halves: for the left half and the right, the coefficients of its reduced basis: (coordinate, field).
    """

    stiffness: np.ndarray
    mass: np.ndarray
    own_mass: np.ndarray
    coupling: np.ndarray
    to_halves: tuple[np.ndarray, ...]


def distinct_cells(parts: Parts, half_of: np.ndarray) -> tuple[list[Cell], np.ndarray]:
    """The cells, and the number of each one in the chains, shape (chain, cell)."""
    pairs = half_of.reshape(-1, 2)
    first, cell_of = distinct_rows(pairs)
    pairs, cells = pairs[first], dict[int, Cell]()
    counts = np.array([part.counts for part in parts.stacks])[parts.stack_of[pairs]] * (pairs >= 0)[..., None]
    for (left, right), alike in equal_rows(counts[:, 0], counts[:, 1]):
        for some in within_memory(alike, 64 * (sum(left) + sum(right)) ** 2):
            cells |= zip(some, _joined(parts, pairs[some], Counts(*left), Counts(*right)), strict=True)
    return [cells[number] for number in range(len(pairs))], cell_of.reshape(len(half_of), -1)


def _joined(parts: Parts, pairs: np.ndarray, left: Counts, right: Counts) -> list[Cell]:
    stiffness, mass, places = _assembled(parts, pairs, left, right)
    either = max(left, right)
    irises, free = slice(2 * (either.iris_u + either.iris_e)), slice(mass.shape[-1] - either.mid_e)
    mid, own, mid_e = (
        slice(irises.stop, irises.stop + either.mid_u),
        slice(irises.stop, free.stop),
        slice(free.stop, None),
    )

    # The mid plane's u follows the irises statically, and its e follows everything so as to minimise |H|.
    basis = np.tile(np.eye(mass.shape[-1])[free], (len(pairs), 1, 1))
    root = inverse_root(stiffness[:, mid, mid])
    static = root @ stiffness[:, mid, irises]
    basis[:, irises, mid], basis[:, mid, mid] = -static.mT @ root, root
    loads = basis @ mass
    on_basis = loads @ basis.mT
    if either.mid_e:
        e_root = inverse_root(mass[:, mid_e, mid_e])
        e_loads = loads[..., mid_e] @ e_root.mT
        on_basis -= e_loads @ e_loads.mT
        basis[..., mid_e] = -e_loads @ e_root

    own_mass, modes = np.linalg.eigh(on_basis[:, own, own])
    basis[:, own] = modes.mT @ basis[:, own]
    on_irises, coupling = stiffness[:, irises, irises] - static.mT @ static, modes.mT @ on_basis[:, own, irises]
    return [
        Cell(
            on_irises[n],
            on_basis[n, irises, irises].copy(),
            own_mass[n],
            coupling[n],
            tuple(basis[n][:, p] for p in places),
        )
        for n in range(len(pairs))
    ]


def _assembled(parts: Parts, pairs: np.ndarray, *sides: Counts) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """K and M on [left iris, right iris, mid u, left inside, right inside, mid e], and each half's places there."""
    either = max(sides)
    groups = [either.iris_u, either.iris_e] * 2 + [either.mid_u, sides[0].inside, sides[1].inside, either.mid_e]
    numbers = np.split(np.arange(sum(groups)), np.cumsum(groups)[:-1])
    (stiffness, mass), places = np.zeros((2, len(pairs), sum(groups), sum(groups))), []
    for side, counts in enumerate(sides):
        place = np.concatenate([numbers[group] for group in (4, 2 * side, 5 + side, 7, 2 * side + 1)])[: sum(counts)]
        ports = place[: counts.mid_u + counts.iris_u]
        places.append(place)
        if len(place):
            halves = [parts.of(half) for half in pairs[:, side]]
            stiffness[:, ports[:, None], ports] += [part.reduced.stiffness[row] for part, row in halves]
            mass[:, place[:, None], place] += [part.reduced.mass[row] for part, row in halves]
    return stiffness, mass, places
