"""Integrals of the aperture functions in a region of unit length: overlaps with its harmonics, and static sums."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from modesweep.solvers.diaphragm.rigorous import kernels
from modesweep.solvers.diaphragm.rigorous.basis import Basis, Quadrature, quadrature_for
from modesweep.solvers.diaphragm.rigorous.kernels import SINGULAR_FACTORS, SMOOTH_TERMS, self_integrals
from modesweep.solvers.diaphragm.rigorous.truncation import CACHE_BYTES
from modesweep.solvers.numerics.grouping import within_memory

POWERS = np.arange(1, 5)
COSINE_RUN = 64  # harmonics whose cosines are computed outright; most designs need no more


@dataclass(frozen=True)
class Apertures:
    """Layouts of grooves: `width` is (layout, groove) and `metal` (layout, groove + 1), as fractions of the length.

    Layout i has the functions `bases[g][choice[i, g]]` on groove g. Results are real, with the rows of `Basis`.
    """

    width: np.ndarray
    metal: np.ndarray
    bases: list[list[Basis]]
    choice: np.ndarray

    @classmethod
    def whole_length(cls, bases: list[Basis]) -> "Apertures":
        """Each basis as its own groove sees it."""
        count = len(bases)
        return cls(np.ones((count, 1)), np.zeros((count, 2)), [bases], np.arange(count)[:, None])

    def overlaps(self, harmonics: int) -> np.ndarray:
        """F_n, the integrals against the normalised cos(n pi x); shape (layout, function, harmonic)."""
        blocks = []
        for groove in range(len(self.bases)):
            wavenumber = np.pi * harmonics * self.width[:, groove].max()
            rule = self._quadrature(groove, wavenumber / 2 + 8 * np.cbrt(wavenumber) + 4, wavenumber)
            blocks.append(_cosine_sums(rule.weights, np.pi * self._positions(groove, rule), harmonics))
        return np.concatenate(blocks, 1) * np.sqrt(np.where(np.arange(harmonics) > 0, 2, 1))

    def tails(self, overlaps: np.ndarray, tolerance: float) -> np.ndarray:
        """The sums of F_n F_n^T / n^p over the harmonics beyond `overlaps`; shape (layout, p, function, function).

        `tolerance` is the accuracy asked of the kernels.
        """
        kept = overlaps[:, None, :, 1:]
        weights = 1.0 / np.arange(1.0, overlaps.shape[-1]) ** POWERS[:, None, None]
        sums = self._smooth_sums() - (kept * weights) @ kept.mT
        size = sums.shape[-1] // len(self.bases)
        for i, j in combinations_with_replacement(range(len(self.bases)), 2):
            rows, columns = slice(i * size, (i + 1) * size), slice(j * size, (j + 1) * size)
            block = self._singular_sums(i, j, -np.log(tolerance))
            sums[..., rows, columns] += block
            if i != j:
                sums[..., columns, rows] += block.mT
        return sums

    def screened_sums(self, decay: np.ndarray, layout: np.ndarray) -> np.ndarray:
        """The sums over all n of F_n (harmonic n at an end wall) / ((n pi)^2 + decay^2), in closed form.

        `decay` is (point, node), `layout` gives each point's layout, and the result is (point, end, function, node).
        """
        decay = decay[:, None, :]
        blocks = []
        for groove in range(len(self.bases)):
            rule = self._quadrature(groove, np.inf)
            width = self.width[layout, groove, None]
            left = self._extent(0, groove)[layout, None] + width * rule.x
            right = self._extent(groove + 1, len(self.bases))[layout, None] + width * rule.complement
            # Clipped, as an exponential that underflows is slow.
            falling = np.exp(np.maximum(-decay[:, None] * np.stack([left, right], 1)[..., None], -200))
            blocks.append(rule.weights[layout, None] @ falling)
        direct = np.concatenate(blocks, 2)
        decay = decay[:, None]
        return (direct + np.exp(-decay) * direct[:, ::-1]) / (-decay * np.expm1(-2 * decay))

    def _quadrature(self, groove: int, nodes: float, wavenumber: float = 0.0) -> Quadrature:
        rule = quadrature_for(self.bases[groove], nodes, wavenumber)
        return rule._replace(weights=rule.weights[self.choice[:, groove]])

    def _extent(self, first: int, stop: int) -> np.ndarray:
        """The length of grooves first..stop-1 with the metal around them, as a sum of positive parts."""
        return self.width[:, first:stop].sum(1) + self.metal[:, first : stop + 1].sum(1)

    def _positions(self, groove: int, rule: Quadrature) -> np.ndarray:
        return self._extent(0, groove)[:, None] + self.width[:, groove, None] * rule.x

    def _smooth_sums(self) -> np.ndarray:
        rules = [self._quadrature(groove, SMOOTH_TERMS) for groove in range(len(self.bases))]
        moments = np.concatenate(
            [r.weights @ chebvander(2 * self._positions(g, r) - 1, SMOOTH_TERMS - 1) for g, r in enumerate(rules)], 1
        )[:, None]
        return moments @ kernels.smooth_coefficients() @ moments.mT

    def _singular_sums(self, i: int, j: int, digits: float) -> np.ndarray:
        """The block between grooves i <= j: the source itself, then its images in the left and the right wall."""
        last = len(self.bases)
        if i == j:
            block = self._self_sums(i)
        else:
            block = self._separated_sums((i, j), (True, False), self._extent(i + 1, j), digits, odd=True)
        for from_right, gap in (
            (False, self._extent(0, i) + self._extent(0, j)),
            (True, self._extent(i + 1, last) + self._extent(j + 1, last)),
        ):
            if i == j and not gap.any():
                corner = np.stack([_corner_integrals(basis, from_right) for basis in self.bases[i]])
                block[:, ::2] += self._scaled(corner, i)[:, ::2]
            else:
                block[:, ::2] += self._separated_sums((i, j), (from_right, from_right), gap, digits, odd=False)
        return block * SINGULAR_FACTORS[:, None, None]

    def _self_sums(self, groove: int) -> np.ndarray:
        return self._scaled(np.stack([self_integrals(basis) for basis in self.bases[groove]]), groove)

    def _scaled(self, tables: np.ndarray, groove: int) -> np.ndarray:
        """From tables laid out as `self_integrals`, the first four with distances shrunk to the groove's width."""
        tables, width = tables[self.choice[:, groove]], self.width[:, groove, None, None, None]
        tables[:, :4:2] += np.log(width) * tables[:, 4:]
        return tables[:, :4] * width ** (POWERS[:, None, None] - 1)

    def _separated_sums(
        self, pair: tuple[int, int], from_right: tuple[bool, bool], gap: np.ndarray, digits: float, odd: bool
    ) -> np.ndarray:
        """Integrals of ln d and d^2 ln d, with d and d^3 if `odd`; d is `gap` plus the way into each groove."""
        rules, depths = [], []
        for groove, reverse in zip(pair, from_right, strict=True):
            rate = 2 * np.arcsinh(np.sqrt(gap / self.width[:, groove]))
            rules.append(self._quadrature(groove, digits / max(rate.min(), 1e-3) + 2))
            depths.append(self.width[:, groove, None] * (rules[-1].complement if reverse else rules[-1].x))
        near, far = gap[:, None] + depths[0], depths[1]
        blocks = []
        for part in within_memory(np.arange(len(gap)), 32 * near.shape[1] * far.shape[1], CACHE_BYTES):
            distance = near[part, :, None] + far[part, None, :]
            logarithm, square = np.log(distance), distance * distance
            parts = [logarithm, square * logarithm]
            if odd:
                parts = [parts[0], distance, parts[1], square * distance]
            left, right = rules[0].weights[part], rules[1].weights[part].mT
            blocks.append(np.stack([left @ kernel @ right for kernel in parts], 1))
        return np.concatenate(blocks)


