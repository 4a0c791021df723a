"""Helper processes that never outlive their parent, however it dies.

They are started by module name and not through multiprocessing, which would run a user's main script again.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def start_child(
    module: str, *arguments: object, env: Mapping[str, str | None] | None = None, **options: Any
) -> subprocess.Popen:
    """Run `main(*arguments)` of a module. Its standard input is the lifeline that `watch_parent` holds.

    Every user of the machine can read `arguments`, so a secret goes by `env` or standard input. None unsets a variable.
    """
    path = [str(entry) for entry in sys.path if isinstance(entry, str)]  # imports pass over any other entry too
    code = f"import sys; sys.path[:] = {path!r}; from {module} import main; main(*sys.argv[1:])"
    variables = {**os.environ, **ONE_THREAD, **(env or {})}
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env={name: value for name, value in variables.items() if value is not None},
        **options,
    )


def stop_child(child: subprocess.Popen, with_group: bool = False) -> None:
    """Kill it, and with `with_group` all that it started. Nothing they hold needs a tidy end: writes are atomic."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL) if with_group else child.kill()
    child.wait()
    with suppress(OSError):
        child.stdin and child.stdin.close()


def watch_parent(on_line: Callable[[str], None] = lambda line: None, scratch: str | None = None) -> None:
    """In the child: pass on what the parent writes, and die with it, taking along a process group that we lead.

    `scratch` is a folder that the parent would have removed, had it lived.
    """

    def watch() -> None:
        unread = b""
        while data := os.read(0, 4096):
            *lines, unread = (unread + data).split(b"\n")
            for line in lines:
                on_line(line.decode())
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        if os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
