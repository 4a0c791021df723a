"""Draw a store: a dispersion diagram, a spectrum, a map, a pulse or a scatter plot, whichever suits it.

Axes are terms as in `modesweep query`. A dimension that is not drawn is held at one value, which the caption names
and --where chooses.

  modesweep plot results/scan --output scan.png
  modesweep plot results/scan --x iris_radius --y cell_radius --color group_velocity --where "mode = 1"
  modesweep plot results/scan --kind status
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from modesweep.cli import shared_arguments

if TYPE_CHECKING:
    import xarray as xr

    from modesweep.plots.charts import Chart

KINDS = ("dispersion", "spectrum", "pulse", "line", "map", "scatter", "status")
MOST_VALUES = 2_000_000
POSITIONS_TRIED = 5  # of a dimension that is held: enough to find one with something to see


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_output(parser, "a .png, .svg or .pdf file (default: NAME.png)")
    parser.add_argument("--kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("-x", "--x", metavar="TERM", help="the horizontal axis")
    parser.add_argument("-y", "--y", metavar="TERM", help="the vertical axis")
    parser.add_argument("--color", metavar="TERM", help="what colours the curves, the map or the points")
    parser.add_argument("--scale", choices=("linear", "log"), help="of the y axis, or of a map's colours")
    shared_arguments.add_where(parser, "iris_radius = 10 mm")


def execute(arguments: Namespace) -> int:
    from modesweep.opening import default_file_name, open_source, sweep_title
    from modesweep.plots.drawing import PICTURE_SUFFIXES, save_chart
    from modesweep.storage.export.output_files import output_path

    dataset = open_source(arguments.store)
    path = output_path(arguments.output or default_file_name(dataset, ".png"), PICTURE_SUFFIXES)
    save_chart(chart_for(dataset, arguments), sweep_title(dataset), path)
    print(f"wrote {path}")
    return 0


def chart_for(dataset: "xr.Dataset", arguments: Namespace) -> "Chart":
    from modesweep.plots.charts import make_chart
    from modesweep.plots.status_map import status_chart
    from modesweep.plots.views import Request, choose_view
    from modesweep.query_terms import read_conditions, read_selection, read_term

    indices = read_selection(dataset, read_conditions(dataset, arguments.where), "a plot")
    x, y, color = (read_term(dataset, text) if text else None for text in (arguments.x, arguments.y, arguments.color))
    view = choose_view(dataset, indices, Request(arguments.kind, x, y, color))
    if view.kind == "status":
        chart = status_chart(dataset, indices, view)
    else:
        chart = make_chart(dataset, indices, view, MOST_VALUES, POSITIONS_TRIED)
    return chart.with_scale(log=arguments.scale == "log") if arguments.scale else chart
