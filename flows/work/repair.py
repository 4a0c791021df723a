"""Solving damaged blocks again, from what the store itself says of its points."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial

from modesweep.flows.plan.planning import default_timeout
from modesweep.flows.plan.stored_points import StoredPoints
from modesweep.flows.work.block_work import Job, work_on_block
from modesweep.flows.work.isolation import Patience, SolverProcess
from modesweep.flows.work.progress import Progress
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.locks import sole_writer


def repair_blocks(store: Store, blocks: Iterable[int], progress: Progress) -> None:
    """Raises SpecError unless the store's version of the model is installed, or a correction of it."""
    points, blocks = StoredPoints(store), list(blocks)
    points.recipe.check_installed()
    columns = points.columns(blocks[0])
    cost = points.recipe.seconds_per_point(columns, int(store.grid.block_sizes()[blocks[0]]))
    job = Job(store.address, store.attrs["created"], (), default_timeout(cost), cost)
    folder = store.address.rpartition("/")[0]
    with sole_writer(folder, progress.note), closing(SolverProcess()) as solver:
        for block in blocks:
            work_on_block(job, block, partial(solver.solve, patience=Patience(job.timeout, cost)))
