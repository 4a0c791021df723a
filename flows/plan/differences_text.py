"""The differences between two revisions in words, for the terminal and for a run's summary."""

import json
from typing import Any

from modesweep.flows.plan.differences import Changes, Differences, Movement, Point, Unmatched

LONGEST_VALUE = 100  # characters; a spec may list thousands of values


def describe(found: Differences) -> str:
    counts = f"{found.added.count:,} added, {found.removed.count:,} removed, {found.common:,} in both"
    lines = [f"old: {found.old}", f"new: {found.new}"]
    lines += _changes("spec", found.spec) + _changes("versions", found.versions)
    lines += [f"points: {counts}", *_examples("added", found.added), *_examples("removed", found.removed)]
    lines += [f"  {count:,} went from {change.replace('->', 'to')}" for change, count in found.status.items()]
    if found.compared:
        lines.append(f"values: moved by more than their errors at {found.moved:,} of {found.compared:,} points")
    else:
        lines.append("values: no point is solved in both")
    for name, movement in found.outputs.items():
        lines += _movement(name, movement)
    return "\n".join(lines)


def _changes(title: str, changes: Changes) -> list[str]:
    lines = [f"  {key}: {_value(change['old'])} -> {_value(change['new'])}" for key, change in changes.items()]
    return [f"{title}:", *lines] if lines else [f"{title}: no change"]


def _value(value: Any) -> str:
    text = "(none)" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE // 2]} ... {text[-LONGEST_VALUE // 2 :]}"


def _examples(title: str, points: Unmatched) -> list[str]:
    shown = "; ".join(map(_point, points.examples))
    return [f"  {title}: {shown}{'; ...' if points.count > len(points.examples) else ''}"] if shown else []


def _point(point: Point) -> str:
    return ", ".join(f"{key}={value}" for key, value in point.items()) or "the only point"


def _movement(name: str, movement: Movement) -> list[str]:
    counts = {"moved": movement.moved, "appeared": movement.appeared, "vanished": movement.vanished}
    text = ", ".join(f"{count:,} {verb}" for verb, count in counts.items() if count)
    lines = [f"  {name}: {text}"] if text else []
    if most := movement.largest:
        values = f"{_number(most['old'])} -> {_number(most['new'])} (errors {float(most['errors']):.1e})"
        lines.append(f"    most: {name}{most['index'] or ''} {values} at {_point(most['point'])}")
    return lines


def _number(value: Any) -> str:
    number = complex(float(value["re"]), float(value["im"])) if isinstance(value, dict) else float(value)
    return f"{number:.12g}"
