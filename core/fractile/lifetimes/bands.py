"""The estimate of residual life and its four bands (Csörgő and Viharos 1989).

All depend on the age only through `ended`, the number of lifetimes at or below it. So they are
computed here as ages at failure, from which the caller subtracts the present age.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Ints, Real
from fractile.errors import InputError
from fractile.lifetimes.densities import DENSITIES, default_width, density_at_values
from fractile.sample.definitions import ceiling_rank
from fractile.sample.dependence import Dependence
from fractile.simulation import Streams, block_size

BOOTSTRAP_BANDS = ("bootstrap", "standardized_bootstrap")
BANDS = ("rank", "density", *BOOTSTRAP_BANDS)
DENSITY_BANDS = ("density", "standardized_bootstrap")
CONSTANTS = ("finite_sample", "asymptotic")
LARGEST_CONSTANT = 1000
_DEFAULT_HORIZON = 0.9
# Below this, 1 − probability is 1 in floating point, or nearly.
_MIN_PROBABILITY = 1e-15


@dataclass(frozen=True)
class BandOptions:
    """What `residual_life` and `band_coverage` share. Making one checks it."""

    probability: float = 0.5
    confidence: float | None = 0.95
    bands: tuple[str, ...] = ("rank",)
    horizon: float | None = None
    density: str = "gaussian"
    width: float | None = None
    constant: str | float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bands", tuple(self.bands))
        if checks.probability(self.probability, "probability") < _MIN_PROBABILITY:
            message = f"`probability` must be at least {_MIN_PROBABILITY}."
            raise InputError("out_of_range", message, "probability")
        checks.tail_risks(self.confidence, "both")
        for band in self.bands:
            checks.one_of(band, BANDS, "bands")
        if not self.bands or len(set(self.bands)) < len(self.bands):
            raise InputError("out_of_range", "Name one band or more, each once.", "bands")
        checks.one_of(self.density, DENSITIES, "density")
        if self.horizon is not None and not 0 <= self.horizon < math.inf:
            raise InputError("out_of_range", "`horizon` must be an age, from 0.", "horizon")
        if self.width is not None and not 1 / checks.LARGEST < self.width < checks.LARGEST:
            message = "The density's width must be from 1e-100 to 1e100."
            raise InputError("out_of_range", message, "density/width")
        if self.constant is not None:
            check_constant(self.constant)

    @property
    def resampled(self) -> tuple[str, ...]:
        """The bands whose constant comes from the bootstrap."""
        return tuple(band for band in self.bands if band in BOOTSTRAP_BANDS)

    @property
    def needs_density(self) -> bool:
        return any(band in DENSITY_BANDS for band in self.bands)

    def for_dependence(self, dependence: Dependence) -> "BandOptions":
        """Return these options, with the bands turned off if no widening makes them safe."""
        return BandOptions(self.probability, None, self.bands) if dependence.is_too_short else self

    def widened_constants(
        self, simulated: dict[str, float], dependence: Dependence
    ) -> dict[str, float]:
        """Return each band's constant, simulated or given, as dependence widens it."""
        given = self.constant if isinstance(self.constant, int | float) else math.nan
        widening = math.sqrt(dependence.factor)
        return {band: simulated.get(band, given) * widening for band in self.bands}

    def source(self, band: str) -> str:
        """Where a band's constant comes from."""
        if band in BOOTSTRAP_BANDS:
            return "bootstrap"
        if self.constant is None:
            return "finite_sample" if band == "rank" else "asymptotic"
        return self.constant if isinstance(self.constant, str) else "given"

    def simulated_constants(self, n: int) -> dict[str, int | None]:
        """The sources that need a simulation of λ, each with its sample size."""
        sources = set(map(self.source, self.bands))
        sizes = {"finite_sample": n, "asymptotic": None}
        return {source: size for source, size in sizes.items() if source in sources}

    def width_for(self, ordered: Floats) -> float:
        return self.width or default_width(ordered, self.density)

    def density_of(self, ordered: Floats) -> Real:
        """The density at each value, if a band needs it."""
        if not self.needs_density:
            return None
        return density_at_values(ordered, self.density, self.width_for(ordered))

    def horizon_for(self, ordered: Floats) -> float:
        """The last age of the bootstrap bands. Some lifetime must lie beyond it."""
        horizon = self.horizon
        if horizon is None:
            horizon = ordered[ceiling_rank(_DEFAULT_HORIZON, np.array(len(ordered))) - 1]
        if horizon >= ordered[-1]:
            horizon = ordered[ordered < ordered[-1]].max(initial=0.0)
        return float(horizon)


