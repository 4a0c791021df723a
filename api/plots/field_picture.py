"""The picture of one mode's map: |E| and |H| inside the wall, to scale, and the field along the axis."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.ndimage import distance_transform_edt

from modesweep.display_units import DisplayUnit, display_unit, quantity_text
from modesweep.flows.spec.mistakes import SpecError
from modesweep.solvers import MODE
from modesweep.solvers.core.results import Status

FIELDS = (("electric_field", "|E|", "magma"), ("magnetic_field", "|H|", "viridis"))
METAL = "#c9ccd1"
HEADROOM = 1.05  # the metal drawn above the largest radius
FIELD_LINES = 6  # for each sign of the flux
MOST_PERIODS = 300
SINGULAR = 1.5  # the colours end at this multiple of the 99.5th percentile, since a square edge has no largest field
WIDE, SLENDER = 1.6, 12.0  # length over radius, from which the maps are stacked, and from which the figure is wider


def field_figure(maps: xr.Dataset, title: str, new_figure: Callable[..., Figure] = Figure) -> Figure:
    """Of the one mode in `maps`, a dataset of `fields`."""
    aspect = np.ptp(maps.z.values) / (HEADROOM * np.ptp(maps.r.values))
    width = 13.0 if aspect > SLENDER else 8.0
    stacked = aspect >= WIDE
    height = np.clip((width - 2 if stacked else width / 2 - 1.7) / aspect, 0.5, 3.2)
    rows = [height, height, 1.7] if stacked else [height, 1.7]
    figure = new_figure(figsize=(width, sum(rows) + 0.55 * len(rows) + 0.6), layout="constrained")
    mosaic = figure.subplot_mosaic("E;H;A" if stacked else "EH;AA", height_ratios=rows)
    draw_fields(maps, [mosaic[key] for key in "EHA"])
    if not stacked:  # it would run into the first map's colour bar
        mosaic["H"].set_ylabel("")
    figure.suptitle(title.replace("$", r"\$"), x=0.01, ha="left", fontsize=11, wrap=True)
    figure.supxlabel(field_caption(maps), x=0.01, ha="left", fontsize=8, color="#444444", wrap=True)
    return figure


def draw_fields(maps: xr.Dataset, panels: Sequence[Axes]) -> None:
    """|E| on the first of `panels`, |H| on the second and the field along the axis on the third, as far as they go."""
    if maps.sizes.get(MODE.name, 1) > 1:
        raise SpecError(f"a picture shows one mode; select it, as in .sel({MODE.name}=0)")
    maps = maps.squeeze(MODE.name) if MODE.name in maps.dims else maps
    maps = maps.drop_duplicates(["z", "r"]).sortby(["z", "r"])
    if min(maps.z.size, maps.r.size) < 2 or maps.electric_field.isnull().all():
        raise SpecError("a picture needs at least two z and two r, and some of their points inside the structure")
    length = display_unit("m", maps.wall_r.values)
    for panel, (name, symbol, colors) in zip(panels, FIELDS, strict=False):
        _draw_map(panel, maps, maps[name], symbol, colors, length)
    if len(panels) > len(FIELDS):
        _draw_profile(panels[len(FIELDS)], maps, length)


def field_caption(maps: xr.Dataset) -> str:
    order, status = maps.attrs["azimuthal_order"], Status(maps.status.item())
    mode = f"Mode {maps[MODE.name].item()}" if MODE.name in maps.coords else "The mode"
    sentences = [
        f"{mode} of order {order}, at {quantity_text(maps.frequency.item(), 'Hz')}",
        "Peak amplitudes for 1 J" + (" in a period" if maps.attrs["periodic"] else ""),
        "Colours show the largest value around the axis" if order else "The lines follow E at t = 0",
        "" if status == Status.CONVERGED else f"The point is {status.name.lower()}",
    ]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _draw_map(
    panel: Axes, maps: xr.Dataset, field: xr.DataArray, symbol: str, colors: str, length: DisplayUnit
) -> None:
    z, r, wall = maps.z.values / length.size, maps.r.values / length.size, _wall(maps) / length.size
    radial, around, axial = np.abs(field.values)
    size = np.maximum(np.hypot(radial, axial), around)  # the two go as cos(m phi) and sin(m phi), or the other way
    unit = display_unit(field.attrs["units"], size)
    top = min(np.nanmax(size), SINGULAR * np.nanpercentile(size, 99.5)) / unit.size

    rim = np.r_[wall[0].real, wall, wall[-1].real]
    inside = Polygon(np.c_[rim.real, rim.imag], transform=panel.transData)
    shades = _continued(size).T / unit.size
    mesh = panel.pcolormesh(z, r, shades, shading="gouraud", cmap=colors, vmin=0, vmax=top, rasterized=True)
    mesh.set_clip_path(inside)
    flux = maps.r.values * maps.magnetic_field.sel(component="phi").values.imag  # of E through a circle, at t = 0
    if field.name == "electric_field" and not maps.attrs["azimuthal_order"] and np.nanmax(np.abs(flux)):
        # Even steps in the root of the flux space the lines evenly in a uniform field.
        steps = ((np.arange(FIELD_LINES) + 0.7) / FIELD_LINES) ** 2 * np.nanmax(np.abs(flux))
        style: Any = {"colors": "#bfe6ff", "linewidths": 0.6, "linestyles": "solid"}
        panel.contour(z, r, np.ma.masked_invalid(flux.T), np.r_[-steps[::-1], steps], **style).set_clip_path(inside)
    panel.plot(wall.real, wall.imag, color="black", lw=1)
    ceiling = HEADROOM * r[-1] if r[-1] >= 0.999 * wall.imag.max() else r[-1]
    panel.set(xlim=z[[0, -1]], ylim=(r[0], ceiling), aspect="equal", facecolor=METAL)
    panel.set(xlabel=length.title("z"), ylabel=length.title("r"))
    thickness = np.clip(0.05 * np.ptp(r) / np.ptp(z), 0.012, 0.3)
    bar = panel.inset_axes((1 + thickness, 0, thickness, 1))
    panel.figure.colorbar(mesh, bar, label=unit.title(symbol), extend="max" if top < shades.max() else "neither")


def _draw_profile(panel: Axes, maps: xr.Dataset, length: DisplayUnit) -> None:
    """Beyond order 0, E_z vanishes on the axis, so the line is drawn through the middle of the narrowest aperture."""
    order, aperture = maps.attrs["azimuthal_order"], maps.wall_r.where(maps.wall_r > 0).min().item()
    line = maps.electric_field.sel(r=aperture / 2 if order else 0, method="nearest")
    unit, z = display_unit(line.attrs["units"], line.values), maps.z.values / length.size
    for name, color in (("z", "C0"), ("r", "C1"))[: 2 if order else 1]:
        values = line.sel(component=name).values / unit.size
        if (np.abs(values.imag) > 1e-3 * np.nanmax(np.abs(values), initial=0)).any():
            panel.plot(z, np.abs(values), color=color, lw=1.3, label=f"$|E_{name}|$")
            panel.plot(z, values.real, color=color, lw=1, ls="--", label=f"$E_{name}$ at t = 0")
        else:
            panel.plot(z, values.real, color=color, lw=1.3, label=f"$E_{name}$")
    place = f"at r = {quantity_text(line.r.item(), 'm', 3)}" if line.r else "on the axis"
    panel.set(xlim=z[[0, -1]], xlabel=length.title("z"), ylabel=unit.title(f"E {place}"))
    panel.grid(alpha=0.25)
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1.4)


def _wall(maps: xr.Dataset) -> np.ndarray:
    """z + i r, over all the periods that the map touches."""
    wall = maps.wall_z.values + 1j * maps.wall_r.values
    if not maps.attrs["periodic"]:
        return wall
    period = wall[-1].real
    first, last = np.floor(maps.z.values[[0, -1]] / period)
    if last - first > MOST_PERIODS:
        raise SpecError(f"z spans {last - first:,.0f} periods, and a picture shows at most {MOST_PERIODS}")
    return (period * np.arange(first, last + 1)[:, None] + wall).ravel()


def _continued(values: np.ndarray) -> np.ndarray:
    """Metal takes the nearest value, so that the colours reach the wall, where they are cut off."""
    return values[tuple(distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True))]
