"""`fractile run`: any operation on a file, with no server."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fractile.errors import InputError
from fractile_service.cli.serve import refuse

CONTEXT = {"ignore_unknown_options": True, "help_option_names": []}


def run(
    context: typer.Context,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(metavar="OPERATION [FILE]... [--FIELD VALUE]...", show_default=False),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(
            help="table, csv, json or xlsx; html for a report; vega-lite, svg, png or pdf for the "
            "chart. Default: by --output, or table."
        ),
    ] = None,
    table: Annotated[str | None, typer.Option(help="One table, such as skipped.")] = None,
    columns: Annotated[str | None, typer.Option(help="Those to show, such as value,upper.")] = None,
    output: Annotated[Path | None, typer.Option(help="Write to this file.")] = None,
    station: Annotated[str | None, typer.Option(help="Only the series of this name.")] = None,
    title: Annotated[str | None, typer.Option(help="Of the chart or the report.")] = None,
    author: Annotated[str | None, typer.Option(help="Of the report.")] = None,
    project: Annotated[str | None, typer.Option(help="Of the report.")] = None,
    notes: Annotated[str | None, typer.Option(help="To print under the report's title.")] = None,
    scale: Annotated[str | None, typer.Option(help="Of the chart: linear or log.")] = None,
    axis: Annotated[str | None, typer.Option(help="Of the chart: return_period or aep.")] = None,
    help: Annotated[
        bool, typer.Option("--help", help="Show this, or an operation's fields.")
    ] = False,
) -> None:
    """Run an operation with no server.

    FILE is a data file or a JSON request body, or - for standard input. Several data files
    are the stations of one network. Every field of the operation is an option, as in:
    fractile run return-levels peaks.rdb --return-periods 10,100

    With an --output that ends in .nc, FILE is a NetCDF cube, and every cell is analysed.
    --column then names its variable, and --dim the dimension of its time.
    """
    from fractile.display import run_with_progress
    from fractile_service.charts import Look
    from fractile_service.charts.renderer import RendererDown
    from fractile_service.cli import grids, invocation, output_file, printing
    from fractile_service.outputs import Output, listed_columns

    try:
        if not arguments:
            typer.echo(context.get_help())
            printing.write(printing.operations_text(), None)
            raise typer.Exit(0 if help else 2)
        operation = invocation.find_operation(arguments[0])
        if help:
            printing.write(printing.fields_text(operation, invocation.fields_of(operation)), None)
            return
        output_file.check_not_input(output, invocation.input_paths(operation, arguments[1:]))
        look = Look(title, scale, axis, author, project, notes)
        if output and output.suffix.lower() in grids.SUFFIXES:
            if any((format, table, columns, station)) or look != Look():
                message = (
                    "A NetCDF output holds every cell, and takes no option of a table or chart."
                )
                raise InputError("conflicting_fields", message)
            sys.stderr.writelines(grids.run(operation, arguments[1:], output))
            return
        format = printing.choose_format(format, output, operation)
        wanted = Output(operation, format, table, station, look, listed_columns(columns))
        work = invocation.prepare_arguments(operation, arguments[1:], wanted.further_fields)
        answer = run_with_progress(work.of_station(station).simulation, operation.name)
        printing.write(printing.formatted(work, answer, wanted), output)
    except InputError as error:
        refuse(f"error [{error.code}]: {printing.printable(error.message)}", 1)
    except RendererDown as error:
        refuse(f"error [no_renderer]: {error}", 1)
    except BrokenPipeError:
        raise
    except OSError as error:
        refuse(f"error: {error.filename}: {error.strerror}", 1)
    if format != "json":
        sys.stderr.writelines(printing.warning_lines(answer))
