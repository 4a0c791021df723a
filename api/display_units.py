"""SI values in the units that engineers read: mm, GHz, degrees."""

import math
from typing import Any, NamedTuple

import numpy as np


class DisplayUnit(NamedTuple):
    """`size` is in SI. `name` is empty for a plain number, and can be typed back into a filter."""

    name: str
    size: float = 1.0

    def title(self, label: str) -> str:
        return f"{label} [{self.name}]" if self.name else label

    def text(self, value: Any, digits: int = 7) -> str:
        if isinstance(value, str | int | np.integer):
            return str(value)
        return f"{value / self.size:.{digits}g}".replace("j", "i")


# Per SI unit: from which magnitude on each unit is used.
_LADDERS = {
    "m": ((0, "µm", 1e-6), (1e-4, "mm", 1e-3), (2, "m", 1)),
    "Hz": ((0, "Hz", 1), (1e3, "kHz", 1e3), (1e6, "MHz", 1e6), (1e9, "GHz", 1e9), (2e12, "THz", 1e12)),
    "s": ((0, "ps", 1e-12), (1e-9, "ns", 1e-9), (2e-6, "µs", 1e-6), (2e-3, "ms", 1e-3), (1, "s", 1)),
    "rad": ((0, "deg", math.pi / 180),),
    "S/m": ((0, "S/m", 1), (1e6, "MS/m", 1e6)),
    "ohm": ((0, "ohm", 1), (1e4, "kohm", 1e3), (1e7, "Mohm", 1e6)),
    "ohm/m": ((0, "ohm/m", 1), (1e3, "kohm/m", 1e3), (1e6, "Mohm/m", 1e6)),
    "V/m": ((0, "V/m", 1), (1e3, "kV/m", 1e3), (1e6, "MV/m", 1e6)),
    "V/(C m)": ((0, "V/pC/m", 1e12),),
    "V/(C m^2)": ((0, "V/pC/mm/m", 1e15),),
    "1": ((0, "", 1),),
}


def display_unit(si_unit: str, values: Any) -> DisplayUnit:
    """The unit that suits the largest finite one of `values`."""
    values = np.asarray(values)
    if values.dtype.kind not in "fc":
        return DisplayUnit("" if si_unit == "1" else si_unit)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    ladder = _LADDERS.get(si_unit, ((0, si_unit, 1),))
    if largest == 0 and si_unit == "m":
        return DisplayUnit("mm", 1e-3)
    return next(DisplayUnit(name, size) for start, name, size in reversed(ladder) if largest >= start)


def quantity_text(value: Any, si_unit: str, digits: int = 7) -> str:
    """Such as "11.63 mm"."""
    unit = display_unit(si_unit, value)
    return f"{unit.text(value, digits)} {unit.name}".rstrip()