def _cosine_sums(weights: np.ndarray, angle: np.ndarray, count: int) -> np.ndarray:
    """`weights` @ cos(n angle) for n < `count`. Beyond the first run, the addition theorem replaces the cosines."""
    angle = angle[..., None]
    run = angle * np.arange(min(count, COSINE_RUN))
    cosine = np.cos(run)
    sums = [weights @ cosine]
    if count > COSINE_RUN:
        sine = np.sin(run)
        starts = range(COSINE_RUN, count, COSINE_RUN)
        sums += [weights @ (np.cos(n * angle) * cosine - np.sin(n * angle) * sine) for n in starts]
    return np.concatenate(sums, -1)[..., :count]


@lru_cache(256)
def _corner_integrals(basis: Basis, from_right: bool) -> np.ndarray:
    """As `self_integrals`, with d the distance to the image in a wall at the groove's end; odd powers are 0."""
    x, complement, (weights,) = quadrature_for([basis], np.inf)
    depth = complement if from_right else x
    distance = depth[:, None] + depth
    logarithm, square = np.log(distance), distance**2
    tables = np.zeros((6, len(weights), len(weights)))
    tables[[0, 2, 5]] = weights @ np.array([logarithm, square * logarithm, square]) @ weights.T
    tables[4] = np.outer(weights.sum(1), weights.sum(1))
    return tables
