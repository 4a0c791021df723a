"""The integrals of |H|^2 over the volume and over the metal, from the field in each region's closed modes."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from modesweep.solvers.diaphragm.rigorous.errors import quadratic_form
from modesweep.solvers.diaphragm.rigorous.pencil import Poles
from modesweep.solvers.diaphragm.rigorous.radial import ABSENT
from modesweep.solvers.diaphragm.rigorous.regions import Region
from modesweep.solvers.diaphragm.rigorous.truncation import ALTERNATING_TERMS, CACHE_BYTES
from modesweep.solvers.numerics.grouping import within_memory

RADIAL_SUMS = 1e-5  # relative error of the sums over radial modes, which are not refined


class Modes(NamedTuple):
    """`k_squared` (point, mode), the aperture `field` (point, function, mode) and `amplitudes` (point, slot, mode)."""

    k_squared: np.ndarray
    field: np.ndarray
    amplitudes: np.ndarray


class Integrals(NamedTuple):
    """Integrals of conj(H_i) H_j r, shape (point, mode, mode), and the errors of their diagonals."""

    volume: np.ndarray
    metal: np.ndarray
    volume_error: np.ndarray
    metal_error: np.ndarray


def field_integrals(regions: list[Region], poles: list[Poles], modes: Modes) -> Integrals:
    """The metal at the aperture radius is what the main region has there less what the grooves have."""
    parts = [
        _region_integrals(region, own, modes, -1 if index else 1)
        for index, (region, own) in enumerate(zip(regions, poles, strict=True))
    ]
    return Integrals(*(np.sum(terms, 0) for terms in zip(*parts, strict=True)))


def metal_share(integrals: Integrals) -> np.ndarray:
    """The integral over the metal divided by that over the volume, shape (point, mode)."""
    return _diagonal(integrals.metal) / _diagonal(integrals.volume)


def metal_share_error(integrals: Integrals, mixing: np.ndarray) -> np.ndarray:
    """The relative error of `metal_share`, where mode i may hold the fraction `mixing[:, i, j]` of mode j."""
    volume, metal, share = _diagonal(integrals.volume), _diagonal(integrals.metal), metal_share(integrals)
    first = np.abs(integrals.metal - share[..., None] * integrals.volume)
    second = np.abs(metal[:, None] - share[..., None] * volume[:, None])
    mixed = (mixing * (2 * first + mixing * second)).sum(2)
    return RADIAL_SUMS + integrals.volume_error / volume + (integrals.metal_error + mixed) / metal


def error_over_sets(integrals: Integrals, together: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """The `relative` error of `metal_share`, widened where mode i is any mixture of the modes `together[:, i]`.

    The share is a Rayleigh quotient, so that of every mixture lies between the extreme eigenvalues on the set.
    """
    point, mode = np.nonzero(together.sum(2) > 1)
    members, shares = together[point, mode], metal_share(integrals)
    within, identity, own = members[..., None] & members[:, None], np.eye(shares.shape[1]), shares[point, mode]
    volume = np.where(within, integrals.volume[point], identity)
    metal = np.where(within, integrals.metal[point], own[:, None, None] * identity)
    extremes = np.linalg.eigvals(np.linalg.solve(volume, metal)).real
    margin = np.where(members, (relative * shares)[point], 0).sum(1)
    widened = relative.copy()
    widened[point, mode] = 1 - np.minimum((extremes.min(1) - margin) / own, own / (extremes.max(1) + margin))
    return widened


def _region_integrals(region: Region, poles: Poles, modes: Modes, sign: int) -> Integrals:
    field, wave = modes.field[:, region.rows], region.eps[:, None] * modes.k_squared
    volume, opening, far, ends = _closed_mode_sums(region, poles, modes)
    metal = sign * opening + far
    if not region.tails:
        return Integrals(volume, metal + _gram(ends), np.zeros(wave.shape), np.zeros(wave.shape))

    # The harmonics left out have y^2 = 1/kappa^2 + side/kappa^3, and a volume 1/(2 kappa^3) + side/(2 kappa^4).
    side, strength = region.side[:, None, None], np.abs(region.eps[:, None, None]) ** 2
    _, second, third, fourth = (strength * tail for tail in region.tails.hermitian.transpose(1, 0, 2, 3))
    volume += field.conj().mT @ (third + side * fourth) @ field / 2
    metal += sign * field.conj().mT @ (second + side * third) @ field
    screening = np.abs(wave).max(1, keepdims=True)
    beyond = _end_wall_tails(region, field, screening)
    ends += beyond

    kappa = np.pi * region.overlaps.shape[-1] / region.span[:, None]
    neglected = 2 * (np.abs(wave) + screening + 1) / kappa**2 + 8 * np.exp(-2 * kappa * region.depth[:, None])
    metal_error = neglected * (quadratic_form(second, field) + np.abs(ends * beyond).sum(2))
    return Integrals(volume, metal + _gram(ends), neglected * quadratic_form(third, field), metal_error)


def _closed_mode_sums(region: Region, poles: Poles, modes: Modes) -> tuple[np.ndarray, ...]:
    """Over the harmonics kept: the integrals over the volume, the aperture radius and the far wall.

    Last comes H on the two end walls in radial modes, shape (point, mode, end and radial node).
    """
    drive = region.eps[:, None, None] * (modes.field[:, region.rows].mT @ region.overlaps)
    wave = (region.eps[:, None] * modes.k_squared)[..., None, None]
    closed = region.closed_modes()
    closed[poles.point, poles.harmonic, poles.radial] = ABSENT
    at_opening = np.sqrt(region.radial.residue)
    at_walls = np.stack([at_opening, _averaged_far_wall(region)], -1)[:, None]
    at_ends = _harmonics_at_ends(region)[:, None]
    pieces = []
    for part in within_memory(np.arange(closed.shape[1]), wave.nbytes * closed.shape[2], CACHE_BYTES):
        amplitudes = at_opening[:, None, None] / (closed[:, None, part] - wave) * drive[:, :, part, None]
        point, harmonic, radial, slot = (c[(poles.harmonic >= part[0]) & (poles.harmonic <= part[-1])] for c in poles)
        amplitudes[point, :, harmonic - part[0], radial] = modes.amplitudes[point, slot]
        walls = amplitudes @ at_walls
        ends = (at_ends[..., part] @ amplitudes).reshape(*modes.k_squared.shape, -1)
        pieces.append((_gram(amplitudes), _gram(walls[..., 0]), _gram(walls[..., 1]), ends))
    return tuple(reduce(np.add, terms) for terms in zip(*pieces, strict=True))


def _averaged_far_wall(region: Region) -> np.ndarray:
    """The radial modes alternate in sign at the far wall; Euler's weights on the last true ones sum the series."""
    true = region.radial.at_far_wall
    weights = np.zeros(region.radial.residue.shape)
    weights[:, : true.shape[1]] = true
    taper = bdtrc(np.arange(ALTERNATING_TERMS), ALTERNATING_TERMS, 0.5)
    weights[:, true.shape[1] - ALTERNATING_TERMS : true.shape[1]] *= taper
    return weights


