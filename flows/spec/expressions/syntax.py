"""From the text of an expression to its structure."""

import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from modesweep.flows.spec.expressions.dimensions import Powers, powers_of, product, typed_unit
from modesweep.flows.spec.expressions.evaluation import FUNCTIONS
from modesweep.flows.spec.mistakes import SpecError, match_name
from modesweep.flows.spec.quantities import read_quantity

LONGEST_EXPRESSION = 2000  # characters
DEEPEST = 32  # brackets, signs and powers within each other
MOST_OPERATIONS = 200
LONGEST_NUMBER = 40  # characters
LARGEST_EXPONENT = 64
SPEED_OF_LIGHT = 299792458.0

_RESPELLED = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "²": "^2", "³": "^3", "π": " pi"})
_OTHER_NAMES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WITH_COMMA = re.compile(r"[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_WORD = re.compile(r"[^\W\d]\w*")
_NAME = re.compile(r"[^\W\d]\w*(?: ?\[(?:[^\[\]]|\[[^\[\]]*\])*\](?:_error)?){0,2}")
_UNIT_WORD = re.compile(r"[^\W\d]\w*|[%°]")
_POWER = re.compile(r"\*\*|\^")
_UNIT_POWER = re.compile(r"(?:\*\*|\^) ?(-?[0-9]{1,2})(?![0-9.])")


class Quantity(NamedTuple):
    value: float
    unit: Powers


# A quantity, a name with any square brackets that follow it, or a list of an operation and its operands.
Node = Quantity | str | list[Any]


def parse(text: str, names: Collection[str] = ()) -> Node:
    """`names` are never taken for a part of a unit: with `d` among them, "1 mm/d" is a quotient."""
    if len(text) > LONGEST_EXPRESSION:
        raise SpecError(f"an expression may have up to {LONGEST_EXPRESSION} characters, not {len(text):,}")
    parser = _Parser(" ".join(text.translate(_RESPELLED).split()), {*names, "c", "n", "pi"})
    node = parser.sum()
    if parser.rest:
        raise parser.unexpected("an operator such as *")
    return node


def names_of(node: Node) -> list[str]:
    if isinstance(node, list):
        return list(dict.fromkeys(name for operand in node[1:] for name in names_of(operand)))
    return [node] if isinstance(node, str) else []


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.rest, self.names = text, names
        self.depth = self.operations = 0
        self.commas_separate = False

    def sum(self) -> Node:
        node = self._product()
        while sign := self._take("[-+]"):
            node = self._operation(sign, node, self._product())
        return node

    def unexpected(self, wanted: str) -> SpecError:
        place = f"at '{self.rest[:20]}'" if self.rest else "at its end"
        return SpecError(f"cannot read the expression {place}; expected {wanted}")

    def _product(self) -> Node:
        node = self._factor()
        while operator := self._take(r"\*(?!\*)|/"):
            node = self._operation(operator, node, self._factor())
        return node

    def _factor(self) -> Node:
        self.depth += 1
        if self.depth > DEEPEST:
            raise SpecError(f"an expression may be nested up to {DEEPEST} deep")
        if sign := self._take("[-+]"):
            node = self._factor()
            node = self._operation("*", Quantity(-1.0, {}), node) if sign == "-" else node
        else:
            node = self._operand()
            node = self._operation("**", node, self._factor()) if self._take(_POWER) else node
        self.depth -= 1
        return node

    def _operand(self) -> Node:
        if self._take(r"\("):
            return self._arguments(several=False)[0]
        if number := (not self.commas_separate and self._take(_WITH_COMMA)) or self._take(_NUMBER):
            return self._quantity(number)
        if not (name := self._take(_NAME)):
            raise self.unexpected("a number, a name or a bracket")
        if not self._take(r"\("):
            return re.sub(r" ?\[ ?([0-9]+) ?\]", r"[\1]", name)
        function = match_name("function", _OTHER_NAMES.get(name, name), FUNCTIONS)
        several = function in ("min", "max", "atan2")
        arguments = self._arguments(several)
        if several and (len(arguments) < 2 or (function == "atan2" and len(arguments) > 2)):
            raise SpecError(f"{function} takes two{'' if function == 'atan2' else ' or more'} values")
        return self._operation(function, *arguments)

    def _arguments(self, several: bool) -> list[Node]:
        outside, start, self.commas_separate = self.commas_separate, self.rest, several
        arguments = [self.sum()]
        while several and self._take(","):
            arguments.append(self.sum())
        if not self._take(r"\)"):
            raise self.unexpected("an operator or ')'")
        if len(arguments) > 2 and (doubt := _WITH_COMMA.search(start[: len(start) - len(self.rest)])):
            raise SpecError(f"'{doubt[0]}' is ambiguous here; write a decimal point, or a space after the comma")
        self.commas_separate = outside
        return arguments

    def _quantity(self, number: str) -> Quantity:
        if len(number) > LONGEST_NUMBER:
            raise SpecError(f"a number may have up to {LONGEST_NUMBER} characters")
        value, unit = read_quantity(number, "1") if "," in number else float(number), Powers()
        if self._take(r"pi\b(?! ?(?:\*\*|\^))"):
            value *= math.pi
        exponent, first = 1, True
        while word := self._take(_UNIT_WORD):
            found = (SPEED_OF_LIGHT, "m/s") if word == "c" else typed_unit(word)
            if not found:
                raise SpecError(f"unknown unit '{word}'" + f"; for a product, write {number} * {word}" * first)
            if power := self._take(_UNIT_POWER):
                exponent *= int(power.lstrip("*^ "))
            if abs(exponent) > 6 or _POWER.match(self.rest):
                raise SpecError(f"the power of the unit {word} must be one whole number from -6 to 6")
            value, unit = value * found[0] ** exponent, product(unit, powers_of(found[1]), exponent)
            divisor = _WORD.match(self.rest, 1) if self.rest.startswith("/") else None
            if not divisor or divisor[0] in self.names or divisor[0] in FUNCTIONS or not typed_unit(divisor[0]):
                break
            self.rest, exponent, first = self.rest[1:], -1, False
        if not math.isfinite(value):
            raise SpecError(f"{number} is not a finite number")
        return Quantity(value, unit)

    def _operation(self, operator: str, *operands: Node) -> Node:
        self.operations += len(operands) - 1 or 1
        if self.operations > MOST_OPERATIONS:
            raise SpecError(f"an expression may have up to {MOST_OPERATIONS} operations")
        return [operator, *operands]

    def _take(self, pattern: str | re.Pattern[str]) -> str:
        found = re.match(pattern, self.rest)
        if found:
            self.rest = self.rest[found.end() :].lstrip()
        return found[0] if found else ""
