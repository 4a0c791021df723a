"""The Prefect server that `serve` starts when none is configured: on loopback, with its UI and its scheduler.

It lasts as long as `serve`, and its database, in Prefect's home folder, lasts beyond.
"""

import gc
import os
import socket
from contextlib import closing
from http.client import HTTPConnection

from modesweep.flows.orchestration.temporary_server import migrate
from modesweep.flows.spec.mistakes import RunStoppedError, SpecError
from modesweep.flows.work.child_processes import start_child, stop_child, watch_parent

USUAL_PORT = 4200


class OwnServer:
    """On Prefect's usual port if that is free. Any other `port` was asked for, and has to be."""

    def __init__(self, port: int, home: os.PathLike[str]) -> None:
        with _listen(port) as listener:
            self._address, descriptor = listener.getsockname(), listener.fileno()
            self.url = f"http://127.0.0.1:{self._address[1]}"
            settings = {
                "PREFECT_SERVER_UI_API_URL": "/api",  # right through an SSH tunnel too
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": os.path.join(home, "ui"),  # site-packages may be read-only
                "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
                "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": self.url,  # or any page in the user's browser could read it
                "PREFECT_API_BLOCKS_REGISTER_ON_START": "0",
                "PREFECT_API_DATABASE_MIGRATE_ON_START": "0",
            }
            self._child = start_child(__name__, descriptor, env=settings, pass_fds=[descriptor], start_new_session=True)

    def wait_until_ready(self) -> None:
        """The socket already listens, and is reset if the server dies."""
        try:
            with closing(HTTPConnection(*self._address)) as connection:
                connection.request("GET", "/api/health")
                connection.getresponse()
        except OSError:
            raise RunStoppedError("the Prefect server did not start") from None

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


def main(descriptor: str) -> None:
    watch_parent()
    gc.disable()  # as in the temporary server
    import asyncio

    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    async def serve() -> None:
        await migrate(get_current_settings().home)
        server = uvicorn.Server(uvicorn.Config(create_app(final=True), log_level="error"))
        gc.freeze()
        gc.enable()
        await server.serve([socket.socket(fileno=int(descriptor))])

    asyncio.run(serve())
