"""Each region as the apertures see it, and its tables for the edge basis."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.rigorous.apertures import POWERS, Apertures
from modesweep.solvers.diaphragm.rigorous.basis import Basis
from modesweep.solvers.diaphragm.rigorous.radial import RadialModes, radial_modes
from modesweep.solvers.diaphragm.rigorous.truncation import Truncation
from modesweep.solvers.numerics.grouping import distinct_rows


@dataclass(frozen=True)
class Tails:
    """The harmonics that a region leaves out, as sums of F F^T / kappa^p; shape (point, p, function, function).

    `hermitian` has the first factor conjugated. Point i has the layout `layout[i]` of `apertures`.
    """

    symmetric: np.ndarray
    hermitian: np.ndarray
    apertures: Apertures
    layout: np.ndarray


@dataclass(frozen=True)
class Region:
    """`rows` are the unknowns that face the region, and `overlaps` is F, shape (point, function, harmonic)."""

    span: np.ndarray
    far: np.ndarray
    depth: np.ndarray
    eps: np.ndarray
    radial: RadialModes
    rows: slice
    overlaps: np.ndarray
    tails: Tails | None

    @cached_property
    def kappa(self) -> np.ndarray:
        return np.pi * np.arange(self.overlaps.shape[-1]) / self.span[:, None]

    @property
    def side(self) -> np.ndarray:
        return np.sign(self.far - 1)

    def closed_modes(self) -> np.ndarray:
        """kappa^2 + k^2 as a new array, shape (point, harmonic, radial node)."""
        return self.kappa[:, :, None] ** 2 + self.radial.kr_squared[:, None, :]

    def screened_sums(self, decay: np.ndarray) -> np.ndarray:
        """`Apertures.screened_sums` in this region's units."""
        assert self.tails
        sums = self.tails.apertures.screened_sums(decay * self.span[:, None], self.tails.layout)
        return _joined(sums, self.tails.apertures.bases[0][0]) * self.span[:, None, None, None]


def edge_regions(cavity: Cavity, sizes: Truncation, exponents: np.ndarray, tolerance: float) -> list[Region]:
    """The regions for the edge basis with `exponents`, shape (point, groove, 2)."""
    size, split = sizes.functions[0], bool(exponents.imag.any())
    bases, choices = [], []
    for pairs in exponents.transpose(1, 0, 2):
        first, choice = distinct_rows(pairs.real, pairs.imag)
        bases.append([Basis(size, left, right, split) for left, right in pairs[first].tolist()])
        choices.append(choice)

    width, metal = cavity.span[:, 1:] / cavity.span[:, :1], cavity.metal / cavity.span[:, :1]
    # Points of one layout differ by rounding after the change of units.
    first, layout = distinct_rows(*(np.round(np.log(part + 1e-300), 14) for part in (width, metal)), *choices)
    main = Apertures(width[first], metal[first], bases, np.column_stack(choices)[first])
    overlaps = main.overlaps(sizes.harmonics[0])
    tails = main.tails(overlaps, tolerance)
    regions = [_edge_region(cavity, sizes, 0, main, layout, (overlaps, tails))]
    for groove, (own, choice) in enumerate(zip(bases, choices, strict=True), 1):
        tables = zip(*(_own_tables(basis, sizes.harmonics[groove]) for basis in own), strict=True)
        stacked = tuple(np.concatenate(table) for table in tables)
        regions.append(_edge_region(cavity, sizes, groove, Apertures.whole_length(own), choice, stacked))
    return regions


def make_region(cavity: Cavity, sizes: Truncation, index: int, overlaps: np.ndarray, tails: Tails | None) -> Region:
    far, depth = cavity.far[:, index], cavity.depth[:, index]
    eps = cavity.eps[:, index] if cavity.lossy.any() else cavity.eps[:, index].real
    radial = radial_modes(far, depth, sizes.exact_radial[index], sizes.summed_radial[index])
    rows = slice(sum(sizes.functions[: index - 1]), sum(sizes.functions[:index])) if index else slice(None)
    return Region(cavity.span[:, index], far, depth, eps, radial, rows, overlaps, tails)


def _edge_region(
    cavity: Cavity, sizes: Truncation, index: int, apertures: Apertures, layout: np.ndarray, tables: tuple
) -> Region:
    """Join the parts of complex functions, spread the layouts' `tables` over the points and restore the units."""
    overlaps, tails = tables
    basis, span = apertures.bases[0][0], cavity.span[:, index, None]
    scale = ((span / np.pi) ** POWERS / span)[..., None, None]
    half = _joined(tails, basis).mT
    symmetric = _joined(half, basis)[layout] * scale
    hermitian = _joined(half.conj(), basis).conj()[layout] * scale if basis.split else symmetric
    overlaps = _joined(overlaps, basis)[layout] / np.sqrt(span[..., None])
    return make_region(cavity, sizes, index, overlaps, Tails(symmetric, hermitian, apertures, layout))


def _joined(table: np.ndarray, basis: Basis) -> np.ndarray:
    """The complex functions along the second last axis, from the rows of their real and imaginary parts."""
    if not basis.split:
        return table
    parts = table.reshape(*table.shape[:-2], -1, 2, basis.size, table.shape[-1])
    return (parts[..., 0, :, :] + 1j * parts[..., 1, :, :]).reshape(*table.shape[:-2], -1, table.shape[-1])


@lru_cache(256)
def _own_tables(basis: Basis, harmonics: int) -> tuple[np.ndarray, np.ndarray]:
    apertures = Apertures.whole_length([basis])
    overlaps = apertures.overlaps(harmonics)
    return overlaps, apertures.tails(overlaps, float(np.finfo(float).eps))
