"""Arithmetic in the terms of queries and plots, read by the parser that specs use."""

import json
from collections.abc import Callable

import numpy as np
import xarray as xr

from modesweep.flows.spec.expressions.checking import CONSTANTS, Checked, check, in_unit
from modesweep.flows.spec.expressions.dimensions import powers_of, usual_unit
from modesweep.flows.spec.expressions.evaluation import carried_error, evaluate
from modesweep.flows.spec.expressions.syntax import parse
from modesweep.flows.spec.inputs import split_key
from modesweep.flows.spec.mistakes import SpecError
from modesweep.opening import installed_model
from modesweep.storage.query.formula_terms import Arrays, Formula
from modesweep.storage.query.terms import Term

PlainReader = Callable[[xr.Dataset, str], Term]


def read_arithmetic(
    dataset: xr.Dataset, text: str, read_plain: PlainReader, unit: str | None = None
) -> Formula | float:
    """A number if it names no variable. With a `unit`, it must have that dimension."""
    operands: list[Term] = []

    def meaning(name: str) -> Checked:
        if name not in dataset.variables and (constant := _constant(dataset, name)):
            return constant
        term = read_plain(dataset, name)
        if term.is_text(dataset):
            raise SpecError(f"{term.name} is text, not a number")
        if term not in operands:
            operands.append(term)
        return Checked(str(operands.index(term)), powers_of(term.unit(dataset)))

    checked = check(parse(text, [*map(str, dataset.variables), *dataset.attrs]), meaning)
    tree = checked.tree if unit is None else in_unit(checked, unit)
    if isinstance(tree, float):
        return tree

    def value_of(values: Arrays) -> np.ndarray:
        return evaluate(tree, lambda position: values[int(position)])

    def error_of(values: Arrays, errors: Arrays) -> np.ndarray:
        return carried_error(tree, *({str(i): array for i, array in part.items()} for part in (values, errors)))

    try:
        sample = value_of({i: np.array(1j if term.is_complex(dataset) else 1.0) for i, term in enumerate(operands)})
    except TypeError:
        raise SpecError("min, max and atan2 take real values; use abs, real, imag or phase first") from None
    return Formula(
        text,
        tuple(pin for term in operands for pin in term.pins),
        operands=tuple(operands),
        si_unit=unit or usual_unit(checked.unit),
        complex=np.iscomplexobj(sample),
        value_of=value_of,
        error_of=error_of,
    )


def _constant(dataset: xr.Dataset, key: str) -> Checked | None:
    """A fixed input, a fixed name of the user's own, pi or c."""
    formulas, (name, element) = json.loads(dataset.attrs.get("formulas", "{}")), split_key(key)
    value = (json.loads(dataset.attrs.get("fixed", "{}")) | formulas.get("own", {})).get(name)
    if isinstance(value, list):
        if element is None and len(set(value)) > 1 and name not in dataset.variables:
            raise SpecError(f"{name} is a list; {name}[0] picks one element")
        value = value[element or 0] if 0 <= (element or 0) < len(value) else None
    elif element is not None:
        return None
    if not isinstance(value, int | float):
        return CONSTANTS.get(key)
    if (unit := formulas.get("units", {}).get(name)) is None:
        if not (model := installed_model(dataset)) or name not in model.inputs:
            raise SpecError(f"the unit of {name} is unknown, since its model is not installed; write its value")
        unit = model.inputs[name].unit
    return Checked(float(value), powers_of(unit))
