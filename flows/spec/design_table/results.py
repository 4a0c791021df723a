"""Telling the results in a table from its inputs, so that what `query` and `export` write can be run again."""

import re
from collections.abc import Collection
from typing import NamedTuple

from modesweep.flows.spec.design_table.grid import Column
from modesweep.flows.spec.design_table.titles import Titles, split_title
from modesweep.flows.spec.inputs import split_key
from modesweep.flows.spec.mistakes import folded
from modesweep.solvers.core.results import Status

_STATUS = f"(?i)^(?:{'|'.join(status.name.lower() for status in Status)})$"
_PINS = re.compile(r"\[[^\[\]]*=[^\[\]]*\]")  # "frequency[mode=0]"
_PART = re.compile(r"_(?:error|real|imag)$")
_BOOKKEEPING = ("status", "reason", "truncation", "interpolated")


class Results(NamedTuple):
    """`own` holds the columns that modesweep wrote itself. With `repeats`, a design may have several rows."""

    columns: list[int]
    own: range
    repeats: bool


def unpinned(title: str) -> str:
    return _PINS.sub("", title)


def find_results(titles: Titles, columns: list[Column], computed: Collection[str]) -> Results:
    """In any table, the model's outputs. In one of modesweep's own, all that was solved for, by whatever model."""
    model = titles.model
    names = [re.sub(r" [\[(].*[\])]$", "", unpinned(column.title)).lower() for column in columns]
    keys = [heading.key if (heading := titles.lenient(unpinned(column.title))) else None for column in columns]
    outputs = {output.name for output in model.outputs}
    found = {
        i
        for i, column in enumerate(columns)
        if not keys[i] and _PART.sub("", folded(split_title(unpinned(column.title))[0])) in outputs
    }
    errors = {name.removesuffix("_error") for name in names if name.endswith("_error")}
    status = next((i for i, name in enumerate(names) if name == "status"), None)
    own, words = range(0), _STATUS + r"|^\d$" * bool(errors)  # a dataset's `to_dataframe` gives the codes
    if status is not None and (found or errors) and not columns[status].find(words, matching=False):
        own = range(status + 1 + (names[status + 1 : status + 2] == ["reason"]))
    spec_gives = {folded(key) for key in computed}
    for i, (name, key) in enumerate(zip(names, keys, strict=True)):
        if key:  # a tuned or derived parameter is part of the design, unless this spec works it out again
            if (i in own or folded(key) in errors) and {folded(key), folded(split_key(key)[0])} & spec_gives:
                found.add(i)
        elif i in own and not name.startswith("design"):
            solved = name in errors or _PART.search(name) or re.search(r"[-+*/(]", name)
            if solved or name in _BOOKKEEPING or folded(name) in spec_gives:
                found.add(i)
        elif found and _PART.sub("", name) in keys and name.endswith("_error"):
            found.add(i)
    counters = {i for i, name in enumerate(names) if not keys[i] and name in (*model.dimensions, "mode", "truncation")}
    counters = counters if found else set()
    return Results(sorted(found | counters), own, bool(own or counters))
