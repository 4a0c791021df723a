"""What is drawn over a chart to help a reader: contours, the names of bands, the light line, a front, bad points.

Each function returns its entries for the legend.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from modesweep.plots.charts import UNCONVERGED, Chart
from modesweep.plots.status_map import STATUS_COLORS
from modesweep.storage.query.terms import BEST_TO_WORST

STATUS_MARKERS = ("", "", "o", "x", "X", "s")
CONTOURS = 9
LEAST_CONTRAST = 1e-9  # relative; below it, contours would follow rounding
LABEL_GAP = 0.035  # of the plot's height
NEAR_MARGIN = 0.9  # of its width
FRONT_COLOR = "#c2185b"


def draw_contours(chart: Chart, panel: Axes, norm: Normalize) -> None:
    """Through good points only."""
    assert chart.color
    values = np.where(chart.at_start(chart.grade) < UNCONVERGED, chart.at_start(chart.color.values), np.nan)
    if chart.x.whole or chart.y.whole or min(values.shape) < 2 or np.isnan(values).all():
        return
    low, high = np.nanmin(values), np.nanmax(values)
    if high - low <= LEAST_CONTRAST * abs(high):
        return
    decades = isinstance(norm, LogNorm) and high > 30 * low > 0
    levels = np.asarray((LogLocator(numticks=CONTOURS) if decades else MaxNLocator(CONTOURS)).tick_values(low, high))
    if len(levels := levels[(levels > low) & (levels < high)]):
        x, y = chart.at_start(chart.x.values)[0], chart.at_start(chart.y.values)[:, 0]
        colors = ["black" if norm(level) > 0.55 else "white" for level in levels]
        lines = panel.contour(x, y, values, levels, colors=colors, linewidths=0.7, linestyles="solid")
        panel.clabel(lines, fmt=lambda level: f"{level:.10g}".replace("-", "−"), fontsize="x-small")


def name_bands(chart: Chart, panel: Axes, colors: list[Any]) -> bool:
    """In the right margin, level with the curves that end there, given their `colors`. Says if every mode was named.

    Close neighbours of one mode share a name, and a name that finds no room is left out.
    """
    x, y = chart.by_curve(chart.x.values), chart.by_curve(chart.y.values)
    curves = np.flatnonzero((~np.isnan(x + y)).any(1))
    last = np.where(np.isnan(x + y), -np.inf, x).argmax(1)[curves]
    panel.autoscale_view()
    across, heights = (
        (panel.transData + panel.transAxes.inverted()).transform(np.c_[x[curves, last], y[curves, last]]).T
    )
    order = [end for end in np.argsort(heights) if across[end] > NEAR_MARGIN]
    curves, heights = curves[order], heights[order]
    numbers, taken, named = curves % len(chart.modes), -np.inf, set()
    apart = (np.diff(numbers) != 0) | (np.diff(heights) > 2 * LABEL_GAP)
    for group in np.split(np.arange(len(curves)), np.flatnonzero(apart) + 1) if order else ():
        height, mode = float(np.median(heights[group])), chart.modes[numbers[group[0]]]
        if (place := max(height, taken + LABEL_GAP)) < height + LABEL_GAP:
            color = colors[curves[group[0]]] if len(group) == 1 else "#333333"
            style: Any = {"va": "center", "fontsize": "small", "color": color, "transform": panel.transAxes}
            panel.text(1.01, taken := place, f"mode {mode}", **style)
            named.add(mode)
    return named == set(chart.modes)


def draw_light_lines(chart: Chart, panel: Axes, palette: Any) -> list[Any]:
    """`palette(count)` gives the colours of several periods."""
    if chart.periods is None:
        return []
    periods = np.unique(chart.at_start(chart.periods))
    panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())
    colors = palette(len(periods)) if len(periods) > 1 else ["black"]
    for period, color in zip(periods[~np.isnan(periods)], colors, strict=False):
        panel.plot(*chart.light_line(period), ls=":", lw=1.1, color=color)
    handles = [Line2D([], [], ls=":", lw=1.1, color="black", label="light line")]
    x, y = chart.synchronous_points()
    if len(x) and chart.kind == "line":
        handles += panel.plot(x, y, "o", ms=5, mfc="none", mec="black", mew=0.8, label="synchronous point")
    return handles


def draw_front(chart: Chart, panel: Axes) -> list[Any]:
    if not (chart.front and len(chart.front.x)):
        return []
    style: Any = {"ls": "-" if chart.front.joined else "none", "lw": 1.1, "color": FRONT_COLOR, "mfc": "none"}
    size = float(np.clip(60 / np.sqrt(len(chart.front.x)), 3, 8))
    return list(panel.plot(chart.front.x, chart.front.y, marker="o", ms=size, label="Pareto front", **style))


def mark_bad_points(chart: Chart, panel: Axes) -> list[Any]:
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
