"""Timing beside a baseline. Each module of this package has `measure() -> Iterator[Line]`."""

import os
import re
import time
import tracemalloc
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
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
    """A figure that we aim at, and do not reach on every machine. It is shown, and fails no run."""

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


def tenfold_times(
    small: Callable[[], object], large: Callable[[], object], repeat: int
) -> tuple[float, float]:
    """The best times of some work and of ten times as much.

    The small work is timed ten calls at a time. One alone could fit into a quick spell of the
    machine that is too short for the large work.
    """
    ten, one = best_times(lambda: deque((small() for _ in range(10)), 0), large, repeat=repeat)
    return ten / 10, one


def peak_bytes(call: Callable[[], object]) -> int:
    """The most memory that the call holds at once."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_megabytes(process: int) -> float:
    """The most memory that a running process has held."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+) kB", status)[0]) * 1024 / 1e6


class OnRequest:
    """Work in another process, which can then take turns with our own calls.

    The program reads a request, does its work, and prints the line "done".
    """

    def __init__(self, command: list[str], env: dict[str, str] | None = None) -> None:
        self._name, variables = command[0], os.environ | (env or {})
        self._program = Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=variables)
        self.pid = self._program.pid

    def __enter__(self) -> "OnRequest":
        return self

    def __exit__(self, *_: object) -> None:
        with self._program:
            self._program.kill()

    def __call__(self, request: str) -> None:
        print(request, file=self._program.stdin, flush=True)
        if not self._program.stdout or self._program.stdout.readline() != "done\n":
            raise RuntimeError(f"The program {self._name} has stopped.")
