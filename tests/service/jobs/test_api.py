"""The job routes, with a real worker where one is needed."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from fractile_service.http.schemas import Job
from fractile_service.operations.table import OPERATIONS
from tests.service import harness
from tests.service.harness import ended, result, submit
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY, lasting, undisturbed


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATIONS)
def test_a_job_gives_what_the_direct_call_gives(server, example_answer, name):
    client, body = server.client, OPERATIONS[name].example
    path = submit(client, name, body)
    assert result(client, path) == example_answer(name)
    direct = client.post(f"/v1/{name}?format=csv", json=body)
    assert client.get(f"{path}/result", headers={"Accept": "text/csv"}).text == direct.text


def test_a_result_comes_as_any_table_and_as_a_chart(server):
    client = server.client
    ended(client, path := submit(client, NAME, TINY))
    assert len(client.get(f"{path}/result?format=csv&table=bins").text.splitlines()) == 1 + 31
    direct = client.post(f"/v1/{NAME}?format=vega-lite", json=TINY).json()
    assert client.get(f"{path}/result?format=vega-lite").json() == direct
    assert client.post(f"{path}/cancel").json()["status"] == "succeeded"


def test_a_file_can_be_sent_as_a_job(server):
    form = {"files": {"file": "days\nn/a\n" + "\n".join(map(str, range(1, 40)))}}
    path = server.client.post("/v1/residual-life/jobs", **form).headers["location"]
    assert result(server.client, path) == server.client.post("/v1/residual-life", **form).json()


def test_series_takes_the_file_as_the_body_of_a_job(server):
    client, content = server.client, b"year,a,b\n2001,1.5,2.5\n2002,3.5,ice\n2003,4,<4.5\n"
    path = client.post("/v1/series/jobs?column=b", content=content).headers["location"]
    assert result(client, path) == client.post("/v1/series?column=b", content=content).json()


@pytest.mark.parametrize("name", OPERATIONS)
@pytest.mark.parametrize("sent", [{"content": "{"}, {"json": {"sed": 1}}, {"files": {"file": b""}}])
def test_a_job_is_refused_as_the_direct_call_is(client, name, sent):
    direct, job = (client.post(f"/v1/{name}{route}", **sent) for route in ("", "/jobs"))
    assert direct.is_client_error
    assert job.json() == direct.json()


@pytest.mark.slow
def test_events_show_true_progress_until_the_end(server):
    path = submit(server.client, NAME, body := lasting(3))
    with server.client.stream("GET", f"{path}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        lines = [line for line in stream.iter_lines() if line.startswith("data: ")]
    jobs = [Job(**json.loads(line[6:])) for line in lines]
    shares = [job.progress for job in jobs]
    assert shares == sorted(shares)
    assert set(shares) <= {0, 1 / 3, 2 / 3, 0.99999, 1}
    assert any(0 < share < 1 for share in shares)
    assert (jobs[-1].status, shares[-1]) == ("succeeded", 1)
    assert jobs[-1].created_at <= jobs[-1].started_at <= jobs[-1].finished_at
    assert result(server.client, path) == undisturbed(body)


@pytest.mark.slow
def test_a_small_job_overtakes_a_large_one_and_cancel_frees_the_worker(server):
    client = server.client
    large = submit(client, NAME, lasting(5000))
    harness.until(lambda: client.get(large).json()["status"] == "running")
    assert result(client, submit(client, NAME, TINY)) == undisturbed(TINY)
    cancelled = client.post(f"{large}/cancel").json()
    assert cancelled["status"] == "cancelled"
    ended(client, submit(client, NAME, TINY))
    assert client.get(large).json() == cancelled
    refusal(client.get(f"{large}/result"), 409, "no_result")


def test_a_job_without_workers_waits_and_has_no_result(store):
    with harness.api(**store) as client:
        response = client.post(f"/v1/{NAME}/jobs", json=TINY)
        job = response.json()
        assert (response.status_code, response.headers["location"]) == (202, job["links"]["self"])
        assert (Job(**job).status, job["progress"], job["started_at"]) == ("queued", 0, None)
        waited = client.get(job["links"]["self"], headers={"Prefer": "respond-async, wait=0"})
        assert (waited.json(), waited.headers["preference-applied"]) == (job, "wait=0")
        refusal(client.get(job["links"]["result"]), 409, "no_result")
        assert client.delete(job["links"]["self"]).status_code == 204
        for path in (job["links"]["self"], "/v1/jobs/%00"):
            refusal(client.get(path), 404, "unknown_job")
        refusal(client.post(f"/v1/{NAME}/jobs", json={}), 422, "invalid_request")
        assert client.get("/v1/jobs").json() == {"jobs": [], "next": None}


def test_repeats_with_one_idempotency_key_make_one_job_even_at_once(store):
    key = {"Idempotency-Key": "run 1"}
    with harness.api(**store, max_unfinished_jobs=1) as client, ThreadPoolExecutor(6) as callers:
        bodies = [TINY, dict(reversed(TINY.items())), TINY | {"seed": 0}] * 2
        assert len(set(callers.map(lambda body: submit(client, NAME, body, **key), bodies))) == 1
        other = client.post(f"/v1/{NAME}/jobs", json=TINY | {"seed": 1}, headers=key)
        refusal(other, 422, "idempotency_key_reused")
        long = client.post(f"/v1/{NAME}/jobs", json=TINY, headers={"Idempotency-Key": "k" * 256})
        refusal(long, 422, "invalid_idempotency_key")


def test_the_limit_on_unfinished_jobs_holds_against_a_rush(store):
    with harness.api(**store, max_unfinished_jobs=3) as client, ThreadPoolExecutor(8) as callers:
        rush = callers.map(lambda _: client.post(f"/v1/{NAME}/jobs", json=TINY), range(8))
        answers = sorted(rush, key=lambda response: response.status_code)
        assert [response.status_code for response in answers] == [202] * 3 + [429] * 5
        refusal(answers[-1], 429, "too_many_jobs")
        assert int(answers[-1].headers["retry-after"]) > 0
        client.post(answers[0].json()["links"]["cancel"])
        submit(client, NAME, TINY)


def test_the_list_is_newest_first_paged_and_filtered(store):
    def pages(link):
        while link:
            page = client.get(link).json()
            yield [job["links"]["self"] for job in page["jobs"]]
            link = page["next"]

    with harness.api(**store) as client:
        e, d, c, b, a = (submit(client, NAME, TINY) for _ in range(5))
        client.post(f"{c}/cancel")
        assert list(pages("/v1/jobs?limit=2")) == [[a, b], [c, d], [e]]
        assert list(pages("/v1/jobs?limit=2&status=queued")) == [[a, b], [d, e]]
        for query in ("status=done", "limit=0", "limit=501", "limit=²", "cursor=x"):
            refusal(client.get(f"/v1/jobs?{query}"), 422, "invalid_parameter")
