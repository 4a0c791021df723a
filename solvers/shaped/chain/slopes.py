"""The derivatives of a chain's frequencies. One solution serves every cell's and iris's dimensions."""

from collections.abc import Sequence

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Direction, Refinement, Solution
from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped import ladder, slopes
from modesweep.solvers.shaped.blocks.layout import FOR_PEAKS
from modesweep.solvers.shaped.blocks.wall_fields import EXTRA_WALL_POINTS
from modesweep.solvers.shaped.chain.layout import Chains, ChainShape
from modesweep.solvers.shaped.chain.modes import ChainModes, solved_stacks
from modesweep.solvers.shaped.chain.resonances import USUAL_DEGREE, mixing_of


def chain_slopes(
    shape: ChainShape, batch: Batch, refinement: Refinement, directions: Sequence[Direction]
) -> list[Solution]:
    chains, (order, count) = shape(batch), ladder.order_and_modes(batch)
    steps = [slopes.Steps.along(batch, direction) for direction in directions]
    moved = [(shape(own.below), shape(own.above)) for own in steps]

    def changes_at(degree: int) -> np.ndarray:
        changes = np.full((2, len(steps), len(batch), count), np.nan)
        sizes = ladder.Sizes(order, count, degree, FOR_PEAKS)
        for index, modes, _ in solved_stacks(chains, chains, sizes, refinement.level):
            own = [(take(below, index), take(above, index)) for below, above in moved]
            changes[:, :, index] = _changes(modes, own)[..., :count]
        return changes

    return slopes.frequency_slopes(changes_at, ladder.degree_of(refinement, USUAL_DEGREE[0]), steps, refinement)


def _changes(modes: ChainModes, moved: list[tuple[Chains, Chains]]) -> np.ndarray:
    """df/f and its error, shape (2, step, chain, mode). At a sharp nose the integral is no use."""
    chains, k = modes.chains, np.sqrt(modes.k_squared)
    nodes, weights = gauss_legendre(modes.sizes.degree + EXTRA_WALL_POINTS)
    change, gross = np.zeros((2, len(moved), *k.shape))
    for group in modes.groups():
        wall, chain, slot = group.on_wall(nodes), group.chain, group.slot
        piece, t = slopes.places_on_wall(group.part.stack, group.row, chains.walls.pick(chain, slot), nodes)
        for number, pair in enumerate(moved):
            below, above = (_shares_of_length(own, chain, slot, piece, t) for own in pair)
            shift = (above - below) * chains.length[chain, None, None]
            parts = slopes.relative_change(wall, k[chain], shift[:, None], weights)
            for total, part in zip((change, gross), parts, strict=True):
                np.add.at(total[number], chain, part)
    growth = np.log([above.length * above.radius / (below.length * below.radius) for below, above in moved])
    between = modes.missing()
    from_others = np.sqrt(gross) * (mixing_of(modes, between) @ np.sqrt(gross)[..., None])[..., 0]
    errors = 2 * (gross * between.diagonal().on_wall + from_others)
    return np.where((modes.sharp | ~modes.settled)[:, None], np.nan, [change - growth[..., None], errors])


def _shares_of_length(
    chains: Chains, chain: np.ndarray, slot: np.ndarray, piece: np.ndarray, t: np.ndarray
) -> np.ndarray:
    """Points of the wall from the first end plane, over the chain's length. z runs as it does in each half."""
    start = (chains.origins + chains.pipes[:, :1])[chain, slot] * chains.directions[slot]
    points = chains.walls.pick(chain[:, None], slot[:, None], piece, None).at(t)
    return (points + start[:, None, None]) / chains.length[chain, None, None]
