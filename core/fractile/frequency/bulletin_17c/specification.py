"""PeakFQ's specification (.psf) files. The names of files in one are never opened."""

import math
import re
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from fractile.errors import InputError, Note
from fractile.messages import names, quoted, spans
from fractile.records.censoring import with_intervals
from fractile.records.history import (
    INFINITY,
    ends_by_year,
    threshold_problem,
    were_sent,
    with_history,
)
from fractile.records.record import Record, Threshold
from fractile.records.selection import without_years

_EXCLUDED = -8888
# These say where files and stations are, serve PeakFQ's windows and plots, or matter only to the
# method of Bulletin 17B.
_IGNORED: tuple[str, ...] = (
    "i",
    "histperiod",
    "latitude",
    "longitude",
    "verbose",
    "update",
    "plotname",
)
_IGNORED += ("hisys", "lohist")
# PeakFQ writes this line as a comment, and still follows it.
_NO_HISTORY = re.compile(r"\s*'?\s*no historic period in use", re.IGNORECASE)
_AGENCY = re.compile(r"^[A-Z]{3,5}-(?=\d)")
# What PeakFQ takes for the standard error of a regional skew, if none is given.
_CARD_SKEW_ERROR = 0.55
_SKEWS = {"station": "station", "weighted": "weighted", "regional": "regional"}
_CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "skewopt": ("skew", _SKEWS | {"generalized": "regional"}),
    "weightopt": ("skew_weighting", {"inv": "inv", "hwn": "hwn"}),
    "lotype": ("low_outliers", {"mgbt": "mgbt", "fixed": "fixed", "none": "none"}),
    "urb/reg": ("include_regulated", {"yes": True, "no": False}),
    "useskewmap": ("skew_map", {"yes": True, "no": False}),
    "analyze": ("method", {"ema": None}),
}
_NUMBERS = {"genskew": "regional_skew", "skewse": "error", "lothresh": "threshold"}
_NUMBERS |= {"begyear": "start_year", "endyear": "end_year"}
_INCOMPLETE = "invalid_specification", "lacks a number or a word that it needs"

Peaks: TypeAlias = dict[int, tuple[float, float, bool]]
"""By year: the two ends, and whether the peak is historic."""


@dataclass
class Station:
    options: dict[str, Any] = field(default_factory=dict)
    """The station's options, under the names of the arguments of `bulletin_17c`."""
    thresholds: list[Threshold] = field(default_factory=list)
    peaks: Peaks = field(default_factory=dict)
    """They replace those of the file."""
    has_history: bool = True
    """Whether the peaks that the file marks as historic are used."""

    def applied(self, record: Record) -> Record:
        """The record with these thresholds and peaks. A peak outside the thresholds is left out.

        The caller's own thresholds and historic peaks stand.
        """
        sent: list[int] = []
        if (historic := record.historic_peaks) is not None:
            sent = ends_by_year(historic)[0][were_sent(historic)].tolist()
        peaks = {year: peak for year, peak in self.peaks.items() if year not in sent}
        if not self.has_history:
            record = _without_coded_history(record, sent)
            peaks = {year: peak for year, peak in peaks.items() if not peak[2]}
        if peaks:
            record = _with_peaks(record, peaks)
        thresholds = list(self.thresholds)
        if thresholds:
            record = _with_blank_peaks_unlisted(record, thresholds, peaks)
            # PeakFQ gives no threshold of its own to a gauged year that the analyst's do not name.
            thresholds.insert(0, Threshold(1, 9999, math.inf, math.inf))
        excluded = (year for year, peak in peaks.items() if peak[0] == _EXCLUDED)
        thresholds += [Threshold(year, year, math.inf, math.inf) for year in excluded]
        every = [*map(astuple, thresholds), *map(astuple, record.thresholds)]
        return with_history(record, every)


def _without_coded_history(record: Record, sent: list[int]) -> Record:
    historic = record.historic_peaks
    if historic is None or not len(coded := np.setdiff1d(ends_by_year(historic)[0], sent)):
        return record
    cause = 'The specification says "NO Historic Period in use"'
    message = f"{cause}, so as in PeakFQ the historic peak of {spans(coded)} is left out."
    note = Note("historic_peaks", message).advising("To use it, delete that line.", "specification")
    return replace(record, historic_peaks=without_years(historic, coded)).noting(note)


