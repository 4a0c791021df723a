"""What a plot shows: the axes asked for, completed with what suits the dataset."""

import json
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from modesweep.flows.spec.designs import DESIGN
from modesweep.flows.spec.mistakes import SpecError
from modesweep.opening import installed_model
from modesweep.solvers import MODE, Plot
from modesweep.storage.query.rows import tuned_outputs
from modesweep.storage.query.terms import Condition, Indices, Term, coordinates_along, output_names, point_dims

FEWEST_MAP_ROWS = 5  # with fewer, a curve for each reads better than a map


@dataclass(frozen=True)
class Request:
    """`output` is the one to show where no axis names one. Without `families`, only modes get a curve each."""

    kind: str | None = None
    x: Term | None = None
    y: Term | None = None
    color: Term | None = None
    output: Term | None = None
    families: bool = True


@dataclass(frozen=True)
class View:
    """`kind` is "line", "scatter", "map", "histogram" or "status". It runs `along` dimensions; `series` count curves.

    `objectives` and `limits` are those of a Pareto front. They are read for their status, even if they are not drawn.
    """

    kind: str
    x: Term | None
    y: Term | None
    color: Term | None
    along: tuple[str, ...]
    series: tuple[str, ...] = ()
    envelope: Term | None = None
    objectives: tuple[Term, ...] = ()
    limits: tuple[Condition, ...] = ()

    @property
    def terms(self) -> list[Term]:
        drawn = [term for term in (self.x, self.y, self.color) if term]
        return [*drawn, *self.objectives, *(limit.term for limit in self.limits)]


def choose_view(dataset: xr.Dataset, indices: Indices, request: Request) -> View:
    return _Chooser(dataset, indices, request).view()


def declared_plot(dataset: xr.Dataset) -> Plot:
    """What the dataset's model says of its plots, or the defaults if it is not installed."""
    if "filling_time" in dataset.data_vars and "position" in dataset.data_vars:  # of `travelling_wave`
        return Plot("gradient", time="position")
    if "wake" in dataset.data_vars and "distance" in dataset.coords:
        return Plot("wake")
    model = installed_model(dataset)
    return model.plot if model else Plot()


