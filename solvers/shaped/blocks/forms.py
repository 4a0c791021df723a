"""H and its curl in terms of the unknowns, and the matrices of their squares on every block.

    m = 0:   H_phi = r u,                                   C_z = 2u + r du/dr,   C_r = -r du/dz
    m > 0:   H_phi = e,  (H_z, H_r) = (grad(r e) + r u)/m,  C_z = -u_r,   C_r = u_z,   C_phi = (r curl u - u_z)/m

C is curl H. It holds no e, so the matrix of |C|^2 is positive definite and there are no false modes.
"""

from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from modesweep.solvers.shaped.blocks.basis import SCALAR, VECTOR, Basis, Components, functions_of, gauss_factors

# A field's z, r and phi parts, each as the coefficient of every product of factors that it holds.
Field = tuple[dict[str, Any], dict[str, Any], dict[str, Any]]


class Fields(NamedTuple):
    """`magnetic` has the share of each unknown in H: that of u, and for m > 0 that of e."""

    magnetic: tuple[Field, ...]
    curl: Field


def unknowns_of(order: int) -> tuple[Components, ...]:
    return (VECTOR, SCALAR) if order else (SCALAR,)


def fields_at(order: int, r: np.ndarray, by_x: np.ndarray, by_y: np.ndarray) -> Fields:
    """From the radius of points and the derivatives of a block's map there."""
    jacobian = by_x.real * by_y.imag - by_x.imag * by_y.real
    x_z, x_r, y_z, y_r = by_y.imag / jacobian, -by_y.real / jacobian, -by_x.imag / jacobian, by_x.real / jacobian
    if order == 0:
        curl: Field = {"NN": 2.0, "DN": r * x_r, "ND": r * y_r}, {"DN": -r * x_z, "ND": -r * y_z}, {}
        return Fields((({}, {}, {"NN": r}),), curl)
    r = r / order
    of_u: Field = {"LN": r * x_z, "NL": r * y_z}, {"LN": r * x_r, "NL": r * y_r}, {}
    of_e: Field = {"DN": r * x_z, "ND": r * y_z}, {"DN": r * x_r, "ND": r * y_r, "NN": 1 / order}, {"NN": 1.0}
    around = {"LN": -x_z / order, "NL": -y_z / order, "LD": -r / jacobian, "DL": r / jacobian}
    return Fields((of_u, of_e), ({"LN": -x_r, "NL": -y_r}, {"LN": x_z, "NL": y_z}, around))


def block_matrices(rows: Basis, columns: Basis, left: Field, right: Field, weight: np.ndarray) -> np.ndarray:
    """The sums of left . right times `weight`, shape (..., y, x), over each block's Gauss points.

    The sum runs over x and then over y, which takes a tenth of the work of running over both at once.
    """
    points, stack = weight.shape[-1], weight.shape[:-2]
    terms: dict[tuple[str, str], Any] = defaultdict(float)
    for left_part, right_part in zip(left, right, strict=True):
        for right_name, right_value in right_part.items():
            weighted = right_value * weight
            for left_name, left_value in left_part.items():
                if rows != columns or _component(rows, left_name) <= _component(columns, right_name):
                    terms[left_name, right_name] += left_value * weighted
    pairs, places, size = _plan(rows, columns, tuple(terms), points)
    sums = np.empty((*stack, size))
    for pair in pairs:
        over_x = np.empty((*stack, len(pair.groups), points, pair.width))
        for number, (names, table) in enumerate(pair.groups):
            np.matmul(np.concatenate([terms[name] for name in names], -1), table, out=over_x[..., number, :, :])
        target = sums[..., pair.place].reshape(*stack, -1, pair.width)
        np.matmul(pair.over_y, over_x.reshape(*stack, -1, pair.width), out=target)
    return sums.take(places, -1)


class _Pair(NamedTuple):
    """The terms between two components, in groups that share their factors in y, with the tables for both sums."""

    groups: list[tuple[list[tuple[str, str]], np.ndarray]]
    over_y: np.ndarray
    width: int
    place: slice


@lru_cache(256)
def _plan(
    rows: Basis, columns: Basis, terms: tuple[tuple[str, str], ...], points: int
) -> tuple[list[_Pair], np.ndarray, int]:
    """The pairs of components, where each entry of the matrix stands among their sums, and how many those are."""
    tables, above, beside = gauss_factors(rows.degree, points), functions_of(rows), functions_of(columns)

    def products(first: str, second: str) -> np.ndarray:
        return (tables[first][:, :, None] * tables[second][:, None, :]).reshape(points, -1)

    grouped: dict[tuple[int, int], dict[tuple[str, str], list[tuple[str, str]]]] = {}
    for left, right in terms:
        groups = grouped.setdefault((_component(rows, left), _component(columns, right)), {})
        groups.setdefault((left[1], right[1]), []).append((left, right))
    pairs, places, size = [], np.full((len(above.i), len(beside.i)), -1), 0
    for (row, column), groups in grouped.items():
        sizes = [tables[letter].shape[1] for letter in rows.components[row] + columns.components[column]]
        shape = sizes[1], sizes[3], sizes[0], sizes[2]
        where = np.ravel_multi_index((above.j[:, None], beside.j, above.i[:, None], beside.i), shape, mode="clip")
        places = np.where((above.component[:, None] == row) & (beside.component == column), size + where, places)
        over_x = [(names, np.concatenate([products(a[0], b[0]) for a, b in names])) for names in groups.values()]
        over_y = np.concatenate([products(*letters) for letters in groups]).T.copy()
        pairs.append(_Pair(over_x, over_y, shape[2] * shape[3], slice(size, size + int(np.prod(shape)))))
        size = pairs[-1].place.stop
    return pairs, np.where(places < 0, places.T, places) if rows == columns else places, size


def _component(basis: Basis, name: str) -> int:
    return basis.components.index(name.replace("D", "N"))
