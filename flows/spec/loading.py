"""A sweep's spec, read and checked."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from modesweep.flows.spec import inputs
from modesweep.flows.spec.axes import canonical, read_axis
from modesweep.flows.spec.design_table import Table
from modesweep.flows.spec.designs import DESIGN, read_designs
from modesweep.flows.spec.inputs import naming
from modesweep.flows.spec.mistakes import SpecError, read_table
from modesweep.flows.spec.python_values import plain
from modesweep.flows.spec.quantities import read_quantity
from modesweep.flows.spec.schedule_table import Schedule, read_schedule
from modesweep.flows.spec.study.own_names import computed_keys, offered_names, with_own_names, with_units
from modesweep.flows.spec.study.reading import STUDY_KEYS, read_study
from modesweep.flows.spec.study.study import Study
from modesweep.flows.spec.text_files import read_text
from modesweep.flows.spec.tolerances import Nominal
from modesweep.flows.spec.toml_files import parse_toml
from modesweep.solvers import Model

MOST_POINTS = 10**9
_OPTIONAL_KEYS = ("name", "method", "rtol", "timeout", "fixed", "sweep", "designs", *STUDY_KEYS, "schedule")
_NAME = re.compile(r"\w(?:[\w .+=,()-]{0,98}[\w)])?")


@dataclass(frozen=True)
class Spec:
    """`document` is the spec as it was given. `timeout` is in seconds a point; None leaves it to the model's cost."""

    name: str
    model: Model
    rtol: float
    study: Study
    axes: dict[str, np.ndarray]
    designs: Table
    timeout: float | None
    schedule: Schedule | None
    document: Mapping[str, Any]

    @property
    def fixed(self) -> dict[str, Any]:
        return self.study.fixed

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions of the points."""
        designs = {DESIGN: len(next(iter(self.designs.columns.values())))} if self.designs.columns else {}
        return designs | {key: len(axis) for key, axis in self.axes.items()}

    @property
    def points(self) -> int:
        return math.prod(self.sizes.values())

    def columns_at(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """The varied values of the points with these numbers, in C order."""
        sizes = self.sizes
        index = dict(zip(sizes, np.unravel_index(numbers, tuple(sizes.values())), strict=True)) if sizes else {}
        designs = {key: column[index[DESIGN]] for key, column in self.designs.columns.items()}
        return designs | {key: axis[index[key]] for key, axis in self.axes.items()}


def load_spec(source: str | os.PathLike[str] | Mapping[str, Any]) -> Spec:
    """From a TOML file or a dict of the same shape. Raises SpecError for anything wrong with its form."""
    if isinstance(source, Mapping):
        return _read(source, Path.cwd(), None)
    if not isinstance(source, str | os.PathLike):
        raise SpecError(f"a spec is the path of a TOML file or a dict, not {type(source).__name__}")
    path = Path(source).expanduser()
    text = read_text(path)
    with naming(path.name):
        return _read(parse_toml(text), path.absolute().parent, path.stem)


def _read(document: Mapping[str, Any], folder: Path, default_name: str | None) -> Spec:
    document = plain(document)
    table = read_table(document, ("model",), _OPTIONAL_KEYS)
    model = inputs.find_model(table["model"])
    name = _read_name(table["name"]) if "name" in table else _name_from(default_name, model)
    named = with_own_names(model, table, *offered_names([table.get("fixed"), table.get("sweep")], table.get("designs")))
    with naming("[fixed]"):
        given = {key: _read_fixed(named, key, v) for key, v in inputs.read_keys(named, table.get("fixed", {})).items()}
    with naming("[sweep]"):
        axes = _read_axes(named, table.get("sweep", {}))
    nominal, designs = Nominal(given), Table({}, {})
    if "designs" in table:
        with naming("[designs]"):
            designs = read_designs(named, table["designs"], folder, computed_keys(table), nominal)
        named = with_units(named, designs.units)
    for key in axes.keys() & designs.columns.keys():
        raise SpecError(f"{key} is given twice: in [sweep] and in [designs]")
    varied = axes | designs.columns
    if "method" in table:
        if "method" in given:
            raise SpecError("method is given twice: at the top and in [fixed]")
        method = inputs.read_value(model, "method", table["method"])
        given |= {} if "method" in varied else {"method": method}
    study = read_study(model, named, table, given, varied, nominal.lengths)
    with naming("[schedule]"):
        schedule = read_schedule(table["schedule"]) if "schedule" in table else None
    rtol, timeout = inputs.read_rtol(table.get("rtol", 1e-6)), _read_timeout(table.get("timeout"))
    spec = Spec(name, model, rtol, study, axes, designs, timeout, schedule, document)
    _check_size(spec.points)
    return spec


def _name_from(stem: str | None, model: Model) -> str:
    """The file's own name, less what cannot stand in the address of a folder."""
    if stem and _NAME.fullmatch(stem.strip()) and not stem.strip().endswith(".zarr"):
        return stem.strip()
    cleaned = re.sub(r"[^\w +=,()-]+", "_", stem or "")[:100]
    return re.sub(r"^\W+|[^\w)]+$", "", cleaned) or model.name


def _read_name(name: Any) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name.strip()) or name.strip().endswith(".zarr"):
        raise SpecError(
            f"name: {name!r} cannot name a folder inside the results root; "
            "use up to 100 letters, digits, spaces, '-', '_' and '.', and begin with a letter or digit"
        )
    return name.strip()


def _read_fixed(model: Model, key: str, typed: Any) -> Any:
    if isinstance(typed, Mapping):
        raise SpecError(f"{key}: a range belongs in [sweep]")
    value = inputs.read_value(model, key, typed)
    return None if value is None else canonical(inputs.parameter_of(model, key), np.array(value)).tolist()


def _read_axes(model: Model, given: Any) -> dict[str, np.ndarray]:
    axes: dict[str, np.ndarray] = {}
    for key, values in inputs.read_keys(model, given).items():
        with naming(key):
            axes[key] = read_axis(inputs.parameter_of(model, key), values)
        _check_size(math.prod(map(len, axes.values())))
    return axes


def _read_timeout(given: Any) -> float | None:
    if given is None:
        return None
    with naming("timeout"):
        seconds = read_quantity(given, "s")
        if seconds <= 0:
            raise SpecError("must be greater than 0")
    return seconds


def _check_size(points: int) -> None:
    if points > MOST_POINTS:
        raise SpecError(f"the sweep has at least {points:,} points; the limit is {MOST_POINTS:,}")
