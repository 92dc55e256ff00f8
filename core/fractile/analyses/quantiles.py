"""`quantiles`: sample quantiles with distribution-free confidence limits."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import (
    LifetimeArguments,
    Network,
    SampleArguments,
    analyse,
    with_defaults,
)
from fractile.arrays import Flags, Floats
from fractile.errors import InputError, Note, listed
from fractile.grids.layouts import quantile_layout
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.censoring import Ranges
from fractile.records.options import Selection
from fractile.records.preparation import Assumptions
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.results import BySeries, Result
from fractile.sample import definitions
from fractile.sample.censored_quantiles import ADJUSTED_METHODS, censored_quantiles, late_quantiles
from fractile.sample.definitions import HarrellDavis, Interpolation, canonical_method, size_advice
from fractile.sample.dependence import Dependence, dependence_of
from fractile.sample.quantile_limits import quantile_limits
from fractile.sample.verdicts import Standard, check_standard, rank_prospect, standards_of, verdicts
from fractile.simulation import Simulation, deferred

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Quantiles(Result):
    """Arrays have an entry for each probability.

    Attributes
    ----------
    probability, value : array
    clamped : array
        Whether the sample does not reach the probability. With no `method`, `value` is then NaN;
        with one, the most extreme value stands in.
    lower, upper : array
        The confidence limits; NaN where no rank can give one.
    lower_rank, upper_rank : tuple
        The ranks of the values that are those limits, or None.
    coverage : tuple
        How often the limits hold the true quantile; None where censoring or dependence leaves
        that inexact.
    bound, censoring, upper_bound
        None for an exact sample. Where censored values hide a quantile, its `value` is NaN. It is
        then at or below `bound` ("left"), at or above it ("right"), or from `bound` to
        `upper_bound` ("interval").
    verdict, standard, results_needed
        None with no `standard`. The verdict is "below" or "above" where a confidence limit shows
        it, and otherwise "undecided". Then `results_needed` says how many values like these would
        decide it in all, or is None if hardly any number would.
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
    upper_bound: Floats | None
    verdict: tuple[str, ...] | None
    standard: float | None
    results_needed: tuple[int | None, ...] | None
    notes: tuple[Note, ...]


@dataclass(frozen=True, kw_only=True)
class QuantileOptions(Selection):
    probabilities: ArrayLike
    method: str | None = None
    confidence: float | None = 0.95
    sides: str = "both"
    standard: Standard = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_standard(self.standard, self.confidence)
        if self.confidence is None and self.sides != "both":
            message = "`sides` chooses among confidence limits, so it needs a `confidence`."
            raise InputError("conflicting_fields", message, "sides")

    @property
    def definition(self) -> str:
        return canonical_method("weibull" if self.method is None else self.method)

    @cached_property
    def p(self) -> Floats:
        return checks.probabilities(self.probabilities, "probabilities", closed=True)


class QuantileArguments(SampleArguments, LifetimeArguments, total=False):
    method: str | None
    confidence: float | None
    sides: str
    standard: Standard


