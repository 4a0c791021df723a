"""A table of designs, as spreadsheets and people save it."""

import csv
import difflib
import io
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from modesweep.flows.spec.axes import canonical
from modesweep.flows.spec.inputs import naming, parameter_of, read_key, read_scalar
from modesweep.flows.spec.mistakes import SpecError, folded
from modesweep.flows.spec.text_files import read_text
from modesweep.flows.spec.units import si_factor
from modesweep.solvers import Model

LABEL_HEADERS = ("design", "id", "no", "index", "name", "label")  # labels even if they hold numbers
_SUMMARY_LABELS = ("total", "totals", "grand_total", "sum", "subtotal", "average", "summe", "итого", "всего")
_NEARLY_A_PARAMETER = 0.75  # difflib's similarity; one slip in a four-letter name
_DELIMITERS = "\t;,|"
_HEADER_WITHIN = 30  # lines; titles and notes above the header are skipped

# "iris_radius [mm]", "Iris radius (mm)", "iris_radius, mm", "iris_radius / mm", "cell_radius[1] [mm]"
_HEADER = re.compile(r"(?P<key>[^\[(,/]*(?:\[\s*\d+\s*\])?)\s*(?:\[(?P<a>.*)\]|\((?P<b>.*)\)|[,/](?P<c>.*))?")
_NUMBER_WITH_MARK = re.compile(r"[+-]?(\d*)([.,])(\d+)(?![\d.,])(e?)", re.IGNORECASE)

Row = tuple[int, list[str]]  # a line's number and its cells
Cells = list[tuple[int, str]]  # a column's cells with their lines


class Table(NamedTuple):
    """Parameter values in SI, and the text columns that only label the designs."""

    columns: dict[str, np.ndarray]
    labels: dict[str, np.ndarray]


def read_design_table(model: Model, source: Any, *, computed: Collection[str] = (), sheet: Any = None) -> Table:
    """From a path or a DataFrame."""
    text = read_text(source) if isinstance(source, Path) else source.to_csv(index=False)
    with naming(source.name if isinstance(source, Path) else "the DataFrame"):
        delimiter, header, rows = _split(model, text)
        width = max(len(header), *(len(cells) for _, cells in rows))
        labels, numeric = {}, []
        for i, title in enumerate(header + [""] * (width - len(header))):
            cells = [(line, row[i] if i < len(row) else "") for line, row in rows]
            if not title:
                _check_unnamed(i, cells, delimiter)
            elif _is_label(model, title, cells):
                labels["design_" + re.sub(r"\W+", "_", folded(title))] = _read_labels(cells)
            else:
                numeric.append((title, cells))
        decimal_mark = _decimal_mark({cell for _, cells in numeric for _, cell in cells})
        columns = [_read_column(model, title, cells, decimal_mark) for title, cells in numeric]
        keys = [key for key, _ in columns]
        if len(set(keys)) < len(keys):
            raise SpecError(f"two columns give {max(keys, key=keys.count)}")
    return Table(dict(columns), labels)


def _split(model: Model, text: str) -> tuple[str, list[str], list[Row]]:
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
    if rows and (titles := _with_units(model, header[1], rows[0][1])):
        header, rows = (header[0], titles), rows[1:]
    if not rows:
        raise SpecError("the table has no rows")
    return delimiter, header[1], rows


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


def _with_units(model: Model, header: list[str], row: list[str]) -> list[str] | None:
    """The header with the row beneath it folded in, if that row gives units and no values."""
    titles, keys = list(header), []
    try:
        for column, cell in enumerate(row[: len(header)]):
            if unit := cell.strip("[]()-–"):  # a dash stands for no unit
                key, in_header = _read_header(model, header[column])
                si_factor(unit, parameter_of(model, key).unit)
                if in_header not in ("", unit):
                    return None
                titles[column] = f"{key}, {unit}"
                keys.append(key)
    except SpecError:
        return None
    return titles if any(parameter_of(model, key).unit != "1" for key in keys) else None


def _is_label(model: Model, title: str, cells: Cells) -> bool:
    """A column of numbers, or one nearly named after a parameter, is never passed over: its header may be mistyped."""
    name = folded(re.split(r"[\[(,/]", title)[0])
    if name in LABEL_HEADERS:
        return name not in model.inputs
    choices = {folded(choice) for parameter in model.inputs.values() for choice in parameter.choices}
    values = all(re.match(r"[-+]?[.,]?\d", cell) or folded(cell) in choices for _, cell in cells)
    return not values and not difflib.get_close_matches(name, model.inputs, cutoff=_NEARLY_A_PARAMETER)


def _read_labels(cells: Cells) -> np.ndarray:
    for line, cell in cells:
        if folded(cell).rstrip(":") in _SUMMARY_LABELS:
            raise SpecError(f"line {line} ('{cell}') looks like a spreadsheet's summary row; remove or rename it")
    return np.array([cell for _, cell in cells], object)


def _read_column(model: Model, title: str, cells: Cells, decimal_mark: str) -> tuple[str, np.ndarray]:
    key, unit = _read_header(model, title)
    parameter, values = parameter_of(model, key), {}
    for line, cell in cells:
        if cell not in values:
            with naming(f"line {line}, {key}"):
                if not cell:
                    raise SpecError("the cell is empty")
                values[cell] = read_scalar(parameter, cell.lstrip("'"), implied_unit=unit, decimal_mark=decimal_mark)
    return key, canonical(parameter, np.array([values[cell] for _, cell in cells]))


def _decimal_mark(cells: set[str]) -> str:
    """The mark that the table shows beyond doubt: in a number such as 11,63 or 0,125, which cannot be thousands."""
    proven = set()
    for number in filter(None, map(_NUMBER_WITH_MARK.match, cells)):
        whole, mark, fraction, exponent = number.groups()
        if len(fraction) != 3 or len(whole) > 3 or not whole.strip("0") or exponent:
            proven.add(mark)
    return proven.pop() if len(proven) == 1 else ""


def _check_unnamed(column: int, cells: Cells, delimiter: str) -> None:
    """A column without a name must be empty, or the row numbers that pandas and R write first."""
    filled = [line for line, cell in cells if cell]
    if filled and not (column == 0 and all(cell.isdigit() for _, cell in cells)):
        hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
        raise SpecError(f"line {filled[0]} has a value in column {column + 1}, which the header does not name{hint}")
