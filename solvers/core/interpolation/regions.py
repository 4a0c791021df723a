"""One region of a scan: its polynomials grow until they pass their check, or it is split, or it is given up.

A site is a place in the real inputs. Where a cheap parameter has few values, each is a layer over the same sites.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modesweep.solvers.core.interpolation import nodes
from modesweep.solvers.core.interpolation.fit import Fit, is_usable
from modesweep.solvers.core.interpolation.polynomials import LeastSquares, lowest_terms
from modesweep.solvers.core.interpolation.scan import Progress
from modesweep.solvers.core.interpolation.surfaces import HOPELESS, SAFETY
from modesweep.solvers.core.results import Results, take
from modesweep.solvers.numerics.grouping import within_memory

NODES_PER_TERM, SPARE_NODES = 1.7, 3
CHECKS_PER_NODE, FEWEST_CHECKS = 0.15, 5
FEWEST_TERMS, MOST_TERMS = 5, 300
LEAST_GROWTH, MOST_GROWTH = 1.3, 2.0  # of the terms, from one fit to the next
AIM = 0.5  # the excess that the next fit is sized for
TELLING_DEGREE = 5  # lower fits say little of the terms that will be needed
HOPE = 1.5  # the terms that a region needs are often overestimated by this much
MOST_ON_RIM = 0.1  # of its sites, as checks
OVERLAP = 0.06  # of its width. A half reaches beyond the cut, so that a crease cannot slip in between its nodes
INPUT_SHARE = 1e-3  # of rtol: a computed input may stray so far from its own polynomial

Requests = Generator[np.ndarray, None, list["Region"]]


def first_terms(dimensions: int) -> int:
    return max(FEWEST_TERMS, 3 * dimensions + 1)


def nodes_for(terms: float) -> int:
    return round(NODES_PER_TERM * terms) + SPARE_NODES


def _terms_needed(history: list[tuple[int, float]], dimensions: int) -> float:
    """From each fit's terms and excess. For a smooth output the excess falls geometrically with the degree."""
    (terms_before, before), (terms, excess) = history[0], history[-1]
    if len(history) == 1:
        return terms * min(MOST_GROWTH, (excess / AIM) ** (dimensions / 10))
    size, step = terms ** (1 / dimensions), terms ** (1 / dimensions) - terms_before ** (1 / dimensions)
    if step <= 0 or excess >= before:
        return np.inf
    return float((size + step * np.log(excess / AIM) / np.log(before / excess)) ** dimensions)


