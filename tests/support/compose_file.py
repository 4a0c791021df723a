"""The Compose file, as Compose itself reads it."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
# With characters that a URL or a shell would trip over.
PASSWORDS = {"MODESWEEP_PASSWORD": "api-s3cret/@:x", "MODESWEEP_DATABASE_PASSWORD": "db-s3cret/@:%y"}
WITH_TLS = {"COMPOSE_FILE": "docker-compose.yml:deploy/compose.tls.yml"}


def require(program, package, path=None):
    """Where it is installed. Without it the test is skipped, but in CI it fails."""
    found = shutil.which(program, path=path)
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {program}: apt-get install {package}")
    return found


def compose_config(settings):
    """`docker-compose config`, which validates against the Compose specification. `settings` override the example."""
    command = [require("docker-compose", "docker-compose"), "--env-file", "deploy/example.env", "config"]
    env = {"PATH": os.environ["PATH"]} | settings
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=120)


def read_services(settings):
    result = compose_config(settings)
    assert result.returncode == 0, result.stderr
    return yaml.safe_load(result.stdout)["services"]
