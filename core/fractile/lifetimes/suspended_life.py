"""One sample's residual life, when some of its units are still running."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats
from fractile.errors import Note, listed
from fractile.lifetimes import suspensions
from fractile.lifetimes.bands import BandOptions, bootstrap_constants, observed_ages
from fractile.lifetimes.curves import Band, ResidualLife, blank_bands, check_lifetimes
from fractile.records.record import Record
from fractile.sample.dependence import Dependence
from fractile.sample.kaplan_meier import Survival
from fractile.simulation import Simulation, Streams, Summary, chunked, deferred, join


def plan_suspended(
    record: Record,
    options: BandOptions,
    ages: Floats | None,
    simulations: int,
    seed: int,
    dependence: Callable[[], Dependence],
) -> Simulation[ResidualLife]:
    check_lifetimes(record)
    checks.enough_values(n := record.size, 2, "Residual life")
    sample = cache(lambda: Survival.of(record))
    seconds = costs.residual_life(3 * n, 0 if ages is None else len(ages), len(options.bands))

    def finish(constants: dict[str, float]) -> ResidualLife:
        widened = options.widened_constants(constants, dependence())
        return _result(sample(), options.for_dependence(dependence()), ages, widened)

    bands, confidence = suspensions.simulated_bands(options), options.confidence
    if confidence is None or not bands:
        return deferred(lambda: finish({}), seconds)
    checks.enough_simulations(simulations, 1 - confidence)

    def simulate(replicas: range) -> Summary:
        streams = Streams.of(seed, n)
        rows = [suspensions.suprema(sample(), options, band, streams, replicas) for band in bands]
        return {"suprema": np.array(rows)}

    kinds = [suspensions.simulation_for(band, len(record), options.probability) for band in bands]
    replicas = chunked(simulations, costs.suspended_replica(n, kinds), simulate, join)
    constants = replicas.then(lambda rows: bootstrap_constants(bands, rows["suprema"], confidence))
    return constants.then(finish, seconds)


def _result(
    sample: Survival, options: BandOptions, requested: Floats | None, constants: dict[str, float]
) -> ResidualLife:
    ages = observed_ages(sample.times) if requested is None else requested
    shares = suspensions.targets(sample, options.probability, ages)
    value = suspensions.ends_of(sample, shares, ages) - ages
    at_risk = len(sample) - np.searchsorted(sample.times, ages, "right")
    bands, notes = blank_bands(options.bands, len(ages)), []
    if (ended := ages[at_risk == 0]).size:
        message = (
            f"No unit has run past {sample.times[-1]:.12g}, so there is no estimate at age "
            f"{listed(ended)}."
        )
        notes.append(Note("none_at_risk", message))
    if (unreached := ages[np.isnan(value) & (at_risk > 0)]).size:
        message = (
            f"From age {unreached.min():.12g}, too few of the survivors have failed for an "
            f"estimate: it ends after {sample.times[-1]:.12g}, the longest time observed. Ask for "
            "a lower `probability`."
        )
        advice = "A fitted `distribution`, such as weibull, reaches further."
        notes.append(Note("not_reached", message).advising(advice, "distribution", "weibull"))
    if options.confidence is not None:
        for name, constant in constants.items():
            bands[name] = band = band_of(sample, options, name, ages, constant)
            within = ~np.isnan(value) & (ages <= suspensions.last_age(options, name))
            if (open_ := ages[within & np.isnan(band.upper)]).size:
                message = (
                    f"Too few failures remain for the {name} band to have an upper limit from age "
                    f"{open_.min():.12g}. Its lower limit still holds."
                )
                notes.append(Note("no_upper_limit", message))
            if (within != ~np.isnan(value)).any():
                message = (
                    f"The bootstrap band has no limits past its horizon, {options.horizon:.12g}."
                )
                notes.append(Note("beyond_horizon", message))
    return ResidualLife(ages, at_risk, value, bands, tuple(notes))


def band_of(
    sample: Survival, options: BandOptions, name: str, ages: Floats, constant: float
) -> Band:
    every = np.append(ages, observed_ages(sample.times))
    shares = suspensions.targets(sample, options.probability, every)
    shares[every > suspensions.last_age(options, name)] = np.nan
    lower, upper = suspensions.band_ends(sample, shares, constant)
    steps = every[len(ages) :][~np.isnan(upper[len(ages) :])]
    valid_to = float(steps[-1]) if len(steps) else math.nan
    upper = np.maximum(upper, suspensions.ends_of(sample, shares, every))
    lower, upper = np.maximum(lower[: len(ages)] - ages, 0.0), upper[: len(ages)] - ages
    source = options.source(name)
    if suspensions.simulation_for(name, int(sample.is_event.sum()), options.probability) != name:
        source = "finite_sample"
    return Band(lower, upper, constant, source, valid_to, math.nan)
