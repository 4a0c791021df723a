"""Terms, conditions and sort keys as people type them. They are parsed, and never run as code."""

import json
import re
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from modesweep.display_units import quantity_text
from modesweep.flows.spec.inputs import naming, warn_if_unit_forgotten
from modesweep.flows.spec.mistakes import SpecError, folded, match_name, shown
from modesweep.flows.spec.quantities import read_quantity
from modesweep.flows.spec.study.own_names import is_expression
from modesweep.query_arithmetic import read_arithmetic
from modesweep.storage.query.rows import Key
from modesweep.storage.query.terms import BEST_TO_WORST, FUNCTIONS, Condition, Pin, Term, selected

Texts = str | Iterable[str] | None

LONGEST_TEXT = 2000  # characters; no real expression comes near, and it bounds the work of the patterns
_NAME = r"[^\W\d][\w ]*?(?:\[ ?\d+ ?\](?:_error)?)?"  # such as cell_radius[1]
_TERM = re.compile(rf"(?P<name>{_NAME}) ?(?:\[(?P<pins>.*=.*)\])?")
_CALL = re.compile(r"(?P<function>\w+) ?\((?P<inner>.*)\)")
_PLAIN = re.compile(rf"(?i:{'|'.join(FUNCTIONS)}) ?\([\w ]*\)|(?!\d)[\w ]*(?:\[[^\]]*)?")  # once its slices are masked
_OPERATOR = r"(<=|>=|==|!=|[<>=≤≥≠])"
_RESPELLED = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_DIRECTION = re.compile(r"(?P<term>.*?)(?:[ :](?P<direction>asc|desc|min|max))?", re.IGNORECASE)
_ENCLOSED = re.compile(r"""\[(?:[^\[\]]|\[[^\[\]]*\])*\]|"[^"]*"|'[^']*'""")
_NUMBER_FIRST = re.compile(r"[-+−.\d]|π|(?:pi|inf)\b", re.IGNORECASE)
_FULL_DIGITS = 12  # as coordinates are kept


def read_conditions(dataset: xr.Dataset, texts: Texts) -> tuple[Condition, ...]:
    conditions = []
    for text in _items(texts, r" (?i:and) |&&?"):
        with naming(f"where {shown(text)}"):
            conditions += _read_comparison(dataset, text)
    return tuple(conditions)


def read_selection(dataset: xr.Dataset, conditions: Sequence[Condition], user: str) -> dict[str, np.ndarray]:
    """The positions along each dimension, for a `user` that needs a whole grid and so cannot filter on outputs."""
    for condition in conditions:
        if not condition.selects(dataset):
            raise SpecError(f"{user} takes conditions only on what is swept, and not on {condition.term.label}")
    indices = selected(dataset, conditions)
    for dim, positions in indices.items():
        if not len(positions):
            raise SpecError(f"no {dim} meets the conditions")
    return indices


def read_keys(dataset: xr.Dataset, texts: Texts, option: str) -> tuple[Key, ...]:
    keys = []
    for text in _items(texts, ","):
        parts = _DIRECTION.fullmatch(text)
        assert parts
        with naming(f"{option} {shown(text)}"):
            term = _real(dataset, read_term(dataset, parts["term"]))
            if term.is_text(dataset):
                raise SpecError(f"{term.name} is text; only numbers can be ranked")
        keys.append(Key(term, (parts["direction"] or "").lower() in ("desc", "max")))
    return tuple(keys)


def read_columns(dataset: xr.Dataset, texts: Texts) -> tuple[Term, ...]:
    with naming("columns"):
        return tuple(read_term(dataset, text) for text in _items(texts, ",") if folded(text) != "status")


def read_statuses(texts: Texts) -> tuple[str, ...]:
    names = [match_name("status", text, (*BEST_TO_WORST, "all")) for text in _items(texts, ",")]
    return BEST_TO_WORST if "all" in names else tuple(names)


