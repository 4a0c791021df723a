"""Metal, dimensions and notes on a technical drawing. A point is the complex number x + i y."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

METAL, EDGE, INK, DIELECTRIC = "#e3b98f", "#5a3a1a", "#1f4e8c", "#dbe9f6"
WIDTH = 7.5  # inches


class Pen:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH, WIDTH * 0.6))
        self.axes = self.figure.add_subplot(aspect="equal")
        self.axes.set_axis_off()

    def shape(self, points: Iterable[complex], colour: str = METAL, edge: str = EDGE) -> None:
        corners = np.array(list(points))
        self.axes.fill(corners.real, corners.imag, facecolor=colour, edgecolor=edge, linewidth=1)

    def box(self, corner: complex, size: complex, colour: str = METAL, edge: str = EDGE) -> None:
        self.shape(corner + np.array([0, size.real, size, 1j * size.imag]), colour, edge)

    def line(self, points: Iterable[complex], style: str = "-", colour: str = INK, width: float = 0.6) -> None:
        along = np.array(list(points))
        self.axes.plot(along.real, along.imag, style, color=colour, linewidth=width)

    def axis(self, start: complex, stop: complex, name: str = "axis") -> None:
        self.line([start, stop], "-.", "grey", 0.8)
        self.text(stop, f" {name}", "left", "grey")

    def text(self, at: complex, words: str, align: str = "center", colour: str = INK) -> None:
        self.axes.text(at.real, at.imag, words, ha=align, va="center", color=colour, size=9)

    def note(self, at: complex, words: str, place: complex) -> None:
        arrow = {"arrowstyle": "->", "color": INK, "linewidth": 0.7}
        style = {"ha": "center", "va": "center", "color": INK, "size": 9}
        self.axes.annotate(words, (at.real, at.imag), (place.real, place.imag), arrowprops=arrow, **style)

    def dimension(self, start: complex, stop: complex, name: str, side: int = 1, shift: complex = 0) -> None:
        """An arrow between two points, moved by `shift`. Its name stands above or right of it, or for -1 opposite."""
        first, last = complex(start + shift), complex(stop + shift)
        for point, end in ((start, first), (stop, last)):
            self.line([point, end], ":")
        arrow = {"arrowstyle": "<->", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}
        self.axes.annotate("", (first.real, first.imag), (last.real, last.imag), arrowprops=arrow)
        middle, upright = (first + last) / 2, first.real == last.real
        place = {"ha": "left" if side > 0 else "right", "va": "center"}
        place = place if upright else {"ha": "center", "va": "bottom" if side > 0 else "top"}
        offset = (3 * side, 0) if upright else (0, 3 * side)
        self.axes.annotate(
            name, (middle.real, middle.imag), offset, textcoords="offset points", color=INK, size=9, **place
        )

    def save(self, path: Path) -> None:
        with rc_context({"svg.fonttype": "none", "svg.hashsalt": "modesweep"}):
            self.figure.savefig(path, bbox_inches="tight", metadata={"Date": None, "Creator": None})
