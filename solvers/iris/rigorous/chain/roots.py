"""The lowest roots of chains, however closely they cluster, with a count that proves none is missed.

Each root takes steps of inverse iteration at its own shift. After a step the fields of one chain are made orthogonal
by the Rayleigh-Ritz method, so that no two can fall onto one root. Short chains start from a dense tangent pencil in a
small basis. Long ones, and those whose count then fails, start from brackets that counts alone have found.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.iris.rigorous.chain.matrix import ChainMatrix
from modesweep.solvers.iris.rigorous.roots import tangent_pencil
from modesweep.solvers.numerics.records import put, take

LARGEST_PENCIL = 400  # unknowns; past this, counting along the chain is cheaper than the pencil
MOST_ROUNDS = 8
SHIFT = 1e-13  # keeps A regular when k^2 is a root to the last bit
NEARLY_EQUAL = 1e-5  # relative gap below which a divided difference loses more to rounding than a derivative misses
INDEPENDENT = 1e-4  # the least eigenvalue of a Gram matrix whose fields count as distinct
LOWEST_ROOT = 0.1  # in units of the largest radius no mode comes near this; a root below it is a gradient field
CLEAR_SHARES = (0.3, 0.01)  # of the likely gap above the highest root: what the counts try to prove empty
ISOLATED = 0.2  # a bracket's width over the distance to the next, at which inverse iteration gains a factor 11 a step
NARROWEST = 1e-12  # relative width at which the roots in one bracket are left to the Rayleigh-Ritz step
FEWEST_PROBES = 4  # a sweep along a chain costs little more for this many values of k^2 than for one
MOST_SWEEPS = 60  # enough for plain bisection to reach rounding


class ChainRoots(NamedTuple):
    """Shapes (chain, root), ascending, and (chain, root, unknown)."""

    k_squared: np.ndarray
    x: np.ndarray  # normalised by x M x = 1
    mass: np.ndarray  # M x
    residual: np.ndarray  # a bound on |(curl curl - k^2) E| for the normalised field E
    lag: np.ndarray  # a bound on the error in k^2 from having built the field at the shift and not at the root
    clear: np.ndarray  # (chain,): no other root lies below this

    @property
    def gap(self) -> np.ndarray:
        """From each root to those that were not sought: the higher ones, and the gradient fields at 0."""
        return np.clip(self.clear[:, None] - self.k_squared, 0, self.k_squared)

    @property
    def error(self) -> np.ndarray:
        """What the iteration has left in k^2."""
        return self.residual**2 / np.maximum(self.gap, self.residual + np.finfo(float).tiny) + self.lag


def lowest_chain_roots(
    matrix: ChainMatrix, modes: int, start_shells: int, tolerance: float
) -> tuple[ChainRoots, np.ndarray]:
    """The roots, to a relative `tolerance`, and a mask of the chains where they are proven.

    k^2 is NaN for a chain with too few roots below its ceiling.
    """
    count = len(matrix.ceiling)
    small = matrix.leading(start_shells)
    if modes < len(small.unknowns) - small.gradient_fields and len(small.unknowns) <= LARGEST_PENCIL:
        roots, proven = _from_pencil(matrix, small, modes, tolerance)
    else:
        roots = _unsolved(np.zeros((count, modes)), np.zeros((count, modes, matrix.size)))
        proven = np.zeros(count, bool)
    rest = np.flatnonzero(~proven)
    if len(rest):
        below_ceiling = matrix.take(rest).count_below(matrix.ceiling[rest, None])[:, 0]
        roots.k_squared[rest] = np.nan
        rest, below_ceiling = rest[below_ceiling >= modes], below_ceiling[below_ceiling >= modes]
    if len(rest):
        found, proven[rest] = _from_brackets(matrix.take(rest), modes, below_ceiling, tolerance)
        put(roots, rest, found)
    return roots, proven


def sharpen_fields(matrix: ChainMatrix, roots: ChainRoots, proven: np.ndarray) -> None:
    """One more step. A field's error is about the root of that of k^2, and the step cubes it."""
    index = np.flatnonzero(proven)
    if len(index):
        put(roots, index, _step(matrix.take(index), take(roots, index), roots.k_squared[index]))


def _unsolved(k_squared: np.ndarray, x: np.ndarray) -> ChainRoots:
    return ChainRoots(k_squared, x, x.copy(), np.ones_like(k_squared), np.ones_like(k_squared), np.zeros(len(x)))


