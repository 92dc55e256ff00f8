"""How the page's files are served, from the checkout and from a wheel."""

import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from fractile_service.operations.table import OPERATIONS
from tests.reference import example
from tests.service import harness

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_the_policy_allows_no_inline_code_and_no_other_host(client, path):
    policy = client.get(path).headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    sources = {source for part in policy.split("; ") for source in part.split()[1:]}
    assert sources == {"'none'", "'self'", "data:", "blob:"}


def test_a_file_is_compressed_and_not_sent_twice(client):
    first = client.get("/static/page.js")
    assert first.headers["content-encoding"] == "gzip"
    plain = client.get("/static/page.js", headers={"Accept-Encoding": "identity"})
    assert "content-encoding" not in plain.headers
    assert plain.content == first.content
    again = client.get("/static/page.js", headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["nothing.js", "..%2Fsettings.py", "index.html"])
def test_other_names_are_not_found(client, name):
    assert client.get(f"/static/{name}").status_code == 404


def test_the_pages_examples_are_those_of_the_repository(client):
    offered = [each["fields"] for each in client.get("/static/examples.json").json()]
    bodies = map(example, ("return-levels", "quantiles", "residual-life"))
    assert offered == [{"unit": body["unit"], "values": body["values"]} for body in bodies]


@pytest.mark.slow
def test_the_wheel_serves_the_page_and_charts_outside_the_checkout(visit, tmp_path):
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True)
    program = "import fractile_service.cli as cli; print(cli.__file__, flush=True); cli.app()"
    with harness.serve(tmp_path, 0, command=(sys.executable, "-c", program), cwd=site) as server:
        assert str(site / "fractile_service") in server.log
        page = visit.open(server.url)
        page.get_by_role("button", name="Strike durations").click()
        expect(page.locator("#chart svg")).to_contain_text("Median residual life")
        picture = server.client.post("/v1/quantiles?format=png", json=example("quantiles"))
        assert picture.content[1:4] == b"PNG"
        for name, operation in OPERATIONS.items():
            report = server.client.post(f"/v1/{name}?format=html", json=operation.example)
            assert "Options in force" in report.text
        asked = ["run", "quantiles", ROOT / "examples/quantiles.json", "--output", "r.xlsx"]
        subprocess.run([sys.executable, "-c", program, *asked], cwd=site, check=True)
        assert (site / "r.xlsx").read_bytes().startswith(b"PK")
        expect(visit.open(server.url, "/docs").locator("body")).to_contain_text("/v1/quantiles")
