"""Every later release must open a store in the first format. Never regenerate its dump."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.service.harness import result, serve, submit

DUMP = Path(__file__).with_name("format_1.sql")
KEY = {"Authorization": "Bearer first-format"}


@pytest.mark.slow
def test_a_store_in_the_first_format_is_read_and_its_jobs_are_finished(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        database.executescript(DUMP.read_text())
        ids = dict(database.execute("SELECT status, id FROM fractile_jobs"))
        rows = database.execute("SELECT job, kind, body FROM fractile_documents")
        stored = {(job, kind): json.loads(body) for job, kind, body in rows}
    with serve(tmp_path, api_keys="first-format", retention_days=100_000) as server:
        client = server.client
        client.headers.update(KEY)
        paths = {status: f"/v1/jobs/{job}" for status, job in ids.items()}
        assert len(client.get("/v1/jobs").json()["jobs"]) == 5
        assert result(client, paths["succeeded"]) == stored[ids["succeeded"], "result"]
        assert client.get(paths["succeeded"] + "/result?format=csv").text.startswith("estimator,")
        assert client.get(paths["cancelled"]).json()["status"] == "cancelled"
        assert client.get(paths["failed"]).json()["error"]["code"] == "chunk_failed"
        for status in ("queued", "running"):
            body = stored[ids[status], "request"]["request"]
            assert (
                result(client, paths[status]) == client.post("/v1/bin-criterion", json=body).json()
            )
            repeat = submit(client, "bin-criterion", body, **{"Idempotency-Key": status})
            assert repeat == paths[status]
