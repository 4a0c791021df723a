"""The numbers of a plot: read from a dataset, thinned where there are too many, and in engineering units."""

import json
import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modesweep.flows.spec.designs import DESIGN
from modesweep.flows.spec.mistakes import SpecError
from modesweep.plots.axes import Axis, arranged, blank_axis, make_axis, spans_decades
from modesweep.plots.names import equation, name_of, value_text
from modesweep.plots.views import View, declared_plot
from modesweep.solvers import MODE
from modesweep.storage.query.terms import BEST_TO_WORST, Indices, Term, coordinates_along, point_dims, worst_grade

SPEED_OF_LIGHT = 299_792_458.0
UNCONVERGED = BEST_TO_WORST.index("unconverged")  # the worst grade that still has a value
MOST_ALONG = {"line": 4000, "map": 400, "scatter": 20_000, "histogram": 1_000_000}  # about what a picture resolves
MOST_ALONG_WAKE = 200_000  # thinning would alias its ringing
ON_LIGHT_LINE = 1e-4  # of a turn; a band that was tuned to meet it at a sample may just fail to cross it
EMPTY = -1  # the grade of a place where there is no point
MOST_CURVES_IN_FAMILY = 6
MOST_MODES = 40
MOST_DETAILS = 8  # of a design that is held
MOST_LIGHT_LINE_ZONES = 50
_SHRINK = 0.8
_AXIS_PRIORITY = 4  # a slider is thinned until it has this many times fewer values than an axis


class Slider(NamedTuple):
    """A dimension that is held at one position. `title` and `labels` are marked text."""

    name: str
    title: str
    labels: list[str]
    start: int


class Front(NamedTuple):
    """In the units of a chart's axes. It is `joined` by a line if they are its only objectives."""

    x: np.ndarray
    y: np.ndarray
    joined: bool
    aims: str


