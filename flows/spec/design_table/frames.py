"""Parquet files and DataFrames, whose columns have types, and may state their units apart from their titles."""

import json
from collections.abc import Mapping
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet

from modesweep.flows.spec.design_table.grid import Column, Grid, check_size
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.python_values import is_pint, plain, values_and_unit


def read_parquet(file: BinaryIO) -> Grid:
    try:
        source = pyarrow.parquet.ParquetFile(file)
        check_size(source.metadata.num_rows, source.metadata.num_columns)
        table = source.read(use_threads=False)
        attrs = json.loads((table.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    except (SpecError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise SpecError(f"cannot read this as a Parquet file: {error}") from None
    units = attrs["units"] if isinstance(attrs.get("units"), Mapping) else {}
    columns = [
        _column(field.name, cells, (field.metadata or {}).get(b"units", b"").decode() or units.get(field.name, ""))
        for field, cells in zip(table.schema, table.columns, strict=True)
    ]
    return Grid(columns, range(1, len(table) + 1))


def read_frame(frame: Any) -> Grid:
    """Its index counts as a column if it has a name or holds text. Rows count from 0, as in `iloc`."""
    check_size(*frame.shape)
    if any(name is not None and name not in frame for name in frame.index.names) or frame.index.dtype.kind == "O":
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for title, series in frame.items():
        values, unit = values_and_unit(series)
        if isinstance(title, tuple):  # two rows of titles, as `read_csv(header=[0, 1])` and pint-pandas make
            title, *below = ["" if str(part).startswith(("Unnamed:", "No Unit")) else str(part) for part in title]
            unit = " ".join(below).strip("[]()-– ") or unit
        if values.dtype.kind == "M":
            values = series.astype(str).to_numpy()
        try:
            cells = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # of mixed types, complex, or quantities
            pairs = zip(values, series.isna(), strict=True)
            cells = pa.array(["" if missing else str(plain(v) if is_pint(v) else v) for v, missing in pairs])
        columns.append(_column(str(title), pa.chunked_array([cells]), unit))
    return Grid(columns, range(len(frame)))


def _column(title: str, cells: pa.ChunkedArray, unit: Any) -> Column:
    if pa.types.is_nested(cells.type):
        raise SpecError(f"column '{title}' holds lists; give each element a column of its own, such as '{title}[0]'")
    try:
        cells.slice(0, 1).cast(pa.string())
    except pa.ArrowException:
        raise SpecError(f"column '{title}' holds {cells.type}, which is neither text nor numbers") from None
    return Column(title.strip(), cells, "" if unit == "1" else str(unit))
