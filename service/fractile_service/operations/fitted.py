"""The fields and the tables that the operations which fit a distribution share."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Discriminator, Tag

from fractile import Fit, Record
from fractile.analyses.return_levels import LevelOptions
from fractile.choices import USUAL_PERIODS, has_posterior
from fractile_service.answer import station_meta
from fractile_service.operations import dated, fields
from fractile_service.operations.operation import AnswerTable, Model, Request, Row, SampleRow

EXAMPLE_NETWORK = {
    "Ash": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376],
    "Beech": [52, 88, 61, 140, 75, 49, 97, 66, 58, 112, 43, 71, 183, 64],
    "Cedar": [910, 1250, 780, 1630, 1040, 860, 2210, 990, 1120, 1380, 720, 1500, 1190, 940],
    "Elm": [14, 31, 22, 18, 46, 12, 27, 20, 35, 16, 24, 59, 19, 29],
    "Fir": [205, 168, 290, 240, 187, 333, 221, 176, 412, 198, 259, 230, 305, 214],
}
"""Made-up annual maxima, for the examples of the operations that need several stations."""


class NormalPrior(Model):
    mean: fields.Number
    """From -1 to 1; a positive shape is a heavy tail."""
    sd: fields.Number
    """Above 0."""


Prior = Annotated[
    Annotated[NormalPrior, Tag("as an object")]
    | Annotated[Literal["rain", "temperature", "network"], Tag("by name")],
    Discriminator(lambda sent: "by name" if isinstance(sent, str) else "as an object"),
]


class PriorField(Request):
    shape_prior: Prior | None = None
    """For `predictive` and `bayes`: a normal prior of the GEV's shape, one for `rain` or for
    `temperature`, or `network` to learn it from the series sent. The default, a mean of 0.07 and an
    sd of 0.25, is wide enough for any kind of record."""


class PriorFields(PriorField):
    mirror: bool | None = None
    """With `tail` `lower`, fit the negated values. A mirrored GEV is a three-parameter Weibull. By
    default `gumbel` is mirrored, and so is the GEV where no family is named."""


class FitRequest(PriorFields, dated.HistoryRequest, dated.RecordRequest):
    def most_observations(self) -> int:
        return super().most_observations() + self.count_historic()


class AnnualRequest(dated.DatedRequest, FitRequest, dated.ExtremesRequest):
    """A sample that must have one value a year."""


class ParameterRow(SampleRow):
    parameter: str
    """As in a `parent`; and `zero_share` and `low_outlier_share` where those were set apart."""
    value: float
    """The fitted value."""


class FamilyColumns(Row):
    distribution: str | None
    """The family."""
    mirrored: bool | None
    """Whether the parameters are those of the distribution of the negated values."""


class FittedParameterRow(FamilyColumns, ParameterRow):
    pass


class ParameterLimitRow(ParameterRow):
    parameter: str
    """As in a `parent`; and `zero_share`, the share of values at 0, if there are any."""
    lower: float | None
    upper: float | None
    distribution: str
    """The family."""


def _parameter_limits(result: Any) -> dict[str, Any] | None:
    return {**result.parameters.columns(), **family_columns(result.fit)} if result.fit else None


PARAMETER_LIMITS = AnswerTable(
    ParameterLimitRow, "The fitted parameters, with confidence limits.", source=_parameter_limits
)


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


def _parameters(result: Any) -> dict[str, Any]:
    columns = {"parameter": list(result.parameters), "value": list(result.parameters.values())}
    return columns | family_columns(getattr(result, "fit", None))


def family_columns(fit: Fit | None) -> dict[str, Any]:
    """Say of what distribution a fit's parameters are."""
    return {"distribution": fit.distribution.name, "mirrored": fit.mirrored} if fit else {}


def parameter_table(row: type[Row], source: Callable[[Any], Any] = _parameters) -> AnswerTable:
    """Declare the table `parameters`, by default from the result's mapping of that name."""
    return AnswerTable(row, "The fitted parameters.", source=source)


def fit_meta(
    record: Record, fit: Fit | None, usual_method: str, interval: str | None = None
) -> dict[str, Any]:
    """Name the family and the methods in force, where the record has changed the usual ones."""
    if fit is None:
        return {}
    in_force: dict[str, Any] = {}
    if fit.distribution.name != "gev" or fit.mirrored:
        in_force |= {"distribution": fit.distribution.name, "mirror": fit.mirrored}
    if fit.method != usual_method or record.bounds:
        in_force |= {"method": fit.method} | ({"interval": interval} if interval else {})
    if has_posterior(usual_method) and fit.shape_prior is None and record.name is None:
        in_force |= {"calibrate": False, "shape_prior": None}
    return station_meta(record.name, in_force)


