"""What a user may say about a file, where its content does not."""

import re
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

Name = Annotated[str, Field(max_length=200)]
_REPLACEMENT = r"^(.+?) *= *((?:[<>]=?)? *-?(?:[0-9]+\.?[0-9]*|\.[0-9]+))$"

EVERY_NUMBER = "*"
EACH_COLUMN = "each"
INTERVAL_SIGN = ".."
NO_COLUMN = "none"

# What a caller does with times. It is asked what a date means only where they are "needed".
TimeUse = Literal["needed", "helpful", "unused"]


class ReadLimits(BaseModel):
    """Bounds on one file, each checked before the memory is spent."""

    max_unpacked_bytes: PositiveInt = 256 * 2**20
    max_values: PositiveInt = 2_000_000
    max_series: PositiveInt = 10_000

    @property
    def max_archived_bytes(self) -> int:
        """The size of a file inside gzip or zip."""
        return self.max_unpacked_bytes


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    column: Annotated[list[Name], Field(max_length=10_000)] = []
    """The column of values, by name or by number from 1. Several give one series each, as
    `each` does for all that could hold values. `*` takes every number of the table as one sample,
    and `a..b` takes two columns as the ends of intervals."""
    time_column: Name | None = None
    """The column of dates or years; `none` reads the values without times."""
    series_column: Name | Annotated[list[Name], Field(max_length=10)] | None = None
    """The column that names each row's station, or several that do; `none` pools the rows."""
    member: Name | None = None
    """The file to read from a zip archive that holds several."""
    sheet: Name | None = None
    """The sheet of a workbook, by name or by number from 1."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark. The other of the two then separates thousands."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February."""
    missing: Annotated[list[Name], Field(max_length=100)] = []
    """Further marks of a missing value, such as -1 or M."""
    keep_sentinels: bool = False
    """Take -999, 9999 and the like as real values."""
    read_as: Annotated[
        list[Annotated[Name, Field(pattern=_REPLACEMENT)]], Field(max_length=100)
    ] = []
    """What cells stand for, as a number or a bound: `dry=0`, `TNTC=>2400` or `-1=<0.05`."""
    detection_limit: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """The limit of the non-detects that state none, such as ND."""
    year_label: Literal["start", "end"] | None = None
    """Whether a year whose months run over New Year is called after its start or its end."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space", "none"] | None = None
    """What separates the columns of a text file; `none` for one value a line."""
    encoding: Name | None = None
    """The encoding of a text file, such as cp1251."""
    censoring_column: Name | None = None
    """The column that says which values are censored; `none` takes every number as exact."""
    censored_when: Annotated[list[Name], Field(max_length=100)] = []
    """The cells of that column that mark a censored value, such as 0 or S."""
    censoring_side: Literal["left", "right"] | None = None
    """Whether the true value is below such a number, as for a non-detect, or above it."""
    count_column: Name | None = None
    """The column that says how often each row counts; `none` counts each once."""
    flag_column: Name | Annotated[list[Name], Field(max_length=10)] | None = None
    """Columns of codes or words, such as `rejected`, that qualify each value, beside those that
    are found; `none` reads no flags at all."""
    entry_column: Name | None = None
    """The column of the ages at which units came under watch; `none` says that all were new."""
    first_row: PositiveInt | None = None
    """The line of the file, or the row of the sheet, on which the table or its data begin."""
    last_row: PositiveInt | None = None
    """The last line or row to read."""

    @property
    def series_columns(self) -> list[str]:
        return _listed(self.series_column)

    @property
    def flag_columns(self) -> list[str]:
        return _listed(self.flag_column)

    @property
    def replacements(self) -> dict[str, str]:
        matches = (re.match(_REPLACEMENT, each) for each in self.read_as)
        return {match[1]: match[2] for match in matches if match}

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)


def _listed(given: str | list[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())
