"""A few fields that stand for a half cell at any values on its ports, found by block Lanczos on A = K^-1 M.

The basis is [static extensions of u on the ports, inside vectors, static extensions of e on the ports]. On it K is
blockdiag(stiffness, I, 0). Every u carries the e that makes its H free of divergence and vanishes on the ports.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import inverse_root
from modesweep.solvers.shaped.blocks.halves import Halves

GRADIENT_WEIGHT = 0.3  # of the loads of e on the ports among the start vectors; without it the error stalls at 1e-4
NOISE = 1e-14  # of a block's energy; a weaker direction is scaled down and not dropped, so that shapes stay fixed


class Ports(NamedTuple):
    """Where the ports begin, and per variant what is left free, as the names of places in a `Numbering`."""

    first: str
    free: tuple[str, ...]


# The two variants are even about the mid plane (an electric wall there) and odd about it (a magnetic wall).
IRIS_PLANE = Ports("iris", ("iris", "mid"))
BOTH_PLANES = Ports("mid", ("mid",))


class Krylov(NamedTuple):
    """`steps` blocks of `width` vectors, and then `extra` directions of the ports' loads that those left out."""

    width: int
    steps: int
    extra: int


class Reduced(NamedTuple):
    """Matrices on the basis, shape (wall, variant, field, field). `stiffness` is on the ports' u alone.

    tail_stiffness, tail_mass: the energy in the last shell of functions.
    residual: the square of the part of A x that the inside vectors do not hold.
    """

    stiffness: np.ndarray
    mass: np.ndarray
    tail_stiffness: np.ndarray
    tail_mass: np.ndarray
    residual: np.ndarray


