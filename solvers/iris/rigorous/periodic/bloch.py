"""The real symmetric problem A(k^2) x = 0 of a period at a phase advance psi.

The faces of an iris carry (xi -+ i eta) / sqrt 2, with no eta if it is thin, and x is (xi, eta, pole amplitudes). With
c = cos(psi/2) and n = sin(psi/2), the four halves see c xi + n eta, n xi - c eta, xi and eta.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modesweep.solvers.iris.rigorous.periodic.period import Period
from modesweep.solvers.iris.rigorous.roots import DISTINCT, Roots, regular_solve, tangent_pencil, unsettled
from modesweep.solvers.iris.rigorous.sections import node_weights
from modesweep.solvers.numerics.inertia import negative_pivots

NEWTON_STEPS = 4  # on x A(k^2) x, which is nearly linear in k^2
SETTLED_STEP = 1e-10  # after a relative step this small, M(k^2) need not be evaluated again
SHIFT = 1e-12  # keeps A regular when k^2 is a root to the last bit, as on an uncoupled resonance


@dataclass(frozen=True)
class BlochProblems:
    """Implements `roots.Problems`. Problems of one cell should be adjacent: they then share their matrix products."""

    period: Period
    cell: np.ndarray
    phase: np.ndarray

    @cached_property
    def ceiling(self) -> np.ndarray:
        return self.period.ceiling[self.cell]

    @property
    def gradient_fields(self) -> int:
        return self.period.faces * self.period.basis.shells

    def take(self, index: np.ndarray) -> "BlochProblems":
        return BlochProblems(self.period, self.cell[index], self.phase[index])

    def halves(self, x: np.ndarray) -> np.ndarray:
        """The basis coefficients that each half sees; shape (problem, half, function)."""
        return self._mixing @ x[:, : self.period.on_faces].reshape(len(x), self.period.faces, -1)

    def tangent_roots(self, k_squared: np.ndarray, first: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        value, slope = self._weights(k_squared)
        mass = self._on_faces(-slope)
        mass[:, self._poles, self._poles] = 1
        numbers = self.gradient_fields + first[:, None] + np.arange(count)
        return tangent_pencil(self._matrix(k_squared, value), mass, k_squared, self.ceiling, numbers)

    def count_below(self, k_squared: np.ndarray) -> np.ndarray:
        return negative_pivots(self._matrix(k_squared, self._weights(k_squared)[0])) - self.gradient_fields

    def rayleigh(self, k_squared: np.ndarray, x: np.ndarray) -> Roots:
        fields, amplitudes = self.halves(x), x[:, self.period.on_faces :]
        at_nodes = self._blocks_times(fields)
        from_poles = (self._in_half * amplitudes[:, None]) @ self._columns
        smooth = (at_nodes @ fields[..., None]).sum(1)[..., 0]
        on_poles = np.vecdot(amplitudes**2, self.period.pole_k_squared[self.cell])
        constant = 2 * (from_poles * fields).sum((1, 2)) + on_poles
        stored = np.vecdot(amplitudes, amplitudes)
        for remaining in reversed(range(NEWTON_STEPS)):
            value, slope = self._weights(k_squared)
            step = (np.vecdot(value, smooth) + constant - k_squared * stored) / (stored - np.vecdot(slope, smooth))
            before, k_squared = k_squared, np.minimum(np.maximum(k_squared + step, 0), 1.01 * self.ceiling)
            if not remaining or (np.abs(k_squared - before) <= SETTLED_STEP * k_squared).all():
                break

        currents, charges = (np.array([value, -slope]).swapaxes(0, 1)[:, None] @ at_nodes).transpose(2, 0, 1, 3)
        currents = currents - step[:, None, None] * charges + from_poles
        mass = np.concatenate([self._to_faces(self._mixing, charges), amplitudes], 1)
        norm = np.vecdot(x, mass)
        rate = (np.vecdot(fields[:, 0], currents[:, 1]) - np.vecdot(fields[:, 1], currents[:, 0])) / norm
        scale = 1 / np.sqrt(norm)[:, None]
        currents = currents[:, :2] * scale[..., None]
        return Roots(k_squared, x * scale, mass * scale, np.ones(len(x)), rate, np.zeros(x.shape), currents)

    def iterate(self, roots: Roots, with_drift: bool = True) -> Roots:
        # A start can slip onto a gradient field, and at k = 0 those make A singular.
        shift = np.maximum(roots.k_squared * (1 + SHIFT), DISTINCT * self.ceiling)
        weights = self._weights(shift)[0]
        sources = [roots.mass, self._drift_source(roots, weights)] if with_drift else [roots.mass]
        solved = regular_solve(self._matrix(shift, weights), np.stack(sources, -1))
        new = self.rayleigh(roots.k_squared, solved[..., 0] / np.vecdot(solved[..., 0], roots.mass)[:, None])
        if with_drift:
            new.drift[:] = solved[..., 1] - new.x * np.vecdot(new.mass, solved[..., 1])[:, None]
        return new._replace(unsettled=unsettled(roots, new))

    def tail_energy(self, k_squared: np.ndarray, x: np.ndarray) -> np.ndarray:
        """A bound on the energy, in units of k^2, that functions beyond the basis would add to the field x.

        Magnetic and electric parts move a root opposite ways. They are added, so that they cannot cancel.
        """
        magnetic, electric = (diagonal[self.cell] for diagonal in self.period.diagonals)
        energy = ((magnetic + k_squared[:, None, None] * electric) * self.halves(x) ** 2).sum(1)
        return np.vecdot(energy, self.period.tail_weights[self.cell])

    def rough_norm(self, x: np.ndarray) -> np.ndarray:
        """About the root of x M x."""
        on_faces = (self.period.diagonals[1][self.cell] * self.halves(x) ** 2).sum((1, 2))
        return np.sqrt(on_faces + (x[:, self.period.on_faces :] ** 2).sum(1))

    def _drift_source(self, roots: Roots, weights: np.ndarray) -> np.ndarray:
        """A dx/dpsi = (d(k^2)/dpsi M - dA/dpsi) x. The cavity's two halves turn into each other as psi advances."""
        turn = np.array([[-0.5], [0.5]])
        turned = self.halves(roots.x)[:, 1::-1] * turn
        on_faces = self._to_faces(self._mixing[:, 1::-1] * turn, roots.currents)
        on_faces += self._to_faces(self._mixing[:, :2], (weights[:, None, None] @ self._blocks_times(turned))[:, :, 0])
        on_poles = ((turned @ self._columns.swapaxes(1, 2)) * self._in_half[:, :2]).sum(1)
        return roots.slope[:, None] * roots.mass - np.hstack([on_faces, on_poles])

    @cached_property
    def _mixing(self) -> np.ndarray:
        """Shape (problem, half, face unknown)."""
        mixing = np.zeros((len(self.phase), 4, 2))
        cosine, sine = np.cos(self.phase / 2), np.sin(self.phase / 2)
        mixing[:, 0, 0], mixing[:, 0, 1], mixing[:, 1, 0], mixing[:, 1, 1] = cosine, sine, sine, -cosine
        mixing[:, 2, 0] = mixing[:, 3, 1] = 1
        return mixing[:, : 2 * self.period.faces, : self.period.faces]

    @cached_property
    def _in_half(self) -> np.ndarray:
        """1 where a pole belongs to a half; shape (problem, half, pole)."""
        return (self.period.pole_half[self.cell, None] == np.arange(2 * self.period.faces)[:, None]).astype(float)

    @cached_property
    def _columns(self) -> np.ndarray:
        return self.period.columns[self.cell]

    @cached_property
    def _poles(self) -> np.ndarray:
        return np.arange(self.period.on_faces, self.period.size)

    def _weights(self, k_squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return node_weights(k_squared, self.ceiling, self.period.blocks.shape[2])

    @cached_property
    def _runs(self) -> list[tuple[int, slice]]:
        """Each cell with its problems. Looping over cells saves a copy of the blocks per problem."""
        starts = [0, *((self.cell[1:] != self.cell[:-1]).nonzero()[0] + 1).tolist()][: len(self.cell)]
        spans = map(slice, starts, [*starts[1:], len(self.cell)])
        return list(zip(self.cell[starts].tolist(), spans, strict=False))

    def _blocks_times(self, fields: np.ndarray) -> np.ndarray:
        """From (problem, half, function), for the first halves or all, to (problem, half, node, function)."""
        count, halves, size = fields.shape
        terms = self.period.blocks.shape[2]
        products = np.empty((count, halves, terms * size))
        source, target = fields.swapaxes(0, 1), products.swapaxes(0, 1)
        blocks = self.period.blocks[:, :halves].reshape(-1, halves, terms * size, size).swapaxes(2, 3)
        for cell, run in self._runs:
            np.matmul(source[:, run], blocks[cell], out=target[:, run])
        return products.reshape(count, halves, terms, size)

    @staticmethod
    def _to_faces(mixing: np.ndarray, per_half: np.ndarray) -> np.ndarray:
        return (mixing.swapaxes(1, 2) @ per_half).reshape(len(mixing), -1)

    def _on_faces(self, weights: np.ndarray) -> np.ndarray:
        """Matrices that are zero but for the blocks of the faces, summed with the nodes' `weights`."""
        count, faces, size = len(weights), self.period.faces, self.period.basis.size
        left, right = ([0, 0, 1], [0, 1, 1]) if faces == 2 else ([0], [0])
        pairs = (self._mixing[..., left] * self._mixing[..., right]).swapaxes(1, 2)
        factors = np.einsum("pkh,pj->pkhj", pairs, weights, order="C").reshape(count * len(left), -1)
        blocks = self.period.blocks.reshape(-1, factors.shape[1], size * size)
        flat = np.empty((len(factors), size * size))
        for cell, run in self._runs:
            rows = slice(run.start * len(left), run.stop * len(left))
            np.dot(factors[rows], blocks[cell], out=flat[rows])
        sums = flat.reshape(count, len(left), size, size)
        matrix = np.zeros((count, self.period.size, self.period.size))
        spans = [slice(face * size, (face + 1) * size) for face in range(faces)]
        for pair, (row, column) in enumerate(zip(left, right, strict=True)):
            matrix[:, spans[row], spans[column]] = sums[:, pair]
            if row != column:
                matrix[:, spans[column], spans[row]] = sums[:, pair]
        return matrix

    def _matrix(self, k_squared: np.ndarray, weights: np.ndarray) -> np.ndarray:
        matrix, edge = self._on_faces(weights), self.period.on_faces
        coupling = np.einsum("pqk,pqf->pqkf", self._in_half.swapaxes(1, 2) @ self._mixing, self._columns)
        coupling = coupling.reshape(len(k_squared), self.period.size - edge, edge)
        matrix[:, edge:, :edge], matrix[:, :edge, edge:] = coupling, coupling.swapaxes(1, 2)
        matrix[:, self._poles, self._poles] = self.period.pole_k_squared[self.cell] - k_squared[:, None]
        return matrix
