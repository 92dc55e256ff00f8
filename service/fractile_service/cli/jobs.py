"""`fractile jobs`: the operator's view of the jobs of every API key."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from fractile_service.cli.serve import read_settings, refuse

if TYPE_CHECKING:
    from fractile_service.jobs.store import Store

app = typer.Typer(help="List and cancel the jobs of every API key.", no_args_is_help=True)

_SHOWN = 8


@app.command("list")
def listing(
    every: Annotated[bool, typer.Option("--all", help="Also the jobs that have ended.")] = False,
) -> None:
    """List the unfinished jobs. `key` is the place of their key in FRACTILE_API_KEYS."""
    from fractile_service.http.keys import owner_of

    keys = [owner_of(each.get_secret_value().encode()) for each in read_settings().api_keys]
    with _store() as store:
        jobs = store.of_all_owners(every)
    typer.echo(
        f"{'id':32}  {'owner':8}  {'key':7}  {'status':9}  progress  {'created':20}  operation"
    )
    for owner, job in jobs:
        key = str(keys.index(owner) + 1) if owner in keys else "unknown" if owner else "-"
        created = datetime.fromtimestamp(job.created_at / 1e6, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        typer.echo(
            f"{job.id}  {owner[:_SHOWN] or '-':8}  {key:7}  {job.status:9}  "
            f"{int(100 * job.progress):7}%  {created}  {job.operation}"
        )


@app.command()
def cancel(
    ids: Annotated[
        list[str] | None, typer.Argument(help="The ids of jobs.", show_default=False)
    ] = None,
    owner: Annotated[
        str | None, typer.Option(help="Every unfinished job of this owner, as listed.")
    ] = None,
) -> None:
    """Cancel jobs, whoever made them."""
    if not ids and not owner:
        refuse("Name the ids of jobs, or an --owner, as `fractile jobs list` shows them.")
    with _store() as store:
        every = store.of_all_owners(with_ended=bool(ids))
        if unknown := set(ids or ()) - {job.id for _, job in every}:
            refuse(f"There is no job {min(unknown)!r}. Nothing was cancelled.")
        statuses = [
            store.cancel(job_owner, job.id).status
            for job_owner, job in every
            if not job.finished
            and (job.id in (ids or ()) or owner in (job_owner[:_SHOWN] or "-", job_owner))
        ]
    typer.echo(f"Cancelled: {statuses.count('cancelled')}")


@contextmanager
def _store() -> Iterator["Store"]:
    from fractile_service.jobs.records import Unavailable
    from fractile_service.jobs.sqlite_file import NAME
    from fractile_service.jobs.store import Store

    settings = read_settings()
    if settings.database_url is None and not (settings.data_dir / NAME).exists():
        advice = "Set FRACTILE_DATA_DIR or FRACTILE_DATABASE_URL."
        refuse(f"{settings.data_dir} has no job store. {advice}")
    try:
        with closing(Store(settings)) as store:
            yield store
    except Unavailable:
        refuse("The job store cannot be reached or written.")
