"""`series`: the values of each record within a selection, as every analysis gets them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fractile.errors import InputError
from fractile.planning import StationPlan, Stations, plan_stations
from fractile.records.options import Selection
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.simulation import deferred


def plan_series(stations: Stations[Record], options: Selection) -> StationPlan[Record]:
    """Plan the listing of each record, which may be empty."""
    assumptions = Assumptions(options, selected, any_bounds, only_lists=True)
    return plan_stations(stations, assumptions.prepare, lambda each: deferred(lambda: each.record))


def unselected(whole: Record, options: Selection) -> Record:
    """Return what the selection leaves out, with the historic peaks and the missing values."""
    is_left_out = np.ones(len(whole), bool)
    with suppress(InputError):
        numbered = replace(whole, lines=np.arange(len(whole)))
        is_left_out[selected(numbered, options).lines] = False
    return whole.take(is_left_out)
