"""API keys, CORS, request ids, logs and metrics."""

import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families

from fractile_service.http import openapi
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import Work
from tests.service import harness
from tests.service.http.problems import refusal

JOB = OPERATIONS["bin-criterion"].example
FIRST, SECOND = ({"Authorization": f"Bearer {key}"} for key in ("first-secret", "second-secret"))
ORIGIN = "https://dashboard.example"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locked")
    with harness.api(folder, api_keys="first-secret,second-secret", cors_origins=ORIGIN) as client:
        yield client


@pytest.mark.slow
def test_every_route_but_the_health_checks_needs_a_key(locked):
    for path, methods in openapi.document()["paths"].items():
        for method in methods:
            response = locked.request(method, path.replace("{id}", "0" * 32))
            if path in ("/healthz", "/readyz"):
                assert response.status_code == 200
            else:
                refusal(response, 401, "unauthorized")
                assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/", "/docs", "/openapi.json"])
def test_the_page_and_the_docs_need_none(locked, path):
    assert locked.get(path).status_code == 200


@pytest.mark.parametrize(
    "header",
    [b"Bearer", b"Bearer first-secre", b"Basic first-secret", b"first-secret", b"Bearer \xff"],
)
def test_nearly_a_key_is_none(locked, header):
    refusal(locked.get("/v1/jobs", headers={b"Authorization": header}), 401, "unauthorized")


def test_a_job_and_its_idempotency_key_belong_to_their_api_key(locked):
    again = {"Idempotency-Key": "shared-name"}
    path = harness.submit(locked, "bin-criterion", JOB, **FIRST, **again)
    routes = [("GET", ""), ("GET", "/result"), ("GET", "/events"), ("POST", "/cancel")]
    for method, rest in [*routes, ("DELETE", "")]:
        refusal(locked.request(method, path + rest, headers=SECOND), 404, "unknown_job")
    assert locked.get("/v1/jobs", headers=SECOND).json()["jobs"] == []
    assert harness.submit(locked, "bin-criterion", JOB | {"seed": 1}, **SECOND, **again) != path
    assert locked.get(path, headers=FIRST).json()["status"] == "queued"
    stored = b"".join(file.read_bytes() for file in locked.service.settings.data_dir.iterdir())
    assert path[-32:].encode() in stored
    assert b"-secret" not in stored
    assert b"shared-name" not in stored


def test_cors_is_off_unless_an_origin_is_set(client, locked):
    def allowed(api, origin):
        asking = {
            "Origin": origin,
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "authorization,content-type,idempotency-key",
        }
        response = api.options("/v1/quantiles", headers=asking)
        return response.is_success and response.headers["access-control-allow-origin"] == origin

    assert allowed(locked, ORIGIN)
    assert not allowed(locked, "https://other.example")
    assert not allowed(client, ORIGIN)
    refused = locked.post("/v1/quantiles", headers={"Origin": ORIGIN})
    assert refused.headers["access-control-allow-origin"] == ORIGIN
    assert "Fractile-Warnings" in refused.headers["access-control-expose-headers"]


def test_a_page_of_a_foreign_site_cannot_start_work(client, locked):
    foreign = {"Origin": ORIGIN, "Sec-Fetch-Site": "cross-site"}
    for route in ("/v1/bin-criterion", "/v1/bin-criterion/jobs"):
        refusal(client.post(route, json=JOB, headers=foreign), 403, "foreign_origin")
        assert locked.post(route, json=JOB, headers=foreign | FIRST).is_success


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """An open service with names of its own, and one page that may call it."""
    settings = {"allowed_hosts": "Hydro.example,[2001:db8::7]", "cors_origins": ORIGIN}
    with harness.api(tmp_path_factory.mktemp("named"), open_access=True, **settings) as client:
        yield client


@pytest.mark.parametrize(
    "host", ["localhost", "LOCALHOST.:81", "app.localhost", "127.0.1.1:8000", "[::1]:8000"]
)
def test_loopback_names_are_served(client, named, host):
    for api in (client, named):
        assert api.get("/v1/jobs", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "host",
    ["other.example", "localhost.example", "127.0.0.1.example", "192.0.2.7", "a@localhost", "[::1"],
)
def test_without_keys_other_names_get_only_the_health_checks(client, named, locked, host):
    headers = {"Host": host}
    for api in (client, named):
        for path in ("/v1/jobs", "/metrics", "/"):
            problem = refusal(api.get(path, headers=headers), 403, "foreign_host")
            assert "FRACTILE_ALLOWED_HOSTS" in problem["detail"]
        assert api.get("/healthz", headers=headers).status_code == 200
    assert locked.get("/v1/jobs", headers=headers | FIRST).status_code == 200


