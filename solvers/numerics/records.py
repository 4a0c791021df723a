"""Picking and setting the points of a record: a NamedTuple or dataclass whose arrays run over points first."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def take(record: Record, index: Any) -> Record:
    """The record with every array indexed, also in the records and lists that it holds. Other fields are shared."""
    held: Any = record
    if isinstance(held, np.ndarray):
        return held[index]
    if isinstance(held, list):
        return type(held)(take(item, index) for item in held)  # type: ignore[return-value]
    if is_dataclass(held) or hasattr(held, "_fields"):
        return type(record)(*(take(field, index) for field in _values(held)))
    return record


def put(record: Record, index: Any, part: Record) -> None:
    """Set the points `index` of a record of arrays, in place."""
    for whole, values in zip(_values(record), _values(part), strict=True):
        whole[index] = values


def gathered(indices: list[np.ndarray], parts: list[Record]) -> Record:
    """One record of arrays from `parts` that hold the points `indices`, each point once."""
    order = np.argsort(np.concatenate(indices))
    return type(parts[0])(*(np.concatenate(column)[order] for column in zip(*map(_values, parts), strict=True)))


def _values(record: Any) -> Any:
    return [getattr(record, field.name) for field in fields(record)] if is_dataclass(record) else record
