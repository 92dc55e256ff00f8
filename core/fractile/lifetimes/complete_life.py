"""One sample's residual life, when all its units have failed."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Real
from fractile.errors import Note, listed
from fractile.lifetimes.bands import (
    BOOTSTRAP_BANDS,
    DENSITY_BANDS,
    BandOptions,
    band_limits,
    bootstrap_constants,
    bootstrap_suprema,
    estimate_ranks,
    observed_ages,
    rank_limits,
)
from fractile.lifetimes.constants import plan_constant
from fractile.lifetimes.curves import Band, ResidualLife, blank_bands, not_negative
from fractile.records.record import Record
from fractile.sample.dependence import Dependence
from fractile.simulation import Simulation, Streams, Summary, chunked, join, together

Constants = dict[str, float]


def plan_complete(
    record: Record,
    options: BandOptions,
    ages: Floats | None,
    simulations: int,
    seed: int,
    costed: set[int | None],
    dependence: Callable[[], Dependence],
) -> Simulation[ResidualLife]:
    """Plan the estimate and its bands.

    `costed` collects the sample sizes whose remembered constant an earlier sample pays for.
    """
    ordered = np.sort(not_negative(record.values, "values", "A lifetime"))
    n = len(ordered)
    checks.enough_values(n, 2, "Residual life")
    checks.has_spread(ordered, "residual life")
    density = cache(partial(options.density_of, ordered))
    seconds = costs.residual_life(n, 0 if ages is None else len(ages), len(options.bands))
    parts: list[Simulation[Constants]] = []

    if (confidence := options.confidence) is not None:
        seconds += options.needs_density * costs.density(n, options.density)
        for source, size in options.simulated_constants(n).items():
            constant = plan_constant(options.probability, confidence, size, simulations, seed)
            refund = constant.seconds if size in costed and not constant.chunks else 0.0
            costed.add(size)

            parts.append(constant.then(partial(_for_bands, options, source), -refund))
        if options.resampled:
            checks.enough_simulations(simulations, 1 - confidence)

            def simulate(replicas: range) -> Summary:
                streams = Streams.of(seed, n)
                suprema = bootstrap_suprema(ordered, options, density(), streams, replicas)
                return {"suprema": suprema}

            def merge(summaries: Iterator[Summary]) -> Constants:
                suprema = join(summaries)["suprema"]
                return bootstrap_constants(options.resampled, suprema, confidence)

            parts.append(chunked(simulations, costs.band_replica(n), simulate, merge))

    def finish(computed: list[Constants]) -> ResidualLife:
        constants = {band: value for part in computed for band, value in part.items()}
        widened = options.widened_constants(constants, dependence())
        shown = observed_ages(ordered) if ages is None else ages
        in_force = options.for_dependence(dependence())
        return _result(ordered, in_force, shown, widened, density() if confidence else None)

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
    bands = blank_bands(options.bands, len(ages))
    if options.confidence is not None:
        bands = {
            name: _band(name, ordered, options, ages, constants[name], density)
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
    lower = np.where(drawn, np.maximum(lower - ages, 0.0), np.nan)
    upper = np.where(drawn & (upper < np.inf), upper - ages, np.nan)
    width = options.width_for(ordered) if name in DENSITY_BANDS else math.nan
    return Band(lower, upper, constant, options.source(name), valid_to, width)


def _band_notes(
    ordered: Floats, options: BandOptions, ages: Floats, bands: dict[str, Band]
) -> Iterator[Note]:
    """Why limits are missing at `ages`, which have estimates, and which limits to doubt."""
    rank = bands.get("rank")
    if rank and (math.isnan(rank.valid_to) or np.count_nonzero(~np.isnan(rank.upper)) < len(ages)):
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
            message = f"No lifetime is longer than the horizon, so it is lowered to {horizon:.12g}."
            yield Note("horizon_lowered", message)
        if (ages > horizon).any():
            message = f"Bootstrap bands have no limits past their horizon, {horizon:.12g}."
            yield Note("beyond_horizon", message)
    if doubtful := [name for name in bands if name in DENSITY_BANDS]:
        yield Note(
            "approximate_band",
            f"A band that rests on a density estimate ({', '.join(doubtful)}) can cover far less "
            "often than stated. Prefer the rank band, or measure it with band-coverage.",
        )
