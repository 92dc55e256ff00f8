"""`daily-percentiles`: is a day's value unusual for its date?"""

from typing import Annotated, Literal

from pydantic import Field

from fractile.analyses import daily_percentiles as analysis
from fractile_service.operations.dated import Duration, ReadingsRequest
from fractile_service.operations.fields import Probability, QuantileMethod, Spelled, Whole, up_to
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow
from fractile_service.views.daily import DAILY_PERCENTILES


class PercentileFields(ReadingsRequest):
    probabilities: list[Probability] = up_to(200, default=list(analysis.USUAL_PROBABILITIES))
    """The percentiles, as probabilities of non-exceedance."""
    half_window_days: Annotated[int, Field(ge=0, le=analysis.WIDEST_HALF_WINDOW), Whole] = 0
    """Each day's sample also takes so many days before and after it."""
    method: QuantileMethod = "weibull"
    """The definition of the sample quantile."""


class DailyPercentilesRequest(PercentileFields):
    at: Annotated[list[Spelled], up_to(1000)] | None = None
    """The dates to judge against the other years; by default the latest, as far as it was seen."""
    max_age: Duration = analysis.MAX_LAG
    """With no `at`, a station that is further behind the others than this is `stale`."""


class PercentileRow(SampleRow):
    month: int
    """From 1 to 12."""
    day: int
    """The day of the month."""
    probability: float
    value: float | None
    """Null beyond the reach of the years."""
    years: int
    """How many years have a value on this day, or in its window."""
    day_of_year: int
    """As in a leap year, from 1 to 366."""


Class = Literal[
    "much_below_normal", "below_normal", "normal", "above_normal", "much_above_normal", "stale"
]


class DayRow(SampleRow):
    time: str
    value: float | None


class StatusRow(DayRow):
    probability: float | None
    """Of not exceeding the value, among the other years."""
    class_: Class | None = Field(alias="class")
    """The bounds between the classes are at 0.1, 0.25, 0.75 and 0.9. An old value is `stale`."""
    record: Literal["high", "low"] | None
    """Whether the value is above or below those of all the other years."""
    coverage: float | None
    """The share of the day that was seen."""


def _count_rows(request: DailyPercentilesRequest) -> int:
    per_station = analysis.DAYS * (len(request.probabilities) + 1) + len(request.at or [0])
    return len(request.records) * per_station


_DAYS = [f"{year}-03-{day}" for year in range(2011, 2021) for day in (24, 25, 26)]

OPERATION = Operation(
    name="daily-percentiles",
    summary="Percentiles by day of the year",
    description=(
        "The percentiles of a daily record for each day of the year, and the class of the latest "
        "day, or of any other, among the other years."
    ),
    request=DailyPercentilesRequest,
    row=PercentileRow,
    view=DAILY_PERCENTILES,
    tables={
        "status": AnswerTable(
            StatusRow,
            "The latest day, or those of `at`, judged against the other years.",
            "The days judged",
            is_observed=True,
        ),
        "latest_year": AnswerTable(DayRow, "The values of the latest year.", in_report=False),
    },
    example={"times": _DAYS, "values": [20 + k * 7 % 31 for k in range(len(_DAYS))], "months": [3]},
    count_rows=_count_rows,
    plan=lambda request: analysis.plan_daily_percentiles(
        request.stations, request.build(analysis.DailyOptions)
    ),
)
