"""Write one HTML file that works offline: the structure, the spec, the convergence, and plots with sliders."""

from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_output(parser, "an .html file (default: NAME.html)")


def execute(arguments: Namespace) -> int:
    from modesweep.opening import default_file_name, open_source
    from modesweep.reports.page import report_html
    from modesweep.storage.export.output_files import output_path, whole_file

    dataset = open_source(arguments.store)
    path = output_path(arguments.output or default_file_name(dataset, ".html"), (".html", ".htm"))
    with whole_file(path) as partial:
        partial.write_text(report_html(dataset), encoding="utf-8")
    print(f"wrote {path}")
    return 0
