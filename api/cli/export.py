"""Write a store's results to a CSV, Parquet or NetCDF file, in SI with their units.

CSV and Parquet are tidy: a row per point and mode. NetCDF keeps the dimensions. Every point is written, with its
status, unless --status or --where says otherwise. Conditions and terms are those of `modesweep query`.
"""

from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_output(parser, "a .csv, .parquet or .nc file", required=True)
    shared_arguments.add_where(parser, "mode = 0")
    shared_arguments.add_columns(parser)
    shared_arguments.add_status(parser, "all")


def execute(arguments: Namespace) -> int:
    from modesweep.cli.text.query_answer import counted, left_out_text
    from modesweep.exporting import write_export

    options = (arguments.where, arguments.columns, arguments.status)
    path, rows, left_out = write_export(arguments.store, arguments.output, *options)
    print(f"wrote {path}" if rows is None else f"wrote {counted(rows, 'row')} to {path}")
    if left_out:
        print(left_out_text(left_out))
    return 0
