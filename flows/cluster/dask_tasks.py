"""The functions that Dask's workers and scheduler are sent."""

from functools import partial
from importlib.metadata import version
from typing import NamedTuple

from distributed import get_worker

from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.work.block_work import BlockReport, Job, check_access, work_on_block
from modesweep.flows.work.isolation import CannotStartError, Patience, solver_of_thread


class Refusal(NamedTuple):
    """A worker's word that it can do no block of this run."""

    worker: str
    reason: str


def solve_block(job: Job, block: int) -> BlockReport | Refusal:
    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        """Dask cannot stop a running task, but it marks one whose client has cancelled it or gone."""
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    patience = Patience(job.timeout, job.seconds_per_point, abandoned)
    try:
        return work_on_block(job, block, partial(solver_of_thread().solve, patience=patience))
    except (SpecError, CannotStartError) as error:
        return Refusal(worker.contact_address or worker.address, str(error))


def objection_of_worker(job: Job, wanted_version: str) -> str:
    """Why this worker cannot take part, or ""."""
    if installed_version() != wanted_version:
        return f"modesweep {installed_version()} is installed, not {wanted_version}"
    try:
        check_access(job)
    except (ValueError, OSError) as error:
        return str(error)
    return ""


def installed_version() -> str:
    return version("modesweep")
