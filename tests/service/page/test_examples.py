"""The dashboard, the job client and the Grafana dashboard in examples/."""

import json
import os
import shutil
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

import fractile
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
def test_the_dashboard_embeds_charts_on_another_origin(visit, other_origin, tmp_path):
    with harness.api(tmp_path / "data", cors_origins=other_origin) as client:
        service = str(client.base_url).rstrip("/")
        text = (EXAMPLES / "dashboard.html").read_text()
        (tmp_path / "index.html").write_text(text.replace("http://127.0.0.1:8000", service))
        shutil.copy(EXAMPLES / "return-levels.json", tmp_path)
        visit.origins.append(service)
        page = visit.open(other_origin)
        expect(page.locator("#chart svg")).to_contain_text("Return period (years)")
        expect(page.locator("#picture")).not_to_have_js_property("naturalWidth", 0)
        expect(page.locator("#error")).to_be_empty()
        rows = client.post("/v1/return-levels", json=example("return-levels")).json()["rows"]
        (level,) = (row["value"] for row in rows if row["return_period"] == 100)
        expect(page.locator("#level")).to_contain_text(f"100-year flood: {level:.0f} (")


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
def test_grafanas_queries_find_their_record_and_their_columns(client):
    dashboard = json.loads((EXAMPLES / "grafana.json").read_text())
    queries = {each["name"]: each["query"] for each in dashboard["templating"]["list"]}
    record = fractile.read(EXAMPLES / "files" / "daily.csv")
    rows = zip(record.times.astype("M8[D]").tolist(), record.values.tolist(), strict=True)
    with Postgres() as server, psycopg.connect(server.new_database()) as database:
        database.execute("CREATE TABLE daily_flow (station text, day date, flow float8)")
        database.cursor().executemany("INSERT INTO daily_flow VALUES ('Elk', %s, %s)", list(rows))
        [(station,)] = database.execute(queries["station"])
        [(fields,)] = database.execute(
            queries["record"].replace("${station:sqlstring}", f"'{station}'")
        )
    for (query,) in (panel["targets"] for panel in dashboard["panels"]):
        options = query["url_options"]
        answer = client.request(
            options["method"],
            query["url"].replace("${service:raw}", ""),
            content=options["data"].replace("${record:raw}", fields),
            headers={"Content-Type": options["body_content_type"]},
        ).json()
        rows = reduce(getitem, query["root_selector"].split("."), answer)
        assert rows
        assert all(row[column["selector"]] for row in rows for column in query["columns"])
