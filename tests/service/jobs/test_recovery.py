"""Real processes are killed, frozen and cut off. Each job must end as if undisturbed."""

import os
import re
import resource
import shutil
import signal
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import psutil
import pytest

import fractile
import fractile_service
from fractile import simulation
from tests.service.harness import (
    NO_BYTECODE,
    api,
    customized,
    ended,
    result,
    serve,
    submit,
    until,
    work,
)
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY, lasting, undisturbed
from tests.service.jobs.gate import CHUNK_SECONDS, Gate

pytestmark = pytest.mark.slow

CHUNKS = 4
BODY = TINY | {"simulations": int(lasting(CHUNKS)["simulations"] * CHUNK_SECONDS)}
WATCHED = {"log_level": "debug", "worker_timeout_seconds": 3}


@pytest.fixture
def gate(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(simulation, "CHUNK_SECONDS", CHUNK_SECONDS)
    return Gate(tmp_path_factory.mktemp("gate"))


def under_way(client, worker):
    """Submit the job, and return its path once one chunk is stored and another is at the gate."""
    path = submit(client, NAME, BODY)
    worker.wait_for_log(r"chunk=\d+ started", count=2)
    assert 0 < client.get(path).json()["progress"] < 1
    return path


def assert_whole(client, path, *processes):
    """The rows are right, and no chunk was started again once it was stored."""
    assert result(client, path) == undisturbed(BODY)
    log = "".join(process.log for process in processes)
    started = Counter(re.findall(rf"job={path[-32:]} chunk=(\d+) started", log))
    assert (len(started), started["0"]) == (CHUNKS, 1)
    assert started.total() <= CHUNKS + 1


def gone(processes):
    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(running, processes))


def altered(folder, module, code):
    """The environment of another release: a copy of the source, with `code` added to a module."""
    for package in (fractile, fractile_service):
        shutil.copytree(package.__path__[0], folder / package.__name__)
    with Path(folder, module).open("a") as source:
        source.write(f"\n{code}\n")
    return {"PYTHONPATH": str(folder)}


def test_a_killed_worker_is_replaced(store, gate):
    with serve(**store, log_level="debug", worker_timeout_seconds=3600, env=gate.env) as server:
        path = under_way(server.client, server)
        server.workers()[0].kill()
        gate.open()
        assert_whole(server.client, path, server)
        assert server.client.get("/readyz").json()["workers"] == 1


def test_the_api_is_killed_and_the_workers_go_on(tmp_path, gate):
    store = {"data_dir": tmp_path}
    with (
        work(**store, **WATCHED, env=gate.env) as worker,
        serve(**store, workers=0, env=gate.env) as first,
    ):
        path = under_way(first.client, worker)
        first.kill()
        gate.open()
        worker.wait_for_log("succeeded")
        with api(**store) as second:
            assert_whole(second, path, worker)


def test_everything_is_killed_and_started_again(store, gate):
    with serve(**store, **WATCHED, env=gate.env) as first:
        path = under_way(first.client, first)
        just_accepted = submit(first.client, NAME, TINY)
        first.kill()
        gate.open()
        with serve(**store, **WATCHED, env=gate.env) as second:
            assert_whole(second.client, path, first, second)
            assert result(second.client, just_accepted) == undisturbed(TINY)


def test_a_worker_never_returns_and_another_takes_its_chunk(tmp_path, gate):
    store = {"data_dir": tmp_path}
    with api(**store) as client, work(**store, **WATCHED, env=gate.env) as lost:
        path = under_way(client, lost)
        lost.kill()
        gate.open()
        with work(**store, **WATCHED, env=gate.env) as other:
            assert_whole(client, path, lost, other)


def test_a_worker_that_was_given_up_returns_and_does_no_harm(postgres, tmp_path, gate):
    store = {"data_dir": tmp_path, "database_url": postgres.new_database()}
    with api(**store) as client, work(**store, **WATCHED, env=gate.env) as frozen:
        path = under_way(client, frozen)
        frozen.workers()[0].suspend()
        gate.open()
        with work(**store, **WATCHED, env=gate.env) as other:
            assert_whole(client, path, frozen, other)
        frozen.workers()[0].resume()
        assert result(client, submit(client, NAME, TINY)) == undisturbed(TINY)
        assert result(client, path) == undisturbed(BODY)


def test_postgresql_crashes_and_comes_back(postgres, tmp_path, gate):
    store = {"data_dir": tmp_path, "database_url": postgres.new_database()}
    with serve(**store, **WATCHED, env=gate.env) as server:
        path = under_way(server.client, server)
        postgres.crash()
        gate.open()
        try:
            with api(**store) as started_meanwhile:
                for client in (server.client, started_meanwhile):
                    assert_only_jobs_are_down(client, path)
            late = work(**store, **WATCHED, env=gate.env)
            late.wait_for_log("The job store is unavailable")
        finally:
            postgres.start()
        with late:
            assert_whole(server.client, path, server, late)
            until(lambda: server.client.get("/readyz").json()["workers"] == 2)
        assert "is replaced" not in server.log


def assert_only_jobs_are_down(client, path):
    submitted = client.post(f"/v1/{NAME}/jobs", json=TINY)
    for response in (submitted, *map(client.get, [path, "/v1/jobs", "/readyz"])):
        refusal(response, 503, "job_store_unavailable")
        assert "retry-after" in response.headers
    assert client.get("/healthz").is_success
    assert "fractile_job_store_up 0" in client.get("/metrics").text
    assert client.post(f"/v1/{NAME}", json=TINY).json() == undisturbed(TINY)


