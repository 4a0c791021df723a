"""Write one HTML file that works offline: the structure, the spec, the convergence, and plots with sliders."""

from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_output(parser, "an .html file (default: NAME.html)")


def execute(arguments: Namespace) -> int:
    from modesweep.reports.reporting import report

    print(f"wrote {report(arguments.store, arguments.output)}")
    return 0
