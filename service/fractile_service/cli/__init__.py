"""The `fractile` command. Each subcommand imports what it needs when it runs."""

import typer

from fractile_service.cli import reproduce, run, serve

app = typer.Typer(
    help="Quantiles, and how far to trust them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serve.serve)
app.command()(serve.worker)
app.command(context_settings=run.CONTEXT)(run.run)
app.command()(reproduce.reproduce)
