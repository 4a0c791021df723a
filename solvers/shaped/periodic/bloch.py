"""The reduced problem of a period at a phase advance psi, as one real symmetric matrix.

On the half cell H = even + i odd. The port's values are cos(psi/2) xi in the even part and -sin(psi/2) xi in the odd,
with one real xi. The matrix acts on [xi scaled so that K is I, even inside, odd inside]; its eigenvalues are 1/k^2.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import inverse_root
from modesweep.solvers.shaped.blocks.reduction import Reduced


class Eigenpairs(NamedTuple):
    """Descending values, shape (cell, phase, pair), and their vectors, shape (cell, phase, pair, size)."""

    values: np.ndarray
    vectors: np.ndarray


class Waves(NamedTuple):
    """Modes of shape (cell, phase, mode). `slope` is dk^2/dpsi, and `gap` the relative distance to the next k^2.

    `field` is on the reduced basis, shape (cell, parity, phase, mode, field), and the integral of its |H|^2 r over the
    half cell is 1. `drift` is roughly its derivative in psi.
    """

    k_squared: np.ndarray
    slope: np.ndarray
    gap: np.ndarray
    field: np.ndarray
    drift: np.ndarray

    def at(self, phases: slice) -> "Waves":
        return Waves(*(part[:, phases] for part in self[:3]), *(part[:, :, phases] for part in self[3:]))


class BlochProblems:
    """For a stack of cells, each at its own phases, shape (cell, phase). `u_fields` counts the basis up to e's part."""

    def __init__(self, reduced: Reduced, u_fields: int, phases: np.ndarray) -> None:
        self._reduced, ports = reduced, reduced.stiffness.shape[-1]
        self._port, self._inside, self._e = slice(ports), slice(ports, u_fields), slice(u_fields, None)
        self._of_parity = slice(ports, u_fields), slice(u_fields, 2 * u_fields - ports)
        self.size = 2 * u_fields - ports
        self._share = np.stack([np.cos(phases / 2), -np.sin(phases / 2)], 1)[..., None, None]
        self._root = inverse_root(self._on_port(reduced.stiffness))
        self._has_e = u_fields < reduced.mass.shape[-1]
        if self._has_e:
            self._e_root = inverse_root(self._on_port(reduced.mass[..., self._e, self._e]))
            self._e_coupling = self._e_root @ self._rows(reduced.mass[..., self._e, :])

    def matrices(self) -> np.ndarray:
        """Shape (cell, phase, size, size)."""
        mass, port = self._reduced.mass, self._port
        if self._has_e:
            matrices = -self._e_coupling.mT @ self._e_coupling
        else:
            matrices = np.zeros((*self._root.shape[:2], self.size, self.size))
        rows = self._root @ self._rows(mass[..., port, :])
        matrices[..., port, :] += rows
        matrices[..., port.stop :, port] += rows[..., port.stop :].mT
        for parity, place in enumerate(self._of_parity):
            matrices[..., place, place] += mass[:, parity, None, self._inside, self._inside]
        return matrices

    def waves(self, pairs: Eigenpairs, modes: np.ndarray) -> Waves:
        """The `modes`, shape (phase or 1, mode), among the leading eigenpairs.

        The drift takes the other pairs exactly, and all that lies above them as if it lay at infinity.
        """
        chosen = slice(None), np.arange(pairs.values.shape[1])[:, None], modes
        k_squared = 1 / pairs.values[chosen]
        unweighted = self._expand(pairs.vectors[chosen] * np.sqrt(k_squared)[..., None])
        on_port = np.ones(unweighted.shape[-1], bool)
        on_port[self._inside] = False
        weight = np.where(on_port, self._share, 1)
        weight_slope = on_port * self._share[:, ::-1] * np.reshape([0.5, -0.5], (2, 1, 1, 1))
        field, turned = weight * unweighted, weight_slope * unweighted
        load = weight_slope * self._pencil(field, k_squared) + weight * self._pencil(turned, k_squared)

        own_load, e_load = self._contract(load)
        gaps = pairs.values[..., None, :] / pairs.values[chosen][..., None] - 1
        nearness = 1 / np.where(gaps == 0, np.inf, gaps)
        drift = self._expand((own_load @ pairs.vectors.mT * (nearness + 1)) @ pairs.vectors - own_load)
        if self._has_e:
            drift[..., self._e] += (e_load @ self._e_root / k_squared[..., None])[:, None]
        gap = np.partition(np.abs(gaps), 1, -1)[..., 1]
        return Waves(k_squared, (unweighted * load).sum((1, -1)), gap, field, weight * drift + turned)

    def _on_port(self, matrices: np.ndarray) -> np.ndarray:
        return (self._share**2 * matrices[:, :, None]).sum(1)

    def _rows(self, mass_rows: np.ndarray) -> np.ndarray:
        """Rows of the mass matrix that belong to the port, with this problem's coordinates for columns."""
        inside = self._share * mass_rows[:, :, None, :, self._inside]
        return np.concatenate([self._on_port(mass_rows[..., self._port]) @ self._root.mT, *inside.swapaxes(0, 1)], -1)

    def _expand(self, vectors: np.ndarray) -> np.ndarray:
        """To the reduced basis of both parities, before the port's values get their shares."""
        fields = np.empty((len(vectors), 2, *vectors.shape[1:3], self._reduced.mass.shape[-1]))
        fields[..., self._port] = (vectors[..., self._port] @ self._root)[:, None]
        for parity, place in enumerate(self._of_parity):
            fields[:, parity, ..., self._inside] = vectors[..., place]
        if self._has_e:
            fields[..., self._e] = -(vectors @ self._e_coupling.mT @ self._e_root)[:, None]
        return fields

    def _contract(self, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The transpose of `_expand`, and the scaled load on the port's e."""
        on_port = loads[..., self._port].sum(1) @ self._root.mT
        own, on_e = np.concatenate([on_port, *loads[..., self._inside].swapaxes(0, 1)], -1), loads[..., self._e].sum(1)
        if not self._has_e:
            return own, on_e
        on_e = on_e @ self._e_root.mT
        return own - on_e @ self._e_coupling, on_e

    def _pencil(self, fields: np.ndarray, k_squared: np.ndarray) -> np.ndarray:
        """(K - k^2 M) times each parity's field."""
        result = -k_squared[:, None, ..., None] * times(fields, self._reduced.mass)
        result[..., self._port] += times(fields[..., self._port], self._reduced.stiffness)
        result[..., self._inside] += fields[..., self._inside]
        return result


def times(fields: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Fields (cell, parity, ..., field) times matrices (cell, parity, field, column)."""
    return (fields.reshape(*fields.shape[:2], -1, fields.shape[-1]) @ matrices).reshape(*fields.shape[:-1], -1)
