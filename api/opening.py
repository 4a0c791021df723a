"""`modesweep.open`, and the store or dataset that queries, exports and plots read. Its model may be absent."""

import os

import numpy as np
import xarray as xr

from modesweep.flows.spec.mistakes import SpecError
from modesweep.solvers import Model
from modesweep.solvers.core.registry import ModelLoadError, load_model, model_names
from modesweep.storage.store.checked_reading import checked_dataset
from modesweep.storage.store.revisions import find_store

Source = str | os.PathLike[str] | xr.Dataset


def open(store: str | os.PathLike[str]) -> xr.Dataset:
    """Open a sweep by its name or folder (its newest finished revision), or the store at this path, finished or not.

    The dataset is lazy, so a store may be larger than memory. Call `.load()` on it, or on the part that you select,
    before `.item()` or `.where(drop=True)`. A lost or damaged chunk raises when it is read.
    """
    return checked_dataset(find_store(store), with_dask=True)


def open_source(source: Source) -> xr.Dataset:
    """With a coordinate for every dimension, and the outputs in the model's order, the main one first."""
    if isinstance(source, str | os.PathLike):
        dataset = checked_dataset(find_store(source))
    elif isinstance(source, xr.Dataset) and "status" in source.data_vars and all(source.sizes.values()):
        dataset = source
        if "reason" in dataset and dataset["status"].dtype.kind == "f":  # `where` has left NaN among the texts
            dataset = dataset.assign(reason=dataset["reason"].fillna(""))
    elif isinstance(source, xr.DataArray):
        raise SpecError(f"give the whole dataset, which has the status, and name '{source.name}' in the options")
    else:
        raise SpecError("expected the path of a store, or a dataset of modesweep with its `status` and some points")
    model = installed_model(dataset)
    declared = [output.name for output in model.outputs if output.name in dataset.data_vars] if model else []
    ordered = dataset[declared + sorted(set(map(str, dataset.data_vars)) - set(declared))]
    return ordered.assign_coords({dim: np.arange(n) for dim, n in ordered.sizes.items() if dim not in ordered.coords})


def installed_model(dataset: xr.Dataset) -> Model | None:
    name = dataset.attrs.get("model", "")
    try:
        return load_model(name) if name in model_names() else None
    except ModelLoadError:
        return None


def sweep_title(dataset: xr.Dataset) -> str:
    name, model = sweep_name(dataset), dataset.attrs.get("model")
    return name if model in (name, None) else f"{name} ({model})"


def sweep_name(dataset: xr.Dataset) -> str:
    """What `solve` gives has no name but its model's."""
    return str(dataset.attrs.get("name", dataset.attrs.get("model", "result")))


def default_file_name(dataset: xr.Dataset, suffix: str) -> str:
    """In the current folder, whatever the store's attributes say."""
    return os.path.basename(sweep_name(dataset)) + suffix
