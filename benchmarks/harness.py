"""Timing beside a baseline. Each module of this package has `measure() -> Iterator[Line]`."""

import re
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from subprocess import PIPE, Popen


@dataclass(frozen=True)
class Line:
    """One row of the report: a figure, its bound and its goal.

    A missed bound fails the run. For speed and memory it is about two thirds of the usual figure,
    or three halves for an upper bound, so that a noisy host passes. Work that takes a user only
    milliseconds has none.
    """

    work: str
    baseline: str
    figure: float
    unit: str
    """How to read the figure, such as "times faster"."""
    detail: str
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    goal: float | None = None
    """The figure that we aim at. Missing it fails no run."""
    less_is_better: bool = False
    """The direction of a goal that has no bound. `at_most` implies it."""

    @property
    def meets_bound(self) -> bool:
        return (self.at_least is None or self.figure >= self.at_least) and (
            self.at_most is None or self.figure <= self.at_most
        )

    def row(self) -> str:
        """Return the line as a row of a Markdown table."""
        figure = f"{_rounded(self.figure)} {self.unit}"
        cells = [self.work, self.baseline, figure, self._bound(), self._goal(), self.detail]
        return f"| {' | '.join(cells)} |"

    def _bound(self) -> str:
        sides = (("≥", self.at_least), ("≤", self.at_most))
        text = ", ".join(f"{sign} {_rounded(bound)}" for sign, bound in sides if bound is not None)
        return text if self.meets_bound else f"{text} **missed**"

    def _goal(self) -> str:
        if self.goal is None:
            return ""
        if self.less_is_better or self.at_most is not None:
            text, reached = f"≤ {_rounded(self.goal)}", self.figure <= self.goal
        else:
            text, reached = f"≥ {_rounded(self.goal)}", self.figure >= self.goal
        return text if reached else f"{text}, not reached"


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def best_times(*calls: Callable[[], object], repeat: int = 3) -> list[float]:
    """Return each call's shortest time. They take turns, so that a busy spell hits all."""
    best = [float("inf")] * len(calls)
    for _ in range(repeat):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most memory that the call holds at once."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_megabytes(process: int) -> float:
    """Return the most memory that a running process has held."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+) kB", status)[0]) * 1024 / 1e6


class OnRequest:
    """Work in another process, which can then take turns with our own calls.

    The program reads a request, does its work, and prints the line "done".
    """

    def __init__(self, command: list[str]) -> None:
        self._name = command[0]
        self._program = Popen(command, stdin=PIPE, stdout=PIPE, text=True)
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
