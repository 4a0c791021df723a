"""Prefect's temporary server, on loopback.

Prefect would start it only after its own slow import, and leave it running if the driver were killed. Started here,
it boots while the driver and the workers do their imports, and it dies with the driver.
"""

import fcntl
import gc
import os
import socket
import tempfile
from pathlib import Path

from modesweep.flows.spec.mistakes import RunStoppedError
from modesweep.flows.work.child_processes import start_child, stop_child, watch_parent

NO_TELEMETRY = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
}
_ONLY_THE_API = {
    "PREFECT_UI_ENABLED": "0",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "0",
    "PREFECT_API_DATABASE_MIGRATE_ON_START": "0",
}


class TemporaryServer:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed with the server)
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._port, descriptor = listener.getsockname()[1], listener.fileno()
            self._child = start_child(
                __name__,
                descriptor,
                env=NO_TELEMETRY | _ONLY_THE_API,
                pass_fds=[descriptor],
                stderr=self._log,
                start_new_session=True,
            )

    def api_url(self) -> str:
        """Waits until it answers: the socket already listens, and is reset if the server dies."""
        try:
            with socket.create_connection(("127.0.0.1", self._port)) as connection:
                connection.sendall(b"GET /api/health HTTP/1.0\r\n\r\n")
                if connection.recv(1):
                    return f"http://127.0.0.1:{self._port}/api"
        except OSError:
            pass
        self._log.seek(0)
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-3:]
        raise RunStoppedError(f"Prefect's temporary server did not start ({' '.join(last_words)}); --direct needs none")

    def close(self) -> None:
        stop_child(self._child, with_group=True)
        self._log.close()


def main(descriptor: str) -> None:
    watch_parent()
    gc.disable()  # importing Prefect makes millions of objects and next to no garbage
    import asyncio

    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.api.url:  # from a profile; the driver is about to find that out too
        return
    import uvicorn
    from prefect.server.api.server import create_app

    async def serve() -> None:
        await migrate(settings.home)
        config = uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on")
        gc.freeze()
        gc.enable()
        await uvicorn.Server(config).serve([socket.socket(fileno=int(descriptor))])

    asyncio.run(serve())


async def migrate(home: Path) -> None:
    """Runs that start together share Prefect's database, and must not both create it."""
    from prefect.server.database import provide_database_interface

    os.makedirs(home, exist_ok=True)
    with open(home / "modesweep.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        await provide_database_interface().create_db()
