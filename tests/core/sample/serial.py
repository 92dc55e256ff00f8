"""Made-up records whose values are uniform, so that each is its own true probability."""

import numpy as np
from scipy import signal, special

from fractile import as_record


def normal_autoregression(generator, n, correlation):
    shocks = generator.normal(size=n)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], shocks)


def autoregression(generator, n, correlation):
    return special.ndtr(normal_autoregression(generator, n, correlation))


def seasonal(generator, n, correlation):
    """Daily values with a yearly wave as large as their scatter."""
    wave = np.sqrt(2) * np.cos(2 * np.pi * np.arange(n) / 365)
    levels = wave + normal_autoregression(generator, n, correlation)
    grid = np.linspace(-8, 8, 321)
    return np.interp(levels, grid, special.ndtr(grid[:, None] - wave[:365:5]).mean(axis=1))


def days(n):
    return np.datetime64("2001-01-01") + np.arange(n)


def censored(true, limits, side, **labels):
    is_hidden = true < limits if side == "left" else true > limits
    values = np.where(is_hidden, limits, true)
    return as_record(values, censoring=np.where(is_hidden, side, None), **labels)
