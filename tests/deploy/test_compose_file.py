"""What can be held of the Compose file and the image without a Docker engine."""

import re

import pytest
from compose_file import PASSWORDS, ROOT, compose_config, read_services


@pytest.fixture(scope="module")
def services():
    return read_services(PASSWORDS)


@pytest.mark.parametrize("missing", PASSWORDS)
def test_a_password_has_no_default(missing):
    result = compose_config({name: value for name, value in PASSWORDS.items() if name != missing})
    assert result.returncode != 0 and "set it in .env" in result.stderr


def test_only_prefect_is_published_and_only_on_loopback(services):
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"prefect": ["127.0.0.1:4200:4200/tcp"]}
    assert not set(services["scheduler"]["networks"]) & set(services["prefect"]["networks"])
    assert "s3cret" not in str([services["worker"], services["scheduler"]])


def test_services_reach_those_they_name(services):
    for name, service in services.items():
        for other in service.get("depends_on", {}):
            assert set(service["networks"]) & set(services[other]["networks"]), (name, other)


def test_every_service_is_checked_and_restarted_and_ours_share_one_image(services):
    assert all(service["restart"] == "unless-stopped" and service["healthcheck"] for service in services.values())
    assert len({service["image"] for name, service in services.items() if name != "postgres"}) == 1
    assert "container_name" not in services["worker"]  # it would stop --scale


def test_analytics_are_off(services):
    for name in ("prefect", "runner"):
        assert services[name]["environment"]["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
        assert services[name]["environment"]["DO_NOT_TRACK"] == "1"


def test_the_image_is_pinned_is_not_root_and_copies_what_the_context_holds(services):
    dockerfile = (ROOT / services["prefect"]["build"]["dockerfile"]).read_text()
    assert "-c constraints.txt" in dockerfile
    assert "\nUSER $UID\n" in dockerfile and services["prefect"]["build"]["args"]["UID"] == "1000"
    copied = {name for line in re.findall(r"^COPY (?!--from)(.*) \S+$", dockerfile, re.M) for name in line.split()}
    assert copied == set(re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.M))
    assert [name for name in copied if not (ROOT / name).exists()] == []
