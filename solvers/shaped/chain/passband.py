"""The peak fields and the flatness of one monopole mode of each chain."""

from collections.abc import Iterator

import numpy as np

from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.shaped import peaks
from modesweep.solvers.shaped.blocks.half_fields import Half, HalfFields, Place
from modesweep.solvers.shaped.chain.modes import ChainModes, Group
from modesweep.solvers.shaped.wall import FLAT, half_length

AXIS_SAMPLES = 33  # of a half cell, among which its top is first looked for
SPHERE, SPHERE_POINTS = 0.8, 16  # its radius in apertures
TOP_MISSED = 1e-6  # of the field, at the worst, because the top is placed by a parabola
TOP_PER_ENERGY = 200.0  # and because the error on the axis moves it, which costs the square of that error


def peak_fields(modes: ChainModes, mode: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The largest |E| and |H| on each chain's wall, with their errors."""
    bounds = {name: np.zeros((3, len(modes.k_squared))) for name in ("electric", "magnetic")}
    for group in modes.groups(modes=slice(mode, mode + 1)):
        fields, place = _side_by_side(group)
        k = np.ones(fields.local.shape[:2])
        k[place] = np.sqrt(modes.k_squared[group.chain, mode])
        found = peaks.on_walls(fields, k)
        for name, bound in bounds.items():
            for row, sign in zip(bound, (-1, 0, 1), strict=True):
                np.maximum.at(row, group.chain, (found[name] + sign * found[f"{name}_error"])[place])
    return {name: (bound[1], np.abs(np.diff(bound, axis=0)).max(0)) for name, bound in bounds.items()}


def cell_tops(modes: ChainModes, mode: int) -> np.ndarray:
    """In proportion to each cell's largest |E_z| on the axis, shape (chain, cell).

    Values on the axis are the least accurate. But H_phi / r obeys the wave equation in five dimensions, so its mean
    over a sphere, with the weight sin^3, is its value at the centre times a constant.
    """
    chains, shares = modes.chains, np.linspace(0, 1, AXIS_SAMPLES)
    halves = list(_distinct_halves(modes, mode))
    lengths, samples = half_length(chains.walls), np.empty((*chains.origins.shape, AXIS_SAMPLES))
    for half, chain, slot in halves:
        samples[chain, slot] = np.abs(_at(half, lengths[chain[0], slot[0]] * shares + 0j)[1, :, 0])
    z = chains.origins[..., None] + (chains.directions * lengths)[..., None] * shares
    tops = _tops(*(np.concatenate([part[:, ::2, :-1], part[:, 1::2, ::-1]], -1) for part in (z, samples)))

    nodes, weights = gauss_legendre(SPHERE_POINTS)
    to_ends = np.minimum(tops[:, 0] + chains.pipes[:, 0], chains.bounds[:, -1] + chains.pipes[:, -1] - tops[:, -1])
    radius = SPHERE * np.minimum(chains.walls.pick(..., FLAT).at(0).imag.min(1), to_ends)
    points = (tops[..., None] + radius[:, None, None] * np.exp(1j * np.pi * nodes)).reshape(len(tops), -1)
    slot_of, around = chains.slot_at(points.real), np.zeros(points.shape)
    for half, chain, slot in halves:
        number, point = np.nonzero(slot_of[chain] == slot[:, None])
        local = chains.from_own_iris(points[chain[number], point], chain[number], slot[number])
        around[chain[number], point] = _at(half, local)[0, number, 2, np.arange(len(point))]
    return np.abs(around.reshape(*tops.shape, -1) @ (weights * np.sin(np.pi * nodes) ** 2))


def _side_by_side(group: Group) -> tuple[HalfFields, tuple[np.ndarray, np.ndarray]]:
    """The group's one mode, with the copies of each wall in the place of modes, and where each half stands."""
    reduction = group.part.reduction()
    copy = np.tril(group.row[:, None] == group.row).sum(1) - 1
    fields = np.zeros((len(reduction.local), copy.max() + 1, group.fields.shape[-1]))
    fields[group.row, copy] = group.fields[:, 0]
    local = fields @ reduction.local.reshape(*fields.shape[::2], -1)
    return HalfFields(reduction.halves, local.reshape(*fields.shape[:2], *reduction.local.shape[3:])), (group.row, copy)


def _distinct_halves(modes: ChainModes, mode: int) -> Iterator[tuple[Half, np.ndarray, np.ndarray]]:
    """Each wall with its copies in the place of modes, and their chains and slots."""
    for group in modes.groups(modes=slice(mode, mode + 1)):
        fields, _ = _side_by_side(group)
        for row in np.unique(group.row):
            own = group.row == row
            yield Half(fields.halves, row, fields.local[row, : own.sum()]), group.chain[own], group.slot[own]


def _at(half: Half, points: np.ndarray) -> np.ndarray:
    return half.at(Place(*half.fan.locate(points)[:3]))


def _tops(z: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Where each row is largest, by a parabola through three samples."""
    middle = np.clip(samples.argmax(-1), 1, z.shape[-1] - 2)[..., None] + np.arange(-1, 2)
    (z0, z1, z2), (v0, v1, v2) = (np.moveaxis(np.take_along_axis(part, middle, -1), -1, 0) for part in (z, samples))
    rise, fall = (v1 - v0) / (z1 - z0), (v2 - v1) / (z2 - z1)
    vertex = (z0 + z1) / 2 + rise / np.where(rise > fall, rise - fall, np.inf) * (z2 - z0) / 2
    return np.where(rise > fall, np.clip(vertex, z0, z2), np.where(v2 > v0, z2, z0))