@dataclass
class Region:
    """`values` has shape (site, column), and `points` (site, layer). Only its `own` sites are given results."""

    progress: Progress
    values: np.ndarray
    points: np.ndarray
    own: np.ndarray
    decay: np.ndarray
    terms: int = 0

    def work(self) -> Requests:
        """Yields the points that it needs solved as nodes, and returns the regions that take its place."""
        varying, scan = np.ptp(self.values, axis=0) > 0, self.progress.scan
        self.values, self.decay = self.values[:, varying], self.decay[varying]
        count = max(self.terms, first_terms(len(self.decay)))
        if not varying.any() or not self._affords(count):
            return []
        history, fresh = list[tuple[int, float]](), nodes_for(count) // 3
        while True:
            terms = lowest_terms(self.decay, self._highest, count)
            yield self.points[self._more_nodes(terms, fresh)]
            solved, fresh = self._solved(), 0
            if not is_usable(at_nodes := self._results(solved)).any():
                return []
            fit = Fit(scan, LeastSquares(terms, self._places[solved]), at_nodes, self.progress.shapes)
            left = np.ones(self.points.shape[1], bool)
            if (fit.excess <= 1).any() and len(checks := self._checks(fit, solved)):
                yield self.points[checks]
                held = fit.check(fit.squares.basis(self._places[checks]), self._results(checks))
                if held.any():
                    self._fill(fit, solved, held)
                left = ~held | (self.progress.open[self.points[self.own]].sum(0) > len(solved))
            excess, self.points, self.terms = np.maximum(fit.excess, 2), self.points[:, left], len(terms)
            if not left.any():
                return []
            # The easier half of the layers leads, so that one with a crease does not have them all split.
            typical = np.quantile(excess[left], 0.5, method="lower")
            if typical == HOPELESS:
                return self._halves(self._across_trouble())
            self.decay = np.sqrt(self.decay * fit.decay(left & (excess <= typical)))
            history = [*(history if left.all() else []), (len(terms), typical)]
            needed = _terms_needed(history[-3:], len(self.decay))
            count = round(np.clip(needed, LEAST_GROWTH * count, MOST_GROWTH * count))
            trusted = len(terms) >= min(math.comb(TELLING_DEGREE + len(self.decay), TELLING_DEGREE), MOST_TERMS // 2)
            if not self._affords(max(count, trusted * min(needed, 1e9) / HOPE)):
                return self._halves(int((self.decay + 100 * (self._highest == terms.max(0))).argmin()))

    @cached_property
    def _places(self) -> np.ndarray:
        return nodes.in_unit_box(self.values)

    @cached_property
    def _highest(self) -> np.ndarray:
        return nodes.highest_degrees(self._places)

    @cached_property
    def _candidates(self) -> np.ndarray:
        return nodes.candidates(self._places)

    def _affords(self, terms: float) -> bool:
        """Whether the nodes and checks still to be solved would cost less than the sites that are left."""
        wanted = (1 + CHECKS_PER_NODE) * nodes_for(min(terms, MOST_TERMS)) + FEWEST_CHECKS - len(self._solved())
        left = self.progress.open[self.points[self.own]].any(1).sum()
        return terms <= MOST_TERMS and self.progress.scan.node_cost * max(wanted, FEWEST_CHECKS) < left

    def _solved(self) -> np.ndarray:
        return np.flatnonzero(self.progress.is_node[self.points].all(1))

    def _results(self, sites: np.ndarray) -> Results:
        return self.progress.nodes(self.points[sites])

    def _more_nodes(self, terms: np.ndarray, fresh: int) -> np.ndarray:
        taken = np.union1d(self._solved(), corners := nodes.corners(self._places))
        count = max(nodes_for(len(terms)) - len(taken), fresh - len(corners))
        return np.union1d(corners, nodes.spread(self._places, terms.max(0), self._candidates, taken, count))

    def _checks(self, fit: Fit, solved: np.ndarray) -> np.ndarray:
        """Unseen sites: on the rim, where the nodes hold the fit least, where modes are closest, and in the gaps."""
        degrees, count = fit.squares.terms.max(0), max(FEWEST_CHECKS, round(CHECKS_PER_NODE * len(solved)))
        rim = nodes.rim(self.values)
        on_rim = nodes.spread(self._places, degrees, rim[self.own[rim]], solved, int(MOST_ON_RIM * len(self.own)))
        basis = fit.squares.basis(self._places[self._candidates])
        loosest = self._candidates[np.argsort(-fit.squares.looseness(basis))[: count // 4 if len(rim) else 2 * count]]
        chosen = np.concatenate([on_rim, loosest, self._candidates[fit.closest_modes(basis)]])
        in_gaps = nodes.spread(self._places, degrees, self._candidates, np.union1d(solved, chosen), count)
        return np.setdiff1d(np.union1d(chosen, in_gaps), solved)

    def _fill(self, fit: Fit, solved: np.ndarray, layers: np.ndarray) -> None:
        progress, scan = self.progress, self.progress.scan
        inputs = self._computed(self.points[solved])
        of_inputs = fit.squares.coefficients(inputs)
        leeway = SAFETY * fit.squares.scatter(inputs, of_inputs) + INPUT_SHARE * scan.rtol * np.abs(inputs).max(0)
        numbers = sum(values[:1].size for values in progress.results.values()) * len(layers)
        for sites in within_memory(np.flatnonzero(self.own), 8 * (3 * len(fit.squares.terms) + 2 * numbers)):
            basis, points = fit.squares.basis(self._places[sites]), self.points[sites]
            results, passed = fit.predict(basis, layers)
            passed &= progress.open[points] & ~progress.is_node[points]
            if inputs.size:  # an expression may have a feature so narrow that no node lies on it
                passed &= (np.abs(np.tensordot(basis, of_inputs, 1) - self._computed(points)) <= leeway).all(2)
            if passed.any():
                index, results = points[passed], take(results, passed)
                admitted = scan.admits(index, results)
                progress.fill(index[admitted], results if admitted.all() else take(results, admitted))

    def _computed(self, points: np.ndarray) -> np.ndarray:
        inputs = self.progress.scan.computed(points.ravel())
        return inputs.reshape(*points.shape, inputs.shape[1])

    def _across_trouble(self) -> int:
        """The dimension that best parts the unusable nodes from the others, or else the longest."""
        solved = self._solved()
        troubled, places = ~is_usable(self._results(solved)).all(1), self._places[solved]
        if troubled.all() or not troubled.any():
            return int(np.argmax([len(np.unique(column)) for column in self._places.T]))
        return int(np.abs(places[troubled].mean(0) - places[~troubled].mean(0)).argmax())

    def _halves(self, dimension: int) -> list["Region"]:
        x, halves = self._places[:, dimension], []
        middle = (x[self.own].min() + x[self.own].max()) / 2 + 1e-9  # off the middle value of a grid
        decay = self.decay * np.where(np.arange(len(self.decay)) == dimension, 1.25, 1)
        for side in (x <= middle, x > middle):
            own, near = side & self.own, side | (np.abs(x - middle) <= 2 * OVERLAP)
            if own.any() and not near.all():
                terms = round(self.terms / MOST_GROWTH)
                halves.append(Region(self.progress, self.values[near], self.points[near], own[near], decay, terms))
        return halves
