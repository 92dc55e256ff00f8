"""What the operations that fit a distribution share."""

from typing import Literal

from fractile.frequency.fitting.result import Fit
from fractile.io.options import TimeUse
from fractile.records.record import Record
from fractile.sample.formulas import Positions
from fractile.sample.observations import observations_of
from fractile_service.answer import Rows, rows_of
from fractile_service.operations.extraction import ExtremesRequest
from fractile_service.operations.priors import FitRequest
from fractile_service.operations.samples import SampleRow


class AnnualRequest(FitRequest, ExtremesRequest):
    """A sample that must have one value a year."""

    @property
    def time_use(self) -> TimeUse:
        return "needed"


class ParameterRow(SampleRow):
    parameter: str
    """As in a `parent`; and `zero_share` where zeros were set apart."""
    value: float
    """The fitted value. With `mirror`, it is of the distribution of the negated values."""


class ObservationRow(SampleRow):
    rank: int
    value: float
    """For a censored value its bound, and for an interval its middle."""
    probability: float | None
    """Null for a value that is censored on the right."""
    return_period: float | None
    """Null too where the positions put a value at probability 1."""
    year: int | None
    kind: Literal["exact", "left", "right", "interval", "historic"]
    """Whether the value is exact, censored on a side, an interval, or a historic peak."""
    lower: float | None
    """The lower bound of a value that is not exact."""
    upper: float | None
    """Its upper bound."""


def parameter_rows(found: Fit | None, **labels: str | None) -> Rows:
    return [] if found is None else rows_of(labels | found.columns())


def observation_rows(record: Record, positions: Positions, tail: str) -> Rows:
    return ObservationRow.rows(observations_of(record, positions, tail), series=record.name)
