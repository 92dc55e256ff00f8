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
    series_column: Name | None = None
    """The column that names each row's station; `none` pools the rows."""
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
    """What parts the columns of a text file; `none` for one value a line."""
    encoding: Name | None = None
    """The encoding of a text file, such as cp1251."""

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)
