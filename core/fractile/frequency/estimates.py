"""The fits and levels of a request's records, which are computed together, in batches."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.errors import InputError, Note
from fractile.estimators.batches import Padded
from fractile.frequency.fitted import Fit
from fractile.frequency.fitting import PreparedFit, fit_together
from fractile.frequency.periods import Periods
from fractile.frequency.rank_checks import may_be_refuted, refuted_level_notes
from fractile.frequency.trends import trend_notes
from fractile.sample.dependence import is_nearly_exact

_BATCH = 512


class Estimate(NamedTuple):
    fit: Fit
    value: Floats
    """The levels that were asked for."""
    is_negative: bool
    """Whether any of them is."""
    refuted: tuple[Note, ...]
    trend: tuple[Note, ...]


class Estimates:
    """Records are added while a request is planned. The first use of one computes its batch."""

    def __init__(self, asked: Periods) -> None:
        self._asked = asked
        self._waiting: dict[int, PreparedFit] = {}
        self._batches: dict[int, list[int]] = {}
        self._found: dict[int, Estimate | InputError] = {}

    def add(self, prepared: PreparedFit) -> Callable[[], Estimate]:
        self._waiting[number := len(self._waiting) + len(self._found)] = prepared
        return partial(self._get, number)

    def _get(self, number: int) -> Estimate:
        if number not in self._found:
            batch = self._batch_of(number)
            found = _estimates([self._waiting[each] for each in batch], self._asked)
            self._found.update(zip(batch, found, strict=True))
            # They refer to the options that hold this object, and would wait for the collector.
            for each in batch:
                del self._waiting[each]
        if isinstance(own := self._found[number], InputError):
            raise own
        return own

    def _batch_of(self, number: int) -> list[int]:
        """Records of like lengths share one."""
        if not self._waiting[number].shares_batches:
            return [number]
        if number not in self._batches:
            lengths = {
                index: len(each.ordered)
                for index, each in self._waiting.items()
                if each.shares_batches and index not in self._batches
            }
            waiting = sorted(lengths, key=lengths.__getitem__)
            for start in range(0, len(waiting), _BATCH):
                batch = waiting[start : start + _BATCH]
                self._batches |= dict.fromkeys(batch, batch)
        return self._batches[number]


@quiet
def _estimates(prepared: Sequence[PreparedFit], asked: Periods) -> list[Estimate | InputError]:
    mixture, fits, batch = fit_together(prepared)
    if mixture is None:
        return [each for each in fits if isinstance(each, InputError)]
    records, doubted = [each.record for each in prepared], [True]
    if prepared[0].shares_batches:
        values = mixture.quantile(asked.p[:, None], asked.q[:, None])
        if mixture.mirrored or mixture.zero_share.any():
            batch = Padded.of([each.ordered for each in prepared])
        doubted = may_be_refuted(batch, mixture, asked, values).tolist()
    else:
        values = mixture.quantile(asked.p, asked.q)[:, None]
    trends = trend_notes([e.values if is_nearly_exact(e) else e.values[:0] for e in records])
    finite, negative = np.isfinite(values).all(axis=0).tolist(), (values < 0).any(axis=0).tolist()
    found: list[Estimate | InputError] = []
    for index, (fit, value) in enumerate(zip(fits, values.T.copy(), strict=True)):
        if isinstance(fit, InputError) or not finite[index]:
            found.append(fit if isinstance(fit, InputError) else _overflow())
            continue
        refuted: tuple[Note, ...] = ()
        if doubted[index]:
            ranges = prepared[index].ranges
            refuted = tuple(refuted_level_notes(ranges, fit.mixture, asked.tail, (asked, value)))
        trend = (trends[index],) if index in trends else ()
        found.append(Estimate(fit, value, negative[index], refuted, trend))
    return found


def _overflow() -> InputError:
    message = "The fitted tail is so heavy that these levels overflow; try another family."
    return InputError("extreme_values", message, "values")
