"""Files made from a store: written whole or not at all, and never inside a store."""

import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from modesweep.storage.store.creation import ROOT_FILE
from modesweep.storage.store.errors import StoreError


def output_path(given: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """Raises StoreError unless a file of one of these kinds may be written there."""
    if "://" in os.fspath(given):
        raise StoreError("the output must be a local file, not a URL")
    path = Path(given).expanduser()
    if path.suffix.lower() not in suffixes:
        raise StoreError(f"cannot tell the format of {path}; end its name in {', '.join(suffixes)}")
    target = Path(os.path.realpath(path))
    for folder in target.parents:
        if (folder / ROOT_FILE).exists():
            raise StoreError(f"{path} is inside the store {folder}; write it elsewhere")
    if not target.parent.is_dir():
        raise StoreError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise StoreError(f"cannot write {path}: it exists and is not a file")
    return path


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A temporary path to write to. It takes the place of `path` only if all goes well."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.touch()
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from None
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