def _harmonics_at_ends(region: Region) -> np.ndarray:
    """Shape (point, end, harmonic)."""
    n = np.arange(region.overlaps.shape[-1])
    return np.array([1.0**n, (-1.0) ** n]) * np.sqrt(np.where(n > 0, 2, 1) / region.span[:, None, None])


def _end_wall_tails(region: Region, field: np.ndarray, screening: np.ndarray) -> np.ndarray:
    """What the harmonics left out add on the end walls, taken at eps k^2 = -`screening`, where it has a closed form."""
    gamma_squared = region.radial.kr_squared + screening
    kept = _harmonics_at_ends(region)[..., None] / (region.kappa[..., None] ** 2 + gamma_squared[:, None])[:, None]
    tails = region.screened_sums(np.sqrt(gamma_squared)) - region.overlaps[:, None] @ kept
    tails = (field.mT[:, None] @ tails) * (region.eps[:, None] * np.sqrt(region.radial.residue))[:, None, None]
    return tails.transpose(0, 2, 1, 3).reshape(len(field), field.shape[2], -1)


def _gram(values: np.ndarray) -> np.ndarray:
    flat = values.reshape(*values.shape[:2], -1)
    return (flat.conj() if np.iscomplexobj(flat) else flat) @ flat.mT


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.abs(np.diagonal(matrices, axis1=1, axis2=2))
