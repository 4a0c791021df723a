"""A Dask worker of the local cluster, as a process."""

import asyncio
import queue
from typing import Any

from modesweep.flows.cluster.local_workers import NO_MONITORING
from modesweep.flows.work.child_processes import watch_parent


def main(scratch: str) -> None:
    """The scheduler's address arrives on standard input, so imports need not wait for the scheduler."""
    addresses: queue.Queue[str] = queue.Queue()
    watch_parent(addresses.put)

    from modesweep.flows.work.isolation import start_spare

    start_spare()

    import dask
    from distributed import Worker

    import modesweep.flows.cluster.dask_tasks  # noqa: F401

    async def serve(address: str) -> None:
        loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        async with Worker(address, nthreads=1, memory_limit=0, local_directory=scratch, **loopback) as worker:
            await worker.finished()

    with dask.config.set(NO_MONITORING):
        asyncio.run(serve(addresses.get()))
