"""The conventions that every operation shares: bodies, forms, formats and errors."""

import csv
import hashlib
import io
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fractile.errors import InputError
from fractile_service.http import strict_json
from fractile_service.http.answer_schemas import answer_model
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from tests.service.http.problems import refusal

SAMPLE = {"values": [3, 1, None, 2], "probabilities": [0.5]}
FILE = b"year,flow\n2001,3\n2002,1\n2003,2\n"
PEAKS = Path(__file__).parents[3] / "examples" / "files" / "peaks.rdb"


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATIONS)
def test_each_example_gives_the_declared_envelope_and_the_same_csv(client, example_answer, name):
    operation = OPERATIONS[name]
    answer = example_answer(name)
    answer_model(operation).model_validate(answer, strict=True)
    assert answer["rows"]
    text = client.post(f"/v1/{name}?format=csv", json=operation.example).text
    rows = list(csv.DictReader(io.StringIO(text)))
    assert (list(rows[0]), len(rows)) == ([*answer["rows"][0], "warnings"], len(answer["rows"]))


@pytest.mark.parametrize(
    "word", ["NaN", "1e999", "-1e999", "Infinity", "-Infinity", '"NaN"', "true", '"2"', "9" * 400]
)
def test_what_is_no_finite_number_is_refused_at_its_place(client, word):
    response = client.post("/v1/quantiles", content=f'{{"values":[1.5,{word}]}}')
    problem = refusal(response, 422, "invalid_request")
    assert [error["pointer"] for error in problem["errors"]] == ["/values/1"]
    assert "values[1]" in problem["detail"]


def test_an_infinite_result_is_null_with_its_reason(client):
    parent = {"distribution": "gev", "loc": 100, "scale": 20, "shape": -0.25}
    answer = client.post("/v1/exceedance", json={"parent": parent, "at": [190]}).json()
    [row] = answer["rows"]
    assert (row["exceedance_probability"], row["return_period"]) == (0, None)
    assert answer["warnings"]


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b'{"values":[1,]}',
        b"\xff\xfe{}",
        b'{"unit":"\\ud800"}',
        b"[NaN,",
        b"{} x",
        b"a=1",
    ],
)
def test_broken_json_is_a_400(client, body):
    refusal(client.post("/v1/quantiles", content=body), 400, "invalid_json")


@pytest.mark.parametrize(
    "body",
    [
        '{"values":[1],"values":[2]}',
        '{"series":{"a":[1],"\\u0061":[2]}}',
        '{"series":{"a:b":[1],"a:b":[2]}}',
        '{"values":[1,{"a":1,"a":2}]}',
    ],
)
def test_a_repeated_key_is_refused_and_no_series_is_lost(client, body):
    refusal(client.post("/v1/quantiles", content=body), 422, "duplicate_key")


def test_half_a_character_beside_a_nan_is_no_fault(client):
    response = client.post("/v1/quantiles", content='{"values":[NaN],"\\ud800":1}')
    refusal(response, 422, "invalid_request")


_TEXT = st.text('[]{}:,"\\aé', max_size=6)
_JSON = st.recursive(
    st.none() | st.integers(-9, 9) | _TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_TEXT, inner, max_size=3),
)


def depth(value):
    inner = list(value.values()) if isinstance(value, dict) else value
    return 1 + max(map(depth, inner), default=0) if isinstance(inner, list) else 0


@given(_JSON, st.integers(0, 40))
def test_punctuation_in_strings_is_not_structure(value, offset):
    # The padding moves the border between two blocks through the text.
    for padding in (0, 2**20 - offset):
        text = b" " * padding + json.dumps([[value]]).encode()
        levels = depth(value) + 2
        assert strict_json.parse(text, Limits(max_json_depth=levels)) == [[value]]
        with pytest.raises(InputError, match="nested"):
            strict_json.parse(text, Limits(max_json_depth=levels - 1))


