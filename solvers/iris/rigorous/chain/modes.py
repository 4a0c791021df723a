"""The rigorous modes of closed chains, with their errors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.iris.rigorous.chain.blocks import build_chains
from modesweep.solvers.iris.rigorous.chain.roots import ChainRoots, lowest_chain_roots, sharpen_fields
from modesweep.solvers.iris.rigorous.chain.stack import ChainLayout, Chains, chain_stacks

MOST_CEILINGS = 20
ITERATION_SHARE = 0.2  # of rtol, in s and so half that in frequency, left to the root iteration
ITERATION_LIMITS = (1e-12, 1e-6)  # rounding allows no less, and with more the roots could fail their count
ITERATION_SAFETY = 2.0  # its bounds are exact for a linear problem, which A(s) only nearly is
ROUNDING = 8 * np.finfo(float).eps  # of the energies on the faces, which cancel across a slender iris
NOT_FOUND = "the mode count did not confirm every mode"


class ChainModes(NamedTuple):
    """The modes of chains that were solved together. Shapes are (chain, mode, ...)."""

    chains: np.ndarray  # their numbers among those asked for
    layout: ChainLayout
    roots: ChainRoots
    proven: np.ndarray  # (chain,)
    on_faces: np.ndarray  # (chain, mode, face, function)
    missing: np.ndarray  # a bound on the energy that the bases miss, in units of s
    face_energy: np.ndarray  # of the basis functions one by one; errors of the modal sums are relative to it
    s_error: np.ndarray


def solve_chains(batch: Batch, refinement: Refinement) -> Solution:
    modes = batch["modes"]
    s, s_error = np.full((2, len(batch), modes), np.nan)
    shells, (proven, finest) = np.zeros(len(batch)), np.zeros((2, len(batch)), bool)
    for found in chain_modes(Chains.of(batch), batch["azimuthal_order"], modes, refinement):
        index = found.chains
        s[index], s_error[index], proven[index] = found.roots.s, found.s_error, found.proven
        shells[index], finest[index] = found.layout.shells, found.layout.is_finest
    frequency = frequency_of(s, batch)
    errors = {"frequency": frequency * s_error / (2 * s)}
    return Solution({"frequency": frequency}, shells, errors, doubts={NOT_FOUND: ~proven}, finest=finest)


def frequency_of(s: np.ndarray, batch: Batch) -> np.ndarray:
    return np.sqrt(s) * speed_of_light / (2 * np.pi * batch["cell_radius"].max(1, keepdims=True))


def chain_modes(
    chains: Chains, order: int, modes: int, refinement: Refinement, for_fields: bool = False
) -> Iterator[ChainModes]:
    """Stack by stack. A chain whose modes did not fit under its ceiling has NaN, and comes again with a higher one."""
    accuracy = truncation.accuracy_for(refinement, -(-modes // chains.radius.shape[1]))
    tolerance = float(np.clip(ITERATION_SHARE * refinement.rtol / 10**refinement.level, *ITERATION_LIMITS))
    if for_fields:
        accuracy, tolerance = truncation.FINE, ITERATION_LIMITS[0]
    ceiling = chains.first_ceiling(order, modes)
    waiting = np.arange(len(ceiling))
    for _ in range(MOST_CEILINGS):
        too_low = np.zeros(len(ceiling), bool)
        for layout, part in chain_stacks(chains.take(waiting), ceiling[waiting], order, accuracy, refinement):
            index = waiting[part]
            matrix, tail = build_chains(chains.take(index), ceiling[index], layout)
            roots, proven = lowest_chain_roots(matrix, modes, layout.start_shells, tolerance)
            if for_fields:
                sharpen_fields(matrix, roots, proven)
            on_faces = matrix.split(roots.x)[0]
            missing, face_energy = tail.energies(roots.s, on_faces)
            noise = accuracy.floor * np.sqrt(roots.s * matrix.ceiling[:, None])
            noise += ROUNDING * chains.slenderness[index].max(1, keepdims=True) * face_energy
            s_error = _with_neighbours(roots, missing + ITERATION_SAFETY * roots.error) + noise
            too_low[index] = np.isnan(roots.s[:, 0])
            yield ChainModes(index, layout, roots, proven, on_faces, missing, face_energy, s_error)
        waiting = np.flatnonzero(too_low)
        if not len(waiting):
            return
        ceiling = ceiling * truncation.CEILING_GROWTH


def _with_neighbours(roots: ChainRoots, own: np.ndarray) -> np.ndarray:
    """Errors that move each root by `own` also couple two roots, by up to the geometric mean, and so repel them.

    A root that was not sought may be as far off as the worst, and take the place of one just below it.
    """
    coupling = np.sqrt(own[:, :, None] * own[:, None])
    apart = np.abs(roots.s[:, :, None] - roots.s[:, None])
    repelled = (coupling**2 / np.maximum(apart, coupling + np.finfo(float).tiny)).sum(2)
    overtaken = (own[:, None] - apart).max(2)
    return np.maximum(np.maximum(repelled, overtaken), own.max(1, keepdims=True) - roots.gap)
