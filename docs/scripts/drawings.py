"""Draw each structure with its dimensions: python docs/scripts/drawings.py"""

from pathlib import Path
from typing import Any

import numpy as np
from pen import DIELECTRIC, EDGE, Pen

from modesweep.solvers import Batch
from modesweep.solvers.core.registry import load_model

FOLDER = Path(__file__).parents[1] / "images" / "drawings"
TESLA = {"cell_radius": 103, "period": 115, "iris_radius": 35, "equator_axial": 42, "equator_radial": 42}
TESLA |= {"iris_axial": 12, "iris_radial": 19}


def wall(pen: Pen, name: str, periods: int = 1, **design: Any) -> None:
    """The model's own outline, with metal behind it."""
    model = load_model(name)
    values = {key: design.get(key, None if p.required else p.default) for key, p in model.inputs.items()}
    batch = Batch(1, {key: v if key in model.discrete else np.array([v], float) for key, v in values.items()})
    assert model.interior
    outline = model.interior.outline(batch)
    outline = np.concatenate([outline + n * np.ptp(outline.real) for n in range(periods)])
    top, length = 1.08j * outline.imag.max(), np.ptp(outline.real)
    closed = 0.08 * outline.imag.max() * (outline[0].imag == 0)
    right, left = outline[-1] + closed, outline[0] - closed
    pen.shape([*outline, right, right.real + top, left.real + top, left])
    pen.axis(left.real - 0.02 * length, right.real + 0.02 * length)


def iris_cell(pen: Pen) -> None:
    iris = {"iris_radius": 12, "iris_thickness": 12, "iris_rounding": 4.5, "iris_ellipticity": 1.6}
    wall(pen, "iris_waveguide", 3, cell_radius=41, period=40, cell_rounding=8, **iris)
    pen.dimension(0, 40, "period", -1, -3j)
    pen.dimension(18, 18 + 41j, "cell_radius")
    pen.dimension(80, 80 + 12j, "iris_radius")
    pen.dimension(34 + 33j, 46 + 33j, "iris_thickness", shift=14j)
    pen.dimension(41.5 + 12j, 46 + 12j, "iris_rounding", -1, -2j)
    pen.dimension(86 + 12j, 86 + 19.2j, "iris_rounding ×\niris_ellipticity", shift=2)
    pen.note(71.7 + 38.7j, "cell_rounding", 59 + 29j)


def iris_chain(pen: Pen) -> None:
    irises = {"iris_radius": [12, 15], "iris_thickness": [7, 3]}
    wall(pen, "iris_cavities", cell_radius=[41, 44, 38], cell_length=[36, 42, 34], **irises)
    pen.dimension(0, 36, "cell_length[0]", -1, -3j)
    pen.dimension(43, 85, "cell_length[1]", -1, -3j)
    pen.dimension(6, 6 + 41j, "cell_radius[0]")
    pen.dimension(39.5, 39.5 + 12j, "iris_radius[0]")
    pen.dimension(86.5, 86.5 + 15j, "iris_radius[1]")
    pen.dimension(36 + 41j, 43 + 41j, "iris_thickness[0]", shift=9j)


def iris_structure(pen: Pen) -> None:
    cells = {"cell_radius": [43, 41, 39], "period": [40] * 3, "cell_rounding": [5] * 3, "pipe_length": 32}
    irises = {"iris_radius": [19, 17, 15, 13], "iris_thickness": [8] * 4, "iris_rounding": [4] * 4}
    wall(pen, "iris_structure", iris_ellipticity=[1] * 4, **cells, **irises)
    for start, stop, name in ((-32, 0, "pipe_length"), (0, 40, "period[0]"), (40, 80, "period[1]")):
        pen.dimension(start, stop, name, -1, -3j)
    pen.dimension(0, 19j, "iris_radius[0]", -1)
    pen.dimension(120, 120 + 13j, "iris_radius[3]")
    pen.dimension(47, 47 + 40j, "cell_radius[1]")
    pen.dimension(76 + 35j, 84 + 35j, "iris_thickness[2]", shift=14j)
    pen.line([-32, -32 + 19j], "--")
    pen.line([152, 152 + 13j], "--")
    pen.note(152 + 3j, "ends", 140 - 8j)


