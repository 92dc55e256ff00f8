"""`return-levels`: design levels from a fitted distribution."""

from fractile import ReturnLevels
from fractile.analyses.return_levels import LevelOptions, plan_return_levels
from fractile.choices import CURVE_POINTS, USUAL_PERIODS
from fractile.planning import Prepared
from fractile_service.operations import fitted
from fractile_service.operations.fields import Replicas
from fractile_service.operations.operation import Operation, SampleRow, curve_table
from fractile_service.views.extremes import RETURN_LEVELS


class ReturnLevelsRequest(
    fitted.ReplicaFields, fitted.CurveField, fitted.LevelFields, fitted.AnnualRequest
):
    simulations: Replicas | None = 2000  # type: ignore[assignment]
    """Replicas for the bootstrap confidence limits and the effective return periods. Null, with
    a null `confidence`, gives the estimates alone, which is far quicker."""


class ReturnLevelRow(fitted.MedianColumns, fitted.LevelColumns, SampleRow):
    pass


def _meta(station: Prepared[LevelOptions], levels: ReturnLevels) -> dict[str, object]:
    return fitted.fit_meta(
        station.record, levels.fit, station.options.usual_method, levels.interval
    )


def _count_rows(request: ReturnLevelsRequest) -> int:
    levels = request.count_levels()
    curve = request.curve * (levels + CURVE_POINTS + len(USUAL_PERIODS))
    return len(request.records) * (levels + curve + 5) + request.most_observations()


OPERATION = Operation(
    name="return-levels",
    summary="Design levels and other return levels, with confidence limits",
    description=(
        "Fits a distribution to annual extremes, and gives the level for each return period with "
        "its limits. For maxima the default is the design level, which is exceeded as often as "
        "stated in years like those of the record. Where no fit exists, the request is refused "
        "with the cause."
    ),
    request=ReturnLevelsRequest,
    row=ReturnLevelRow,
    view=RETURN_LEVELS,
    tables={
        "parameters": fitted.parameter_table(fitted.FittedParameterRow),
        "observations": fitted.OBSERVATIONS,
        "curve": curve_table(fitted.LevelCurveRow),
    },
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "return_periods": [10, 25],
    },
    meta=_meta,
    count_rows=_count_rows,
    plan=lambda request: plan_return_levels(request.stations, request.build(LevelOptions)),
)
