"""Files through the operations, over HTTP and as stored jobs."""

import csv
import gzip
import io
from pathlib import Path

import numpy as np
import orjson
import pytest

from fractile.errors import InputError
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reader import read_bytes
from fractile_service.limits import Limits
from fractile_service.operations.forms import field_schemas, parse_fields
from fractile_service.operations.samples import MARK_FIELDS
from fractile_service.operations.stored_records import restored, stored
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import form_schema, prepare_upload, takes_file
from fractile_service.operations.work import restore
from tests.core.io import layouts
from tests.service.calls import answered, codes, figures, upload

FILES = Path(__file__).parents[3] / "examples" / "files"
PEAKS, DAILY = ((FILES / name).read_bytes() for name in ("peaks.rdb", "daily.csv"))
SYSTEMATIC = [
    float(cells[4])
    for line in PEAKS.decode().splitlines()
    if (cells := line.split("\t"))[0] == "USGS" and "7" not in cells[5]
]
FIELDS = {"exceedance": {"at": [5000, 9000]}, "design-life": {"life_years": 50, "first_year": 2030}}
NOT_OF_PEAKS = {"series", "annual-extremes", "backtest", "daily-percentiles", "flow-duration"}
NOT_OF_PEAKS |= {"duration-frequency", "peaks-over-threshold", "regional-frequency"}


@pytest.mark.parametrize(
    "name",
    [n for n, each in OPERATIONS.items() if takes_file(each) and n not in NOT_OF_PEAKS],
)
def test_a_file_gives_what_its_values_give(client, name):
    fields = FIELDS.get(name, {})
    from_file = upload(client, name, PEAKS, **fields).json()
    sent = client.post(f"/v1/{name}", json={"values": SYSTEMATIC, "unit": "cfs"} | fields).json()
    assert from_file["rows"] == sent["rows"]
    assert from_file["tables"]["skipped"] == [{"line": 11, "reason": "historic peak (code 7)"}]
    assert (from_file["meta"]["unit"], codes(from_file)[0]) == ("cfs", "historic_peaks")


def test_series_takes_a_raw_body_or_a_form(client):
    raw = client.post("/v1/series?column=Maximum", content=layouts.BAVARIA).json()
    assert raw == upload(client, "series", layouts.BAVARIA, column="Maximum").json()
    assert raw["rows"][0] == {
        "series": None,
        "time": "1978-11-01",
        "year": 1978,
        "value": 0.62,
        "flags": None,
        "censoring": None,
        "count": 1,
        "entry": None,
        "limit": None,
        "unit": "m³/s",
        "problem": None,
    }
    assert (
        raw["meta"].items() >= {"format": "csv", "encoding": "cp1252", "column": "Maximum"}.items()
    )


@pytest.mark.parametrize("format", ["csv", "json"])
def test_the_answer_of_series_reads_back_as_itself(client, format):
    first = upload(client, "series", layouts.PEAKS).json()["rows"]
    written = upload(client, "series", layouts.PEAKS, f"?format={format}").content
    again = upload(client, "series", written).json()["rows"]
    assert [(row["time"], row["value"], row["flags"]) for row in again] == [
        (row["time"], row["value"], row["flags"]) for row in first
    ]


def test_a_doubt_is_a_422_with_its_choices(client):
    response = upload(client, "quantiles", layouts.BAVARIA)
    assert (response.status_code, response.json()["code"]) == (422, "ambiguous_column")
    assert response.json()["choices"] == ["Mittelwert", "Maximum", "Minimum", "each"]


def test_a_packed_file_gives_what_the_plain_one_gives(client):
    plain, packed = (upload(client, "quantiles", e).json() for e in (PEAKS, gzip.compress(PEAKS)))
    assert (packed["rows"], packed["meta"]["archive"]) == (plain["rows"], "gzip")


