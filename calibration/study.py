"""The designs on which one model is checked, and their solutions."""

import itertools
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from calibration.draws import Draw
from modesweep.solvers import MODE, Batch, Model
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results
from modesweep.solvers.core.validity import broken_rules

FINER, COARSEST_REFERENCE = 1e-3, 1e-8  # the reference's rtol: this share of the one checked, and at most that
MOST_EMPTY_FAMILIES = 200  # in a row; then the draws break a rule always


def finer_solution(model: Model, batch: Batch, rtol: float) -> Results:
    return solve_batch(model, batch, min(FINER * rtol, COARSEST_REFERENCE))


def finer_with_another_mode(model: Model, batch: Batch, rtol: float) -> Results:
    """A search for one more mode has other poles and nodes, and would show a mode that was missed."""
    more = batch.replace(modes=batch["modes"] + 1)
    results = finer_solution(model, batch if (broken_rules(model, more) != "").any() else more, rtol)
    for output in model.outputs:
        for name in (output.name, f"{output.name}_error") if MODE in output.dims else ():
            results[name] = results[name].take(range(batch["modes"]), 1 + output.dims.index(MODE))
    return results


def rarer_beyond(model: str, seconds: float) -> Callable[[Batch], float]:
    """A `chance` by the model's declared cost: a design that takes ten times `seconds` is kept one time in ten."""
    cost = load_model(model).methods[0].cost
    assert callable(cost)
    return lambda design: seconds / cost(design)


@dataclass(frozen=True)
class Study:
    """How one model is checked.

    designs: a family's parameters in SI, as a `Batch` holds them. Defaults are added, and invalid designs dropped.
    weight: its number of designs over the count asked for; below 1 for a costly model.
    family: how many designs are drawn at once. They share their integers, choices and rtol.
    reference: a much better solution of the designs that were solved at an rtol, with its errors.
    may_vanish: outputs that the model gives as NaN where they are lost in the error, so that the reference may differ.
    chance: of keeping a valid design, given alone. It makes the costliest corners rare without leaving them out.
    """

    model: str
    designs: Callable[[Draw], Mapping[str, Any]]
    weight: float = 1.0
    family: int = 4
    rtols: tuple[float, ...] = (1e-2, 1e-3, 1e-4, 1e-6, 1e-6, 1e-8)
    reference: Callable[[Model, Batch, float], Results] = finer_solution
    may_vanish: tuple[str, ...] = ()
    chance: Callable[[Batch], Any] | None = None


class Family(NamedTuple):
    batch: Batch
    rtol: float

    def keywords(self, point: int) -> dict[str, Any]:
        """One design, as `solve` takes it."""
        values = {name: v[point].tolist() if isinstance(v, np.ndarray) else v for name, v in self.batch.values.items()}
        return {name: value for name, value in values.items() if value is not None and value == value}


def families(study: Study, seed: int, count: int) -> Iterator[Family]:
    """`count` valid designs. A smaller count gives the first of them."""
    model, empty = load_model(study.model), 0
    for number in itertools.count():
        if count <= 0:
            return
        draw = Draw(np.random.default_rng([seed, zlib.crc32(study.model.encode()), number]), study.family)
        batch = _with_defaults(model, study.designs(draw), study.family)
        valid = np.flatnonzero(broken_rules(model, batch) == "")
        if study.chance:
            valid = valid[[bool(draw.rng.random() < study.chance(batch.take(i))) for i in valid[:, None]]]
        valid = valid[:count]
        count, empty = count - len(valid), 0 if len(valid) else empty + 1
        if len(valid):
            yield Family(batch.take(valid), draw.choice(*study.rtols))
        elif empty > MOST_EMPTY_FAMILIES:
            raise ValueError(f"no design drawn for {study.model} is valid: {broken_rules(model, batch)[0]}")


def _with_defaults(model: Model, given: Mapping[str, Any], size: int) -> Batch:
    if unknown := given.keys() - model.inputs.keys():
        raise ValueError(f"{model.name} has no parameter {', '.join(sorted(unknown))}")
    lists = [p for p in model.parameters if p.per and np.ndim(given.get(p.name)) == 2]
    items = {p.per: np.shape(given[p.name])[1] + p.fewer for p in lists}
    values = {}
    for name, parameter in model.inputs.items():
        values[name] = given[name] if parameter.required else given.get(name, parameter.default)
        if parameter.kind == "real":
            shape = (size, items[parameter.per] - parameter.fewer) if parameter.per else (size,)
            values[name] = np.broadcast_to(np.array(values[name], float), shape)
    return Batch(size, values)
