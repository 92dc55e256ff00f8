"""`fractile reproduce`: the papers' tables, recomputed beside the published figures."""

from functools import partial
from typing import Annotated

import typer

_QUICK_SHARE = 0.05


def reproduce(
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TABLE]...", help="By default all.", show_default=False),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Draw a twentieth of the samples.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, max=10**12, help="Draw other samples.")] = 0,
    list_only: Annotated[bool, typer.Option("--list", help="Name the tables, and stop.")] = False,
) -> None:
    """Recompute the tables of the four papers, beside the published figures.

    Some published figures are known to differ. The exit status is 1 only if a result misses the
    independent figure beside it by more than their joint error.
    """
    from rich.console import Console
    from rich.progress import Progress

    from fractile_service.cli.printing import aligned
    from fractile_service.papers import report
    from fractile_service.papers.experiment import Effort
    from fractile_service.papers.table import EXPERIMENTS

    names = {name.lower(): name for name in EXPERIMENTS}
    if unknown := [name for name in tables or () if name.lower() not in names]:
        message = f"there is no table {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}."
        raise typer.BadParameter(message, param_hint="TABLE")
    chosen = {names[name.lower()]: EXPERIMENTS[names[name.lower()]] for name in tables or names}
    if list_only:
        for name, experiment in chosen.items():
            typer.echo(f"{name:<10}{experiment.title}")
        return

    effort = Effort(_QUICK_SHARE if quick else 1.0, seed)
    plans = {name: list(experiment.parts(effort)) for name, experiment in chosen.items()}
    console = Console(stderr=True)
    progress = Progress(console=console, transient=True, disable=not console.is_terminal)
    seconds = sum(part.seconds for parts in plans.values() for part in parts)
    task = progress.add_task("", total=seconds)
    advance = partial(progress.advance, task)
    everything = []
    for name, parts in plans.items():
        progress.update(task, description=f"Table {name}")
        with progress:
            cells = [cell for part in parts for cell in part.run(advance)]
        table = "\n".join(aligned(report.columns(cells)))
        typer.echo(f"{chosen[name].title}\n\n{table}\n\n{report.summary(cells)}\n")
        everything += cells
    if len(plans) > 1:
        typer.echo(f"All tables: {report.summary(everything)}")
    if any(cell.agrees(cell.independent) is False for cell in everything):
        raise typer.Exit(1)
