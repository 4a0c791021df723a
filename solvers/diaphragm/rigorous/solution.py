"""From a batch to requests, and from spectra to the outputs in SI."""

from dataclasses import replace

import numpy as np
from scipy.constants import c, mu_0

from modesweep.solvers import Batch, Refinement, Solution, Tolerance
from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.rigorous.spectrum import Spectrum, solve_spectrum
from modesweep.solvers.diaphragm.rigorous.truncation import MOST_DIGITS, Request, first_range, functions_for_waves
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.solvers.numerics.records import gathered, take

FIXED_DIGITS = 10.0  # for all that a fixed truncation leaves open, so that its result is that of the truncation alone
DIGITS_A_LEVEL = 1.5
QUALITY_TOLERANCE = Tolerance(factor=100)  # Q is a small part of k^2, and is not stationary in the field
UNRESOLVED_LOSS = "quality_factor has no upper bound: a mode's dielectric loss is smaller than its own error"
NEGLIGIBLE_LOSS = 1e-11  # an error of 1/Q that always passes, as rounding is not far below it


def solve_rigorous(batch: Batch, refinement: Refinement) -> Solution:
    """Galerkin's method with the edge basis."""
    size, level = batch["basis_size"], refinement.level
    digits = FIXED_DIGITS if size else min(max(-np.log10(refinement.rtol), 3) + DIGITS_A_LEVEL * level, MOST_DIGITS)
    request = Request(batch["modes"], digits, level, basis_size=size)
    return solve_request(batch, refinement, request, np.zeros((len(batch), 0), int))


def solve_request(batch: Batch, refinement: Refinement, request: Request, terms: np.ndarray) -> Solution:
    """Each point adds its own `terms`, shape (point, region or none), and whether its walls have loss."""
    cavity = Cavity.of(batch)
    hertz = c / (2 * np.pi * batch["aperture_radius"][:, None])
    top = first_range(cavity, batch["modes"])
    if refinement.previous:
        top = 1.2 * (refinement.previous["frequency"][:, -1] / hertz[:, 0]) ** 2
    keys, indices = zip(*equal_rows(np.isfinite(batch["conductivity"]), *terms.T), strict=True)
    requests = [replace(request, walls=key[0], terms=key[1:]) for key in keys]
    parts = [solve_spectrum(take(cavity, i), own, top[i]) for i, own in zip(indices, requests, strict=True)]
    spectrum = gathered(list(indices), parts)

    frequency = spectrum.wavenumber.real * hertz
    quality, quality_error = _dielectric_quality(spectrum, cavity.lossy)
    skin_depth = (np.pi * frequency * mu_0 * batch["conductivity"][:, None]) ** -0.5
    wall = np.where(skin_depth > 0, 2 * batch["aperture_radius"][:, None] / (skin_depth * spectrum.metal_share), np.inf)
    # The error of Q is Q (Q + error) times that of 1/Q.
    quality_scale = NEGLIGIBLE_LOSS * quality * (quality + quality_error) / QUALITY_TOLERANCE.relative(refinement.rtol)
    too_few = _too_few_functions(batch, cavity, spectrum)
    return Solution(
        values={"frequency": frequency, "quality_factor": quality, "wall_quality_factor": wall},
        truncation=spectrum.size,
        errors={
            "frequency": spectrum.real_error * hertz,
            "quality_factor": quality_error,
            "wall_quality_factor": _reciprocal_error(wall, spectrum.metal_share_error),
        },
        scales={
            "quality_factor": np.where(spectrum.multiple, np.inf, quality_scale),
            "wall_quality_factor": np.where(spectrum.multiple, np.inf, 0),
        },
        doubts={
            "a groove is too many wavelengths wide for the largest basis; ask for fewer modes": too_few,
            "the mode count does not confirm the modes found": ~spectrum.complete,
            UNRESOLVED_LOSS: (np.isfinite(quality) & np.isinf(quality_error)).any(1),
        },
        finest=spectrum.at_rounding & spectrum.complete | too_few,
        fixed=batch["basis_size"] is not None,
    )


def _dielectric_quality(spectrum: Spectrum, lossy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q and its error. A mode too far from the loss for rounding to show it gets a finite Q and an infinite error."""
    real = spectrum.wavenumber.real
    damping = np.maximum(-spectrum.wavenumber.imag, np.finfo(float).eps * real)
    quality = np.where(lossy[:, None], real / (2 * damping), np.inf)
    return quality, _reciprocal_error(quality, spectrum.imaginary_error / damping + spectrum.real_error / real)


def _reciprocal_error(value: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """The error of `value`, given the `relative` error of its reciprocal."""
    return value * relative / np.maximum(1 - relative, 0)


def _too_few_functions(batch: Batch, cavity: Cavity, spectrum: Spectrum) -> np.ndarray:
    """Where the cap on the basis has left room for false modes, whose error would not show."""
    if batch["method"] != "rigorous" or batch["basis_size"]:
        return np.zeros(len(batch), bool)
    wavenumber = np.abs(np.sqrt(cavity.eps) * spectrum.wavenumber[:, -1:])
    return spectrum.size < functions_for_waves(cavity, wavenumber) + 2
