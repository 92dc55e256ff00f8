"""The progress bar of `fractile run`."""

import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from fractile_service.answer import Answer
from fractile_service.operations.work import Work

_LONG_SECONDS = 1.0


def run_with_progress(work: Work) -> Answer:
    """Long work shows a bar on standard error, if that is a terminal."""
    console = Console(stderr=True)
    if not console.is_terminal:
        return work.run()
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=True)
    task, start = bar.add_task(work.operation.name, total=work.seconds), time.monotonic()

    def advance(seconds: float) -> None:
        bar.advance(task, seconds)
        if max(work.seconds, time.monotonic() - start) > _LONG_SECONDS:
            bar.start()

    try:
        advance(0)
        return work.run(advance)
    finally:
        if bar.live.is_started:
            bar.stop()
