import json
import re
import socket

import pytest
from prefect_api import shared_api
from sweeping import finish, start, wait_until

from modesweep.cli import main
from modesweep.flows.work import sweep_run

SPEC = 'model = "toy"\n[sweep]\nx = [1, 2, 3000]\ny = [1, 2]\n'


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scan.toml").write_text(SPEC)
    return "scan.toml"


def test_a_run_is_a_prefect_flow_and_makes_no_noise(spec, prefect_url):
    summary, log = finish(start("run", spec, "--json", env={"PREFECT_API_URL": prefect_url}))
    assert (summary["points"], summary["solved"], summary["reused"]) == (6, 6, 0)
    assert summary["status"] == {
        "pending": 0,
        "converged": 5,
        "approximate": 0,
        "unconverged": 0,
        "invalid": 1,
        "failed": 0,
    }
    assert all(re.match(r"scan: \d+%", line) for line in log.splitlines()), log
    assert re.search(r"6/6 points, .* points/s, .* left", log)
    (run,) = shared_api(prefect_url).post("/flow_runs/filter", sort="START_TIME_DESC", limit=1)
    assert (run["name"], run["state"]["type"]) == ("scan", "COMPLETED")
    assert shared_api(prefect_url).artifact(run["id"], "progress") == 100
    wait_until(lambda: len(shared_api(prefect_url).of_run("task_runs", run["id"])) == 3)


def test_check_status_and_list(spec, capsys, monkeypatch, tmp_path):
    assert main(["check", spec]) == 0
    checked = capsys.readouterr().out
    for fact in ("points: 6", "invalid points: 1", "1: x must be less than", "estimated size", "estimated time: 0.5 s"):
        assert fact in checked
    assert not (tmp_path / "results").exists()

    monkeypatch.setenv("MODESWEEP_RESULTS", "kept")
    assert main(["run", spec, "--direct"]) == 0
    assert "5 converged, 1 invalid" in capsys.readouterr().out
    assert main(["status", "scan", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["reasons"] == {"x must be less than 1000 y squared": 1}
    assert main(["status", "kept/scan"]) == main(["list"]) == 0
    assert re.search(r"converged +5.*scan +\w{12} +toy +6 +finished", capsys.readouterr().out, re.DOTALL)


def test_exit_status_1_when_points_are_unconverged(spec, tmp_path):
    (tmp_path / spec).write_text("rtol = 1e-12\n" + SPEC)
    assert main(["run", spec, "--direct"]) == 1


def test_a_rule_is_listed_under_the_method_that_it_binds(capsys):
    assert main(["models", "iris_waveguide"]) == 0
    common, rigorous, small_hole = capsys.readouterr().out.split("\nrules")[1:]
    assert common.startswith(":") and "must be below cell_radius" in common and "small_hole" not in common
    assert rigorous.startswith(" for method rigorous:") and "0.005 to 0.98" in rigorous
    assert small_hole.startswith(" for method small_hole:") and "iris_thickness = 0" in small_hole


def test_models_lists_and_describes(capsys):
    assert main(["models"]) == main(["models", "toy"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"iris_waveguide +\w", out)
    assert re.search(r"modes +1 +number of modes +integer, >= 1, <= 9 +2", out)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rnu"], "did you mean 'run'"),
        (["run", "absent.toml"], "cannot read absent.toml"),
        (["run", "."], "cannot read"),
        (["run", "scan.toml", "--workers", "0"], "workers must be"),
        (["run", "scan.toml", "--worker-wait", "2 mm"], "worker_wait: 'mm' has the wrong dimension"),
        (["run", "scan.toml", "--worker-wait=-1 h"], "worker_wait cannot be negative"),
        (["run", "scan.toml", "--direct", "--scheduler", "tcp://127.0.0.1:1"], "cannot go with scheduler"),
        (["run", "scan.toml", "--results", "scan.toml"], "cannot write to the results root"),
        (["run", "scan.toml", "--results", "ftp://127.0.0.1/x"], "in a folder or under s3://"),
        (["models", "iris_wavguide"], "did you mean 'iris_waveguide'"),
        (["status", "nothing"], "no store at"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(spec, capsys, tmp_path, words, message):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert not (tmp_path / "results").exists()


def test_a_sweep_larger_than_the_free_disk_is_refused(spec, capsys, monkeypatch):
    monkeypatch.setattr(sweep_run, "free_bytes", lambda root: 100)
    assert main(["run", spec]) == 2
    assert "of disk are free" in capsys.readouterr().err


def test_servers_that_do_not_answer_are_named(spec, prefect_url):
    with socket.socket() as ours:  # bound, so that nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        dead = f"127.0.0.1:{ours.getsockname()[1]}"
        no_dask = start("run", spec, "--scheduler", f"tcp://{dead}", env={"PREFECT_API_URL": prefect_url})
        no_prefect = start("run", spec, env={"PREFECT_API_URL": f"http://{dead}/api"})
        assert "cannot use the Prefect server" in finish(no_prefect, 2)[1]
        assert "cannot reach the Dask scheduler" in finish(no_dask, 2)[1]
