"""The formulas of Csörgő and Viharos (1989), written as they are printed."""

import math
from fractions import Fraction

import numpy as np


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
