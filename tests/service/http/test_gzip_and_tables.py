"""Compressed requests, and one table as JSON."""

import gzip
import json

import httpx
import pytest

from fractile_service.operations.table import OPERATIONS
from tests.service import harness
from tests.service.http.problems import refusal

GZIP = {"Content-Encoding": "gzip"}
CSV = b"year,flow\n2019,412\n2020,655\n2021,380\n2022,921\n"


@pytest.mark.parametrize("count", [5, 50_000, 300_000])
def test_compressed_json_gives_the_same_answer(client, count):
    body = json.dumps({"values": [n * 7919 % 100_003 for n in range(count)]}).encode()
    plain = client.post("/v1/quantiles", content=body).raise_for_status()
    in_two_parts = gzip.compress(body[:9], 1) + gzip.compress(body[9:], 1)
    assert client.post("/v1/quantiles", content=in_two_parts, headers=GZIP).json() == plain.json()


@pytest.mark.parametrize("sent", [{"content": CSV}, {"files": {"file": gzip.compress(CSV)}}])
def test_a_file_and_a_form_may_be_compressed(client, sent):
    request = httpx.Request("POST", "/", **sent)
    headers = GZIP | {"Content-Type": request.headers.get("content-type", "text/csv")}
    answer = client.post("/v1/series", content=gzip.compress(request.read()), headers=headers)
    assert [row["value"] for row in answer.json()["rows"]] == [412, 655, 380, 921]


def test_the_limit_on_a_body_holds_once_it_is_unpacked(tmp_path):
    def send(size, route="quantiles"):
        body = gzip.compress(b'{"values":[1]}'.ljust(size), 1)
        return client.post(f"/v1/{route}", content=body, headers=GZIP)

    with harness.api(tmp_path, max_body_bytes=3 * 10**6) as client:
        assert send(3 * 10**6).status_code == 200
        assert send(3 * 10**6, "quantiles/jobs").status_code == 202
        refusal(send(3 * 10**6 + 1), 413, "body_too_large")


@pytest.mark.parametrize("body", [CSV, gzip.compress(CSV)[:-3]], ids=["plain", "cut short"])
def test_a_body_that_is_not_whole_gzip_is_refused(client, body):
    refusal(client.post("/v1/quantiles", content=body, headers=GZIP), 400, "invalid_gzip")


@pytest.mark.parametrize("name", [name for name in OPERATIONS if name != "series"])
def test_json_gives_the_table_that_is_named_as_its_rows(client, example_answer, name):
    whole = example_answer(name)
    assert whole["operation"] == name
    for table, rows in {"rows": whole["rows"], **whole["tables"]}.items():
        one = client.post(f"/v1/{name}?table={table}", json=OPERATIONS[name].example).json()
        assert one == whole | {"rows": rows, "tables": {}}


@pytest.mark.slow
def test_a_job_gives_one_table_of_one_station_as_json(server):
    values = OPERATIONS["return-levels"].example["values"]
    body = {"series": {"a": values, "b": values[1:]}}
    path = harness.submit(server.client, "return-levels", body)
    parameters = harness.result(server.client, path)["tables"]["parameters"]
    one = server.client.get(f"{path}/result?table=parameters").json()
    assert (one["operation"], one["rows"], one["tables"]) == ("return-levels", parameters, {})
    of_b = server.client.get(f"{path}/result?table=parameters&station=b").json()
    assert of_b["rows"] == [row for row in parameters if row["series"] == "b"]
