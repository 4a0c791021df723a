"""Reaching a server on this machine, whatever proxy the environment names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from urllib.parse import urlsplit


def is_loopback(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


@contextmanager
def without_proxy(url: str) -> Iterator[None]:
    """For clients made inside, here or in a child, if `url` is on loopback. S3 is still reached through the proxy."""
    before = {name: os.environ.get(name) for name in ("no_proxy", "NO_PROXY", "all_proxy", "ALL_PROXY")}
    if is_loopback(url):
        listed = before["no_proxy"] or before["NO_PROXY"]
        hosts = "*" if listed == "*" else ",".join(filter(None, (listed, urlsplit(url).hostname)))
        # Prefect's client fails on a SOCKS proxy in all_proxy even if it is not to use it. S3's never reads that name.
        _set({"no_proxy": hosts, "NO_PROXY": hosts, "all_proxy": None, "ALL_PROXY": None})
    try:
        yield
    finally:
        _set(before)


def _set(variables: dict[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
