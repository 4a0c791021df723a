"""`modesweep.export`."""

import os
from pathlib import Path

from modesweep.flows.spec.mistakes import SpecError
from modesweep.opening import Source, open_source
from modesweep.query_terms import Texts, read_selection
from modesweep.querying import read_query
from modesweep.storage.export.netcdf_files import export_netcdf
from modesweep.storage.export.output_files import output_path
from modesweep.storage.export.table_files import TABLE_SUFFIXES, export_table
from modesweep.storage.query.terms import BOOKKEEPING, STATUSES


def export(
    result: Source, output: str | os.PathLike[str], *, where: Texts = None, columns: Texts = None, status: Texts = None
) -> Path:
    """Write a store or a dataset to a `.csv`, `.parquet` or `.nc` file, in SI with its units, and return the path.

    CSV and Parquet have a row per point and mode, and NetCDF keeps the dimensions. Every point is written unless
    `where` or `status` says otherwise. These and `columns` are as in `query`:

        export("results/scan", "lowest.csv", where="mode = 0", columns="frequency", status="converged")

    The file appears only when it is complete. A store is read a piece at a time, so it may be larger than memory.
    """
    return write_export(result, output, where, columns, status)[0]


def write_export(
    result: Source, output: str | os.PathLike[str], where: Texts, columns: Texts, status: Texts
) -> tuple[Path, int | None, dict[str, int]]:
    """The path, the number of rows if it is a table, and the points left out by status."""
    path = output_path(output, (*TABLE_SUFFIXES, ".nc"))
    dataset = open_source(result)
    query = read_query(dataset, where=where, columns=columns, status=status or "all")
    if path.suffix.lower() in TABLE_SUFFIXES:
        return path, *export_table(dataset, query, path)
    if set(query.statuses) != set(STATUSES) or any(term.label not in dataset.variables for term in query.columns):
        raise SpecError("NetCDF keeps whole variables on their grid; for --status, slices or functions use a table")
    wanted = {name for term in query.columns for name in (term.name, f"{term.name}_error", *BOOKKEEPING)}
    names = [str(name) for name in dataset.data_vars if name in wanted or not wanted]
    export_netcdf(dataset, read_selection(dataset, query.where, "NetCDF"), names, path)
    return path, None, {}
