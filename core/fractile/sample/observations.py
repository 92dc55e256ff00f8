"""Every observation with its plotting position, to draw beside a fit."""

import numpy as np

from fractile.arrays import Real, quiet
from fractile.records.flood_years import HISTORIC, UNRECORDED
from fractile.records.record import Record
from fractile.results import Columns, Table
from fractile.sample.censored_ranks import censored_ranks
from fractile.sample.formulas import Positions, rank_positions
from fractile.sample.kaplan_meier import Survival


@quiet
def observations_of(record: Record, positions: Positions, tail: str) -> Table:
    """In order of size. Among mixed bounds, an interval ranks at its middle and a non-detect at its
    limit, which serves a chart and nothing else."""
    n, bounds, dates = len(record), record.bounds, record.all_dates
    if bounds is None:
        order = record.values.argsort(kind="stable")
        probability, periods = rank_positions(np.arange(1, n + 1), n, positions, tail)
        value = record.values[order]
        kinds: Real = "exact"
        ends: Real = np.nan, np.nan
    else:
        rows = np.append(np.arange(n), n + np.arange(len(bounds.count)).repeat(bounds.count))
        values, every = (
            np.append(record.values, bounds.limits)[rows],
            np.append(np.full(n, "exact", object), bounds.kinds)[rows],
        )
        sign = -1 if bounds.side == "left" else 1
        is_event = every != ("left" if sign < 0 else "right")
        places = np.lexsort((~is_event, sign * values))
        probability = censored_ranks(
            Survival(sign * values[places], is_event[places], sign), positions
        ).probability
        places = places[::sign]
        order, value, kinds = rows[places], values[places], every[places]
        periods = 1 / (1 - probability if tail == "upper" else probability)
        ends = np.hstack([np.full((2, n), np.nan), [bounds.lower, bounds.upper]])[:, order]
    years = dates.years()[order] if dates else None
    columns: Columns = {
        "rank": np.arange(1, len(value) + 1),
        "value": value,
        "probability": probability,
        "return_period": periods,
        "year": None
        if years is None
        else np.where(years > 0, years.astype(object), np.array(None)),
        "kind": kinds,
        "lower": ends[0],
        "upper": ends[1],
    }
    if not record.thresholds or record.flags is None:
        return Table(columns)
    # The years below a threshold have their share in the positions, and are no observations.
    source = np.concatenate(
        [e.flags for e in (record, bounds) if e is not None and e.flags is not None]
    )[order]
    columns["kind"] = np.where((source == HISTORIC) & (kinds == "exact"), HISTORIC, kinds)
    rows = np.flatnonzero(source != UNRECORDED)
    return Table({name: e[rows] if np.ndim(e) else e for name, e in columns.items()})
