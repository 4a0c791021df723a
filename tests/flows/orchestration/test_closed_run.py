"""What a plain `run` starts is closed to the machine's other users."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import psutil
import pytest
import second_user
from distributed import LocalCluster
from sweeping import all_ended, finish, start, wait_until

PREFECT_PAGES = ("admin/settings", "flow_runs/filter", "block_documents/filter", "logs/filter")
DASK_URLS = ("tcp://{}", "tls://{}", "http://{}/health", "http://{}/json/identity.json")


@pytest.fixture
def public_folder():
    """As /tmp is. Pytest's own folders are closed to others, which would hide a file that is not."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def listening(process):
    return [found.laddr for found in process.net_connections() if found.status == psutil.CONN_LISTEN]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as a second user, the system's own `nobody`")
def test_a_second_user_can_neither_run_code_nor_read(public_folder, tmp_path):
    (tmp_path / "scan.toml").write_text(
        'model = "toy"\ntimeout = "1 h"\n[sweep]\nx = { start = 0, stop = 19, num = 20 }'
    )
    places = {"TMPDIR": public_folder, "PREFECT_HOME": public_folder / "prefect", "TOY_HANG_AT": 19}
    run = start("run", "scan.toml", "--workers", 1, env=places, cwd=tmp_path, umask=0o022)
    try:
        wait_until(lambda: run.poll() is not None or list(tmp_path.glob("results/scan/*.zarr/status/c/0")))
        assert run.poll() is None, run.stderr.read()
        family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        addresses = [address for process in family for address in listening(process)]
        assert {address.ip for address in addresses} == {"127.0.0.1"} and len(addresses) >= 3
        (server,) = (process for process in family if "temporary_server" in " ".join(process.cmdline()))
        password = server.environ()["PREFECT_SERVER_API_AUTH_STRING"].partition(":")[2]
        assert list(public_folder.glob("modesweep-*/prefect.db"))

        api = f"127.0.0.1:{listening(server)[0].port}/api"
        urls = [f"ws://{api}/events/out", *(f"http://{api}/{page}" for page in PREFECT_PAGES)]
        for port in {address.port for address in addresses} - {listening(server)[0].port}:
            urls += [form.format(f"127.0.0.1:{port}") for form in DASK_URLS]

        # A cluster with Dask's defaults shows that the second user does get an answer where there is one to get.
        with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as control:
            open_urls = [
                control.scheduler_address,
                DASK_URLS[-1].format(f"127.0.0.1:{control.scheduler.http_server.port}"),
            ]
            pids = [process.pid for process in family]
            places = json.dumps({"urls": urls, "open_urls": open_urls, "pids": pids, "folder": str(public_folder)})
            got = json.loads(subprocess.check_output([sys.executable, second_user.__file__, places]))
        assert got["answered"] == open_urls
        assert set(got["read"]) == {f"/proc/{process.pid}/cmdline" for process in family}
        assert not [text for text in got["read"].values() if password in text or "PRIVATE KEY" in text]

        with httpx.Client(auth=("modesweep", password), trust_env=False) as owner:
            url = f"http://{api}/flow_runs/filter"
            assert [found["name"] for found in owner.post(url).json()] == ["scan"]
            assert owner.post(url, headers={"Origin": "https://example.org"}).status_code == 403
    finally:
        run.kill()
    finish(run, -9)
    wait_until(lambda: all_ended(family))
    assert not list(public_folder.glob("modesweep-*"))
