"""SI values in the units that engineers read: mm, GHz, degrees, per cent of c."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import mu_0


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
    "Hz/m": ((0, "kHz/mm", 1e6), (1e9, "MHz/mm", 1e9)),
    "s": ((0, "ps", 1e-12), (1e-9, "ns", 1e-9), (2e-6, "µs", 1e-6), (2e-3, "ms", 1e-3), (1, "s", 1)),
    "rad": ((0, "deg", math.pi / 180),),
    "S/m": ((0, "S/m", 1), (1e6, "MS/m", 1e6)),
    "ohm": ((0, "Ohm", 1), (1e4, "kOhm", 1e3), (1e7, "MOhm", 1e6)),
    "ohm/m": ((0, "Ohm/m", 1), (1e3, "kOhm/m", 1e3), (1e6, "MOhm/m", 1e6)),
    "c": ((0, "% of c", 0.01), (0.5, "c", 1)),
    "A/V": ((0, "mA/V", 1e-3),),
    "A/m": ((0, "A/m", 1), (1e3, "kA/m", 1e3), (1e6, "MA/m", 1e6)),
    "W": ((0, "W", 1), (1e3, "kW", 1e3), (1e6, "MW", 1e6)),
    "W/m^2": ((0, "MW/mm^2", 1e12),),
    "V": ((0, "V", 1), (1e3, "kV", 1e3), (1e6, "MV", 1e6)),
    "V/C": ((0, "V/pC", 1e12),),
    "V/m": ((0, "V/m", 1), (1e3, "kV/m", 1e3), (1e6, "MV/m", 1e6)),
    "V/(C m)": ((0, "V/pC/m", 1e12),),
    "V/(C m^2)": ((0, "V/pC/mm/m", 1e15),),
    "1": ((0, "", 1),),
}


def display_unit(si_unit: str, values: Any, name: str = "") -> DisplayUnit:
    """The unit that suits the largest finite one of `values`, which are those of the variable `name`."""
    if si_unit == "A/V" and "magnetic" in name:  # a magnetic field over a gradient is quoted as B = mu_0 H
        return DisplayUnit("mT/(MV/m)", 1e-9 / mu_0)
    values = np.asarray(values)
    if values.dtype.kind not in "fc":
        return DisplayUnit("" if si_unit == "1" else si_unit)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    ladder = _LADDERS.get(si_unit, ((0, si_unit, 1),))
    if largest == 0 and si_unit == "m":
        return DisplayUnit("mm", 1e-3)
    return next(DisplayUnit(symbol, size) for start, symbol, size in reversed(ladder) if largest >= start)


def quantity_text(value: Any, si_unit: str, digits: int = 7, name: str = "") -> str:
    """Such as "11.63 mm"."""
    unit = display_unit(si_unit, value, name)
    return f"{unit.text(value, digits)} {unit.name}".rstrip()
