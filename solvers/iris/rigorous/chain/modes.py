"""The rigorous modes of closed chains, with their errors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.geometry import Chains, frequency_of, slenderness
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.iris.rigorous.chain.blocks import build_chains
from modesweep.solvers.iris.rigorous.chain.roots import ChainRoots, lowest_chain_roots, sharpen_fields
from modesweep.solvers.iris.rigorous.chain.stack import ChainLayout, chain_stacks
from modesweep.solvers.numerics.records import take
from modesweep.solvers.numerics.widening import Widening

CEILING_STEPS = 16  # per octave. Ceilings are rounded up so that the chains of a sweep share their unchanged cells
ITERATION_SHARE = 0.2  # of rtol, in k^2 and so half that in frequency, left to the root iteration
ITERATION_LIMITS = (1e-12, 1e-6)  # rounding allows no less, and with more the roots could fail their count
ITERATION_SAFETY = 2.0  # its bounds are exact for a linear problem, which A(k^2) only nearly is
ROUNDING = 8 * np.finfo(float).eps  # of the energies on the faces, which cancel across a slender iris
NOT_FOUND = "the mode count did not confirm every mode"


class ChainModes(NamedTuple):
    """The modes of chains that were solved together. Shapes are (chain, mode, ...)."""

    chains: np.ndarray  # their numbers among those asked for
    layout: ChainLayout
    roots: ChainRoots
    proven: np.ndarray  # (chain,)
    on_faces: np.ndarray  # (chain, mode, face, function)
    missing: np.ndarray  # a bound on the energy that the bases miss, in units of k^2
    face_energy: np.ndarray  # of the basis functions one by one; errors of the modal sums are relative to it
    error: np.ndarray  # of k^2


def solve_chains(batch: Batch, refinement: Refinement) -> Solution:
    modes = batch["modes"]
    k_squared, error = np.full((2, len(batch), modes), np.nan)
    shells, (proven, finest) = np.zeros(len(batch)), np.zeros((2, len(batch)), bool)
    for found in chain_modes(Chains.of(batch), batch["azimuthal_order"], modes, refinement):
        index = found.chains
        k_squared[index], error[index], proven[index] = found.roots.k_squared, found.error, found.proven
        shells[index], finest[index] = found.layout.shells, found.layout.is_finest
    frequency = frequency_of(k_squared, batch)
    errors = {"frequency": frequency * error / (2 * k_squared)}
    return Solution({"frequency": frequency}, shells, errors, doubts={NOT_FOUND: ~proven}, finest=finest)


def chain_modes(
    chains: Chains, order: int, modes: int, refinement: Refinement, for_fields: bool = False
) -> Iterator[ChainModes]:
    """Stack by stack. A chain whose modes did not fit under its ceiling has NaN, and comes again with a higher one."""
    accuracy = truncation.accuracy_for(refinement, -(-modes // chains.radius.shape[1]))
    tolerance = float(np.clip(ITERATION_SHARE * refinement.rtol / 10**refinement.level, *ITERATION_LIMITS))
    if for_fields:
        accuracy, tolerance = truncation.FINE, ITERATION_LIMITS[0]
    octaves = np.ceil(CEILING_STEPS * np.log2(truncation.first_ceiling(chains, order, modes))) / CEILING_STEPS
    search = Widening(2**octaves, truncation.MOST_CEILINGS)
    for waiting in search:
        for layout, part in chain_stacks(take(chains, waiting), search.ceiling[waiting], order, accuracy, refinement):
            index, stack = waiting[part], take(chains, waiting[part])
            matrix, tail = build_chains(stack, search.ceiling[index], layout)
            roots, proven = lowest_chain_roots(matrix, modes, layout.start_shells, tolerance)
            if for_fields:
                sharpen_fields(matrix, roots, proven)
            on_faces = matrix.split(roots.x)[0]
            missing, face_energy = tail.energies(roots.k_squared, on_faces)
            noise = accuracy.floor * np.sqrt(roots.k_squared * matrix.ceiling[:, None])
            noise += ROUNDING * slenderness(stack).max(1, keepdims=True) * face_energy
            error = _with_neighbours(roots, missing + ITERATION_SAFETY * roots.error) + noise
            search.retry(index[np.isnan(roots.k_squared[:, 0])], truncation.CEILING_GROWTH)
            yield ChainModes(index, layout, roots, proven, on_faces, missing, face_energy, error)


def _with_neighbours(roots: ChainRoots, own: np.ndarray) -> np.ndarray:
    """Errors that move each root by `own` also couple two roots, by up to the geometric mean, and so repel them.

    A root that was not sought may be as far off as the worst, and take the place of one just below it.
    """
    coupling = np.sqrt(own[:, :, None] * own[:, None])
    apart = np.abs(roots.k_squared[:, :, None] - roots.k_squared[:, None])
    repelled = (coupling**2 / np.maximum(apart, coupling + np.finfo(float).tiny)).sum(2)
    overtaken = (own[:, None] - apart).max(2)
    return np.maximum(np.maximum(repelled, overtaken), own.max(1, keepdims=True) - roots.gap)