@pytest.mark.parametrize("host", ["hydro.example", "hydro.example:8443", "[2001:db8::7]:8000"])
def test_listed_names_are_served_and_so_is_their_page_behind_a_proxy(client, named, host):
    page = {"Origin": f"https://{host}"}
    for headers in ({"Host": host}, {"Host": host} | page, page):
        assert named.get("/v1/jobs", headers=headers).status_code == 200
        assert client.get("/v1/jobs", headers=headers).status_code == 403


def test_a_list_of_names_holds_with_keys_too(tmp_path):
    with harness.api(tmp_path, api_keys="first-secret", allowed_hosts="hydro.example") as api:
        refusal(api.get("/v1/jobs", headers=FIRST | {"Host": "a.example"}), 403, "foreign_host")


def test_any_name_is_not_any_page(tmp_path):
    with harness.api(tmp_path, allowed_hosts="*") as api:
        assert api.get("/v1/jobs", headers={"Host": "a.example"}).status_code == 200
        refusal(api.get("/v1/jobs", headers={"Origin": ORIGIN}), 403, "foreign_origin")


@pytest.mark.parametrize("origin", ["https://other.example", "null", "http://127.0.0.1:1", ""])
@pytest.mark.parametrize("site", [{}, {"Sec-Fetch-Site": "same-site"}])
def test_without_keys_a_page_is_judged_by_its_origin(client, named, origin, site):
    routes = [("GET", "/v1/jobs"), ("POST", "/v1/quantiles"), ("DELETE", f"/v1/jobs/{'0' * 32}")]
    for api in (client, named):
        for method, path in routes:
            response = api.request(method, path, headers={"Origin": origin} | site)
            refusal(response, 403, "foreign_origin")


def test_the_service_s_page_and_an_allowed_one_are_served(named):
    for origin in (str(named.base_url).rstrip("/"), ORIGIN):
        response = named.post("/v1/quantiles", json={"values": [1, 2]}, headers={"Origin": origin})
        assert response.status_code == 200


def test_a_plain_request_id_is_kept_and_any_other_replaced(client):
    def answered(sent):
        return client.get("/healthz", headers={"X-Request-ID": sent}).headers["x-request-id"]

    assert answered("trace-1.a") == "trace-1.a"
    assert answered("a b=<c>").isalnum()


def test_a_fault_is_logged_by_request_id_without_its_data(locked, monkeypatch, caplog):
    def broken(work):
        raise ValueError(f"cannot use {work.request.series}")

    monkeypatch.setattr(Work, "run", broken)
    caplog.set_level(logging.INFO, "fractile")
    body = {"series": {"Private Creek": [987654]}}
    response = locked.post("/v1/quantiles", json=body, headers=FIRST)
    locked.get("/Private?Private=1", headers={"X-Request-ID": "last"})
    request_id = response.headers["x-request-id"]
    assert request_id in refusal(response, 500, "internal_error")["detail"]
    harness.until(lambda: "request=last GET other 404" in caplog.text)
    assert f"request={request_id} fault=ValueError" in caplog.text
    assert f"request={request_id} POST /v1/quantiles 500" in caplog.text
    assert not any(word in caplog.text for word in ("Private", "987654", "-secret"))


def test_metrics_count_requests_and_the_queue(tmp_path):
    with harness.api(tmp_path) as client:
        for _ in range(2):
            client.get(harness.submit(client, "bin-criterion", JOB))
        metrics = {
            (sample.name, *sample.labels.values()): sample.value
            for family in text_string_to_metric_families(client.get("/metrics").text)
            for sample in family.samples
        }
    assert metrics["fractile_requests_total", "GET", "/v1/jobs/{id}", "200"] == 2
    assert metrics["fractile_request_seconds_count", "/v1/bin-criterion/jobs"] == 2
    assert metrics["fractile_jobs", "queued"] == metrics["fractile_queue_chunks",] == 2
    assert (metrics["fractile_workers_alive",], metrics["fractile_job_store_up",]) == (0, 1)
