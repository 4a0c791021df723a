"""The voltage over a period, and the loss in its wall."""

import numpy as np

from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.shaped.blocks.half_fields import HalfFields
from modesweep.solvers.shaped.blocks.layout import PIECE_OF_SPAN
from modesweep.solvers.shaped.blocks.wall_fields import EXTRA_WALL_POINTS
from modesweep.solvers.shaped.periodic.periods import Arrays, Period
from modesweep.solvers.shaped.wall import NOSE

# For m > 0, H along the wall goes as distance^(-1/3) at a square edge. Polynomials of degree P on the columns next to
# it miss about this share of its square, times (P + 1.5)^(-2/3).
MISSED_AT_EDGE, DOUBT_AT_EDGE = 0.375, 0.17


def voltage_and_loss(period: Period, fields: HalfFields, k: np.ndarray, q: np.ndarray, error: np.ndarray) -> Arrays:
    """For a charge that sees exp(-i q z), and fields with this relative `error`; all of shape (cell, phase, mode).

    `voltage` is the limit of r^-m V(r) on the axis, and `loss` the integral of |H|^2 r over half a cell's wall.
    """
    nodes, weights = gauss_legendre(period.halves.degree + EXTRA_WALL_POINTS)
    wall, flat_q = fields.on_wall(nodes), q.reshape(len(q), -1)
    density = wall.voltage_density(period.halves.order, k.reshape(flat_q.shape), flat_q)
    to_mid_plane = np.exp(0.5j * flat_q * period.length[:, None])
    along = np.abs(wall.along) ** 2
    voltage, gross, loss, at_edge = (
        values.reshape(q.shape)
        for values in (
            2 * np.abs((wall.integral(density, weights) * to_mid_plane).real),
            2 * wall.integral(np.abs(density), weights),
            wall.integral(np.abs(wall.around) ** 2 + along, weights),
            wall.integral(along * _beside_nose(period)[:, None], weights) * period.square[:, None],
        )
    )
    missed = at_edge * MISSED_AT_EDGE * (period.halves.degree + 1.5) ** (-2 / 3)
    losses = {"loss": loss + missed, "loss_error": error * loss + DOUBT_AT_EDGE * missed}
    return {"voltage": voltage, "voltage_error": error * gross} | losses


def _beside_nose(period: Period) -> np.ndarray:
    """Which of the columns on the wall touch the nose."""
    in_nose = PIECE_OF_SPAN[period.stack.span] == NOSE
    touching = np.convolve(in_nose, [1, 1, 1], "same") > 0
    return touching[~np.array(period.halves.topology.no_wall)]