class _Chooser:
    def __init__(self, dataset: xr.Dataset, indices: Indices, request: Request) -> None:
        self.dataset, self.indices, self.plot = dataset, indices, declared_plot(dataset)
        x, y, color, output = (self._real(term) for term in (request.x, request.y, request.color, request.output))
        self.request = replace(request, x=x, y=y, color=color, output=output)
        self.given = [term for term in (x, y, color) if term]
        self.taken = [part for term in self.given if not self._is_result(term) for part in term.parts]
        self.pins = [pin for term in self.given for pin in term.pins]
        self.output = next((t for t in (y, color, output) if t and self._is_result(t)), None)
        self.axes = self._swept_axes()

    def view(self) -> View:
        kind = self.request.kind or self._default_kind()
        if kind in ("map", "status"):
            return self._map(kind)
        if kind == "histogram":
            return self._histogram()
        x, y = self._preset(kind)
        x, y = self.request.x or x, self.request.y or y
        if kind == "scatter" or (kind != "line" and self._is_cloud(x, y) and not self._is_one_curve()):
            return self._scatter(x, y)
        return self._line(x, y)

    def _default_kind(self) -> str:
        x, y, color = self.request.x, self.request.y, self.request.color
        output = self.output or self._usual_output()
        if (y and not self._is_result(y) and not (x and self._is_result(x))) or (color and self._is_result(color)):
            on_grid = not any(self._is_result(term) for term in (x, y) if term) and not self._is_sampled()
            return "map" if on_grid else "scatter"
        if self._own_axis(output):
            return "pulse" if self._is_pulse(output) and not x else "line"
        if self._is_tolerance_study() and x and not (y or color) and self._is_result(x):
            return "histogram"
        if x:
            return "scatter" if self._is_cloud(x, output) else "line"
        if self._swept(self.plot.phase):
            return "dispersion" if output.name == self.plot.frequency else "line"
        if self._swept(self.plot.frequency):
            return "spectrum"
        if self._is_sampled():
            return "histogram" if self._is_tolerance_study() and not color else "scatter"
        wide = [axis for axis in self.axes if self._is_real(axis) and self._count(axis) >= FEWEST_MAP_ROWS]
        return "map" if len(wide) > 1 and not y and not color else "line"

    def _preset(self, kind: str) -> tuple[Term | None, Term]:
        """The x and y of a kind of curve."""
        if kind == "pulse":
            if not self.plot.time:
                raise SpecError("a pulse plot needs an installed model that gives a signal against time")
            return self._needed(kind, self.plot.time), self._needed(kind, self._first_look())
        if kind == "dispersion":
            return self._needed(kind, self.plot.phase), self._needed(kind, self.plot.frequency)
        if kind == "spectrum" and not self._swept(self.plot.frequency):  # of a resonator: its modes
            output = self._needed(kind, self.plot.frequency)
        else:
            output = self.output or self._usual_output()
        if own := self._own_axis(output):
            return self._needed(kind, self.plot.time) if self._is_timed(own) else own, output
        taken = {term.name for term in self.taken}
        free = [axis for axis in self.axes if axis.name not in taken]
        if kind == "scatter" and self._is_sampled():
            free.sort(key=lambda axis: axis.dims(self.dataset) != (DESIGN,))
        return next(iter(free + [Term(dim) for dim in output.dims(self.dataset)[::-1]]), None), output

    def _line(self, x: Term | None, y: Term) -> View:
        along, color = self._along(x, y), self.request.color
        if color and (self._is_result(color) or color.dims(self.dataset) in (along, ())):
            raise SpecError(f"curves cannot be coloured by {color.label}; try --kind scatter")
        has_modes = any(MODE.name in term.dims(self.dataset) for term in (x, y) if term)
        overlapping = has_modes and self._own_axis(y)  # the modes' profiles cross, so they need the colours
        if not color and self.request.families and not overlapping:
            others = [axis.dims(self.dataset) for axis in self.axes if axis.dims(self.dataset) != along]
            color = self._label_of(others[0][0]) if others else None
        family = color.dims(self.dataset) if color else ()
        modes = (MODE.name,) if has_modes and MODE.name not in along + family else ()
        color, envelope = color or (Term(MODE.name) if modes else None), Term(f"{y.name}_envelope", y.pins)
        has_envelope = envelope.name in self.dataset.data_vars and not y.function
        return View("line", x, y, color, along, family + modes, envelope if has_envelope else None)

    def _histogram(self) -> View:
        """Over the designs, or else over all the real parameters."""
        if len(self.given) > 1 or self.request.color:
            raise SpecError("a histogram counts the values of one term; give it as --x")
        term = next(iter(self.given), None) or self.output or self._usual_output()
        along = tuple(dict.fromkeys(dim for axis in self._cloud() for dim in axis.dims(self.dataset)))
        if term.is_text(self.dataset) or not set(along) & set(term.dims(self.dataset)):
            raise SpecError(f"a histogram needs a number that is given for many designs, and {term.label} is not")
        return View("histogram", term, None, None, along)

    def _cloud(self) -> list[Term]:
        """The axes whose points count as designs."""
        sampled = self._is_sampled()
        return [
            axis for axis in self.axes if (axis.dims(self.dataset) == (DESIGN,) if sampled else self._is_real(axis))
        ]

    def _scatter(self, x: Term | None, y: Term) -> View:
        color, dataset = self.request.color, self.dataset
        cloud = self._cloud()
        if not color and not any(self._is_result(term) for term in (x, y) if term):
            color = self._usual_output()
        color = color or next((axis for axis in cloud if axis not in (x, y, *self.taken)), None)
        named = [term for term in (x, y, color) if term and not self._is_result(term)]
        return View("scatter", x, y, color, tuple(dict.fromkeys(d for t in cloud + named for d in t.dims(dataset))))

    def _map(self, kind: str) -> View:
        x, y = self.request.x, self.request.y
        for term in (x, y):
            if term and (self._is_result(term) or len(term.dims(self.dataset)) != 1):
                raise SpecError(f"the axes of a map must be swept, and {term.label} is not; give it as --color")
        free = [axis for axis in self.axes if axis not in self.taken]
        x = x or (free.pop(0) if free else None)
        y = y or (free.pop(0) if free else None)
        along = tuple(dim for term in (y, x) if term for dim in term.dims(self.dataset))
        main = self._term(output_names(self.dataset)[0])
        color = self.request.color or self.output or (main if kind == "status" else self._usual_output())
        if kind == "status" and not color.error(self.dataset):
            raise SpecError(f"{color.label} has no estimated error to map")
        if kind == "map" and len(set(along)) < 2:
            raise SpecError("a map needs two swept dimensions; try --kind line or --kind scatter")
        return View(kind, x, y, color, along)

    def _along(self, x: Term | None, y: Term) -> tuple[str, ...]:
        """The dimension that a curve runs over."""
        swept = [term for term in (x, y) if term and not self._is_result(term) and term.dims(self.dataset)]
        axis = next(iter(swept), None) or self._own_axis(y) or next((a for a in self.axes if a not in self.taken), None)
        return axis.dims(self.dataset) if axis else ()

    def _swept_axes(self) -> list[Term]:
        """The coordinates that vary, the likeliest for an x axis first."""
        axes = []
        for dim in point_dims(self.dataset):
            if len(self.indices[dim]) > 1 and dim not in {pin.dim for pin in self.pins}:
                own, *others = (Term(name) for name in coordinates_along(self.dataset, dim))
                axes += [t for t in others if self._is_real(t) and np.ptp(self._values(t)) > 0] or [own]

        def rank(axis: Term) -> tuple[bool, bool, int]:
            natural = axis.name in (self.plot.phase, self.plot.frequency)
            return not (natural and self._swept(axis.name)), not self._is_real(axis), -self._count(axis)

        return sorted(axes, key=rank)

    def _usual_output(self) -> Term:
        names = output_names(self.dataset)
        if not names:
            raise SpecError("the dataset has no output to plot")
        if (first := self._first_look()) in names:
            return self._term(first)
        for tuned, output in tuned_outputs(self.dataset).items():
            if output == names[0] and not self._swept(self.plot.phase):  # which is then known beforehand
                return self._term(tuned)
        return self._term(names[0])

    def _first_look(self) -> str:
        output = self.plot.output
        return output(json.loads(self.dataset.attrs.get("fixed", "{}"))) if callable(output) else output

    def _is_pulse(self, output: Term) -> bool:
        return bool(self.plot.time) and output.name == self._first_look()

    def _is_timed(self, axis: Term) -> bool:
        """Whether an output gives the time, or the place, of each sample along this axis."""
        return self.plot.time in self.dataset.data_vars and axis.name in self.dataset[self.plot.time].dims

    def _is_cloud(self, x: Term | None, y: Term) -> bool:
        return self._along(x, y) == (DESIGN,) and DESIGN in point_dims(self.dataset)

    def _is_tolerance_study(self) -> bool:
        """Whether the designs were sampled, and every parameter from a normal distribution."""
        designs = json.loads(self.dataset.attrs.get("spec", "{}")).get("designs")
        vary = designs.get("vary") if isinstance(designs, dict) else None
        normal = isinstance(vary, dict) and all(isinstance(one, dict) and "std" in one for one in vary.values())
        return normal and self._is_sampled()

    def _own_axis(self, output: Term) -> Term | None:
        """A dimension other than `mode` that the output has within one point, such as time or radius."""
        own = [dim for dim in output.dims(self.dataset) if dim not in (*point_dims(self.dataset), MODE.name)]
        return Term(own[-1]) if own else None

    def _swept(self, dim: str) -> bool:
        """With enough values for a curve, or with more than any other dimension."""
        pinned = {pin.dim for pin in self.pins}
        counts = {d: len(self.indices[d]) for d in point_dims(self.dataset) if d not in pinned}
        return counts.get(dim, 0) >= max(2, min(FEWEST_MAP_ROWS, max(counts.values(), default=0)))

    def _is_sampled(self) -> bool:
        """A few designs that are each scanned along a longer axis make curves, not a cloud."""
        designs = [axis for axis in self.axes if axis.dims(self.dataset) == (DESIGN,)]
        return bool(designs) and (self._count(designs[0]) >= FEWEST_MAP_ROWS or self.axes[0] in designs)

    def _is_one_curve(self) -> bool:
        return sum(axis.dims(self.dataset) == (DESIGN,) for axis in self.axes) == 1

    def _label_of(self, dim: str) -> Term:
        """The coordinate that tells the positions of a dimension apart."""
        varied = [axis for axis in self.axes if axis.dims(self.dataset) == (dim,)]
        return varied[0] if len(varied) == 1 else Term(dim)

    def _needed(self, kind: str, name: str) -> Term:
        if name not in self.dataset.variables:
            raise SpecError(f"a {kind} plot needs {name}, which is neither swept nor an output here")
        return self._term(name)

    def _term(self, name: str) -> Term:
        term = Term(name).pinned(self.dataset, self.pins)
        return self._real(term) or term

    def _real(self, term: Term | None) -> Term | None:
        if term and term.is_text(self.dataset) and self._is_result(term):
            raise SpecError(f"{term.name} is text and cannot be plotted")
        return replace(term, function="abs") if term and term.is_complex(self.dataset) else term

    def _is_result(self, term: Term) -> bool:
        return term.is_result(self.dataset)

    def _is_real(self, axis: Term) -> bool:
        return self.dataset[axis.name].dtype.kind == "f"

    def _count(self, axis: Term) -> int:
        return len(self.indices[axis.dims(self.dataset)[0]])

    def _values(self, axis: Term) -> np.ndarray:
        return axis.read(self.dataset, self.indices).values