@overload
def quantiles(
    values: "xarray.DataArray",
    probabilities: ArrayLike,
    *,
    dim: str,
    **arguments: Unpack[QuantileArguments],
) -> "xarray.Dataset": ...
@overload
def quantiles(
    values: Network,
    probabilities: ArrayLike,
    *,
    dim: None = None,
    **arguments: Unpack[QuantileArguments],
) -> BySeries[Quantiles]: ...
@overload
def quantiles(
    values: Any,
    probabilities: ArrayLike,
    *,
    dim: None = None,
    **arguments: Unpack[QuantileArguments],
) -> Quantiles: ...
@with_defaults(QuantileOptions)
def quantiles(
    values: Any,
    probabilities: ArrayLike,
    *,
    dim: str | None = None,
    **arguments: Unpack[QuantileArguments],
) -> Any:
    """Quantiles of a sample, with distribution-free confidence limits.

    Parameters
    ----------
    values
        A list, array, pandas Series, Record or AnnualExtremes; or a DataFrame or dict of them.
    probabilities : sequence of float
        Probabilities of non-exceedance.
    method : str, optional
        The default interpolates between the true rank probabilities m/(n + 1), as in equation 5
        of Makkonen and Pajari (2014), and is NaN beyond them. "weibull" is the same, but gives the
        most extreme value there. It is "type6" of Hyndman and Fan (1996). Their other types go by
        number or by numpy's names:

        - 1, "inverted_cdf": rank ⌈np⌉. 2, "averaged_inverted_cdf": a mean of two where np is
          whole. 3, "closest_observation": the rank nearest np.
        - Rank m at m/n for 4, "interpolated_inverted_cdf"; (m − 1/2)/n for 5, "hazen";
          (m − 1)/(n − 1) for 7, "linear"; (m − 1/3)/(n + 1/3) for 8, "median_unbiased"; and
          (m − 3/8)/(n + 1/4) for 9, "normal_unbiased".

        "harrell_davis" weighs every value by Beta(p(n + 1), (1 − p)(n + 1)) (Harrell and Davis
        1982).
    confidence : float or None
        The level of the limits, which are the equal-tailed pair of ranks from the binomial
        distribution. They are widened if neighbouring values are related. None turns them
        off.
    sides : {"both", "lower", "upper"}
        Which limits to give.
    standard : float or dict, optional
        A value to judge each quantile against. A dict has one for each series, or for each analyte
        of a file.
    censoring, intervals, entry
        As for `as_record`. Every definition but "harrell_davis" answers where the ranks that it
        uses are known. Elsewhere "inverted_cdf" is the quantile of Kaplan and Meier (1958), and
        the default interpolates between the censored `plotting_positions`. Where censoring hides a
        rank that a limit needs, the limit is Brookmeyer and Crowley's (1982) if that holds its
        level, and otherwise the beta product's (Fay, Brittain and Proschan 2013).
    missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, include_regulated
        As for `annual_extremes`.
    dim : str, optional
        For an xarray DataArray of cells, the dimension along which each one's record runs.

    Returns
    -------
    Quantiles, or a BySeries of them for several stations, or an xarray Dataset for a grid.

    Examples
    --------
    >>> quantiles([10, 20, 30, 40, 50, 60, 70], [0.25, 0.5]).value.tolist()
    [20.0, 40.0]
    """
    given = {"probabilities": probabilities, "dim": dim, **arguments}
    return analyse(plan_quantiles, QuantileOptions, values, given, quantile_layout)


def quantile_assumptions(options: QuantileOptions) -> Assumptions[QuantileOptions]:
    """Accept any bounds, unless the definition needs every value."""

    def bounds(record: Record) -> str | None:
        if options.definition != "harrell_davis":
            return None
        return "harrell_davis weighs every value, so it cannot use them. Choose another `method`."

    def entry(record: Record) -> str | None:
        if record.bounds and record.bounds.side != "right":
            return "Beside bounds other than suspensions, that takes `fitted-quantiles`."
        is_adjusted = options.definition in ADJUSTED_METHODS
        return None if is_adjusted else "Leave out `method`, or set it to inverted_cdf."

    return Assumptions(options, selected, bounds, entry=entry)


def plan_quantiles(stations: Stations[Record], options: QuantileOptions) -> StationPlan[Quantiles]:
    """Plan `quantiles`."""
    standard_of = standards_of(options.standard, stations.outcomes, stations.accepted.values())

    def plan(prepared: Prepared[QuantileOptions]) -> Simulation[Quantiles]:
        standard = standard_of(prepared.record)
        return deferred(partial(_quantiles, prepared, standard), _seconds(prepared))

    return plan_stations(stations, quantile_assumptions(options).prepare, plan)


