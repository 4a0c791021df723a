"""Making the writers of a sweep take turns. Those that overlap anyway repeat work, but write the same chunks."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from modesweep.storage.store.errors import StoreError
from modesweep.storage.store.locations import is_remote

Note = Callable[[str], None]


def require_posix() -> None:
    """Writers need file locks, and their helper processes need process groups and signals."""
    try:
        import fcntl  # noqa: F401
    except ImportError:
        raise StoreError(
            "running, serving and repairing sweeps need Linux or macOS (on Windows, use WSL); "
            "solve, open, query and plot work here"
        ) from None


def sole_writer(folder: str, note: Note) -> AbstractContextManager[object]:
    """Wait for any other writer of the sweep in this folder. `note` is told of a wait, or that turns cannot be kept."""
    require_posix()
    waiting = f"waiting for another run of {folder.rpartition('/')[2]} to end"
    if not is_remote(folder):
        return locked(f"{folder}/.lock", waiting, note)
    from modesweep.storage.store.lease import Lease

    return Lease(f"{folder}/.lease", waiting, note)


@contextmanager
def locked(path: str, waiting: str, note: Note) -> Iterator[None]:
    """The system frees the lock when its holder dies."""
    import fcntl

    folder = os.path.dirname(path)
    os.makedirs(folder, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            note(waiting)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError as error:
            note(f"the file system of {folder} has no locks ({error.strerror}), so runs there will not take turns")
        yield
    finally:
        os.close(descriptor)
