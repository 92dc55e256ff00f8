"""What a release answered is still answered, and what it stored still opens."""

import json
import sqlite3
from contextlib import closing

import pytest

from fractile_service.operations.table import OPERATIONS
from tests.service import harness
from tests.service.release.record import HERE, KEY, send

RECORDED = [json.loads(line) for line in (HERE / "0.1.0.jsonl").read_text().splitlines()]
JOBS = [each for each in RECORDED if each["job"]]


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


def assert_kept(old, new, loose, path=""):
    """Every old member is there, in its old order, with its old value unless it is `loose`."""
    if isinstance(old, dict):
        assert [name for name in new if name in old] == list(old), path
        for name, value in old.items():
            if name in loose or name.endswith("_se"):
                assert type(new[name]) is type(value), f"{path}/{name}"
            else:
                assert_kept(value, new[name], loose, f"{path}/{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, loose, f"{path}/{index}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=1e-9), path
    else:
        assert new == old, path


def assert_same_answer(sent, new):
    old, fields = sent["answer"], sent["fields"]
    assert list(new) == list(old)
    if sent["status"] != 200:
        assert (new["code"], new.get("choices")) == (old["code"], old.get("choices"))
        assert [each["pointer"] for each in new["errors"]] == [e["pointer"] for e in old["errors"]]
        return
    if ("censored_values", None) in warned(old) and sent["operation"] == "quantiles":
        # The release left out a non-detect, and so gave too high a median.
        assert new["meta"]["sample_size"] == old["meta"]["sample_size"] + 1
        assert new["rows"][0]["bound"] < old["rows"][0]["value"]
        assert list(new["rows"][0])[: len(old["rows"][0])] == list(old["rows"][0])
        return
    assert_kept(old["rows"], new["rows"], simulated(sent), "rows")
    assert_kept(old["tables"], new["tables"], simulated(sent), "tables")
    assert_kept(old["meta"], new["meta"], {"version"}, "meta")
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


@pytest.mark.parametrize("sent", RECORDED, ids=lambda sent: f"{sent['operation']}-{sent['file']}")
def test_a_recorded_request_gets_its_old_answer(client, sent):
    response = send(client, sent)
    assert response.status_code == sent["status"], response.text
    assert_same_answer(sent, response.json())


def restored(folder):
    """Put the release's job store in a folder, and return its results and its waiting jobs."""
    with closing(sqlite3.connect(folder / "jobs.sqlite")) as database:
        database.executescript((HERE / "0.1.0.sql").read_text())
        results = database.execute("SELECT job, body FROM fractile_documents WHERE kind = 'result'")
        waiting = "SELECT id FROM fractile_jobs WHERE status = 'queued' ORDER BY created_at"
        return dict(results), [job for (job,) in database.execute(waiting)]


def test_stored_results_open_whole_and_still_draw(tmp_path):
    results, waiting = restored(tmp_path)
    assert len(results) == len(waiting) == len(JOBS)
    with harness.api(tmp_path, api_keys=KEY, retention_days=100_000) as client:
        client.headers["Authorization"] = f"Bearer {KEY}"
        for job, text in results.items():
            path, stored = f"/v1/jobs/{job}/result", json.loads(text)
            assert client.get(path).json() == stored
            for name, rows in {"rows": stored["rows"], **stored["tables"]}.items():
                lines = client.get(path, params={"format": "csv", "table": name}).text.splitlines()
                assert len(lines) == len(rows) + 1
            assert "Options in force" in client.get(path, params={"format": "html"}).text
            if OPERATIONS[stored["meta"]["operation"]].view.chart:
                assert "<path" in client.get(path, params={"format": "svg"}).text
        for index, (sent, job) in enumerate(zip(JOBS, waiting, strict=True)):
            repeat = send(client, sent, "/jobs", **{"Idempotency-Key": str(index)})
            assert repeat.json().get("id") == job, repeat.text


@pytest.mark.slow
def test_jobs_that_the_release_left_waiting_are_finished(tmp_path):
    results, waiting = restored(tmp_path)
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
        for sent, job in zip(JOBS, waiting, strict=True):
            answer = harness.result(client, f"/v1/jobs/{job}")
            assert_same_answer(sent, answer)
            if sent["file"] is None:
                body = json.loads(orders[job])["request"]
                assert answer == client.post(f"/v1/{sent['operation']}", json=body).json()