@pytest.mark.parametrize("kind", ["application/x-www-form-urlencoded", "text/plain", ""])
def test_json_is_read_whatever_it_is_called_and_after_a_byte_order_mark(client, kind):
    body = b"\xef\xbb\xbf" + json.dumps(SAMPLE).encode()
    response = client.post("/v1/quantiles", content=body, headers={"Content-Type": kind})
    assert response.json()["rows"][0]["value"] == 2


def test_an_offer_of_http_2_is_passed_over_and_the_body_is_read(client):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEA"}
    assert client.post("/v1/quantiles", json=SAMPLE, headers=offer).json()["rows"][0]["value"] == 2


def test_slips_get_the_nearest_name(client):
    response = client.post("/v1/quantiles", json={"values": [1], "probability": [0.5]})
    assert "`probabilities`" in refusal(response, 422, "invalid_request")["detail"]
    response = client.post("/v1/quantile", json=SAMPLE)
    assert "`/v1/quantiles`" in refusal(response, 404, "not_found")["detail"]
    response = client.post("/v1/quantiles?fromat=csv", json=SAMPLE)
    assert "`format`" in refusal(response, 422, "unknown_parameter")["detail"]
    response = client.post("/v1/quantiles?format=cvs", json=SAMPLE)
    assert "`csv`" in refusal(response, 422, "unknown_format")["detail"]
    refusal(client.post("/v1/quantiles?format=csv&table=x", json=SAMPLE), 422, "unknown_table")


def test_csv_has_the_chosen_columns_in_their_order(client):
    def asked(query):
        return client.post(f"/v1/quantiles?{query}", json=SAMPLE)

    header, row = csv.reader(asked("format=csv&columns=value, probability").text.splitlines())
    assert (header, row[:2]) == (["value", "probability", "warnings"], ["2.0", "0.5"])
    assert (
        "`value`" in refusal(asked("format=csv&columns=valeu"), 422, "invalid_parameter")["detail"]
    )
    refusal(asked("columns=value"), 422, "invalid_parameter")
    refusal(asked("format=csv&author=Me"), 422, "invalid_parameter")


def test_the_remedy_of_a_refusal_and_of_a_warning_can_be_sent_back(client):
    def asked(text, **fields):
        return client.post("/v1/return-levels", files={"file": text}, data=fields)

    flows = "year;flow\n" + "".join(f"{1990 + i};{i % 7 + 1},{125 + i}\n" for i in range(20))
    remedies = asked(flows).json()["remedies"]
    assert remedies == [{"option": "decimal", "value": mark} for mark in ("point", "comma")]
    assert asked(flows, decimal="comma").status_code == 200

    regulated = PEAKS.read_bytes().replace(b"\t3740\t", b"\t3740\t6")
    before = asked(regulated).json()
    warning = next(each for each in before["warnings"] if "regulated" in each["code"])
    assert warning["message"].endswith(warning["remedy"]["text"])
    after = asked(regulated, **{warning["remedy"]["option"]: warning["remedy"]["value"]}).json()
    assert abs(after["meta"]["sample_size"] - before["meta"]["sample_size"]) == 1


def test_a_wrong_method_is_told_all_the_right_ones(client):
    response = client.put("/v1/jobs/x")
    refusal(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "DELETE, GET, HEAD"


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("text/csv", "text/csv"),
        ("text/csv, */*", "text/csv"),
        ("text/csv;q=0.5, application/json", "application/json"),
        ("application/json;q=0, */*", "text/csv"),
        ("TEXT/*;q=x", "text/csv"),
        ("text/html,application/xml;q=0.9,image/svg+xml,*/*;q=0.8", "application/json"),
        ("application/vnd.vegalite+json", "application/vnd.vegalite+json"),
        ("application/xml", "application/problem+json"),
    ],
)
def test_accept_picks_the_format(client, accept, expected):
    response = client.post("/v1/quantiles", json=SAMPLE, headers={"Accept": accept})
    assert response.headers["content-type"].split(";")[0] == expected


