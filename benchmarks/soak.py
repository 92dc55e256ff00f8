"""Submit 200 jobs while processes are killed at random, and count the jobs that are lost.

`python -m benchmarks.soak [--postgresql]` runs it alone. It stays on loopback and ends by itself.
"""

import json
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import Any

import httpx
import orjson
import psutil

from benchmarks.harness import Line
from benchmarks.network_work import network
from fractile_service import formats
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.uploads import prepare_upload, takes_raw_file
from fractile_service.operations.work import prepare
from tests.service import harness
from tests.service.jobs.bodies import NAME, TINY, lasting
from tests.service.postgres import Postgres

JOBS = 200
SECONDS_A_JOB = 0.2
MAX_SECONDS = 900
# A kill waits this long for the deployment to be at work again, however slowly it starts.
RECOVERY_SECONDS = 15


class Deployment:
    """An API and two workers apart from it. What is killed here is started again at once."""

    def __init__(self, folder: str, postgres: Postgres | None) -> None:
        self._folder = folder
        self._postgres = postgres
        self._settings: dict[str, Any] = {"worker_timeout_seconds": 3}
        if postgres:
            self._settings["database_url"] = postgres.new_database()
        self.port = harness.free_port()
        self._api, self._workers = self._start_api(), self._start_workers()
        self.kills: Counter[str] = Counter()

    def _start_api(self) -> harness.Fractile:
        arguments = ("serve", "--port", self.port, "--workers", 0)
        return harness.Fractile(self._folder, *arguments, **self._settings)

    def _start_workers(self) -> harness.Fractile:
        return harness.work(self._folder, workers=2, **self._settings)

    def kill_something(self, chance: random.Random) -> None:
        targets = ["worker", "worker", "all workers", "API", "everything"]
        target = chance.choice([*targets, "database"] if self._postgres else targets)
        self.kills[target] += 1
        if target == "worker":
            with suppress(IndexError, psutil.NoSuchProcess):
                chance.choice(self._workers.workers()).kill()
        if target in ("API", "everything"):
            self._api.kill()
            self._api = self._start_api()
        if target in ("all workers", "everything"):
            self._workers.kill()
            self._workers = self._start_workers()
        if self._postgres and target in ("database", "everything"):
            self._postgres.crash()
            self._postgres.start()

    def close(self) -> None:
        self._api.kill()
        self._workers.kill()


def _job(number: int) -> tuple[str, dict[str, Any]]:
    """Every other job is some operation's example, and a few are long."""
    if number % 50 == 0:
        return NAME, lasting(5)
    if number % 50 == 26:
        return "return-levels", {"series": network(20), "calibrate": True, "seed": number}
    if number % 2 == 0:
        return NAME, TINY | {"simulations": 100_000, "seed": number}
    operations = list(OPERATIONS.values())
    operation = operations[number // 2 % len(operations)]
    return operation.name, dict(operation.example)


def _undisturbed(name: str, body: dict[str, Any]) -> Any:
    if takes_raw_file(operation := OPERATIONS[name]):
        work = prepare_upload(operation, orjson.dumps(body), [], Limits())
    else:
        work = prepare(operation, body, Limits())
    return json.loads(formats.to_json(work.run()))


def soak(postgresql: bool) -> Line:
    chance = random.Random(0)
    bodies = [_job(number) for number in range(JOBS)]
    paths: list[str] = []
    answers: list[Any] = []
    with ExitStack() as stack:
        postgres = stack.enter_context(Postgres()) if postgresql else None
        deployment = Deployment(stack.enter_context(tempfile.TemporaryDirectory()), postgres)
        stack.callback(deployment.close)
        client = stack.enter_context(harness.connect(f"http://127.0.0.1:{deployment.port}"))
        start = time.monotonic()
        next_kill, answered = start + 5, 0
        while len(answers) < JOBS and (now := time.monotonic()) < start + MAX_SECONDS:
            if now > next_kill + RECOVERY_SECONDS * (len(answers) == answered):
                deployment.kill_something(chance)
                next_kill, answered = time.monotonic() + chance.uniform(2, 6), len(answers)
            with suppress(httpx.TransportError):
                if len(paths) < min(JOBS, (now - start) / SECONDS_A_JOB):
                    _submit_next(client, bodies, paths)
                if len(answers) < len(paths):
                    _collect_next(client, paths, answers)
            time.sleep(0.02)
        seconds = time.monotonic() - start
    right = sum(answer == _undisturbed(*job) for answer, job in zip(answers, bodies, strict=False))
    kills = ", ".join(f"{target} {count}" for target, count in sorted(deployment.kills.items()))
    return Line(
        f"Soak on {'PostgreSQL' if postgresql else 'SQLite'}: {JOBS} jobs under random kill -9",
        "each job run in one process",
        JOBS - right,
        "jobs lost, different or unfinished",
        f"{len(paths)} accepted and {len(answers)} ended in {seconds:.0f} s; killed: {kills}",
        at_most=0,
    )


def _submit_next(client: httpx.Client, bodies: list[Any], paths: list[str]) -> None:
    key = {"Idempotency-Key": str(len(paths))}
    name, body = bodies[len(paths)]
    response = client.post(f"/v1/{name}/jobs", content=orjson.dumps(body), headers=key)
    assert response.status_code in (202, 429, 503), response.text
    if response.status_code == 202:
        paths.append(response.headers["location"])


def _collect_next(client: httpx.Client, paths: list[str], answers: list[Any]) -> None:
    """A job that has vanished or failed leaves its problem in the place of its answer."""
    path = paths[len(answers)]
    job = client.get(path)
    if job.status_code == 404 or job.json().get("finished_at"):
        response = client.get(f"{path}/result")
        if response.status_code != 503:
            answers.append(response.json())


def measure() -> Iterator[Line]:
    yield soak(postgresql=False)


if __name__ == "__main__":
    line = soak(postgresql="--postgresql" in sys.argv)
    print(f"{line.work}: {line.figure} {line.unit} ({line.detail})")
    sys.exit(not line.meets_bound)
