"""The answer to a query, for a terminal or as JSON."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from modesweep.display_units import display_unit
from modesweep.storage.export.table_files import split_complex


def answer_rows(table: pd.DataFrame, labels: Collection[str]) -> list[tuple[str, ...]]:
    """A header and the rows of the columns `labels`, in engineering units."""
    columns, height = [], max(len(_stacked(label)) for label in labels)
    for label in labels:
        values = table[label].to_numpy()
        unit = display_unit(table.attrs["units"].get(label, "1"), values, label)
        cells = ["-" if pd.isna(value) else _printable(unit.text(value)) for value in values]
        title = [*_stacked(label), *[""] * height][:height]
        columns.append(["\n".join([*title, unit.name]), *cells])
    return list(zip(*columns, strict=True))


def answer_object(table: pd.DataFrame) -> dict[str, Any]:
    """In SI. JSON has no NaN or infinity, so they become null and "inf"."""
    table = split_complex(table)
    rows = [{label: _plain(value) for label, value in row.items()} for row in table.to_dict("records")]
    return {**table.attrs, "rows": rows}


def left_out_text(left_out: Mapping[str, int]) -> str:
    total = sum(left_out.values())
    details = ", ".join(f"{count:,} {name}" for name, count in left_out.items())
    return f"{counted(total, 'point')} left out by status" + (f" ({details}); --status all keeps them" if total else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _stacked(label: str) -> list[str]:
    """A slice goes under its name, which keeps the table narrow."""
    name, bracket, pins = label.partition("[")
    return (
        [name, *(bracket + pins).replace(", ", ",\n ").split("\n")]
        if "=" in pins and name.isidentifier() and pins.count("=") == pins.count(",") + 1
        else [label]
    )


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    return str(value) if isinstance(value, float) and math.isinf(value) else value
