"""The two methods: from a batch to requests, and from spectra to the outputs in SI."""

from collections.abc import Callable

import numpy as np
from scipy.constants import c, mu_0

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution, Tolerance
from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.limits import groove_terms
from modesweep.solvers.diaphragm.spectrum import Spectrum, solve_spectrum
from modesweep.solvers.diaphragm.truncation import MOST_DIGITS, Request, first_range, functions_for_waves
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.solvers.numerics.records import gathered, take

FIXED_DIGITS = 10.0  # for all that a fixed truncation leaves open, so that its result is that of the truncation alone
DIGITS_A_LEVEL = 1.5
QUALITY_TOLERANCE = Tolerance(factor=100)  # Q is a small part of lam, and is not stationary in the field
NEGLIGIBLE_LOSS = 1e-11  # an error of 1/Q that always passes, as rounding is not far below it


def rigorous(batch: Batch, refinement: Refinement) -> Solution:
    """Galerkin's method with the edge basis."""
    size, level = batch["basis_size"], refinement.level
    digits = FIXED_DIGITS if size else min(max(-np.log10(refinement.rtol), 3) + DIGITS_A_LEVEL * level, MOST_DIGITS)
    no_terms = np.zeros((len(batch), 0), int)
    return _solve(batch, refinement, no_terms, lambda walls, _: Request(batch["modes"], digits, level, walls, size))


def mode_matching(batch: Batch, refinement: Refinement) -> Solution:
    """The roots of the paper's determinant at its truncation."""

    def request(walls: bool, terms: tuple[int, ...]) -> Request:
        return Request(batch["modes"], FIXED_DIGITS, walls=walls, terms=(batch["main_terms"], *terms))

    return _solve(batch, refinement, groove_terms(batch), request)


def _solve(
    batch: Batch, refinement: Refinement, terms: np.ndarray, request: Callable[[bool, tuple[int, ...]], Request]
) -> Solution:
    cavity = Cavity.of(batch)
    hertz = c / (2 * np.pi * batch["aperture_radius"][:, None])
    top = first_range(cavity, batch["modes"])
    if refinement.previous:
        top = 1.2 * (refinement.previous["frequency"][:, -1] / hertz[:, 0]) ** 2
    groups = list(equal_rows(np.isfinite(batch["conductivity"]), *terms.T))
    parts = [solve_spectrum(take(cavity, index), request(key[0], key[1:]), top[index]) for key, index in groups]
    spectrum = gathered([index for _, index in groups], parts)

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
