"""The service behind a real nginx, under a path prefix, with the manual's configuration."""

import re
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service import harness
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY, undisturbed
from tests.service.page.conftest import browser, visit  # noqa: F401
from tests.service.page.driving import RECORD, charted, choose_simulation, press, upload

pytestmark = pytest.mark.slow

MANUAL = Path(__file__).parents[2] / "docs" / "running.md"
PREFIX = "/tools/fractile"
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.fixture(scope="module")
def origin(tmp_path_factory):
    nginx, folder, port = (
        harness.tool("nginx"),
        tmp_path_factory.mktemp("nginx"),
        harness.free_port(),
    )
    [location] = re.findall(r"```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    with harness.serve(folder / "data") as server:
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {} http { access_log off; "
            + "".join(f"{each}_temp_path {each}; " for each in TEMPORARY)
            + f"server {{ listen 127.0.0.1:{port}; "
            + location.replace("http://127.0.0.1:8000", server.url)
            + "} }"
        )
        with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
            try:
                harness.until(lambda: harness.listens(port), "nginx", 20)
                yield f"http://127.0.0.1:{port}"
            finally:
                proxy.kill()


def test_every_link_leads_back_through_the_proxy(origin):
    with harness.connect(origin) as client:
        heavy = client.post(f"{PREFIX}/v1/{NAME}", json=TINY | {"simulations": 10**9})
        route = refusal(heavy, 422, "too_heavy")["job_route"]
        paths = [client.post(route, json=TINY).headers["location"] for _ in range(2)]
        assert harness.result(client, paths[0]) == undisturbed(TINY)
        links = client.get(paths[0]).json()["links"]
        assert links["result"] in client.get(links["events"]).text
        assert client.post(links["cancel"]).json()["status"] == "succeeded"
        following = client.get(f"{PREFIX}/v1/jobs?limit=1").json()["next"]
        assert client.get(following).json()["jobs"][0]["links"] == links
        assert client.get(f"{PREFIX}/openapi.json").json()["servers"] == [{"url": PREFIX}]


def test_the_page_reads_a_file_and_runs_a_job_and_the_api_docs_load(origin, visit):  # noqa: F811
    page = visit.open(origin + PREFIX)
    upload(page, RECORD)
    charted(page, "eturn")
    expect(page.locator("#curl")).to_contain_text(f"{origin}{PREFIX}/v1/return-levels")
    choose_simulation(page, "2000")
    press(page, "Run the simulation")
    charted(page, "Bin criterion")
    expect(visit.open(origin + PREFIX, "/docs").locator("body")).to_contain_text(
        "/v1/return-levels"
    )
