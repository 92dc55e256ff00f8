"""How much dependence inflates the variance of a series' mean, from its slowest swings.

As in Müller and Watson (2008), only the first few cosine transforms of the series are used. Their
variances are taken to follow a first-order autoregression, whose memory is averaged over its
posterior. So a record that is too short to show how long its memory is gets a large factor.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints

MAX_WAVES = 32
_MAX_BLOCKS = 512
_MEMORIES = 24


def _block_starts(n: int) -> Ints:
    """Return where each block begins. Sums over blocks keep the slow swings of a long series."""
    blocks = min(n, _MAX_BLOCKS)
    return np.arange(blocks) * n // blocks


def wave_powers(series: Floats, waves: int) -> Floats:
    """Return the squares of the first cosine transforms, which average 1 for independent values.

    The series must have a mean of 0.
    """
    n = len(series)
    sums = np.add.reduceat(series, _block_starts(n))
    return np.asarray((_cosines(n)[:waves] @ sums) ** 2 / max(float(series @ series), 1e-300) * 2)


def inflation(powers: Floats, n: int) -> Floats:
    """Return the factor, from 1 to n, for each row of `wave_powers` of a series of n."""
    waves = powers.shape[1]
    # How many times the record outlasts its memory, which is 1/(1 − correlation).
    spans = np.geomspace(0.5, min(n, 10 * MAX_WAVES), _MEMORIES)
    correlation = 1 - spans / n
    cosines = np.cos(np.pi * np.arange(1, waves + 1) / n)[:, None]
    inverse_spectra = 1 + correlation * (correlation - 2 * cosines)
    scales = np.maximum(powers @ inverse_spectra / waves, 1e-300)
    log_likelihood = (np.log(inverse_spectra).sum(axis=0) - waves * np.log(scales)) / 2
    # The prior is flat in the correlation, and the spans are spaced evenly in their logarithms.
    weights = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True)) * spans
    end_effect = 2 * correlation * (1 - correlation**n) / (spans * (1 + correlation))
    factors = np.minimum(scales * (1 - end_effect) / (1 - correlation) ** 2, n)
    # The scale is estimated too, so limits need Student's quantile in place of the normal one.
    student = (special.stdtrit(waves, 0.975) / special.ndtri(0.975)) ** 2
    return np.asarray(np.clip(student * np.average(factors, 1, weights), 1, n))


@lru_cache(maxsize=128)
def _cosines(n: int) -> Floats:
    edges = np.append(_block_starts(n), n)
    middles = (edges[:-1] + edges[1:]) / (2 * n)
    return np.cos(np.pi * np.outer(np.arange(1, MAX_WAVES + 1), middles))
