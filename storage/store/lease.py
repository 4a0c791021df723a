"""A lock on S3: an object that its holder keeps writing again, and that others take over once it has grown stale."""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import psutil

from modesweep.storage.store.locations import s3_request

RENEW_SECONDS = 10.0
STALE_SECONDS = 60.0  # several renewals may fail before the lease is lost
POLL_SECONDS = 1.0

_OVERTAKEN = (404, 409, 412)  # HTTP statuses: the object has changed since we looked at it
_UNSUPPORTED = (400, 501)


class Lease:
    """Its age is read on the server's clock, so the clocks of its users need not agree."""

    def __init__(self, address: str, waiting: str, note: Callable[[str], None]) -> None:
        self._address, self._waiting, self._note = address, waiting, note
        self._holder = {"host": _host(), "pid": str(os.getpid()), "token": uuid.uuid4().hex}
        self._conditional = True
        self._over = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> None:
        if not self._claim():
            self._note(self._waiting)
            while not self._claim():
                time.sleep(POLL_SECONDS)
        self._renewer.start()

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._renewer.join(RENEW_SECONDS)
        with suppress(OSError):  # it will grow stale instead
            if (current := self._look()) and self._is_ours(current):
                s3_request("delete_object", self._address)

    def _keep_renewing(self) -> None:
        while not self._over.wait(RENEW_SECONDS):
            with suppress(OSError):  # the next round tries again
                if not self._claim():
                    self._note(f"another run has taken over {self._address}; both go on, and may repeat work")
                    return

    def _claim(self) -> bool:
        """Take or renew the lease, unless another holds it."""
        current = self._look()
        if current and not (self._is_ours(current) or _is_abandoned(current)):
            return False
        condition = {"IfMatch": current["ETag"]} if current else {"IfNoneMatch": "*"}
        contents = {"Metadata": self._holder, "Body": uuid.uuid4().hex.encode()}  # a new body gives a new ETag
        try:
            s3_request("put_object", self._address, **contents, **(condition if self._conditional else {}))
        except OSError as error:
            status = _http_status(error)
            if status in _OVERTAKEN:  # perhaps by our own request, which the client sent twice
                return bool((current := self._look()) and self._is_ours(current))
            if not (self._conditional and status in _UNSUPPORTED):
                raise
            self._conditional = False
            self._note("this S3 server has no conditional writes, so runs that start together may not take turns")
            return self._claim()
        return True

    def _look(self) -> dict[str, Any] | None:
        try:
            return s3_request("head_object", self._address)
        except FileNotFoundError:
            return None

    def _is_ours(self, lease: dict[str, Any]) -> bool:
        return _holder_of(lease).get("token") == self._holder["token"]


def _is_abandoned(lease: dict[str, Any]) -> bool:
    """A holder on this machine is looked for, so that a killed run can be resumed at once."""
    holder = _holder_of(lease)
    pid = holder.get("pid", "")
    if holder.get("host") == _host() and pid.isdecimal() and not psutil.pid_exists(int(pid)):
        return True
    date = lease["ResponseMetadata"]["HTTPHeaders"].get("date", "")
    now = parsedate_to_datetime(date).timestamp() if date else time.time()
    return now - lease["LastModified"].timestamp() > STALE_SECONDS


def _holder_of(lease: dict[str, Any]) -> dict[str, str]:
    return {key.lower(): value for key, value in lease.get("Metadata", {}).items()}


def _host() -> str:
    return socket.gethostname().encode("ascii", "replace").decode()  # it travels in an HTTP header


def _http_status(error: OSError) -> int | None:
    response = getattr(error.__cause__, "response", None) or {}
    return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
