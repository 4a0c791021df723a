"""The full problem K u = k^2 M (u, e) on a stack of half cells whose fans are cut alike."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import eliminate
from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.shaped.blocks.basis import Basis, functions_of, numbering_of
from modesweep.solvers.shaped.blocks.fan import Fan, Topology
from modesweep.solvers.shaped.blocks.forms import block_matrices, fields_at, unknowns_of
from modesweep.solvers.shaped.blocks.space import Space, assemble

EXTRA_POINTS = 2  # Gauss points beyond the degree; with more, the frequencies move by far less than their errors


class PlaneMatrix(NamedTuple):
    """K - k^2 M on [mid plane, iris plane], with `mid` unknowns on the first.

    The negative eigenvalues of any part of it, plus `held_modes`, less the part's unknowns of e, count the modes below
    k^2 that have the rest of the planes held at zero. `of_e` marks those unknowns.
    """

    matrix: np.ndarray
    held_modes: np.ndarray
    mid: int
    of_e: np.ndarray


class Halves:
    """A block's local values are those of u, then for m > 0 the rim of e. The inside of e follows them.

    mass: the matrices of |H|^2 on those values, shape (wall, block, value, value).
    volumes: the integral of r over each block.
    last_stiffness, last_mass: those of |curl H|^2 and |H|^2 between the functions of the last shell, u before e.
    """

    def __init__(self, fan: Fan, topology: Topology, order: int, degree: int) -> None:
        self.fan, self.topology, self.order, self.degree = fan, topology, order, degree
        radius, by_x, by_y, weight = _gauss_points(fan, topology, degree)
        self.volumes = weight.sum((-2, -1))
        (of_u, *of_e), curl = fields_at(order, radius, by_x, by_y)
        for_u, *for_e = (Basis.of(components, degree, topology) for components in unknowns_of(order))
        stiffness, mass = (block_matrices(for_u, for_u, field, field, weight) for field in (curl, of_u))
        self.u = Space(for_u, topology, stiffness)
        self.spaces, self.u_values = [self.u], stiffness.shape[-1]
        last = np.flatnonzero(self.u.functions.last)
        self.last_stiffness, self.last_mass = (matrix[..., last[:, None], last] for matrix in (stiffness, mass))
        self.mass = self.u.localise(self.u.localise(mass).mT)
        if order:
            gradients = block_matrices(for_e[0], for_e[0], of_e[0], of_e[0], weight)
            self.spaces.append(Space(for_e[0], topology, gradients))
            self._join_e(block_matrices(for_e[0], for_u, of_e[0], of_u, weight), gradients, last)

    def _join_e(self, cross: np.ndarray, gradients: np.ndarray, last_of_u: np.ndarray) -> None:
        e = self.spaces[1]
        last = np.flatnonzero(e.functions.last)[:, None]
        between = cross[..., last, last_of_u]
        self.last_mass = np.block([[self.last_mass, between.mT], [between, gradients[..., last, last.T]]])
        cross = e.localise(self.u.localise(cross).mT)
        self._inside_cross, rim_cross = cross[..., : e.inside], cross[..., e.inside :]
        self.mass -= self._inside_cross @ self._inside_cross.mT
        self.mass = np.block([[self.mass, rim_cross], [rim_cross.mT, e.rim_matrices]])

    def coefficient_map(self, unknown: int, functions: np.ndarray, walls: int | slice = slice(None)) -> np.ndarray:
        """From local values to coefficients of these functions of u (0) or e (1): (wall, block, value, function)."""
        space, stack = self.spaces[unknown], self.mass[walls].shape[:-1]
        inside, on_rim = np.flatnonzero(functions < space.inside), np.flatnonzero(functions >= space.inside)
        result = np.zeros((*stack, len(functions)))
        own = space.to_inside[walls][..., functions[inside], :].mT
        if unknown == 0:
            result[..., : self.u_values, inside] = own
        else:
            result[..., : self.u_values, inside] = -self._inside_cross[walls] @ own[..., : space.inside, :]
            result[..., self.u_values :, inside] = own[..., space.inside :, :]
        result[..., functions[on_rim] + unknown * (self.u_values - space.inside), on_rim] = 1
        return result

    def on_planes(self, k_squared: np.ndarray, index: np.ndarray) -> PlaneMatrix:
        """Of the walls `index`, each at its own k^2. Nothing here rests on the reduction, so a count checks it."""
        inside, rim = self.u.inside, self.u_values - self.u.inside
        blocks = self.mass[index]
        blocks *= -k_squared[:, None, None, None]
        blocks[..., np.arange(inside), np.arange(inside)] += 1
        negative, rims = eliminate(blocks, inside)
        rims[..., :rim, :rim] += self.u.rim_matrices[index]

        # The skeletons of u and e are merged group by group: off the planes, on the mid plane, on the iris plane.
        numberings = [space.numbering for space in self.spaces]
        group = np.concatenate([np.digitize(np.arange(n.size + 1), [n.mid, n.iris, n.size]) for n in numberings])
        order, size = np.argsort(group, kind="stable"), int((group < 3).sum())
        merged, offsets = np.minimum(np.argsort(order), size), (0, numberings[0].size + 1)
        numbers = np.concatenate([merged[offset + n.rims] for offset, n in zip(offsets, numberings, strict=False)], 1)
        inner, of_e = int((group == 0).sum()), order[:size] >= offsets[1]
        more, matrix = eliminate(assemble(rims, numbers, size), inner)
        return PlaneMatrix(matrix, negative.sum(1) + more - of_e[:inner].sum(), int((group == 1).sum()), of_e[inner:])


def follows_wall(fan: Fan, degree: int) -> np.ndarray:
    """False for a wall whose spokes cross each other or the wall, so that its blocks fold over."""
    columns = fan.pick(..., None, None)
    _, by_x, by_y = columns.map(gauss_legendre(degree + EXTRA_POINTS)[0], np.array([1e-4, 0.5, 1 - 1e-4])[:, None])
    return ((by_y.conj() * by_x).imag > 0).all((1, 2, 3))


def bytes_of_half(topology: Topology, order: int, degree: int) -> float:
    """Roughly the memory that one wall's matrices take."""
    bases = [Basis.of(components, degree, topology) for components in unknowns_of(order)]
    functions = sum(len(functions_of(basis).i) for basis in bases)
    return 8.0 * (3 * topology.blocks * functions**2 + 3 * sum(numbering_of(b, topology).size for b in bases) ** 2)


def _gauss_points(fan: Fan, topology: Topology, degree: int) -> tuple[np.ndarray, ...]:
    """r, the derivatives of each block's map, and the weights of an integral over r dr dz: (wall, block, y, x)."""
    nodes, weights = gauss_legendre(degree + EXTRA_POINTS)
    y = (np.arange(topology.layers)[:, None] + nodes).reshape(-1, 1) / topology.layers
    shape = (len(fan.wall_rate), topology.blocks, len(nodes), len(nodes))
    point, by_x, by_y = (values.reshape(shape) for values in fan.pick(..., None, None).map(nodes, y))
    radius, by_y = point.imag.copy(), by_y / topology.layers
    return radius, by_x, by_y, (by_y.conj() * by_x).imag * radius * np.outer(weights, weights)
