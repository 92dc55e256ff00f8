"""What the operations that fit a distribution share."""

from fractile.frequency.fitting import Fit
from fractile.io.options import TimeUse
from fractile.records.record import Record
from fractile.sample.positions import Positions, positions_of
from fractile_service.answer import Rows, rows_of
from fractile_service.operations.extraction import ExtremesRequest
from fractile_service.operations.priors import FitRequest
from fractile_service.operations.samples import SampleRow, year_column


class AnnualRequest(FitRequest, ExtremesRequest):
    """A sample that must have one value a year."""

    @property
    def time_use(self) -> TimeUse:
        return "needed"


class ParameterRow(SampleRow):
    parameter: str
    """As in a `parent`; and `zero_share` where zeros were set apart."""
    value: float
    """With `mirror`, of the distribution of the negated values."""


class ObservationRow(SampleRow):
    rank: int
    value: float
    probability: float
    return_period: float | None
    """Null where the positions put a value at probability 1."""
    year: int | None


def parameter_rows(found: Fit | None, **labels: str | None) -> Rows:
    return [] if found is None else rows_of(labels | found.columns())


def observation_rows(record: Record, positions: Positions, tail: str) -> Rows:
    found = positions_of(record, positions, "ordinal", None, tail, annual=True)
    years = year_column(record.take(record.values.argsort(kind="stable")))
    return ObservationRow.rows(found, series=record.name, year=years)
