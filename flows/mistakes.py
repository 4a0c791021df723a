"""How a user's mistake is reported."""

import difflib
from collections.abc import Iterable


class SpecError(ValueError):
    """A bad spec or call. The message is complete, and names the key."""


class UnitWarning(UserWarning):
    """A bare number was read as SI although it looks like millimetres, degrees or the like."""


def unknown(what: str, name: object, known: Iterable[str], where: str = "") -> SpecError:
    """An error that offers the nearest valid name, or else all of them."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f"did you mean '{by_lower[nearest[0]]}'?" if nearest else f"choose from {', '.join(by_lower.values())}"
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