def elliptical_cell(pen: Pen) -> None:
    wall(pen, "elliptical_waveguide", 3, **TESLA)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 61))
    pen.line(172.5 + 61j + 42 * circle, "--")
    pen.line(230 + 54j + 12 * circle.real + 19j * circle.imag, "--")
    pen.dimension(0, 115, "period", -1, -6j)
    pen.dimension(57.5, 57.5 + 103j, "cell_radius")
    pen.dimension(115, 115 + 35j, "iris_radius", -1)
    pen.dimension(130.5 + 61j, 172.5 + 61j, "")
    pen.note(150 + 61j, "equator_axial", 176 + 42j)
    pen.dimension(172.5 + 61j, 172.5 + 103j, "")
    pen.note(172.5 + 88j, "equator_radial", 140 + 122j)
    pen.dimension(230 + 54j, 242 + 54j, "iris_axial", -1, -27j)
    pen.dimension(230 + 54j, 230 + 73j, "iris_radial", shift=24)


def elliptical_cavity(pen: Pen) -> None:
    ends = {"left_iris_radius": 44, "left_length": 54, "left_iris_axial": 9, "right_iris_radius": 39}
    wall(pen, "elliptical_cavity", cells=3, pipe_length=90, **ends, **TESLA)
    pen.dimension(-90, 0, "pipe_length", -1, -8j)
    pen.dimension(0, 54, "left_length", -1, -28j)
    pen.dimension(111.5, 226.5, "period", -1, -8j)
    pen.dimension(284, 341.5, "right_length", -1, -8j)
    pen.dimension(-85, -85 + 44j, "left_iris_radius")
    pen.dimension(426, 426 + 39j, "right_iris_radius", -1)
    pen.dimension(150, 150 + 99j, "cell_radius")
    pen.line([-90, -90 + 44j], "--")
    pen.line([431.5, 431.5 + 39j], "--")
    pen.note(431.5 + 5j, "ends", 400 - 24j)


def diaphragm(pen: Pen) -> None:
    pen.box(-3 + 0j, 126 + 52j)
    pen.box(10j, 120 + 20j, "white")
    pen.box(30 + 30j, 30 + 17j, DIELECTRIC)
    pen.box(68 + 30j, 22 + 12j, DIELECTRIC)
    pen.axis(-6, 126)
    pen.text(60 + 20j, "main region", colour="grey")
    pen.dimension(0, 120, "length", -1, -3j)
    pen.dimension(30j, 30 + 30j, "groove_start[0]", shift=25j)
    pen.dimension(30 + 47j, 60 + 47j, "groove_width[0]", shift=8j)
    pen.dimension(90 + 30j, 90 + 42j, "groove_depth[1]", shift=2)
    pen.dimension(10, 10 + 30j, "aperture_radius")
    pen.dimension(90, 90 + 10j, "wall_radius")


def rings(pen: Pen) -> None:
    for start in range(0, 120, 20):
        for radius in (24j, 38j):
            pen.line([start + radius, start + 12 + radius], colour=EDGE, width=3)
    pen.axis(-4, 116)
    pen.text(56 + 46j, "open space", colour="grey")
    pen.dimension(20 + 24j, 40 + 24j, "period", -1, -4j)
    pen.dimension(52 + 24j, 60 + 24j, "gap_width", shift=3j)
    pen.dimension(66, 66 + 24j, "inner_radius")
    pen.dimension(112 + 0j, 112 + 38j, "outer_radius", shift=3)


