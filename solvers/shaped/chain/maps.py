"""The wall of a chain, and the fields of its modes."""

from functools import partial

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.interior import FieldMap, Interior
from modesweep.solvers.core.model import Refinement
from modesweep.solvers.shaped import ladder, maps, near_axis
from modesweep.solvers.shaped.chain.layout import ChainShape
from modesweep.solvers.shaped.chain.modes import ChainModes, solved_stacks
from modesweep.solvers.shaped.wall import outline

WIDE_SEARCH = 2  # the level whose search takes enough vectors for many equal frequencies


def chain_interior(shape: ChainShape) -> Interior:
    return Interior(partial(_outline, shape), partial(_fields, shape), periodic=False)


def _outline(shape: ChainShape, batch: Batch) -> np.ndarray:
    chains = shape(batch)
    halves = outline(chains.walls)[0]
    halves[1::2] = -halves[1::2, ::-1].conj()
    points = (halves + chains.origins.T)[chains.present].ravel()
    if chains.ends == "walls":
        points = np.concatenate([points[:1].real, points, points[-1:].real])
    return points * chains.radius


def _fields(shape: ChainShape, batch: Batch, wanted: np.ndarray, z: np.ndarray, r: np.ndarray, rtol: float) -> FieldMap:
    chains, (order, count) = shape(batch), ladder.order_and_modes(batch)

    def modes_at(degree: int) -> ChainModes | None:
        stacks = solved_stacks(chains, chains, ladder.Sizes(order, count, degree, maps.GRADING), WIDE_SEARCH)
        return next((modes for _, modes, _ in stacks), None)

    fine, coarse = maps.two_degrees(modes_at, Refinement(0, rtol), chains.walls, order)
    radius, k, k_error = chains.radius.item(), np.sqrt(fine.k_squared[0]), fine.missing().total[0].diagonal()
    r = near_axis.with_nodes(r, radius * outline(chains.walls).imag.min(), k.max() / radius)
    points = (z[:, None] + 1j * r).ravel() / radius
    slot_of, builder = chains.slot_at(points.real[None])[0], maps.MapBuilder(len(wanted), len(points))
    # The two degrees stack their halves differently, but come to them in the same order.
    for (_, slot, new), (_, _, old) in zip(fine.halves(), coarse.halves(), strict=True):
        index = np.flatnonzero(slot_of == slot)
        new, old = (half._replace(local=half.local[wanted]) for half in (new, old))
        builder.add(new, old, index, chains.from_own_iris(points[index], 0, slot))
    builder.values[..., slot_of % 2 == 1] *= maps.MIRRORED
    found = builder.in_si(order, radius, k[wanted], k_error[wanted], (len(z), len(r)))
    return near_axis.from_series(found, order, r)
