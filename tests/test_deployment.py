"""The container files and the operator's page. No image is built: that needs an engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from app.settings import Settings
from tests.needs import need
from tests.support.api import Api, series
from tests.support.processes import Kroncast

ROOT = Path(__file__).parents[1]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SETTINGS = {f"KRONCAST_{name.upper()}" for name in Settings.model_fields}
SECRETS = {"POSTGRES_PASSWORD": "made-up", "KRONCAST_API_KEYS": "ann:a-key-made-up-for-this-test"}


def instructions(name):
    return re.findall(rf"(?m)^{name} +(.*)", DOCKERFILE)


def test_the_image_is_built_in_stages_from_files_that_reach_it_and_does_not_run_as_root():
    assert len(instructions("FROM")) == 2
    assert int(instructions("USER")[-1]) > 0
    copied = {f for line in instructions("COPY") if "--from" not in line for f in line.split()[:-1]}
    let_in = re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text())
    assert copied == set(let_in)
    assert all((ROOT / name).exists() for name in copied)


def test_compose_has_no_default_secret_and_passes_on_the_settings():
    for service in SERVICES.values():
        for name, value in service["environment"].items():
            if re.search("PASSWORD|KEYS", name):
                assert re.fullmatch(r"\$\{\w+:\?.*\}", value)
    for name in ("migrate", "api", "worker"):
        passed = set(SERVICES[name]["environment"]) - {"PGPASSWORD"}
        assert passed == SETTINGS - {"KRONCAST_ALLOW_ANONYMOUS"}
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_compose_itself_accepts_the_file_but_only_with_both_secrets():
    def config(client, **variables):
        command = [*client, "config", "--quiet"]
        environment = os.environ | variables
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)

    def works(client):
        found = shutil.which(client[0])
        return found and not subprocess.run([*client, "version"], capture_output=True).returncode

    client = next(filter(works, (["docker", "compose"], ["docker-compose"])), None)
    need(None if client else "Docker Compose is not installed")
    accepted = config(client, **SECRETS)
    assert accepted.returncode == 0, accepted.stderr
    for missing in SECRETS:
        refused = config(client, **SECRETS | {missing: ""})
        assert refused.returncode
        assert f"set {missing}" in refused.stderr


@pytest.mark.slow
def test_the_containers_commands_and_health_check_work_together(new_database):
    def container(name, *more):
        return Kroncast(*SERVICES[name]["command"], *more, **settings)

    def health():
        (check,) = instructions("HEALTHCHECK")
        _, *arguments = json.loads(check.partition("CMD")[2].replace("8000", port))
        return subprocess.run([sys.executable, *arguments], capture_output=True).returncode

    keys = SECRETS["KRONCAST_API_KEYS"]
    key = keys.partition(":")[2]
    settings = {"database_url": new_database("postgresql"), "api_keys": keys}
    with container("migrate") as migration:
        assert migration.wait() == 0
    with container("api", "--host", "127.0.0.1", "--port", 0) as server, container("worker") as one:
        url, port = server.expect(r"serving at (http://[\d.]+:(\d+))").groups()
        assert health() == 0
        with Api(url, key) as api:
            api.read(api.fit(api.upload(series()), method="banded"), "forecast")
            api.get(f"/{key}?key={key}", headers={"X-Request-ID": key})
        assert (server.stop(), one.stop()) == (0, 0)
        assert health() == 1
        assert server.entries(path="/***", request_id="***", workspace="ann")
        assert key not in server.output + one.output


def test_every_setting_is_documented():
    operations, access = (
        set(re.findall(r"KRONCAST_[A-Z_]*[A-Z]\b", (ROOT / "docs" / page).read_text()))
        for page in ("operations.md", "access.md")
    )
    assert operations <= SETTINGS <= operations | access
