"""The `fractile` command. Each subcommand imports what it needs when it runs."""

from typing import Annotated

import typer

from fractile import __version__
from fractile_service.cli import baselines, jobs, reproduce, run, serve

app = typer.Typer(
    help="Quantiles, and how far to trust them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    if version:
        typer.echo(f"fractile {__version__}")
        raise typer.Exit


app.command()(serve.serve)
app.command()(serve.worker)
app.command(context_settings=run.CONTEXT)(run.run)
app.add_typer(jobs.app, name="jobs")
app.add_typer(baselines.app, name="baselines")
app.command()(reproduce.reproduce)
