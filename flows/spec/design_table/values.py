"""A parameter's cells in SI. Each becomes the very float that `read_scalar` gives, but most go in bulk."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modesweep.flows.spec.axes import canonical
from modesweep.flows.spec.bare_numbers import warn_of_bare_array
from modesweep.flows.spec.design_table.grid import Column, Grid
from modesweep.flows.spec.design_table.titles import Heading
from modesweep.flows.spec.inputs import LARGEST_INTEGER, naming, read_scalar
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.units import si_factor

_PLAIN = r"[+-]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][+-]?\d{1,2})?"
_WITH_UNIT = rf"^(?P<number>{_PLAIN}) ?(?P<unit>[\pL°%][\pL/]*|)$"
# A mark that cannot be one of thousands, as in 11,63 or 0,125 or 1,234e5.
_PROVEN = r"^[+-]?(?:(?:\d*{0}(?:\d\d?|\d{{4,}})|(?:\d{{4,}}|0*){0}\d+)(?:[^\d.,]|$)|\d*{0}\d+[eE])"


def decimal_mark(columns: Iterable[Column]) -> str:
    """The mark that these columns show beyond doubt, or nothing. Without commas there is no doubt to settle."""
    texts = [column for column in columns if not pa.types.is_primitive(column.cells.type)]
    if not any(pc.match_substring(cells, ",").true_count for column in texts for _, cells in column.texts()):
        return ""
    proven = [mark for mark in ".," if any(column.find(_PROVEN.format(re.escape(mark))) for column in texts)]
    return proven[0] if len(proven) == 1 else ""


def read_values(grid: Grid, column: Column, heading: Heading, mark: str) -> np.ndarray:
    parameter, parts = heading.parameter, []
    for first, texts in column.texts():
        values = np.full(len(texts), np.nan)
        if parameter.kind != "choice":
            commas = mark == "," and not pa.types.is_primitive(column.cells.type)
            _read_plain(values, _with_points(texts) if commas else texts, heading)
        left = np.flatnonzero(np.isnan(values))
        if len(left):
            coded = texts.take(left).dictionary_encode()
            codes = coded.indices.to_numpy()
            rows = first + left[np.unique(codes, return_index=True)[1]]
            distinct = zip(coded.dictionary.to_pylist(), rows.tolist(), strict=True)
            others = np.array([_read_cell(cell, heading, mark, grid.place(row)) for cell, row in distinct])[codes]
            if parameter.kind == "choice":
                values = others
            else:
                values[left] = others
        parts.append(values.astype(np.int64) if parameter.kind == "integer" else canonical(parameter, values))
    return np.concatenate(parts)


def _read_cell(cell: str, heading: Heading, mark: str, place: str) -> object:
    with naming(f"{place}, {heading.key}"):
        if not cell:
            raise SpecError("the cell is empty")
        if cell.startswith("="):
            raise SpecError("the cell holds a formula without its value; save the table from a spreadsheet program")
        return read_scalar(heading.parameter, cell.lstrip("'"), implied_unit=heading.unit, decimal_mark=mark)


def _with_points(texts: pa.Array) -> pa.Array:
    """A point among decimal commas is spoilt, so that its cell is read with care."""
    return pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")


def _read_plain(values: np.ndarray, texts: pa.Array, heading: Heading) -> None:
    """Fill in the cells that are a plain number and perhaps a unit, and leave the others NaN."""
    parameter = heading.parameter
    groups: list[tuple[str, slice | np.ndarray, pa.Array]] = [("", slice(None), texts)]
    if pc.match_substring_regex(texts, f"^{_PLAIN}$").false_count:
        numbers, units = pc.extract_regex(texts, _WITH_UNIT).flatten()
        places = {unit: pc.indices_nonzero(pc.equal(units, unit)) for unit in units.drop_null().unique()[:20]}
        groups = [(unit.as_py(), rows.to_numpy(), numbers.take(rows)) for unit, rows in places.items()]
    for own, rows, numbers in groups:
        if own.lower().startswith(("pi", "π")):
            continue
        try:
            factor = si_factor(unit, parameter.unit) if (unit := own or heading.unit) else Fraction(1)
        except SpecError:
            continue
        scaled = _scaled(numbers, factor)
        if parameter.kind == "integer":
            scaled = np.where((scaled == np.round(scaled)) & (np.abs(scaled) <= LARGEST_INTEGER), scaled, np.nan)
        elif not unit:
            warn_of_bare_array(parameter, scaled)
        values[rows] = scaled


def _scaled(numbers: pa.Array, factor: Fraction) -> np.ndarray:
    """The exact products, rounded once: a sweep's revision follows from these floats to the last bit."""
    above, below = factor.as_integer_ratio()
    shift = len(str(above)) - len(str(below))
    if factor != Fraction(10) ** shift:
        coded = numbers.dictionary_encode()
        ratios = (Decimal(number).as_integer_ratio() for number in coded.dictionary.to_pylist())
        return np.array([top * above / (bottom * below) for top, bottom in ratios])[coded.indices.to_numpy()]
    if shift:
        numbers, exponents = pc.ascii_lower(numbers), str(shift)
        if pc.match_substring(numbers, "e").true_count:
            parts = pc.split_pattern(pc.binary_join_element_wise(numbers, "0", "e"), "e")
            typed = pc.ascii_ltrim(pc.list_element(parts, 1), "+").cast(pa.int32())
            numbers, exponents = pc.list_element(parts, 0), pc.add(typed, shift).cast(pa.string())
        numbers = pc.binary_join_element_wise(numbers, exponents, "e")
    return numbers.cast(pa.float64()).to_numpy()
