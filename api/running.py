"""`modesweep.run`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from modesweep.opening import open

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster


def run(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    results: str | os.PathLike[str] | None = None,
    *,
    scheduler: "str | Client | Cluster | None" = None,
    workers: int | None = None,
    direct: bool = False,
    force: bool = False,
    worker_wait: float | str | None = None,
) -> xr.Dataset:
    """Run or resume the sweep of a spec, a TOML file or a dict, and return its stored dataset, lazy.

    The arguments are the flags of `modesweep run`. `scheduler` may also be a Dask client or cluster, which is left
    open. Points that fail do not raise: look at `status`. A bad spec raises `ValueError`, and a run that has to stop
    early `RuntimeError`. The store's path is `dataset.encoding["source"]`.
    """
    from modesweep.flows.orchestration.launch import RunOptions, launch
    from modesweep.flows.plan.planning import make_plan
    from modesweep.flows.spec.loading import load_spec
    from modesweep.flows.work.progress import NotesOnly, progress_for_watcher

    options, plan = RunOptions(results, scheduler, workers, direct, force, worker_wait), make_plan(load_spec(spec))
    return open(launch(plan, options, progress_for_watcher(plan.spec.name) or NotesOnly()).store)
