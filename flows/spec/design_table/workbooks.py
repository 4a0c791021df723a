"""Excel workbooks. A sheet is turned into the text that it shows, with every digit, and read like any text table."""

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

import openpyxl

from modesweep.flows.spec.design_table.delimited import read_pieces
from modesweep.flows.spec.design_table.grid import MOST_CELLS, Grid, listed
from modesweep.flows.spec.design_table.header import HEADER_WITHIN
from modesweep.flows.spec.design_table.titles import Titles
from modesweep.flows.spec.inputs import naming
from modesweep.flows.spec.mistakes import SpecError, match_name
from modesweep.flows.spec.units import is_usual_unit

_ROWS_AT_ONCE = 2**14


def read_workbook(titles: Titles, file: BinaryIO, wanted: Any) -> Grid:
    """`wanted` is a sheet's name, its number from 1, or None for the first that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it passes over
            with closing(openpyxl.load_workbook(file, read_only=True)) as book:
                name, *others = _sheet_names(titles, book, wanted)
                with naming(f"sheet '{name}'"):
                    grid = read_pieces(titles, _pieces(_rows(file, book[name])))
    except (SpecError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises anything from KeyError to ParseError
        raise SpecError(f"cannot read this as an Excel workbook ({error}); save it as .xlsx or CSV") from None
    grid.word = f"sheet '{name}', row"
    if others:
        grid.notes.append(f"read the sheet '{name}' and not {listed(others)}; [designs] takes sheet = \"NAME\"")
    return grid


def _sheet_names(titles: Titles, book: Any, wanted: Any) -> list[str]:
    names = [sheet.title for sheet in book.worksheets]
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state too few rows
    if type(wanted) is int and str(wanted) not in names:
        if not 1 <= wanted <= len(names):
            raise SpecError(f"there is no sheet {wanted}; they count from 1 and are {listed(names)}")
        return [names[wanted - 1]]
    if wanted is not None:
        return [match_name("sheet", wanted, names)]
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [sheet.title for sheet in visible if _has_header(titles, sheet)] or [visible[0].title]


def _has_header(titles: Titles, sheet: Any) -> bool:
    """A sheet of settings, with a number to the right of each name, has none."""
    rows = sheet.iter_rows(max_row=HEADER_WITHIN, values_only=True)
    texts = (row for row in rows if all(value is None or isinstance(value, str) for value in row))
    return any(titles.lenient(value) for row in texts for value in row if value)


def _rows(file: BinaryIO, sheet: Any) -> Iterator[list[str]]:
    """A formula gives its saved value. One that has none stays as it is, so that its row does not pass for empty."""
    saved, cells = None, 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if saved is None and any(cell.data_type == "f" for cell in row):
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)[sheet.title]
            values.reset_dimensions()
            saved = values.iter_rows(min_row=number)
        if saved is not None:
            pairs = zip(row, next(saved), strict=True)
            row = [typed if value.value is None and value.data_type == "n" else value for typed, value in pairs]
        cells += len(row)
        if cells > MOST_CELLS:
            raise SpecError(f"the sheet has more cells than the limit of {MOST_CELLS:,}")
        yield [_text(cell) for cell in row]


def _pieces(rows: Iterator[list[str]]) -> Iterator[str]:
    while lot := list(islice(rows, _ROWS_AT_ONCE)):
        yield "".join("\t".join(map(_quoted, row)) + "\n" for row in lot)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if text else ""


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if type(value) not in (int, float):
        return "" if value is None else " ".join(str(value).split())
    style = cell.number_format
    if style == "General":
        return repr(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if type(value) is int and re.fullmatch("00+", style):
        return str(value).zfill(len(style))
    literal = "".join(quoted or escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', style.split(";")[0]))
    return f"{value!r} {literal.strip()}" if is_usual_unit(literal.strip()) else repr(value)  # as with 0.00 "mm"
