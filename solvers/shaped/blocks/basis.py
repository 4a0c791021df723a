"""The polynomials on a block, and their numbers on the skeleton that the blocks share.

A function is a product of two factors, named by a letter for x and one for y: N for 1 - x, x and the integrals of the
Legendre polynomials, D for their derivatives, and L for the Legendre polynomials themselves.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.shaped.blocks.fan import Topology

Components = tuple[str, ...]
SCALAR: Components = ("NN",)  # a continuous function
VECTOR: Components = ("LN", "NL")  # the covariant components of a field whose tangential part is continuous


def factors(degree: int, x: np.ndarray) -> dict[str, np.ndarray]:
    """N, D and L at the points x, each of shape (point, function)."""
    legendre = legvander(2 * x - 1, degree)
    normalised = legendre[:, :degree] * np.sqrt(2 * np.arange(degree) + 1)
    bubbles = (legendre[:, 2:] - legendre[:, :-2]) / (2 * np.sqrt(2 * np.arange(2, degree + 1) - 1))
    return {
        "N": np.column_stack([1 - x, x, bubbles]),
        "D": np.column_stack([-normalised[:, 0], normalised]),
        "L": normalised,
    }


@lru_cache(256)
def gauss_factors(degree: int, points: int) -> dict[str, np.ndarray]:
    return factors(degree, gauss_legendre(points)[0])


class Basis(NamedTuple):
    """The functions of one field on a block. With `own_wall`, no block lies behind any block's side y = 0."""

    components: Components
    degree: int
    own_wall: bool

    @classmethod
    def of(cls, components: Components, degree: int, topology: Topology) -> "Basis":
        return cls(components, degree, topology.layers == 1 and not any(topology.no_wall))


class Functions(NamedTuple):
    """Each function's component, its two factors, and whether it is in the last shell. The `inside` ones come first."""

    component: np.ndarray
    i: np.ndarray
    j: np.ndarray
    last: np.ndarray
    inside: int

    def on_side(self, j: int) -> np.ndarray:
        """Those that make up the tangential part on the side y = j, in the order of their factor in x."""
        found = np.flatnonzero((self.component == 0) & (self.j == j))
        return found[np.argsort(self.i[found])]


class Numbering(NamedTuple):
    """Per block, the skeleton's number of each function of its rim; `size` stands for one that is left out.

    The numbers below `mid` lie on neither plane, those below `iris` on the mid plane, and the rest on the iris plane.
    """

    rims: np.ndarray
    mid: int
    iris: int
    size: int


@lru_cache(256)
def functions_of(basis: Basis) -> Functions:
    """Products whose degrees add up to more than degree + 2 gain next to nothing, and are left out."""
    degree, rows = basis.degree, []
    for component, name in enumerate(basis.components):
        along_x, along_y = name[0], name[1]
        i, j = np.indices((degree + (along_x == "N"), degree + (along_y == "N"))).reshape(2, -1)
        in_x, in_y = np.maximum(i + (along_x == "L"), 1), np.maximum(j + (along_y == "L"), 1)
        spare = np.minimum(degree - np.maximum(in_x, in_y), degree + 2 - in_x - in_y)
        shared = ((along_x == "N") & (i < 2)) | ((along_y == "N") & (j < 2) & (j >= basis.own_wall))
        rows.append(np.stack([np.full(len(i), component), i, j, spare, shared])[:, spare >= 0])
    table = np.concatenate(rows, 1)
    component, i, j, spare, shared = table[:, np.argsort(table[-1], kind="stable")]
    return Functions(component, i, j, spare == 0, int((shared == 0).sum()))


@lru_cache(256)
def numbering_of(basis: Basis, topology: Topology) -> Numbering:
    """Each function gets a place on a lattice with `degree` steps to a block, and equal places are one unknown."""
    functions, degree = functions_of(basis), basis.degree
    component, i, j = (field[functions.inside :] for field in functions[:3])
    nodal_x, nodal_y = (np.array([name[axis] == "N" for name in basis.components])[component] for axis in (0, 1))
    column, layer = np.indices((topology.columns, topology.layers)).reshape(2, -1, 1)
    x, y = column * degree + _lattice_step(i, nodal_x, degree), layer * degree + _lattice_step(j, nodal_y, degree)
    on_spoke = nodal_x & (x % degree == 0)
    on_wall, on_foot = nodal_y & (y == 0), nodal_y & (y == topology.layers * degree)
    on_iris = on_spoke & (x == 0)
    on_mid = (on_spoke & (x == topology.columns * degree)) | (on_foot & np.array(topology.on_mid_plane)[column])

    left_out = np.zeros(x.shape, bool)
    for on_side, is_point in ((on_wall, topology.no_wall), (on_foot, topology.no_foot)):
        left_out |= on_side & ~on_spoke & np.array(is_point)[column]
        first_of_run = np.maximum.accumulate(np.where([False, *is_point], 0, np.arange(topology.columns + 1)))
        x = np.where(on_side & on_spoke, first_of_run[x // degree] * degree, x)

    places = np.ravel_multi_index(np.broadcast_arrays(component, x, y), (2, x.max() + 1, y.max() + 1))
    distinct = np.unique(places[~left_out])
    group = np.isin(distinct, places[on_mid]) + 2 * np.isin(distinct, places[on_iris])
    numbers = np.append(np.argsort(np.argsort(group, kind="stable")), len(distinct))
    rims = numbers[np.where(left_out, len(distinct), np.searchsorted(distinct, places))]
    return Numbering(rims, int((group == 0).sum()), int((group < 2).sum()), len(distinct))


def _lattice_step(index: np.ndarray, nodal: np.ndarray, degree: int) -> np.ndarray:
    return np.where(nodal, np.where(index < 2, index * degree, index - 1), index)
