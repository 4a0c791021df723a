"""The image, built by buildah on a stand-in for its base that is made from Debian's packages.

Run by `make check-image`, as root. The images are kept in a scratch folder, and nothing is pulled.
"""

import json
import re
import shlex
import shutil
import subprocess
from functools import partial
from pathlib import Path

import pytest
from compose_file import ROOT, require

pytestmark = pytest.mark.timeout(1800)

DOCKERFILE = ROOT / "deploy" / "Dockerfile"
(BASE,) = set(re.findall(r"^FROM (\S+)", DOCKERFILE.read_text(), re.MULTILINE))
TRUSTED = "etc/ssl/certs/ca-certificates.crt"
SPEC = "two_cells_small_hole.toml"


@pytest.fixture(scope="module")
def buildah(tmp_path_factory):
    """A function that gives what a subcommand prints. Its storage holds the stand-in."""
    require("buildah", "buildah")
    require("debootstrap", "debootstrap")
    folder = tmp_path_factory.mktemp("images")

    def call(*words, **options):
        storage = ["--root", folder / "storage", "--runroot", folder / "run", "--storage-driver", "overlay"]
        return subprocess.check_output(["buildah", *storage, *words], **options)

    root = folder / "root"
    packages = "--include=python3-venv,python-is-python3,ca-certificates"
    subprocess.run(["debootstrap", "--variant=minbase", packages, "bookworm", root], check=True)
    shutil.copy(f"/{TRUSTED}", root / TRUSTED)  # for a site that has a package mirror of its own
    call("from", "--name", "base", "scratch")
    call("copy", "base", root, "/")
    call("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", "--env", f"PIP_CERT=/{TRUSTED}", "base")
    call("commit", "base", f"docker.io/library/{BASE}")
    yield call
    call("rm", "--all")
    call("rmi", "--all", "--force")
    shutil.rmtree(root)


def line_of_manual(text):
    """The command inside the container, of the manual's line that holds this text."""
    (line,) = (line for line in (ROOT / "docs" / "deployment.md").read_text().splitlines() if text in line)
    return shlex.split(re.search(r" runner (.*?) [<>]", line)[1])


@pytest.mark.parametrize("uid", [1000, 0])
def test_the_image_runs_a_sweep_as_its_user_and_restores_a_backup(buildah, uid):
    options = ["--isolation", "chroot", "--pull-never", "--build-arg", f"UID={uid}"]
    buildah("build", *options, "--file", DOCKERFILE, "--tag", f"modesweep:{uid}", ROOT)
    first, second = (buildah("from", "--pull-never", f"modesweep:{uid}", text=True).strip() for _ in range(2))
    run = partial(buildah, "run", "--isolation", "chroot", "--cap-drop", "ALL")
    assert run(first, "sh", "-c", "echo $(id -u) $HOME", text=True).split() == [str(uid), "/home/modesweep"]
    for command in ("dask scheduler", "dask worker", "prefect server start"):
        run(first, *command.split(), "--help")

    def sweep(container):
        buildah("copy", container, ROOT / "examples" / SPEC, "/specs/")
        return json.loads(run(container, "modesweep", "run", Path("/specs", SPEC), "--results", "/results", "--json"))

    assert sweep(first)["solved"] > 0
    run(second, *line_of_manual("< backup/results.tar"), input=run(first, *line_of_manual("> backup/results.tar")))
    assert sweep(second)["solved"] == 0