@dataclass(frozen=True)
class Chart:
    """Arrays broadcast to `shape`, whose axes are the sliders, then `series` axes that count curves, then the rest.

    grade: positions in BEST_TO_WORST.
    thinned: per dimension that lost values, how many are shown and how many there are.
    periods: of the light line, in m. Broadcasts to `shape`, and is constant along a curve.
    modes: the numbers of those that have a curve each, along the last of the `series` axes.
    envelope: of y, in its unit.
    allowed: where the conditions on results hold.
    """

    kind: str
    x: Axis
    y: Axis
    color: Axis | None
    grade: np.ndarray
    shape: tuple[int, ...]
    sliders: list[Slider] = field(default_factory=list)
    series: int = 0
    thinned: dict[str, tuple[int, int]] = field(default_factory=dict)
    periods: np.ndarray | None = None
    modes: tuple[int, ...] = ()
    envelope: np.ndarray | None = None
    allowed: np.ndarray | None = None
    front: Front | None = None

    @property
    def value_axis(self) -> Axis:
        if self.kind == "histogram":
            return self.x
        return self.color if self.color and self.kind in ("map", "status") else self.y

    def at_start(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, self.shape)[tuple(slider.start for slider in self.sliders)]

    def by_curve(self, values: np.ndarray) -> np.ndarray:
        """Shape (curve, point)."""
        frame = self.at_start(values)
        return frame.reshape(math.prod(frame.shape[: self.series]), -1)

    def with_scale(self, log: bool) -> "Chart":
        axis = replace(self.value_axis, log=log)
        if self.kind == "histogram":
            if log and (self.at_start(axis.values) <= 0).any():
                raise SpecError("a logarithmic histogram needs values above 0")
            return replace(self, x=axis)
        if self.value_axis is not self.y:
            return replace(self, color=axis)
        return replace(self, y=axis, periods=None if log else self.periods, envelope=None if log else self.envelope)

    def thinning_text(self, sliders_too: bool) -> str:
        held = [] if sliders_too else [slider.name for slider in self.sliders]
        verb = "Merged" if self.kind == "status" else "Thinned"
        parts = [f"{n:,} of {size:,} values of {dim}" for dim, (n, size) in self.thinned.items() if dim not in held]
        parts = [part.replace("_", " ") for part in parts]
        return f"{verb} to {', '.join(parts)}" if parts else ""

    def light_line(self, period: float) -> tuple[np.ndarray, np.ndarray]:
        """Where a space harmonic moves at c, over the range of x: kD = |psi + 2 pi n|. NaN parts the pieces."""
        phase_per_x, k_per_y = self._turning(period)
        ends = np.array([np.nanmin(self.x.values), np.nanmax(self.x.values)])
        reach = np.nanmax(self.y.values) * k_per_y + np.abs(ends * phase_per_x).max()
        zones = min(math.ceil(reach / (2 * np.pi)), MOST_LIGHT_LINE_ZONES)
        x, y = [], []
        for n in range(-zones, zones + 1):
            corners = np.array([ends[0], np.clip(-2 * np.pi * n / phase_per_x, *ends), ends[1], np.nan])
            x.append(corners)
            y.append(np.abs(corners * phase_per_x + 2 * np.pi * n) / k_per_y)
        return np.concatenate(x), np.concatenate(y)

    def synchronous_points(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the curves, straight between good points as they are drawn, meet their light line."""
        assert self.periods is not None
        x, y, grade, periods = map(self.by_curve, (self.x.values, self.y.values, self.grade, self.periods))
        phase_per_x, k_per_y = self._turning(periods)
        points, found = np.where(grade < UNCONVERGED, x + 1j * y, np.nan), []
        for sign in (1, -1):
            turns = (points.imag * k_per_y + sign * points.real * phase_per_x) / (2 * np.pi)
            meets = np.abs(turns - turns.round()) < ON_LIGHT_LINE
            before, after = turns[:, :-1], turns[:, 1:]
            whole = np.floor(np.maximum(before, after))
            crosses = (whole > np.minimum(before, after)) & ~meets[:, :-1] & ~meets[:, 1:]
            share = (whole - before)[crosses] / (after - before)[crosses]
            alone = meets & ~np.pad(meets[:, :-1], ((0, 0), (1, 0)))
            found += [points[alone], points[:, :-1][crosses] + share * np.diff(points)[crosses]]
        every = np.unique(np.concatenate(found))
        return every.real, every.imag

    def _turning(self, period: Any) -> tuple[Any, Any]:
        """The phase per period, for a unit of x, and of light at a unit of y. x is a phase, or a phase per length."""
        phase_per_x = self.x.unit.size * (1 if self.x.source[0] == "rad" else period)
        return phase_per_x, 2 * np.pi * self.y.unit.size * period / SPEED_OF_LIGHT


def make_chart(dataset: xr.Dataset, indices: Indices, view: View, most_values: int, most_positions: int) -> Chart:
    """At most `most_values` in all, with at most `most_positions` of each slider."""
    pinned = {pin.dim for term in view.terms for pin in term.pins}
    used = [dim for dim in point_dims(dataset) if dim not in pinned] + [d for t in view.terms for d in t.dims(dataset)]
    held = [dim for dim in dict.fromkeys(used) if dim not in view.series + view.along]
    dims = (*held, *view.series, *view.along)
    counts = _counts(view, {dim: len(indices[dim]) for dim in dims}, most_values, most_positions)
    chosen = {dim: _positions(dataset, view, dim, indices[dim], counts[dim]) for dim in dims}
    grade = arranged(worst_grade(dataset, view.terms, chosen), dims)

    def read(term: Term | None) -> Axis:
        if term is None:
            return blank_axis(len(dims))
        values = arranged(term.read(dataset, chosen), dims)
        if term.is_result(dataset):  # a pending block may hold values that are not yet confirmed
            values = np.where(grade <= UNCONVERGED, values, np.nan)
        return make_axis(dataset, term, values)

    if dataset["status"].dtype.kind == "f":  # the user took these points out with `where`
        grade = np.where(grade == BEST_TO_WORST.index("pending"), EMPTY, grade)
    x, y, color, shape = read(view.x), read(view.y), read(view.color), tuple(counts.values())
    has_value = np.broadcast_to(~np.isnan(x.values + y.values + color.values), shape)
    starts = _starts(dataset, held, has_value)
    sliders = [
        Slider(dim, name_of(dataset, dim).text, _labels(dataset, dim, chosen), start)
        for dim, start in zip(held, starts, strict=True)
    ]
    thinned = {dim: (counts[dim], len(indices[dim])) for dim in dims if counts[dim] < len(indices[dim])}
    periods = _periods(dataset, view, chosen, dims) if has_value.any() else None
    chart = Chart(view.kind, x, y, color if view.color else None, grade, shape, sliders, len(view.series), thinned)
    if MODE.name in view.series[-1:]:
        chart = replace(chart, modes=tuple(dataset[MODE.name].values[chosen[MODE.name]].tolist()))
    if view.envelope:
        chart = replace(chart, envelope=arranged(view.envelope.read(dataset, chosen), dims) / y.unit.size)
    if view.limits:
        held_true = [limit.holds(arranged(limit.term.read(dataset, chosen), dims)) for limit in view.limits]
        chart = replace(chart, allowed=np.all(np.broadcast_arrays(*held_true), axis=0))
    if periods is not None:  # the light line is drawn straight
        return replace(chart, x=replace(x, log=False), y=replace(y, log=False), periods=periods)
    return _with_scales(dataset, view, chart)


def _with_scales(dataset: xr.Dataset, view: View, chart: Chart) -> Chart:
    """A pulse's tails reach rounding level, but its shape is what matters."""
    plot = declared_plot(dataset)
    linear = (plot.output, plot.time) if plot.time else ()
    for role in ("x", "y", "color"):
        term, axis = getattr(view, role), getattr(chart, role)
        if term and term.is_result(dataset) and term.name not in linear and view.kind != "histogram":
            scaled: Any = replace(axis, log=spans_decades(chart.at_start(axis.values), axis.values))
            chart = replace(chart, **{role: scaled})
    return chart


def _counts(view: View, sizes: dict[str, int], most_values: int, most_positions: int) -> dict[str, int]:
    limits = {dim: MOST_MODES if dim == MODE.name else MOST_CURVES_IN_FAMILY for dim in view.series}
    limits |= dict.fromkeys(view.along, MOST_ALONG_WAKE if view.envelope else MOST_ALONG[view.kind])
    counts = {dim: min(size, limits.get(dim, most_positions)) for dim, size in sizes.items()}
    while view.kind == "scatter" and math.prod(counts[dim] for dim in view.along) > MOST_ALONG[view.kind]:
        longest = max(view.along, key=counts.__getitem__)
        counts[longest] = int(counts[longest] * _SHRINK)
    while math.prod(counts.values()) > most_values:
        longest = max(counts, key=lambda dim: (counts[dim] - 1) / (_AXIS_PRIORITY if dim in limits else 1))
        counts[longest] = int(counts[longest] * _SHRINK)
    return counts


def _positions(dataset: xr.Dataset, view: View, dim: str, positions: np.ndarray, count: int) -> np.ndarray:
    """`count` of them, in the order of the coordinate that is drawn."""
    if dim == DESIGN and view.kind in (
        "scatter",
        "histogram",
    ):  # every n-th of a Sobol sequence would cover only part of the space
        return np.sort(np.random.default_rng(0).choice(positions, count, replace=False))
    drawn = [term for term in view.terms if not term.is_result(dataset) and term.dims(dataset) == (dim,)]
    coordinate = next(iter(drawn), Term(dim))
    if not coordinate.is_text(dataset):
        positions = positions[np.argsort(coordinate.read(dataset, {dim: positions}).values, kind="stable")]
    return positions[np.linspace(0, len(positions) - 1, count).round().astype(int)]


def _starts(dataset: xr.Dataset, held: list[str], has_value: np.ndarray) -> tuple[int, ...]:
    """The middle of a real parameter and the first of anything else, unless there is nothing to see there."""
    seen = has_value.sum(axis=tuple(range(len(held), has_value.ndim)))
    usual = tuple(n // 2 if dataset[dim].dtype.kind == "f" else 0 for dim, n in zip(held, seen.shape, strict=True))
    if seen[usual] or not seen.any():
        return usual
    filled = np.argwhere(seen)
    return tuple(filled[np.abs(filled - usual).sum(1).argmin()].tolist())


def _labels(dataset: xr.Dataset, dim: str, chosen: Indices) -> list[str]:
    def texts(term: Term) -> list[str]:
        return [value_text(dataset, term.name, v, term.unit(dataset)) for v in term.read(dataset, chosen).values]

    own, *others = (Term(name) for name in coordinates_along(dataset, dim))
    details = [[equation(name_of(dataset, t.name).text, text) for text in texts(t)] for t in others[:MOST_DETAILS]]
    return [f"{a} ({', '.join(rest)})" if rest else a for a, *rest in zip(texts(own), *details, strict=True)]


def _periods(dataset: xr.Dataset, view: View, chosen: Indices, dims: tuple[str, ...]) -> np.ndarray | None:
    """Only a dispersion diagram has a light line, and only if each curve has one period."""
    plot = declared_plot(dataset)
    if view.kind == "map" or not (view.x and view.y and (view.x.name, view.y.name) == (plot.phase, plot.frequency)):
        return None
    if "period" not in dataset.variables:
        period = json.loads(dataset.attrs.get("fixed", "{}")).get("period")
        return np.full((1,) * len(dims), period) if isinstance(period, float) else None
    term = Term("period").pinned(dataset, [pin for term in view.terms for pin in term.pins])
    return None if set(term.dims(dataset)) & set(view.along) else arranged(term.read(dataset, chosen), dims)
