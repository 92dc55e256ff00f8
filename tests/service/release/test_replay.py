"""What a release answered is still answered, and what it stored still opens."""

import json
import sqlite3
from contextlib import closing

import pytest

from fractile_service.operations.baselines import BUILD
from fractile_service.operations.table import OPERATIONS
from tests.service import harness
from tests.service.release.record import HERE, KEY, RECORDINGS, send

RECORDED = {
    version: [json.loads(line) for line in (HERE / f"{version}.jsonl").read_text().splitlines()]
    for version in RECORDINGS
}
JOBS = {version: [each for each in sent if each["job"]] for version, sent in RECORDED.items()}
each_release = pytest.mark.parametrize("version", RECORDINGS)


def upgraded(sent):
    """The request with the fields that CHANGELOG.md names for the old result."""
    operation, fields = sent["operation"], sent["fields"]
    steps = {"include_regulated": True} if sent["file"] == "peaks" else {}
    fits_gev = fields.get("distribution", "gev" if operation == "return-levels" else None) == "gev"
    if fits_gev and sent["status"] == 200:
        steps["method"] = "l_moments"
    if operation == "quantiles":
        steps["method"] = "weibull"
    return sent | {"fields": steps | fields}


def without_failed_series(answer):
    """The releases gave a series that failed no rows."""

    def kept(rows):
        return [row for row in rows if not row.get("problem")]

    tables = {name: kept(rows) for name, rows in answer["tables"].items()}
    return answer | {"rows": kept(answer["rows"]), "tables": tables}


def simulated(sent):
    """The columns whose digits depend on random numbers."""
    fields = sent["fields"]
    limits = set() if fields.get("interval") == "profile" else {"lower", "upper"}
    bins = {"share", "cumulative_share", "deviation", "mean_quantile", "mean"}
    return {
        "return-levels": limits | {"effective_return_period", "calibrated_value"},
        "residual-life": set() if "constant" in fields else limits | {"constant", "valid_to"},
        "band-constants": {"constant"},
        "band-coverage": {"coverage", "mean_width", "mean_valid_to"},
        "bin-criterion": bins | {"d_mse", "noise_floor", "c2", "replaced"},
        "order-statistic-limits": (limits | {"mean", "sd", "mean_probability"})
        if "simulations" in fields
        else set(),
    }.get(sent["operation"], set())


def assert_kept(old, new, loose, rel, path):
    """Every old member is there, with its old value unless it is `loose`."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), path
        for name, value in old.items():
            if name in loose or name.endswith("_se"):
                assert type(new[name]) is type(value), f"{path}/{name}"
            else:
                assert_kept(value, new[name], loose, rel, f"{path}/{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, loose, rel, f"{path}/{index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=rel, abs=1e-9), path
    else:
        assert new == old, path


def assert_same_answer(sent, new):
    old, fields = sent["answer"], sent["fields"]
    assert [name for name in new if name not in ("operation", "remedies")] == list(old)
    if sent["status"] != 200:
        choices = [each for each in new.get("choices", ()) if each != "each"]
        assert (new["code"], choices) == (old["code"], old.get("choices", []))
        assert [each["pointer"] for each in new["errors"]] == [e["pointer"] for e in old["errors"]]
        return
    new = without_failed_series(new)
    if sent["file"] == "lab":
        # The release left out a non-detect, and so gave too high a median.
        assert new["meta"]["sample_size"] == old["meta"]["sample_size"] + 1
        assert new["rows"][0]["value"] < old["rows"][0]["value"]
        assert list(new["rows"][0])[: len(old["rows"][0])] == list(old["rows"][0])
        return
    if sent["operation"] == "annual-extremes" and fields.get("window_days") == 7:
        # The release counted the week over one New Year, which is the driest of 2003, in no year.
        [now], [then] = ([e for e in each["rows"] if e["year"] == 2003] for each in (new, old))
        assert (now["time"], now["value"] < then["value"]) == ("2003-01-03", True)
        now |= {"time": then["time"], "value": then["value"]}
    # A posterior is as exact as its grid, and docs/figures.md gives that error.
    rel = 1e-3 if old["meta"].get("interval") == "posterior" else 1e-6
    assert_kept(old["rows"], new["rows"], simulated(sent), rel, "rows")
    assert_kept(old["tables"], new["tables"], simulated(sent), rel, "tables")
    # The only recorded events have no dates, and so no separation.
    meta = {name: each for name, each in old["meta"].items() if name != "separation"}
    assert_kept(meta, new["meta"], {"version"}, 1e-6, "meta")
    for name, rows in {"rows": old["rows"], **old["tables"]}.items():
        now = {"rows": new["rows"], **new["tables"]}[name]
        if rows:
            assert list(now[0])[: len(rows[0])] == list(rows[0]), "new columns go last"
    # The release also warned of its own default periods.
    named = sent["operation"] != "return-levels" or {"return_periods", "probabilities"} & set(
        fields
    )
    assert warned(new) >= {each for each in warned(old) if named or each[0] != "far_extrapolation"}


def warned(answer):
    return {(each["code"], each["series"]) for each in answer["warnings"]}


@pytest.mark.parametrize(
    "sent",
    [each for sent in RECORDED.values() for each in sent],
    ids=lambda sent: f"{sent['operation']}-{sent['file']}",
)
def test_a_recorded_request_gets_its_old_answer_after_the_upgrade_steps(client, sent):
    response = send(client, upgraded(sent))
    assert response.status_code == sent["status"], response.text
    assert_same_answer(sent, response.json())


def restored(version, folder):
    """Put the release's job store in a folder, and return its results and its waiting jobs."""
    with closing(sqlite3.connect(folder / "jobs.sqlite")) as database:
        database.executescript((HERE / f"{version}.sql").read_text())
        results = database.execute("SELECT job, body FROM fractile_documents WHERE kind = 'result'")
        waiting = "SELECT id FROM fractile_jobs WHERE status = 'queued' ORDER BY created_at"
        return dict(results), [job for (job,) in database.execute(waiting)]


