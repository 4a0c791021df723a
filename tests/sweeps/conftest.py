from contextlib import closing

import pytest

from modesweep.flows.temporary_server import TemporaryServer


@pytest.fixture(scope="package")
def prefect_url():
    """One real server for the tests that are not about starting it."""
    with closing(TemporaryServer()) as server:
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
