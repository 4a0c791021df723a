"""Prefect's REST API, as any user's script would call it."""

import os
import time

import httpx

FINAL = ("COMPLETED", "FAILED", "CANCELLED", "CRASHED")
MOST_TRIES = 20


class RetryingTransport(httpx.HTTPTransport):
    """Prefect answers 503 while its database is busy, and expects to be asked again, as its own client does."""

    def handle_request(self, request):
        for _ in range(MOST_TRIES - 1):
            response = super().handle_request(request)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                return response
            response.close()
            time.sleep(0.2)
        return super().handle_request(request)


class PrefectApi:
    def __init__(self, url, auth=None):
        self.http = httpx.Client(base_url=url, auth=auth, timeout=120, trust_env=False, transport=RetryingTransport())

    def post(self, path, /, **body):
        return self.http.post(path, json=body).raise_for_status().json()

    def deployments(self):
        return {deployment["name"]: deployment for deployment in self.post("/deployments/filter")}

    def request_run(self, name, **body):
        return self.post(f"/deployments/{self.deployments()[name]['id']}/create_flow_run", **body)["id"]

    def run(self, run_id):
        return self.http.get(f"/flow_runs/{run_id}").raise_for_status().json()

    def ended(self, run_id):
        """The final state, if it has one."""
        state = self.run(run_id)["state"]
        return state if state["type"] in FINAL else None

    def runs(self, name, *states):
        """Oldest first."""
        wanted = {"deployments": {"name": {"any_": [name]}}, "flow_runs": {"state": {"name": {"any_": states}}}}
        return self.post("/flow_runs/filter", sort="EXPECTED_START_TIME_ASC", **wanted)

    def of_run(self, kind, run_id):
        """Its "artifacts" or "task_runs"."""
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [run_id]}})

    def artifact(self, run_id, kind):
        return next((found["data"] for found in self.of_run("artifacts", run_id) if found["type"] == kind), None)

    def cancel(self, run_id):
        self.post(f"/flow_runs/{run_id}/set_state", state={"type": "CANCELLING"})


def shared_api(prefect_url):
    """Of the server that the fixture `prefect_url` has started."""
    return PrefectApi(prefect_url, tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":")))