def read_term(dataset: xr.Dataset, text: str) -> Term:
    """Such as `cell_radius[1]`, `abs(kick_factor[azimuthal_order=1, mode=0])` or `r_over_q * quality_factor`."""
    (text,) = _items(text, "(?!)")
    if _PLAIN.fullmatch(_masked(text, " ")):
        return _read_plain(dataset, text)
    if isinstance(term := read_arithmetic(dataset, text, _read_plain), float):
        raise SpecError(f"'{text}' is the same at every point; a term needs something that is swept, or a result")
    return term


def _read_plain(dataset: xr.Dataset, text: str) -> Term:
    function = ""
    if call := _CALL.fullmatch(text):
        function, text = match_name("function", call["function"], FUNCTIONS), call["inner"].strip()
    parts = _TERM.fullmatch(text)
    if not parts:
        raise SpecError(f"cannot read '{text}'; expected a name, such as frequency or frequency[mode=0]")
    term = Term(_read_name(dataset, parts["name"], map(str, dataset.variables)), function=function)
    if term.name == "status":
        raise SpecError("points are chosen by status with --status (in Python, status=)")
    if function and term.is_text(dataset):
        raise SpecError(f"{term.name} is text, so it has no {function}")
    pins = [_read_pin(dataset, pin) for pin in _split(parts["pins"], rf", ?(?={_NAME} ?=)")] if parts["pins"] else []
    if len({pin.dim for pin in pins}) < len(pins):
        raise SpecError(f"'{text}' picks along one dimension twice")
    return term.pinned(dataset, pins)


def _items(texts: Texts, separator: str) -> list[str]:
    listed = [] if texts is None else list(texts) if isinstance(texts, list | tuple) else [texts]
    items = []
    for text in listed:
        if not isinstance(text, str) or not text.strip() or len(text) > LONGEST_TEXT:
            raise SpecError(f"expected a text of 1 to {LONGEST_TEXT} characters, or a list of them, not {text!r:.60}")
        items += _split(" ".join(text.split()), separator)
    return items


def _split(text: str, separator: str) -> list[str]:
    """Like re.split, but blind to what is inside brackets or quotes."""
    masked, opened = list(_masked(text, "_", elements=False)), []
    for place, character in enumerate(masked):
        if character == "(":
            opened.append(place)
        elif character == ")" and opened:
            first = opened.pop()
            masked[first:place] = "_" * (place - first)
    parts, start = [], 0
    for found in re.finditer(separator, "".join(masked)):
        parts += [text[start : found.start()].strip(), *found.groups()]
        start = found.end()
    return [*parts, text[start:].strip()]


def _masked(text: str, filler: str, elements: bool = True) -> str:
    """With what is in square brackets or quotes blanked out."""
    return _ENCLOSED.sub(lambda f: filler * len(f[0]) if elements or not f[0][1:-1].isdigit() else f[0], text)


def _read_name(dataset: xr.Dataset, typed: str, known: Iterable[str]) -> str:
    typed, known = re.sub(r" ?\[ ?(\d+) ?\]", r"[\1]", typed), list(known)
    base = folded(typed).partition("[")[0]
    if folded(typed) not in map(folded, known):
        if base in dataset.data_vars and base != folded(typed):
            last = (dataset[base].dims or ["mode"])[-1]
            raise SpecError(f"cannot read {shown(typed)}; name the dimension, as in {base}[{last}=0]")
        if base in json.loads(dataset.attrs.get("fixed", "{}")) and not any(n.startswith(f"{base}[") for n in known):
            raise SpecError(f"{shown(typed)} is not swept here")
    return match_name("name", typed, known)


def _read_pin(dataset: xr.Dataset, text: str) -> Pin:
    name, _, typed = (part.strip() for part in text.replace("==", "=").partition("="))
    term = Term(_read_name(dataset, name, (str(n) for n, c in dataset.coords.items() if c.ndim == 1)))
    positions, values = _positions(dataset, Condition(term, "=", _read_value(dataset, term, typed)))
    if len(positions) > 1:
        raise SpecError(f"{text} fits {len(positions)} designs; a slice must pick one, so use a condition instead")
    value = quantity_text(values[positions[0]], term.unit(dataset), _FULL_DIGITS)
    return Pin(term.dims(dataset)[0], int(positions[0]), f"{term.name}={value}")


