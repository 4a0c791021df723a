"""From a file or a DataFrame to parameter values and labels."""

import io
import re
from collections.abc import Collection
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from modesweep.flows.spec.design_table import Table, frames, labels
from modesweep.flows.spec.design_table.delimited import read_text_table
from modesweep.flows.spec.design_table.grid import Column, Grid, listed
from modesweep.flows.spec.design_table.results import find_results, unpinned
from modesweep.flows.spec.design_table.titles import Heading, Titles, in_unit
from modesweep.flows.spec.design_table.values import decimal_mark, read_values
from modesweep.flows.spec.inputs import naming, parameter_of
from modesweep.flows.spec.mistakes import SpecError, shown, tell
from modesweep.flows.spec.quantities import typed_unit
from modesweep.flows.spec.text_files import TextFile, encoding_doubt, open_bytes
from modesweep.flows.spec.units import ANY_UNIT
from modesweep.solvers import Model

Arrays = dict[str, np.ndarray]


def read(model: Model, source: Any, computed: Collection[str], sheet: Any, encoding: Any) -> Table:
    titles, name = Titles(model), source.name if isinstance(source, Path) else "the DataFrame"
    with open_bytes(source) if isinstance(source, Path) else nullcontext() as file, naming(name):
        try:
            grid = _grid_of_file(titles, file, sheet, encoding) if file else frames.read_frame(source)
            table = _read_grid(titles, grid, computed)
        except MemoryError:
            raise SpecError("the table does not fit in memory; split it, or leave out columns") from None
    for note in grid.notes:
        tell(f"{name}: {note}")
    return table


def _grid_of_file(titles: Titles, file: Any, sheet: Any, encoding: Any) -> Grid:
    """By what the file holds, whatever its name ends in."""
    start = file.read(100)
    if start.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument" in start:
        raise SpecError("this workbook is .xls, .ods or locked by a password; save it as .xlsx or CSV")
    if start.startswith(b"PK\x03\x04"):
        from modesweep.flows.spec.design_table.workbooks import read_workbook  # openpyxl is slow to import

        return read_workbook(titles, file, sheet)
    if sheet is not None:
        raise SpecError("sheet goes with an Excel workbook, which this is not")
    if start.startswith(b"PAR1"):
        return frames.read_parquet(file)
    return read_text_table(titles, TextFile(file, encoding), file.seek(0, io.SEEK_END))


def _read_grid(titles: Titles, grid: Grid, computed: Collection[str]) -> Table:
    if not len(grid.numbers):
        raise SpecError("the table has no rows")
    model, results = titles.model, find_results(titles, grid.columns, computed)
    if results.columns:
        grid.notes.append(f"left out the results {listed([grid.columns[i].title for i in results.columns])}")
    parameters: dict[str, tuple[Column, Heading]] = {}
    texts: Arrays = {}
    for i, column in enumerate(grid.columns):
        own = i in results.own
        if i in results.columns or (not column.title and not _names_rows(grid, i)):
            continue
        if heading := _heading(titles, column, own):
            if heading.key in parameters:
                raise SpecError(f"two columns give {heading.key}")
            parameters[heading.key] = column, _with_dimension(heading, column)
        elif own and (kept := re.fullmatch(r"design(_\w+)?", column.title.lower())):
            name = kept[0] if kept[1] else labels.label_name(kept[0])
            _add(texts, name, _unescaped(labels.read_labels(grid, column), grid))
        elif own and not (labels.nearest_parameter(model, column.title) or column.find(r"^[-+.,\deE]*$", False)):
            grid.notes.append(f"left out column {shown(column.title)}, which is no parameter of {model.name}")
        else:
            labels.check_label(titles, grid, column)
            _add(texts, labels.label_name(column.title or "index"), labels.read_labels(grid, column))
    if not parameters:
        raise SpecError(f"no column gives a parameter of {model.name} ({', '.join(model.inputs)})")
    _note_doubtful_text(grid, texts)
    mark = decimal_mark(column for column, _ in parameters.values())
    units = {key: h.parameter.unit for key, (_, h) in parameters.items() if parameter_of(model, key).unit == ANY_UNIT}
    grid.columns.clear()  # so that each column's text is freed once it is read
    values = {key: read_values(grid, *parameters.pop(key), mark) for key in list(parameters)}
    if results.repeats:
        values, texts = _without_repeats(grid, values, texts)
    return Table(values, texts, units)


def _heading(titles: Titles, column: Column, own: bool) -> Heading | None:
    heading = titles.read(unpinned(column.title) if own else column.title)
    if heading is None or column.unit in ("", heading.unit):
        return heading
    with naming(f"column {shown(column.title)}"):
        titles.check_unit(column.unit, heading.parameter)
        if heading.unit and not titles.agree(heading.unit, column.unit, heading.parameter):
            raise SpecError(f"the title says {heading.unit}, but the data say {column.unit}")
    return heading._replace(unit=column.unit)


def _with_dimension(heading: Heading, column: Column) -> Heading:
    if heading.parameter.unit != ANY_UNIT:
        return heading
    typed = heading.unit or typed_unit((column.find(r"\d ?(?:°|[^\PLeE]|[eE]\pL)") or (0, ""))[1])
    with naming(f"column {shown(column.title)}"):
        return heading._replace(parameter=in_unit(heading.parameter, typed))


def _names_rows(grid: Grid, index: int) -> bool:
    """Of a column without a title. The first may hold the row numbers or names that pandas and R write."""
    column = grid.columns[index]
    filled = column.find(".")
    first = not any(earlier.title for earlier in grid.columns[:index])
    if not filled or (first and not column.find(r"^\d+$", matching=False)):
        return False
    if first and not column.find(r"^[-+]?[\d.,]+(?:[eE][-+]?\d+)?$"):
        return True
    raise SpecError(f"{grid.place(filled[0])} has a value in column {index + 1}, which the header does not name")


def _add(texts: Arrays, name: str, values: np.ndarray) -> None:
    """Under a name that no other column has."""
    names = (name if n == 1 else f"{name}_{n}" for n in range(1, len(texts) + 2))
    texts[next(name for name in names if name not in texts)] = values


def _unescaped(texts: np.ndarray, grid: Grid) -> np.ndarray:
    """Without the apostrophe that our own CSV puts before text that a spreadsheet would take for a number."""
    if grid.word == "line":
        escape = re.compile(r"(?i)'(?=\s*[=+\-@]|\s*[(.$]?\d|(?:true|false)$)")
        texts[:] = [text[1:] if escape.match(text) else text for text in texts]
    return texts


def _note_doubtful_text(grid: Grid, texts: Arrays) -> None:
    if grid.guessed_encoding:
        foreign = (text for name, cells in texts.items() for text in (*cells, name) if not text.isascii())
        if sample := next(foreign, None):
            grid.notes.append(f'{encoding_doubt(grid.guessed_encoding, sample)}, or give [designs] encoding = "NAME"')


def _without_repeats(grid: Grid, values: Arrays, texts: Arrays) -> tuple[Arrays, Arrays]:
    """A table of results has a row for each mode of a design."""
    import pandas as pd

    kept = ~pd.DataFrame(values | texts, copy=False).duplicated().to_numpy()
    if not kept.all():
        count = int(kept.sum())
        grid.notes.append(f"rows that differ only in what was left out are one design: {len(kept):,} give {count:,}")
    return {key: column[kept] for key, column in values.items()}, {key: column[kept] for key, column in texts.items()}
