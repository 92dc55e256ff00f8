"""What the operations that fit a distribution share."""

from fractile.arrays import Floats
from fractile.frequency.fitting import Fit
from fractile.sample.positions import Positions, plotting_positions
from fractile_service.answer import Rows
from fractile_service.operations.extraction import RecordRequest
from fractile_service.operations.samples import SampleRow


class ParameterRow(SampleRow):
    parameter: str
    """As in a `parent`; and `zero_share` where zeros were set apart."""
    value: float


class ObservationRow(SampleRow):
    rank: int
    value: float
    probability: float
    return_period: float | None
    """Null where the positions put a value at probability 1."""


def parameter_rows(found: Fit, **labels: str | None) -> Rows:
    zeros = {"zero_share": found.zero_share} if found.zero_share else {}
    return [
        {**labels, "parameter": name, "value": value}
        for name, value in {**found.distribution.parameters, **zeros}.items()
    ]


def observation_rows(series: str | None, values: Floats, positions: Positions, tail: str) -> Rows:
    found = plotting_positions(values, positions=positions, confidence=None, tail=tail)
    return ObservationRow.rows(found, series=series)


def most_observations(request: RecordRequest) -> int:
    """Extraction leaves at most one value a year, and years have four digits."""
    columns = request.columns().values()
    return sum(min(len(each), 10_000) if request.extract else len(each) for each in columns)
