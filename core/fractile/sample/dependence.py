"""Whether neighbouring values are related, and by how much that must widen confidence limits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fractile.arrays import Floats, Real
from fractile.errors import Note
from fractile.messages import counted
from fractile.records.flood_years import GAUGED
from fractile.records.record import Record
from fractile.sample.inflation import MAX_WAVES, inflation, wave_powers
from fractile.sample.sequence import RankSequence

_MIN_VALUES = 10
# Below this correlation, 95% limits still cover 93 times in 100.
_MIN_CORRELATION = 0.1
# The test's level is 1.3/n within these ends. A stricter one misses so many short dependent
# records that their limits cover under 90%.
_TEST_LEVELS = (0.01, 0.04)
# A long record is also tested for slow swings, which noise can hide from the lag-1 correlation.
_MIN_VALUES_FOR_SWINGS = 50
_TESTED_WAVES = 8
_MAX_POWER = float(special.chdtri(_TESTED_WAVES, 0.003))
# A short autoregression often looks like a trend or a step, so each must fit clearly better than
# it does. These are the least gains in twice the log-likelihood.
_TREND_GAIN = 8.0
_GAIN_PER_STEP = 10.0
_STEP_GAIN_PER_VALUE = 0.2
_MAX_GROUPS = 8
_LONG_SPELL = 5
_MAX_SPELL_SHARE = 1 / 3
_MIN_WHOLE_YEARS = 6
_LEVELS = np.array([0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99])
_MIN_BEYOND = 5
MIN_EFFECTIVE_SIZE = 5


@dataclass(frozen=True)
class Dependence:
    """What the order of a record says. For independent values every factor is exactly 1."""

    factor: float = 1.0
    """By how much dependence inflates the variance of an estimate from the whole record."""
    size: int = 0
    correlation: float = 0.0
    """The lag-1 correlation of the ranks."""
    level_factors: Floats | None = None
    """The factor for the share of values below each of a few quantiles."""
    shifts: bool = False
    """Whether a trend or a few steps explain why neighbours are alike."""

    def __bool__(self) -> bool:
        return self.factor > 1

    @property
    def is_too_short(self) -> bool:
        """Whether the record cannot show how long its memory is, so that no widening is safe."""
        return bool(self) and self.size < MIN_EFFECTIVE_SIZE * self.factor

    @property
    def shows_no_spread(self) -> bool:
        """Whether the record is worth under two independent values, so that no fit has limits."""
        return bool(self) and self.size < 2 * self.factor

    def at(self, p: Floats) -> Floats:
        """Return the factor for the share of the values below each of these quantiles.

        A record that happens to lack long spells in a tail understates the factor there. So it is
        at least what a normal autoregression has, whose factor falls slowly toward the tails.
        """
        if self.level_factors is None:
            return np.ones(len(p))
        # A shift in one tail alone raises the record's factor, and says little of the other tail.
        central = min(self.factor, 2 * float(np.interp(0.5, _LEVELS, self.level_factors)))
        least = 1 + (central - 1) * np.maximum(4 * p * (1 - p), 1e-3) ** 0.25
        return np.asarray(np.maximum(least, np.interp(p, _LEVELS, self.level_factors)))

    def notes(self) -> Iterator[Note]:
        """Say what the confidence limits allow for, if the values are related."""
        if self.shows_no_spread:
            message = f"{self._finding} That is too few for confidence limits."
            advice = "If the record has a step, set `start_year` to use the part after it."
            yield Note("serial_correlation", message).advising(advice, "start_year")
        elif self:
            yield Note(
                "serial_correlation", f"{self._finding} The confidence limits allow for that."
            )

    def rank_notes(self) -> Iterator[Note]:
        """Return the warnings of a method by ranks, which has no test of its own for a trend."""
        if self.is_too_short:
            yield Note(
                "serial_correlation",
                f"{self._finding} That is too few for confidence limits, which take a longer "
                "record. If their order is not one of time, send them sorted.",
            )
        elif self.shifts:
            yield Note(
                "trend",
                "The values drift or shift along the record. The answer is that of the record as "
                "a whole, and need not hold for any part of it, or for the future.",
            )
        else:
            yield from self.notes()

    @property
    def _finding(self) -> str:
        effective_size = counted(int(self.size / self.factor), "independent one")
        return (
            f"Neighbouring values are related (lag-1 rank correlation {self.correlation:.2f}), so "
            f"these {self.size:,} tell about as much as {effective_size}."
        )


def dependence_of(record: Record) -> Dependence:
    """Test a record for dependence, and measure it. A trend or a sorted list is no dependence."""
    record = _gauged(record)
    if record.size < _MIN_VALUES or record.counts is not None:
        return Dependence()
    sequence = RankSequence.of(record)
    scores, n = sequence.scores, len(sequence.scores)
    if n < _MIN_VALUES or not scores.any():
        return Dependence()
    if not _are_related(scores, 1) or sequence.is_arranged:
        return Dependence()
    # A spell of ties or of bounds looks like a group, but hides how the values in it are related.
    hidden = max(sequence.longest_spell, n - len(record))
    may_be_groups = sequence.years is None and hidden < _LONG_SPELL
    has_trend = sequence.is_steady_trend or _has_only_a_trend(scores)
    if has_trend or (may_be_groups and _has_only_steps(scores)):
        return Dependence(shifts=True)
    # Bounds that have no place in the order are taken to lie within the same spells.
    factors = 1 + (_factors(sequence) - 1) * (record.size - 1) / (n - 1)
    if factors[0] == 1:
        return Dependence()
    return Dependence(float(factors[0]), record.size, _lag_one(scores), factors[1:])


def _gauged(record: Record) -> Record:
    """Leave out historic floods and the years between them, which are not a run of observations."""
    if not record.thresholds or record.flags is None:
        return record
    bounds = record.bounds
    if bounds and bounds.flags is not None:
        bounds = bounds.take(is_gauged) if (is_gauged := bounds.flags == GAUGED).any() else None
    return replace(record.take(record.flags == GAUGED), bounds=bounds)


def _factors(sequence: RankSequence) -> Floats:
    """Return the factor of the ranks, and then that of the count below each of the levels."""
    scores, n = sequence.scores, len(sequence.scores)
    waves = min(MAX_WAVES, n - 1)
    if sequence.years and sequence.years >= _MIN_WHOLE_YEARS:
        # The seasons come round every year and add no error, so only slower swings count.
        waves = min(waves, round(2 * sequence.years) - 2)
    levels = np.clip(_LEVELS, _MIN_BEYOND / n, 1 - _MIN_BEYOND / n)
    ordered, powers = np.sort(scores), [wave_powers(scores, waves)]
    for quantile in ordered[(levels * n).astype(int) - 1]:
        is_below = scores <= quantile if quantile < ordered[-1] else scores < quantile
        powers.append(wave_powers(is_below - is_below.mean(), waves))
    # A record that is largely one spell of ties has a memory of at least that length.
    spell = sequence.longest_spell
    return np.maximum(inflation(np.array(powers), n), spell if spell > _MAX_SPELL_SHARE * n else 1)


def _lag_one(series: Floats) -> float:
    return float(series[1:] @ series[:-1] / max(float(series @ series), 1e-300))


def _are_related(residuals: Floats, fitted: int) -> bool:
    """Whether residuals from so many fitted terms are more alike than independent ones would be."""
    n = len(residuals)
    # Under independence the correlation's mean is −fitted/n, and its variance about (n − 2)/n².
    level = min(max(1.3 / n, _TEST_LEVELS[0]), _TEST_LEVELS[1])
    critical = (-special.ndtri(level) * (n - 2) ** 0.5 - fitted) / n
    if _lag_one(residuals) >= max(_MIN_CORRELATION, critical):
        return True
    if n < _MIN_VALUES_FOR_SWINGS:
        return False
    return bool(wave_powers(residuals, _TESTED_WAVES).sum() > _MAX_POWER)


def _has_only_a_trend(scores: Floats) -> bool:
    """Whether a straight line fits better than an autoregression, and leaves nothing related."""
    order = np.arange(len(scores)) - (len(scores) - 1) / 2
    residuals = scores - order * (scores @ order) / (order @ order)
    return _gain(scores, residuals) > _TREND_GAIN and not _are_related(residuals, 2)


def _has_only_steps(scores: Floats) -> bool:
    """Whether the values are a few groups, one after another, with nothing related within them."""
    groups, cuts = [scores], [_best_cut(scores)]
    for count in range(2, _MAX_GROUPS + 1):
        best = max(range(len(groups)), key=cuts.__getitem__)
        if not cuts[best][0]:
            break
        parts = [part - part.mean() for part in np.split(groups[best], [cuts[best][1]])]
        groups[best : best + 1], cuts[best : best + 1] = parts, map(_best_cut, parts)
        residuals = np.concatenate(groups)
        needed = _GAIN_PER_STEP * (count - 1) + _STEP_GAIN_PER_VALUE * len(scores)
        if _gain(scores, residuals) > needed and not _are_related(residuals, count):
            return True
    return False


def _best_cut(group: Floats) -> tuple[float, int]:
    """Return the most that one cut takes off the squares of a centred group, and its place."""
    n = len(group)
    before: Real = np.arange(1, n)
    gains = np.append(0.0, group.cumsum()[:-1] ** 2 * n / (before * (n - before)))
    return float(gains.max()), int(gains.argmax())


def _gain(scores: Floats, residuals: Floats) -> float:
    """Return twice the log-likelihood that a model gains over a first-order autoregression."""
    earlier, later = scores[:-1] - scores[:-1].mean(), scores[1:] - scores[1:].mean()
    unexplained = later @ later - (earlier @ later) ** 2 / max(float(earlier @ earlier), 1e-9)
    ratio = max(float(unexplained), 1e-9) / max(float(residuals[1:] @ residuals[1:]), 1e-9)
    return float(len(later) * np.log(ratio))
