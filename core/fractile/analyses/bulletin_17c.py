"""`bulletin_17c`: flood frequency by the federal guidelines of the United States."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from fractile import costs
from fractile.analyses.calls import Labels, Network, SampleArguments, analyse, with_defaults
from fractile.errors import Note
from fractile.frequency.bulletin_17c.analysis import Analysis, Bulletin17C
from fractile.frequency.bulletin_17c.options import BulletinOptions
from fractile.frequency.bulletin_17c.peaks import annual_peaks
from fractile.frequency.bulletin_17c.specification import specification_of, station_name
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.record import Record
from fractile.records.stations import NetworkFindings
from fractile.results import BySeries
from fractile.sample.dependence import dependence_of
from fractile.sample.formulas import Positions
from fractile.sample.trends import trend_notes
from fractile.simulation import Simulation, deferred


class BulletinArguments(SampleArguments, total=False):
    thresholds: Labels
    historic_peaks: Labels
    regional_skew: float | Mapping[Any, float] | None
    regional_skew_mse: float | Mapping[Any, float] | None
    skew: str | None
    skew_weighting: str | None
    low_outliers: str | float | None
    return_periods: ArrayLike | None
    probabilities: ArrayLike | None
    confidence: float | None
    positions: Positions | None
    specification: str | os.PathLike[str] | bytes | None


@overload
def bulletin_17c(
    values: Network, **arguments: Unpack[BulletinArguments]
) -> BySeries[Bulletin17C]: ...
@overload
def bulletin_17c(values: Any, **arguments: Unpack[BulletinArguments]) -> Bulletin17C: ...
@with_defaults(BulletinOptions)
def bulletin_17c(values: Any, **arguments: Unpack[BulletinArguments]) -> Any:
    """Flood frequency by Bulletin 17C: a log-Pearson III, fitted by expected moments.

    It follows England and others (2019), as USGS PeakFQ 7.5.1 computes it. It is not USGS software.

    Parameters
    ----------
    values
        Annual peaks: a list or array, a pandas Series, or a Record from a peak file; or a DataFrame
        or dict of them.
    regional_skew, regional_skew_mse : float or dict by station, optional
        The skew from a study of the region, and its mean square error.
    skew : {"weighted", "station", "regional"}, optional
        By default "weighted" if a regional skew is given, and otherwise "station".
    skew_weighting : {"inv", "hwn"}, optional
        By default "inv", the bulletin's, which weights by inverse mean square errors. "hwn" is the
        default of PeakFQ 7.5.1, and gives a censored record's own skew less weight.
    low_outliers : {"mgbt", "none"} or float, optional
        By default the multiple Grubbs-Beck test; or a flow below which peaks are censored.
    include_regulated : bool, optional
        Use the peaks with code 6 or C. Those with code 3 or O are always left out.
    return_periods, probabilities
        As for `return_levels`.
    confidence : float or None
        The level of Cohn's confidence limits; None turns them off.
    positions : str or float, optional
        The formula within Hirsch and Stedinger's plotting positions; by default "weibull".
    specification : path or bytes, optional
        A PeakFQ .psf file. An argument that you give overrides it.
    thresholds, historic_peaks
        As for `fit`. Gauged years that no threshold names have one from 0 to infinity.
    censoring, intervals, times, flags
        As for `as_record`.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below
        As for `annual_extremes`.
    missing, keep_sentinels, detection_limit
        As for `as_record`.

    Returns
    -------
    Bulletin17C, or a BySeries of them for several stations.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> levels = bulletin_17c(peaks, regional_skew=0, regional_skew_mse=0.12, return_periods=[100])
    >>> levels.value.round(-1).tolist()
    [6120.0]
    """
    given: dict[str, Any] = {**arguments, "has_confidence": "confidence" in arguments}
    if (file := arguments.get("specification")) is not None:
        data = file if isinstance(file, bytes) else Path(file).read_bytes()
        given["specification"] = data.decode(errors="replace")
    return analyse(plan_bulletin_17c, BulletinOptions, values, given)


def plan_bulletin_17c(
    stations: Stations[Record], options: BulletinOptions
) -> StationPlan[Bulletin17C]:
    """Plan `bulletin_17c`. A specification gives each station options of its own."""
    records = stations.accepted.values()
    options.check_regional([*map(station_name, records), *map(str, stations.refusals)])
    specification, findings = None, NetworkFindings()
    if options.specification is not None:
        specification = specification_of(options.specification)
        findings = NetworkFindings(tuple(specification.notes(records)))
    tests = [trend_notes, *([] if options.confidence is None else [_dependence_notes])]

    def prepare(whole: Record) -> Prepared[BulletinOptions]:
        record, station_options = options.for_station(whole, specification)
        return Assumptions(station_options, annual_peaks, any_bounds, checks=tests).prepare(record)

    plan = plan_stations(stations, prepare, _plan, deferred(lambda: findings))
    options.check_weighting(each.prepared.options for each in plan.stations.accepted.values())
    return plan


def _dependence_notes(record: Record) -> Iterator[Note]:
    if dependence := dependence_of(record):
        yield Note(
            "serial_correlation",
            "Neighbouring peaks are related, with a lag-1 rank correlation of "
            f"{dependence.correlation:.2f}. These limits are the bulletin's, which takes the years "
            "as independent. Those of `return-levels` allow for dependence.",
        )


def _plan(prepared: Prepared[BulletinOptions]) -> Simulation[Bulletin17C]:
    record, levels = prepared.record, prepared.options.periods.requested
    seconds = costs.bulletin_17c(record.size, len(record.thresholds), levels)
    return deferred(Analysis.of(prepared).run, seconds)
