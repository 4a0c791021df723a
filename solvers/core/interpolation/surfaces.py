"""Polynomials for some numbers of one output, in one form, and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from modesweep.solvers.core.convergence import ROUNDING, allowed_error
from modesweep.solvers.core.interpolation.forms import Pair, Plain, numbers_of
from modesweep.solvers.core.interpolation.polynomials import LeastSquares
from modesweep.solvers.core.model import Output
from modesweep.solvers.core.results import Results

# On the largest residual. As much of it as the nodes' errors explain is mostly noise, and needs less.
SAFETY, SAFETY_ON_NOISE = 3.0, 2.0
HOPELESS = 1e30  # the excess of a number that no degree would mend


@dataclass
class Surface:
    """Every array's last axis runs over the `numbers`.

    scatter, noise: per channel, the largest residual and the largest error among the solved points.
    node_error: the largest error of the number itself, which the polynomial inherits.
    scale: the least size that its tolerance is relative to.
    """

    output: Output
    rtol: float
    form: Plain
    squares: LeastSquares
    numbers: np.ndarray
    coefficients: np.ndarray
    scatter: np.ndarray
    noise: np.ndarray
    node_error: np.ndarray
    scale: np.ndarray

    @classmethod
    def through(
        cls, nodes: Results, output: Output, rtol: float, form: Plain, squares: LeastSquares, numbers: np.ndarray
    ) -> "Surface":
        channels, errors = form.encode(nodes, numbers)
        coefficients = squares.coefficients(channels)
        scatter = squares.scatter(channels, coefficients) + ROUNDING * np.abs(channels).max(0)
        scales = nodes.get(f"{output.name}_scale", np.zeros(nodes[output.name].shape))
        of_numbers = _node_error(form, nodes, numbers), scales.min(0).ravel()[numbers]
        return cls(output, rtol, form, squares, numbers, coefficients, scatter, errors.max(0), *of_numbers)

    def only(self, kept: np.ndarray) -> "Surface":
        arrays = {name: value[..., kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def excess(self, nodes: Results) -> np.ndarray:
        """Per number: the polynomials' error over the room that the nodes' errors leave. Up to 1 will do."""
        channels = self.form.encode(nodes, self.numbers)[0]
        values, errors = self.form.decode(channels, self.squares.usual_looseness * self._own_error[None])
        room = self._allowed(values) - self._inherited(values)
        excess = np.where((errors == 0) & (room >= 0), 0, np.fmin(np.where(room > 0, errors / room, np.nan), HOPELESS))
        return np.asarray(np.quantile(excess, self.form.share_passing, axis=0, method="higher"))

    def sizes(self, excess: np.ndarray) -> np.ndarray:
        """Of the coefficients, shape (term, number), in units of the residual that would just pass."""
        passing = (self.scatter + self.noise).clip(1e-300) / excess
        return np.asarray(np.nan_to_num(np.abs(self.coefficients) / passing, posinf=0).max(1))

    def check(self, basis: np.ndarray, looseness: np.ndarray, solved: Results) -> np.ndarray:
        """The numbers that lie within their errors at these unseen points, which then count as the nodes do."""
        channels, errors = self.form.encode(solved, self.numbers)
        residuals = np.abs(np.tensordot(basis, self.coefficients, 1) - channels) / looseness[:, None, None]
        held = (residuals <= self._own_error + self.noise + errors).all((0, 1))
        self.scatter, self.noise = np.maximum(self.scatter, residuals.max(0)), np.maximum(self.noise, errors.max(0))
        self.node_error = np.maximum(self.node_error, _node_error(self.form, solved, self.numbers))
        return np.asarray(held)

    def predict(self, basis: np.ndarray, looseness: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values, errors, and whether they meet the tolerance."""
        values, errors = self._at(basis, looseness)
        errors += self._inherited(values)
        return values, errors, errors <= self._allowed(values)

    def _at(self, basis: np.ndarray, looseness: np.ndarray) -> Pair:
        return self.form.decode(np.tensordot(basis, self.coefficients, 1), looseness[:, None, None] * self._own_error)

    @property
    def _own_error(self) -> np.ndarray:
        return np.asarray(SAFETY * self.scatter - (SAFETY - SAFETY_ON_NOISE) * np.minimum(self.scatter, self.noise))

    def _inherited(self, values: np.ndarray) -> np.ndarray:
        return self.node_error * values if self.form.relative else self.node_error

    def _allowed(self, values: np.ndarray) -> np.ndarray:
        return allowed_error(self.output, values, self.rtol, self.scale)


def _node_error(form: Plain, solved: Results, numbers: np.ndarray) -> np.ndarray:
    values, errors = numbers_of(solved, form.name, numbers)
    return np.asarray((errors / values if form.relative else errors).max(0))
