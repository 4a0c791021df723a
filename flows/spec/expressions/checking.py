"""Giving the names of a parsed expression their meaning, and checking its dimensions."""

import math
from collections.abc import Callable
from typing import NamedTuple

from modesweep.flows.spec.expressions.dimensions import Powers, alike, powers_of, product, usual_unit
from modesweep.flows.spec.expressions.evaluation import CIRCULAR, INVERSE_CIRCULAR, Tree, evaluate
from modesweep.flows.spec.expressions.syntax import LARGEST_EXPONENT, SPEED_OF_LIGHT, Node, Quantity
from modesweep.flows.spec.mistakes import SpecError


class Checked(NamedTuple):
    """Parts without names are worked out, so a constant's `tree` is a float."""

    tree: Tree
    unit: Powers


CONSTANTS = {"pi": Checked(math.pi, {}), "c": Checked(SPEED_OF_LIGHT, powers_of("m/s"))}


def check(node: Node, meaning: Callable[[str], Checked]) -> Checked:
    if isinstance(node, Quantity):
        return Checked(*node)
    if isinstance(node, str):
        return meaning(node)
    operands = [check(operand, meaning) for operand in node[1:]]
    unit, tree = _unit(node[0], operands), [node[0], *(operand.tree for operand in operands)]
    if not all(isinstance(operand.tree, float) for operand in operands):
        return Checked(tree, unit)
    value = float(evaluate(tree, float))
    if not math.isfinite(value):
        raise SpecError(f"'{node[0]}' of {' and '.join(f'{number:g}' for number in tree[1:])} has no finite value")
    return Checked(value, unit)


def in_unit(checked: Checked, unit: str) -> Tree:
    """The expression as a number of the SI `unit`. A plain constant is SI, and a velocity can be a share of c."""
    if unit == "c" and alike(checked.unit, CONSTANTS["c"].unit):
        return checked.tree / SPEED_OF_LIGHT if isinstance(checked.tree, float) else ["/", checked.tree, SPEED_OF_LIGHT]
    if not alike(checked.unit, powers_of(unit)) and (checked.unit or not isinstance(checked.tree, float)):
        raise SpecError(f"wrong dimension: the expression gives {_kind(checked.unit)}, not {_kind(powers_of(unit))}")
    return checked.tree


def _unit(operation: str, operands: list[Checked]) -> Powers:
    first, last = operands[0], operands[-1]
    if operation in ("*", "/"):
        return product(first.unit, last.unit, 1 if operation == "*" else -1)
    if operation == "**":
        return _unit_of_power(first, last)
    if operation in ("sqrt", "abs", "real", "imag"):
        return product({}, first.unit, 0.5 if operation == "sqrt" else 1)
    if operation in ("exp", "log", *CIRCULAR, *INVERSE_CIRCULAR) and not alike(first.unit, {}):
        raise SpecError(f"wrong dimension: {operation} takes a plain number, not {_kind(first.unit)}")
    units = [operand.unit for operand in operands if operand != (0.0, {})] or [{}]  # zero is zero in any unit
    for unit in units[1:]:
        if not alike(unit, units[0]):
            raise SpecError(f"wrong dimension: '{operation}' cannot join {_kind(units[0])} and {_kind(unit)}")
    if operation in ("+", "-", "min", "max"):
        return max(units, key=bool)
    return {"rad": 1} if operation in ("atan2", "phase", *INVERSE_CIRCULAR) else {}


def _unit_of_power(base: Checked, exponent: Checked) -> Powers:
    if not alike(exponent.unit, {}):
        raise SpecError(f"wrong dimension: an exponent is a plain number, not {_kind(exponent.unit)}")
    if isinstance(exponent.tree, float):
        if abs(exponent.tree) > LARGEST_EXPONENT:
            raise SpecError(f"an exponent may be up to {LARGEST_EXPONENT} in size, not {exponent.tree:g}")
        return product({}, base.unit, exponent.tree)
    if not alike(base.unit, {}):
        raise SpecError(f"wrong dimension: {_kind(base.unit)} can be raised only to a constant power")
    return {}


def _kind(unit: Powers) -> str:
    return "a plain number" if alike(unit, {}) else f"a value in {usual_unit(unit)}"
