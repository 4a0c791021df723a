import os
import socket
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

PLUGIN = str(Path(__file__).parent / "plugin")  # a package that offers models through the entry point
sys.path.append(PLUGIN)
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="prefect-home-")

# Set before anything imports numpy, Prefect or an S3 client; child processes inherit them.
os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    AWS_ACCESS_KEY_ID="dummy-key-id",
    AWS_SECRET_ACCESS_KEY="dummy-secret-key",
    AWS_EC2_METADATA_DISABLED="true",
    MPLBACKEND="Agg",
    PREFECT_HOME=_PREFECT_HOME.name,
    PYTHONPATH=PLUGIN,
)
for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "MODESWEEP_RESULTS"):
    os.environ.pop(name, None)

from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def prefect_url():
    """One real server for the tests that are not about starting it. Commands that they start know its password."""
    from modesweep.flows.orchestration.temporary_server import TemporaryServer

    with closing(TemporaryServer()) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_AUTH_STRING", server.password)
        yield server.api_url()


@pytest.fixture
def solved_points(tmp_path, monkeypatch):
    """A function that gives the points that `toy` has solved since it was last called."""
    log = tmp_path / "solved.log"
    monkeypatch.setenv("TOY_LOG", str(log))

    def take():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return sorted(tuple(map(float, line.split())) for line in lines)

    return take


@pytest.fixture
def proxy():
    """The variables that name a proxy, which must hear from nobody."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        place = f"127.0.0.1:{listener.getsockname()[1]}"
        named = {"http_proxy": f"http://{place}", "HTTPS_PROXY": f"http://{place}", "ALL_PROXY": f"socks5://{place}"}
        yield named | {"no_proxy": "", "NO_PROXY": ""}
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
