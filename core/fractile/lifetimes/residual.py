"""Percentile residual life of one sample, with simultaneous confidence bands."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, Real
from fractile.errors import Note, listed
from fractile.lifetimes.bands import (
    BOOTSTRAP_BANDS,
    DENSITY_BANDS,
    BandOptions,
    band_limits,
    estimate_ranks,
    observed_ages,
    rank_limits,
)
from fractile.lifetimes.bootstrap import bootstrap_constants, bootstrap_suprema
from fractile.lifetimes.constants import plan_constant
from fractile.lifetimes.curves import Band, ResidualLife, not_negative
from fractile.lifetimes.suspended_life import plan_suspended, usable
from fractile.records.record import Record
from fractile.records.stations import of_records, with_options
from fractile.sample.dependence import dependence_notes
from fractile.simulation import Simulation, Streams, Summary, chunked, join, together

Constants = dict[str, float]


@of_records
@with_options(without="times flags")
def residual_life(
    values: Record,
    *,
    probability: float = 0.5,
    confidence: float | None = 0.95,
    bands: Sequence[str] = ("rank",),
    ages: ArrayLike | None = None,
    horizon: float | None = None,
    density: str = "gaussian",
    width: float | None = None,
    constant: str | float | None = None,
    simulations: int = 10_000,
    seed: int = 0,
) -> ResidualLife:
    """The further time within which a share `probability` of those alive at each age will end.

    With c of n lifetimes at or below the age t, it is X(k) − t for k = c + ⌈probability·(n − c)⌉.
    The bands of Csörgő and Viharos (1989) are meant to hold the true curve at all ages at once.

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

    Returns
    -------
    ResidualLife, or a BySeries of them for several samples.

    Examples
    --------
    >>> residual_life([4, 9, 15, 22, 30], ages=[0, 10], confidence=None).value.tolist()
    [15.0, 12.0]
    """
    options = BandOptions(probability, confidence, tuple(bands), horizon, density, width, constant)
    return plan_residual_life(
        usable(values, options), options, ages, simulations, seed, set()
    ).run()


def plan_residual_life(
    record: Record,
    options: BandOptions,
    ages: ArrayLike | None,
    simulations: int,
    seed: int,
    costed: set[int | None],
) -> Simulation[ResidualLife]:
    """For a `usable` record.

    `costed` collects the sample sizes whose remembered constant an earlier sample pays for.
    """
    asked = None if ages is None else not_negative(ages, "ages", "An age")
    checks.count(simulations, "simulations")
    checks.count(seed, "seed", 0)
    if record.bounds:
        return plan_suspended(record, options, asked, simulations, seed)
    ordered = np.sort(not_negative(record.values, "values", "A lifetime"))
    n = len(ordered)
    checks.enough_values(n, 2, "Residual life")
    checks.has_spread(ordered, "residual life")
    density = cache(partial(options.density_of, ordered))
    seconds = costs.residual_life(n, 0 if asked is None else len(asked), len(options.bands))
    parts: list[Simulation[Constants]] = []
    if (confidence := options.confidence) is not None:
        seconds += options.needs_density * costs.density(n, options.density)
        for source, size in options.simulated_constants(n).items():
            found = plan_constant(options.probability, confidence, size, simulations, seed)
            refund = found.seconds if size in costed and not found.chunks else 0.0
            costed.add(size)
            parts.append(found.then(partial(_for_bands, options, source), -refund))
        if options.resampled:
            checks.enough_simulations(simulations, 1 - confidence)

            def simulate(replicas: range) -> Summary:
                streams = Streams.of(seed, n)
                return {
                    "suprema": bootstrap_suprema(ordered, options, density(), streams, replicas)
                }

            def merge(summaries: Iterator[Summary]) -> Constants:
                found = bootstrap_constants(join(summaries)["suprema"], confidence)
                return dict(zip(options.resampled, found, strict=True))

            parts.append(chunked(simulations, costs.band_replica(n), simulate, merge))

    def finish(found: list[Constants]) -> ResidualLife:
        constants = {band: value for part in found for band, value in part.items()}
        at = observed_ages(ordered) if asked is None else asked
        result = _result(ordered, options, at, constants, None if confidence is None else density())
        dependence = () if confidence is None else dependence_notes(record)
        return replace(result, notes=(*record.notes, *result.notes, *dependence))

    return together(parts).then(finish, seconds)


def _for_bands(options: BandOptions, source: str, constant: float) -> Constants:
    return {band: constant for band in options.bands if options.source(band) == source}


def _result(
    ordered: Floats, options: BandOptions, ages: Floats, constants: Constants, density: Real
) -> ResidualLife:
    n = len(ordered)
    ended = np.searchsorted(ordered, ages, "right")
    failure = ordered[estimate_ranks(n, options.probability, ended) - 1]
    value = np.where(ended < n, failure - ages, np.nan)
    notes = []
    if (ended == n).any():
        message = (
            f"No lifetime is longer than {ordered[-1]:.12g}, so there is no estimate at age "
            f"{listed(ages[ended == n])}."
        )
        notes.append(Note("none_at_risk", message))
    if options.confidence is None:
        nothing = np.full(len(ages), np.nan)
        blank = Band(nothing, nothing, math.nan, None, math.nan, math.nan)
        bands = dict.fromkeys(options.bands, blank)
    else:
        given = options.constant if isinstance(options.constant, int | float) else math.nan
        bands = {
            name: _band(name, ordered, options, ages, float(constants.get(name, given)), density)
            for name in options.bands
        }
        notes += _band_notes(ordered, options, ages[ended < n], bands)
    return ResidualLife(ages, n - ended, value, bands, tuple(notes))


def _band(
    name: str, ordered: Floats, options: BandOptions, ages: Floats, constant: float, density: Real
) -> Band:
    ended = np.searchsorted(ordered, ages, "right")
    lower, upper = band_limits(name, ordered, options.probability, ended, constant, density)
    drawn = ended < len(ordered)
    if name in BOOTSTRAP_BANDS:
        valid_to = options.horizon_for(ordered)
        drawn &= ages <= valid_to
    else:
        steps = observed_ages(ordered)
        if name == "rank":
            passed: Real = np.searchsorted(ordered, steps, "right")
            steps = steps[rank_limits(ordered, options.probability, passed, constant)[1] < np.inf]
        valid_to = float(steps[-1]) if len(steps) else math.nan
    return Band(
        np.where(drawn, np.maximum(lower - ages, 0.0), np.nan),
        np.where(drawn & (upper < np.inf), upper - ages, np.nan),
        constant,
        options.source(name),
        valid_to,
        options.width_for(ordered) if name in DENSITY_BANDS else math.nan,
    )


def _band_notes(
    ordered: Floats, options: BandOptions, ages: Floats, bands: dict[str, Band]
) -> Iterator[Note]:
    """Why limits are missing at `ages`, which have estimates, and which limits to doubt."""
    if (rank := bands.get("rank")) and (
        math.isnan(rank.valid_to) or np.count_nonzero(~np.isnan(rank.upper)) < len(ages)
    ):
        where = "at any age"
        if not math.isnan(rank.valid_to):
            where = f"from age {ordered[ordered > rank.valid_to][0]:.12g}"
        yield Note(
            "no_upper_limit",
            f"Too few lifetimes remain for the rank band to have an upper limit {where}. "
            "Its lower limit still holds.",
        )
    if options.resampled:
        horizon = options.horizon_for(ordered)
        if options.horizon is not None and horizon < options.horizon:
            yield Note(
                "horizon_lowered",
                f"No lifetime is longer than the horizon, so it is lowered to {horizon:.12g}.",
            )
        if (ages > horizon).any():
            yield Note(
                "beyond_horizon",
                f"Bootstrap bands have no limits past their horizon, {horizon:.12g}.",
            )
    if doubtful := [name for name in bands if name in DENSITY_BANDS]:
        yield Note(
            "approximate_band",
            f"A band that rests on a density estimate ({', '.join(doubtful)}) can cover far less "
            "often than stated. Prefer the rank band, or measure it with band-coverage.",
        )
