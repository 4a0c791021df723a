"""A table of designs, as spreadsheets and people save it."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modesweep.flows.axes import canonical
from modesweep.flows.inputs import naming, parameter_of, read_key, read_scalar
from modesweep.flows.mistakes import SpecError, folded
from modesweep.flows.text_files import read_text
from modesweep.flows.units import si_factor
from modesweep.solvers import Model

LABEL_HEADERS = ("design", "id", "name", "label", "note", "notes", "comment")
_DELIMITERS = "\t;,|"
_HEADER_WITHIN = 30  # lines; titles and notes above the header are skipped

# "iris_radius [mm]", "Iris radius (mm)", "iris_radius, mm", "iris_radius / mm", "cell_radius[1] [mm]"
_HEADER = re.compile(r"(?P<key>[^\[(,/]*(?:\[\s*\d+\s*\])?)\s*(?:\[(?P<a>.*)\]|\((?P<b>.*)\)|[,/](?P<c>.*))?")
_NUMBER_WITH_MARK = re.compile(r"[+-]?(\d*)([.,])(\d+)(?![\d.,])(e?)", re.IGNORECASE)

Row = tuple[int, list[str]]  # a line's number and its cells


class Table(NamedTuple):
    """Parameter values in SI, and the text columns that only label the designs."""

    columns: dict[str, np.ndarray]
    labels: dict[str, np.ndarray]


def read_design_table(model: Model, path: Path) -> Table:
    text = read_text(path)
    with naming(path.name):
        delimiter, (header_line, header), rows = _split(model, text)
        width = max(len(cells) for _, cells in [(0, header), *rows])
        table, decimal_mark = Table({}, {}), _decimal_mark(header, rows)
        for i, title in enumerate(header + [""] * (width - len(header))):
            cells = [(line, row[i] if i < len(row) else "") for line, row in rows]
            if title:
                _add_column(model, table, title, cells, decimal_mark)
            elif any(cell for _, cell in cells) and not (i == 0 and _is_row_count(cells)):
                line = next(line for line, cell in cells if cell)
                hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
                raise SpecError(
                    f"line {line} has a value in column {i + 1}, which line {header_line} does not name{hint}"
                )
    return table


def _split(model: Model, text: str) -> tuple[str, Row, list[Row]]:
    """The delimiter, header and data rows. The header is the line, and the split of it, that names most parameters."""
    lines = text.split("\n")
    candidates = [
        (_count_parameters(model, line, delimiter), number, -_DELIMITERS.index(delimiter), delimiter)
        for number, line in enumerate(lines[:_HEADER_WITHIN])
        for delimiter in _DELIMITERS
    ]
    named, first, _, delimiter = max(candidates, key=lambda c: (c[0], -c[1], c[2]))
    if not named[0]:
        for title in re.findall(f"[^{_DELIMITERS}]+", next((line for line in lines if line.strip()), "")):
            _read_header(model, title.strip(' "'))
        raise SpecError(f'no header names a parameter of {model.name}, as "{model.parameters[0].name}" would')
    reader = csv.reader(
        io.StringIO("\n".join(lines[first:]).removeprefix("#")), delimiter=delimiter, skipinitialspace=True
    )
    try:
        header, *rows = [(first + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise SpecError(f"line {first + reader.line_num}: {error}") from None
    rows = [(n, cells) for n, cells in rows if any(cells) and cells != header[1] and not cells[0].startswith("# ")]
    if not rows:
        raise SpecError("the table has no rows")
    return delimiter, header, rows


def _count_parameters(model: Model, line: str, delimiter: str) -> tuple[int, int]:
    """How many cells name a parameter, and minus how many name nothing."""
    named = strange = 0
    for title in next(csv.reader([line.removeprefix("#")[:10_000]], delimiter=delimiter, skipinitialspace=True), []):
        try:
            _read_header(model, title.strip())
            named += 1
        except SpecError:
            strange += bool(title.strip()) and folded(title) not in LABEL_HEADERS
    return named, -strange


def _read_header(model: Model, title: str) -> tuple[str, str]:
    """The key and the unit, which may be empty."""
    parts = _HEADER.fullmatch(" ".join(title.split()))
    key = read_key(model, parts["key"].strip() if parts else title)
    unit = (parts["a"] or parts["b"] or parts["c"] or "").strip() if parts else ""
    if unit:
        with naming(f"column '{title}'"):
            si_factor(unit, parameter_of(model, key).unit)
    return key, unit


def _add_column(model: Model, table: Table, title: str, cells: list[tuple[int, str]], decimal_mark: str) -> None:
    if folded(title) in LABEL_HEADERS and folded(title) not in model.inputs:
        table.labels[f"design_{folded(title)}"] = np.array([cell for _, cell in cells], object)
        return
    key, unit = _read_header(model, title)
    if key in table.columns:
        raise SpecError(f"two columns give {key}")
    parameter, values = parameter_of(model, key), {}
    for line, cell in cells:
        if cell not in values:
            with naming(f"line {line}, {key}"):
                if not cell:
                    raise SpecError("the cell is empty")
                values[cell] = read_scalar(parameter, cell.lstrip("'"), implied_unit=unit, decimal_mark=decimal_mark)
    table.columns[key] = canonical(parameter, np.array([values[cell] for _, cell in cells]))


def _decimal_mark(header: list[str], rows: list[Row]) -> str:
    """The mark that the table shows beyond doubt: in a number such as 11,63 or 0,125, which cannot be thousands."""
    numeric = {i for i, title in enumerate(header) if folded(title) not in LABEL_HEADERS}
    cells = {cell for _, row in rows for i, cell in enumerate(row) if i in numeric}
    proven = set()
    for number in filter(None, map(_NUMBER_WITH_MARK.match, cells)):
        whole, mark, fraction, exponent = number.groups()
        if len(fraction) != 3 or len(whole) > 3 or not whole.strip("0") or exponent:
            proven.add(mark)
    return proven.pop() if len(proven) == 1 else ""


def _is_row_count(cells: list[tuple[int, str]]) -> bool:
    """pandas and R write the row numbers as a first column without a name."""
    return all(cell.isdigit() for _, cell in cells)
