"""The fits and levels of a request's records, which are computed together, in batches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.errors import InputError, Note
from fractile.estimators.batches import Padded
from fractile.frequency.fitting.preparation import PreparedFit, fit_together
from fractile.frequency.fitting.result import Fit
from fractile.frequency.periods import Periods
from fractile.frequency.rank_checks import may_be_refuted, refuted_level_notes
from fractile.sample.dependence import is_nearly_exact
from fractile.sample.trends import trend_notes

_BATCH = 512


@dataclass(slots=True, eq=False)
class Estimate:
    fit: Fit
    value: Floats
    """The levels that were asked for."""
    is_negative: bool
    """Whether any of them is."""
    refuted: tuple[Note, ...]
    trend: tuple[Note, ...]


@dataclass(slots=True, eq=False)
class _Entry:
    """Calling it gives its record's estimate, or raises the refusal."""

    owner: "Estimates"
    prepared: PreparedFit
    batch: "Sequence[_Entry]" = ()
    found: Estimate | InputError | None = None

    def __call__(self) -> Estimate:
        if self.found is None:
            self.owner.compute(self)
        if isinstance(self.found, Estimate):
            return self.found
        assert self.found is not None
        raise self.found


class Estimates:
    """Records are added while a request is planned. The first use of one computes its batch."""

    def __init__(self, asked: Periods) -> None:
        self._asked = asked
        self._unbatched: list[_Entry] = []

    def add(self, prepared: PreparedFit) -> Callable[[], Estimate]:
        entry = _Entry(self, prepared)
        if prepared.shares_batches:
            self._unbatched.append(entry)
        return entry

    def compute(self, entry: _Entry) -> None:
        if not entry.batch and entry.prepared.shares_batches:
            self._make_batches()
        batch = entry.batch or [entry]
        found = _estimates([each.prepared for each in batch], self._asked)
        for each, own in zip(batch, found, strict=True):
            # An entry that kept its batch would be a cycle, and wait for the collector.
            each.found, each.batch = own, ()

    def _make_batches(self) -> None:
        """Records of like lengths share one."""
        waiting = sorted(self._unbatched, key=lambda each: len(each.prepared.ordered))
        self._unbatched = []
        for start in range(0, len(waiting), _BATCH):
            for each in (batch := waiting[start : start + _BATCH]):
                each.batch = batch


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
