"""A length of guide between two faces, as matrices without poles.

A section splits into an even and an odd half, with the modal admittances y tanh(gamma L/2) and y coth(gamma L/2), where
gamma^2 = kappa^2 - k^2 and y is gamma (TE) or -k^2/gamma (TM). Their poles are the closed section's resonances. Those
near 0 < k^2 < ceiling become unknowns; what is left is smooth, and is kept as its values at Chebyshev nodes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import eval_chebyt

from modesweep.solvers.iris.rigorous.guides import ModeSet
from modesweep.solvers.numerics.chebyshev import chebyshev_analysis, chebyshev_nodes
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.numerics.taylor import circle_points, taylor_coefficients

POLE_REACH = 2.0  # resonances below this many ceilings are unknowns; each polynomial term then gains a factor 5.8
CIRCLE_TERMS = 32  # on the circle through 0 and the ceiling each Taylor term gains a factor 3


class Poles(NamedTuple):
    """Resonances kept as unknowns; shapes (guide, pole). A guide with fewer is padded with uncoupled ones."""

    k_squared: np.ndarray
    odd: np.ndarray  # 0 or 1: the half that the resonance belongs to
    mode_set: np.ndarray
    mode: np.ndarray
    strength: np.ndarray  # c, where the admittance has the term -c^2 / (k_pole^2 - k^2)


class Section(NamedTuple):
    """Each half adds [[sum of node weights times blocks, columns^T], [columns, diag(k_pole^2 - k^2)]] to A."""

    length: np.ndarray  # (guide,)
    modes: list[ModeSet]
    admittances: list[np.ndarray]  # per mode set, (guide, half, node, mode), less the kept poles
    poles: Poles
    blocks: np.ndarray  # (guide, half, node, function, function)
    columns: np.ndarray  # (guide, pole, function)

    def take(self, index: np.ndarray) -> "Section":
        return take(self._replace(modes=[]), index)._replace(modes=[family.take(index) for family in self.modes])


def node_weights(k_squared: np.ndarray, ceiling: np.ndarray, terms: int) -> tuple[np.ndarray, np.ndarray]:
    """Weights, shape (..., node), that give a function of k^2 and its derivative from its values at the nodes."""
    chebyshev = eval_chebyt(np.arange(terms), (2 * k_squared / ceiling - 1)[..., None])
    slope = chebyshev[..., :-1] @ chebyshev_analysis(terms, 1) * (2 / ceiling)[..., None]
    return chebyshev @ chebyshev_analysis(terms), slope


def static_energies(blocks: np.ndarray, ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The magnetic and the electric energy of each function at k = 0; shapes (guide, half, function)."""
    diagonal = np.einsum("ghjff->ghjf", blocks)
    value, slope = node_weights(np.zeros_like(ceiling), ceiling, blocks.shape[2])
    return np.abs(np.einsum("gj,ghjf->ghf", value, diagonal)), np.abs(np.einsum("gj,ghjf->ghf", slope, diagonal))


def build_section(modes: list[ModeSet], size: int, length: np.ndarray, ceiling: np.ndarray, terms: int) -> Section:
    """For `modes` whose rows count `size` functions in all. `length` and `ceiling` have shape (guide,)."""
    near = [_near_count(family, ceiling) for family in modes]
    poles = _kept_poles(modes, near, length, ceiling)
    blocks = np.zeros((len(length), 2, terms, size, size))
    columns = np.zeros((*poles.k_squared.shape, size))
    admittances = []
    for number, family in enumerate(modes):
        own = poles.mode_set == number
        smooth = _smooth_admittances(family, near[number], poles, own, length, ceiling, terms)
        admittances.append(smooth)
        _add_rows(blocks, family.rows, _mode_sums(family, smooth))
        if own.any():
            guide, pole = np.nonzero(own)
            mode = poles.mode[own]
            scale = poles.strength[own] * np.sqrt(family.weight[guide, mode])
            projections = family.projections[guide % len(family.projections), mode]
            columns[guide[:, None], pole[:, None], family.rows] = scale[:, None] * projections
    return Section(length, modes, admittances, poles, blocks, columns)


