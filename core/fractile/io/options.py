"""What a user may say about a file, where its content does not."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

Name = Annotated[str, Field(max_length=200)]

EVERY_NUMBER = "*"
NO_COLUMN = "none"

# What a caller does with times. It is asked what a date means only where they are "needed".
TimeUse = Literal["needed", "helpful", "unused"]


class ReadLimits(BaseModel):
    """Bounds on one file, each checked before the memory is spent."""

    max_unpacked_bytes: PositiveInt = 256 * 2**20
    max_values: PositiveInt = 2_000_000
    max_series: PositiveInt = 10_000


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    column: Annotated[list[Name], Field(max_length=10_000)] = []
    """The column of values, by name or by number from 1. Several give one series each, and `*`
    takes every number of the table as one sample."""
    time_column: Name | None = None
    """The column of dates or years; `none` reads the values without times."""
    series_column: Name | Annotated[list[Name], Field(max_length=10)] | None = None
    """The column that names each row's station, or several that do; `none` pools the rows."""
    sheet: Name | None = None
    """The sheet of a workbook, by name or by number from 1."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark. The other of the two then separates thousands."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February."""
    missing: Annotated[list[Name], Field(max_length=100)] = []
    """Further marks of a missing value, such as -1 or M."""
    keep_sentinels: bool = False
    """Take -999, -9999 and the like as real values."""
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
    first_row: PositiveInt | None = None
    """The line of the file, or the row of the sheet, on which the table or its data begin."""
    last_row: PositiveInt | None = None
    """The last line or row to read."""

    @property
    def series_columns(self) -> list[str]:
        given = self.series_column
        return [given] if isinstance(given, str) else list(given or ())

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)
