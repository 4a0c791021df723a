"""Polynomials through a region's nodes, and their errors. Arrays have shape (site, layer, *dims of the output)."""

from copy import copy

import numpy as np

from modesweep.solvers.core.convergence import MISSED_TOLERANCE, ROUNDING, allowed_error
from modesweep.solvers.core.interpolation.polynomials import LeastSquares, decay_of
from modesweep.solvers.core.model import MODE, Output
from modesweep.solvers.core.results import Results, Status

SAFETY = 3.0  # on the largest residual; `make calibrate` shows what it leaves to spare
NEAR_MISS = (0.5, 20.0)  # the excess that noise can cause
HOPELESS = 1e30  # the excess of a layer that no degree would mend


class Fit:
    """A layer's `excess` is its polynomials' error over the room that the nodes' errors leave. Up to 1 will do."""

    def __init__(self, squares: LeastSquares, outputs: tuple[Output, ...], nodes: Results, rtol: float) -> None:
        self.squares, self._rtol = squares, rtol
        self._sound, self._truncation = is_usable(nodes).all(0), nodes["truncation"].max(0)
        self._shorter = squares.leading(max(len(squares.terms) // 4, squares.terms.shape[1] + 1))
        self._surfaces = [self._surface(output, nodes) for output in outputs]

    @property
    def excess(self) -> np.ndarray:
        worst = np.max([_of_layer(surface.excess()) for surface in self._surfaces], 0)
        return np.where(self._sound, worst, HOPELESS)

    def of_layers(self, layers: np.ndarray) -> "Fit":
        part = copy(self)
        part._sound, part._truncation = self._sound[layers], self._truncation[layers]
        part._surfaces = [surface.of_layers(layers) for surface in self._surfaces]
        return part

    def decay(self, layers: np.ndarray) -> np.ndarray:
        """Per dimension, how fast the coefficients of those layers fall, each measured by its own tolerance."""
        sizes = [s.sizes()[:, layers].reshape(len(self.squares.terms), -1).max(1) for s in self._surfaces]
        return decay_of(self.squares.terms, self._rtol * np.max(sizes, 0))

    def closest_modes(self, basis: np.ndarray) -> np.ndarray:
        """The sites at which neighbouring modes are nearest. They would cross there, if anywhere between nodes."""
        main = self._surfaces[0]
        if main.output.dims != (MODE,):
            return np.arange(0)
        return np.unique(np.diff(main.values(basis).real).argmin(0))

    def check(self, places: np.ndarray, solved: Results) -> np.ndarray:
        """Compare with points that the fit has not seen, and count their residuals. Gives the layers that hold."""
        basis = self.squares.basis(places)
        looseness = self._looseness(basis)
        self._sound &= is_usable(solved).all(0)
        surprised = [_of_layer(s.check(basis, looseness[s.squares], solved)) for s in self._surfaces]
        return np.asarray(~np.any(surprised, 0) & (self.excess <= 1))

    def predict(self, basis: np.ndarray) -> tuple[Results, np.ndarray]:
        """The results, and the points at which they meet every tolerance."""
        looseness, passed = self._looseness(basis), np.ones((len(basis), len(self._sound)), bool)
        results = {"truncation": np.broadcast_to(self._truncation, passed.shape)}
        for surface in self._surfaces:
            value, error, within = surface.predict(basis, looseness[surface.squares])
            results |= {surface.output.name: value, f"{surface.output.name}_error": error}
            passed &= within.reshape(*passed.shape, -1).all(2)
        return results, passed

    def _surface(self, output: Output, nodes: Results) -> "_Surface":
        """An output with a loose tolerance may do better with fewer terms, which follow less of its nodes' noise."""
        whole = _Surface(self.squares, output, nodes, self._rtol)
        if not NEAR_MISS[0] < whole.excess().max() < NEAR_MISS[1]:
            return whole
        return min(whole, _Surface(self._shorter, output, nodes, self._rtol), key=lambda s: s.excess().max())

    def _looseness(self, basis: np.ndarray) -> dict[LeastSquares, np.ndarray]:
        return {squares: squares.looseness(basis) for squares in {surface.squares for surface in self._surfaces}}


def is_usable(solved: Results) -> np.ndarray:
    """A node need not meet its tighter tolerance, since its error is counted. It must pass every other check."""
    usable, doubtful = solved["status"] == Status.CONVERGED, solved["status"] == Status.UNCONVERGED
    usable[doubtful] = [reason.endswith(MISSED_TOLERANCE) for reason in solved["reason"][doubtful]]
    return usable


class _Surface:
    """One output. Each of its numbers is fitted as it is or by its logarithm, whichever comes closer.

    Errors are held in the terms of what is fitted: relative, for a logarithm. A number that is NaN or infinite at
    every node is `absent`, and is so in between.
    """

    def __init__(self, squares: LeastSquares, output: Output, nodes: Results, rtol: float) -> None:
        self.output, self.squares, self._rtol = output, squares, rtol
        values = nodes[output.name]
        self._first, self._scale = values[0], nodes.get(f"{output.name}_scale", np.zeros(values.shape)).min(0)
        self._absent = ~np.isfinite(self._first) & _same(values, self._first).all(0)
        self._fit(np.zeros(self._first.shape, bool), nodes)
        if not output.complex and (positive := (values > 0).all(0)).any():
            plain = self.excess()
            self._fit(positive, nodes)
            if (positive != (better := positive & (self.excess() < plain))).any():
                self._fit(better, nodes)

    @property
    def _own_error(self) -> np.ndarray:
        """Of the polynomial. As much of its scatter as the nodes' errors explain is noise, and needs no margin."""
        return np.asarray(self._scatter + (SAFETY - 1) * np.maximum(self._scatter - self._node_error, 0))

    def excess(self) -> np.ndarray:
        room = self._allowed - self._node_error
        excess = np.where(room > 0, self.squares.usual_looseness * self._own_error / room, HOPELESS)
        return np.where(self._absent | (self._scatter + self._node_error == 0), 0, np.fmin(excess, HOPELESS))

    def of_layers(self, layers: np.ndarray) -> "_Surface":
        part = copy(self)
        for name in ("_first", "_scale", "_absent", "_logarithmic", "_scatter", "_node_error", "_allowed"):
            setattr(part, name, getattr(self, name)[layers])
        part._coefficients = self._coefficients[:, layers]
        return part

    def sizes(self) -> np.ndarray:
        return np.nan_to_num(np.abs(self._coefficients) / self._allowed, posinf=0)

    def values(self, basis: np.ndarray) -> np.ndarray:
        values = np.tensordot(basis, self._coefficients, 1)
        np.exp(values, out=values, where=self._logarithmic)
        np.copyto(values, self._first, where=self._absent)
        return values

    def check(self, basis: np.ndarray, looseness: np.ndarray, solved: Results) -> np.ndarray:
        """The numbers for which some point lies outside the error that the fit claimed."""
        values, errors, _ = self._as_fitted(solved)
        residuals = (np.abs(np.tensordot(basis, self._coefficients, 1) - values).T / looseness).T
        held = residuals <= self._own_error + self._node_error + errors
        self._scatter = np.maximum(self._scatter, residuals.max(0))
        self._node_error = np.maximum(self._node_error, errors.max(0))
        return np.asarray(~np.where(self._absent, _same(solved[self.output.name], self._first), held).all(0))

    def predict(self, basis: np.ndarray, looseness: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values = self.values(basis)
        errors = np.multiply.outer(looseness, self._own_error) + self._node_error
        np.multiply(errors * (1 + errors), np.abs(values), out=errors, where=self._logarithmic)
        np.copyto(errors, np.where(np.isinf(self._first), 0, np.nan), where=self._absent)
        return values, errors, self._absent | (errors <= allowed_error(self.output, values, self._rtol, self._scale))

    def _fit(self, logarithmic: np.ndarray, nodes: Results) -> None:
        self._logarithmic = logarithmic
        values, errors, allowed = self._as_fitted(nodes)
        self._coefficients = self.squares.coefficients(values)
        self._scatter = self.squares.scatter(values, self._coefficients) + ROUNDING * np.abs(values).max(0)
        self._node_error, self._allowed = errors.max(0), allowed.min(0)

    def _as_fitted(self, solved: Results) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, their errors, and the errors allowed. An exact output, such as a parity, has no estimate."""
        values, errors = solved[self.output.name], solved[f"{self.output.name}_error"]
        unit = np.where(self._logarithmic, np.abs(values), 1)
        allowed = allowed_error(self.output, values, self._rtol, self._scale)
        return np.where(self._logarithmic, np.log(values), values), np.nan_to_num(errors) / unit, allowed / unit


def _same(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.asarray((values == others) | (np.isnan(values) & np.isnan(others)))


def _of_layer(numbers: np.ndarray) -> np.ndarray:
    return np.asarray(numbers.reshape(len(numbers), -1).max(1))