@each_release
def test_stored_results_open_whole_and_still_draw(version, tmp_path):
    results, waiting = restored(version, tmp_path)
    assert len(results) == len(waiting) == len(JOBS[version])
    with harness.api(tmp_path, api_keys=KEY, retention_days=100_000) as client:
        client.headers["Authorization"] = f"Bearer {KEY}"
        for job, text in results.items():
            path, stored = f"/v1/jobs/{job}/result", json.loads(text)
            assert client.get(path).json() == {"operation": stored["meta"]["operation"]} | stored
            for name, rows in {"rows": stored["rows"], **stored["tables"]}.items():
                lines = client.get(path, params={"format": "csv", "table": name}).text.splitlines()
                assert len(lines) == len(rows) + 1
            assert "Computed by Fractile" in client.get(path, params={"format": "html"}).text
            if OPERATIONS[stored["meta"]["operation"]].view.chart:
                assert "<path" in client.get(path, params={"format": "svg"}).text
        for index, (sent, job) in enumerate(zip(JOBS[version], waiting, strict=True)):
            repeat = send(client, sent, "/jobs", **{"Idempotency-Key": str(index)})
            assert repeat.json().get("id") == job, repeat.text
        assert client.put("/v1/baselines/new", json=BUILD.example).status_code == 201


@pytest.mark.slow
@each_release
def test_jobs_that_the_release_left_waiting_are_finished(version, tmp_path):
    results, waiting = restored(version, tmp_path)
    # The recording has no job that was running, failed or cancelled, so three are made so.
    failed, cancelled, *_ = results
    error = {"code": "chunk_failed", "detail": "Chunk 0 failed 10 times."}
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database, database:
        orders = dict(
            database.execute("SELECT job, body FROM fractile_documents WHERE kind = 'request'")
        )
        ending = "UPDATE fractile_jobs SET status = ?, error = ? WHERE id = ?"
        database.execute(ending, ("failed", json.dumps(error), failed))
        database.execute(ending, ("cancelled", None, cancelled))
        running = "status = 'running', chunks = 2, enqueued = 2, done = 1"
        database.execute(f"UPDATE fractile_jobs SET {running} WHERE id = ?", waiting[:1])
        database.execute("INSERT INTO fractile_chunks VALUES (?, 0, 1, 'outdated')", waiting[:1])
    with harness.serve(tmp_path, api_keys=KEY, retention_days=100_000) as server:
        client = server.client
        client.headers["Authorization"] = f"Bearer {KEY}"
        assert len(client.get("/v1/jobs").json()["jobs"]) == len(results) + len(waiting)
        assert client.get(f"/v1/jobs/{failed}").json()["error"] == error
        assert client.get(f"/v1/jobs/{cancelled}").json()["status"] == "cancelled"
        for sent, job in zip(JOBS[version], waiting, strict=True):
            answer = harness.result(client, f"/v1/jobs/{job}")
            assert_same_answer(sent, answer)
            if sent["file"] is None:
                body = json.loads(orders[job])["request"]
                body.pop("separation", None)
                assert answer == client.post(f"/v1/{sent['operation']}", json=body).json()
