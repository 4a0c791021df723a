"""`serve` takes over the deployments that the first release's `serve` registered."""

import hashlib
import shutil
import signal
from pathlib import Path

from local_stack import wait_for
from prefect_api import shared_api
from sweeping import finish, start

FORMAT_1 = Path(__file__).parents[2] / "sweeps" / "format_1"
NIGHTLY = '\n[schedule]\ncron = "0 2 * * *"\ntimezone = "Europe/Berlin"\n'


def register_as_released(api, spec, root, nightly=False):
    """With the fields that the first release sends. Never update them: users' databases are not updated either."""
    schedule = "Schedule(cron='0 2 * * *', timezone='Europe/Berlin', every=None)" if nightly else "None"
    return api.post(
        "/deployments/",
        flow_id=api.post("/flows/", name="modesweep")["id"],
        name=spec.stem,
        version=hashlib.sha256(f"('{spec}', {schedule}, '{root}')".encode()).hexdigest()[:12],
        schedules=[{"schedule": {"cron": "0 2 * * *", "timezone": "Europe/Berlin"}}] * nightly,
        paused=nightly,
        path=str(spec),
        job_variables={"results": str(root)},
        parameter_openapi_schema={
            "type": "object",
            "properties": {"force": {"title": "force", "type": "boolean", "default": False}},
            "additionalProperties": False,
        },
        enforce_parameter_schema=True,
    )


def test_deployments_keep_their_identity_pauses_waiting_runs_and_results(tmp_path, prefect_url):
    api, specs, root = shared_api(prefect_url), tmp_path / "specs", shutil.copytree(FORMAT_1, tmp_path / "results")
    specs.mkdir()
    shutil.copy(root / "tuned.toml", specs)
    (specs / "mixed.toml").write_text((root / "mixed.toml").read_text() + NIGHTLY)
    before = [register_as_released(api, specs / f"{name}.toml", root, name == "mixed") for name in ("tuned", "mixed")]
    register_as_released(api, specs / "removed.toml", root)
    waiting = api.request_run("tuned")

    serving = start("serve", specs, "--results", root, env={"PREFECT_API_URL": prefect_url})
    try:
        state = wait_for("the run that was waiting", lambda: api.ended(waiting))
    finally:
        serving.send_signal(signal.SIGINT)
    _, log = finish(serving)

    assert state["type"] == "COMPLETED" and "(0 solved, 2 reused)" in state["message"]
    after = api.deployments()
    assert after.keys() == {"tuned", "mixed"} and "error" not in log
    for old in before:
        for field in ("id", "version", "paused", "schedules"):
            assert after[old["name"]][field] == old[field]
