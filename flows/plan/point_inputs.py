"""Everything that the model was given at one point of a dataset."""

from typing import TYPE_CHECKING, Any

import numpy as np

from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.inputs import find_model, make_batch, split_key
from modesweep.flows.spec.mistakes import SpecError

if TYPE_CHECKING:
    import xarray as xr


def inputs_at(point: "xr.Dataset") -> dict[str, Any]:
    """The keywords of `solve`, in SI, for a dataset cut down to one point: fixed, swept, derived and tuned values."""
    if point["status"].size != 1:
        raise SpecError(f"expected one point, not {point['status'].size:,}")
    model, study = find_model(point.attrs["model"]), Recipe.from_attrs(point.attrs).study
    computed = {*study.tuned, *study.formulas.derived}
    keys = [key for key in map(str, (*point.coords, *computed)) if split_key(key)[0] in study.fixed]
    columns = {k: np.array(point[k].values.tolist()).reshape((1, -1) if k in study.formulas.lists else 1) for k in keys}
    batch, inputs = make_batch(model, study.fixed, columns, 1), {}
    for name, parameter in model.inputs.items():
        value = batch[name][0].tolist() if isinstance(batch[name], np.ndarray) else batch[name]
        if parameter.kind == "real" and np.isnan(value).any():
            if name in {split_key(key)[0] for key in computed}:
                raise SpecError(f"the point has no {name}: {point['reason'].values.item() or 'it is not solved yet'}")
            value = None
        inputs[name] = list(value) if isinstance(value, tuple) else value
    return inputs
