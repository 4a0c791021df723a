"""Write a store's results to a CSV, Parquet or NetCDF file, in SI with their units.

CSV and Parquet are tidy: a row per point and mode. NetCDF keeps the dimensions. Every point is written, with its
status, unless --status or --where says otherwise. Conditions and terms are those of `modesweep query`.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from modesweep.cli import shared_arguments
from modesweep.flows.spec.mistakes import SpecError

if TYPE_CHECKING:
    import xarray as xr

    from modesweep.storage.query.rows import Query


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_output(parser, "a .csv, .parquet or .nc file", required=True)
    shared_arguments.add_where(parser, "mode = 0")
    shared_arguments.add_columns(parser)
    shared_arguments.add_status(parser, "all")


def execute(arguments: Namespace) -> int:
    from modesweep.cli.text.query_answer import counted, left_out_text
    from modesweep.opening import open_source
    from modesweep.querying import read_query
    from modesweep.storage.export.output_files import output_path
    from modesweep.storage.export.table_files import TABLE_SUFFIXES, export_table

    path = output_path(arguments.output, (*TABLE_SUFFIXES, ".nc"))
    dataset = open_source(arguments.store)
    query = read_query(dataset, where=arguments.where, columns=arguments.columns, status=arguments.status or "all")
    if path.suffix.lower() not in TABLE_SUFFIXES:
        _export_grid(dataset, query, path)
        print(f"wrote {path}")
        return 0
    count, left_out = export_table(dataset, query, path)
    print(f"wrote {counted(count, 'row')} to {path}" + (f"\n{left_out_text(left_out)}" if left_out else ""))
    return 0


def _export_grid(dataset: "xr.Dataset", query: "Query", path: Path) -> None:
    from modesweep.query_terms import read_selection
    from modesweep.storage.export.netcdf_files import export_netcdf
    from modesweep.storage.query.terms import BOOKKEEPING, STATUSES

    if set(query.statuses) != set(STATUSES) or any(term.label not in dataset.variables for term in query.columns):
        raise SpecError("NetCDF keeps whole variables on their grid; for --status, slices or functions use a table")
    wanted = {name for term in query.columns for name in (term.name, f"{term.name}_error", *BOOKKEEPING)}
    names = [str(name) for name in dataset.data_vars if name in wanted or not wanted]
    export_netcdf(dataset, read_selection(dataset, query.where, "NetCDF"), names, path)