class Reduction:
    """`local` holds the basis as local values, shape (wall, variant, field, block, value)."""

    def __init__(self, halves: Halves, ports: Ports, krylov: Krylov) -> None:
        self.halves = halves
        self._free = [tuple(getattr(space.numbering, name) for name in ports.free) for space in halves.spaces]
        of_u, *of_e = (
            space.extensions(getattr(space.numbering, ports.first), free)
            for space, free in zip(halves.spaces, self._free, strict=True)
        )
        self.u_ports, self.u_fields = of_u.shape[2], of_u.shape[2] + krylov.width * krylov.steps + krylov.extra
        stack, fields = of_u.shape[:2], self.u_fields + (of_e[0].shape[2] if of_e else 0)
        self.local = np.empty((*stack, fields, *halves.mass.shape[1:3]))
        self._vectors = np.empty((*stack, self.u_fields, halves.u.size))
        self._loads = np.empty((*stack, fields, halves.u.size))
        self._add(0, of_u)
        self._stiffness = of_u @ of_u.mT
        self._e_mass = of_e[0] @ of_e[0].mT if of_e else None
        if of_e:
            self._add_gradients(of_e[0])
        self._lanczos(self._start_vectors(), krylov)

    def reduced(self) -> Reduced:
        """Call it once: what only the reduction needed is freed."""
        halves, ports, fields = self.halves, self.u_ports, self.u_fields
        mass = np.empty((*self._loads.shape[:3], self._loads.shape[2]))
        mass[..., :fields] = self._loads @ self._vectors.mT
        if self._e_mass is not None:
            mass[..., :fields, fields:], mass[..., fields:, fields:] = mass[..., fields:, :fields].mT, self._e_mass
        missed = self._held(self._loads - mass[..., ports:fields] @ self._vectors[:, :, ports:])
        del self._loads, self._vectors
        last = self.coefficients([np.flatnonzero(space.functions.last) for space in halves.spaces])
        tail_stiffness = _energy(last[..., : halves.last_stiffness.shape[-1]], halves.last_stiffness)
        tail_mass = _energy(last, halves.last_mass) if halves.order else np.zeros(mass.shape)
        return Reduced(self._stiffness, mass, tail_stiffness, tail_mass, missed @ missed.mT)

    def coefficients(self, functions: list[np.ndarray]) -> np.ndarray:
        """Of these functions of u, then of those of e, shape (wall, variant, field, block, function)."""
        maps = [self.halves.coefficient_map(unknown, own) for unknown, own in enumerate(functions)]
        return _by_block(self.local, np.concatenate(maps, -1))

    def _add(self, first: int, vectors: np.ndarray) -> None:
        """Make these the next fields of the basis, and apply A to them."""
        halves, place, values = self.halves, slice(first, first + vectors.shape[2]), self.halves.u_values
        self._vectors[:, :, place] = vectors
        local = np.empty((*vectors.shape[:3], *self.local.shape[3:]))
        halves.u.spread(vectors, local[..., :values])
        loads = _by_block(local[..., :values], halves.mass[..., :values, :])
        if halves.order:
            e = halves.spaces[1]
            local[..., values:] = e.rims_of(e.hold(-e.skeleton_load(loads[..., values:]), self._free[1]))
            loads = loads[..., :values] + _by_block(local[..., values:], halves.mass[..., values:, :values])
        self.local[:, :, place], self._loads[:, :, place] = local, halves.u.collect(loads)

    def _add_gradients(self, extensions: np.ndarray) -> None:
        halves, values = self.halves, self.halves.u_values
        rims = halves.spaces[1].rims_of(extensions)
        self.local[:, :, self.u_fields :, :, :values], self.local[:, :, self.u_fields :, :, values:] = 0, rims
        self._loads[:, :, self.u_fields :] = halves.u.collect(_by_block(rims, halves.mass[..., values:, :values]))

    def _start_vectors(self) -> np.ndarray:
        """The loads that the ports put on the inside, each weighted by how much of it a smooth field has."""
        loads = self._loads[:, :, : self.u_ports]
        if self._e_mass is None:
            return self._held(inverse_root(self._stiffness) @ loads)
        gradients = inverse_root(self._e_mass) @ self._loads[:, :, self.u_fields :]
        loads = loads - (self._vectors[:, :, : self.u_ports] @ gradients.mT) @ gradients
        sizes, directions = np.linalg.eigh(self._held(gradients) @ gradients.mT)
        weights = GRADIENT_WEIGHT * np.sqrt(np.abs(sizes / sizes[..., -1:]))[..., None]
        of_u = inverse_root(self._stiffness) @ loads
        return np.concatenate([self._held(of_u), weights * directions.mT @ gradients], 2)

    def _lanczos(self, start: np.ndarray, krylov: Krylov) -> None:
        first, width = self.u_ports, krylov.width
        self._add(first, _orthonormal(_strongest(start, width)))
        for done in range(first + width, first + width * krylov.steps, width):
            block = self._held(self._loads[:, :, done - width : done].copy())
            block = _orthonormal(self._beyond(block, max(first, done - 2 * width), done))
            self._add(done, _orthonormal(self._beyond(block, first, done)))
        done = first + width * krylov.steps
        block = _strongest(self._beyond(start, first, done), krylov.extra)
        self._add(done, _orthonormal(self._beyond(block, first, done)))

    def _beyond(self, block: np.ndarray, first: int, last: int) -> np.ndarray:
        known = self._vectors[:, :, first:last]
        return block - (block @ known.mT) @ known

    def _held(self, vectors: np.ndarray) -> np.ndarray:
        return self.halves.u.hold(vectors, self._free[0])


def _by_block(local: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Each block's values (wall, variant, vector, block, value) times its matrix (wall, block, value, column)."""
    result = np.empty((*local.shape[:4], matrices.shape[-1]))
    rows, target = (array.reshape(len(local), -1, *array.shape[3:]).swapaxes(1, 2) for array in (local, result))
    np.matmul(rows, matrices, out=target)
    return result


def _energy(coefficients: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    shape = (*coefficients.shape[:3], -1)
    return _by_block(coefficients, matrices).reshape(shape) @ coefficients.reshape(shape).mT


def _strongest(vectors: np.ndarray, count: int) -> np.ndarray:
    """The leading singular directions of a set of rows."""
    sizes, directions = (part[..., -count:] for part in np.linalg.eigh(vectors @ vectors.mT))
    return (directions / np.sqrt(np.abs(sizes) + NOISE * sizes[..., -1:] + 1e-300)[..., None, :]).mT @ vectors


def _orthonormal(vectors: np.ndarray) -> np.ndarray:
    gram = vectors @ vectors.mT
    gram += (NOISE * np.trace(gram, axis1=-2, axis2=-1) + 1e-300)[..., None, None] * np.eye(gram.shape[-1])
    return inverse_root(gram) @ vectors
