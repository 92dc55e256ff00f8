"""What the job store takes, gives and refuses."""

import hashlib
from dataclasses import dataclass
from typing import Literal, NamedTuple

import orjson

from fractile_service.operations.work import Work

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED = ("queued", "running")
# What a job's rows and their indexes take, beside its request and result.
JOB_BYTES = 1024


class Unavailable(Exception):
    """The database is down, full, locked, or from a later release."""

    def __str__(self) -> str:
        why = self.args[0] if self.args else "The job store cannot be reached or written."
        return f"{why} Direct calls still work, and accepted jobs are safe. Try again shortly."


class UnknownJob(Exception):
    def __str__(self) -> str:
        return "There is no such job. It may have expired, or belong to another API key."


class KeyReused(Exception):
    def __str__(self) -> str:
        return "This Idempotency-Key came with another request before. Use a new key."


class QueueFull(Exception):
    def __str__(self) -> str:
        return f"You have {self.args[0]:,} unfinished jobs, the limit. Wait, or cancel some."


class UnknownBaseline(Exception):
    def __str__(self) -> str:
        return (
            "You have no baseline of this name. `GET /v1/baselines` lists them, and PUT makes one."
        )


class UnknownStation(Exception):
    def __str__(self) -> str:
        return "The baseline has no station of this name."


class QuotaFull(Exception):
    def __str__(self) -> str:
        stored, size, most = self.args
        advice = "Delete the jobs that you have fetched, or a baseline."
        advice = "Split the request." if size > most else advice
        return (
            f"You store {stored:,} bytes, this needs {size:,}, and the limit is {most:,}. {advice}"
        )


@dataclass(frozen=True)
class Order:
    """Accepted work, ready to be stored."""

    operation: str
    text: str
    chunks: int
    digest: str
    """Of `Work.identity`, which an Idempotency-Key must repeat."""

    @classmethod
    def of(cls, work: Work) -> "Order":
        sent = orjson.dumps(work.identity())
        text = orjson.dumps(work.order()).decode()
        return cls(work.operation.name, text, work.chunks, hashlib.sha256(sent).hexdigest())


@dataclass(frozen=True)
class Job:
    """Times are microseconds since 1970, by the database's clock."""

    id: str
    operation: str
    status: Status
    chunks: int
    done: int
    created_at: int
    started_at: int | None
    finished_at: int | None
    error: dict[str, str] | None
    result_bytes: int
    request_bytes: int

    @property
    def stored_bytes(self) -> int:
        return self.request_bytes + self.result_bytes + JOB_BYTES

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def progress(self) -> float:
        """The share of the chunks that are stored. Only a job with a result reaches 1."""
        return 1.0 if self.status == "succeeded" else min(self.done / self.chunks, 0.99999)


class Task(NamedTuple):
    """One chunk of a job, or its merge if `number` is the count of its chunks."""

    job: str
    round: int
    """How often the job had been restarted when this was queued."""
    number: int


@dataclass(frozen=True)
class Census:
    workers: int
    queued: int
    running: int
    chunks: int
