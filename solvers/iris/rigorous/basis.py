"""The functions that expand the tangential field on an iris face, known only by their projections on guide modes.

With rho = r/a there are two families of `shells` functions each. The first holds gradients of rho^m (1 - rho^2)^nu
times Jacobi polynomials. The second (m >= 1) holds one mixed function, then solenoidal ones. A square edge has a second
singular exponent, which one function of each family carries: the error then falls as shells^-9 and not as shells^-5.
Each family is orthogonalised in order, so a basis contains every smaller one and a coefficient measures what its
function adds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import solve_triangular

from modesweep.solvers.numerics.bessel import bessel_ladder, hankel_ladder
from modesweep.solvers.numerics.quadrature import gauss_legendre

THIN_EXPONENT, THICK_EXPONENT = 1 / 2, 2 / 3  # nu: the potential near the edge goes as distance^nu
SECOND_EXPONENT = 4 / 3
SECOND_EXPONENT_SHELL = 2  # after the two shells that hold most of the field
TABLE_TERMS = 13  # on unit intervals of u, polynomials of this many terms give Bessel functions to rounding
TABLE_MARGIN = 72  # the table reaches this far past the highest order, and so covers the modes of most cells


@dataclass(frozen=True)
class EdgeBasis:
    """A mode of cut-off kappa sees the basis only through u = kappa a."""

    order: int
    thick: bool
    shells: int

    @property
    def exponent(self) -> float:
        return THICK_EXPONENT if self.thick else THIN_EXPONENT

    @property
    def families(self) -> tuple[bool, ...]:
        """The kinds of guide mode that take part, each as the flag `te`."""
        return (False, True) if self.order else (False,)

    @cached_property
    def size(self) -> int:
        return self.shells * len(self.families)

    @property
    def highest_order(self) -> int:
        """A bound on the Bessel orders in the projections."""
        return self.order + 2 * self.shells

    def rows(self, te: bool) -> np.ndarray:
        """The functions that project on TE or on TM modes. Only the mixed function does both."""
        return np.arange(self.shells, self.size) if te else np.arange(min(self.shells + 1, self.size))

    def leading(self, shells: int) -> np.ndarray:
        """The functions that make up the smaller basis of `shells`."""
        return np.flatnonzero(np.arange(self.size) % self.shells < shells)

    def leading_blocks(self, blocks: np.ndarray, shells: int) -> np.ndarray:
        """Matrices over these functions, cut to those of `leading(shells)`."""
        kept = self.leading(shells)
        flat = blocks.reshape(-1, self.size**2).take((kept[:, None] * self.size + kept).ravel(), 1)
        return flat.reshape(*blocks.shape[:-2], len(kept), len(kept))

    def leading_unknowns(self, shells: int, faces: int, unknowns: int) -> np.ndarray:
        """Where the unknowns of a problem in that smaller basis lie among all: its `faces`, then its poles."""
        kept = self.size * np.arange(faces)[:, None] + self.leading(shells)
        return np.concatenate([kept.ravel(), np.arange(faces * self.size, unknowns)])

    def orthogonaliser(self, te: bool) -> np.ndarray:
        """The functions `rows(te)`, in its columns, as sums of the plain ones."""
        return _table(self, te).orthogonaliser

    def projections(self, te: bool, u: np.ndarray) -> np.ndarray:
        """Of the functions `rows(te)`, up to one factor each; shape (*u.shape, row).

        The first TM row is exactly J_{m+nu+1}(u) / u^nu.
        """
        table = _table(self, te).polynomials
        interval = np.minimum(u, len(table) - 1).astype(np.intp)
        legendre = legvander(2 * np.minimum(u - interval, 1) - 1, TABLE_TERMS - 1) * _envelope(self, u)[..., None]
        values = np.einsum("...j,...jr->...r", np.ascontiguousarray(legendre), table[interval])
        beyond = u > len(table)
        if beyond.any():
            values[beyond] = (self.outgoing_projections(te, u[beyond]) * np.exp(1j * u[beyond, None])).real
        return values

    def outgoing_projections(self, te: bool, u: np.ndarray) -> np.ndarray:
        """The same with H^(1)(u) exp(-iu) in place of J(u): the amplitude and phase of the projections' oscillation."""
        return _plain_projections(self, te, u, hankel_ladder) @ self.orthogonaliser(te)


class _Table(NamedTuple):
    orthogonaliser: np.ndarray  # (row, row), upper triangular
    polynomials: np.ndarray  # (unit interval of u, Legendre term, row), of the projections over `_envelope`


def _plain_projections(
    basis: EdgeBasis, te: bool, u: np.ndarray, ladder: Callable[[float, int, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Before orthogonalisation; shape (*u.shape, row)."""
    m, nu = basis.order, basis.exponent
    bessel = ladder(m + nu, 2 * basis.shells, u)
    rows = list(bessel[0::2] / u ** (nu + 1) if te else bessel[1::2] / u**nu)
    if basis.thick and basis.shells > SECOND_EXPONENT_SHELL:
        second = ladder(m + SECOND_EXPONENT + 1 + te, 1, u)[0] / u ** (SECOND_EXPONENT + te)
        rows = [*rows[:SECOND_EXPONENT_SHELL], second, *rows[SECOND_EXPONENT_SHELL:-1]]
    if m and not te:
        rows.append(bessel[0] / u ** (nu + 1))
    return np.stack(rows, -1)


def _envelope(basis: EdgeBasis, u: np.ndarray) -> np.ndarray:
    """The projections' power law at small u, divided out so that the table keeps their relative accuracy there."""
    return (u / np.sqrt(u * u + 25)) ** max(basis.order - 1, 0)


@lru_cache(256)
def _table(basis: EdgeBasis, te: bool) -> _Table:
    reach = basis.highest_order + TABLE_MARGIN
    nodes, weights = gauss_legendre(TABLE_TERMS)
    u = np.arange(reach)[:, None] + nodes
    near = _plain_projections(basis, te, u, bessel_ladder)
    # Rows whose Gram matrix is the static energy of the aperture in a plane screen.
    tau, tau_weights = gauss_legendre(2 * basis.shells + 8)
    far_u = reach / tau**3
    far = _plain_projections(basis, te, far_u, hankel_ladder)
    far *= (np.sqrt(1.5 * tau_weights * far_u / tau) * far_u**te)[:, None]
    energy = np.vstack([(near * (np.sqrt(weights) * u**te)[..., None]).reshape(u.size, -1), far.real, far.imag])

    # The mixed function stays apart, which keeps the solenoidal ones free of TM modes.
    pure = slice(int(te), basis.shells)
    orthogonaliser = np.eye(near.shape[-1])
    triangle = np.asarray(np.linalg.qr(energy[:, pure], mode="r"))
    if len(triangle):
        orthogonaliser[pure, pure] = solve_triangular(triangle / triangle[0, 0], np.eye(len(triangle)))
    to_legendre = np.linalg.inv(legvander(2 * nodes - 1, TABLE_TERMS - 1))
    return _Table(orthogonaliser, to_legendre @ (near @ orthogonaliser / _envelope(basis, u)[..., None]))
