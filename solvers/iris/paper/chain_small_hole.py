"""Ayzatsky and Kramarenko's coupled oscillators for a closed chain (their eq. 37, with one term for each iris)."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.paper.small_hole import pillbox_oscillators
from modesweep.solvers.iris.rigorous.chain.modes import frequency_of
from modesweep.solvers.iris.rigorous.chain.stack import Chains
from modesweep.solvers.numerics.grouping import within_memory


def solve_small_hole_chains(batch: Batch, _: Refinement) -> Solution:
    chains, order = Chains.of(batch), batch["azimuthal_order"]
    size = (order + 1) * chains.radius.shape[1]
    s = np.empty((len(batch), size))
    for part in within_memory(np.arange(len(batch)), 32 * size**2):
        values = np.linalg.eigvalsh(oscillator_matrix(chains.take(part), order))
        s[part] = -1 / values if order else values
    return Solution({"frequency": first_modes(frequency_of(s, batch), batch["modes"])}, truncation=size)


def oscillator_matrix(chains: Chains, order: int) -> np.ndarray:
    """Symmetric, over (cell, oscillator). Its eigenvalues are s for the monopole and -1/s for the dipole.

    The squares of an eigenvector's entries are the pillbox modes' shares of the electric energy.
    """
    resonance, coupling = pillbox_oscillators(order, chains.radius, chains.length)
    count, cells, oscillators = resonance.shape
    reach = np.sqrt(coupling / resonance if order else coupling * resonance)
    hole, iris = chains.aperture[..., None] ** 1.5, np.arange(cells - 1)
    links = np.zeros((count, cells - 1, cells, oscillators))
    links[:, iris, iris] = hole * reach[:, :-1] * [1, -1][:oscillators]
    links[:, iris, iris + 1] = -hole * reach[:, 1:]
    links = links.reshape(count, cells - 1, -1)
    matrix = links.swapaxes(1, 2) @ links
    np.einsum("cii->ci", matrix)[:] += (1 / resonance if order else resonance).reshape(count, -1)
    return -matrix if order else matrix


def first_modes(values: np.ndarray, modes: int) -> np.ndarray:
    """Axis 1 cut, or padded with NaN, to `modes`."""
    padding = np.full((len(values), max(modes - values.shape[1], 0), *values.shape[2:]), np.nan)
    return np.hstack([values[:, :modes], padding])
