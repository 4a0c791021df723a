"""A chart as a Matplotlib figure."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from modesweep.plots.axes import Axis
from modesweep.plots.charts import UNCONVERGED, Chart
from modesweep.plots.status_map import STATUS_COLORS
from modesweep.storage.export.output_files import whole_file
from modesweep.storage.query.terms import BEST_TO_WORST

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
STATUS_MARKERS = ("", "", "o", "x", "X", "s")
APPROXIMATE = BEST_TO_WORST.index("approximate")
FEW_POINTS = 25  # up to here, a curve shows its points too
CAPTION_WIDTH = 115  # characters
BLANK = "#f0f0f0"

# Offsets such as "+2.856e9" are easy to overlook.
FILE_STYLE: Any = {"axes.formatter.useoffset": False, "font.size": 9, "savefig.dpi": 130, "legend.frameon": False}


def save_figure(make: Callable[[], Figure], path: Path) -> None:
    """The figure is made here, since the style applies as it is drawn."""
    with mpl.rc_context(FILE_STYLE):
        write_figure(make(), path)


def write_figure(figure: Figure, path: Path) -> None:
    with whole_file(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower())


def draw(chart: Chart, title: str, shown: bool = False) -> Figure:
    size = (10, 4.6) if chart.kind == "status" else (7.6, 4.8)
    if shown:
        from matplotlib import pyplot
    figure = (pyplot.figure if shown else Figure)(figsize=size, layout="constrained")
    panels = figure.subplots(1, 2 if chart.kind == "status" else 1, squeeze=False, sharey=True)[0]
    if handles := _draw(chart, list(panels)):
        figure.legend(handles=handles, loc="outside right center", ncols=1 + len(handles) // 24)
    for panel in panels:
        panel.label_outer()
    figure.suptitle(_literal(title), x=0.01, ha="left", fontsize=11)
    figure.supxlabel(_literal(_caption(chart)), x=0.01, ha="left", fontsize=8, color="#444444")
    return figure


def draw_on(chart: Chart, panels: list[Axes]) -> None:
    if handles := _draw(chart, panels):
        panels[0].legend(handles=handles)
    panels[0].set_title(_literal(_caption(chart)), loc="left", fontsize="x-small")


def _draw(chart: Chart, panels: list[Axes]) -> list[Any]:
    for panel in panels:
        _label(panel.xaxis, chart.x, panel.set_xscale)
        _label(panel.yaxis, chart.y, panel.set_yscale)
    if chart.kind == "status":
        handles = _status(chart, *panels[:2])
    else:
        handles = {"line": _curves, "scatter": _cloud, "map": _map}[chart.kind](chart, panels[0])
        handles += _mark_bad_points(chart, panels[0]) + _light_lines(chart, panels[0])
    if np.isnan(chart.at_start(chart.value_axis.values)).all():
        message = f"no finite value of {chart.value_axis.label}"
        panels[-1].text(0.5, 0.5, _literal(message), ha="center", transform=panels[-1].transAxes)
    return handles


def _caption(chart: Chart) -> str:
    held = ", ".join(f"{slider.name} = {slider.labels[slider.start]}" for slider in chart.sliders)
    grades = np.unique(chart.at_start(chart.grade))
    sentences = [
        f"At {held}" if held else "",
        "Each colour has a curve per mode" if chart.series > 1 and chart.shape[len(chart.sliders) + 1] > 1 else "",
        "Each cell shows the worst of its points" if chart.kind == "status" else "",
        f"Every point shown is {BEST_TO_WORST[grades[0]]}" if len(grades) == 1 else "",
        chart.thinning_text(sliders_too=False),
    ]
    return textwrap.fill(" ".join(f"{sentence}." for sentence in sentences if sentence), CAPTION_WIDTH)


def _literal(text: str) -> str:
    """Matplotlib would read what stands between two $ as a formula."""
    return text.replace("$", r"\$")


def _label(target: Any, axis: Axis, set_scale: Any = None) -> None:
    target.set_label_text(_literal(axis.title))
    if set_scale and axis.log and (axis.values > 0).any():
        set_scale("log")
    elif axis.names:
        step = -(-len(axis.names) // FEW_POINTS)
        target.set_ticks(range(0, len(axis.names), step), [_literal(name) for name in axis.names[::step]])
    elif axis.whole:
        target.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif axis.unit.name == "deg":
        target.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 6, 9, 10]))


def _curves(chart: Chart, panel: Axes) -> list[Any]:
    """A line joins only good points. It is dashed where they are approximate."""
    x, y, grade = (_by_curve(chart, values) for values in (chart.x.values, chart.y.values, chart.grade))
    shades = _by_curve(chart, chart.color.values if chart.color else np.zeros(()))[:, 0]
    distinct = np.unique(shades)
    colors = dict(zip(distinct, _palette(chart.color, len(distinct)), strict=True))
    for curve, shade in enumerate(shades):
        good = np.where(grade[curve] < UNCONVERGED, y[curve], np.nan)
        style = "none" if chart.x.whole else "--" if (grade[curve] == APPROXIMATE).any() else "-"
        known = np.r_[False, ~np.isnan(good), False]
        marked = known[1:-1] if len(good) <= FEW_POINTS or chart.x.whole else ~(known[:-2] | known[2:])
        size = 7 if chart.x.whole else 4
        panel.plot(x[curve], good, ls=style, lw=1.3, color=colors[shade], marker=".", ms=size, markevery=marked)
    panel.grid(alpha=0.25)
    handles = []
    if chart.color and (len(colors) > 1 or chart.series):
        handles = [Line2D([], [], ls="none", label=_literal(chart.color.label))]
        handles += [Line2D([], [], color=c, label=_literal(chart.color.text(shade))) for shade, c in colors.items()]
    if (grade == APPROXIMATE).any() and not chart.x.whole:
        handles.append(Line2D([], [], color="black", ls="--", lw=1, label="approximate"))
    return handles


def _by_curve(chart: Chart, values: np.ndarray) -> np.ndarray:
    """Shape (curve, point)."""
    frame = chart.at_start(values)
    return frame.reshape(int(np.prod(frame.shape[: chart.series])), -1)


def _palette(axis: Axis | None, count: int) -> Any:
    if axis and (not axis.whole or count > 10):
        return mpl.colormaps["viridis"](np.linspace(0, 0.88, count))
    return mpl.colormaps["tab10"]([0, 2, 4, 9, 5, 6, 8, 7, 1, 3][:count])  # orange and red mark bad points


def _cloud(chart: Chart, panel: Axes) -> list[Any]:
    good = chart.at_start(chart.grade) < UNCONVERGED
    x, y = chart.at_start(chart.x.values)[good], chart.at_start(chart.y.values)[good]
    size = float(np.clip(8000 / max(len(x), 1), 2, 30))
    panel.grid(alpha=0.25)
    shades = chart.at_start(chart.color.values)[good] if chart.color else np.array([np.nan])
    if chart.color and not np.isnan(shades).all():
        _color_bar(panel, panel.scatter(x, y, size, shades, norm=_norm(chart.color, shades), lw=0), chart.color)
    else:
        panel.scatter(x, y, size, lw=0)
    return []


def _map(chart: Chart, panel: Axes) -> list[Any]:
    assert chart.color
    values = chart.at_start(chart.color.values)
    mesh = _cells(chart, panel, values, norm=_norm(chart.color, values))
    if not np.isnan(values).all():
        _color_bar(panel, mesh, chart.color)
    return []


def _status(chart: Chart, statuses: Axes, errors: Axes | None = None) -> list[Any]:
    grades = np.ma.masked_less(chart.grade, 0)
    _cells(chart, statuses, grades, cmap=ListedColormap(STATUS_COLORS), vmin=-0.5, vmax=len(STATUS_COLORS) - 0.5)
    if errors:
        _map(chart, errors)
    return [Patch(color=STATUS_COLORS[g], label=BEST_TO_WORST[g]) for g in np.unique(grades.compressed())]


def _cells(chart: Chart, panel: Axes, values: np.ndarray, **style: Any) -> Any:
    x, y = _edges(chart.x, chart.at_start(chart.x.values)[0]), _edges(chart.y, chart.at_start(chart.y.values)[:, 0])
    panel.set_facecolor(BLANK)
    return panel.pcolormesh(x, y, values, rasterized=True, **style)


def _edges(axis: Axis, middles: np.ndarray) -> np.ndarray:
    scaled = np.log(middles) if axis.log else middles
    steps = np.diff(scaled) if len(scaled) > 1 else np.ones(1)
    edges = np.r_[scaled[0] - steps[0] / 2, (scaled[1:] + scaled[:-1]) / 2, scaled[-1] + steps[-1] / 2]
    return np.exp(edges) if axis.log else edges


def _norm(axis: Axis, values: np.ndarray) -> Normalize:
    return LogNorm() if axis.log and (values > 0).any() else Normalize()


def _color_bar(panel: Axes, colored: Any, axis: Axis) -> None:
    _label(panel.figure.colorbar(colored, ax=panel).ax.yaxis, axis)


def _mark_bad_points(chart: Chart, panel: Axes) -> list[Any]:
    """A point is marked where it lies, or at the foot of the plot if it has no value, or else in the corner."""
    x, y, grades = (chart.at_start(values).ravel() for values in (chart.x.values, chart.y.values, chart.grade))
    handles = []
    for grade in np.unique(grades[grades >= UNCONVERGED]):
        mine = grades == grade
        size = float(np.clip(150 / np.sqrt(mine.sum()), 1.5, 6))
        style: Any = {"ls": "none", "marker": STATUS_MARKERS[grade], "color": STATUS_COLORS[grade], "mfc": "none"}
        handles += panel.plot(x[mine], y[mine], ms=size, label=BEST_TO_WORST[grade], **style)
        afoot = np.unique(x[mine & np.isnan(y) & ~np.isnan(x)])
        panel.plot(afoot, np.full(len(afoot), 0.015), ms=size, transform=panel.get_xaxis_transform(), **style)
        if np.isnan(x[mine]).any():
            panel.plot([0.005 + 0.015 * (grade - 1)], [0.015], transform=panel.transAxes, **style)
    return handles


def _light_lines(chart: Chart, panel: Axes) -> list[Any]:
    if chart.periods is None:
        return []
    periods = np.unique(chart.at_start(chart.periods))
    panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())
    colors = _palette(chart.color, len(periods)) if len(periods) > 1 else ["black"]
    for period, color in zip(periods[~np.isnan(periods)], colors, strict=False):
        panel.plot(*chart.light_line(period), ls=":", lw=1.1, color=color)
    return [Line2D([], [], ls=":", lw=1.1, color="black", label="light line")]
