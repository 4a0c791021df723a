"""The Prefect server of a single run, with a password and a database of its own, and none of the user's settings.

Prefect would start one only after its own slow import, open to every user of the machine, and leave it running if the
driver were killed. This one boots while the driver and the workers do their imports, and it dies with the driver.
"""

import os
import secrets
import socket
import tempfile
from pathlib import Path

from modesweep.flows.orchestration.server_process import NO_SETUP_ON_START, NO_TELEMETRY, answers, serve_prefect
from modesweep.flows.spec.mistakes import RunStoppedError
from modesweep.flows.work.child_processes import start_child, stop_child, watch_parent


class TemporaryServer:
    """`password` is in the form of PREFECT_API_AUTH_STRING."""

    def __init__(self) -> None:
        self.password = f"modesweep:{secrets.token_urlsafe()}"
        self._home = tempfile.TemporaryDirectory(prefix="modesweep-", ignore_cleanup_errors=True)  # closed to others
        self._log = Path(self._home.name) / "server.log"
        unset = dict.fromkeys(name for name in os.environ if name.upper().startswith("PREFECT_"))
        own = {"PREFECT_HOME": self._home.name, "PREFECT_SERVER_API_AUTH_STRING": self.password}
        settings = unset | NO_TELEMETRY | NO_SETUP_ON_START | own
        with socket.create_server(("127.0.0.1", 0)) as listener, self._log.open("wb") as log:
            self._port, descriptor = listener.getsockname()[1], listener.fileno()
            self._child = start_child(
                __name__, descriptor, env=settings, pass_fds=[descriptor], stderr=log, start_new_session=True
            )

    def api_url(self) -> str:
        """Waits until it answers."""
        if answers(self._port):
            return f"http://127.0.0.1:{self._port}/api"
        last_words = self._log.read_text(errors="replace").strip().splitlines()[-3:]
        raise RunStoppedError(f"Prefect's temporary server did not start ({' '.join(last_words)}); --direct needs none")

    def close(self) -> None:
        if self._child.returncode is None:
            stop_child(self._child, with_group=True)
        self._home.cleanup()


def main(descriptor: str) -> None:
    home = os.environ["PREFECT_HOME"]
    watch_parent(scratch=home)
    os.chdir(home)  # Prefect would take settings from a .env or prefect.toml in the user's working folder
    serve_prefect(int(descriptor), _create_tables, ephemeral=True)


async def _create_tables() -> None:
    """Straight from Prefect's models. Replaying its migrations on an empty database would take seconds."""
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    for table in database.Base.metadata.tables.values():  # the models declare some indexes twice
        table.indexes = set({index.name: index for index in table.indexes}.values())
    async with (await database.engine()).begin() as connection:
        await connection.run_sync(database.Base.metadata.create_all)
