"""Files under a folder or an s3:// URL. S3 credentials come from the environment and are never handled here."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from zarr.abc.store import Store as ZarrStore
from zarr.storage import FsspecStore, LocalStore

from modesweep.storage.store.errors import StoreError

REMOTE_REQUESTS_AT_ONCE = 16  # hides the latency of S3

_S3_OPTIONS = {
    "use_listings_cache": False,  # other processes write while we read
    "max_concurrency": 1,  # within one file; otherwise every read asks for the file's size first
    "config_kwargs": {"max_pool_connections": REMOTE_REQUESTS_AT_ONCE},
}
_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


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
    if not is_remote(address):
        return os.path.isfile(address)
    try:
        return bool(s3_request("head_object", address))
    except FileNotFoundError:
        return False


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


def zarr_reader(address: str) -> ZarrStore:
    if not is_remote(address):
        return LocalStore(address, read_only=True)
    _s3()
    return FsspecStore.from_url(address, storage_options=dict(_S3_OPTIONS), read_only=True)


def s3_request(operation: str, address: str, **arguments: Any) -> dict[str, Any]:
    """One call of the S3 API on an object. A refusal is an OSError, with the client's own error as its cause."""
    bucket, _, key = address.removeprefix("s3://").partition("/")
    with as_os_errors():
        return _s3().call_s3(operation, Bucket=bucket, Key=key, **arguments)


def for_each(address: str, transfer: Callable[[_Item], _Answer], items: Iterable[_Item]) -> list[_Answer]:
    """`transfer` of every item: in turn on a disk, and many at once if `address` is on S3."""
    if not is_remote(address):
        return list(map(transfer, items))
    with ThreadPoolExecutor(REMOTE_REQUESTS_AT_ONCE) as pool:
        return list(pool.map(transfer, items))


@contextmanager
def as_os_errors() -> Iterator[None]:
    """The S3 client's own errors (no credentials, no connection) are no OSErrors, but callers treat them alike."""
    try:
        yield
    except Exception as error:
        if type(error).__module__.startswith(("botocore", "aiobotocore", "aiohttp")):
            raise OSError(str(error)) from None
        raise


@cache
def _s3() -> Any:
    try:
        import s3fs
    except ImportError:
        raise StoreError('s3:// needs the s3 extra: pip install ".[s3]" in the modesweep checkout') from None
    return s3fs.S3FileSystem(**_S3_OPTIONS)
