"""`residual_life`: a quantile of the remaining lifetime at each age, with confidence bands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from fractile import checks
from fractile.analyses.calls import LifetimeArguments, Network, analyse, with_defaults
from fractile.distributions.registry import FAMILIES
from fractile.errors import InputError
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.samples import fit_sample
from fractile.frequency.limits.profile import has_profile
from fractile.frequency.sample_fits import SampleFitOptions
from fractile.lifetimes.bands import BandOptions
from fractile.lifetimes.complete_life import plan_complete
from fractile.lifetimes.curves import ResidualLife, check_lifetimes, not_negative
from fractile.lifetimes.pointwise_life import plan_fitted, plan_late, round_ages
from fractile.lifetimes.suspended_life import plan_suspended
from fractile.lifetimes.suspensions import unsuitable
from fractile.planning import Prepared, StationPlan, Stations, StationWork, plan_stations
from fractile.records.kinds import LIFETIMES
from fractile.records.preparation import Assumptions
from fractile.records.record import Record
from fractile.results import BySeries
from fractile.sample.dependence import Dependence, dependence_of

LIFE_FAMILIES = tuple(name for name, family in FAMILIES.items() if has_profile(family))


@dataclass(frozen=True, kw_only=True)
class LifeOptions(BandOptions):
    ages: ArrayLike | None = None
    simulations: int = 10_000
    seed: int = 0
    distribution: str | None = None
    ahead: float | None = None

    @property
    def band_field(self) -> str | None:
        """The first field that is set and is only for a simultaneous band."""
        names = ("bands", "horizon", "constant", "density", "width")
        sent = (name for name in names if getattr(self, name) != getattr(BandOptions, name))
        return next((name.replace("width", "density") for name in sent), None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.distribution is not None:
            checks.one_of(self.distribution, LIFE_FAMILIES, "distribution")
            if field := self.band_field:
                message = (
                    f"A `distribution` has limits at each age and no band. Leave out `{field}`."
                )
                raise InputError("conflicting_fields", message, field)
        if self.ahead is not None:
            if not 0 < self.ahead < math.inf:
                raise InputError("out_of_range", "`ahead` must be a time above 0.", "ahead")
            if self.distribution is None:
                message = "A forecast needs a fit. Set `distribution`, such as to weibull."
                raise InputError("conflicting_fields", message, "distribution")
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


class LifeArguments(LifetimeArguments, total=False):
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
    distribution: str | None
    ahead: float | None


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
    distribution : str, optional
        A family to fit by likelihood, such as "weibull", for ages and probabilities that the ranks
        cannot reach. It takes any bounds. Its limits are the profile likelihood's at each age
        alone, and the ages are by default round ones up to the oldest unit's.
    ahead : float, optional
        With a `distribution`, a length of time for the `forecast` of failures among the units that
        are still running.
    entry
        As for `as_record`. The limits are then at each age alone, and the default ages round ones.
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
        if options.distribution:
            return None
        if record.bounds and record.bounds.side != "right":
            return "The ranks take values censored on the right only. A `distribution` takes any."
        return unsuitable(options)

    def entry(record: Record) -> str | None:
        field = options.band_field
        return field and f"No band holds at all ages at once with them, so leave out `{field}`."

    def plan(prepared: Prepared[LifeOptions]) -> StationWork[ResidualLife]:
        record, p, confidence = prepared.record, options.probability, options.confidence
        if options.distribution or record.has_late_entry:
            record = replace(check_lifetimes(record), kind=LIFETIMES, has_many_a_year=True)
            chosen = round_ages(record) if ages is None else ages
            if options.distribution is None:
                return plan_late(record, p, chosen, confidence)
            fitting = SampleFitOptions(
                distribution=options.distribution, method="mle", zero_below=0
            )
            sample = fit_sample(record, fitting, PriorSource(stations, fitting))
            return plan_fitted(sample, p, chosen, confidence, options.ahead)
        dependence = cache(lambda: dependence_of(record) if options.confidence else Dependence())

        def with_notes(life: ResidualLife) -> ResidualLife:
            return replace(life, notes=(*record.notes, *life.notes, *dependence().rank_notes()))

        if record.bounds:
            life = plan_suspended(record, options, ages, simulations, seed, dependence)
        else:
            life = plan_complete(record, options, ages, simulations, seed, costed, dependence)
        return life.then(with_notes)

    assumptions = Assumptions(options, lambda whole, _: whole, bounds, entry=entry)
    return plan_stations(stations, assumptions.prepare, plan)
