"""One record gives the same numbers and warnings as JSON, as a file, as a job and as a Series."""

import numpy as np
import orjson
import pandas as pd
import pytest

import fractile
from fractile_service.answer import rows_of
from fractile_service.limits import Limits
from fractile_service.operations.stored_records import restored, stored
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import prepare_upload
from fractile_service.operations.work import restore
from tests.core.io import layouts
from tests.service.calls import answer, codes, figures, upload


def series(index, seed):
    values = np.random.default_rng(seed).lognormal(3, 0.7, len(index)).round(2)
    flows = pd.Series(values, index.rename("date"), name="flow")
    flows.iloc[[5, 6]] = np.nan
    return flows


DAILY = series(pd.date_range("2000-03-01", "2012-12-31"), 0).ewm(span=9).mean().round(2)
DAILY["2004-02-01":"2004-06-30"] = np.nan
RECORDS = {
    "daily": DAILY,
    "annual": series(pd.Index(range(1971, 2011)), 1).rename_axis("year").iloc[::-1],
    "Sydney": series(pd.date_range("2001", "2005", freq="3h", tz="Australia/Sydney"), 2),
}
LOW = {"extract": True, "tail": "lower", "window_days": 7, "year_start_month": 4}
CALLS = [
    ("annual", "return-levels", {"return_periods": [10, 500]}),
    ("annual", "return-levels", {"start_year": 1980, "exclude_years": [1990, 1991]}),
    ("annual", "exceedance", {"at": [40, 90], "distribution": "gev", "confidence": 0.9}),
    ("annual", "plotting-positions", {"end_year": 1999}),
    ("annual", "residual-life", {"ages": [0, 10], "constant": 1.5}),
    ("daily", "return-levels", LOW | {"mirror": True}),
    ("daily", "exceedance", {"at": [40]}),
    ("daily", "quantiles", {"probabilities": [0.05, 0.5], "months": [6, 7, 8]}),
    ("daily", "annual-extremes", {"duration": "3d", "year_start_month": 10}),
    ("Sydney", "annual-extremes", {"duration": "12h", "statistic": "sum"}),
    ("Sydney", "plotting-positions", {"extract": True}),
]


def as_json(flows, operation):
    values = [None if np.isnan(value) else value for value in flows.tolist()]
    times = flows.index.astype(str).tolist()
    return {"values": values} | ({} if operation == "residual-life" else {"times": times})


def rows(result):
    columns = result.columns()
    if isinstance(result, fractile.AnnualExtremes):
        columns.setdefault("censoring", None)
    if "time" in columns:
        columns["time"] = np.datetime_as_string(columns["time"])
    return rows_of({"series": None} | columns)


@pytest.mark.parametrize(("name", "operation", "options"), CALLS)
def test_every_way_in_gives_the_same_answer(client, name, operation, options):
    flows, function = RECORDS[name], getattr(fractile, operation.replace("-", "_"))
    text = flows.to_csv().encode()
    sent = answer(client, operation, **as_json(flows, operation), **options)
    uploaded = upload(client, operation, text, **options).json()
    assert uploaded["rows"] == sent["rows"] != []
    assert sorted(codes(uploaded)) == sorted(codes(sent)) != []

    direct, read = function(flows.rename(None), **options), function(fractile.read(text), **options)
    assert rows(direct) == rows(read) == figures(sent["rows"])
    told = [(each["code"], each["message"]) for each in sent["warnings"]]
    assert [(note.code, note.message) for note in direct.notes] == told
    assert [note.code for note in read.notes] == codes(uploaded)

    fields = [(key, orjson.dumps(value).decode().strip('"')) for key, value in options.items()]
    work = prepare_upload(OPERATIONS[operation], text, fields, Limits())
    job = restore(work.operation, orjson.loads(orjson.dumps(work.order())))
    assert job.merge(map(job.chunk, range(job.chunks))).as_json() == uploaded


def test_daily_values_have_no_return_levels_on_any_way_in(client):
    sent = client.post("/v1/return-levels", json=as_json(DAILY, "return-levels")).json()
    uploaded = upload(client, "return-levels", DAILY.to_csv()).json()
    with pytest.raises(fractile.InputError, match="`extract`") as caught:
        fractile.return_levels(DAILY)
    assert sent["code"] == uploaded["code"] == caught.value.code == "not_annual"


@pytest.mark.parametrize(
    "text", [layouts.PEAKS, "date,lead\n2001-03,<0.5\n2001-04-02T10:00Z,1.5\n,>9\n2002,\n2003,4\n"]
)
def test_a_job_keeps_all_of_a_record(text):
    record = fractile.read(text.encode())
    assert record.bounds or record.historic_peaks
    assert restored(orjson.loads(orjson.dumps(stored(record)))) == record


def test_a_job_lists_a_file_s_counts_as_a_direct_call_does():
    work = prepare_upload(OPERATIONS["series"], b"value,count\n4,3\n7,2\n", [], Limits())
    job = restore(work.operation, orjson.loads(orjson.dumps(work.order())))
    assert [row["count"] for row in job.run().rows] == [3, 2]
