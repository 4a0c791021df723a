"""Files under a folder or an s3:// URL. S3 credentials come from the environment and are never handled here."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from zarr.abc.buffer import Buffer
from zarr.abc.store import Store as ZarrStore
from zarr.storage import FsspecStore, LocalStore

from modesweep.storage.store.errors import StoreError

_S3_OPTIONS = {"use_listings_cache": False}  # other processes write while we read


def locate(place: str | os.PathLike[str]) -> str:
    """An address that means the same in every process: an absolute path or a URL."""
    text = os.fspath(place)
    if "://" not in text:
        return os.path.abspath(os.path.expanduser(text))
    if "@" in text or "?" in text:
        raise StoreError("a results URL must not hold credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
    if not is_remote(text) or not text.removeprefix("s3://").strip("/"):
        raise StoreError(f"results are kept in a folder or under s3://BUCKET, not at {text}")
    return text.rstrip("/")


def is_remote(address: str) -> bool:
    return address.startswith("s3://")


def read_file(address: str) -> bytes | None:
    """The contents, or None if there is no such file."""
    try:
        with as_os_errors():
            return _s3().cat_file(address) if is_remote(address) else Path(address).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None


def write_file(address: str, contents: bytes | memoryview) -> None:
    """All or nothing, and on the disk before this returns, so that the order of writes survives a power cut."""
    if is_remote(address):
        with as_os_errors():
            _s3().pipe_file(address, bytes(contents))
        return
    path = Path(address)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def file_exists(address: str) -> bool:
    with as_os_errors():
        return _s3().exists(address) if is_remote(address) else os.path.isfile(address)


def names_in(address: str) -> list[str]:
    """What a folder holds; nothing if it does not exist."""
    try:
        with as_os_errors():
            entries = _s3().ls(address, detail=False) if is_remote(address) else os.listdir(address)
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(entry.rstrip("/").rsplit("/", 1)[-1] for entry in entries)


def probe_writing(folder: str) -> None:
    """Raise OSError unless this process may write there."""
    probe = f"{folder}/.{uuid.uuid4().hex}.probe"
    write_file(probe, b"")
    with as_os_errors():
        (_s3().rm_file if is_remote(folder) else os.unlink)(probe)


def free_bytes(address: str) -> float:
    if is_remote(address):
        return float("inf")
    return shutil.disk_usage(next(path for path in (Path(address), *Path(address).parents) if path.exists())).free


def zarr_store(address: str, read_only: bool) -> ZarrStore:
    if not is_remote(address):
        return _DurableLocalStore(address, read_only=read_only)
    _s3()
    return FsspecStore.from_url(address, storage_options=dict(_S3_OPTIONS), read_only=read_only)


@contextmanager
def as_os_errors() -> Iterator[None]:
    """The S3 client's own errors (no credentials, no connection) are no OSErrors, but callers treat them alike."""
    try:
        yield
    except Exception as error:
        if type(error).__module__.startswith(("botocore", "aiobotocore", "aiohttp")):
            raise OSError(str(error)) from None
        raise


class _DurableLocalStore(LocalStore):
    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        write_file(str(self.root / key), value.to_bytes())


@cache
def _s3() -> Any:
    try:
        import s3fs
    except ImportError:
        raise StoreError('s3:// needs the s3 extra: pip install ".[s3]" in the modesweep checkout') from None
    return s3fs.S3FileSystem(**_S3_OPTIONS)
