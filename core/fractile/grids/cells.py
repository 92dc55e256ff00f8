"""The cells of a block of a cube, each analysed as the station that it would be alone."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Ints
from fractile.errors import InputError
from fractile.grids import flags, plain_levels
from fractile.grids.layouts import Layout, LayoutOf
from fractile.planning import StationPlan
from fractile.records.dates import Dates
from fractile.records.inputs import Declared, record_of
from fractile.records.record import Record
from fractile.records.stations import NetworkFindings, Stations
from fractile.simulation import Simulation, Summary, chunked, deferred, join

# They set how many cells are held as records at once, and the steps of the progress bar.
_CELL_SECONDS, _PLAIN_CELL_SECONDS = 2e-3, 2e-4
# Refusals that follow from the times alone, and so are the same for every cell.
_OF_THE_AXIS = {"not_annual", "too_few_values", "not_daily", "duration_too_short"}
_OF_THE_AXIS |= {"no_complete_year", "nothing_selected", "repeated_times", "missing_times"}


@dataclass(frozen=True)
class Analysis:
    plan: Callable[[Stations[Record], Any], StationPlan[Any]]
    kind: type[Any]
    """The class of its options."""
    layout_of: LayoutOf


@dataclass(frozen=True)
class CellWork:
    """What is done for each cell. It holds plain data, so that dask can send it to a worker."""

    analysis: Analysis
    arguments: Mapping[str, Any]
    dates: Dates | None
    unit: str | None
    declared: Declared

    @cached_property
    def options(self) -> Any:
        return self.analysis.kind(**self.arguments)

    @cached_property
    def layout(self) -> Layout:
        return self.analysis.layout_of(self.options, self.dates)

    def check(self, length: int) -> None:
        """Raise at once what would refuse every cell, by trying a made-up one."""
        values = 10 + np.random.default_rng(0).gumbel(size=length)
        record = record_of(values, self.dates, None, None, None, self.unit, Declared())
        try:
            self._simulation(Stations({None: record}, is_single=True), self.options).run()
        except InputError as error:
            if error.code in _OF_THE_AXIS or not error.is_about_sample:
                raise

    def simulation(self, cells: Floats, lookups: Floats | None = None) -> Simulation[Summary]:
        """Plan the cells, which have a row each. In the summary they lie along the last axis.

        `lookups` has a row of `at` for each cell, if the cells have their own.
        """

        def chunk(numbers: range) -> Summary:
            rows = slice(numbers.start, numbers.stop)
            return self._computed(cells[rows], None if lookups is None else lookups[rows])

        seconds = _CELL_SECONDS + costs.annual_extremes(cells.shape[1], 0)
        if not len(cells):
            return deferred(partial(chunk, range(0)))
        return chunked(len(cells), _PLAIN_CELL_SECONDS if self._is_plain else seconds, chunk, join)

    @cached_property
    def _is_plain(self) -> bool:
        return plain_levels.suits(self.options, self.dates) and not self.declared.missing

    def _computed(self, cells: Floats, lookups: Floats | None) -> Summary:
        cells, count = np.asarray(cells, float), len(cells)
        summary = {
            each.name: np.full((self.layout.length, count) if each.has_rows else count, np.nan)
            for each in self.layout.variables
        }
        summary["flags"] = np.full(count, flags.MASKED, np.int64)
        is_open = ~np.isnan(cells).all(axis=1)
        if lookups is not None:
            is_open &= np.isfinite(lookups).any(axis=1)
        if self._is_plain:
            as_stations = partial(self._fill, summary, cells, None)
            is_open &= ~plain_levels.fill(summary, cells, self.options, as_stations)
        self._fill(summary, cells, lookups, np.flatnonzero(is_open))
        return summary

    def _fill(self, summary: Summary, cells: Floats, lookups: Floats | None, some: Ints) -> None:
        """Analyse these cells as stations, and write their results into the summary."""
        if not len(some):
            return
        numbers: dict[Hashable, int] = {each: each for each in some.tolist()}
        stations, options = Stations(numbers).map(partial(self._record, cells)), self.options
        if lookups is not None:
            options = replace(options, at={e: lookups[e][np.isfinite(lookups[e])] for e in some})
        outcomes = self._simulation(stations, options).run().outcomes
        for cell in numbers.values():
            if isinstance(result := outcomes[cell], InputError):
                summary["flags"][cell] = flags.refusal_flags(result)
                continue
            summary["flags"][cell] = flags.warning_flags(result.notes)
            rows = ... if lookups is None else np.isfinite(lookups[cell])
            for each in self.layout.variables:
                summary[each.name][rows, cell] = each.of(result)

    def _record(self, cells: Floats, cell: int) -> Record:
        values = cells[cell]
        if np.isinf(values).any():
            checks.finite_numbers(values[~np.isnan(values)], "values")
        record = record_of(values, self.dates, None, None, str(cell), self.unit, self.declared)
        if record.question:
            raise record.question
        return record

    def _simulation(self, stations: Stations[Record], options: Any) -> Simulation[Stations[Any]]:
        """What the cells say together would depend on the blocks, so it is not computed."""
        plan = self.analysis.plan(stations, options)
        return replace(plan, network=deferred(NetworkFindings)).simulation()
