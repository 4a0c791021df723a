"""A Dask worker of the local cluster, as a process."""

import asyncio
import json
import queue
from typing import Any

from modesweep.flows.cluster.local_workers import NO_MONITORING, NO_WEB_PAGES
from modesweep.flows.work.child_processes import watch_parent


def main(scratch: str) -> None:
    """The scheduler's address and keys arrive on standard input, unseen by others, while we do our imports."""
    invitations: queue.Queue[str] = queue.Queue()
    watch_parent(invitations.put, scratch)

    from modesweep.flows.work.isolation import start_spare

    start_spare()

    import dask
    from distributed import Security, Worker

    import modesweep.flows.cluster.dask_tasks  # noqa: F401

    async def serve(address: str, certificate: str, key: str) -> None:
        keys = Security(True, tls_ca_file=certificate, tls_worker_cert=certificate, tls_worker_key=key)
        loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        worker = Worker(address, nthreads=1, memory_limit=0, local_directory=scratch, security=keys, **loopback)
        async with worker:
            await worker.finished()

    with dask.config.set(NO_MONITORING | NO_WEB_PAGES):
        asyncio.run(serve(*json.loads(invitations.get())))
