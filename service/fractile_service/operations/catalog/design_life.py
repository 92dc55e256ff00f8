"""`design-life`: the level with a stated risk over a structure's life, or the risk of a level."""

from typing import Annotated, Any

from fractile.analyses import design_life as analysis
from fractile.choices import MAX_CHANGE_POINTS
from fractile_service.operations import fields, fitted
from fractile_service.operations.dated import DatedRequest, HistoryRequest, RecordRequest
from fractile_service.operations.operation import AnswerTable, Model, Operation, SampleRow
from fractile_service.views.design_life import DESIGN_LIFE

_Points = Annotated[list[fields.Number], fields.up_to(MAX_CHANGE_POINTS)]


class Change(Model):
    years: _Points
    """In rising order. The change is linear between them, and level beyond them."""
    factors: _Points | None = None
    """For each year, the factor on its annual maximum: 1.2 is 20% more than 1."""
    shifts: _Points | None = None
    """In place of `factors`: what is added in each year, in the unit of the sample."""


class DesignLifeRequest(fitted.PriorField, DatedRequest, HistoryRequest, RecordRequest):
    life_years: Annotated[int, fields.Whole]
    """The structure's life, from 1 to 1,000 years."""
    first_year: fields.Year | None = None
    """That in which the life begins; by default the year after the record. A `change` needs it."""
    risks: Annotated[list[fields.Probability], fields.up_to(analysis.MAX_LEVELS)] | None = None
    """Chances of at least one exceedance in the life; by default 0.05, 0.1, 0.2 and 0.5."""
    at: Annotated[list[fields.Number], fields.up_to(analysis.MAX_LEVELS)] | None = None
    """Levels whose risk is wanted, instead of `risks`."""
    change: Change | None = None
    """How the annual maximum changes with time, over the record and the life."""

    def options(self) -> dict[str, Any]:
        usual = {} if self.risks or self.at else {"risks": list(analysis.RISKS)}
        return super().options() | usual | {"distribution": "gev", "method": "predictive"}

    def most_observations(self) -> int:
        return super().most_observations() + self.count_historic()


class RiskRow(SampleRow):
    life_years: int
    """The length of the life."""
    risk: float | None
    """The chance that the level is exceeded at least once in the life."""
    value: float | None
    """The level."""
    equivalent_return_period: float | None
    """The return period that has this risk if nothing changes and the distribution is known."""


class YearlyRiskRow(SampleRow):
    risk: float | None
    """That of the whole life."""
    value: float | None
    """The level."""
    year: int
    exceedance_probability: float | None
    """The chance that the level is exceeded in this year."""
    cumulative_risk: float | None
    """The chance that it has been exceeded by the end of this year."""


def _count_rows(request: DesignLifeRequest) -> int:
    years = min(max(request.life_years, 1), analysis.MAX_LIFE)
    return len(request.records) * (
        len(request.risks or request.at or analysis.RISKS) * (1 + years) + 5
    )


OPERATION = Operation(
    name="design-life",
    summary="The level with a stated risk over a design life, or the risk of a level",
    description=(
        "From the posterior of the design level, so the risk allows for the short record. A "
        "`change` that you state is taken out of the record, and put back for each year to come."
    ),
    request=DesignLifeRequest,
    row=RiskRow,
    view=DESIGN_LIFE,
    tables={
        "by_year": AnswerTable(YearlyRiskRow, "Each level's risk, year by year.", in_report=False),
        "parameters": fitted.parameter_table(
            fitted.FittedParameterRow,
            lambda life: life.fit.columns() | fitted.family_columns(life.fit),
        ),
    },
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "times": list(range(2009, 2025)),
        "life_years": 20,
    },
    count_rows=_count_rows,
    plan=lambda request: analysis.plan_design_life(
        request.stations, request.build(analysis.DesignLifeOptions)
    ),
)
