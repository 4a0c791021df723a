"""A chart on Matplotlib's axes. Only the command sets a style; from Python the user's own settings hold."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from modesweep.plots import marks
from modesweep.plots.axes import Axis
from modesweep.plots.captions import Setting
from modesweep.plots.charts import EMPTY, UNCONVERGED, Chart
from modesweep.plots.names import as_matplotlib, capitalized, equation, unit_text
from modesweep.plots.status_map import STATUS_COLORS
from modesweep.storage.export.output_files import whole_file
from modesweep.storage.query.terms import BEST_TO_WORST

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
APPROXIMATE = BEST_TO_WORST.index("approximate")
FEW_POINTS = 25  # up to here, a curve shows its points too
CHARACTER_WIDTH = 0.6  # of the font's size, on average
LEGEND_WIDTH = 22  # characters
MOST_BINS = 60
BLANK, MUTED, BARS = "#f0f0f0", "#444444", "#7fb2d6"

# Offsets such as "+2.856e9" are easy to overlook.
FILE_STYLE: Any = {"axes.formatter.useoffset": False, "font.size": 9, "savefig.dpi": 130, "legend.frameon": False}


def save_figure(make: Callable[[], Figure], path: Path) -> None:
    """The figure is made here, since the style applies as it is drawn."""
    with mpl.rc_context(FILE_STYLE):
        write_figure(make(), path)


def write_figure(figure: Figure, path: Path) -> None:
    with whole_file(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower())


def chart_figure(chart: Chart, title: str, setting: Setting, new_figure: Callable[..., Figure] = Figure) -> Figure:
    """With a title, a legend at its side and a full caption."""
    figure = new_figure(figsize=(10, 4.8) if chart.kind == "status" else (7.6, 5), layout="constrained")
    panels = list(figure.subplots(1, 2 if chart.kind == "status" else 1, squeeze=False, sharey=True)[0])
    handles = _draw(chart, panels)
    if handles and chart.kind in ("line", "histogram"):
        figure.legend(handles=handles, loc="outside right center", ncols=1 + len(handles) // 24, frameon=False)
    elif handles:  # a colour bar stands at the side
        style: Any = {"frameon": False, "borderaxespad": 0, "handletextpad": 0.4, "columnspacing": 1}
        panels[0].legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, **style)
    for panel in panels[1:]:
        panel.set_ylabel("")
    figure.suptitle(as_matplotlib(title), x=0.01, ha="left", fontsize="large")
    caption = as_matplotlib(_caption(chart, setting), _characters(figure.get_figwidth(), "small"))
    figure.supxlabel(caption, x=0.01, ha="left", fontsize="small", color=MUTED)
    return figure


def draw_chart(chart: Chart, setting: Setting, panels: Sequence[Axes]) -> None:
    """Nothing else in their figure is touched. The caption is the title on the left, and says only which case it is."""
    if handles := _draw(chart, panels):
        panels[0].legend(handles=handles, fontsize="x-small", labelspacing=0.3, ncols=1 + len(handles) // 12)
    caption = _caption(chart, Setting(setting.decisive, [], ""), brief=True)
    width = _characters(_inches(panels[0])[0], "x-small")
    panels[0].set_title(as_matplotlib(caption, width), loc="left", fontsize="x-small", color=MUTED)


def _draw(chart: Chart, panels: Sequence[Axes]) -> list[Any]:
    panels = panels[: 2 if chart.kind == "status" else 1]
    for panel in panels:
        width, height = _inches(panel)
        _label(panel.xaxis, chart.x, width, panel.set_xscale)
        if chart.kind != "histogram":
            _label(panel.yaxis, chart.y, height, panel.set_yscale)
    panel = panels[0]
    if chart.kind == "status":
        handles = _status(chart, *panels)
    elif chart.kind == "histogram":
        handles = _histogram(chart, panel)
    else:
        handles = {"line": _curves, "scatter": _cloud, "map": _map}[chart.kind](chart, panel)
        handles += marks.draw_front(chart, panel) + marks.mark_bad_points(chart, panel)
        handles += marks.draw_light_lines(chart, panel, partial(_palette, chart.color))
    if np.isnan(chart.at_start(chart.value_axis.values)).all():
        message = as_matplotlib(f"no finite value of {chart.value_axis.label}")
        panels[-1].text(0.5, 0.5, message, ha="center", transform=panels[-1].transAxes)
    return handles


def _caption(chart: Chart, setting: Setting, brief: bool = False) -> str:
    held = [equation(slider.title, slider.labels[slider.start]) for slider in chart.sliders] + setting.decisive
    shown = chart.at_start(chart.grade)
    grades, counts = np.unique(shown[shown != EMPTY], return_counts=True)
    bad = [f"{n:,} {BEST_TO_WORST[grade]}" for grade, n in zip(grades, counts, strict=True) if grade >= UNCONVERGED]
    uniform = len(grades) == 1 and not (brief and grades[0] == 0)
    sentences = [
        f"At {', '.join(held)}" if held else "",
        f"The front has the {chart.front.aims}" if chart.front and len(chart.front.x) and not brief else "",
        "No design is left for a front" if chart.front and not len(chart.front.x) else "",
        f"Fixed: {', '.join(setting.others)}" if setting.others else "",
        capitalized(setting.tuning),
        "Each colour has a curve per mode" if chart.series > 1 and len(chart.modes) > 1 and not brief else "",
        "Each cell shows the worst of its points" if chart.kind == "status" else "",
        f"Every point shown is {BEST_TO_WORST[grades[0]]}" if uniform else "",
        f"Left out: {', '.join(bad)}" if bad and chart.kind == "histogram" else "",
        chart.thinning_text(sliders_too=False),
    ]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _inches(panel: Axes) -> tuple[float, float]:
    return panel.bbox.width / panel.figure.dpi, panel.bbox.height / panel.figure.dpi


def _characters(inches: float, size: Any) -> int:
    """About how many fit."""
    return max(16, int(72 * inches / (CHARACTER_WIDTH * FontProperties(size=size).get_size_in_points())))


def _label(target: Any, axis: Axis, inches: float, set_scale: Any = None) -> None:
    target.set_label_text(as_matplotlib(axis.title, _characters(inches, mpl.rcParams["axes.labelsize"])))
    if set_scale and axis.log and (axis.values > 0).any():
        set_scale("log")
    elif axis.names:
        step = -(-len(axis.names) // FEW_POINTS)
        target.set_ticks(range(0, len(axis.names), step), [as_matplotlib(name) for name in axis.names[::step]])
    elif axis.whole:
        target.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif axis.unit.name == "deg":
        target.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 6, 9, 10]))
    if isinstance(formatter := target.get_major_formatter(), ScalarFormatter):
        formatter.set_useOffset(False)


def _curves(chart: Chart, panel: Axes) -> list[Any]:
    """A line joins only good points. It is dashed where they are approximate."""
    x, y, grade = map(chart.by_curve, (chart.x.values, chart.y.values, chart.grade))
    shades = chart.by_curve(chart.color.values if chart.color else np.zeros(()))[:, 0]
    distinct = np.unique(shades)
    colors = dict(zip(distinct, _palette(chart.color, len(distinct)), strict=True))
    for curve, shade in enumerate(shades):
        good = np.where(grade[curve] < UNCONVERGED, y[curve], np.nan)
        style = "none" if chart.x.whole else "--" if (grade[curve] == APPROXIMATE).any() else "-"
        known = np.r_[False, ~np.isnan(good), False]
        marked = known[1:-1] if len(good) <= FEW_POINTS or chart.x.whole else ~(known[:-2] | known[2:])
        size, width = 7 if chart.x.whole else 4, 1.3 if chart.envelope is None else 0.8
        panel.plot(x[curve], good, ls=style, lw=width, color=colors[shade], marker=".", ms=size, markevery=marked)
    panel.grid(alpha=0.25)
    handles: list[Any] = []
    banded = bool(chart.modes) and (chart.series > 1 or chart.periods is not None)
    named = banded and marks.name_bands(chart, panel, [colors[shade] for shade in shades])
    if chart.color and (len(colors) > 1 or chart.series) and not (named and chart.series == 1):
        handles = [Line2D([], [], ls="none", label=as_matplotlib(capitalized(chart.color.label), LEGEND_WIDTH))]
        handles += [Line2D([], [], color=c, label=as_matplotlib(chart.color.text(s))) for s, c in colors.items()]
    if chart.envelope is not None:
        for along, size, shade in zip(x, chart.by_curve(chart.envelope), shades, strict=True):
            panel.fill_between(along, -size, size, color=colors[shade], alpha=0.15, lw=0)
        handles.append(Patch(color=MUTED if len(colors) > 1 else colors[shades[0]], alpha=0.15, label="envelope"))
    if (grade == APPROXIMATE).any() and not chart.x.whole:
        handles.append(Line2D([], [], color="black", ls="--", lw=1, label="approximate"))
    return handles


def _palette(axis: Axis | None, count: int) -> Any:
    if axis and (not axis.whole or count > 10):
        return mpl.colormaps["viridis"](np.linspace(0, 0.88, count))
    return mpl.colormaps["tab10"]([0, 2, 4, 9, 5, 6, 8, 7, 1, 3][:count])  # orange and red mark bad points


def _histogram(chart: Chart, panel: Axes) -> list[Any]:
    """Of the good points. The spread is the sample's standard deviation."""
    values = chart.at_start(chart.x.values)[chart.at_start(chart.grade) < UNCONVERGED]
    panel.set_ylabel("Designs")
    panel.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if not len(values := values[~np.isnan(values)]):
        return []
    bins: Any = int(np.clip(2 * len(values) ** (1 / 3), 5, MOST_BINS))
    if chart.x.log and np.ptp(values):
        bins = np.geomspace(values.min(), values.max(), bins + 1)
    panel.hist(values, bins, color=BARS)
    if not chart.x.log:
        # The values differ in their last digits, so their text is long.
        panel.xaxis.set_major_locator(
            MaxNLocator(max(2, _characters(_inches(panel)[0], mpl.rcParams["xtick.labelsize"]) // 12))
        )
    mean, spread = values.mean(), values.std(ddof=1) if len(values) > 1 else 0.0
    digits = int(np.clip(3 + np.log10(abs(mean) / spread), 3, 12)) if spread and mean else 7
    centre = f"mean\n{mean:.{digits}g} {unit_text(chart.x.unit.name)}".rstrip()
    band = f"standard deviation\n{chart.x.difference_text(spread)}"
    return [
        Patch(color=BARS, label=f"{len(values):,} design{'s' * (len(values) > 1)}"),
        panel.axvline(mean, color="black", lw=1.2, label=centre),
        panel.axvspan(mean - spread, mean + spread, color="black", alpha=0.08, lw=0, label=band),
    ]


def _cloud(chart: Chart, panel: Axes) -> list[Any]:
    x, y, good = (
        chart.at_start(chart.x.values),
        chart.at_start(chart.y.values),
        chart.at_start(chart.grade) < UNCONVERGED,
    )
    size = float(np.clip(8000 / max(good.sum(), 1), 2, 30))
    handles = []
    if chart.allowed is not None and (refused := good & ~chart.at_start(chart.allowed)).any():
        handles.append(panel.scatter(x[refused], y[refused], size, "#cccccc", lw=0, label="outside the conditions"))
        good = good & ~refused
    panel.grid(alpha=0.25)
    shades = chart.at_start(chart.color.values)[good] if chart.color else np.array([np.nan])
    if chart.color and not np.isnan(shades).all():
        dots = panel.scatter(x[good], y[good], size, shades, norm=_norm(chart.color, shades), lw=0)
        _color_bar(panel, dots, chart.color)
    else:
        panel.scatter(x[good], y[good], size, lw=0)
    return handles


def _map(chart: Chart, panel: Axes) -> list[Any]:
    assert chart.color
    values = chart.at_start(chart.color.values)
    mesh = _cells(chart, panel, values, norm=_norm(chart.color, values))
    if not np.isnan(values).all():
        _color_bar(panel, mesh, chart.color)
        if chart.kind == "map":
            marks.draw_contours(chart, panel, mesh.norm)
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
    _label(panel.figure.colorbar(colored, ax=panel).ax.yaxis, axis, _inches(panel)[1])
