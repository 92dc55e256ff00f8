"""L-moment estimates for all the ordinary cells of a block at once, with no record for each.

A cell is ordinary if no guard of `return_levels` could act on its values. Any other is left to be
analysed as a station, so a doubt here costs only time. What follows from a cell's times alone, such
as missing years, is learnt from one ordinary cell with the same gaps.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import fields

import numpy as np

from fractile import checks
from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.estimators.methods import Fitter
from fractile.frequency import rank_checks
from fractile.frequency.fitting.diagnostics import VARIANCE
from fractile.frequency.fitting.dry_years import may_hold_rounding_errors
from fractile.frequency.fitting.low_outliers import may_have_low_outliers
from fractile.frequency.return_levels import LevelOptions
from fractile.grids.flags import MASKS
from fractile.records.dates import Dates
from fractile.records.marks import may_hold_marks
from fractile.records.options import Extraction
from fractile.sample.trends import MIN_TREND_VALUES, have_trends
from fractile.simulation import Summary

# Fewer cells with the same gaps are as quick to analyse as stations.
_MIN_CELLS = 8
_MAX_YEARS = 2_000


def suits(options: object, dates: Dates | None) -> bool:
    """Whether L-moment estimates alone are asked for, from all of a dated record of maxima."""
    if not isinstance(options, LevelOptions) or dates is None or len(dates.times) > _MAX_YEARS:
        return False
    is_in_order = bool((dates.times[1:] > dates.times[:-1]).all())
    is_whole = all(getattr(options, each.name) == each.default for each in fields(Extraction))
    further = options.confidence, options.simulations, options.probabilities, options.allowance
    is_bare = all(each is None for each in further) and not options.calibrate
    is_direct = options.method == "l_moments" and not options.family.is_positive
    return is_in_order and is_whole and is_bare and is_direct


@quiet
def fill(
    summary: Summary, cells: Floats, options: LevelOptions, as_stations: Callable[[Ints], None]
) -> Flags:
    """Write the ordinary cells into the summary, and return which cells are done."""
    is_done = np.zeros(len(cells), bool)
    for alike, batch in _by_gaps(cells):
        ordered = np.sort(batch.T, axis=1).T.copy()
        fitter = Fitter(options.family, "l_moments", options.positions, len(batch))
        fitted = fitter.fit(ordered)
        levels = fitted.quantile(options.periods.p[:, None], options.periods.q[:, None])
        is_ordinary = ~_is_doubtful(batch, ordered) & _fits_well(ordered, fitted, levels, options)
        if not (ordinary := alike[is_ordinary]).size:
            continue
        as_stations(first := ordinary[:1])
        if (shared := summary["flags"][first[0]] & ~MASKS["trend"]) & MASKS["refused"]:
            continue
        summary["flags"][ordinary] = (
            shared | MASKS["trend"] * have_trends(batch, ordered)[is_ordinary]
        )
        summary["value"][:, ordinary] = levels[:, is_ordinary]
        summary["sample_size"][ordinary] = len(batch)
        for name, values in fitted.parameters().items():
            summary[name][ordinary] = values[is_ordinary]
        is_done[ordinary] = True
    return is_done


def _by_gaps(cells: Floats) -> Iterator[tuple[Ints, Real]]:
    """Yield the numbers of cells that have the same gaps, and their values with a column each."""
    has_value = ~np.isnan(cells)
    counts = has_value.sum(axis=1)
    groups = defaultdict(list)
    for cell in np.flatnonzero((counts >= MIN_TREND_VALUES) & (counts < cells.shape[1])).tolist():
        groups[has_value[cell].tobytes()].append(cell)
    for alike in (np.flatnonzero(counts == cells.shape[1]), *map(np.array, groups.values())):
        if len(alike) >= _MIN_CELLS and counts[alike[0]] >= MIN_TREND_VALUES:
            yield alike, cells.T.take(alike, axis=1)[has_value[alike[0]]]


def _is_doubtful(batch: Real, ordered: Real) -> Flags:
    """Return the samples that a guard may refuse, change or warn of before they are fitted."""
    size = np.maximum(-ordered[0], ordered[-1])
    has_spread = (ordered[-2] - ordered[1] > 1e-9 * size) & (size > 1 / checks.LARGEST)
    has_spread &= (ordered[0] < ordered[len(ordered) // 2]) & (
        ordered[len(ordered) // 2] < ordered[-1]
    )
    is_sorted = (batch == ordered).all(axis=0) | (batch == ordered[::-1]).all(axis=0)
    is_odd = may_hold_marks(ordered) | may_hold_rounding_errors(ordered)
    return np.asarray(~has_spread | is_sorted | is_odd | may_have_low_outliers(ordered))


def _fits_well(ordered: Real, fitted: Parameters, levels: Real, options: LevelOptions) -> Flags:
    """Return the samples whose fit earns no warning, and has no level that is withheld."""
    kernel = fitted.family.kernel
    low, high = map(fitted.value_at, kernel.support(fitted.shape))
    holds_all = (low < ordered[0]) & (ordered[-1] < high)
    has_variance = np.minimum(*kernel.tail_indices(fitted.shape)) > 1.001 * VARIANCE
    is_possible = np.isfinite(levels).all(axis=0) & ((levels > 0).all(axis=0) | (ordered[0] < 0))
    is_refuted = rank_checks.may_be_refuted(ordered, fitted, options.periods)
    return np.asarray(holds_all & has_variance & is_possible & ~is_refuted)
