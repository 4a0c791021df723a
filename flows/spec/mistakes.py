"""How a user's mistake, or a run's early end, is reported."""

import difflib
import re
import reprlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

_UNIT_SUFFIX = re.compile(r"(?i)[_ \[(]([nuµμmc]m|in|inch|deg|mrad|[kMGT]Hz|[pnuµμm]s)[\])]?$")


class SpecError(ValueError):
    """A bad spec or call. The message is complete, and names the key."""


class RunStoppedError(RuntimeError):
    """A run ended early through no fault of its spec. What it finished is kept."""


class SpecWarning(UserWarning):
    """A spec or call is valid, but may not mean what its author thinks."""


class UnitWarning(SpecWarning):
    """A bare number was read as SI although it looks like millimetres, degrees or the like."""


class ResultWarning(UserWarning):
    """A field map, or a sum over cells or modes, is not to be trusted as it stands."""


def tell(message: str) -> None:
    warnings.warn(message, SpecWarning, stacklevel=1)


def shown(value: Any) -> str:
    """For a message: a value as Python writes it, cut short if it is long or deep."""
    if isinstance(value, int) and abs(value) > 1e308:
        return "a whole number of over 308 digits"
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 80
    return brief.repr(value)


def unknown(what: str, name: object, known: Iterable[str], where: str = "") -> SpecError:
    """An error that offers the nearest valid name, or else all of them."""
    name = str(name) if len(str(name)) <= 80 else str(name)[:77] + "..."
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1)
    hint = f"did you mean '{by_lower[nearest[0]]}'?" if nearest else f"choose from {', '.join(by_lower.values())}"
    if nearest and what.endswith("parameter") and (suffix := _UNIT_SUFFIX.search(name)):
        hint += f' The unit then goes with the value, as in "10 {suffix[1]}"'  # or the value would be taken as SI
    return SpecError(f"{where + ': ' if where else ''}unknown {what} '{name}'; {hint}")


def folded(name: object) -> str:
    """A name without the differences that people do not mean: case, outer spaces, space or hyphen for underscore."""
    return "_".join(str(name).replace("-", " ").split()).lower()


def match_name(what: str, name: object, known: Iterable[str], where: str = "") -> str:
    """The one of `known` that `name` spells."""
    known = list(known)
    if name in known:
        return str(name)
    for candidate in known:
        if folded(candidate) == folded(name):
            return candidate
    raise unknown(what, name, known, where)


def read_table(given: Any, required: Iterable[str] = (), optional: Iterable[str] = ()) -> dict[str, Any]:
    """A table of the spec with its keys spelled properly, none unknown and none missing."""
    if not isinstance(given, Mapping):
        raise SpecError(f"expected a table of keys and values, not {shown(given)}")
    table = {match_name("key", key, (*required, *optional)): value for key, value in given.items()}
    if len(table) < len(given):
        raise SpecError(f"a key is given twice among {', '.join(map(str, given))}")
    for key in required:
        if key not in table:
            raise SpecError(f"the key '{key}' is missing")
    return table
