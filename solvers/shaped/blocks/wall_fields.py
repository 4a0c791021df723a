"""The fields on the wall of half cells, and what follows from them: losses, and the voltage on the axis."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from modesweep.solvers.shaped.blocks.basis import factors
from modesweep.solvers.shaped.blocks.fan import Fan, Topology
from modesweep.solvers.shaped.blocks.halves import Halves

EXTRA_WALL_POINTS = 6  # Gauss points beyond the degree, for the Bessel functions and the wall's own curve
LEAST_DECAY = 1e-9  # |kappa| of a test field; its limit at 0 is reached to rounding


class WallFields(NamedTuple):
    """Shape (wall, mode, column, x); that of the geometry has one mode. `area` is r dl/dx.

    `around` and `along` are H_phi and H along the wall, and `normal` is the part of curl H = -i k E across it.
    """

    point: np.ndarray
    tangent: np.ndarray
    area: np.ndarray
    around: np.ndarray
    along: np.ndarray
    normal: np.ndarray

    def integral(self, density: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return ((density * self.area) @ weights).sum(-1)

    def voltage_density(self, order: int, k: np.ndarray, q: np.ndarray) -> np.ndarray:
        """Its integral is this wall's share in the limit on the axis of r^-m times the integral of E_z exp(-i q z).

        Values on the axis are the least accurate ones, so the voltage comes by reciprocity with a line source's field.
        `k` and `q` have shape (wall, mode).
        """
        k, q, r = k[..., None, None], q[..., None, None], self.point.imag
        source, slope = line_source(order, q**2 - k**2, r)
        by_around = (q**2 - k**2) * source * self.tangent.real + 1j * q * slope * self.tangent.imag
        return (
            (1j * q * order * source / r * self.along + by_around * self.around) * np.exp(-1j * q * self.point.real) / k
        )


def wall_functions(halves: Halves) -> list[np.ndarray]:
    return [space.functions.on_side(0) for space in halves.spaces]


def wall_fields(fan: Fan, topology: Topology, order: int, coefficients: np.ndarray, x: np.ndarray) -> WallFields:
    """From the coefficients of the `wall_functions`, shape (wall, mode, column, function)."""
    walled = np.flatnonzero(~np.array(topology.no_wall))
    spokes, coefficients = (
        fan.pick(slice(None), walled).pick(slice(None), None, ..., None).spokes(x),
        coefficients[:, :, walled],
    )
    degree = coefficients.shape[-1] // 2 if order else coefficients.shape[-1] - 1
    tables, r, speed = factors(degree, x), spokes.wall.imag, np.abs(spokes.wall_slope)
    tangent, of_scalar = spokes.wall_slope / speed, coefficients[..., -degree - 1 :]
    scalar, slope = of_scalar @ tables["N"].T, of_scalar @ tables["D"].T / speed
    if order:
        u = coefficients[..., :degree] @ tables["L"].T / speed
        parts = scalar, (r * (slope + u) + tangent.imag * scalar) / order, u
    else:
        parts = r * scalar, np.zeros(scalar.shape), -r * slope - 2 * tangent.imag * scalar
    return WallFields(spokes.wall, tangent, r * speed, *parts)


def line_source(order: int, kappa_squared: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F = Re[(kappa/2)^m K_m(kappa r)] / m!, which goes as r^-m / 2m or -log r near the axis, and dF/dr."""
    kappa, r = np.broadcast_arrays(np.maximum(np.sqrt(np.abs(kappa_squared)), LEAST_DECAY), r)
    slow, argument = np.broadcast_to(kappa_squared >= 0, r.shape), kappa * r

    def cylinder(n: int) -> np.ndarray:
        values = np.empty(r.shape)
        values[slow] = (special.k0, special.k1)[n](argument[slow]) if n < 2 else special.kn(n, argument[slow])
        values[~slow] = -np.pi / 2 * special.yn(n, argument[~slow])
        return values * (kappa / 2) ** order / math.factorial(order)

    source = cylinder(order)
    return source, order * source / r - kappa * cylinder(order + 1)
