import socket
import subprocess
import sys
import uuid

import fsspec
import pytest
from sweeping import wait_until


@pytest.fixture(scope="session")
def s3_endpoint():
    """One for all tests, as the S3 client is made once."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            with socket.socket() as client:
                wait_until(lambda: client.connect_ex(("127.0.0.1", port)) == 0)
            endpoint = f"http://127.0.0.1:{port}"
            fsspec.filesystem("s3", endpoint_url=endpoint).mkdir("sweeps")
            yield endpoint
        finally:
            server.kill()


@pytest.fixture
def s3_server(s3_endpoint, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_endpoint)


@pytest.fixture
def s3_root(s3_server):
    return f"s3://sweeps/{uuid.uuid4().hex}"


@pytest.fixture(params=["folder", "s3"])
def root(request, tmp_path):
    return request.getfixturevalue("s3_root") if request.param == "s3" else str(tmp_path / "results")