def _positions(dataset: xr.Dataset, equality: Condition) -> tuple[np.ndarray, np.ndarray]:
    """Where a coordinate has the value, and all its values. A value that it lacks is a mistake."""
    term = equality.term
    values = term.read(dataset, {}).values
    positions = np.flatnonzero(equality.holds(values))
    if not len(positions):
        wanted, nearest = (
            quantity_text(value, term.unit(dataset), _FULL_DIGITS)
            for value in (equality.value, values[np.argmin(np.abs(values - equality.value))])
        )
        raise SpecError(f"{term.name} is never {wanted}; the nearest value is {nearest}")
    return positions, values


def _read_comparison(dataset: xr.Dataset, text: str) -> list[Condition]:
    parts = [_RESPELLED.get(part, part) for part in _split(text, _OPERATOR)]
    if len(_split(text, " (?i:or) ")) > 1:
        raise SpecError("conditions can be joined only by 'and'")
    if len(parts) not in (3, 5) or not all(parts):
        raise SpecError("expected a comparison, such as 'frequency > 3 GHz' or '9 mm <= iris_radius <= 11 mm'")
    if len(parts) == 5:
        typed, limits = parts[2], [(_MIRRORED[parts[1]], parts[0]), (parts[3], parts[4])]
    elif _is_mirrored(dataset, parts[0], parts[2]):
        typed, limits = parts[2], [(_MIRRORED[parts[1]], parts[0])]
    else:
        typed, limits = parts[0], [(parts[1], parts[2])]
    term = _real(dataset, read_term(dataset, typed))
    conditions = [_read_condition(dataset, term, operator, value) for operator, value in limits]
    for condition in conditions:
        if term.is_text(dataset) and condition.operator not in ("=", "!="):
            raise SpecError(f"{term.name} is text; compare it with = or !=")
        if condition.operator == "=" and condition.selects(dataset):
            _positions(dataset, condition)
    return conditions


def _is_mirrored(dataset: xr.Dataset, left: str, right: str) -> bool:
    def varies(text: str) -> bool:
        try:
            return bool(read_term(dataset, text))
        except SpecError:
            return False

    return not varies(left) and (varies(right) or bool(_NUMBER_FIRST.match(left) and not is_expression(left)))


def _read_condition(dataset: xr.Dataset, term: Term, operator: str, typed: str) -> Condition:
    """A limit that varies too is taken to the other side."""
    try:
        return Condition(term, operator, _read_value(dataset, term, typed))
    except SpecError:
        if term.is_text(dataset) or not is_expression(typed) or re.search(r"\.\.|:", typed):
            raise
    limit = read_arithmetic(dataset, typed, _read_plain, term.unit(dataset))
    if isinstance(limit, float):
        return Condition(term, operator, limit)
    return Condition(_real(dataset, read_term(dataset, f"{term.label} - ({typed})")), operator, 0.0)


def _read_value(dataset: xr.Dataset, term: Term, typed: str) -> float | str:
    if len(typed) > 1 and typed[0] == typed[-1] and typed[0] in "'\"":
        typed = typed[1:-1]
    if term.is_text(dataset):
        if term.name in dataset.data_vars:
            return typed
        return match_name(term.name, typed, dict.fromkeys(map(str, dataset[term.name].values.ravel())))
    if typed.lower() in ("inf", "-inf"):
        return float(typed)
    if re.search(r"\.\.|:", typed):
        raise SpecError(f"write a range as 'LOW <= {term.label} <= HIGH'")
    unit = term.unit(dataset)
    value = read_quantity(typed, unit)
    if not term.name.endswith("_error"):
        warn_if_unit_forgotten(term.name, typed, value, unit)
    return value


def _real(dataset: xr.Dataset, term: Term) -> Term:
    if term.is_complex(dataset):
        raise SpecError(f"{term.name} is complex; use one of {', '.join(f'{f}({term.name})' for f in FUNCTIONS)}")
    return term
