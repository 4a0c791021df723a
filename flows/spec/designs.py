"""The [designs] of a spec: scattered points along the dimension `design`."""

import os
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from modesweep.flows.spec.axes import LONGEST_AXIS, canonical, read_column
from modesweep.flows.spec.bare_numbers import warn_of_bare_width
from modesweep.flows.spec.design_table import Table, read_design_table
from modesweep.flows.spec.inputs import naming, parameter_of, read_integer, read_keys, read_scalar
from modesweep.flows.spec.mistakes import SpecError, match_name, read_table
from modesweep.flows.spec.python_values import is_pandas
from modesweep.flows.spec.quantities import is_bare
from modesweep.flows.spec.tolerances import Nominal, read_vary
from modesweep.solvers import Model, Parameter

DESIGN = "design"
SAMPLERS = ("sobol", "latin_hypercube", "random")
_OPEN_INTERVAL = 2.0**-53  # keeps a normal sample finite where a sampler gives exactly 0


def read_designs(
    model: Model, given: Any, folder: Path, computed: Collection[str] = (), nominal: Nominal | None = None
) -> Table:
    """`computed` names what the spec works out itself, so that a table of earlier results does not give it again."""
    if is_pandas(given, "DataFrame") or isinstance(given, str | os.PathLike):
        given = {"table": given}
    table = read_table(given, optional=("table", "sheet", "encoding", "sampler", "count", "seed", "vary", "values"))
    kinds = [kind for kind in ("table", "sampler", "values") if kind in table]
    if len(kinds) != 1:
        raise SpecError("give exactly one of table, sampler and values")
    of_file = {key: table.pop(key) for key in ("sheet", "encoding") if key in table}
    if of_file and "table" not in table:
        raise SpecError(f"{', '.join(of_file)} goes with table, not with {kinds[0]}")
    if "sampler" in table:
        return Table(
            _sample(model, read_table(table, ("sampler", "count", "vary"), ("seed",)), nominal or Nominal()), {}
        )
    if len(table) > 1:
        raise SpecError(f"{', '.join(table.keys() - set(kinds))} goes with sampler, not with {kinds[0]}")
    if is_pandas(table[kinds[0]], "DataFrame"):
        return read_design_table(model, table[kinds[0]], computed=computed)
    if "table" in table:
        path = folder / Path(str(table["table"]).replace("\\", "/")).expanduser()
        return read_design_table(model, path, computed=computed, **of_file)
    with naming("values"):
        return Table(_zip(model, table["values"]), {})


def _zip(model: Model, given: Any) -> dict[str, np.ndarray]:
    columns = {}
    for key, values in read_keys(model, given).items():
        with naming(key):
            columns[key] = read_column(parameter_of(model, key), values)
    if len({len(column) for column in columns.values()}) != 1:
        found = ", ".join(f"{key} has {len(column)}" for key, column in columns.items()) or "there are none"
        raise SpecError(f"needs lists of one length, but {found}")
    return columns


def _sample(model: Model, table: Mapping[str, Any], nominal: Nominal) -> dict[str, np.ndarray]:
    sampler = match_name("sampler", table["sampler"], SAMPLERS)
    with naming("count"):
        count = read_integer(table["count"])
        if not 1 <= count <= LONGEST_AXIS:
            raise SpecError(f"must be from 1 to the limit of {LONGEST_AXIS:,}, not {count:,}")
    with naming("seed"):
        seed = read_integer(table.get("seed", 0))
        if seed < 0:
            raise SpecError("must not be negative")
    with naming("vary"):
        vary, columns = read_vary(model, table["vary"], nominal), dict[str, np.ndarray]()
        for key, uniform in zip(vary, _unit_cube(sampler, len(vary), count, seed).T, strict=True):
            with naming(key):
                values = _distribute(parameter_of(model, key), *vary[key], uniform)
            shares = {f"{key}[{i}]": row for i, row in enumerate(values)} if values.ndim > 1 else {key: values}
            for twice in shares.keys() & (vary.keys() - {key}):
                raise SpecError(f"{twice} is given twice: by itself, and through {key}, which is varied as a whole")
            columns |= shares
    return columns


def _unit_cube(sampler: str, dimensions: int, count: int, seed: int) -> np.ndarray:
    """Shape (count, dimensions). A larger Sobol or random sample begins with the smaller, which is reused."""
    rng = np.random.default_rng(seed)
    if sampler == "random":
        return rng.random((count, dimensions))
    from scipy.stats import qmc  # slow to import

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties of Sobol")
        return (qmc.Sobol if sampler == "sobol" else qmc.LatinHypercube)(dimensions, rng=rng).random(count)


def _distribute(parameter: Parameter, given: Any, centre: Any, uniform: np.ndarray) -> np.ndarray:
    """Of shape (design,), or (element, design) about a `centre` that is a list."""
    if parameter.kind != "real":
        raise SpecError("only a real parameter can be sampled; list this one's values in [sweep]")
    table = read_table(given, optional=("low", "high", "mean", "std"))
    numbers = {}
    for key, value in table.items():
        with naming(key):
            numbers[key] = read_scalar(parameter, value)
    if numbers.keys() in ({"low", "high"}, {"mean", "std"}):
        warn_of_bare_width(parameter, table, numbers)
    if numbers.keys() == {"low", "high"}:
        if numbers["low"] >= numbers["high"]:
            raise SpecError("the range is empty: low must be less than high")
        return canonical(parameter, numbers["low"] + (numbers["high"] - numbers["low"]) * uniform)
    if centre is None and numbers.keys() != {"mean", "std"}:
        raise SpecError("give low and high, or mean and std, or std alone to scatter about the value in [fixed]")
    if centre is not None and is_bare(table["std"]):
        stated = {"mean": f"{np.max(centre)} {parameter.unit}"}
        warn_of_bare_width(parameter, table | stated, numbers | {"mean": np.max(centre)})
    if numbers["std"] <= 0:
        raise SpecError("std must be greater than 0")
    from scipy.special import ndtri

    normal = ndtri(np.clip(uniform, _OPEN_INTERVAL, 1 - _OPEN_INTERVAL))
    return canonical(parameter, np.add.outer(numbers.get("mean", centre), numbers["std"] * normal))
