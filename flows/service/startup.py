"""Starting the service, keeping it going, and stopping it."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

from modesweep.flows.orchestration.launch import RunOptions
from modesweep.flows.orchestration.server_process import NO_TELEMETRY
from modesweep.flows.service.catalog import Catalog
from modesweep.flows.service.log import say
from modesweep.flows.service.own_server import OwnServer
from modesweep.flows.spec.mistakes import SpecError
from modesweep.storage.store.locations import probe_writing
from modesweep.storage.store.revisions import results_root

POLL_SECONDS = 2.0
REQUEST_SECONDS = 15.0  # the next round asks again, so nothing is gained by waiting longer
HEALTH_FILE = "modesweep-serve.alive"  # in Prefect's home folder; touched after each round that went well
NO_PASSWORD = (
    "warning: this server has no password, so every user of this machine can read and change what it holds. "
    "To close it, start again after: export PREFECT_SERVER_API_AUTH_STRING=admin:YOUR-PASSWORD"
)


def serve(sources: Sequence[str], options: RunOptions) -> None:
    """Until KeyboardInterrupt."""
    catalog, root = Catalog(sources), results_root(options.results)
    try:
        probe_writing(root)
    except OSError as error:
        raise SpecError(f"cannot write to the results root {root}: {error.strerror or error}") from None
    os.environ.update(NO_TELEMETRY | os.environ)

    # Prefect reads the environment as it is imported.
    from prefect import settings
    from prefect.client.orchestration import get_client

    from modesweep.flows.orchestration.prefect_flow import configured_server
    from modesweep.flows.service.runner import Runner

    impatient: Any = {settings.PREFECT_CLIENT_MAX_RETRIES: 0, settings.PREFECT_API_REQUEST_TIMEOUT: REQUEST_SECONDS}
    with (
        _server() as own,
        settings.temporary_settings(impatient),
        configured_server(),
        get_client(sync_client=True) as client,
    ):
        if password := settings.get_current_settings().api.auth_string:
            os.environ["PREFECT_API_AUTH_STRING"] = password.get_secret_value()  # for the runs' processes
        say(f"serving {', '.join(sources)} into {root}")
        with closing(Runner(client, catalog, replace(options, results=root))) as runner:
            while True:
                if runner.poll():
                    with suppress(OSError):
                        (settings.get_current_settings().home / HEALTH_FILE).touch()
                elif own:
                    own.check_alive()
                time.sleep(POLL_SECONDS)


@contextmanager
def _server() -> Iterator[OwnServer | None]:
    """Our own, unless one is configured."""
    from prefect import settings

    current = settings.get_current_settings()
    if current.api.url:
        yield None
        return
    # Prefect's default admits every page.
    origins = [name.strip() for name in current.server.api.cors_allowed_origins.split(",") if name.strip(" *")]
    with closing(OwnServer(current.server.api.port, current.home, origins)) as server:
        server.wait_until_ready()
        access = {"PREFECT_API_URL": f"{server.url}/api"}
        if password := current.server.api.auth_string:
            access["PREFECT_API_AUTH_STRING"] = password.get_secret_value()
        os.environ.update(access)  # for the runs' processes
        print(f"Prefect is at {server.url}\nFor its CLI: export PREFECT_API_URL={server.url}/api", flush=True)
        if not password:
            say(NO_PASSWORD)
        with settings.temporary_settings({getattr(settings, name): value for name, value in access.items()}):
            yield server
