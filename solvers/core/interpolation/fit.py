"""All the polynomials through a region's nodes. Results have shape (site, layer, *dims of the output)."""

from collections.abc import Iterator, Mapping

import numpy as np

from modesweep.solvers.core.convergence import MISSED_TOLERANCE
from modesweep.solvers.core.interpolation.forms import Cosine, Logarithm, Plain, WithNeighbour
from modesweep.solvers.core.interpolation.polynomials import LeastSquares, decay_of
from modesweep.solvers.core.interpolation.scan import Scan
from modesweep.solvers.core.interpolation.surfaces import HOPELESS, Surface
from modesweep.solvers.core.model import MODE, Output
from modesweep.solvers.core.results import Results, Status

GOOD_ENOUGH = 0.5  # the excess at which no other form is tried
NOISY = 20.0  # the excess up to which fewer terms are tried, since they follow less of the nodes' noise


def is_usable(solved: Results) -> np.ndarray:
    """A node need not meet its tighter tolerance, since its error is counted. It must pass every other check."""
    usable, doubtful = solved["status"] == Status.CONVERGED, solved["status"] == Status.UNCONVERGED
    usable[doubtful] = [reason.endswith(MISSED_TOLERANCE) for reason in solved["reason"][doubtful]]
    return usable


class Fit:
    """Each number takes the form that comes closest. One that is NaN or infinite at every node is so in between.

    `shapes` has what is wanted of each output, which may be a mode less than the nodes have.
    `excess` is that of each layer's worst number.
    """

    def __init__(self, scan: Scan, squares: LeastSquares, nodes: Results, shapes: Mapping[str, tuple]) -> None:
        self.squares, self._scan, self._nodes = squares, scan, nodes
        self._shorter = squares.leading(max(len(squares.terms) // 4, squares.terms.shape[1] + 1))
        self._wanted = {o.name: (slice(None), *map(slice, shapes[o.name])) for o in scan.outputs}
        self._sound = np.asarray(is_usable(nodes).all(0))
        self._absent = {name: ~np.isfinite(nodes[name][0]) & self._as_first(nodes, name) for name in self._wanted}
        self._surfaces = [surface for output in scan.outputs for surface in self._best_surfaces(output)]
        self._judge()

    def decay(self, layers: np.ndarray) -> np.ndarray:
        """Per dimension, how fast the coefficients of those layers fall, each measured by its own tolerance."""
        sizes = [
            s.sizes(excess)[:, layers[self._layer(s)]] for s, excess in zip(self._surfaces, self._excesses, strict=True)
        ]
        return decay_of(
            self.squares.terms, self._scan.rtol * np.column_stack([np.zeros(len(self.squares.terms)), *sizes]).max(1)
        )

    def closest_modes(self, basis: np.ndarray) -> np.ndarray:
        """The sites at which neighbouring modes are nearest. They would cross there, if anywhere between nodes."""
        main = self._scan.outputs[0]
        if main.dims != (MODE,):
            return np.arange(0)
        values = self._nodes[main.name].real
        return np.unique(np.diff(np.tensordot(basis, self.squares.coefficients(values), 1)).argmin(0))

    def check(self, basis: np.ndarray, solved: Results) -> np.ndarray:
        """Compare with points that the fit has not seen, and count their residuals. Gives the layers that hold."""
        self._sound &= is_usable(solved).all(0)
        held, looseness = np.ones(len(self._sound), bool), self._looseness(basis)
        for name, absent in self._absent.items():
            held &= ~(absent & ~self._as_first(solved, name))[self._wanted[name]].reshape(len(held), -1).any(1)
        for surface in self._surfaces:
            held[self._layer(surface)[~surface.check(basis, looseness[surface.squares], solved)]] = False
        self._judge()
        return np.asarray(held & (self.excess <= 1))

    def predict(self, basis: np.ndarray, layers: np.ndarray) -> tuple[Results, np.ndarray]:
        """The results, and the points of those layers at which they meet every tolerance."""
        looseness, passed = self._looseness(basis), np.tile(layers, (len(basis), 1))
        results = {}
        for name in self._wanted:
            first = self._nodes[name][0].ravel()
            results[name] = np.tile(first, (len(basis), 1))
            results[f"{name}_error"] = np.tile(np.where(np.isinf(first), 0, np.nan), (len(basis), 1))
        for whole in self._surfaces:
            surface, name = whole.only(layers[self._layer(whole)]), whole.output.name
            values, errors, within = surface.predict(basis, looseness[surface.squares])
            results[name][:, surface.numbers], results[f"{name}_error"][:, surface.numbers] = values, errors
            sites, missed = np.nonzero(~within)
            passed[sites, self._layer(surface)[missed]] = False
        for name, wanted in self._wanted.items():
            for key in (name, f"{name}_error"):
                results[key] = results[key].reshape(len(basis), *self._absent[name].shape)[(slice(None), *wanted)]
        return results | {"truncation": np.broadcast_to(self._nodes["truncation"].max(0), passed.shape)}, passed

    def _best_surfaces(self, output: Output) -> list[Surface]:
        absent, wanted = self._absent[output.name], self._wanted[output.name]
        numbers = np.arange(absent.size).reshape(absent.shape)[wanted][~absent[wanted]]
        least, best = np.full(len(numbers), np.inf), np.zeros(len(numbers), int)
        tried: list[tuple[Surface, np.ndarray]] = []
        for squares, most in ((self.squares, np.inf), (self._shorter, NOISY)):
            for form in self._forms(output, squares):
                if len(index := np.flatnonzero((least > GOOD_ENOUGH) & (least <= most))):
                    surface = Surface.through(self._nodes, output, self._scan.rtol, form, squares, numbers[index])
                    excess = surface.excess(self._nodes)
                    best[index[excess < least[index]]] = len(tried)
                    least[index] = np.minimum(least[index], excess)
                    tried.append((surface, index))
        return [surface.only(best[index] == i) for i, (surface, index) in enumerate(tried) if (best == i).any()]

    def _forms(self, output: Output, squares: LeastSquares) -> Iterator[Plain]:
        main = self._scan.outputs[0]
        yield Plain(output.name)
        if not output.complex:
            yield Cosine(output.name) if output.unit == "rad" else Logarithm(output.name)
        if output.dims == main.dims == (MODE,) and not (output.complex or main.complex) and squares is self.squares:
            yield from (WithNeighbour(output.name, main.name, step) for step in (1, -1))

    def _judge(self) -> None:
        self._excesses = [surface.excess(self._nodes) for surface in self._surfaces]
        self.excess = np.where(self._sound, 0, HOPELESS)
        for surface, excess in zip(self._surfaces, self._excesses, strict=True):
            np.maximum.at(self.excess, self._layer(surface), excess)

    def _layer(self, surface: Surface) -> np.ndarray:
        """Of each of its numbers."""
        return np.asarray(surface.numbers // self._absent[surface.output.name][0].size)

    def _as_first(self, solved: Results, name: str) -> np.ndarray:
        values, first = solved[name], self._nodes[name][0]
        return np.asarray(((values == first) | (np.isnan(values) & np.isnan(first))).all(0))

    def _looseness(self, basis: np.ndarray) -> dict[LeastSquares, np.ndarray]:
        return {squares: squares.looseness(basis) for squares in {surface.squares for surface in self._surfaces}}
