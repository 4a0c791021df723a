"""Reading one number with its unit. Pint is given the unit alone, since it misreads commas and spaces in numbers."""

import math
import numbers
import re
from fractions import Fraction
from typing import Any, cast

from modesweep.flows.spec.mistakes import SpecError, shown
from modesweep.flows.spec.python_values import is_pint, plain
from modesweep.flows.spec.units import si_factor

LONGEST_QUANTITY = 200  # characters; a float written out in full has under 80
_DIGITS = r"(?:\d+(?:[ '’]\d{3}(?!\d))*(?:[.,]\d*)*|[.,]\d+)(?:[eE][+-]?\d{1,3}(?!\d))?"
_QUANTITY = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<number>{_DIGITS})?(?: ?\*? ?(?P<pi>(?i:pi)(?![a-zA-Z])|π))?"
    rf"(?: ?/ ?(?P<divisor>{_DIGITS}))? ?(?P<unit>.*)"
)
# Minus signs as typesetters set them, and the wide digits and points of East Asian keyboards.
_PLAIN_SIGNS = str.maketrans("−–－＋．，／０１２３４５６７８９", "---+.,/0123456789")
_GROUPED = r"[1-9]\d{{0,2}}(?:{}\d{{3}})+"


def read_quantity(value: Any, si_unit: str, *, implied_unit: str = "", decimal_mark: str = "") -> float:
    """`value`, a number or a text such as "11,63 mm" or "2pi/3", in `si_unit`.

    A number without a unit is in `implied_unit`, or else SI. `decimal_mark` settles "2,856" where the file shows it.
    """
    value = plain(value) if is_pint(value) else value
    if isinstance(value, str) and len(value) > LONGEST_QUANTITY:
        raise SpecError(f"{shown(value)} is too long for a number: the limit is {LONGEST_QUANTITY} characters")
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not -1e308 < cast(float, value) < 1e308:
            raise SpecError(f"{shown(value)} is not a finite number")
        return float(value) * float(si_factor(implied_unit, si_unit)) if implied_unit else float(value)
    parts = _split(value) if isinstance(value, str) else None
    if parts is None:
        example = "" if si_unit == "1" else f', or a text with a unit such as "1.5 {si_unit}"'
        raise SpecError(f"cannot read {shown(value)}; expected a number{example}")
    number = _read_number(parts["number"] or "1", decimal_mark)
    divisor = _read_number(parts["divisor"] or "1", decimal_mark)
    if not divisor:
        raise SpecError(f"{value!r} divides by zero")
    unit = parts["unit"] or implied_unit
    if parts["pi"] and si_unit == "rad" and "rad" not in unit.lower() and unit and si_factor(unit, si_unit) != 1:
        if parts["unit"]:
            raise SpecError(f"{value!r} is ambiguous: a multiple of π is in radians; leave out '{unit}'")
        unit = ""  # like a unit in the cell, π overrides the degrees of its column
    exact = number / divisor * (si_factor(unit, si_unit) if unit else 1) * (Fraction(math.pi) if parts["pi"] else 1)
    if exact > 1e308:
        raise SpecError(f"{value!r} is not a finite number")
    return -float(exact) if parts["sign"] == "-" else float(exact)


def is_bare(value: Any) -> bool:
    """Whether `value` is a number that says nothing of its unit."""
    parts = _split(value) if isinstance(value, str) else None
    return not (is_pint(value) or (parts and (parts["unit"] or parts["pi"])))


def typed_unit(value: Any) -> str:
    """The unit in a text such as "9 mm", or nothing."""
    parts = _split(value) if isinstance(value, str) else None
    return parts["unit"] if parts else ""


def _split(text: str) -> re.Match[str] | None:
    parts = _QUANTITY.fullmatch(" ".join(text.translate(_PLAIN_SIGNS).split()))
    return parts if parts and (parts["number"] or parts["pi"]) else None


def _read_number(text: str, decimal_mark: str) -> Fraction:
    digits, _, exponent = re.sub("[ '’]", "", text).lower().partition("e")
    marks = re.findall("[.,]", digits)
    if marks == [","] and not decimal_mark and not exponent and re.fullmatch(_GROUPED.format(","), text):
        raise SpecError(
            f"'{text}' is ambiguous: the comma may mark decimals or thousands; "
            f"write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    if len(marks) == 1 and marks[0] != decimal_mark and decimal_mark and re.fullmatch(_GROUPED.format("[.,]"), text):
        if decimal_mark == ",":
            raise SpecError(f"'{text}' is ambiguous: other numbers here have a decimal comma; use one style")
        digits = digits.replace(",", "")
    elif len(marks) > 1:
        grouping = re.escape(marks[0])
        if not re.fullmatch(_GROUPED.format(grouping) + rf"(?:(?!{grouping})[.,]\d*)?", digits):
            raise SpecError(f"cannot read the number '{text}'")
        digits = digits.replace(marks[0], "")
    return Fraction(f"{digits.replace(',', '.')}e{exponent or 0}")
