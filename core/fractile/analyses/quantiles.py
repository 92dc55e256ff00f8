"""`quantiles`: sample quantiles with distribution-free confidence limits."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import Network, SampleArguments, analyse, with_defaults
from fractile.arrays import Flags, Floats
from fractile.errors import Note, listed
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.censoring import Ranges
from fractile.records.options import Selection
from fractile.records.preparation import Assumptions, one_side_only
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.results import BySeries, Result
from fractile.sample import censored_quantiles, definitions
from fractile.sample.definitions import HarrellDavis, Interpolation, canonical_method
from fractile.sample.dependence import independence_checks
from fractile.sample.kaplan_meier import Survival
from fractile.sample.ranks import limit_ranks, size_for_limits
from fractile.simulation import Simulation, deferred


@dataclass(frozen=True, eq=False, repr=False)
class Quantiles(Result):
    """Arrays have an entry for each probability.

    Attributes
    ----------
    probability, value : array
    clamped : array
        Whether the sample does not reach the probability, so its most extreme value stands in.
    lower, upper : array
        The confidence limits; NaN where no rank can give one.
    lower_rank, upper_rank : tuple
        The ranks of the values that are those limits, or None.
    coverage : tuple
        How often the limits hold the true quantile; None also where they are approximate.
    bound, censoring
        None for an exact sample. With censored values: where `value` is NaN, the quantile is at or
        below `bound` ("left"), or at or above it ("right").
    notes : tuple of Note
    """

    probability: Floats
    value: Floats
    clamped: Flags
    lower: Floats
    upper: Floats
    lower_rank: tuple[int | None, ...]
    upper_rank: tuple[int | None, ...]
    coverage: tuple[float | None, ...]
    bound: Floats | None
    censoring: tuple[str | None, ...] | None
    notes: tuple[Note, ...]


@dataclass(frozen=True, kw_only=True)
class QuantileOptions(Selection):
    probabilities: ArrayLike
    method: str = "weibull"
    confidence: float | None = 0.95
    sides: str = "both"

    @cached_property
    def p(self) -> Floats:
        return checks.probabilities(self.probabilities, "probabilities", closed=True)


class QuantileArguments(SampleArguments, total=False):
    method: str
    confidence: float | None
    sides: str


@overload
def quantiles(
    values: Network, probabilities: ArrayLike, **arguments: Unpack[QuantileArguments]
) -> BySeries[Quantiles]: ...
@overload
def quantiles(
    values: Any, probabilities: ArrayLike, **arguments: Unpack[QuantileArguments]
) -> Quantiles: ...
@with_defaults(QuantileOptions)
def quantiles(values: Any, probabilities: ArrayLike, **arguments: Unpack[QuantileArguments]) -> Any:
    """Quantiles of a sample, with distribution-free confidence limits.

    Parameters
    ----------
    values
        A list, array, pandas Series, Record or AnnualExtremes; or a DataFrame or dict of them.
    probabilities : sequence of float
        Probabilities of non-exceedance.
    method : str
        The default, "weibull", interpolates between the true rank probabilities m/(n + 1), as in
        equation 5 of Makkonen and Pajari (2014). It is "type6" of Hyndman and Fan (1996). Their
        other types go by number or by numpy's names:

        - 1, "inverted_cdf": rank ⌈np⌉. 2, "averaged_inverted_cdf": a mean of two where np is
          whole. 3, "closest_observation": the rank nearest np.
        - Rank m at m/n for 4, "interpolated_inverted_cdf"; (m − 1/2)/n for 5, "hazen";
          (m − 1)/(n − 1) for 7, "linear"; (m − 1/3)/(n + 1/3) for 8, "median_unbiased"; and
          (m − 3/8)/(n + 1/4) for 9, "normal_unbiased".

        "harrell_davis" weighs every value by Beta(p(n + 1), (1 − p)(n + 1)) (Harrell and Davis
        1982).
    confidence : float or None
        The level of the limits, which are the equal-tailed pair of ranks from the binomial
        distribution. They assume independent values. None turns them off.
    sides : {"both", "lower", "upper"}
        Which limits to give.
    censoring, intervals
        As for `as_record`, on one side only. "inverted_cdf" is then the quantile of Kaplan and
        Meier (1958), and "weibull" interpolates between the censored `plotting_positions`. Where
        censoring hides a rank that a limit needs, the limits are Brookmeyer and Crowley's (1982).
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below
        As for `annual_extremes`.

    Returns
    -------
    Quantiles, or a BySeries of them for several stations.

    Examples
    --------
    >>> quantiles([10, 20, 30, 40, 50, 60, 70], [0.25, 0.5]).value.tolist()
    [20.0, 40.0]
    """
    given = {"probabilities": probabilities, **arguments}
    return analyse(plan_quantiles, QuantileOptions, values, given)


def quantile_assumptions(options: QuantileOptions) -> Assumptions[QuantileOptions]:
    """Assume independent values, censored on one side at most."""

    def bounds(record: Record) -> str | None:
        if canonical_method(options.method) in censored_quantiles.METHODS:
            return one_side_only(record)
        return f"{options.method} cannot use censored values; weibull and inverted_cdf can."

    return Assumptions(options, selected, bounds, checks=independence_checks(options.confidence))


def plan_quantiles(stations: Stations[Record], options: QuantileOptions) -> StationPlan[Quantiles]:
    """Plan `quantiles`."""
    return plan_stations(stations, quantile_assumptions(options).prepare, _plan)


def _plan(prepared: Prepared[QuantileOptions]) -> Simulation[Quantiles]:
    n, options = prepared.record.size, prepared.options
    count, limited = len(options.p), options.confidence is not None
    seconds = costs.censored_ranks(n, count)
    if not prepared.record.bounds:
        definitions.check_rule_size(n, count, options.method)
        seconds = costs.sample_quantiles(n, count, options.method, limited, prepared.repeats_length)
    return deferred(partial(_quantiles, prepared), seconds)


def _quantiles(prepared: Prepared[QuantileOptions]) -> Quantiles:
    record, options = prepared.record, prepared.options
    risks = checks.tail_risks(options.confidence, options.sides)
    compute = _of_censored_values if record.bounds else _of_exact_values
    result = compute(record, options.p, canonical_method(options.method), risks)
    cautions = prepared.cautions()
    coverage = (None,) * len(options.p) if cautions else result.coverage
    return replace(result, coverage=coverage, notes=(*record.notes, *result.notes, *cautions))


def _of_censored_values(
    record: Record, p: Floats, method: str, risks: tuple[float, float]
) -> Quantiles:
    sample = Survival.of(record)
    value, bound, clamped = censored_quantiles.estimates_of(sample, p, method)
    limits = censored_quantiles.limits_of(sample, Ranges.of(record), p, risks)
    side = "right" if sample.sign > 0 else "left"
    sides = tuple(side if each else None for each in np.isnan(value).tolist())
    notes = (*censored_quantiles.reach_notes(p, bound, clamped, sample.sign), *limits.notes)
    (lower, upper), (lower_rank, upper_rank) = limits.ends, zip(*limits.ranks, strict=True)
    return Quantiles(
        p,
        value,
        clamped,
        lower,
        upper,
        lower_rank,
        upper_rank,
        limits.coverage,
        bound,
        sides,
        notes,
    )


def _of_exact_values(
    record: Record, p: Floats, method: str, risks: tuple[float, float]
) -> Quantiles:
    rule, by_rank = _ranks(len(record), tuple(p.tolist()), method, risks)
    ordered = np.sort(record.values)
    # Rank 0 stands for a limit that does not exist.
    ranked = np.append(np.nan, ordered)
    return replace(
        by_rank,
        probability=p,
        value=rule.apply(ordered[:, None])[:, 0],
        clamped=rule.clamped.copy(),
        lower=ranked[[rank or 0 for rank in by_rank.lower_rank]],
        upper=ranked[[rank or 0 for rank in by_rank.upper_rank]],
    )


# Stations of one length follow each other, and a rule can be large.
@lru_cache(maxsize=1)
def _ranks(
    n: int, probabilities: tuple[float, ...], method: str, risks: tuple[float, float]
) -> tuple[Interpolation | HarrellDavis, Quantiles]:
    """Return all that depends on the size of a sample alone: its rule, and a result to fill in."""
    p = np.array(probabilities)
    rule = definitions.quantile_rule(n, p, method)
    notes = _range_notes(n, p, rule.clamped, method)
    limits = [limit_ranks(n, each, *risks) if any(risks) else (None,) * 3 for each in probabilities]
    lower, upper, coverage = zip(*limits, strict=True)
    for side, ranks, risk in (("lower", lower, (risks[0], 0.0)), ("upper", upper, (0.0, risks[1]))):
        lacking = [each for each, rank in zip(probabilities, ranks, strict=True) if rank is None]
        if any(risk) and lacking:
            worst = min(lacking) if side == "lower" else max(lacking)
            needed = size_for_limits(worst, *risk)
            message = (
                f"No rank among {n:,} values gives the {side} confidence limit for probability "
                f"{listed(lacking)}. {_size_advice(worst, needed.sample_size if needed else None)}"
            )
            notes.append(Note(f"no_{side}_limit", message))
    nan = np.full(len(p), np.nan)
    blank = Quantiles(p, nan, rule.clamped, nan, nan, lower, upper, coverage, None, None, (*notes,))
    return rule, blank


def _range_notes(n: int, probabilities: Floats, clamped: Flags, method: str) -> list[Note]:
    notes = []
    unsupported = probabilities[definitions.beyond_sample(n, probabilities) & ~clamped]
    for code, chosen, measure, outcome in (
        ("clamped", probabilities[clamped], method, "the most extreme value stands in"),
        ("beyond_sample", unsupported, "weibull", "the result is not far enough out"),
    ):
        if chosen.size:
            worst = float(chosen[np.minimum(chosen, 1 - chosen).argmin()])
            message = (
                f"A sample of {n:,} does not reach probability {listed(chosen)}, so {outcome}. "
                f"{_size_advice(worst, definitions.size_to_reach(worst, measure))}"
            )
            notes.append(Note(code, message))
    return notes


def _size_advice(probability: float, size: int | None) -> str:
    if size is None:
        return f"No sample is large enough for {probability:.15g}."
    return f"For {probability:.15g} it takes {size:,} values."
