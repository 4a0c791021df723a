"""Tidy CSV and Parquet files, written a piece at a time."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
import xarray as xr

from modesweep.storage.export.output_files import whole_file
from modesweep.storage.query.rows import Query, Rows
from modesweep.storage.query.scanning import stream
from modesweep.storage.query.terms import Indices, Term

TABLE_SUFFIXES = (".csv", ".parquet")

# What a spreadsheet would take for a formula, a number, a date or a truth value, quoted or not.
_NOT_PLAIN_TEXT = r"(?i)^(\s*[=+\-@]|[\t\r]|\s*[(.$]?\d[\d\s.,:/%e+\-)]*$|(?:true|false)$)"


def export_table(dataset: xr.Dataset, query: Query, path: Path) -> tuple[int, dict[str, int]]:
    """Stream the matching rows to `path`. Returns their count, and the points left out by status."""
    rows, left_out = Rows(dataset, query), Counter[str]()

    def read(piece: Indices) -> tuple[pd.DataFrame, Counter[str]]:
        found, others = rows.matching(piece)
        return rows.table(piece, found), others

    def tables() -> Iterator[pd.DataFrame]:
        for table, others in stream(read, rows.pieces):
            left_out.update(others)
            yield table

    empty = rows.empty_table()
    empty.attrs["units"] = rows.units
    return write_table(path, dataset, empty, tables()), dict(left_out)


def write_table(path: Path, dataset: xr.Dataset, first: pd.DataFrame, later: Iterable[pd.DataFrame] = ()) -> int:
    """Write rows taken from `dataset`, and return their count. `first` has the `units` in its attributes."""
    first = split_complex(first)
    units, head = first.attrs["units"], _arrow(first)
    as_csv, count = path.suffix.lower() == ".csv", len(first)
    with whole_file(path) as partial, partial.open("wb") as file:
        if as_csv and _has_foreign_text(dataset):
            file.write("\ufeff".encode())  # without this mark Excel reads UTF-8 as the local code page
        opened = _CsvWriter(file, head.schema, units) if as_csv else _parquet_writer(file, head.schema, units, dataset)
        with opened as writer:
            if count:
                writer.write_table(head)
            for table in later:
                if len(table):
                    writer.write_table(_arrow(split_complex(table)))
                    count += len(table)
    return count


def split_complex(table: pd.DataFrame) -> pd.DataFrame:
    """A complex column `z` becomes `z_real` and `z_imag`, in the `units` attribute too."""
    columns, units = {}, dict(table.attrs.get("units", {}))
    for name, column in table.items():
        if column.dtype.kind != "c":
            columns[name] = column
            continue
        parts = {f"{name}_real": column.to_numpy().real, f"{name}_imag": column.to_numpy().imag}
        columns |= parts
        units |= dict.fromkeys(parts, units.pop(name, "1"))
    split = pd.DataFrame(columns, copy=False)
    split.attrs = table.attrs | {"units": units}
    return split


def _arrow(table: pd.DataFrame) -> pa.Table:
    """NaN becomes null, and every kind of text one type."""
    arrays = {name: pa.array(column, from_pandas=True) for name, column in table.items()}
    return pa.table({n: a if table[n].dtype.kind in "biuf" else a.cast(pa.string()) for n, a in arrays.items()})


def _has_foreign_text(dataset: xr.Dataset) -> bool:
    texts = (coordinate.values.ravel() for n, coordinate in dataset.coords.items() if Term(str(n)).is_text(dataset))
    return not all(str(text).isascii() for values in texts for text in values)


def _parquet_writer(file: Any, schema: pa.Schema, units: Mapping[str, str], dataset: xr.Dataset) -> Any:
    fields = [field.with_metadata({"units": units[field.name]}) if field.name in units else field for field in schema]
    attrs = json.dumps({**dataset.attrs, "units": units}, default=str)  # pandas reads this key into DataFrame.attrs
    repetitive = [name for name in schema.names if name in dataset.dims or name not in units]
    described = pa.schema(fields, metadata={"PANDAS_ATTRS": attrs})
    return pyarrow.parquet.ParquetWriter(file, described, use_dictionary=repetitive)


class _CsvWriter(pyarrow.csv.CSVWriter):
    """Headers carry the unit, and an apostrophe goes before text that a spreadsheet would not leave as text."""

    def __init__(self, file: Any, schema: pa.Schema, units: Mapping[str, str]) -> None:
        self._titles = [f"{name} [{units[name]}]" if units.get(name, "1") != "1" else name for name in schema.names]
        super().__init__(file, pa.schema(zip(self._titles, schema.types, strict=True)))

    def write_table(self, table: pa.Table) -> None:
        columns = [
            pc.replace_substring_regex(column, _NOT_PLAIN_TEXT, r"'\1") if column.type == pa.string() else column
            for column in table.columns
        ]
        super().write_table(pa.table(columns, names=self._titles))
