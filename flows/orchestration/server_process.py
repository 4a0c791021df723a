"""A Prefect server in a child process, on loopback: what the servers of `run` and `serve` have in common."""

import gc
import socket
from collections.abc import Awaitable, Callable, Collection
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from modesweep.flows.orchestration.origins import SameOriginOnly

NO_TELEMETRY = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "DO_NOT_TRACK": "1",
}
NO_SETUP_ON_START = {"PREFECT_API_BLOCKS_REGISTER_ON_START": "0", "PREFECT_API_DATABASE_MIGRATE_ON_START": "0"}


def answers(port: int) -> bool:
    """Waits until the server is up or dead: its socket listens from the start, and is reset if it dies."""
    try:
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", "/api/health")
            connection.getresponse()
    except (OSError, HTTPException):
        return False
    return True


def serve_prefect(
    descriptor: int, prepare_database: Callable[[], Awaitable[None]], ephemeral: bool, origins: Collection[str] = ()
) -> None:
    """In the child, for ever. An ephemeral server has no UI and no schedules. Pages of `origins` may use it too."""
    gc.disable()  # importing Prefect makes millions of objects and next to no garbage
    import asyncio

    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    async def serve() -> None:
        await prepare_database()
        has_password = bool(get_current_settings().server.api.auth_string)
        app = SameOriginOnly(create_app(ephemeral=ephemeral, final=True), origins, any_host=has_password)
        config = uvicorn.Config(app, log_level="error", lifespan="on")
        gc.freeze()
        gc.enable()
        await uvicorn.Server(config).serve([socket.socket(fileno=descriptor)])

    asyncio.run(serve())
