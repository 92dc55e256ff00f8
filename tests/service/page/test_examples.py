"""The dashboard, the job client and the Grafana dashboard in examples/."""

import json
import os
import subprocess
import sys
import threading
from functools import partial, reduce
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from operator import getitem
from pathlib import Path

import psycopg
import pytest
from playwright.sync_api import expect

from tests.reference import example
from tests.service import harness
from tests.service.postgres import Postgres

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def other_origin(tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{site.server_port}"
        site.shutdown()


@pytest.mark.slow
def test_the_panel_maps_a_network_and_draws_the_station_that_is_clicked(
    visit, other_origin, tmp_path
):
    keys = {"owner_keys": "agency:secret", "read_only_keys": "agency:public"}
    visit.refusals.append(404)
    with harness.api(tmp_path / "data", cors_origins=other_origin, **keys) as client:
        service = str(client.base_url).rstrip("/")
        text = (EXAMPLES / "dashboard.html").read_text().replace("http://127.0.0.1:8000", service)
        visit.origins.append(service)
        # The first visit makes the baseline, and the second has no right to.
        for key in ("secret", "public"):
            (tmp_path / f"{key}.html").write_text(text.replace('KEY = ""', f'KEY = "{key}"'))
            page = visit.open(other_origin, f"/{key}.html")
            expect(page.locator("#map circle")).to_have_count(12)
        expect(page.locator("tbody tr", has_text="Alder")).to_contain_text("much above normal")
        expect(page.locator("tbody tr", has_text="Birch")).to_contain_text("stale")
        expect(page.locator("tbody tr", has_text="Cedar")).to_contain_text("is no number")
        page.locator("#map circle", has_text="Alder").click()
        expect(page.locator("#chart svg")).to_contain_text("much above normal")
        page.get_by_role("button", name="Elm Creek", exact=True).click()
        expect(page.locator("#chart svg")).to_contain_text("Elm Creek")
        expect(page.locator("#error")).to_be_empty()


def run_client(server, operation, file):
    return subprocess.run(
        [sys.executable, EXAMPLES / "client.py", operation, EXAMPLES / file],
        env=os.environ | {"FRACTILE_URL": server.url, "no_proxy": "*"},
        capture_output=True,
        timeout=harness.PATIENCE,
    )


@pytest.mark.slow
def test_the_client_prints_the_rows_of_its_job(server):
    done = run_client(server, "bin-criterion", "bin-criterion.json")
    direct = server.client.post("/v1/bin-criterion?format=csv", json=example("bin-criterion"))
    assert (done.returncode, done.stdout) == (0, direct.content)


def test_the_client_reports_a_refusal_in_the_services_words(server):
    done = run_client(server, "bin-criterion", "quantiles.json")
    refusal = server.client.post("/v1/bin-criterion/jobs", json=example("quantiles")).json()
    assert (done.returncode, done.stderr.decode().strip()) == (1, refusal["detail"])


@pytest.mark.slow
def test_grafanas_queries_find_their_readings_and_their_columns(client):
    dashboard = json.loads((EXAMPLES / "grafana.json").read_text())
    queries = {each["name"]: each["query"] for each in dashboard["templating"]["list"]}
    fields = {"station": "Elk", "attributes": '{"Elk": {"latitude": 45, "longitude": -110}}'}
    history = {"file": (EXAMPLES / "files" / "daily.csv").read_bytes()}
    client.put(
        f"/v1/baselines/{queries['baseline']}", files=history, data=fields
    ).raise_for_status()
    with Postgres() as server, psycopg.connect(server.new_database()) as database:
        database.execute("CREATE TABLE reading (station text, time timestamptz, flow float8)")
        database.execute("INSERT INTO reading VALUES ('Elk', now(), 90), ('Elk', '2020-01-01', 1)")
        [(station,)], [(readings,)] = map(
            database.execute, (queries["station"], queries["readings"])
        )
    for (query,) in (panel["targets"] for panel in dashboard["panels"]):
        options = query["url_options"]
        path = (
            query["url"].replace("${service:raw}", "").replace("${baseline}", queries["baseline"])
        )
        answer = client.request(
            options["method"],
            path.replace("${station:percentencode}", station),
            content=options.get("data", "").replace("${readings:raw}", readings),
        ).json()
        rows = reduce(getitem, query["root_selector"].split("."), answer)
        assert rows[0].get("class", "much_above_normal") == "much_above_normal"
        assert {column["selector"] for column in query["columns"]} <= rows[0].keys()
