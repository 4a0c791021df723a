"""Specs as TOML text, laid out as people write them: a range stays on one line."""

import json
import re
from collections.abc import Mapping
from typing import Any

LONGEST_LIST = 200  # values shown of a list; a spec made in Python may hold millions


def spec_text(document: Mapping[str, Any]) -> str:
    """For reading: very long lists are cut short."""
    tables = {key: value for key, value in document.items() if isinstance(value, Mapping)}
    lines = [assignment(key, value) for key, value in document.items() if key not in tables and value is not None]
    for name, table in tables.items():
        lines += ["", f"[{_key(name)}]", *(assignment(key, v) for key, v in table.items() if v is not None)]
    return "\n".join(lines)


def assignment(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(assignment(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        more = f", ... {len(value) - LONGEST_LIST:,} more" if len(value) > LONGEST_LIST else ""
        return "[" + ", ".join(map(_value, value[:LONGEST_LIST])) + more + "]"
    return json.dumps(value, ensure_ascii=False)
