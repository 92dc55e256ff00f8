"""The image's own commands replayed in a clean folder, the wheel, and an install from git.

No container engine is needed, and none is tried.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from fractile_service.settings import Settings
from tests.service import harness
from tests.service.jobs.bodies import NAME, TINY, undisturbed
from tests.service.postgres import Postgres

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
PREFIX = "/opt/fractile"
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")


def instructions(word):
    return re.findall(rf"^{word} (.*)$", DOCKERFILE, re.MULTILINE)


def on_port(arguments, port):
    """The arguments of a container's command, on loopback and a port that is free here."""
    return [each.replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for each in arguments]


def compose(folder, **variables):
    """The compose file as docker-compose reads it, with no `.env` of the developer's."""
    (empty := folder / "empty.env").touch()
    command = [shutil.which("docker-compose"), "--env-file", empty, "config"]
    assert command[0], "install docker-compose; it needs no engine for this"
    return subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The `bin` folder that the Dockerfile's build stage makes from a wheel."""
    build, prefix = tmp_path_factory.mktemp("build"), tmp_path_factory.mktemp("opt")
    admitted = re.findall("^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for line in instructions("COPY"):
        *sources, target = line.split()
        for source in () if line.startswith("--from") else sources:
            assert source in admitted
            copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
            copy(ROOT / source, build / target)
    script = instructions("RUN")[0].replace(PREFIX, str(prefix))
    # Compiling every module of every dependency would take longer than the rest of the install.
    env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "PIP_COMPILE": "0"}
    subprocess.run(["sh", "-c", script], cwd=build, env=env, check=True)
    shutil.rmtree(build)
    return prefix / "bin"


def assert_serves_everything(client):
    assert harness.result(client, harness.submit(client, NAME, TINY))["rows"]
    page = client.get("/").raise_for_status().text
    files = re.findall(r'(?:src|href)="/?(static/[^"]+)"', page)
    assert files
    for path in (*files, "docs", "static/vega.js"):
        client.get(f"/{path}").raise_for_status()
    chart = client.post("/v1/quantiles?format=png", json={"values": [3, 1, 2, 5]})
    assert chart.content.startswith(b"\x89PNG")
    report = client.post("/v1/quantiles?format=html", json={"values": [3, 1, 2, 5]})
    assert "<h2>The record</h2>" in report.text


def files_in(package):
    files = (path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(package) for path in files}


@pytest.mark.parametrize("package", ["core/fractile", "service/fractile_service"])
def test_the_wheel_holds_every_file_of_the_source(installed, package):
    [copy] = installed.parent.glob(f"lib/*/site-packages/{Path(package).name}")
    assert files_in(copy) == files_in(ROOT / package)


def test_the_installed_command_writes_a_workbook(installed, tmp_path):
    arguments = ["run", "quantiles", ROOT / "examples/quantiles.json", "--output", "r.xlsx"]
    subprocess.run([installed / "fractile", *arguments], cwd=tmp_path, check=True)
    assert (tmp_path / "r.xlsx").read_bytes().startswith(b"PK")


def test_the_dockerfile_passes_hadolint_and_is_not_root():
    subprocess.run([BIN / "hadolint", ROOT / "Dockerfile"], check=True)
    assert int(instructions("USER")[-1]) > 0


def test_the_image_s_commands_serve_and_pass_its_health_check(installed, tmp_path):
    port = harness.free_port()
    [check] = instructions("HEALTHCHECK")
    python, *arguments = json.loads(check.partition("CMD")[2])
    probe = [installed / python, *on_port(arguments, port)]
    assert subprocess.run(probe, capture_output=True).returncode == 1
    [program] = json.loads(instructions("ENTRYPOINT")[0])
    start = on_port(json.loads(instructions("CMD")[0]), port)
    with harness.Fractile(tmp_path, *start, command=[installed / program], cwd=tmp_path) as server:
        assert_serves_everything(server.listening().client)
        assert subprocess.run(probe).returncode == 0
        assert server.stop() == 0


def test_the_compose_file_needs_a_password_and_publishes_on_loopback_alone(tmp_path):
    assert "set POSTGRES_PASSWORD" in compose(tmp_path).stderr
    services = yaml.safe_load(compose(tmp_path, POSTGRES_PASSWORD="p@s/w").stdout)["services"]
    [port] = [port for service in services.values() for port in service.get("ports", [])]
    assert "127.0.0.1" in str(port)
    assert services["worker"]["environment"]["PGPASSWORD"] == "p@s/w"
    assert services["database"].keys() >= {"healthcheck", "volumes"}


def test_the_compose_file_passes_every_setting_on_and_no_key_to_workers(tmp_path):
    fixed = {"data_dir", "database_url"}
    given = {f"FRACTILE_{name.upper()}": name for name in Settings.model_fields.keys() - fixed}
    services = yaml.safe_load(compose(tmp_path, POSTGRES_PASSWORD="p", **given).stdout)["services"]
    api, worker = (services[name]["environment"].items() for name in ("api", "worker"))
    assert given.items() <= api
    access = {"api_keys", "owner_keys", "read_only_keys", "open_access"}
    assert {name for _, name in given.items() - worker} == access


def test_the_container_files_leave_it_to_the_operator_to_open_the_service(tmp_path):
    def setting(**variables):
        file = yaml.safe_load(compose(tmp_path, POSTGRES_PASSWORD="p", **variables).stdout)
        return file["services"]["api"]["environment"]["FRACTILE_OPEN_ACCESS"]

    assert (setting(), setting(FRACTILE_OPEN_ACCESS="true")) == ("", "true")
    assert not re.search("(?i)open.access", " ".join(instructions("ENV") + instructions("CMD")))


def test_the_compose_file_s_commands_share_a_job_through_postgresql(installed, tmp_path):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]

    def start(name):
        arguments = on_port(services[name]["command"], 0)
        options = {"command": [installed / "fractile"], "cwd": tmp_path, "database_url": url}
        return harness.Fractile(tmp_path, *arguments, **options, api_keys="", cors_origins="")

    with Postgres() as postgres:
        url = postgres.new_database()
        with start("api") as api, start("worker"), start("worker"):
            client = api.listening().client
            harness.until(lambda: client.get("/readyz").json().get("workers") == 2)
            assert harness.result(client, harness.submit(client, NAME, TINY)) == undisturbed(TINY)


def test_an_install_from_git_serves_everything(installed, tmp_path):
    subprocess.run([installed / "pip", "uninstall", "--quiet", "--yes", "fractile"], check=True)
    subprocess.run([installed / "pip", "install", "--quiet", f"git+{ROOT.as_uri()}"], check=True)
    with harness.serve(tmp_path, command=[installed / "fractile"], cwd=tmp_path) as server:
        assert_serves_everything(server.client)
