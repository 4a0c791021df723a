"""The basis along one side of the slot, -1 < s < 1, known by its Fourier transforms.

Gegenbauer functions alone converge slowly: the corners and a thin wall put detail at every distance r from the edge.
They are followed here by graded functions, the principal components of r^(nu - 1/2) exp(-alpha r) over all alpha.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc, gamma

from modesweep.solvers.numerics.bessel import ASYMPTOTIC_FROM, hankel_ladder
from modesweep.solvers.numerics.edge_bases import edge_transforms
from modesweep.solvers.numerics.quadrature import gauss_legendre

DECAY_RATES = 17 * np.exp(0.75 * np.arange(30))  # alpha; from 17 on, a function is below rounding at the other edge
WINDOW_WIDTH = 6.0  # of the erfc that hands over from oscillating to smooth terms; it leaks exp(-width^2)
WINDOW_REACH = 5.5  # widths on each side of its centre, beyond which it is 0 or 1 to rounding
LOWEST, HIGHEST = -21, 48  # ln x between which the integrals over x have logarithmic panels
PANEL_NODES = 12  # enough for a Gaussian over one unit of ln x, and for cos(2x) over `PANEL_WIDTH`
PANEL_WIDTH = 3.0


class LineBasis(NamedTuple):
    """Even or `odd` functions that go as r^(nu - 1/2) at the edges. Of the even ones only the first has a mean.

    `main` and `check` each count polynomials and graded functions. The main ones come first and are a good basis by
    themselves, so what the field puts into the check functions measures the error.
    """

    nu: float
    odd: bool
    main: tuple[int, int]
    check: tuple[int, int]

    @property
    def polynomials(self) -> int:
        return self.main[0] + self.check[0]

    @property
    def size(self) -> int:
        return sum(self.main) + sum(self.check)

    def transforms(self, x: np.ndarray) -> np.ndarray:
        """Cosine or sine transforms at x >= 0; shape (*x.shape, size)."""
        return _raw_transforms(self, x) @ _mixing(self)


class Samples(NamedTuple):
    """Sums of P P^T g(x) over a guide's modes, for smooth g and times the slot's side, as sums over nodes x.

    Each node adds g(x) row row^T for two rows of an `endless` guide, (2, node, size), or one of the slot's `own`.
    """

    x: np.ndarray
    endless: np.ndarray
    own: np.ndarray


def samples(basis: LineBasis) -> Samples:
    x, endless, own = _raw_samples(basis.nu, basis.odd, basis.polynomials)
    return Samples(x, endless @ _mixing(basis), own @ _mixing(basis))


@lru_cache(256)
def _mixing(basis: LineBasis) -> np.ndarray:
    """From Gegenbauer functions and single decays to the basis, whose later functions are orthonormal in energy."""
    x, endless, _ = _raw_samples(basis.nu, basis.odd, basis.polynomials)
    rows = np.asarray(np.linalg.qr(np.vstack(endless / np.sqrt(np.where(x > 0, x, 1))[:, None]), "r"))
    main, check, decays = np.split(np.eye(rows.shape[1]), [basis.main[0], basis.polynomials], 1)
    decays = decays * DECAY_RATES**-0.5  # a knife edge holds an energy of 1/alpha within 1/alpha
    mixing = main
    for candidates, count in ((decays, basis.main[1]), (check, basis.check[0]), (decays, basis.check[1])):
        held = mixing[:, int(not basis.odd) :]
        fresh = candidates - held @ np.linalg.lstsq(rows @ held, rows @ candidates, rcond=None)[0]
        _, strengths, components = np.linalg.svd(rows @ fresh, full_matrices=False)
        mixing = np.hstack([mixing, fresh @ components[:count].T / strengths[:count]])
    return mixing


def _raw_transforms(basis: LineBasis, x: np.ndarray) -> np.ndarray:
    smooth = edge_transforms(basis.nu, 2 * basis.polynomials, x)[..., int(basis.odd) :: 2]
    power, ratio = basis.nu + 0.5, x[..., None] / DECAY_RATES
    size, phase = (1 + ratio**2) ** (-power / 2), x[..., None] - power * np.arctan(ratio)
    decays = size * np.sin(phase) if basis.odd else size * np.cos(phase) - smooth[..., :1]
    return np.concatenate([smooth, decays], -1)


def _raw_envelopes(basis: LineBasis, x: np.ndarray) -> np.ndarray:
    """Smooth A(x) with transform Re(A exp(ix)), for x well above the highest order."""
    nu = basis.nu
    hankel = hankel_ladder(nu, 2 * basis.polynomials, x)[int(basis.odd) :: 2]
    smooth = (hankel * gamma(1 + nu) * (2 / x) ** nu).T
    decays = (1 + 1j * x[:, None] / DECAY_RATES) ** -(nu + 0.5)
    return np.concatenate([smooth, -1j * decays if basis.odd else decays - smooth[:, :1]], -1)


@lru_cache(16)
def _raw_samples(nu: float, odd: bool, polynomials: int) -> Samples:
    """Below a smooth window the terms are taken as they are; above it their oscillation is averaged or sampled."""
    basis, order = LineBasis(nu, odd, (polynomials, 0), (0, 0)), 2 * polynomials
    start = max(ASYMPTOTIC_FROM, 1.5 * order)
    end = start + 2 * WINDOW_REACH * WINDOW_WIDTH

    def kept(x: np.ndarray, side: int) -> np.ndarray:
        return erfc(side * ((x - start) / WINDOW_WIDTH - WINDOW_REACH)) / 2

    first = _panel_rule(np.array([0, np.exp(LOWEST)]))
    near, weights = np.hstack([first, _logarithmic_rule(np.arange(LOWEST, 2.0)), _even_rule(np.e, end)])
    oscillating = _raw_transforms(basis, near) * np.sqrt(2 / np.pi * weights * kept(near, 1))[:, None]
    modes = np.pi * np.arange(basis.odd / 2, end / np.pi)
    discrete = _raw_transforms(basis, modes) * np.sqrt(np.where(modes > 0, 2, 1) * kept(modes, 1))[:, None]

    # An envelope still turns by order^2 / 2x, so the first panels are narrower.
    turning = -np.log(np.linspace(1, np.exp(-2), 4 + int(order**2 / end / 3)))
    edges = np.log(end) + np.r_[turning, 3 : HIGHEST - np.log(end)]
    far, weights = np.hstack([_even_rule(start, end), _logarithmic_rule(edges)])
    smooth = _raw_envelopes(basis, far) * np.sqrt(weights * kept(far, -1) / np.pi)[:, None]
    sampled = np.sqrt(2) * (smooth.imag if basis.odd else smooth.real)
    x = np.r_[near, far, modes]
    endless, own = np.zeros((2, len(x), smooth.shape[1])), np.zeros((len(x), smooth.shape[1]))
    endless[0, : -len(modes)] = np.vstack([oscillating, smooth.real])
    endless[1, len(near) : -len(modes)] = smooth.imag
    own[len(near) :] = np.vstack([sampled, discrete])
    ascending = np.argsort(x)
    return Samples(x[ascending], endless[:, ascending], own[ascending])


def _panel_rule(edges: np.ndarray) -> np.ndarray:
    nodes, weights = gauss_legendre(PANEL_NODES)
    widths = np.diff(edges)[:, None]
    return np.array([(edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()])


def _even_rule(low: float, high: float) -> np.ndarray:
    return _panel_rule(np.linspace(low, high, int((high - low) / PANEL_WIDTH) + 2))


def _logarithmic_rule(edges: np.ndarray) -> np.ndarray:
    logs, weights = _panel_rule(edges)
    return np.array([np.exp(logs), weights * np.exp(logs)])
