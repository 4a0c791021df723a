"""Columns that name no parameter. Text labels the designs, but numbers may be a parameter under a wrong title."""

import difflib
import re

import numpy as np
import pyarrow as pa

from modesweep.flows.spec.design_table.grid import Column, Grid
from modesweep.flows.spec.design_table.titles import Titles, split_title
from modesweep.flows.spec.inputs import split_key
from modesweep.flows.spec.mistakes import SpecError, folded, shown
from modesweep.flows.spec.units import is_usual_unit, usual_units
from modesweep.solvers import Model

# Titles under which any number is a label; words that make one of any title; and those that do for whole numbers.
_ALWAYS = ("design", "id", "no", "index", "name", "label")
_REMARKS = re.compile(r"label|name|(?:note|comment|remark)s?|description|date|timestamp|version|rev(?:ision)?|дата")
_COUNTERS = re.compile(r"id|no|nr|num|number|index|idx|serial|sn|unnamed|row|run|case|batch|lot|номер")
_COUNTED = ("", "cell", "cavity", "item", "part", "point", "sample", "trial", "variant", "s_n", "п_п", "year", "序号")
_SUMMARY = r"(?i)^(?:totals?|grand[ _-]total|sum|subtotal|average|summe|итого|всего):?$"
_NO_VALUE = r"(?i)^(?:[-–—?.*x/]*|n[./]?a\.?|nan|none|null|<na>|tbd|tba|same|default|#\S+)$"
_NUMBER = r"['~≈<>]? ?[-+−–]?(?:(?:\d+(?:[ ',.]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|[\d. *]*(?:pi|π))(?:/\d+)?"
_NEAR, _VERY_NEAR = 0.75, 0.85  # difflib's similarity: one slip in a name of four letters, and of seven


def nearest_parameter(model: Model, title: str, cutoff: float = _NEAR) -> str | None:
    name = folded(split_key(split_title(title)[0])[0])
    return next(iter(difflib.get_close_matches(name, model.inputs, 1, cutoff)), None)


def check_label(titles: Titles, grid: Grid, column: Column) -> None:
    """Refuse a column that is more likely a parameter, and add a note to the grid where that is in doubt."""
    model, title = titles.model, column.title
    name, unit = split_title(title)
    unit = column.unit or unit
    has_unit, near = is_usual_unit(unit), nearest_parameter(model, title)
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name if has_unit else title).lower())
    _check_not_units(titles, column, words)
    if words[-1:] == ["label"] or (folded(name) in _ALWAYS and not has_unit):
        return
    units = "|".join(re.escape(u) for parameter in model.inputs.values() for u in usual_units(parameter.unit))
    choices = "|".join(re.escape(choice) for parameter in model.inputs.values() for choice in parameter.choices)
    value = rf"(?i)^(?:{_NUMBER} ?(?:{units}|°|%)?|{choices})$"
    values, blanks = column.count(value), column.count(_NO_VALUE)
    texts = len(column.cells) - values - blanks
    if not values:
        misspelt = near and (not texts or model.inputs[near].choices or nearest_parameter(model, title, _VERY_NEAR))
        if misspelt or (has_unit and column.find(r"^[-+]?[.,]?\d")):
            raise titles.unknown(title)
    elif has_unit or not _numbers_are_labels(model, column, words, near):
        if has_unit or (near and values >= texts) or not texts:
            raise titles.unknown(title)
        row, cell = column.find(value) or (0, "")
        grid.notes.append(
            f"column {shown(title)} names no parameter and is kept as a label, although {grid.place(row)} holds {cell}"
        )
    elif near:
        grid.notes.append(f"column {shown(title)} is kept as a label; it does not set {near}")


def read_labels(grid: Grid, column: Column) -> np.ndarray:
    if summary := column.find(_SUMMARY):
        row, cell = summary
        raise SpecError(f"{grid.place(row)} ('{cell}') looks like a spreadsheet's summary row; remove or rename it")
    return pa.chunked_array([texts for _, texts in column.texts()]).to_numpy()


def label_name(title: str) -> str:
    """The name of the coordinate."""
    if re.fullmatch(r"(?i)\W+|.*\bn[or]\.|unnamed: \d+|__index\w+", title):
        title = " ".join(re.findall(r"[^\W_]+", title)) or "number"
    return "design_" + re.sub(r"\W+", "_", folded(title))


def _numbers_are_labels(model: Model, column: Column, words: list[str], near: str | None) -> bool:
    if not near and any(map(_REMARKS.fullmatch, words)):
        return True
    counts = [name for name, parameter in model.inputs.items() if parameter.kind == "integer"]
    if {*words} & {"mode", *(word for name in counts for word in name.split("_"))}:  # "mode number" counts no rows
        return False
    if column.find(r"^[-+]?\d*[.,]\d*[1-9]\d*(?:[eE]|$)|\d ?[\pL°]+$") and not column.find(r"^\pL"):
        return False  # "iris ID" is a diameter
    serial = not near and column.find(r"^0\d\d+$")
    return "_".join(words) in _COUNTED or bool(serial) or any(map(_COUNTERS.fullmatch, words))


def _check_not_units(titles: Titles, column: Column, words: list[str]) -> None:
    if is_usual_unit(column.title) and not column.find("."):
        raise SpecError(f"column '{column.title}' is a unit alone; put a title such as \"name, mm\" in quotes")
    if words[-1:] in (["unit"], ["units"]) and (found := column.find(".")) and is_usual_unit(found[1]):
        example = titles.model.parameters[0]
        raise SpecError(
            f"column {shown(column.title)} holds units, which would be passed over; put a unit in its parameter's "
            f"title, as in '{example.name} [{example.unit}]', or in the cell with the number"
        )
