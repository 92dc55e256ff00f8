"""Timing beside a baseline. Each module of this package has `measure() -> Iterator[Line]`."""

import os
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from subprocess import PIPE, Popen


@dataclass(frozen=True)
class Line:
    """One row of the report: a figure, the bound that it should meet, and what lies behind it."""

    work: str
    baseline: str
    figure: float
    unit: str
    """How to read the figure, such as "times faster"."""
    detail: str
    at_least: float | None = None
    at_most: float | None = None
    goal: float | None = None
    """A figure that we aim at and do not yet reach. It is shown, and fails no run."""

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.figure >= self.at_least) and (
            self.at_most is None or self.figure <= self.at_most
        )


def best_times(*calls: Callable[[], object], repeat: int = 5) -> list[float]:
    """Each call's shortest time in seconds. They take turns, so that a busy spell hits all."""
    best = [float("inf")] * len(calls)
    for _ in range(repeat):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_bytes(call: Callable[[], object]) -> int:
    """The most memory that the call holds at once."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextmanager
def on_request(
    command: list[str], env: dict[str, str] | None = None
) -> Iterator[Callable[[str], None]]:
    """A baseline in another process, which can then take turns with our own calls.

    It reads a request, does its work, and prints the line "done".
    """
    with Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=os.environ | (env or {})) as other:

        def ask(request: str) -> None:
            print(request, file=other.stdin, flush=True)
            if not other.stdout or other.stdout.readline() != "done\n":
                raise RuntimeError(f"The baseline {command[0]} has stopped.")

        yield ask