def test_a_packed_file_may_be_no_larger_than_a_plain_one():
    packed, limits = gzip.compress(b"1.5\n" * 1000), Limits(max_body_bytes=3999)
    with pytest.raises(InputError, match="unpacks to over 3,999 bytes"):
        prepare_upload(OPERATIONS["quantiles"], packed, [], limits)


def test_a_file_that_is_a_request_gives_that_request_s_answer(client):
    body = {"values": SYSTEMATIC, "times": [str(1961 + each) for each in range(len(SYSTEMATIC))]}
    body |= {"thresholds": [{"start": 1936, "end": 1960, "lower": 12000}], "method": "mle"}
    body |= {"historic_peaks": [{"year": 1936, "value": 14200}], "return_periods": [10, 100]}
    sent = client.post("/v1/return-levels", json=body).json()
    assert upload(client, "return-levels", orjson.dumps(body)).json()["rows"] == sent["rows"]
    one = upload(client, "return-levels", orjson.dumps(body), return_periods=100).json()
    assert one["rows"][0]["value"] == sent["rows"][1]["value"]
    assert len(upload(client, "series", orjson.dumps(body)).json()["rows"]) == len(SYSTEMATIC)


def test_an_empty_specification_is_an_error(client):
    files = {"file": PEAKS, "specification": ("empty.psf", b"\r\n")}
    assert client.post("/v1/bulletin-17c", files=files).json()["code"] == "invalid_specification"
    body = {"values": SYSTEMATIC, "specification": ""}
    assert client.post("/v1/bulletin-17c", json=body).json()["code"] == "invalid_specification"


def test_lifetimes_with_a_doubt_are_listed_and_not_analysed(client):
    text = "entry,time,event\n2,9,1\n0,4,0\n1,6,1"
    assert "unused_columns" in codes(upload(client, "series", text).json())
    assert upload(client, "quantiles", text).json()["code"] == "ambiguous_entry"


def test_the_options_on_a_card_are_stored_with_a_job():
    path = Path(layouts.__file__).with_name("agency_cases") / "watstore_i_card.txt"
    [record] = read_bytes(path.read_bytes(), ReadOptions(), ReadLimits()).records
    kept = restored(orjson.loads(orjson.dumps(stored(record))))
    assert kept.source["card"] == record.source["card"] != {}


def test_an_operation_with_no_use_for_dates_does_not_ask_about_them(client):
    text = "date,q\n01/02/2001,12\n03/02/2001,15"
    assert upload(client, "series", text).json()["code"] == "ambiguous_date"
    assert upload(client, "quantiles", text, probabilities=0.5).json()["rows"][0]["value"] == 13.5


def test_names_stay_text_in_csv_and_headers(client):
    text = 'station,q\n=1+1,5\n=1+1,-999\n=1+1,6\n"a\r\nSet-Cookie: x",7\n@利根,8'
    response = upload(client, "series", text, "?format=csv")
    names = [row["series"] for row in csv.DictReader(io.StringIO(response.text))]
    assert names == ["'=1+1", "'=1+1", "a Set-Cookie: x", "'@利根"]
    assert response.headers["Fractile-Warnings"] == "sentinel_values"
    assert "set-cookie" not in response.headers


@pytest.mark.parametrize("name", ["return-levels", "fits"])
def test_a_daily_record_needs_extract(client, name):
    refused = upload(client, name, DAILY)
    assert (refused.status_code, refused.json()["code"]) == (422, "not_annual")
    options = {"year_start_month": 4, "window_days": 7, "tail": "lower"}
    lows = [
        row["value"] for row in upload(client, "annual-extremes", DAILY, **options).json()["rows"]
    ]
    extracted = upload(client, name, DAILY, extract="true", **options).json()
    direct = client.post(f"/v1/{name}", json={"values": lows, "tail": "lower"}).json()
    assert figures(extracted["rows"]) == figures(direct["rows"])
    assert "incomplete_years" in codes(extracted)


def test_annual_peaks_are_used_as_they_are_with_extract(client):
    answer = upload(client, "return-levels", PEAKS, extract="true").json()
    assert answer["meta"]["sample_size"] == len(SYSTEMATIC)
    assert "already_annual" in codes(answer)


