"""An experiment is a few requests, and a way to set their answers beside known figures."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Any

from fractile_service.answer import Answer
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import Work, prepare

# Some 400 figures are compared in a full run, and three standard errors would fail one by chance.
STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Effort:
    """`share` scales the number of samples of every simulation."""

    share: float = 1.0
    seed: int = 0

    def fields(self, simulations: int) -> dict[str, int]:
        return {"simulations": max(200, round(simulations * self.share)), "seed": self.seed}


@dataclass(frozen=True)
class Figure:
    """A known figure as it is written, and the results that agree with it."""

    text: str
    low: float
    high: float


def figure(text: str, *errors: float, shift: float = 0.0, slack: float | None = None) -> Figure:
    """Allow the joint standard error, and `slack`: by default the rounding of the last digit.

    `shift` is how much higher than the figure our result is expected to be.
    """
    if slack is None:
        slack = 0.5 * 10.0 ** -len(text.partition(".")[2])
    middle, reach = float(text) + shift, slack + STANDARD_ERRORS * math.hypot(*errors) + 1e-9
    return Figure(text, middle - reach, middle + reach)


@dataclass(frozen=True)
class Cell:
    case: str
    value: float
    error: float | None
    published: Figure | None
    independent: Figure | None
    """An exact value, or a recomputation that shares no code with this project."""

    def agrees(self, known: Figure | None) -> bool | None:
        return None if known is None else known.low <= self.value <= known.high


@dataclass(frozen=True)
class Part:
    """Requests to one operation, and the cells that their answers give."""

    operation: str
    bodies: Sequence[Mapping[str, Any]]
    read: Callable[[list[Answer]], Iterable[Cell]]

    @cached_property
    def works(self) -> list[Work]:
        return [prepare(OPERATIONS[self.operation], body, Limits()) for body in self.bodies]

    @property
    def seconds(self) -> float:
        return sum(work.seconds for work in self.works)

    def run(self, advance: Callable[[float], None] = lambda _: None) -> list[Cell]:
        """Compute the cells, and tell `advance` the estimated seconds of each finished part."""
        return list(self.read([work.simulation.run(advance) for work in self.works]))


@dataclass(frozen=True)
class Experiment:
    title: str
    parts: Callable[[Effort], Iterable[Part]]


def known_figures(name: str) -> list[dict[str, str]]:
    """The rows of one of this package's CSV files."""
    text = (files(__package__) / f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
