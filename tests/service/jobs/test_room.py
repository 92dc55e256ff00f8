"""A store refuses new work while it can still be emptied, and one key cannot fill it."""

import shutil
from contextlib import ExitStack

import numpy as np
import pytest

from tests.service import harness
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY
from tests.service.jobs.disks import fill, small_disk
from tests.service.postgres import Postgres

pytestmark = pytest.mark.slow


def sample(count):
    return {
        "values": np.random.default_rng(0).random(count).tolist(),
        "confidence": None,
        "ages": [0.5],
    }


def submitted_until_refused(client, body, most=200):
    paths = []
    while (response := client.post("/v1/residual-life/jobs", json=body)).status_code == 202:
        paths.append(response.headers["location"])
        assert len(paths) < most, "nothing is refused"
    return paths, response


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_store_that_fills_its_disk_finishes_its_jobs_and_can_be_emptied(tmp_path, database):
    with ExitStack() as stack:
        disk = stack.enter_context(small_disk(50 if database == "sqlite" else 220))
        store = {"data_dir": disk}
        if database == "postgresql":
            url = stack.enter_context(Postgres(disk)).new_database()
            store = {"data_dir": tmp_path, "database_url": url}
        client, paths = stack.enter_context(harness.serve(**store)).client, []
        for count in (200_000, 20_000):
            accepted, refused = submitted_until_refused(client, sample(count))
            paths += accepted
        assert shutil.disk_usage(disk).free > 2**23
        assert "is full" in refusal(refused, 503, "job_store_unavailable")["detail"]
        assert len(paths) > 5
        assert all(harness.result(client, path)["rows"] for path in paths)
        # The oldest are at the start of the files, which do not simply get shorter.
        assert [client.delete(path).status_code for path in paths[:5]] == [204] * 5
        assert harness.result(client, harness.submit(client, "residual-life", sample(200_000)))[
            "rows"
        ]


@pytest.mark.parametrize("way", ["delete", "delete after a restart", "expiry", "the command"])
def test_a_disk_that_another_program_fills_can_be_freed(way):
    with small_disk(60) as disk, ExitStack() as stack:
        server = stack.enter_context(harness.serve(disk, workers=0))
        paths = [harness.submit(server.client, "residual-life", sample(300_000)) for _ in range(5)]
        for path in paths:
            server.client.post(f"{path}/cancel").raise_for_status()
        if way != "delete":
            server.stop()
        fill(disk)
        if way == "the command":
            assert harness.command(disk, "delete", "--owner", "-") == (0, "Deleted: 5\n")
        if way != "delete":
            expiring = {"workers": 1, "retention_days": 1e-6} if way == "expiry" else {"workers": 0}
            server = stack.enter_context(harness.serve(disk, **expiring))
        if way.startswith("delete"):
            refused = server.client.post(f"/v1/{NAME}/jobs", json=TINY)
            refusal(refused, 503, "job_store_unavailable")
            assert [server.client.delete(path).status_code for path in paths] == [204] * 5
        harness.until(lambda: shutil.disk_usage(disk).free > 28 * 10**6, "room", 30)
        harness.submit(server.client, NAME, TINY)
        assert (disk / "reserve").stat().st_size > 0


def test_a_key_stores_up_to_its_bound_and_its_accepted_jobs_finish(store):
    careful, body = {"Authorization": "Bearer careful"}, sample(10_000)
    with harness.serve(**store, api_keys="careless,careful", max_key_bytes=10**6) as server:
        client = server.client
        client.headers["Authorization"] = "Bearer careless"
        first = harness.submit(client, "residual-life", body, **{"Idempotency-Key": "1"})
        paths, refused = submitted_until_refused(client, body, most=20)
        assert "Delete the jobs" in refusal(refused, 429, "too_many_bytes")["detail"]
        jobs = [harness.ended(client, path) for path in (first, *paths)]
        assert [job["status"] for job in jobs] == ["succeeded"] * 5
        assert 950_000 < sum(job["stored_bytes"] for job in jobs) < 1_050_000
        assert harness.submit(client, "residual-life", body, **{"Idempotency-Key": "1"}) == first
        harness.submit(client, "residual-life", body, **careful)

        client.delete(first).raise_for_status()
        values = {"values": body["values"]}
        large = harness.ended(client, harness.submit(client, "plotting-positions", values))
        assert large["error"]["code"] == "too_many_bytes"
        assert large["stored_bytes"] < 200_000
        too_large = client.post("/v1/residual-life/jobs", json=sample(60_000), headers=careful)
        assert "Split" in refusal(too_large, 429, "too_many_bytes")["detail"]
