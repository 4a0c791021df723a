"""The revisions of a sweep: ROOT/<name>/<revision>.zarr."""

import os
import re
from contextlib import suppress

from modesweep.storage.store.block_store import Store
from modesweep.storage.store.creation import ROOT_FILE
from modesweep.storage.store.errors import DamagedChunkError, StoreNotFoundError
from modesweep.storage.store.locations import file_exists, locate, names_in

SUFFIX = ".zarr"


def results_root(given: str | os.PathLike[str] | None = None) -> str:
    return locate(given or os.environ.get("MODESWEEP_RESULTS") or "results")


def revisions(folder: str) -> list[Store]:
    """The readable revisions of one sweep, the one that was run last first."""
    stores = []
    for name in names_in(folder):
        if name.endswith(SUFFIX):
            with suppress(StoreNotFoundError, DamagedChunkError):
                stores.append(Store(f"{folder}/{name}"))
    return sorted(stores, key=lambda store: store.last_run, reverse=True)


def find_store(place: str | os.PathLike[str], allow_unfinished: bool = False) -> Store:
    """The store at a path, or the newest finished revision in a sweep's folder or of a sweep's name."""
    address = locate(place)
    if file_exists(f"{address}/{ROOT_FILE}"):
        return Store(address)
    found = revisions(address)
    if not found and "/" not in os.fspath(place):
        found = revisions(f"{results_root()}/{os.fspath(place)}")
    if not found:
        raise StoreNotFoundError(f"no store at {address}; `modesweep list` shows those there are")
    for store in found:
        if store.finished or allow_unfinished:
            return store
    raise StoreNotFoundError(
        f"{address} has no finished revision; run its spec again to resume, or open {found[0].address} by its path"
    )


def revision_address(folder: str, digest: str, force: bool) -> str:
    """The latest revision with this digest, or with `force` the next: <digest>.zarr, <digest>-2.zarr and so on."""
    pattern = re.compile(rf"{digest}(?:-(\d+))?{re.escape(SUFFIX)}")
    latest = max((int(found[1] or 1) for found in map(pattern.fullmatch, names_in(folder)) if found), default=0)
    number = latest + force
    return f"{folder}/{digest}{f'-{number}' if number > 1 else ''}{SUFFIX}"