def check_constant(constant: str | float) -> None:
    if isinstance(constant, str):
        checks.one_of(constant, CONSTANTS, "constant")
    elif not 0 < constant <= LARGEST_CONSTANT:
        message = f"A number for `constant` must be above 0 and at most {LARGEST_CONSTANT}."
        raise InputError("out_of_range", message, "constant")


def estimate_ranks(n: int, probability: float, ended: Ints) -> Real:
    """k = c + ⌈q(n − c)⌉, which is n once every lifetime has ended."""
    return np.minimum(ended + ceiling_rank(probability, np.maximum(n - ended, 1)), n)


def rank_limits(
    ordered: Floats, probability: float, ended: Ints, constant: float
) -> tuple[Floats, Floats]:
    """Qₙ(u ∓ λ/√n), for a sample or a batch: 0 below the first rank, infinite past the last."""
    n = len(ordered)
    middle, reach = ended + probability * (n - ended), constant * math.sqrt(n)
    edge = np.zeros_like(ordered[:1])
    padded = np.concatenate([edge, ordered, edge + np.inf])
    # Rounding keeps a whole rank whole: 1.1·√100 comes out just above 11.
    ranks = np.ceil(np.round([middle - reach, middle + reach], 7))
    low, high = np.clip(ranks, 0, n + 1).astype(int)
    return padded[low], padded[np.maximum(high, estimate_ranks(n, probability, ended))]


def error_scale(band: str, n: int, probability: float, ended: Ints, density: Real) -> Real:
    """The half-width of a symmetric band whose constant is 1."""
    if band == "bootstrap":
        return np.full(len(ended), 1 / math.sqrt(n))
    scale = 1 / (math.sqrt(n) * density[estimate_ranks(n, probability, ended) - 1])
    if band == "density":
        return scale
    return scale * math.sqrt(probability) * np.sqrt((1 - probability) * (n - ended) / n)


def band_limits(
    band: str, ordered: Floats, probability: float, ended: Ints, constant: float, density: Real
) -> tuple[Floats, Floats]:
    """The lower and the upper age at failure of one sample's band."""
    if band == "rank":
        return rank_limits(ordered, probability, ended, constant)
    n = len(ordered)
    middle = ordered[estimate_ranks(n, probability, ended) - 1]
    reach = constant * error_scale(band, n, probability, ended, density)
    return middle - reach, middle + reach


def observed_ages(ordered: Floats) -> Real:
    """The ages at which the estimate steps: 0, and each distinct value below the largest."""
    return np.union1d([0.0], ordered[ordered < ordered[-1]]) + 0.0


def bootstrap_suprema(
    ordered: Floats, options: BandOptions, density: Real, streams: Streams, replicas: range
) -> Floats:
    """Γ or Δ of these replicas, with a row for each of the options' bootstrap bands.

    A replica is how often it drew each value. Running sums of those counts say how many of its
    lifetimes have ended at each age, and counting those sums in turn gives its sorted ranks, so
    nothing is sorted or searched. The difference changes only at observed values: the supremum
    over them is exact.
    """
    n, probability = len(ordered), options.probability
    ages = observed_ages(ordered)
    ended = np.searchsorted(ordered, ages[ages <= options.horizon_for(ordered)], "right")
    place = estimate_ranks(n, probability, np.arange(n + 1)) - 1
    estimate = ordered[place[ended]]
    scales = [error_scale(band, n, probability, ended, density) for band in options.resampled]
    weights = 1 / np.array(scales)[:, None]

    def draw(generator: np.random.Generator, count: int) -> Ints:
        return generator.integers(n, size=(count, n), dtype=np.int32)

    suprema = []
    for _, chosen in streams.blocks(replicas, draw, block_size(n)):
        size = len(chosen)
        # Replicas lie end to end, so each one's counts and ranks start at n times its row.
        start = n * np.arange(size)[:, None]
        drawn = chosen + (start + 1)
        running = np.bincount(drawn.ravel(), minlength=size * n + 1).cumsum()
        ranks = np.bincount(running[1:]).cumsum()
        replica_place = place.take(running.take(ended + start) - start)
        replica_place += start
        errors = ordered.take(ranks.take(replica_place) - start)
        errors -= estimate
        suprema.append((np.abs(errors, out=errors) * weights).max(axis=2))
    return np.concatenate(suprema, axis=1)


def bootstrap_constants(bands: Sequence[str], suprema: Floats, level: float) -> dict[str, float]:
    """Return for each band the least value in its row that a share `level` does not exceed."""
    index = int(ceiling_rank(level, np.array(suprema.shape[1]))) - 1
    return dict(zip(bands, np.partition(suprema, index)[:, index].tolist(), strict=True))
