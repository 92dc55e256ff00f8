"""`fractile jobs`: the operator's view of the jobs of every API key."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from fractile_service.cli.serve import read_settings, refuse

if TYPE_CHECKING:
    from fractile_service.jobs.records import Job
    from fractile_service.jobs.store import Store

app = typer.Typer(help="List, cancel and delete the jobs of every API key.", no_args_is_help=True)

_SHOWN = 8
_Ids = Annotated[list[str] | None, typer.Argument(help="The ids of jobs.", show_default=False)]
_Owner = Annotated[str | None, typer.Option(help="Every job of this owner, as listed.")]


@app.command("list")
def listing(
    every: Annotated[bool, typer.Option("--all", help="Also the jobs that have ended.")] = False,
) -> None:
    """List the unfinished jobs. `key` is the place of their owner's first key in the settings."""
    from fractile_service.http.keys import Keys

    keys = Keys(read_settings()).owners
    with opened_store() as store:
        jobs = store.of_all_owners(every)
    typer.echo(
        f"{'id':32}  {'owner':8}  {'key':7}  {'status':9}  progress  {'created':20}  "
        f"{'bytes':>11}  operation"
    )
    for owner, job in jobs:
        key = str(keys.index(owner) + 1) if owner in keys else "unknown" if owner else "-"
        created = datetime.fromtimestamp(job.created_at / 1e6, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        typer.echo(
            f"{job.id}  {_shown(owner):8}  {key:7}  {job.status:9}  "
            f"{int(100 * job.progress):7}%  {created}  {job.stored_bytes:11}  {job.operation}"
        )


@app.command()
def cancel(ids: _Ids = None, owner: _Owner = None) -> None:
    """Cancel jobs, whoever made them."""
    with opened_store() as store:
        statuses = [
            store.cancel(job_owner, job.id).status
            for job_owner, job in _chosen(store, ids or [], owner)
            if not job.finished
        ]
    typer.echo(f"Cancelled: {statuses.count('cancelled')}")


@app.command()
def delete(ids: _Ids = None, owner: _Owner = None) -> None:
    """Delete jobs with their requests and results, whoever made them."""
    from fractile_service.jobs.records import UnknownJob

    with opened_store() as store:
        chosen = _chosen(store, ids or [], owner)
        for job_owner, job in chosen:
            with suppress(UnknownJob):
                store.delete(job_owner, job.id)
    typer.echo(f"Deleted: {len(chosen)}")


def _shown(owner: str) -> str:
    """Return an owner's name, or the start of the hash that stands for a plain key."""
    return owner[:_SHOWN] if re.fullmatch("[0-9a-f]{32}", owner) else owner or "-"


def _chosen(store: "Store", ids: list[str], owner: str | None) -> list[tuple[str, "Job"]]:
    if not ids and not owner:
        refuse("Name the ids of jobs, or an --owner, as `fractile jobs list` shows them.")
    every = store.of_all_owners(with_ended=True)
    if unknown := set(ids) - {job.id for _, job in every}:
        refuse(f"There is no job {min(unknown)!r}. Nothing was changed.")
    return [
        (job_owner, job)
        for job_owner, job in every
        if job.id in ids or owner in (_shown(job_owner), job_owner)
    ]


@contextmanager
def opened_store() -> Iterator["Store"]:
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
