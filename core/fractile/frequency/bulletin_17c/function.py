"""`bulletin_17c`, the library's way to an analysis."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from fractile.frequency.bulletin_17c.analysis import Analysis, Bulletin17C
from fractile.frequency.bulletin_17c.options import USUAL_CONFIDENCE, Options
from fractile.frequency.bulletin_17c.specification import specification_of
from fractile.frequency.periods import periods_of
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.records.stations import HISTORY, LABELS, stations_of, take_labels, with_options
from fractile.results import BySeries
from fractile.sample.formulas import Positions


@with_options(Selection, history=True)
def bulletin_17c(
    values: Any,
    *,
    regional_skew: float | Mapping[Any, float] | None = None,
    regional_skew_mse: float | Mapping[Any, float] | None = None,
    skew: str | None = None,
    skew_weighting: str | None = None,
    low_outliers: str | float | None = None,
    include_regulated: bool | None = None,
    return_periods: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    confidence: float | None = USUAL_CONFIDENCE,
    positions: Positions | None = None,
    specification: str | os.PathLike[str] | bytes | None = None,
    year_start_month: int = 10,
    **options: Any,
) -> Any:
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
        A PeakFQ .psf file. An argument that is not at its default overrides it.
    thresholds, historic_peaks
        As for `fit`. Gauged years that no threshold names have one from 0 to infinity.
    censoring, intervals, times, flags
        As for `as_record`.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below
        As for `annual_extremes`.

    Returns
    -------
    Bulletin17C, or a BySeries of them for several stations.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> found = bulletin_17c(peaks, regional_skew=0, regional_skew_mse=0.12, return_periods=[100])
    >>> found.value.round(-1).tolist()
    [6120.0]
    """
    stations = stations_of(values, **take_labels(options, (*LABELS, *HISTORY)))
    told = None
    if specification is not None:
        data = (
            specification if isinstance(specification, bytes) else Path(specification).read_bytes()
        )
        told = specification_of(data.decode(errors="replace"))
    notes = told.notes(stations.records.values()) if told else []

    def analyse(record: Record) -> Bulletin17C:
        chosen = Options(
            asked=periods_of(return_periods, probabilities, "upper"),
            selection=Selection(year_start_month=year_start_month, **options),
            regional_skew=of_station(regional_skew, record),
            regional_skew_mse=of_station(regional_skew_mse, record),
            skew=skew,
            skew_weighting=skew_weighting,
            low_outliers=low_outliers,
            include_regulated=include_regulated,
            positions=positions,
            confidence=confidence,
        )
        record = record.noting(*notes) if stations.is_single else record
        return Analysis.of(*chosen.for_station(record, told)).run()

    found = stations.each(analyse)
    if isinstance(found, BySeries):
        found.shared_notes = tuple(notes)
    return found


def of_station(given: float | Mapping[Any, float] | None, record: Record) -> float | None:
    if not isinstance(given, Mapping):
        return given
    return next((each for key, each in given.items() if str(key) == record.name), None)
