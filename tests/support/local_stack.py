"""The Compose file's services as local processes: their own commands, environment, health checks and restart policy.

What Docker would keep apart is rewritten: host names become 127.0.0.1, ports free ones, and paths scratch folders.
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from compose_file import PASSWORDS, read_services, require

PATIENCE = 240
SHARED_PORTS, OWN_PORT = ("4200", "5432", "8786", "8787"), "8788"
VOLUMES = ("/specs", "/results", "/tls", "/var/lib/postgresql/data")
HOME = "/home/modesweep"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def wait_for(what, condition, meanwhile=lambda: None):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        meanwhile()
        time.sleep(0.25)
    return result


class LocalStack:
    """A container is a service's name, with a number if there are several: `worker-1`."""

    def __init__(self):
        debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
        self._path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"], *debian])
        require("initdb", "postgresql", self._path)
        self.configure({})
        self.folder = Path(tempfile.mkdtemp(prefix="modesweep-stack-"))
        self.folder.chmod(0o755)  # PostgreSQL runs as another user
        for volume in VOLUMES:
            self.volume(volume).mkdir()
        self.ports = defaultdict(free_port)
        self.extra_env = defaultdict(dict)
        self.running = {}

    def configure(self, settings):
        """For containers started from now on."""
        self.services = read_services(PASSWORDS | settings)

    def volume(self, path):
        return self.folder / Path(path).name

    def start(self, *containers):
        for container in containers:
            (self.folder / container).mkdir(exist_ok=True)
            with (self.folder / f"{container}.log").open("ab") as log:
                command = [self._local(container, word) for word in self._service(container)["command"]]
                self.running[container] = subprocess.Popen(
                    command, stdout=log, stderr=log, start_new_session=True, **self._options(container)
                )

    def stop(self, container, how=signal.SIGKILL):
        """Signal its main process, and return the exit status."""
        process = self.running.pop(container)
        process.send_signal(how)
        return process.wait(PATIENCE)

    def run(self, container, *command):
        """As `docker compose exec`."""
        command = [self._local(container, word) for word in command]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **self._options(container))

    def wait_for(self, what, condition):
        return wait_for(what, condition, self._restart_exited)

    def wait_until_healthy(self, *containers):
        for container in containers:
            kind, *test = self._service(container)["healthcheck"]["test"]
            command = ["sh", "-c", *test] if kind == "CMD-SHELL" else test
            self.wait_for(f"{container}'s health", lambda c=container, w=command: self.run(c, *w).returncode == 0)

    def log(self, container):
        return (self.folder / f"{container}.log").read_text()

    def start_postgres(self):
        """First what the entry point of PostgreSQL's image does."""
        env, data = self.environment("postgres"), self.volume("/var/lib/postgresql/data")
        (self.folder / "postgres").mkdir()
        password = self.folder / "postgres" / "password"
        password.write_text(env["POSTGRES_PASSWORD"])
        if os.geteuid() == 0:
            shutil.chown(data, self.services["postgres"]["user"])
        options = ["--no-sync", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", f"--pwfile={password}"]
        self.run("postgres", "initdb", "-U", env["POSTGRES_USER"], *options).check_returncode()
        with (data / "postgresql.conf").open("a") as settings:
            settings.write("unix_socket_directories = ''\nfsync = off\n")
        self.extra_env["postgres"] = {"PGPASSWORD": env["POSTGRES_PASSWORD"], "PGUSER": env["POSTGRES_USER"]}
        self.start("postgres")
        self.wait_until_healthy("postgres")
        self.run("postgres", "createdb", "-h", "127.0.0.1", "-p", "5432", env["POSTGRES_DB"]).check_returncode()

    def close(self):
        for container, process in reversed(self.running.items()):
            if container == "postgres":  # its children leave its process group, and it holds shared memory
                process.send_signal(signal.SIGQUIT)
            else:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait(PATIENCE)
        shutil.rmtree(self.folder, ignore_errors=True)

    def environment(self, container):
        """Nothing of ours but the path to the test models, as if they were installed in the image."""
        given = self._service(container).get("environment", {})
        env = {name: self._local(container, value) for name, value in given.items() if value is not None}
        image = {name: os.environ[name] for name in ("PYTHONPATH", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")}
        home = str(self.folder / container)
        return image | {"PATH": self._path, "HOME": home, "TMPDIR": home} | env | self.extra_env[container]

    def _options(self, container):
        user = self._service(container).get("user") if os.geteuid() == 0 else None
        return {"env": self.environment(container), "cwd": self.folder, "user": user, "stdin": subprocess.DEVNULL}

    def _service(self, container):
        return self.services[container.partition("-")[0]]

    def _local(self, container, text):
        mounted = [volume.split(":")[1] for volume in self._service(container).get("volumes", [])]
        places = {path: self.volume(path) for path in mounted} | {HOME: self.folder / container}
        text = re.sub(rf"(?<!\S)({'|'.join(places)})\b", lambda found: str(places[found[0]]), text)
        text = re.sub(rf"\b({'|'.join(self.services)})(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        if text == "postgres" and container != "postgres":
            return "127.0.0.1"
        text = re.sub(rf"(^|(?<=:))({'|'.join(SHARED_PORTS)})\b", lambda found: self.ports[found[0]], text)
        return re.sub(rf"(?<=:){OWN_PORT}\b", lambda _: self.ports[container], text)

    def _restart_exited(self):
        for container, process in list(self.running.items()):
            if process.poll() is not None:
                # Only a worker has cause to exit: when it loses the scheduler.
                assert container.startswith("worker"), f"{container} has exited:\n{self.log(container)}"
                assert self._service(container)["restart"] in ("always", "unless-stopped")
                self.start(container)
