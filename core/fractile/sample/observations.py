"""Every observation with its plotting position, to draw beside a fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Floats, Ints, quiet
from fractile.records.flood_years import HISTORIC, UNRECORDED
from fractile.records.record import Bounds, Record
from fractile.results import Result
from fractile.sample.censored_ranks import censored_ranks
from fractile.sample.formulas import Positions, rank_positions
from fractile.sample.kaplan_meier import Survival


@dataclass(frozen=True, eq=False, repr=False)
class Observations(Result):
    """The observations of a record in order of size, at their plotting positions.

    Attributes
    ----------
    rank, probability, return_period, year : array
    value : array
        For a censored value its bound, and for an interval its middle.
    kind : array
        "exact", "left", "right", "interval" or "historic".
    lower, upper : array
        The bounds of a value that is not exact.
    """

    rank: Ints
    value: Floats
    probability: Floats
    return_period: Floats
    year: NDArray[np.object_]
    kind: NDArray[np.object_]
    lower: Floats
    upper: Floats


@quiet
def observations_of(record: Record, positions: Positions, tail: str) -> Observations:
    """In order of size. Among mixed bounds, an interval ranks at its middle and a non-detect at its
    limit, which serves a chart and nothing else."""
    n, bounds, dates = len(record), record.bounds, record.all_dates
    if bounds is None and record.has_late_entry:
        bounds = Bounds(np.zeros(0), np.zeros(0), np.zeros(0, np.int64))
    if bounds is None:
        order = record.values.argsort(kind="stable")
        probability, periods = rank_positions(np.arange(1, n + 1), n, positions, tail)
        value = record.values[order]
        kinds, ends = np.full(n, "exact", object), np.full((2, n), np.nan)
    else:
        rows = np.append(np.arange(n), n + np.arange(len(bounds.count)).repeat(bounds.count))
        values = np.append(record.values, bounds.limits)[rows]
        every = np.append(np.full(n, "exact", object), bounds.kinds)[rows]
        sign = -1 if bounds.side == "left" and not record.has_late_entry else 1
        is_event = every != ("left" if sign < 0 else "right")
        places = np.lexsort((~is_event, sign * values))
        sample = Survival(sign * values[places], is_event[places], sign).entering(record, places)
        probability = censored_ranks(sample, positions).probability
        places = places[::sign]
        order, value, kinds = rows[places], values[places], every[places]
        periods = 1 / (1 - probability if tail == "upper" else probability)
        ends = np.hstack([np.full((2, n), np.nan), [bounds.lower, bounds.upper]])[:, order]
    if record.has_many_a_year:
        periods = np.full(len(value), np.nan)
    years = dates.years()[order] if dates else np.zeros(len(value), int)
    known_years = np.where(years > 0, years.astype(object), np.array(None))
    ranks = np.arange(1, len(value) + 1)
    every_year = Observations(ranks, value, probability, periods, known_years, kinds, *ends)
    if not record.thresholds or record.flags is None:
        return every_year
    # The years below a threshold have their share in the positions, and are no observations.
    source = record.all_flags[order]
    kinds[(source == HISTORIC) & (kinds == "exact")] = HISTORIC
    return Observations(**every_year._fields_at(source != UNRECORDED))
