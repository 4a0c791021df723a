"""Helper processes that never outlive their parent, however it dies.

They are started by module name and not through multiprocessing, which would run a user's main script again.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def start_child(module: str, *arguments: object, env: dict[str, str] | None = None, **options: Any) -> subprocess.Popen:
    """Run `main(*arguments)` of a module. Its standard input is the lifeline that `watch_parent` holds."""
    code = f"import sys; sys.path[:] = {sys.path!r}; from {module} import main; main(*sys.argv[1:])"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | ONE_THREAD | (env or {}),
        **options,
    )


def stop_child(child: subprocess.Popen, with_group: bool = False) -> None:
    """Kill it, and with `with_group` all that it started. Nothing they hold needs a tidy end: writes are atomic."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL) if with_group else child.kill()
    child.wait()
    with suppress(OSError):
        child.stdin and child.stdin.close()


def watch_parent(on_line: Callable[[str], None] = lambda line: None) -> None:
    """In the child: pass on what the parent writes, and die with it, taking along a process group that we lead."""

    def watch() -> None:
        while line := os.read(0, 4096):
            on_line(line.decode().strip())
        if os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
