"""Units, as engineers type them, to exact SI factors."""

import math
import re
import unicodedata
from fractions import Fraction
from functools import cache
from typing import Any

from modesweep.flows.spec.mistakes import SpecError, shown, unknown

_MU_0 = 1.25663706127e-6

# Pint's own registry reads "mil" as an angle and lets rad/s pass for Hz. Here angle and frequency are dimensions of
# their own, so such slips are refused. Pint cannot hold pi as a fraction, so a degree is the nearest one.
# A tesla is the magnetic field H that has this flux density in vacuum.
_DEFINITIONS = f"""
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u- = μ-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
meter = [length] = m = metre
micron = 1e-6 * meter
inch = 0.0254 * meter = in = inches
thou = 1e-3 * inch = mil
foot = 12 * inch = ft = feet
second = [time] = s = sec
minute = 60 * second = min
hour = 3600 * second = h = hr
day = 24 * hour = d
week = 7 * day
hertz = [frequency] = Hz
radian = [angle] = rad
degree = {math.pi!r} / 180 * radian = deg
half_turn = {math.pi!r} * radian = pi = π
ohm = [resistance] = Ω = Ohm
siemens = 1 / ohm = S
volt = [voltage] = V
coulomb = [charge] = C
farad = coulomb / volt = F
ampere = coulomb / second = A
watt = volt * ampere = W
tesla = ampere / meter / {_MU_0!r} = T
neper = [decay] = Np
decibel = {math.log(10) / 20!r} * neper = dB
percent = 0.01
speed_of_light = 1 = c
"""

ANY_UNIT = "?"  # of a name of the user's own, until its column in a table of designs shows the unit
_LONGEST_UNIT = 80
_MOST_POWERS = 4
_POWER_OF_POWER = r"\d[\s)]*(?:\*\*|\^)"

_RUSSIAN = {
    "нм": "nm", "мкм": "um", "мм": "mm", "см": "cm", "дм": "dm", "м": "m", "км": "km",
    "гц": "Hz", "кгц": "kHz", "мгц": "MHz", "ггц": "GHz", "тгц": "THz",
    "пс": "ps", "нс": "ns", "мкс": "us", "мс": "ms", "с": "s", "мин": "min", "ч": "h",
    "рад": "rad", "мрад": "mrad", "град": "deg", "ом": "ohm", "ком": "kohm",
}  # fmt: skip

# Per SI unit, the spellings read in any letter case: nobody here means millihertz or megametres.
_USUAL = {
    "m": ("nm", "um", "μm", "mm", "cm", "m", "km", "in", "inch", "mil", "ft"),
    "Hz": ("Hz", "kHz", "MHz", "GHz", "THz"),
    "s": ("fs", "ps", "ns", "us", "μs", "ms", "s", "min", "h", "d"),
    "rad": ("rad", "mrad", "deg", "degree", "degrees"),
    "S/m": ("S/m", "MS/m"),
    "A/V": ("A/V", "mA/V", "mT/(MV/m)"),
}


@cache
def si_factor(typed: str, si_unit: str) -> Fraction:
    """What a number in the unit `typed` is multiplied by to be in `si_unit`."""
    text = _respell(typed, si_unit)
    if text == si_unit or (text == "dimensionless" and si_unit in ("1", "rad")):
        return Fraction(1)
    _check_limits(text)
    registry = _registry()  # outside the `try`: a Pint that cannot be loaded is no fault of the unit
    try:
        # A number hidden in the unit ("1 000 mm", "2 mm 5") must never scale the value.
        if re.search(r"(?<![\^*\d-])-?\d", text.removeprefix("1/")):
            raise ValueError(text)
        unit = registry.parse_units(text)
    except Exception:  # Pint's parser raises anything from TokenError to AssertionError
        raise unknown("unit", typed, _USUAL.get(si_unit, (si_unit,))) from None
    try:
        return Fraction(registry.Quantity(Fraction(1), unit).m_as(si_unit))
    except (TypeError, AttributeError):
        wanted = "a plain number" if si_unit == "1" else f"a unit that converts to {si_unit}"
        raise SpecError(f"'{typed}' has the wrong dimension; expected {wanted}") from None


def usual_units(si_unit: str) -> list[str]:
    """The spellings that people use for a quantity in this SI unit."""
    usual = _USUAL.get(si_unit, ())
    return [*usual, *(typed for typed, meant in _RUSSIAN.items() if meant in usual), *(["µm"] if "um" in usual else [])]


def is_usual_unit(typed: str) -> bool:
    """Whether a word is a unit beyond doubt, where it might be any word. "min" and "d" are not."""
    spellings = ((_respell(typed, si_unit), usual) for si_unit, usual in _USUAL.items())
    return any(text in usual and text not in ("min", "h", "d") for text, usual in spellings)


def _check_limits(text: str) -> None:
    """Pint works out any tower of powers that it is given, and follows brackets to any depth."""
    powers = re.findall(r"(?:\*\*|\^)[\s(+-]*([\d.]*)", text)
    if len(text) > _LONGEST_UNIT:
        raise SpecError(f"the unit {shown(text)} is too long: the limit is {_LONGEST_UNIT} characters")
    if len(powers) > _MOST_POWERS or any(len(power) != 1 for power in powers) or re.search(_POWER_OF_POWER, text):
        raise SpecError(f"the unit '{text}' has too high a power: an exponent is one digit, and is not raised again")


def _respell(typed: str, si_unit: str) -> str:
    text = typed.replace("º", "°").replace("˚", "°").replace("²", "^2").replace("³", "^3")
    text = unicodedata.normalize("NFKC", text).strip().rstrip(".")
    if text in ("mS/m", "мСм/м"):  # a real unit, nine orders from MS/m
        return "mS/m"
    text = {"см/м": "S/m", "мсм/м": "MS/m"}.get(text.lower(), text)
    text = re.sub(r"[а-яА-Я]+", lambda word: _RUSSIAN.get(word[0].lower(), word[0]), text)
    text = re.sub(r"^(?:%|per ?cent) ?(?:(?:of )?c)?$", "percent", text)
    text = re.sub(r"T ?/ ?([kM]V) ?/ ?m$", r"T/(\1/m)", text)  # the trade often leaves the brackets out
    text = {"°": "deg", '"': "in", "-": "1"}.get(text, text)
    return {usual.lower(): usual for usual in _USUAL.get(si_unit, ())}.get(text.lower(), text)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines(), non_int_type=Fraction)