def test_a_station_with_no_complete_year_fails_alone(client):
    days = np.arange("2001-01-01", "2013-01-01", dtype="M8[D]").astype(str).tolist()
    flows = np.random.default_rng(0).gumbel(10, 2, len(days)).tolist()
    body = {"series": {"a": flows, "b": flows[:99]}, "times": {"a": days, "b": days[:99]}}
    answer = client.post("/v1/return-levels", json=body | {"extract": True}).json()
    assert {row["series"] for row in answered(answer["rows"])} == {"a"}
    assert ("no_complete_year", "b") in [(w["code"], w["series"]) for w in answer["warnings"]]


def test_a_mistyped_year_is_named(client):
    times = ["0201-01-01", *(f"2001-01-0{day}" for day in range(1, 9))]
    body = {"values": [*range(9)], "times": times, "extract": True}
    assert "from 201 to 2001" in client.post("/v1/return-levels", json=body).json()["detail"]


def test_annual_extremes_list_the_years_left_out(client):
    answer = upload(client, "annual-extremes", DAILY, year_start_month=10).json()
    assert [row["year"] for row in answer["rows"]] == [*range(2013, 2018), *range(2019, 2025)]
    assert [(row["year"], row["reason"]) for row in answer["tables"]["excluded"]] == [
        (2012, "122 of 366 days"),
        (2018, "301 of 365 days"),
    ]


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"values": [1, 2]}, "missing_times"),
        ({"values": [1, 2], "times": [2001, 2002]}, "missing_times"),
        ({"values": [1, 2], "times": ["2001-01-01"]}, "length_mismatch"),
        ({"values": [1], "times": ["2001-02-30"]}, "invalid_time"),
        ({"values": [1], "times": ["yesterday"]}, "invalid_request"),
    ],
)
def test_bad_times(client, body, code):
    assert client.post("/v1/annual-extremes", json=body).json()["code"] == code


def test_a_stored_job_keeps_what_reading_found():
    operation = OPERATIONS["return-levels"]
    work = prepare_upload(operation, PEAKS, [("simulations", "200")], Limits())
    restored = restore(operation, orjson.loads(orjson.dumps(work.order())))
    merged = restored.merge(map(restored.chunk, range(restored.chunks)))
    assert merged == work.run()
    assert merged.tables["skipped"]


@pytest.mark.parametrize(
    ("name", "fields", "expected"),
    [
        ("quantiles", "probabilities=.5 probabilities=0.9", {"probabilities": [0.5, 0.9]}),
        ("quantiles", "probabilities=0.5,0.9", {"probabilities": [0.5, 0.9]}),
        ("quantiles", "probabilities=[0.5]", {"probabilities": [0.5]}),
        ("quantiles", "confidence=null method= unit=1", {"confidence": None, "unit": "1"}),
        ("plotting-positions", "positions=0.4", {"positions": 0.4}),
        ("return-levels", "extract=on seed=7", {"extract": True, "seed": 7}),
        (
            "bin-criterion",
            'parent.distribution=gumbel parent.scale=2 estimators={"method":"mle"}',
            {"parent": {"distribution": "gumbel", "scale": 2}, "estimators": [{"method": "mle"}]},
        ),
    ],
)
def test_form_fields_become_json(name, fields, expected):
    pairs = [field.split("=") for field in fields.split()]
    assert parse_fields(pairs, field_schemas(OPERATIONS[name].request)) == expected


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ([("colum", "q")], "Did you mean `column`"),
        ([("confidence", "NaN")], "finite number"),
        ([("confidence", "1e999")], "finite number"),
        ([("confidence", "0.9"), ("confidence", "0.8")], "twice"),
        ([("values", "1")], "The file gives the sample"),
        ([("day_first", "perhaps")], "day_first"),
    ],
)
def test_bad_form_fields(fields, cause):
    with pytest.raises(InputError, match=cause):
        prepare_upload(OPERATIONS["quantiles"], b"1\n2\n5", fields, Limits())