OBSERVATIONS = AnswerTable(
    ObservationRow,
    "The values that were fitted, at their plotting positions.",
    source=lambda result: result.plotting_positions,
    is_observed=True,
)


class LevelRequest(Request):
    """A request whose `return_periods` are the usual ones, unless it names any levels."""

    def _named_levels(self) -> list[float] | None:
        return vars(self)["return_periods"] or vars(self).get("probabilities")

    def count_levels(self) -> int:
        return len(self._named_levels() or USUAL_PERIODS)

    def options(self) -> dict[str, object]:
        usual = {} if self._named_levels() else {"return_periods": list(USUAL_PERIODS)}
        return super().options() | usual


class AllowanceField(Request):
    allowance: fields.Number | None = None
    """A factor for change, such as 1.2, which gives the column `value_with_allowance`."""


class LevelFields(AllowanceField, LevelRequest):
    usual: ClassVar[Mapping[str, Any]] = {
        "distribution": "gev",
        "mirror": False,
        "method": "l_moments",
        "interval": "bootstrap",
    }

    distribution: fields.FamilyName | None = None
    """By default `gev`. For low values that cannot be negative it is `log_pearson3`, or with
    censoring `lognormal` or `weibull`."""
    method: fields.FitMethod | None = None
    """For the upper tail of the GEV it is by default `predictive`, whose `value` is the design
    level. Otherwise the default is `l_moments`, or `mle` for a censored record."""
    positions: fields.Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""
    return_periods: Annotated[list[fields.ReturnPeriod], fields.up_to(1000)] | None = None
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    probabilities: fields.Probabilities | None = None
    """Probabilities of non-exceedance, instead of `return_periods`."""
    confidence: fields.Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: fields.Sides = "both"
    """Which confidence limits to give."""
    interval: Literal["bootstrap", "profile", "posterior"] | None = None
    """How the confidence limits are found. `predictive` and `bayes` have `posterior`. Other methods
    have `bootstrap`, or for a censored record `profile`, which needs the method `mle`."""
    calibrate: bool = False
    """For a method with no posterior: also give the levels that are exceeded as often as their
    return periods say, on average over a range of shapes."""

    def options(self) -> dict[str, object]:
        options, fitting = super().options(), self.fitting()
        options |= {"method": fitting.usual_method}
        if fitting.has_posterior:
            options |= {"interval": "posterior", "calibrate": True}
        return options

    def fitting(self) -> LevelOptions:
        """Return the library's options for the fit."""
        return self.build(LevelOptions)


class CurveField(Request):
    curve: bool = False
    """Fill the table `curve`, with more points for drawing."""


class ReplicaFields(Request):
    simulations: fields.Replicas = 2000
    """Replicas for the bootstrap confidence limits and the effective return periods."""
    seed: fields.Seed = 0


class LevelColumns(Row):
    return_period: float | None
    """In years. Null for `probabilities` of a record with many values a year."""
    probability: float
    value: float | None
    """The level. With `predictive` it is the design level. Null where the record contradicts it."""
    lower: float | None
    upper: float | None
    effective_return_period: float | None
    """How often `value` is really exceeded, on average over records like this one."""
    effective_return_period_se: float | None
    """Its standard error, from the finite number of simulations."""
    calibrated_value: float | None
    """The level that is exceeded as often as `return_period` says, in years like the record's."""
    exceedance_probability: float
    """For floods, this is the annual exceedance probability (AEP)."""
    lower_rank: int | None
    """Where the record refutes the fit's lower limit, the rank of the value that replaces it."""
    upper_rank: int | None
    """The same for the upper limit."""


class MedianColumns(Row):
    median: float | None
    """With a posterior: the true level is as likely to be above this as below."""
    value_with_allowance: float | None
    """`value` times the `allowance`."""


class LevelCurveRow(SampleRow):
    return_period: float | None
    probability: float
    value: float | None
    lower: float | None
    upper: float | None
    calibrated_value: float | None
    """With no posterior, only at the return periods asked and at the default ones."""
    median: float | None
    """With a posterior, its median."""
