"""Draw a store: a dispersion diagram, a spectrum, a map, a pulse, a histogram or a scatter plot, whichever suits it.

Axes are terms as in `modesweep query`. A dimension that is not drawn is held at one value, which the caption names
and --where chooses.

  modesweep plot results/scan --output scan.png
  modesweep plot results/scan --x iris_radius --y cell_radius --color group_velocity --where "mode = 1"
  modesweep plot results/scan --pareto "peak_electric_ratio min, shunt_impedance max"
  modesweep plot results/scan --kind status
"""

from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments

KINDS = ("dispersion", "spectrum", "pulse", "line", "map", "scatter", "histogram", "status")
SCALES = ("linear", "log")


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_output(parser, "a .png, .svg or .pdf file (default: NAME.png)")
    parser.add_argument("--kind", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("-x", "--x", metavar="TERM", help="the horizontal axis")
    parser.add_argument("-y", "--y", metavar="TERM", help="the vertical axis")
    parser.add_argument("--color", metavar="TERM", help="what colours the curves, the map or the points")
    parser.add_argument("--pareto", action="append", metavar="TERMS", help="mark the front of 'TERM min, TERM max'")
    parser.add_argument("--scale", choices=SCALES, help="of the y axis, a map's colours or a histogram's values")
    shared_arguments.add_where(parser, "iris_radius = 10 mm")


def execute(arguments: Namespace) -> int:
    import matplotlib as mpl

    from modesweep.opening import default_file_name, open_source
    from modesweep.plots.drawing import FILE_STYLE
    from modesweep.plots.plotting import plot

    dataset = open_source(arguments.store)
    path = arguments.output or default_file_name(dataset, ".png")
    options = {name: getattr(arguments, name) for name in ("kind", "x", "y", "color", "where", "pareto", "scale")}
    with mpl.rc_context(FILE_STYLE):
        plot(dataset, output=path, **options)
    print(f"wrote {path}")
    return 0
