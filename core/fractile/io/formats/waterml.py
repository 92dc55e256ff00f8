"""WaterML 1.0, 1.1 and 2.0.

The document is read as a stream, with no tree. A document type is refused, and with it every
entity and external reference.
"""

import re
from dataclasses import replace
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
        self.elements = self.blocks = 0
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
            self.details, self.blocks = TimeSeries(), 0
        elif name in ("values", "MeasurementTimeseries"):
            self.blocks += 1
            parameter = self.details.parameter + (f"_{self.blocks}" if self.blocks > 1 else "")
            self.series.append(replace(self.details, parameter=parameter, points=[]))
        elif name in _LINKS:
            setattr(self.details, _LINKS[name], link)
        elif name == "option" and attributes.get("optionCode"):
            suffix = f"_{attributes['optionCode']}"
            self.details.parameter += suffix[: 200 - len(self.details.parameter)]
        elif name == "uom" and self.series:
            self.series[-1].unit = attributes.get("code") or link
        elif name == "MeasurementTVP":
            self.point = {}
        elif name == "qualifier":
            self.point["flags"] = link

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
            self._add(*map(self.point.get, ("time", "value", "flags")))
        elif name == "identifier" and parent == "MonitoringPoint":
            self.details.station = self.details.station or text[:200]
        # The unit of the time step has the same elements as that of the values.
        elif name in _DETAILS and not any(each in _TIME_STEPS for each, _ in self.open):
            setattr(self.details, _DETAILS[name], text[:200])

    def _add(self, *point: str | None) -> None:
        if self.series:
            self.series[-1].points.append(point)
            self.lines.append(self.parser.CurrentLineNumber)