def _with_peaks(record: Record, peaks: Peaks) -> Record:
    years, old = np.array(list(peaks)), record.historic_peaks
    was_historic = set(ends_by_year(old)[0].tolist()) if old is not None else set()
    record = without_years(record, years)
    if old is not None:
        record = replace(record, historic_peaks=without_years(old, years))
    gauged, historic = [], []
    for year, (lower, upper, is_historic) in peaks.items():
        if lower == _EXCLUDED:
            continue
        if is_historic or (lower < upper and year in was_historic):
            historic.append((year, None, lower, upper))
        else:
            gauged.append((lower, upper, 1, year))
    return with_history(with_intervals(record, gauged, "specification"), None, historic or None)


def _with_blank_peaks_unlisted(record: Record, thresholds: list[Threshold], peaks: Peaks) -> Record:
    """As in PeakFQ, a peak with no discharge is a year with no peak, and so below its threshold."""
    historic = record.historic_peaks
    blanks = [each.missing for each in (record, historic) if each is not None and each.missing]
    years = np.setdiff1d([year for each in blanks for year in each.years(10)], list(peaks))
    least = np.zeros(len(years))
    for each in thresholds:
        least[(each.start <= years) & (years <= each.end)] = each.lower
    if (below := years[(least > 0) & (least < np.inf)]).size:
        cause = f"The peak of {spans(below)} has no discharge"
        message = f"{cause}, so as in PeakFQ it counts as below the specification's threshold."
        advice = "If it was not, give it an `Interval` line."
        record = record.noting(Note("missing_values", message).advising(advice, "specification"))
    historic = None if historic is None else replace(historic, missing=None)
    return replace(record, missing=None, historic_peaks=historic)


@dataclass
class Specification:
    stations: dict[str, Station] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    """The options that hold for all the stations."""

    def station_of(self, record: Record) -> Station | None:
        if name := station_name(record):
            return self.stations.get(name.strip()) or self.stations.get(_AGENCY.sub("", name))
        return next(iter(self.stations.values())) if len(self.stations) == 1 else None

    def notes(self, records: Iterable[Record]) -> list[Note]:
        """Warn of stations that lack peaks or a block. Refuse if no record has a block."""
        blocks = {station_name(each): self.station_of(each) for each in records}
        used = set(map(id, blocks.values()))
        absent = [name for name, each in self.stations.items() if id(each) not in used]
        if self.stations and len(absent) == len(self.stations):
            others = names(list(blocks))
            message = f"The specification is for {names(absent)}, and the peaks are of {others}."
            raise InputError("unknown_station", message, "specification")
        notes = []
        if absent:
            message = f"The specification also names {names(absent)}, for which there are no peaks."
            notes.append(Note("not_in_specification", f"{message} Check the peak file."))
        if unnamed := [name for name, each in blocks.items() if each is None]:
            message = f"The specification has no block for {names(unnamed)}, so the defaults hold."
            notes.append(Note("not_in_specification", f"{message} Add one to set its options."))
        return notes


def station_name(record: Record) -> str:
    """Return the name of a record's series, or else of the station in its file, or ""."""
    return str(record.name or record.source.get("station") or "")


def specification_of(text: str) -> Specification:
    """Read a .psf file. With no `WeightOpt` the skews are weighted by HWN, as in PeakFQ 7.5.1."""
    specification, station = Specification(options={"skew_weighting": "hwn"}), None
    for number, line in enumerate(text.replace("\ufeff", "").splitlines(), 1):
        words = line.split(None, 8)
        if station is not None and _NO_HISTORY.match(line):
            station.has_history = False
            continue
        if not words or words[0].startswith(("'", "#")) or words[0].lower() in _IGNORED:
            continue
        try:
            if words[0].lower() == "o":
                _output_line(words[1:], specification.options)
            elif words[0].lower() == "station":
                if words[1] in specification.stations:
                    raise _Problem("invalid_specification", "names its station a second time")
                station = specification.stations[words[1][:200]] = Station()
            elif station is None:
                raise _Problem("invalid_specification", "comes before any `Station` line")
            else:
                _station_line(words[0], words[1:], station)
        except (_Problem, ValueError, IndexError) as error:
            code, problem = error.args if isinstance(error, _Problem) else _INCOMPLETE
            message = f"Line {number} of the specification, {quoted(line.strip())}, {problem}."
            raise InputError(code, message, "specification") from None
    if not specification.stations:
        message = "The specification has no `Station` line. Send the text of a .psf file."
        raise InputError("invalid_specification", message, "specification")
    for name, each in specification.stations.items():
        _settle(name, each.options)
    return specification


