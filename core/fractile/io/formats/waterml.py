"""WaterML 1.0, 1.1 and 2.0.

The document is read as a stream, with no tree. A document type is refused, and with it every
entity and external reference.
"""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NoReturn
from xml.parsers import expat

from fractile.errors import InputError, file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size
from fractile.io.formats.time_series import TimeSeries, grid_of_series
from fractile.io.options import ReadLimits

_MARKUP = re.compile(rb"[\s\xef\xbb\xbf\xff\xfe]*<")
_WATERML = re.compile(rb"(?i)xmlns[^>]{0,200}waterml|<(\w+:)?timeSeriesResponse")
_DEEPEST = 50
_SIGNS = {"lt": "<", "gt": ">", "nd": "<", "pnq": "<"}
# The text of these elements, in version 1.
_DETAILS = {"siteCode": "station", "variableCode": "parameter", "noDataValue": "missing"}
_DETAILS |= {"NoDataValue": "missing", "unitCode": "unit", "unitAbbreviation": "unit"}
# The title or the link of these, in version 2.
_LINKS = {"featureOfInterest": "station", "observedProperty": "parameter"}
_HAS_DOCTYPE = "declares a document type, which may hold entities. Remove its DOCTYPE"
_STATISTIC = re.compile(r"statCd=(\d{5})")
_DURATION = re.compile(
    r"P(?:(?P<years>\d+)Y)?(?:(?P<months>\d+)M)?(?:(?P<days>\d+)D)?"
    r"(?:T(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?(?:(?P<seconds>[\d.]+)S)?)?"
)
_TIME_STEPS = ("timeScale", "timeSupport")


def read(file: File) -> Grid | None:
    head = file.data[:8192].replace(b"\0", b"")
    if not (_MARKUP.match(head) and _WATERML.search(head)):
        return None
    stream = _Stream(file.limits)
    try:
        stream.parser.Parse(file.data.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        _refuse(f"is not well-formed XML: {str(error)[:200]}")
    return grid_of_series("waterml", stream.series, file.limits, stream.lines)


def _refuse(problem: str) -> NoReturn:
    raise file_error("malformed_file", f"The WaterML file {problem}.")


class _Stream:
    def __init__(self, limits: ReadLimits) -> None:
        self.limits = limits
        self.series: list[TimeSeries] = []
        self.lines: list[int] = []
        self.details = TimeSeries()
        self.open: list[tuple[str, dict[str, str]]] = []
        self.texts: list[str] = []
        self.point: dict[str, str] = {}
        self.usual: dict[str, str] = {}
        """What holds for every point of a series of version 2: its flags, start and spacing."""
        self.statistic = ""
        self.keys: Counter[tuple[str, str]] = Counter()
        self.elements = 0
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self.texts.append
        self.parser.StartDoctypeDeclHandler = lambda *_: _refuse(_HAS_DOCTYPE)

    def _start(self, tag: str, given: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        attributes = {key.rpartition(":")[2]: value[:200] for key, value in given.items()}
        self.open.append((name, attributes))
        self.texts.clear()
        self.elements += 1
        if len(self.open) > _DEEPEST:
            _refuse(f"is nested more than {_DEEPEST} elements deep")
        if not self.elements % 10_000:
            check_size(max(self.elements, 6 * len(self.lines)), 1, self.limits)
        link = attributes.get("title") or attributes.get("href", "").rpartition("/")[2]
        if name in ("timeSeries", "OM_Observation"):
            self.details, self.statistic = TimeSeries(), ""
        elif name in ("values", "MeasurementTimeseries"):
            self._begin_series()
        elif name == "parameter" and (code := _STATISTIC.search(attributes.get("href", ""))):
            self.statistic = f"_{code[1]}"
        elif name in _LINKS:
            setattr(self.details, _LINKS[name], link)
        elif name == "option" and attributes.get("optionCode"):
            suffix = f"_{attributes['optionCode']}"
            self.details.parameter += suffix[: 200 - len(self.details.parameter)]
        elif name == "uom" and self.series:
            self.series[-1].unit = attributes.get("code") or link
        elif name == "MeasurementTVP":
            self.point = {}
        elif name == "censoredReason":
            self.point["sign"] = "<" if re.search("(?i)below|less", link) else ">"

    def _begin_series(self) -> None:
        """Begin a series, with a number if an earlier one has its station and its parameter."""
        parameter = self.details.parameter + self.statistic
        self.keys[key := (self.details.station, parameter)] += 1
        parameter += f"_{self.keys[key]}" if self.keys[key] > 1 else ""
        self.series.append(replace(self.details, parameter=parameter, points=[]))
        self.usual = {}

    def _end(self, _: str) -> None:
        name, attributes = self.open.pop()
        text, parent = "".join(self.texts).strip(), self.open[-1][0] if self.open else ""
        self.texts.clear()
        if name == "value" and parent == "values":
            sign = _SIGNS.get(attributes.get("censorCode", ""), "")
            flags = attributes.get("qualifiers", "").replace(" ", ",")
            self._add(attributes.get("dateTime"), sign + text, flags)
        elif parent == "MeasurementTVP" and name in ("time", "value"):
            self.point[name] = text
        elif name == "MeasurementTVP":
            time = self.point.get("time") or self._next_time()
            cell = self.point.get("sign", "") + self.point.get("value", "")
            self._add(time, cell, self.point.get("flags", self.usual.get("flags")))
        elif name == "value" and parent == "Category":
            self.point["code"] = text[:200]
        elif name in ("qualifier", "quality") and parent.endswith("MeasurementMetadata"):
            link = attributes.get("title") or attributes.get("href", "").rpartition("/")[2]
            owner = self.usual if parent.startswith("Default") else self.point
            codes = [owner.get("flags"), self.point.pop("code", link)]
            owner["flags"] = ",".join(filter(None, codes))[:200]
        elif name in ("baseTime", "spacing"):
            self.usual[name] = text[:200]
        elif name == "identifier" and parent == "MonitoringPoint":
            self.details.station = self.details.station or text[:200]
        # The unit of the time step has the same elements as that of the values.
        elif name in _DETAILS and not any(each in _TIME_STEPS for each, _ in self.open):
            setattr(self.details, _DETAILS[name], text[:200])

    def _next_time(self) -> str | None:
        """Return the time of a point that has none, from the start and spacing of its series."""
        if "spacing" not in self.usual or not self.series:
            return None
        steps = len(self.series[-1].points)
        try:
            start = datetime.fromisoformat(self.usual.get("baseTime", ""))
            if not (match := _DURATION.fullmatch(self.usual["spacing"])):
                raise ValueError(self.usual["spacing"])
            parts = {unit: steps * float(count or 0) for unit, count in match.groupdict().items()}
            months = start.month - 1 + int(12 * parts.pop("years") + parts.pop("months"))
            moved = start.replace(year=start.year + months // 12, month=months % 12 + 1)
            return (moved + timedelta(**parts)).isoformat()
        except (ValueError, OverflowError):
            _refuse("has a `baseTime` and a `spacing` that give no time for each point")

    def _add(self, *point: str | None) -> None:
        if self.series:
            self.series[-1].points.append(point)
            self.lines.append(self.parser.CurrentLineNumber)