def _pencil_starts(small: ChainMatrix, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """Rough s = k^2, ascending, and x of the wanted roots and the next: a tangent pencil, then one Newton step."""
    ceiling = small.ceiling
    numbers = np.tile(small.gradient_fields + np.arange(modes + 1), (len(ceiling), 1))
    s, vectors = tangent_pencil(*small.dense(0.65 * ceiling), 0.65 * ceiling, ceiling, numbers)
    x = np.zeros((*s.shape, small.size))
    x[..., small.unknowns] = vectors
    s = np.minimum(s, ceiling[:, None])
    currents, mass = small.products(s, x)
    s = np.clip(s + np.vecdot(x, currents) / np.vecdot(x, mass), LOWEST_ROOT, ceiling[:, None])
    x = x / np.sqrt(np.vecdot(x, mass))[..., None]
    order = np.argsort(s)
    return np.take_along_axis(s, order, 1), np.take_along_axis(x, order[..., None], 1)


def _from_pencil(
    matrix: ChainMatrix, small: ChainMatrix, modes: int, tolerance: float
) -> tuple[ChainRoots, np.ndarray]:
    starts, in_small = _pencil_starts(small, modes)
    x = np.zeros((len(starts), modes, matrix.size))
    x[..., matrix.basis.leading_unknowns(small.basis.shells, matrix.faces, matrix.size)] = in_small[:, :-1]
    roots = _unsolved(starts[:, :-1], x)._replace(mass=matrix.products(starts[:, :-1], x)[1])
    roots = _step(matrix, roots, roots.k_squared)
    proven = np.zeros(len(x), bool)
    for share in CLEAR_SHARES:
        rest = np.flatnonzero(~proven)
        if len(rest):
            chains, part = matrix.take(rest), take(roots, rest)
            room = np.maximum(share * (starts[rest, -1] - starts[rest, -2]), NARROWEST * matrix.ceiling[rest])
            part, settled = _polished(chains, part, tolerance, room)
            proven[rest] = settled & (chains.count_below(part.clear[:, None])[:, 0] == modes)
            proven[rest] &= part.k_squared[:, -1] + part.error[:, -1] < part.clear
            put(roots, rest, part)
    return roots, proven


def _from_brackets(
    matrix: ChainMatrix, modes: int, below_ceiling: np.ndarray, tolerance: float
) -> tuple[ChainRoots, np.ndarray]:
    low, high = _brackets(matrix, modes, below_ceiling)
    clear, low, high = low[:, -1], low[:, :-1], high[:, :-1]
    start = np.zeros((*low.shape, matrix.size))
    start[..., matrix.unknowns] = np.random.default_rng(0).standard_normal((modes, len(matrix.unknowns)))
    roots = _unsolved((low + high) / 2, start)._replace(clear=clear)
    # Until each field is mostly its own root's, sorting them by their values would part them from their brackets.
    for _ in range(2):
        roots = _step(matrix, roots, (low + high) / 2, rotate=False)
    roots = _step(matrix, roots, np.clip(roots.k_squared, low, high), rotate=False)
    roots, settled = _polished(matrix, _step(matrix, roots, np.clip(roots.k_squared, low, high)), tolerance)
    slack = max(tolerance, 100 * NARROWEST) * high
    return roots, settled & ((roots.k_squared > low - slack) & (roots.k_squared < high + slack)).all(1)


def _polished(
    matrix: ChainMatrix, roots: ChainRoots, tolerance: float, room: np.ndarray | None = None
) -> tuple[ChainRoots, np.ndarray]:
    """Iterate until settled. With `room`, `clear` is kept that far above the highest root, for the caller to prove."""
    for remaining in reversed(range(MOST_ROUNDS)):
        if room is not None:
            roots.clear[:] = np.minimum(roots.k_squared[:, -1] + room, matrix.ceiling)
        settled = (roots.error <= tolerance * roots.k_squared).all(1) & (roots.k_squared[:, 0] > LOWEST_ROOT)
        moving = np.flatnonzero(~settled & (roots.k_squared[:, -1] < 1.05 * matrix.ceiling))
        if not len(moving) or not remaining:
            break
        put(roots, moving, _step(matrix.take(moving), take(roots, moving), roots.k_squared[moving]))
    return roots, settled


def _step(matrix: ChainMatrix, roots: ChainRoots, shift: np.ndarray, rotate: bool = True) -> ChainRoots:
    """One inverse iteration. Its fields are made orthonormal, and with `rotate` turned into their Ritz vectors."""
    shift = np.clip(shift, LOWEST_ROOT, matrix.ceiling[:, None]) * (1 + SHIFT)
    x = matrix.solve(shift, roots.mass)
    currents, mass = matrix.products(shift, x)
    inverse_norm = np.copysign(1 / np.sqrt(np.vecdot(x, mass)), np.vecdot(x, roots.mass))[..., None]
    x, currents, mass = x * inverse_norm, currents * inverse_norm, mass * inverse_norm
    step = np.abs(np.vecdot(x, currents))
    turn = np.sqrt(np.abs(np.vecdot(x - roots.x, mass - roots.mass)))
    residual = turn * np.maximum(np.abs(inverse_norm[..., 0]), step)
    smooth_share = np.abs(np.vecdot(matrix.split(x)[0], matrix.split(mass)[0]).sum(2))
    lag = step**2 * smooth_share / matrix.ceiling[:, None]

    k_squared, mixing, independent = _ritz(shift, x, currents, mass, rotate)
    residual = np.where(independent[:, None], (np.abs(mixing) @ residual[..., None])[..., 0], shift)
    lag = (np.abs(mixing) @ np.sqrt(lag)[..., None])[..., 0] ** 2
    return ChainRoots(k_squared, mixing @ x, mixing @ mass, residual, lag, roots.clear)


def _ritz(
    shift: np.ndarray, x: np.ndarray, currents: np.ndarray, mass: np.ndarray, rotate: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values, the combinations (chain, new, old) that have them, and a mask of the chains with independent fields.

    Fields built at two shifts overlap by the divided difference of -x A(k^2) x', and (curl E, curl E') is
    x A(k'^2) x' plus k'^2 times that overlap.
    """
    tested = x @ currents.swapaxes(1, 2)
    apart = shift[:, None] - shift[..., None]
    near = np.abs(apart) < NEARLY_EQUAL * shift[:, None]
    overlap = np.where(near, x @ mass.swapaxes(1, 2), (tested.swapaxes(1, 2) - tested) / np.where(near, 1, apart))
    overlap = (overlap + overlap.swapaxes(1, 2)) / 2
    energy = (tested + tested.swapaxes(1, 2) + (shift[:, None] + shift[..., None]) * overlap) / 2

    sizes, axes = np.linalg.eigh(overlap)
    mixing = axes / np.sqrt(np.maximum(sizes, INDEPENDENT**3))[:, None] @ axes.swapaxes(1, 2)
    energy = mixing @ energy @ mixing
    if not rotate:
        return np.einsum("cii->ci", energy), mixing, sizes[:, 0] > INDEPENDENT
    k_squared, vectors = np.linalg.eigh(energy)
    return k_squared, vectors.swapaxes(1, 2) @ mixing, sizes[:, 0] > INDEPENDENT


def _brackets(matrix: ChainMatrix, modes: int, below_ceiling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds, shape (chain, modes + 1), on the wanted roots and the next, which is put at the ceiling if above it."""
    numbers = np.arange(modes + 1)
    high = np.tile(matrix.ceiling[:, None], modes + 1)
    low = np.where(numbers < below_ceiling[:, None], LOWEST_ROOT, high)
    for _ in range(MOST_SWEEPS):
        between = np.pad(low[:, 1:] - high[:, :-1], ((0, 0), (1, 1)), constant_values=np.inf)
        distance = np.minimum(np.minimum(between[:, :-1], between[:, 1:]), low)
        wide = high - low > np.maximum(ISOLATED * distance, NARROWEST * high)
        wide[:, -1] &= high[:, -1] - low[:, -1] > 4 * distance[:, -1]
        active = np.flatnonzero(wide.any(1))
        if not len(active):
            break
        probes = _probes(low[active], high[active], wide[active])
        above = matrix.take(active).count_below(probes)[:, None] > numbers[:, None]
        low[active] = np.maximum(low[active], np.where(above, 0, probes[:, None]).max(2))
        high[active] = np.minimum(high[active], np.where(above, probes[:, None], np.inf).min(2))
    return low, high


def _probes(low: np.ndarray, high: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """Values of k^2, equally many for each chain, dealt out to its `wide` brackets and evenly spread in each."""
    wanted = wide.sum(1, keepdims=True)
    turn = np.arange(max(wanted.max(), FEWEST_PROBES)) % wanted
    owner = np.take_along_axis(np.argsort(~wide, kind="stable"), turn, 1)
    low, high = np.take_along_axis(low, owner, 1), np.take_along_axis(high, owner, 1)
    shared = low[:, :, None] == low[:, None]
    return low + (high - low) * np.tril(shared).sum(2) / (shared.sum(2) + 1)
