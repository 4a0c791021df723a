"""The declaration of a model. Validation, help, dataset attributes and the docs' tables all come from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.interior import Interior
from modesweep.solvers.core.parameters import Parameter, Rule


@dataclass(frozen=True)
class Dimension:
    """An axis of an output. `size` is a number, or the integer parameter that sets it, which cannot be swept."""

    name: str
    size: str | int
    meaning: str
    unit: str = "1"
    labels: Callable[[int], np.ndarray] = np.arange


MODE = Dimension("mode", "modes", "mode number")


@dataclass(frozen=True)
class Tolerance:
    """An output passes if error <= max(factor * rtol, floor) * max(|value|, scale).

    `scale` is for an output that passes through zero; `Solution.scales` can set it point by point.
    """

    factor: float = 1.0
    floor: float = 0.0
    scale: float = 0.0

    def relative(self, rtol: float) -> float:
        return max(self.factor * rtol, self.floor)


@dataclass(frozen=True)
class Output:
    """One result. With a `tolerance` of None its error, if the method gives one, need only be finite.

    Only an `optional` output may be NaN (no such mode) or infinite at a converged point.
    A figure labels it by its `title`, or else by the words of its name, and by its `symbol`, such as "v_g" or "ψ".
    """

    name: str
    unit: str
    meaning: str
    dims: tuple[Dimension, ...] = ()
    complex: bool = False
    tolerance: Tolerance | None = Tolerance()
    optional: bool = False
    title: str = ""
    symbol: str = ""


@dataclass(frozen=True)
class Refinement:
    """The truncation asked of a method: `level` 0 is its first guess for `rtol`, and each later level is finer.

    `previous` holds the same points' values one level down (empty at level 0), as starts for a search.
    `anchor` is given while differencing: the unperturbed points, one for each of the batch. A method that picks
    discrete sizes from the geometry picks them from the anchor, so that its results do not jump between the steps.
    """

    level: int
    rtol: float
    previous: Mapping[str, np.ndarray] = field(default_factory=dict)
    anchor: Batch | None = None


@dataclass
class Solution:
    """What a method returns for a batch at one level. Arrays have shape (point, *dims) or broadcast to it.

    values: every output.
    truncation: the size used.
    errors: absolute error estimates. For an output left out, the driver estimates from the last three levels.
    scales: per output, the size that its tolerance is relative to where the value itself is smaller.
    doubts: per reason, a mask of the points that failed an independent check. They cannot pass at this level.
    finest: a mask of the points that have no finer level.
    fixed: the user chose the truncation, so the points are `approximate` and are not refined.
    """

    values: Mapping[str, Any]
    truncation: Any = 0
    errors: Mapping[str, Any] = field(default_factory=dict)
    scales: Mapping[str, Any] = field(default_factory=dict)
    doubts: Mapping[str, Any] = field(default_factory=dict)
    finest: Any = False
    fixed: bool = False


# Per real parameter that moves with some x: d(parameter)/dx, in the shape that the batch has for that parameter.
Direction = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Method:
    """One way to solve a model.

    levels: the cap on refinement.
    contraction: the worst factor by which one level shrinks the error; the driver's own estimate rests on it.
    cost: rough CPU seconds a point, or a function of a batch that gives it. It sizes blocks and time limits.
    batch_size: the most points that `solve` is given at once.
    slopes: per direction, a `Solution` whose `values` and `errors` are d(output)/dx, for the outputs that the method
        can differentiate, and NaN at points where it cannot. The rest come from differences. It is asked at the level
        at which the points passed, with their values as `previous`.
    ripple: for outputs that oscillate: the most radians through which they turn as an input changes by its own size.
        Differences then take a step that is short enough to follow them.
    """

    name: str
    summary: str
    solve: Callable[[Batch, Refinement], Solution]
    approximate: bool = False
    rules: tuple[Rule, ...] = ()
    levels: int = 6
    contraction: float = 0.5
    cost: float | Callable[[Batch], float] = 1e-3
    batch_size: int = 4096
    slopes: Callable[[Batch, Refinement, Sequence[Direction]], Sequence[Solution]] | None = None
    ripple: Callable[[Batch], np.ndarray] | None = None


@dataclass(frozen=True)
class Plot:
    """What a model's parameters and outputs are to a plot. A name that a dataset lacks is passed over.

    output: the one to look at first, if not the main one; or a function that picks it from the values held fixed.
    phase, frequency: the axes of a dispersion diagram. A sweep of `frequency` is drawn as a spectrum.
    time: an output that holds the time of each sample of `output`, which is then drawn as a pulse.
    """

    output: str | Callable[[Mapping[str, Any]], str] = ""
    phase: str = "phase_advance"
    frequency: str = "frequency"
    time: str = ""


@dataclass(frozen=True)
class Model:
    """A structure and what is computed for it. Raise `version` when its numbers change: stored points go stale.

    outputs: the main one first.
    truncation: what the `truncation` variable counts.
    sketch: a drawing in plain text.
    example: spec values that run in seconds; a {"start", "stop", "num"} among them is swept.
    corrections: per version, a mask of the points that were perhaps wrong before it. Other stored points then stand.
        It is given impossible points too. A version without an entry changed every point.
    interior: its wall and its fields, if it can give them.
    smooth: its outputs have no feature so narrow that it could hide between solved points, as a sharp resonance can.
        Only then may they be interpolated. Kinks and jumps do no harm.
    """

    name: str
    version: int
    summary: str
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    methods: tuple[Method, ...]
    rules: tuple[Rule, ...] = ()
    truncation: str = "size of the truncation used"
    sketch: str = ""
    example: Mapping[str, Any] = field(default_factory=dict)
    corrections: Mapping[int, Callable[[Batch], Any]] = field(default_factory=dict)
    plot: Plot = Plot()
    interior: Interior | None = None
    smooth: bool = False

    @cached_property
    def inputs(self) -> dict[str, Parameter]:
        """The parameters by name, `method` among them."""
        names = tuple(method.name for method in self.methods)
        method = Parameter("method", "1", "solution method", default=names[0], kind="choice", choices=names)
        return {parameter.name: parameter for parameter in (*self.parameters, method)}

    @cached_property
    def discrete(self) -> tuple[str, ...]:
        return tuple(name for name, parameter in self.inputs.items() if parameter.kind != "real")

    @cached_property
    def dimensions(self) -> dict[str, Dimension]:
        return {dimension.name: dimension for output in self.outputs for dimension in output.dims}

    @cached_property
    def shape_parameters(self) -> frozenset[str]:
        return frozenset(d.size for d in self.dimensions.values() if isinstance(d.size, str))

    def method(self, name: str) -> Method:
        return next(method for method in self.methods if method.name == name)

    def sizes(self, values: Mapping[str, Any]) -> dict[str, int]:
        """The length of each output dimension, given the parameters' values."""
        return {name: values[d.size] if isinstance(d.size, str) else d.size for name, d in self.dimensions.items()}
