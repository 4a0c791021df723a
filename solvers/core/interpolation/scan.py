"""The points to be interpolated, and their results so far."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from modesweep.solvers.core.model import Model, Output
from modesweep.solvers.core.results import Results, Status, put, take

INTERPOLATED = "interpolated"

# A node starts from the truncation for a tenth of rtol, which usually leaves most of a tolerance to the polynomials.
# It is refined only if it leaves less than half, and not far, since the last levels are very costly.
NODE_RTOL, NODE_TOLERANCE, NODE_LEVELS = 0.1, 0.5, 3


def for_nodes(model: Model) -> Model:
    """The model as it is solved at `NODE_RTOL` times the user's rtol."""

    def eased(output: Output) -> Output:
        if (own := output.tolerance) is None:
            return output
        factor, floor = NODE_TOLERANCE * own.factor / NODE_RTOL, NODE_TOLERANCE * own.floor
        return replace(output, tolerance=replace(own, factor=factor, floor=floor))

    methods = tuple(replace(method, levels=min(method.levels, NODE_LEVELS)) for method in model.methods)
    return replace(model, outputs=tuple(map(eased, model.outputs)), methods=methods)


@dataclass(frozen=True)
class Scan:
    """Arrays run over the points, and so does every `index`.

    outputs: all that is interpolated, with tuned values and derivatives. The main one comes first.
    real: the real numbers that vary, shape (point, column). Points that differ only in `cheap` columns share work.
    codes: integers and choices that vary. Nothing is interpolated across them.
    eligible: the points that are possible, as far as is known before they are solved, and have an error estimate.
    solve(index), solve_nodes(index): their results, at `rtol` and at tolerances so tight that they leave room.
        Nodes may have a spare mode.
    computed(index): inputs that follow from `real` by the user's expressions, shape (point, input).
    admits(index, results): whether each point is possible at its interpolated results.
    seconds: the rough CPU time of a point.
    node_cost: that of a node over that of a point of a direct scan.
    """

    outputs: tuple[Output, ...]
    rtol: float
    real: np.ndarray
    cheap: np.ndarray
    codes: list[np.ndarray]
    eligible: np.ndarray
    solve: Callable[[np.ndarray], Results]
    solve_nodes: Callable[[np.ndarray], Results]
    computed: Callable[[np.ndarray], np.ndarray]
    admits: Callable[[np.ndarray, Results], np.ndarray]
    seconds: float
    node_cost: float


class Progress:
    """A point is `open` until it has its final results."""

    def __init__(self, scan: Scan, pending: Results) -> None:
        self.scan, self.results, self.open = scan, pending, np.ones(len(scan.real), bool)
        self.shapes = {name: values.shape[1:] for name, values in pending.items()}
        self.is_node, self._row = ~self.open, np.zeros(len(scan.real), np.int32)
        self._nodes: Results = {"status": np.zeros(0, np.int8)}

    def nodes(self, index: np.ndarray) -> Results:
        return take(self._nodes, self._row[index])

    def solve_nodes(self, index: np.ndarray) -> np.ndarray:
        """Gives the unconverged ones. Only a converged node is final, since others may pass as the user asked."""
        if not len(index := np.unique(index[~self.is_node[index]])):
            return index
        solved, rows = self.scan.solve_nodes(index), self.is_node.sum() + np.arange(len(index))
        self._nodes = {name: np.pad(v, [(0, len(index))] + [(0, 0)] * (v.ndim - 1)) for name, v in self._nodes.items()}
        put(self._nodes, rows, solved)
        self._row[index], self.is_node[index] = rows, True
        put(self.results, index, self._wanted(solved) | {INTERPOLATED: np.zeros(len(index), bool)})
        self.open[index] = solved["status"] != Status.CONVERGED
        return index[solved["status"] == Status.UNCONVERGED]

    def fill(self, index: np.ndarray, part: Results) -> None:
        put(self.results, index, part)
        self.results["status"][index], self.results[INTERPOLATED][index] = Status.CONVERGED, True
        self.open[index] = False

    def solve_rest(self) -> None:
        if len(index := np.flatnonzero(self.open)):
            put(self.results, index, self._wanted(self.scan.solve(index)))

    def _wanted(self, solved: Results) -> Results:
        return {n: v[(slice(None), *map(slice, self.shapes[n]))] for n, v in solved.items() if n in self.shapes}