def pulse(pen: Pen) -> None:
    for side in (-8j, 7j):
        pen.box(32 + side, 56 + 1j)
    time = np.linspace(-1, 1, 600)
    pen.line(15 + 14 * time + 7j * np.exp(-((5 * time) ** 2)) * np.cos(50 * time), width=0.8)
    pen.line(105 + 14 * time + 4j * np.exp(-((2 * time) ** 2)) * np.cos(50 * time - 12 * time**2), width=0.8)
    pen.text(60 + 0j, "one lossless mode: cutoff_frequency")
    pen.text(15 - 11j, "carrier_frequency,\npulse_duration")
    pen.dimension(32 - 8j, 88 - 8j, "length", -1, -3j)


def ribbed(pen: Pen) -> None:
    pen.box(-10 - 20j, 140 + 53j)
    pen.box(-10.3 + 0j, 140.6 + 30j, "white", "none")
    for start in range(0, 121, 40):
        pen.line([start, start + 11j], colour=EDGE, width=2)
        pen.line([start + 19j, start + 30j], colour=EDGE, width=2)
    for start in range(15, 120, 40):
        pen.box(start - 16j, 10 + 16.3j, "white", "none")
    pen.dimension(30j, 40 + 30j, "period", shift=6j)
    pen.dimension(10, 10 + 30j, "height")
    pen.dimension(80 + 11j, 80 + 19j, "slot_width", shift=3)
    pen.dimension(55 - 16j, 65 - 16j, "groove_width", -1, -7j)
    pen.dimension(65 - 16j, 65, "groove_depth", shift=2)
    pen.text(95 + 38j, "width is out of the page", colour="grey")


def slots(pen: Pen) -> None:
    pen.box(-2 - 2j, 90 + 54j)
    for corner, size in ((0, 40 + 50j), (46, 40 + 50j)):
        pen.box(corner + 0j, size, "white")
    pen.box(39.5 + 14j, 7 + 22j, "white", "none")
    pen.dimension(0, 40, "cavity_depth", -1, -5j)
    pen.dimension(40 + 50j, 46 + 50j, "wall_thickness", shift=5j)
    pen.dimension(4, 4 + 50j, "cavity_length")
    pen.dimension(46 + 14j, 46 + 36j, "slot_length", shift=3)
    pen.box(100 + 12j, 50 + 26j)
    pen.box(114 + 23j, 22 + 4j, "white")
    pen.text(125 + 44j, "the wall, face on", colour="grey")
    pen.dimension(150 + 12j, 150 + 38j, "cavity_height", shift=3)
    pen.note(130 + 25j, "slot_width", 130 + 4j)


def slot_posts(pen: Pen) -> None:
    pen.box(-2 - 2j, 110 + 40j)
    for corner in (0j, 56 + 0j):
        pen.box(corner, 50 + 36j, "white")
    pen.box(49.5 + 10j, 7 + 16j, "white", "none")
    for centre, name in ((22 + 18j, "driven post"), (84 + 18j, "open post")):
        pen.shape(centre + np.exp(1j * np.linspace(0, 2 * np.pi, 25)))
        pen.text(centre + 5j, name, colour="grey")
    pen.dimension(22 + 18j, 50 + 18j, "probe_distance", -1, -10j)
    pen.dimension(56 + 18j, 84 + 18j, "probe_distance", -1, -10j)


def plates(pen: Pen) -> None:
    for start in range(0, 101, 20):
        for side in (1j, -1j):
            pen.line([start + 14 * side, start + 28 * side], colour=EDGE, width=2)
    pen.axis(-5, 105, "mid-plane")
    pen.line([34 + 6j], "o", "crimson")
    pen.note(50 + 6j, "charge, at beta c      ", 18 + 6j)
    pen.dimension(24j, 20 + 24j, "period")
    pen.dimension(56, 56 + 6j, "offset")
    pen.dimension(80, 80 + 14j, "half_gap")
    pen.text(102 - 21j, "lower stack,\nif stacks = 2", "left", "grey")


DRAWINGS = [iris_cell, iris_chain, iris_structure, elliptical_cell, elliptical_cavity]
DRAWINGS += [diaphragm, rings, pulse, ribbed, slots, slot_posts, plates]

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for draw in DRAWINGS:
        draw(own := Pen())
        own.save(FOLDER / f"{draw.__name__}.svg")
