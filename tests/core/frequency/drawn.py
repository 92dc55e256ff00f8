"""Records of 30 years whose shapes are drawn from the default prior, and how their levels fare."""

import numpy as np
from scipy import stats

from fractile import InputError, ShapePrior, peaks_over_threshold, return_levels

KINDS = ("gauged years", "historic intervals", "dry years", "peaks over a threshold")
# Bayes's rule promises the rate only if the record alone sets the threshold, as in the other kind.
FIXED = "historic intervals over a fixed threshold"
GAUGED, HISTORIC = np.arange(1991, 2021), np.arange(1931, 1991)
LOC, SCALE, DRY = 2000, 200, 0.2


def with_history(generator, truth, is_fixed):
    """A flood above the threshold is known by its class of size, or every other one not at all."""
    floods, gauged = truth.rvs(len(HISTORIC), generator), truth.rvs(len(GAUGED), generator)
    perceived = LOC + 2.5 * SCALE if is_fixed else np.sort(gauged)[-4:-2].mean()
    width = SCALE if is_fixed else gauged.std()
    lower = perceived + (floods - perceived) // width * width
    peaks = [
        {"year": year, "lower": low, "upper": low + width}
        if year % 2
        else {"year": year, "lower": perceived}
        for year, low in zip(HISTORIC.tolist(), lower.tolist(), strict=True)
        if low >= perceived
    ]
    thresholds = [(HISTORIC[0], HISTORIC[-1], perceived)]
    return {"values": gauged, "times": GAUGED, "thresholds": thresholds, "historic_peaks": peaks}


def of_events(generator, shape):
    """Two events a year."""
    truth = stats.genpareto(shape)
    events = truth.rvs(generator.poisson(2 * len(GAUGED)), generator)
    options = {"return_periods": [100], "threshold_choices": [0]}
    levels = peaks_over_threshold(events, years=len(GAUGED), threshold=0, **options)
    return levels, -np.expm1(-2 * truth.sf(levels.value[0])), truth.isf(-np.log(0.99) / 2)


def of_years(generator, shape, kind):
    truth, wet = stats.genextreme(-shape, LOC, SCALE), 1 - DRY * (kind == "dry years")
    if "historic" in kind:
        sent = with_history(generator, truth, kind == FIXED)
    else:
        sent = {"values": truth.rvs(len(GAUGED), generator) * (generator.random(len(GAUGED)) < wet)}
    levels = return_levels(**sent, return_periods=[100])
    return levels, wet * truth.sf(levels.value[0]), truth.isf(0.01 / wet)


def outcomes(kind, records, seed):
    """The true chance of each default 100-year level, and whether its limits hold the true one."""
    generator, prior, rows = np.random.default_rng(seed), ShapePrior(), []
    for shape in generator.normal(prior.mean, prior.sd, records):
        try:
            levels, chance, truth = (
                of_events(generator, shape) if "peaks" in kind else of_years(generator, shape, kind)
            )
        except InputError:
            rows.append((np.nan, False))
        else:
            rows.append((chance, levels.lower[0] <= truth <= levels.upper[0]))
    return np.array(rows).T
