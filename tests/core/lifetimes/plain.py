"""The formulas of Csörgő and Viharos (1989), written as they are printed."""

import math
from fractions import Fraction

import numpy as np

from fractile import residual_life


def empirical_quantile(ordered, u):
    return ordered[max(math.ceil(u * len(ordered)), 1) - 1]


def level(ordered, probability, age):
    ended = Fraction(sum(int(value <= age) for value in ordered), len(ordered))
    return 1 - (1 - Fraction(str(probability))) * (1 - ended)


def estimate(ordered, probability, age):
    return empirical_quantile(ordered, level(ordered, probability, age)) - age


def density(ordered, kind, width, at):
    y = (at - np.asarray(ordered)) / width
    if kind == "histogram":
        terms = np.asarray(ordered) // width == at // width
    elif kind == "gaussian":
        terms = np.exp(-(y**2) / 2) / math.sqrt(2 * math.pi)
    else:
        terms = 0.75 * np.maximum(1 - y**2, 0)
    return terms.mean() / width


def rounded_coverage(lifetimes, ends, n, samples, replicas, *, probability, confidence):
    """How often the rank band holds the true curve, for times that are rounded up to whole ones."""
    generator, held = np.random.default_rng(0), 0
    for seed in range(samples):
        true, end = (np.ceil(each.quantile(generator.random(n))) for each in (lifetimes, ends))
        ages = np.arange(np.minimum(true, end).max())
        band = residual_life(
            np.minimum(true, end),
            censoring=np.where(end < true, "right", None),
            ages=ages,
            probability=probability,
            confidence=confidence,
            simulations=replicas,
            seed=seed,
        ).bands["rank"]
        curve = np.ceil(lifetimes.upper_quantile((1 - probability) * lifetimes.sf(ages))) - ages
        held += not ((curve < band.lower) | (curve > band.upper)).any()
    return held / samples
