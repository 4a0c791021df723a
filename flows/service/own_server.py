"""The Prefect server that `serve` starts when none is configured: on loopback, with its UI and its scheduler.

It lasts as long as `serve`, and its database, in Prefect's home folder, lasts beyond.
"""

import os
import socket
from collections.abc import Sequence

from modesweep.flows.orchestration.server_process import NO_SETUP_ON_START, answers, serve_prefect
from modesweep.flows.service.log import say
from modesweep.flows.spec.mistakes import RunStoppedError, SpecError
from modesweep.flows.work.child_processes import start_child, stop_child, watch_parent

USUAL_PORT = 4200


class OwnServer:
    """On Prefect's usual port if that is free. Any other `port` was asked for, and has to be.

    Of the pages in a browser, only its own and those of `origins` may use it.
    """

    def __init__(self, port: int, home: os.PathLike[str], origins: Sequence[str]) -> None:
        with _listen(port) as listener:
            self._port, descriptor = listener.getsockname()[1], listener.fileno()
            self.url = f"http://127.0.0.1:{self._port}"
            settings = NO_SETUP_ON_START | {
                "PREFECT_SERVER_UI_API_URL": "/api",  # right through an SSH tunnel too
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": os.path.join(home, "ui"),  # site-packages may be read-only
                "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
                "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": ",".join([self.url, *origins]),
            }
            self._child = start_child(
                __name__, descriptor, *origins, env=settings, pass_fds=[descriptor], start_new_session=True
            )

    def wait_until_ready(self) -> None:
        if not answers(self._port):
            raise RunStoppedError("the Prefect server did not start")

    def check_alive(self) -> None:
        if self._child.poll() is not None:
            raise RunStoppedError("the Prefect server has died")

    def close(self) -> None:
        stop_child(self._child, with_group=True)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        if port != USUAL_PORT:
            raise SpecError(f"cannot listen on port {port} of PREFECT_SERVER_API_PORT: {error}") from None
        return socket.create_server(("127.0.0.1", 0))


def main(descriptor: str, *origins: str) -> None:
    watch_parent()
    serve_prefect(int(descriptor), _migrate, ephemeral=False, origins=origins)


async def _migrate() -> None:
    """Servers that start together share Prefect's database, and must not both create it."""
    from prefect.server.database import provide_database_interface
    from prefect.settings import get_current_settings

    from modesweep.storage.store.locks import locked

    with locked(f"{get_current_settings().home}/modesweep.lock", "waiting for another server to start", say):
        await provide_database_interface().create_db()
