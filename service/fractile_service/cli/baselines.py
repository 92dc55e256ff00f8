"""`fractile baselines`: what an operator needs to know of the baselines in the store."""

from typing import Annotated

import typer

from fractile_service.cli.jobs import opened_store
from fractile_service.cli.serve import refuse

app = typer.Typer(help="List or delete the baselines of all owners.", no_args_is_help=True)


@app.command("list")
def listing() -> None:
    """List the baselines. An `owner` is written as FRACTILE_OWNER_KEYS takes it."""
    from fractile_service.http.keys import NO_OWNER
    from fractile_service.jobs.baselines import Baselines

    with opened_store() as store:
        entries = Baselines(store).listing(None)
    typer.echo(f"{'owner':32}  stations  {'bytes':>13}  name")
    for each in entries:
        owner = each.owner or NO_OWNER
        typer.echo(f"{owner:32}  {each.station_count:8}  {each.stored_bytes:13}  {each.name}")


@app.command()
def delete(name: str, owner: Annotated[str, typer.Option(help="Its owner, as listed.")]) -> None:
    """Delete a baseline, whoever made it."""
    from fractile_service.http.keys import NO_OWNER
    from fractile_service.jobs.baselines import Baselines
    from fractile_service.jobs.records import UnknownBaseline

    with opened_store() as store:
        try:
            Baselines(store).delete("" if owner == NO_OWNER else owner, name)
        except UnknownBaseline:
            refuse(f"The owner {owner!r} has no baseline {name!r}. Nothing was changed.")
    typer.echo(f"Deleted: {name}")
