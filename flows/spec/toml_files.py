"""A spec's TOML text, with a hint at the usual slips."""

import re
import tomllib
from typing import Any

from modesweep.flows.spec.mistakes import SpecError


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1].strip()[:200] if line else ""
        hint = ""
        if re.search("[“”„«»‘’]", shown):
            hint = '; use straight quotes (")'
        elif re.search(r"=\s*[-+]?\d[\d.]*(,\d| *[^\W\d_eE]|°)", shown):
            hint = '; a value with a unit or a decimal comma goes in quotes, as in "11,63 mm"'
        raise SpecError(f"not valid TOML: {error}{f': {shown}' if shown else ''}{hint}") from None
    except RecursionError:
        raise SpecError("lists or tables are nested too deep") from None
    except ValueError:  # Python's own limit, of some thousand digits
        raise SpecError("a whole number has too many digits") from None
