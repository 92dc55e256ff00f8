"""What a person sees of a computation: its progress on a terminal, and its chart in a notebook."""

import sys
import time
from importlib.metadata import entry_points
from typing import Any, TypeVar

from fractile.simulation import Simulation

R = TypeVar("R")

_LONG_SECONDS = 1.0


def run_with_progress(simulation: Simulation[R], title: str) -> R:
    """Run the work, with a bar on standard error if it is long and that is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        return simulation.run()
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    bar = Progress(
        *("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn()),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    total, start = simulation.all_seconds, time.monotonic()
    task = bar.add_task(title, total=total)

    def advance(seconds: float) -> None:
        bar.advance(task, seconds)
        if max(total, time.monotonic() - start) > _LONG_SECONDS:
            bar.start()

    try:
        advance(0)
        return simulation.run(advance)
    finally:
        if bar.live.is_started:
            bar.stop()


class Drawn:
    """A result that a notebook shows as a chart.

    The core draws nothing. The service offers its charts through an entry point.
    """

    def _repr_svg_(self) -> Any:
        charts = entry_points(group="fractile.charts")
        return next((chart.load()(self) for chart in charts), None)
