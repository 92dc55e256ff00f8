"""`fractile serve` and `fractile worker`."""

import signal
import sys
import time
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from fractile_service.settings import Settings

_CORES = "the cores that it may use"


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
    workers: Annotated[
        int | None,
        typer.Option(min=0, help="Job workers; 0 for the API alone.", show_default=_CORES),
    ] = None,
    open_access: Annotated[
        bool,
        typer.Option("--open-access", help="Serve beyond loopback with no API keys, to anyone."),
    ] = False,
) -> None:
    """Start the API, the page and the job workers."""
    settings = _start()
    settings = settings.model_copy(update={"open_access": open_access or settings.open_access})
    from fractile_service.http.server import AccessError, Server
    from fractile_service.jobs.supervisor import Supervisor
    from fractile_service.settings import usable_cores

    try:
        server = Server(settings, host, port)
    except AccessError as error:
        refuse(str(error))
    except OSError as error:
        refuse(f"Cannot listen on {host}, port {port}: {error.strerror}. Try --host or --port.")
    with Supervisor(server.service.store, usable_cores() if workers is None else workers):
        server.serve_until_stopped()


def worker(
    workers: Annotated[
        int | None, typer.Option(min=1, help="Job workers.", show_default=_CORES)
    ] = None,
) -> None:
    """Start job workers alone, for the job store that the settings name."""
    settings = _start()
    from fractile_service.jobs.store import Store
    from fractile_service.jobs.supervisor import Supervisor
    from fractile_service.settings import usable_cores

    with Supervisor(Store(settings), workers or usable_cores()):
        while True:
            time.sleep(3600)


def _start() -> "Settings":
    """Read the settings, set up the log, and make Ctrl-C and SIGTERM an orderly exit."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    settings = read_settings()
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            refuse(f"Cannot create {settings.data_dir}: {error.strerror}. Set FRACTILE_DATA_DIR.")
    return settings


def read_settings() -> "Settings":
    """Read the settings from the environment, and set up the log."""
    from pydantic import ValidationError

    from fractile_service import logs
    from fractile_service.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        causes = [(str(each["loc"][0]).upper(), each["msg"]) for each in error.errors()]
        lines = [f"FRACTILE_{name}: {why.removeprefix('Value error, ')}" for name, why in causes]
        refuse("\n".join(lines))
    logs.configure(settings.log_level)
    return settings


def refuse(message: str, status: int = 2) -> NoReturn:
    """Print the message on standard error, and exit."""
    typer.echo(message, err=True)
    raise typer.Exit(status)
