"""Sample quantiles with distribution-free limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Flags, Floats, Ints, Real
from fractile.errors import Note, listed
from fractile.records.censoring import Ranges
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.records.stations import of_records, with_options
from fractile.results import Result, assembled
from fractile.sample.censored_quantiles import Limits, estimates_of, limits_of, usable_for
from fractile.sample.definitions import (
    HarrellDavis,
    Interpolation,
    beyond_sample,
    canonical_method,
    quantile_rule,
    size_to_reach,
)
from fractile.sample.dependence import dependence_notes, is_dated, serial_correlations, serial_note
from fractile.sample.kaplan_meier import Survival
from fractile.sample.ranks import limit_ranks, size_for_limits


@dataclass(frozen=True, eq=False, repr=False)
class Quantiles(Result):
    """One entry a probability. A limit that no rank can give is NaN, and its rank `None`."""

    probability: Floats
    value: Floats
    clamped: Flags
    lower: Floats
    upper: Floats
    lower_rank: tuple[int | None, ...]
    upper_rank: tuple[int | None, ...]
    coverage: tuple[float | None, ...]
    """How often the limits hold the true quantile; `None` also where they are approximate."""
    notes: tuple[Note, ...]
    bound: Floats | None = None
    censoring: tuple[str | None, ...] | None = None
    """With censored values: where `value` is NaN, the quantile is at or below `bound` (`left`), or
    at or above it (`right`)."""


@dataclass(frozen=True)
class _Ranks:
    """All that depends on the size of a sample and not on its values."""

    rule: Interpolation | HarrellDavis
    lower_rank: tuple[int | None, ...]
    upper_rank: tuple[int | None, ...]
    coverage: tuple[float | None, ...]
    notes: tuple[Note, ...]

    @cached_property
    def _limit_rows(self) -> tuple[Ints, Ints]:
        """The rows of the lower limits and then the upper ones; and which of them have no rank."""
        ranks = np.array([rank or 0 for rank in self.lower_rank + self.upper_rank])
        return ranks - 1, np.flatnonzero(ranks == 0)

    def limits(self, batch: Floats) -> tuple[Real, Real]:
        rows, lacking = self._limit_rows
        found = batch.take(rows, 0)
        if len(lacking):
            found[lacking] = np.nan
        return found[: len(self.lower_rank)], found[len(self.lower_rank) :]


@of_records
@with_options(Selection)
def quantiles(
    values: Record,
    probabilities: ArrayLike,
    *,
    method: str = "weibull",
    confidence: float | None = 0.95,
    sides: str = "both",
    **options: Any,
) -> Quantiles:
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
    if not (record := usable_for(selected(values, Selection(**options)), method)).size:
        raise checks.empty("values")
    asked = checks.probabilities(probabilities, "probabilities", closed=True)
    if record.bounds:
        return censored_quantiles(record, asked, method, confidence, sides)
    found, [(coverage, notes)] = batch_quantiles([record], asked, method, confidence, sides)
    first = {name: getattr(found, name)[:, 0] for name in ("value", "lower", "upper")}
    return replace(found, **first, coverage=coverage, notes=notes)


def censored_quantiles(
    record: Record, probabilities: Floats, method: str, confidence: float | None, sides: str
) -> Quantiles:
    """For a record that is `usable_for` the method."""
    sample, count = Survival.of(record), len(probabilities)
    found = estimates_of(sample, probabilities, method)
    limits = Limits(np.full((2, count), np.nan), [(None, None)] * count, [None] * count, [])
    if confidence is not None:
        limits = limits_of(
            sample, Ranges.of(record), probabilities, checks.tail_risks(confidence, sides)
        )
    dependence = () if confidence is None else tuple(dependence_notes(record))
    side = "right" if sample.sign > 0 else "left"
    lower_rank, upper_rank = zip(*limits.ranks, strict=True)
    return Quantiles(
        probabilities,
        found.value,
        found.clamped,
        limits.ends[0],
        limits.ends[1],
        lower_rank,
        upper_rank,
        (None,) * count if dependence else tuple(limits.coverage),
        (*record.notes, *found.notes(probabilities, sample.sign), *limits.notes, *dependence),
        found.bound,
        tuple(side if each else None for each in np.isnan(found.value).tolist()),
    )


def batch_quantiles(
    records: Sequence[Record],
    probabilities: Floats,
    method: str,
    confidence: float | None,
    sides: str,
) -> tuple[Quantiles, list[tuple[tuple[float | None, ...], tuple[Note, ...]]]]:
    """For records of one size: `value`, `lower` and `upper` have a column for each.

    The list has each record's own `coverage` and `notes`.
    """
    limited, n = confidence is not None, len(records[0])
    make = _cached_ranks if len(probabilities) * n <= 20_000 else _ranks
    ranks = make(n, tuple(probabilities.tolist()), method, confidence, sides)
    records = [each.in_time_order() for each in records] if limited else records
    samples = np.array([each.values for each in records])
    own = [(ranks.coverage, (*each.notes, *ranks.notes)) for each in records]
    if limited:
        correlations = serial_correlations(samples, np.array(list(map(is_dated, records))))
        for index in correlations.nonzero()[0]:
            own[index] = (
                (None,) * len(probabilities),
                (*own[index][1], serial_note(correlations[index])),
            )
    samples.sort()
    lower, upper = ranks.limits(batch := samples.T)
    found = assembled(
        Quantiles,
        probability=probabilities,
        value=ranks.rule.apply(batch),
        clamped=ranks.rule.clamped.copy(),
        lower=lower,
        upper=upper,
        lower_rank=ranks.lower_rank,
        upper_rank=ranks.upper_rank,
        coverage=ranks.coverage,
        notes=ranks.notes,
    )
    return found, own


def _ranks(
    n: int, asked: tuple[float, ...], method: str, confidence: float | None, sides: str
) -> _Ranks:
    method = canonical_method(method)
    probabilities = np.array(asked)
    rule = quantile_rule(n, probabilities, method)
    notes = _range_notes(n, probabilities, rule.clamped, method)
    if confidence is None:
        nothing = (None,) * len(asked)
        return _Ranks(rule, nothing, nothing, nothing, tuple(notes))
    risks = checks.tail_risks(confidence, sides)
    lower, upper, coverage = zip(*(limit_ranks(n, p, *risks) for p in asked), strict=True)
    for side, ranks, own in (("lower", lower, (risks[0], 0.0)), ("upper", upper, (0.0, risks[1]))):
        lacking = [p for p, rank in zip(asked, ranks, strict=True) if rank is None]
        if any(own) and lacking:
            worst = min(lacking) if side == "lower" else max(lacking)
            needed = size_for_limits(worst, *own)
            message = (
                f"No rank among {n:,} values gives the {side} confidence limit for probability "
                f"{listed(lacking)}. {_remedy(worst, needed.sample_size if needed else None)}"
            )
            notes.append(Note(f"no_{side}_limit", message))
    return _Ranks(rule, lower, upper, coverage, tuple(notes))


_cached_ranks = lru_cache(maxsize=128)(_ranks)


def _range_notes(n: int, probabilities: Floats, clamped: Flags, method: str) -> list[Note]:
    notes = []
    unsupported = beyond_sample(n, probabilities) & ~clamped
    for code, chosen, measure, outcome in (
        ("clamped", probabilities[clamped], method, "the most extreme value stands in"),
        (
            "beyond_sample",
            probabilities[unsupported],
            "weibull",
            "the result is not far enough out",
        ),
    ):
        if chosen.size:
            worst = float(chosen[np.minimum(chosen, 1 - chosen).argmin()])
            message = (
                f"A sample of {n:,} does not reach probability {listed(chosen)}, so {outcome}. "
                f"{_remedy(worst, size_to_reach(worst, measure))}"
            )
            notes.append(Note(code, message))
    return notes


def _remedy(probability: float, size: int | None) -> str:
    if size is None:
        return f"No sample is large enough for {probability:.15g}."
    return f"For {probability:.15g} it takes {size:,} values."