def test_the_query_outranks_accept_and_warnings_travel_in_a_header(client):
    response = client.post("/v1/quantiles?format=csv", json=SAMPLE, headers={"Accept": "image/png"})
    assert response.text.startswith("series,probability,value")
    assert "missing_values" in response.headers["fractile-warnings"].split(", ")


def test_an_operation_without_a_chart_answers_406(client):
    response = client.post("/v1/sample-size?format=svg", json={"probability": 0.9})
    assert "no chart" in refusal(response, 406, "not_acceptable")["detail"]


def test_a_form_gives_the_rows_of_its_values(client):
    fields = {"probabilities": ["0.25", "0.5"]}
    uploaded = client.post("/v1/quantiles", files={"file": FILE}, data=fields).json()
    sent = client.post("/v1/quantiles", json={"values": [3, 1, 2], "probabilities": [0.25, 0.5]})
    assert uploaded["rows"] == sent.json()["rows"]


def test_a_form_can_ask_for_a_chart_that_needs_further_options(client):
    response = client.post("/v1/return-levels?format=vega-lite", files={"file": PEAKS.read_bytes()})
    assert "vega-lite" in response.json()["$schema"]


def test_series_takes_the_file_as_the_body_and_options_in_the_query(client):
    response = client.post("/v1/series?column=b", content=b"a,b\n1.5,2.5\n3.5,4.5\n")
    assert [row["value"] for row in response.json()["rows"]] == [2.5, 4.5]


@pytest.mark.parametrize("file_name", [None, "peaks.csv"])
def test_a_large_file_keeps_its_bytes_with_or_without_a_name(client, file_name):
    content = "débit (m³/s)\n".encode("cp1252") + b"1.5\n" * 300_000
    form = {"files": {"file": (file_name, content)}}
    answer = client.post("/v1/quantiles", **form).json()
    assert answer["meta"]["upload"]["sha256"] == hashlib.sha256(content).hexdigest()


def test_bad_forms_are_refused(client):
    def send(body, kind="multipart/form-data; boundary=B"):
        return client.post("/v1/quantiles", content=body, headers={"Content-Type": kind})

    part = b'--B\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + FILE + b"\r\n"
    assert send(part + b"--B--\r\n").status_code == 200
    refusal(send(part), 400, "invalid_form")
    refusal(send(b"nonsense"), 400, "invalid_form")
    refusal(send(part + b"--B--\r\n", "multipart/form-data"), 400, "invalid_form")
    refusal(send(part * 2 + b"--B--\r\n"), 422, "too_many_files")
    refusal(send(part * 3000 + b"--B--\r\n"), 422, "too_many_fields")
    long = client.post("/v1/quantiles", files={"file": FILE}, data={"unit": "m" * (2**20 + 1)})
    refusal(long, 422, "too_many_fields")
    refusal(client.post("/v1/quantiles", files={"data": FILE}), 422, "missing_file")
    refusal(client.post("/v1/sample-size", files={"file": FILE}), 415, "unsupported_media_type")
    packed = client.post("/v1/quantiles", content=b"x", headers={"Content-Encoding": "br"})
    refusal(packed, 415, "unsupported_encoding")


@pytest.mark.parametrize("path", ["/", "/static/page.js", "/static/choices.json"])
def test_a_browser_may_keep_a_file_of_the_page_and_checks_its_tag(client, path):
    first = client.get(path)
    again = client.get(path, headers={"If-None-Match": first.headers["etag"]})
    assert (first.status_code, again.status_code) == (200, 304)
    for headers in (first.headers, again.headers):
        assert headers["cache-control"] == "no-cache"
        assert headers["referrer-policy"] == "no-referrer"
        assert headers["x-content-type-options"] == "nosniff"
        assert headers["content-security-policy"].startswith("default-src 'none'")
