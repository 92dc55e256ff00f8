"""`bulletin-17c`: flood frequency by the federal guidelines of the United States."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    Field,
    PlainValidator,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from fractile import Bulletin17C
from fractile.analyses.bulletin_17c import BulletinOptions, plan_bulletin_17c
from fractile.choices import USUAL_CONFIDENCE
from fractile.planning import Prepared, StationPlan
from fractile_service.operations import fields
from fractile_service.operations.dated import DatedRequest, HistoryRequest, Month
from fractile_service.operations.fitted import LevelRequest, parameter_table
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow, curve_table
from fractile_service.views.floods import BULLETIN_17C

_TESTS = ("mgbt", "none")
_MAX_LEVELS = 200


def _low_outliers(sent: Any) -> str | float:
    if isinstance(sent, str) and sent in _TESTS:
        return sent
    if type(sent) not in (int, float) or not 0 < sent < 1e300:
        raise ValueError("Send mgbt, none, or a flow above 0")
    return float(sent)


LowOutliers = Annotated[
    str | float, PlainValidator(_low_outliers), fields.name_or_number(_TESTS, exclusiveMinimum=0)
]


class Bulletin17CRequest(DatedRequest, HistoryRequest, LevelRequest):
    data_fields: ClassVar[frozenset[str]] = HistoryRequest.data_fields | {"specification"}
    text_files: ClassVar[frozenset[str]] = frozenset({"specification"})

    year_start_month: Month = 10
    """The month in which a year begins. A year is named after the one in which it ends."""
    regional_skew: fields.OneOrBySeries[fields.Number] | None = None
    """The skew from a study of the region. With `series`, one for all or an object."""
    regional_skew_mse: fields.OneOrBySeries[fields.Number] | None = None
    """Its mean square error."""
    skew: Literal["station", "weighted", "regional"] | None = None
    """By default `weighted` if a regional skew is sent, and otherwise `station`."""
    skew_weighting: Literal["inv", "hwn"] | None = None
    """By default `inv`, the bulletin's. `hwn` is the default of PeakFQ 7.5.1."""
    low_outliers: LowOutliers | None = None
    """By default `mgbt`, the multiple Grubbs-Beck test; or `none`, or a flow below which peaks are
    censored."""
    include_regulated: bool | None = None
    """Use the peaks with code 6 or C, which by default are left out."""
    return_periods: Annotated[list[fields.ReturnPeriod], fields.up_to(_MAX_LEVELS)] | None = None
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    probabilities: Annotated[list[fields.Probability], fields.up_to(_MAX_LEVELS)] | None = None
    """Probabilities of non-exceedance, instead of `return_periods`."""
    confidence: fields.Confidence | None = USUAL_CONFIDENCE
    """The level of the confidence limits; null turns them off."""
    positions: fields.Positions | None = None
    """The formula within Hirsch and Stedinger's plotting positions; by default `weibull`."""
    specification: Annotated[str, Field(max_length=2**20)] | None = None
    """The text of a PeakFQ .psf file. A field that is sent overrides it."""

    @model_serializer(mode="wrap")
    def _as_sent(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """Beside a specification, write `confidence` out only if it was sent, and then always.

        A stored job and a report's command must still tell it from the default.
        """
        dumped = dump(self)
        if self.specification is not None and not self.has_confidence:
            dumped.pop("confidence", None)
        elif self.specification is not None and info.exclude_defaults:
            dumped["confidence"] = self.confidence
        return dumped

    @property
    def has_confidence(self) -> bool:
        return "confidence" in self.model_fields_set

    @property
    def uses_history(self) -> bool:
        return super().uses_history or self.specification is not None


class FloodLevelRow(SampleRow):
    return_period: float
    probability: float
    exceedance_probability: float
    """The annual exceedance probability (AEP)."""
    value: float | None
    """The peak flow with this AEP."""
    lower: float | None
    upper: float | None
    variance: float | None
    """Of log₁₀ of `value`."""


class MomentRow(SampleRow):
    parameter: str
    value: float | None
    """Moments are of log₁₀ of the flow. Null for what does not apply."""


class PeakRow(SampleRow):
    year: int | None
    kind: Literal["gauged", "historic", "interval", "low_outlier"]
    """How the peak is known and used."""
    value: float | None
    """For an interval its geometric middle, or its one end."""
    lower: float | None
    """The lower end of an interval."""
    upper: float | None
    """Its upper end."""
    probability: float | None
    exceedance_probability: float | None
    """Hirsch and Stedinger's position; null for a flood below its year's threshold."""
    return_period: float | None
    historic: bool
    """Whether the peak is from outside the systematic record."""


class PeriodRow(SampleRow):
    start: int
    end: int
    lower: float
    """The least flood that would have been recorded."""
    upper: float | None
    """The greatest; null is infinity."""


def _meta(station: Prepared[BulletinOptions], levels: Bulletin17C) -> dict[str, Any]:
    name, used = station.record.name, station.options.in_force()
    return used if name is None else {"analyses": {name: used}, "confidence": used["confidence"]}


def _count_rows(request: Bulletin17CRequest) -> int:
    levels = request.count_levels()
    # A peak may begin a period of its own, and so may each end of a threshold.
    peaks = request.count_values() + request.count_historic()
    periods = sum(len(each.thresholds) for each in request.records)
    periods += len(request.specification or "") // 12
    return len(request.records) * (levels + 45) + 2 * (peaks + periods)


def _plan(request: Bulletin17CRequest) -> StationPlan[Bulletin17C]:
    options = request.build(BulletinOptions, has_confidence=request.has_confidence)
    return plan_bulletin_17c(request.stations, options)


OPERATION = Operation(
    name="bulletin-17c",
    summary="Flood frequency by Bulletin 17C",
    description=(
        "Fits a log-Pearson III to annual peaks by expected moments, with flow intervals, "
        "perception thresholds, the multiple Grubbs-Beck test and a regional skew, and gives "
        "Cohn's variance and confidence limits. It matches USGS PeakFQ 7.5.1, and is not USGS "
        "software."
    ),
    request=Bulletin17CRequest,
    row=FloodLevelRow,
    view=BULLETIN_17C,
    tables={
        "parameters": parameter_table(MomentRow),
        "observations": AnswerTable(
            PeakRow, "The values that were fitted, at their plotting positions.", is_observed=True
        ),
        "thresholds": AnswerTable(
            PeriodRow, "The perception thresholds in force.", is_observed=True
        ),
        "curve": curve_table(FloodLevelRow),
    },
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "times": list(range(2001, 2017)),
        "thresholds": [{"start": 1950, "end": 2000, "lower": 800}],
        "historic_peaks": [{"year": 1964, "value": 910}],
        "regional_skew": 0.1,
        "regional_skew_mse": 0.12,
        "return_periods": [10, 100],
    },
    meta=_meta,
    count_rows=_count_rows,
    plan=_plan,
)
