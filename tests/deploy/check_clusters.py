"""The manual's recipes for SLURM and Kubernetes, as they are printed. Run by `make check-clusters`, as root."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack, suppress

import httpx
import psutil
import pytest
import yaml
from compose_file import ROOT
from dask_kubernetes import operator
from local_stack import free_port, wait_for
from one_node_slurm import one_node_slurm
from sweeping import assert_toy_values, finish, start

import modesweep

pytestmark = pytest.mark.timeout(600)

SLURM, KUBERNETES = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "deployment.md").read_text(), re.DOTALL)
BLOCK_SECONDS = 4


def edited(recipe, changes):
    for old, new in changes.items():
        assert old in recipe
        recipe = recipe.replace(old, new)
    return recipe


def job_states():
    command = ["squeue", "--noheader", "--states=all", "--format=%T", "--sort=i"]
    return subprocess.check_output(command, text=True).split()


def hosts_listened_on():
    """By SLURM's daemons, the cluster and its jobs. A job is no child of ours, but it knows our SLURM_CONF."""
    hosts = {}
    for process in psutil.process_iter(["environ", "cmdline"]):
        if (process.info["environ"] or {}).get("SLURM_CONF") == os.environ["SLURM_CONF"]:
            with suppress(psutil.NoSuchProcess):
                found = {each.laddr.ip for each in process.net_connections() if each.status == psutil.CONN_LISTEN}
                hosts[" ".join(process.info["cmdline"])] = found
    return hosts


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_spec(folder, blocks):
    (folder / "scan.toml").write_text(f'model = "toy"\n[sweep]\nx = {{ start = 0, stop = 9, num = {10 * blocks} }}')


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    with one_node_slurm() as settings:
        monkeypatch.setenv("SLURM_CONF", settings)
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.setenv("DASK_JOBQUEUE__SLURM__INTERFACE", "lo")
        monkeypatch.setenv("TOY_SLEEP", str(BLOCK_SECONDS))
        yield


def test_a_sweep_outlasts_jobs_that_slurm_kills_at_their_wall_time(slurm, tmp_path):
    write_spec(tmp_path, blocks=50)  # SLURM ends a job up to 30 s late, so two jobs can do 45 at most
    changes = {"04:00:00": "00:01:00", "maximum_jobs=128": "maximum_jobs=2", "/shared/results": "results"}
    subprocess.run([sys.executable, "-c", edited(SLURM, changes)], check=True)
    assert_toy_values(modesweep.open("results/scan"), y=1)
    assert job_states()[:2] == ["TIMEOUT", "TIMEOUT"]


def test_a_cluster_at_a_fixed_address_replaces_workers_that_retire(slurm, tmp_path, monkeypatch):
    """As the manual has it for `serve`, with TLS from the environment."""
    subprocess.run([ROOT / "deploy" / "make-certificates", "tls"], check=True, capture_output=True)
    for name, value in yaml.safe_load((ROOT / "deploy" / "compose.tls.yml").read_text())["x-tls"][
        "environment"
    ].items():
        monkeypatch.setenv(name, value.replace("/tls", f"{tmp_path}/tls"))
    write_spec(tmp_path, blocks=8)
    port = free_port()
    changes = {"220m": "15s", "10m": "1s", "maximum_jobs=128": "maximum_jobs=1", "security=True": 'protocol="tls://"'}
    changes["scheduler_options={"] = f'scheduler_options={{"port": {port}, '
    script = edited(SLURM, changes).partition("modesweep.run")[0] + "print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cluster:
        cluster.stdout.readline()
        run = start("run", "scan.toml", "--scheduler", f"tls://127.0.0.1:{port}")
        wait_for("a block", lambda: run.poll() is not None or list(tmp_path.glob("results/scan/*.zarr/status/c/*")))
        hosts = hosts_listened_on()
        finish(run)
        cluster.communicate(b"\n")
    assert_toy_values(modesweep.open("results/scan"), y=1)
    assert len(job_states()) >= 3 and "TIMEOUT" not in job_states()
    assert any("dask_worker" in command for command in hosts) and set().union(*hosts.values()) == {"127.0.0.1"}


def test_the_commands_of_the_kubernetes_pods_start_and_do_a_sweep(tmp_path, monkeypatch):
    """There is no Kubernetes here: the pods' commands run as local processes, on loopback and free ports."""
    asked = {}
    monkeypatch.setattr(operator, "KubeCluster", asked.update)
    exec(KUBERNETES, {})
    pods = {
        role: asked["custom_cluster_spec"]["spec"][role]["spec"]["containers"][0] for role in ("scheduler", "worker")
    }
    port, web_port = free_port(), free_port()
    on_loopback = {
        "scheduler": ["--port", port, "--dashboard-address", f"127.0.0.1:{web_port}"],
        "worker": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
    }
    env = os.environ | {"PATH": os.path.dirname(sys.executable), "DASK_SCHEDULER_ADDRESS": f"tcp://127.0.0.1:{port}"}

    def ready():
        with suppress(httpx.TransportError):
            path = pods["scheduler"]["readinessProbe"]["httpGet"]["path"]
            return httpx.get(f"http://127.0.0.1:{web_port}{path}", trust_env=False).is_success

    write_spec(tmp_path, blocks=2)
    with ExitStack() as stack:
        for role, pod in pods.items():
            command = [word.replace("0.0.0.0", "127.0.0.1") for word in pod["args"]] + on_loopback[role]
            stack.callback(stack.enter_context(subprocess.Popen(command, env=env)).kill)
        wait_for("the scheduler", ready)
        finish(start("run", "scan.toml", "--scheduler", env["DASK_SCHEDULER_ADDRESS"]))
    assert_toy_values(modesweep.open("results/scan"), y=1)
