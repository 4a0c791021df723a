"""The algebra of SI units, for checking an expression and naming the unit of its value."""

import re
from functools import cache

from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.units import si_factor

Powers = dict[str, float]  # of SI units by their symbols: {"V": 1, "m": -1}

# An angle, a decay and a velocity as a share of c are plain numbers in arithmetic. Any other symbol is its own base.
_PLAIN = ("rad", "Np", "c")
_IN_BASES: dict[str, Powers] = {
    "Hz": {"s": -1},
    "ohm": {"V": 1, "A": -1},
    "S": {"V": -1, "A": 1},
    "C": {"A": 1, "s": 1},
    "F": {"A": 1, "s": 1, "V": -1},
    "W": {"V": 1, "A": 1},
    "J": {"V": 1, "A": 1, "s": 1},
    "T": {"V": 1, "s": 1, "m": -2},
    **{symbol: {} for symbol in _PLAIN},
}
# Siemens come before seconds, which are read in any letter case.
_TYPED = ("m", "Hz", "rad", "S", "s", "ohm", "V", "A", "W", "J", "T", "C", "F", "Np", "1")
_NAMED = ("1", "s", "Hz", "ohm", "V", "A", "W", "J", "S", "V/C", "C", "F", "A/V")


def powers_of(unit: str) -> Powers:
    """Of an SI unit as a model declares it, such as "V/(C m^2)"."""
    powers: Powers = {}
    for divide, group, single in re.findall(r"(/?) ?(?:\(([^()]*)\)|([^\s/()*]+))", re.sub(r" ?\*\* ?", "^", unit)):
        for symbol, power in re.findall(r"([^\W\d]+)(?:\^(-?\d+(?:\.\d+)?(?:e-?\d+)?))?", group or single):
            powers = product(powers, {symbol: float(power or 1)}, -1 if divide else 1)
    return powers


def product(one: Powers, other: Powers, exponent: float = 1) -> Powers:
    """`one` times `other` to the `exponent`."""
    powers = {symbol: one.get(symbol, 0) + exponent * other.get(symbol, 0) for symbol in one | other}
    return {symbol: round(power, 12) for symbol, power in powers.items() if abs(power) > 1e-9}


def alike(one: Powers, other: Powers) -> bool:
    return not _in_bases(product(one, other, -1))


def unit_text(powers: Powers) -> str:
    above, below = (
        [
            symbol + (f"^{abs(power):g}" if abs(power) != 1 else "")
            for symbol, power in powers.items()
            if power * side > 0
        ]
        for side in (1, -1)
    )
    divisor = f"/({' '.join(below)})" if len(below) > 1 else f"/{below[0]}" if below else ""
    return (" ".join(above) or "1") + divisor


def usual_unit(powers: Powers) -> str:
    """The name that people would give: "m" for m/(s Hz)."""
    bases = _in_bases(powers)
    if not bases:
        return next((symbol for symbol in _PLAIN if powers.get(symbol) == 1), "1")
    if bases == {"m": 1, "s": -1}:
        return "m/s"
    for named in map(powers_of, _NAMED):
        if (rest := _in_bases(product(bases, named, -1))).keys() <= {"m"}:
            return unit_text(product(named, rest))
    return unit_text({symbol: power for symbol, power in powers.items() if symbol not in _PLAIN})


@cache
def typed_unit(word: str) -> tuple[float, str] | None:
    """The size and the SI unit of one typed word, such as "mm". None if it is no unit."""
    for unit in _TYPED:
        try:
            return float(si_factor(word, unit)), unit
        except SpecError:
            continue
    return None


def si_unit_of(typed: str) -> str:
    """The SI unit of one as typed: "V/m" for "MV/m"."""
    if typed.strip() in ("", "c"):
        return typed.strip() or "1"
    if whole := typed_unit(typed):
        return whole[1]
    powers: Powers = {}
    for word, power in powers_of(typed).items():
        if not (found := typed_unit(word)):
            raise SpecError(f"unknown unit '{word}'")
        powers = product(powers, powers_of(found[1]), power)
    return unit_text(powers)


def _in_bases(powers: Powers) -> Powers:
    bases: Powers = {}
    for symbol, power in powers.items():
        bases = product(bases, _IN_BASES.get(symbol, {symbol: 1}), power)
    return bases
