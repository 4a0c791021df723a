"""Least squares in products of Chebyshev polynomials. A term is a row of degrees, one for each dimension."""

import heapq
from copy import copy

import numpy as np
from numpy.polynomial.chebyshev import chebvander

RIDGE = 1e-7  # keeps the problem regular where the nodes leave a term undetermined; its leverage is then huge
SLOWEST_DECAY, FASTEST_DECAY = 0.2, 8.0  # e-folds a degree
EVENING = 0.75  # a power that evens the rates out, since low degrees exaggerate their differences


def lowest_terms(decay: np.ndarray, highest: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` terms, those first whose coefficients should be largest. The linear ones are always there."""
    rates, size = decay.tolist(), len(decay)
    waiting: list[tuple[bool, float, tuple[int, ...], int]] = [(False, 0.0, (0,) * size, 0)]
    terms: list[tuple[int, ...]] = []
    while waiting and len(terms) < count:
        _, smallness, term, last = heapq.heappop(waiting)
        terms.append(term)
        for d in range(last, size):
            if term[d] < highest[d]:
                raised = (*term[:d], term[d] + 1, *term[d + 1 :])
                heapq.heappush(waiting, (len(terms) > 1, smallness + rates[d], raised, d))
    return np.array(terms)


def decay_of(terms: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Per dimension, the e-folds a degree by which coefficients of these `sizes` have fallen from 1.

    It goes by the last two degrees, since symmetry may remove every other one.
    """
    decay = []
    for degrees in terms.T:
        last = {max(degrees.max() - 1, 1), degrees.max()}
        decay.append(min(-np.log(sizes[degrees >= degree].max() + 1e-300) / degree for degree in last))
    return np.round(np.clip(decay, SLOWEST_DECAY, FASTEST_DECAY) ** EVENING, 2)


class LeastSquares:
    """Places have shape (point, dimension), from -1 to 1."""

    def __init__(self, terms: np.ndarray, nodes: np.ndarray) -> None:
        self.terms = terms
        self.at_nodes = self.basis(nodes)
        q, r = np.linalg.qr(np.vstack([self.at_nodes, RIDGE * np.eye(len(terms))]))
        self._q, self._inverse = q[: len(nodes)], np.linalg.inv(r)

    def leading(self, count: int) -> "LeastSquares":
        """The same problem in its first `count` terms. It takes the whole one's `basis`."""
        part = copy(self)
        part._q, part._inverse = self._q[:, :count], self._inverse[:, :count]
        return part

    def basis(self, places: np.ndarray) -> np.ndarray:
        """Shape (point, term)."""
        product = np.ones((len(self.terms), len(places)))
        for x, degrees in zip(places.T, self.terms.T, strict=True):
            product *= chebvander(x, degrees.max()).T[degrees]
        return product.T

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        """Shape (term, ...), from values of shape (node, ...). A constant is reproduced exactly."""
        found = np.tensordot(self._inverse, np.tensordot(self._q.T, values - values[0], 1), 1)
        found[0] += values[0]
        return found

    def scatter(self, values: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The largest residual, each enlarged by as much as its node has pulled the fit towards itself."""
        residuals = np.abs(np.tensordot(self.at_nodes, coefficients, 1) - values)
        leverage = np.minimum((self._q**2).sum(1), 1 - 1e-12)
        return np.asarray((residuals.T / (1 - leverage) ** 0.75).T.max(0))

    @property
    def usual_looseness(self) -> float:
        return float(np.sqrt(1 + (self._q**2).sum(1).max()))

    def looseness(self, basis: np.ndarray) -> np.ndarray:
        """The factor by which the scatter grows at each point: near 1 among the nodes, and large beyond them."""
        weights = basis @ self._inverse
        return np.asarray(np.sqrt(1 + np.einsum("pt,pt->p", weights, weights)))