def _seconds(prepared: Prepared[QuantileOptions]) -> float:
    n, options = prepared.record.size, prepared.options
    count, limited = len(options.p), options.confidence is not None
    seconds = costs.censored_ranks(n, count)
    if not (prepared.record.bounds or prepared.record.has_late_entry):
        definitions.check_rule_size(n, count, options.definition)
        seconds = costs.sample_quantiles(
            n, count, options.definition, limited, prepared.repeats_length
        )
    return seconds + costs.verdicts(count * (options.standard is not None))


def _quantiles(prepared: Prepared[QuantileOptions], standard: float | None) -> Quantiles:
    record, options = prepared.record, prepared.options
    p, method, clamps = options.p, options.definition, options.method is not None
    ranges, bound, sides, upper_bound = Ranges.of(record), None, None, None
    if record.has_late_entry:
        value, clamped, reasons = late_quantiles(record, p, method)
        notes = (*reasons, *_clamped_notes(p[clamped], clamps))
    elif record.bounds:
        censored = censored_quantiles(record, ranges, p, method, clamps=clamps)
        value, clamped = censored.value, censored.clamped
        bound, sides, upper_bound = censored.bound, censored.sides, censored.upper_bound
        notes = (*censored.notes(p, method), *_clamped_notes(p[clamped], clamps))
    else:
        rule, notes = _rule(len(record), tuple(p.tolist()), method, clamps)
        value, clamped = rule.apply(ranges.lows[:, None])[:, 0], rule.clamped.copy()
    if not clamps:
        value = np.where(clamped, np.nan, value)
    risks = checks.tail_risks(options.confidence, options.sides)
    dependence = dependence_of(record) if any(risks) else Dependence()
    limits = quantile_limits(record, ranges, p, value, risks, dependence)
    judged = verdicts(
        p, limits.ends, risks, standard, partial(rank_prospect, ranges, max(risks), dependence)
    )
    lower_rank, upper_rank = (tuple(rank or None for rank in row) for row in limits.ranks.tolist())
    return Quantiles(
        p,
        value,
        clamped,
        limits.ends[0],
        limits.ends[1],
        lower_rank,
        upper_rank,
        limits.coverage,
        bound,
        sides,
        upper_bound,
        **judged.cells(),
        notes=(*record.notes, *notes, *limits.notes, *judged.notes),
    )


# Stations of one length follow each other, and a rule can be large.
@lru_cache(maxsize=1)
def _rule(
    n: int, probabilities: tuple[float, ...], method: str, clamps: bool
) -> tuple[Interpolation | HarrellDavis, tuple[Note, ...]]:
    """Return what depends on the size of an exact sample alone: its rule, and the warnings."""
    p = np.array(probabilities)
    rule = definitions.quantile_rule(n, p, method)
    notes = _clamped_notes(p[rule.clamped], clamps, method)
    if (unsupported := p[definitions.beyond_sample(n, p) & ~rule.clamped]).size:
        message = (
            f"A sample of {n:,} does not reach probability {listed(unsupported)}, so the result is "
            f"not far enough out. {_size_to_reach(unsupported, 'weibull')}"
        )
        notes += (Note("beyond_sample", message),)
    return rule, notes


def _clamped_notes(p: Floats, clamps: bool, method: str | None = None) -> tuple[Note, ...]:
    """Warn of probabilities beyond the sample. With no `method` the size needed is not known."""
    if not p.size:
        return ()
    outcome = "its most extreme value stands in" if clamps else "it gives no quantile there"
    needed = _size_to_reach(p, method) if method else "That takes more exact values."
    note = Note(
        "clamped", f"The sample does not reach probability {listed(p)}, so {outcome}. {needed}"
    )
    if clamps:
        return (note,)
    advice = (
        "Fit a distribution with `fitted-quantiles`, or name a `method` to have the most extreme "
        "value stand in."
    )
    return (note.advising(advice, "method"),)


def _size_to_reach(p: Floats, method: str) -> str:
    worst = float(p[np.minimum(p, 1 - p).argmin()])
    return size_advice(worst, definitions.size_to_reach(worst, method))
