"""`residual_life`: a quantile of the remaining lifetime at each age, with confidence bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from fractile import checks
from fractile.analyses.calls import CensoringArguments, Network, analyse, with_defaults
from fractile.errors import InputError
from fractile.lifetimes.bands import BandOptions
from fractile.lifetimes.complete_life import plan_complete
from fractile.lifetimes.curves import ResidualLife, not_negative
from fractile.lifetimes.suspended_life import plan_suspended
from fractile.lifetimes.suspensions import unsuitable
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.censoring import BY_LIKELIHOOD
from fractile.records.preparation import Assumptions
from fractile.records.record import Record
from fractile.results import BySeries
from fractile.sample.dependence import Dependence, dependence_of
from fractile.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class LifeOptions(BandOptions):
    ages: ArrayLike | None = None
    simulations: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        has_constant = len(self.resampled) < len(self.bands)
        has_density = self.density != BandOptions.density or self.width is not None
        for field, is_sent, is_used, user in (
            ("bands", self.bands != BandOptions.bands, True, "a band"),
            ("horizon", self.horizon is not None, self.resampled, "a bootstrap band"),
            ("constant", self.constant is not None, has_constant, "the rank or density band"),
            (
                "density",
                has_density,
                self.needs_density,
                "the density or standardized_bootstrap band",
            ),
        ):
            if is_sent and self.confidence is None:
                message = f"`{field}` is for {user}, which needs a `confidence`."
                raise InputError("conflicting_fields", message, field)
            if is_sent and not is_used:
                message = f"`{field}` is for {user}. Name one in `bands`, or leave `{field}` out."
                raise InputError("conflicting_fields", message, field)


class LifeArguments(CensoringArguments, total=False):
    probability: float
    confidence: float | None
    bands: Sequence[str]
    ages: ArrayLike | None
    horizon: float | None
    density: str
    width: float | None
    constant: str | float | None
    simulations: int
    seed: int


@overload
def residual_life(
    values: Network, **arguments: Unpack[LifeArguments]
) -> BySeries[ResidualLife]: ...
@overload
def residual_life(values: Any, **arguments: Unpack[LifeArguments]) -> ResidualLife: ...
@with_defaults(LifeOptions)
def residual_life(values: Any, **arguments: Unpack[LifeArguments]) -> Any:
    """The further time within which a share `probability` of those alive at each age will end.

    With c of n lifetimes at or below the age t, it is X(k) − t for k = c + ⌈probability·(n − c)⌉.
    The bands of Csörgő and Viharos (1989) are meant to hold the true curve at all ages at once.
    They are widened if neighbouring lifetimes are related.

    Parameters
    ----------
    values
        Lifetimes: a list, array, pandas Series or Record; or a DataFrame or dict of them.
    probability : float
        The share of the survivors that ends within the residual life; 0.5 is the median.
    confidence : float or None
        How often a band should hold the true curve; None turns bands off.
    bands : sequence of str
        "rank" takes the lifetimes λ√n ranks to either side, and keeps its level at every n.
        "density" is ± λ/(√n·f), with f the estimated density at X(k). "bootstrap" is ± one
        resampled width, and "standardized_bootstrap" ± a resampled multiple of the standard error.
    ages : sequence of float, optional
        By default 0 and each distinct value below the largest.
    horizon : float, optional
        The last age of the bootstrap bands; by default the sample's 0.9-quantile.
    density : {"gaussian", "epanechnikov", "histogram"}
        The estimate of f.
    width : float, optional
        Of its kernel or cells; by default Silverman's rule, or Freedman and Diaconis's.
    constant : {"finite_sample", "asymptotic"} or float, optional
        λ; by default the first for the rank band and the second for the density band.
    simulations : int
        Bootstrap replicas, and simulated samples for λ.
    seed : int
        Equal calls with equal seeds give equal results.
    censoring, intervals
        As for `as_record`, with "right" for a unit that is still running. The estimate is then
        Kaplan and Meier's, and the bands are "rank" and "bootstrap", on the probability scale.
    missing, keep_sentinels, detection_limit
        As for `as_record`.

    Returns
    -------
    ResidualLife, or a BySeries of them for several samples.

    Examples
    --------
    >>> residual_life([4, 9, 15, 22, 30], ages=[0, 10], confidence=None).value.tolist()
    [15.0, 12.0]
    """
    return analyse(plan_residual_life, LifeOptions, values, arguments)


def plan_residual_life(
    stations: Stations[Record], options: LifeOptions
) -> StationPlan[ResidualLife]:
    """Plan `residual_life`."""
    ages = None if options.ages is None else not_negative(options.ages, "ages", "An age")
    simulations = checks.count(options.simulations, "simulations")
    seed = checks.count(options.seed, "seed", 0)
    costed: set[int | None] = set()

    def bounds(record: Record) -> str | None:
        if record.bounds and record.bounds.side != "right":
            return f"Residual life takes values censored on the right only. {BY_LIKELIHOOD}"
        return unsuitable(options)

    def plan(prepared: Prepared[LifeOptions]) -> Simulation[ResidualLife]:
        record = prepared.record
        dependence = cache(lambda: dependence_of(record) if options.confidence else Dependence())

        def with_notes(life: ResidualLife) -> ResidualLife:
            return replace(life, notes=(*record.notes, *life.notes, *dependence().rank_notes()))

        if record.bounds:
            life = plan_suspended(record, options, ages, simulations, seed, dependence)
        else:
            life = plan_complete(record, options, ages, simulations, seed, costed, dependence)
        return life.then(with_notes)

    assumptions = Assumptions(options, lambda whole, _: whole, bounds)
    return plan_stations(stations, assumptions.prepare, plan)
