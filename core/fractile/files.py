"""`read`, which loads the readers only when it is called."""

import os
from typing import IO, Any

from fractile.records.record import Record
from fractile.results import BySeries


def read(
    file: str | os.PathLike[str] | bytes | IO[Any],
    *,
    column: str | int | list[str | int] | None = None,
    time_column: str | int | None = None,
    series_column: str | int | list[str | int] | None = None,
    member: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    missing: str | float | list[str | float] | None = None,
    keep_sentinels: bool = False,
    delimiter: str | None = None,
    encoding: str | None = None,
    censoring_column: str | int | None = None,
    censored_when: str | int | list[str | int] | None = None,
    censoring_side: str | None = None,
    count_column: str | int | None = None,
    flag_column: str | int | list[str | int] | None = None,
    entry_column: str | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    read_as: str | list[str] | None = None,
    detection_limit: float | None = None,
    year_label: str | None = None,
    unit: str | None = None,
    max_values: int | None = None,
    max_series: int | None = None,
    max_unpacked_bytes: int | None = None,
) -> Record | BySeries[Record]:
    """Read a table as CSV, text, JSON, a workbook, Parquet or NetCDF, or an agency's export.

    The format is told from the content, also inside gzip or zip. A file that can be read in two
    ways raises an `InputError` whose `field` names the option that settles it, and whose `choices`
    lists its values.

    Parameters
    ----------
    file : path, bytes or open file
    column : str, int or a list of them
        The column of values, by name or by number from 1. Several give a series each, as "each"
        does for all that could hold values. "*" takes every number as one sample, and "a..b" two
        columns as the ends of intervals.
    time_column, series_column : str or int
        The columns of times and of stations; "none" for neither. Several columns may name a
        station together.
    member : str
        The file to read from a zip archive.
    sheet : str or int
        The sheet of a workbook.
    decimal : {"point", "comma"}
        The decimal mark.
    day_first : bool
        Whether 01/02/2024 is the first of February.
    missing : str, float or a list of them
        Further marks of a missing value.
    keep_sentinels : bool
        Take -999, 9999 and the like as real values.
    delimiter : {"comma", "semicolon", "tab", "pipe", "space", "none"}
        What separates the columns of a text file.
    encoding : str
        Such as "cp1251".
    censoring_column, count_column : str or int
        The columns that say which values are censored, and how often each row counts; "none"
        for neither.
    censored_when : str, int or a list of them
        The cells of the censoring column that mark a censored value.
    censoring_side : {"left", "right"}
        Whether the true value is below such a number, or above it.
    flag_column : str, int or a list of them
        Columns of codes or words, such as "rejected", that qualify each value, beside those that
        are found; "none" reads no flags at all.
    entry_column : {"none"}
        Every unit was under watch from age 0, whatever a column such as `entry` suggests.
    first_row, last_row : int
        The lines of the file, or the rows of the sheet, that the table spans.
    read_as : str or a list of them
        What cells stand for, such as "dry=0" or "TNTC=>2400".
    detection_limit : float
        The limit of the non-detects that state none, such as ND.
    year_label : {"start", "end"}
        Whether a year whose months run over New Year is called after its start or its end.
    unit : str
        The unit of the values, instead of the one that the file states.
    max_values, max_series, max_unpacked_bytes : int
        Larger limits than the service's default ones.

    Returns
    -------
    A Record; or a BySeries of them, which is a dict by name, if the file has several series.
    One whose values raise a question is then in its `refusals`.

    Examples
    --------
    >>> read(b"year;flow (cfs)\\n2019;412,5\\n2020;655")
    Record: 2 values in cfs
          time  year  value
    2019-01-01  2019  412.5
    2020-01-01  2020    655
    """
    options = {name: value for name, value in locals().items() if value is not None}
    from fractile.io.reader import read_file

    return read_file(**options)
