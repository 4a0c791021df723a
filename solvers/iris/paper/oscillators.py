"""Ayzatsky and Kramarenko's coupled oscillators: the lowest pillbox modes and small holes in thin walls."""

import numpy as np
from scipy.special import j0, j1

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.geometry import Cells, Chains, frequency_of
from modesweep.solvers.numerics.bessel import bessel_zeros
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped.figures import folded_phase


def pillbox_modes(order: int, radius: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """k^2 and the coupling coefficient over a^3 (eq. 38), shapes (..., oscillator): TM010, or TM110 and TE111."""
    volume = np.pi * radius**2 * length
    tm_zero = bessel_zeros(order, 1)[0]
    k_squared_tm = (tm_zero / radius) ** 2
    coupling_tm = 2 / (3 * (j0 if order else j1)(tm_zero) ** 2 * volume)
    if order == 0:
        return k_squared_tm[..., None], coupling_tm[..., None]
    te_zero = bessel_zeros(1, 1, derivative=True)[0]
    axial = (np.pi / length) ** 2
    k_squared_te = (te_zero / radius) ** 2 + axial
    coupling_te = 4 * axial / (3 * j1(te_zero) ** 2 * (1 - te_zero**-2) * volume * k_squared_te)
    return np.stack([k_squared_tm, k_squared_te], -1), np.stack([coupling_tm, coupling_te], -1)


def chain_matrix(chains: Chains, order: int) -> np.ndarray:
    """Eq. 37 with a term for each iris, symmetric over (cell, oscillator). Its eigenvalues are k^2, or -1/k^2 if m = 1.

    The squares of an eigenvector's entries are the pillbox modes' shares of the electric energy.
    """
    resonance, coupling = pillbox_modes(order, chains.radius, chains.length)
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


def periodic_bands(cells: Cells, order: int, phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """s = k^2 and ds/dpsi. For the dipole, eq. 37 is diag(resonance) x = s (1 + v v^T) x, which is solved for 1/s."""
    resonance, coupling = pillbox_modes(order, np.ones_like(cells.gap), cells.gap)
    coupling, phase = coupling * cells.aperture[:, None] ** 3, phase[:, None]
    sine, cosine = np.sin(phase / 2), np.cos(phase / 2)
    if order == 0:
        return resonance * (1 + 4 * coupling * sine**2), 2 * resonance * coupling * np.sin(phase)
    scale = np.sqrt(coupling / resonance)
    v, v_slope = 2 * scale * np.hstack([sine, cosine]), scale * np.hstack([cosine, -sine])
    inverse, vectors = np.linalg.eigh(np.eye(2) / resonance[:, None] + v[:, :, None] * v[:, None])
    s, vectors = 1 / inverse[:, ::-1], vectors[..., ::-1]
    return s, -2 * s**2 * (v[:, None] @ vectors)[:, 0] * (v_slope[:, None] @ vectors)[:, 0]


def solve_small_hole_bands(batch: Batch, _: Refinement) -> Solution:
    cells, (phase, direction) = Cells.of(batch), folded_phase(batch["phase_advance"])
    k_squared, slope = periodic_bands(cells, batch["azimuthal_order"], phase)
    velocity = (direction * cells.period)[:, None] * slope / (2 * np.sqrt(k_squared)) + 0.0
    values = {"frequency": frequency_of(k_squared, batch), "group_velocity": velocity}
    return Solution({name: first_modes(value, batch["modes"]) for name, value in values.items()}, k_squared.shape[1])


def solve_small_hole_chains(batch: Batch, _: Refinement) -> Solution:
    chains, order = Chains.of(batch), batch["azimuthal_order"]
    size = (order + 1) * chains.radius.shape[1]
    parts = within_memory(np.arange(len(batch)), 32 * size**2)
    values = np.vstack([np.linalg.eigvalsh(chain_matrix(take(chains, part), order)) for part in parts])
    frequency = frequency_of(-1 / values if order else values, batch)
    return Solution({"frequency": first_modes(frequency, batch["modes"])}, truncation=size)


def first_modes(values: np.ndarray, modes: int) -> np.ndarray:
    """Axis 1 cut, or padded with NaN, to `modes`."""
    padding = np.full((len(values), max(modes - values.shape[1], 0), *values.shape[2:]), np.nan)
    return np.hstack([values[:, :modes], padding])