def options_on_card(record: Record) -> dict[str, Any]:
    """Return the options that the `I` card of a WATSTORE file sets for a record, if it has one."""
    station, name = Station(), station_name(record)
    for keyword, value in record.source.get("card", {}).items():
        word = value if isinstance(value, str) else f"{value:.10g}"
        try:
            if keyword.lower() not in _IGNORED and (value or keyword == "GenSkew"):
                _station_line(keyword, [word], station)
        except (_Problem, ValueError) as error:
            code, problem = error.args if isinstance(error, _Problem) else _INCOMPLETE
            raise InputError(code, f"The `I` card of {quoted(name)} {problem}.", "values") from None
    if "regional_skew" in station.options:
        station.options.setdefault("error", _CARD_SKEW_ERROR)
    _settle(name, station.options)
    return station.options


class _Problem(Exception):
    """A code, and what is wrong with a line."""


def _unsupported(words: Iterable[str]) -> _Problem:
    problem = f"has {quoted(' '.join(words))}, which may change the result and is not supported"
    return _Problem("unsupported_keyword", problem)


def _number(word: str) -> float:
    if not math.isfinite(number := float(re.sub("[dD]", "e", word[:50]))):
        raise ValueError(word)
    return math.inf if number >= INFINITY else number


def _year(word: str) -> int:
    if not 1 <= (year := int(word[:50])) <= 9999:
        raise ValueError(word)
    return year


def _output_line(words: list[str], options: dict[str, Any]) -> None:
    folded = [word.lower() for word in words]
    if folded[0] == "confinterval":
        options["confidence"] = _number(words[1])
    elif folded[:2] == ["plot", "position"]:
        options["positions"] = _number(words[2])
    elif folded[:2] == ["ema", "no"]:
        raise _unsupported(words[:2])


def _station_line(keyword: str, words: list[str], station: Station) -> None:
    key = keyword.lower()
    if key == "pcpt_thresh":
        ends = _year(words[0]), _year(words[1]), _number(words[2]), _number(words[3])
        if problem := threshold_problem(*ends):
            raise _Problem(*problem)
        station.thresholds.append(Threshold(*ends))
    elif key == "interval":
        lower, upper = _number(words[1]), _number(words[2])
        if not 0 <= lower <= upper or math.isinf(lower):
            raise _Problem("reversed_bounds", "needs a lower end from 0 to its upper end")
        is_empty = lower == 0 and math.isinf(upper)
        station.peaks[_year(words[0])] = (_EXCLUDED if is_empty else lower, upper, False)
    elif key == "peak":
        if math.isinf(value := _number(words[1])):
            raise ValueError(value)
        station.peaks[_year(words[0])] = value, value, words[2:3] in (["H"], ["h"], ["7"])
    elif key in _CHOICES:
        name, meanings = _CHOICES[key]
        if words[0].lower() not in meanings:
            raise _unsupported([keyword, words[0]])
        station.options[name] = meanings[words[0].lower()]
    elif key in _NUMBERS:
        station.options[_NUMBERS[key]] = _year(words[0]) if "year" in key else _number(words[0])
    elif key not in ("gagebase", "hithresh") or _number(words[0]):
        raise _unsupported([keyword])


def _settle(name: str, options: dict[str, Any]) -> None:
    """Turn the keywords that go in pairs into single options, in place."""
    options.pop("method", None)
    is_mapped = options.pop("skew_map", False) and options.get("skew") != "station"
    if is_mapped and "regional_skew" not in options:
        options.setdefault("skew", "weighted")
    if (error := options.pop("error", None)) is not None:
        options["regional_skew_mse"] = error * error
    threshold, kind = options.pop("threshold", 0), options.get("low_outliers")
    if threshold > 0 and kind in ("mgbt", "none"):
        message = f"Station {quoted(name)} has `LoThresh`, and a `LOType` that is not FIXED."
        raise InputError("invalid_specification", f"{message} Remove one.", "specification")
    if threshold > 0 or kind == "fixed":
        options["low_outliers"] = threshold if threshold > 0 else "none"
