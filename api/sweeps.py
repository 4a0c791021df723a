"""`modesweep.run` and `modesweep.open`."""

import os
import sys
from collections.abc import Mapping
from typing import Any

import xarray as xr

from modesweep.storage.checked_reading import checked_dataset
from modesweep.storage.revisions import find_store


def run(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    results: str | os.PathLike[str] | None = None,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    direct: bool = False,
    force: bool = False,
) -> xr.Dataset:
    """Run or resume the sweep of a spec, a TOML file or a dict, and return its stored dataset, lazy.

    The arguments are the flags of `modesweep run`. Points that fail do not raise: look at `status`. A bad spec raises
    `ValueError`, and a run that has to stop early `RuntimeError`. The store's path is `dataset.encoding["source"]`.
    """
    from modesweep.flows.launch import RunOptions, launch
    from modesweep.flows.planning import make_plan
    from modesweep.flows.progress import ConsoleProgress, Progress
    from modesweep.flows.spec import load_spec

    options, plan = RunOptions(results, scheduler, workers, direct, force), make_plan(load_spec(spec))
    return open(launch(plan, options, ConsoleProgress(plan.spec.name) if sys.stderr.isatty() else Progress()).store)


def open(store: str | os.PathLike[str]) -> xr.Dataset:
    """The newest finished revision in a sweep's folder, or the store at this very path, finished or not. Lazy."""
    return checked_dataset(find_store(store), with_dask=True)