def test_a_full_disk_gives_a_503_and_no_202_and_loses_nothing(tmp_path, gate):
    def allow(size):
        for pid in (server.process.pid, server.workers()[0].pid):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with serve(tmp_path, **WATCHED, env=gate.env | NO_BYTECODE) as server:
        client = server.client
        path = under_way(client, server)
        allow(2**16)  # The database's files are beyond this, and the log is not.
        gate.open()
        for _ in range(3):
            refusal(client.post(f"/v1/{NAME}/jobs", json=TINY), 503, "job_store_unavailable")
        server.wait_for_log(rf"\[{server.workers()[0].pid}\] The job store is unavailable")
        allow(resource.RLIM_INFINITY)
        assert_whole(client, path, server)
        assert len(client.get("/v1/jobs").json()["jobs"]) == 1


def test_a_chunk_that_kills_every_worker_fails_its_job_and_no_other(tmp_path):
    fatal = (
        "import os; _chunk = Work.chunk\n"
        "Work.chunk = lambda work, *i: os._exit(9) if work.request.seed else _chunk(work, *i)"
    )
    env = altered(tmp_path / "release", "fractile_service/operations/work.py", fatal)
    with serve(tmp_path, env=env, max_chunk_attempts=2) as server:
        doomed, other = (submit(server.client, NAME, TINY | {"seed": seed}) for seed in (1, 0))
        job = ended(server.client, doomed)
        assert (job["status"], job["error"]["code"]) == ("failed", "chunk_failed")
        assert "its worker stopped" in server.client.get(f"{doomed}/result").json()["detail"]
        assert result(server.client, other) == undisturbed(TINY)


def test_cancel_frees_a_worker_from_a_chunk_that_never_ends(tmp_path):
    endless = (
        "import time; _chunk = Work.chunk\n"
        "Work.chunk = lambda work, *i: time.sleep(999) if work.request.seed else _chunk(work, *i)"
    )
    env = altered(tmp_path / "release", "fractile_service/operations/work.py", endless)
    with serve(tmp_path, env=env, log_level="debug") as server:
        stuck = submit(server.client, NAME, TINY | {"seed": 1})
        server.wait_for_log("chunk=0 started")
        server.client.post(f"{stuck}/cancel")
        assert result(server.client, submit(server.client, NAME, TINY)) == undisturbed(TINY)


@pytest.mark.parametrize("reaches_checkpoints", [True, False])
def test_a_job_far_past_its_estimate_is_stopped(postgres, tmp_path, reaches_checkpoints):
    code = "from fractile import costs\ncosts.judged_sample = lambda *_: 1e-11\n"
    if not reaches_checkpoints:
        code += (
            "from fractile_service.operations.work import Work\n_chunk = Work.chunk\n"
            "def chunk(work, *more):\n"
            "    while work.request.simulations > 10**6: pass\n"
            "    return _chunk(work, *more)\nWork.chunk = chunk\n"
        )
    settings = {"database_url": postgres.new_database(), "max_job_seconds": 1}
    with serve(tmp_path, **settings, env=customized(tmp_path, code)) as server:
        endless = submit(server.client, NAME, TINY | {"simulations": 10**10})
        assert ended(server.client, endless)["error"]["code"] == "job_too_heavy"
        assert result(server.client, submit(server.client, NAME, TINY))["rows"]


def test_an_upgrade_restarts_a_job_and_mixes_no_chunks(tmp_path, gate):
    store = {"data_dir": tmp_path}
    other_numbers = "_stream = generator\ngenerator = lambda seed, *key: _stream(seed + 1, *key)"
    env = altered(tmp_path / "release", "fractile/simulation.py", other_numbers)
    env["PYTHONPATH"] += os.pathsep + gate.env["PYTHONPATH"]
    with serve(**store, **WATCHED, env=env) as old:
        assert old.client.post(f"/v1/{NAME}", json=TINY).json() != undisturbed(TINY)
        path = under_way(old.client, old)
        assert old.stop() == 0
    gate.open()
    with serve(**store, env=gate.env) as new:
        assert result(new.client, path) == undisturbed(BODY)
        assert "restarted" in new.log


def test_a_backup_taken_during_a_job_finishes_it(store, postgres, tmp_path, gate):
    restored = {"data_dir": tmp_path / "restored"}
    restored["data_dir"].mkdir()
    with serve(**store, **WATCHED, env=gate.env) as server:
        path = under_way(server.client, server)
        if "database_url" in store:
            postgres.run("pg_dump", "--format=custom", "--file=backup.dump", store["database_url"])
            restored["database_url"] = postgres.new_database()
            postgres.run("pg_restore", f"--dbname={restored['database_url']}", "backup.dump")
        else:
            with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as live:
                live.execute("VACUUM INTO ?", [str(restored["data_dir"] / "jobs.sqlite")])
    gate.open()
    with serve(**restored, **WATCHED, env=gate.env) as server:
        assert result(server.client, path) == undisturbed(BODY)


@pytest.mark.parametrize("stop_signal", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_stopping_stores_the_chunk_in_hand_and_leaves_no_process(tmp_path, stop_signal):
    with serve(tmp_path, log_level="debug") as server:
        # On a slow and busy machine, a whole chunk would outlast the time that a worker waits.
        part = TINY | {"simulations": lasting(1)["simulations"] * 2 // 3}
        path, endless = (submit(server.client, NAME, body) for body in (part, lasting(1000)))
        workers = server.workers()
        with server.client.stream("GET", f"{endless}/events"):
            server.wait_for_log(f"job={path[-32:]} chunk=0 started")
            assert server.stop(stop_signal) == (
                -stop_signal if stop_signal == signal.SIGKILL else 0
            )
        until(lambda: gone(workers), "the workers' exit")
        assert not re.search("Traceback|ERROR", server.log)
    with api(tmp_path) as client:
        assert client.get(path).json()["progress"] > 0
        assert client.get("/readyz").json()["workers"] == 0