@pytest.mark.parametrize(
    "operation", [*filter(takes_file, OPERATIONS.values())], ids=lambda o: o.name
)
def test_reading_options_hide_no_field_of_an_operation(operation):
    schemas = field_schemas(operation.request)
    form = form_schema(operation)["properties"]
    assert all(
        form[name] == schemas[name]
        for name in schemas.keys() - operation.request.data_fields - MARK_FIELDS
    )
    assert b"$ref" not in orjson.dumps(form)


def test_with_thresholds_only_historic_peaks_leave_the_skipped_rows():
    files = [
        ("historic peaks.rdb", layouts.PEAKS.replace("\t6\t", "\t\t").replace("5,C", "").encode())
    ]
    thresholds = ("thresholds", '[{"start": 1850, "end": 1900, "lower": 1}]')

    def reasons(*fields):
        work = prepare_upload(OPERATIONS["return-levels"], files, fields, Limits())
        return {row["reason"].split(": ", 1)[1] for row in work.source.tables["skipped"]}

    assert reasons() == {"historic peak (code 7)", "missing value"}
    assert reasons(thresholds) == {"missing value"}


FLOODS = [393, 354, 318, 312, 384, 640, 435, 344, 282, 474, 406, 337]


@pytest.mark.parametrize("mark", [9999, -1, sum(FLOODS)])
def test_json_and_a_file_ask_alike_about_a_doubtful_mark(client, mark):
    sample = [*FLOODS, mark]

    def ask(**fields):
        body = {"values": sample, "probabilities": [0.5]} | fields
        median = client.post("/v1/quantiles", json=body).json()
        sent = client.post("/v1/series", json={"values": sample} | fields).json()
        read = upload(client, "series", "\n".join(map(str, sample)), **fields).json()
        assert (sent.get("rows"), sent.get("choices")) == (read.get("rows"), read.get("choices"))
        assert median.get("choices") == sent.get("choices")
        assert not fields or median["meta"]["sample_size"] == len(sent["rows"])
        return sent

    assert (ask()["code"], ask()["choices"]) == ("suspect_values", [str(mark)])
    for spelled in (mark, str(mark), [mark]):
        assert [row["value"] for row in ask(missing=spelled)["rows"]] == FLOODS
    assert [row["value"] for row in ask(keep_sentinels=True)["rows"]] == sample


def test_a_station_with_a_doubtful_mark_fails_alone(client):
    series = {"a": [*FLOODS, -999], "b": [*FLOODS, 9999]}
    text = "station,q\n" + "\n".join(f"{k},{e}" for k, each in series.items() for e in each)
    for answer in (
        client.post("/v1/quantiles", json={"series": series, "probabilities": [0.5]}).json(),
        upload(client, "quantiles", text, probabilities=0.5).json(),
    ):
        figures_of = [(row["value"], row["problem"]) for row in answer["rows"]]
        assert figures_of == [(np.median(FLOODS), None), (None, "suspect_values")]


def test_a_stored_record_keeps_its_question():
    data = b"station,q\na,5\na,6\nb,7\nb,broken"
    records = read_bytes(data, ReadOptions(), ReadLimits()).records
    questions = [restored(stored(each)).question for each in records]
    assert [each and each.code for each in questions] == [None, "unreadable_values"]


@pytest.mark.parametrize("path", ["/v1/series", "/v1/quantiles"])
def test_a_non_detect_in_json_needs_a_limit(client, path):
    body = {"values": [None, 2.5, 0, 4], "censoring": ["left", None, "left", None]}
    assert client.post(path, json=body).json()["code"] == "no_detection_limit"
    meta = client.post(path, json=body | {"detection_limit": 0.5}).json()["meta"]
    assert (meta["sample_size"], meta["censored_count"]) == (4, 2)
    idle = client.post(path, json={"values": [0.2, 4], "detection_limit": 0.5})
    assert idle.json()["code"] == "unused_option"