def half_admittances(te: bool, kappa: np.ndarray, s: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Even and odd, for a complex s = k^2 or below cut-off. The arguments broadcast."""
    gamma = np.sqrt(kappa * kappa - s)
    tanh = np.tanh(gamma * (length / 2))
    y = gamma if te else -s / gamma
    return y * tanh, y / tanh


def _kept_poles(modes: list[ModeSet], near: list[int], length: np.ndarray, ceiling: np.ndarray) -> Poles:
    if not any(near):
        return Poles(*(np.zeros((len(length), 0), kind) for kind in (float, int, int, int, float)))
    limit = POLE_REACH * ceiling[:, None]
    half_waves = range(int((np.sqrt(limit[:, 0]) * length).max() / np.pi) + 1)
    candidates = [
        (number, mode, p)
        for number, family in enumerate(modes)
        for mode in range(near[number])
        for p in half_waves[int(family.te) :]
    ]
    mode_set, mode, p = np.array(candidates, int).reshape(-1, 3).T
    kappa = np.concatenate([family.kappa[:, mode[mode_set == number]] for number, family in enumerate(modes)], 1)
    axial = (np.pi * p / length[:, None]) ** 2
    k_squared = kappa**2 + axial
    te = np.array([family.te for family in modes])[mode_set]
    strength = np.sqrt(np.where(p, 4, 2) / length[:, None] * np.where(te, axial, k_squared))

    lowest = np.argsort(k_squared)[:, : (k_squared < limit).sum(1).max()]
    guide = np.arange(len(length))[:, None]
    k_squared, strength = k_squared[guide, lowest], strength[guide, lowest]
    kept, odd = k_squared < limit, 1 - p[lowest] % 2
    k_squared, mode_set = np.where(kept, k_squared, limit), np.where(kept, mode_set[lowest], -1)
    return Poles(k_squared, odd, mode_set, mode[lowest], strength * kept)


def _near_count(family: ModeSet, ceiling: np.ndarray) -> int:
    """How many modes of the set can have a kept pole."""
    return int((family.kappa**2 < POLE_REACH * ceiling[:, None]).sum(1).max())


def _smooth_admittances(
    family: ModeSet, near: int, poles: Poles, own: np.ndarray, length: np.ndarray, ceiling: np.ndarray, terms: int
) -> np.ndarray:
    """Shape (guide, half, node, mode). A node can lie on a pole, so the lowest modes go by way of a circle."""
    nodes, on_circle, powers = _sample_points(terms)
    kappa, length, centre = family.kappa, length[:, None, None], ceiling[:, None, None] / 2
    smooth = np.empty((len(kappa), 2, terms, kappa.shape[1]))
    smooth[:, 0, :, near:], smooth[:, 1, :, near:] = half_admittances(
        family.te, kappa[:, None, near:], centre * (1 + nodes[:, None]), length
    )
    if near:
        circle = centre * (1 + on_circle)
        samples = np.stack(half_admittances(family.te, kappa[:, :near, None], circle, length), 1)
        guide = np.nonzero(own)[0]
        singular = poles.strength[own, None] ** 2 / (poles.k_squared[own, None] - circle[guide, 0])
        np.add.at(samples, (guide, poles.odd[own], poles.mode[own]), singular)
        smooth[..., :near] = powers @ taylor_coefficients(samples).swapaxes(-1, -2)
    return smooth


@lru_cache(4)
def _sample_points(terms: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes, the points of the circle, and the matrix from Taylor coefficients to values at the nodes."""
    nodes = chebyshev_nodes(terms)
    return nodes, circle_points(CIRCLE_TERMS), nodes[:, None] ** np.arange(CIRCLE_TERMS)


def _mode_sums(family: ModeSet, admittances: np.ndarray) -> np.ndarray:
    """The sums of weight F F^T f over the modes; shape (guide, half, node, row, row)."""
    guides, halves, terms, count = admittances.shape
    rows = len(family.rows)
    left, right, pair = _pairs_of_rows(rows)
    weighted = (admittances * family.weight[:, None, None]).reshape(len(family.projections), -1, count)
    sums = np.zeros((*weighted.shape[:2], len(left)))
    for piece in within_memory(np.arange(count), 16 * len(family.projections) * len(left)):
        span = slice(piece[0], piece[-1] + 1)
        projections = np.ascontiguousarray(family.projections[:, span].swapaxes(1, 2))
        pairs = np.ascontiguousarray((projections[:, left] * projections[:, right].conj()).real)
        sums += weighted[..., span] @ pairs.swapaxes(1, 2)
    return sums.take(pair, -1).reshape(guides, halves, terms, rows, rows)


@lru_cache(64)
def _pairs_of_rows(rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two rows of each distinct pair, and the pair that each entry of the flattened symmetric matrix holds."""
    left, right = np.triu_indices(rows)
    pair = np.empty((rows, rows), int)
    pair[left, right] = pair[right, left] = np.arange(len(left))
    return left, right, pair.ravel()


def _add_rows(blocks: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
    """blocks[..., rows, rows] += sums, by slices where that is possible, which is several times quicker."""
    if rows[-1] - rows[0] == len(rows) - 1:
        blocks[..., rows[0] : rows[-1] + 1, rows[0] : rows[-1] + 1] += sums
    else:
        blocks[..., rows[:, None], rows] += sums
