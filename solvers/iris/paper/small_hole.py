"""Ayzatsky and Kramarenko's coupled oscillators: the lowest pillbox modes and a small hole in a thin wall."""

import numpy as np
from scipy.constants import speed_of_light
from scipy.special import j0, j1

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.rigorous.periodic.bands import folded_phase
from modesweep.solvers.numerics.bessel import bessel_zeros


def pillbox_oscillators(order: int, radius: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """k^2 and the coupling coefficient over a^3 (eq. 38), shapes (..., oscillator): TM010, or TM110 and TE111."""
    volume = np.pi * radius**2 * length
    tm_zero = bessel_zeros(order, 1)[0]
    s_tm = (tm_zero / radius) ** 2
    coupling_tm = 2 / (3 * (j0 if order else j1)(tm_zero) ** 2 * volume)
    if order == 0:
        return s_tm[..., None], coupling_tm[..., None]
    te_zero = bessel_zeros(1, 1, derivative=True)[0]
    axial = (np.pi / length) ** 2
    s_te = (te_zero / radius) ** 2 + axial
    coupling_te = 4 * axial / (3 * j1(te_zero) ** 2 * (1 - te_zero**-2) * volume * s_te)
    return np.stack([s_tm, s_te], -1), np.stack([coupling_tm, coupling_te], -1)


def solve_small_hole_bands(batch: Batch, _: Refinement) -> Solution:
    radius, modes = batch["cell_radius"], batch["modes"]
    period = batch["period"] / radius
    resonance, coupling = pillbox_oscillators(batch["azimuthal_order"], np.ones_like(period), period)
    coupling = coupling * (batch["iris_radius"] / radius)[:, None] ** 3
    phase, direction = folded_phase(batch["phase_advance"])
    s, slope = (_dipole_bands if batch["azimuthal_order"] else _monopole_band)(resonance, coupling, phase[:, None])

    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, 0), (0, modes)), constant_values=np.nan)[:, :modes]

    return Solution(
        {
            "frequency": padded(np.sqrt(s) * speed_of_light / (2 * np.pi * radius[:, None])),
            "group_velocity": padded((direction * period)[:, None] * slope / (2 * np.sqrt(s)) + 0.0),
        },
        truncation=s.shape[1],
    )


def _monopole_band(resonance: np.ndarray, coupling: np.ndarray, phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return resonance * (1 + 4 * coupling * np.sin(phase / 2) ** 2), 2 * resonance * coupling * np.sin(phase)


def _dipole_bands(resonance: np.ndarray, coupling: np.ndarray, phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """s and ds/dpsi of diag(resonance) x = s (1 + v v^T) x, solved as a symmetric problem for 1/s."""
    sine, cosine = np.sin(phase / 2), np.cos(phase / 2)
    scale = np.sqrt(coupling / resonance)
    v, v_slope = 2 * scale * np.hstack([sine, cosine]), scale * np.hstack([cosine, -sine])
    inverse, vectors = np.linalg.eigh(np.eye(2) / resonance[:, None] + v[:, :, None] * v[:, None])
    s, vectors = 1 / inverse[:, ::-1], vectors[..., ::-1]
    return s, -2 * s**2 * (v[:, None] @ vectors)[:, 0] * (v_slope[:, None] @ vectors)[:, 0]
