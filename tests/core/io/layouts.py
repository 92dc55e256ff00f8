"""Made-up values in the layouts of the agencies."""

import json


def _tabs(text):
    return text.replace("|", "\t")


PEAKS = _tabs("""\
# Made-up values
#  peak_va       Annual peak streamflow value in cfs
agency_cd|site_no|peak_dt|peak_tm|peak_va|peak_cd|gage_ht|gage_ht_cd
5s|15s|10d|6s|8s|33s|8s|27s
USGS|09999000|1884-00-00||21000|2,7,Bd,Bm|31.50|
USGS|09999000|1900-07-16|||7|28.40|
USGS|09999000|1950-04-21|14:30|2940||10.89|7
USGS|09999000|1950-12-05||1560|2|8.80|
USGS|09999000|1952-00-00||0.00|Bm||
USGS|09999000|1953-06||1480|6|8.65|
USGS|09999000|1954||770|5,C|6.10|
USGS|09999000|1955-03-02||||5.00|
""")

DAILY = _tabs("""\
# Data provided for site 09999000
agency_cd|site_no|datetime|51605_00060_00003|51605_00060_00003_cd
5s|15s|20d|14n|10s
USGS|09999000|2015-04-07|1320|A
USGS|09999000|2015-04-08|Eqp|P
USGS|09999000|2015-04-09||
USGS|09999000|2015-04-10|0.87|P:e
""")

SECOND_SITE = _tabs("""\
#
# Data provided for site 09999500
agency_cd|site_no|datetime|777_00065_00003|777_00065_00003_cd|778_00060_00003|778_00060_00003_cd
5s|15s|20d|14n|10s|14n|10s
USGS|09999500|2015-04-07|3.1|A|55|A
USGS|09999500|2015-04-08|3.4|A|61|A
""")

USGS_API = """\
x,y,id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,qualifier
,,a1f,USGS-09999000,00060,00003,2018-02-13,271,ft^3/s,
,,b2e,USGS-09999000,00060,00003,2018-02-12,277,ft^3/s,ESTIMATED
"""

WATSTORE = """\
Z09999000                       USGS
H09999000       4335430841408002626111SW040802012400           580.08
N09999000       EXAMPLE RIVER (MADE UP)
Y09999000
309999000       187605    300007B             28.90
309999000       19100308   7390               19.40
309999000       19101119   47201              16.60
309999000       1912          0
309999000       19130403 1328006C             29.60
"""

WINFAP = """\
[STATION NUMBER]
99002
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Rejected]
1971,1972
1974,1974
[END]
[AM Values]
30 Sep 1971,   11.406,     .227
01 Oct 1971,   12.540,     .162
14 Apr 1973,   13.617,     .196
28 Oct 1973,   14.516,     .306
12 Nov 1974,   15.419,     .294
06 Apr 1976,   -9.999,     .259
26 Dec 1976,   17.034,   -9.999
[END]
"""

GRDC = """\
# Title:                 GRDC STATION DATA FILE
# missing values are indicated by -999.000
# Catchment area (km²):      75.0
# Unit of measure:                  m³/s
# Data lines: 3
# DATA
YYYY-MM-DD;hh:mm; Value
1999-12-30;--:--;      4.125
1999-12-31;--:--;   -999.000
2000-01-01;--:--;     12.500
""".replace("\n", "\r\n").encode("latin-1")

CANADA = """\
 ID,PARAM,Date,Flow,SYM
09ZZ001,1,1968/01/01,4.64,B
09ZZ001,1,1968/01/02,,
09ZZ001,1,1968/01/03,14.5,

DISCLAIMER
"These values are made up, and no one is liable for them, at all."
"""

BAVARIA = """\
Quelle:;"Erfundene Werte, für Tests"
Datenbankabfrage:;"01.12.2015 13:24"
Messstellen-Nr.:;19999001
Pegelnullpunktshöhe:;"338,03 m ü. NN"

"Tageswerte Abfluss [m³/s]"
Datum;Mittelwert;Maximum;Minimum;"Abfluss [m³/s]";Prüfstatus
1978-11-01;0,52;0,62;0,41;Geprueft
1978-11-02;;;;Rohdaten
1978-11-03;1,31;2,33;0,70;Geprueft
""".encode("latin-1")


def _ghcn(month, element, cells):
    return f"ZZW00012345{month}{element}" + "".join(cells) + "-9999   " * (31 - len(cells))


GHCN = "\n".join(
    [
        _ghcn(199902, "TMIN", ["  -12  0", " -105  0", "    3  0"]),
        _ghcn(199902, "PRCP", ["    0T 0", "-9999   ", " 9120 X0", *["   25  0"] * 25]),
    ]
)


def _usgs_series(site, code, cells):
    points = [
        {"value": cell, "qualifiers": ["P", "e"], "dateTime": f"2020-06-0{day}T08:15:00.000-05:00"}
        for day, cell in enumerate(cells, 1)
    ]
    variable = {"variableCode": [{"value": code}], "unit": {"unitCode": "ft3/s"}}
    return {
        "sourceInfo": {"siteCode": [{"value": site}]},
        "variable": variable | {"noDataValue": -555.0},
        "values": [{"value": points}],
    }


USGS_JSON = json.dumps(
    {
        "value": {
            "timeSeries": [
                _usgs_series("09999000", "00060", ["12.5", "-555", "9"]),
                _usgs_series("09999500", "00060", ["3", "4"]),
            ]
        }
    }
)
NRFA_JSON = json.dumps(
    {
        "station": {"id": 99002},
        "data-type": {"units": "m3/s"},
        "data-stream": ["2020-06-01", 12.5, "2020-06-02", None, "2020-06-03", [9, "E"]],
    }
)
NVE_JSON = json.dumps(
    {
        "itemCount": 1,
        "data": [
            {
                "stationId": "999.1.0",
                "parameter": 1001,
                "unit": "m³/s",
                "observations": [
                    {"time": f"2020-06-0{day}T11:00:00Z", "value": value, "quality": 2}
                    for day, value in enumerate([12.5, None, 9], 1)
                ],
            }
        ],
    }
)
WATERML_1 = """\
<?xml version="1.0" encoding="UTF-8"?>
<timeSeriesResponse xmlns="http://www.cuahsi.org/waterML/1.1/"><timeSeries>
<sourceInfo><siteCode network="NWIS">09999000</siteCode></sourceInfo>
<variable><variableCode>00060</variableCode><unit><unitCode>ft3/s</unitCode></unit>
<noDataValue>-555.0</noDataValue>
<timeScale><unit><unitCode>104</unitCode></unit></timeScale></variable>
<values>
<value qualifiers="A e" dateTime="2020-06-01T00:00:00">12.5</value>
<value dateTime="2020-06-02T00:00:00">-555</value>
<value dateTime="2020-06-03T00:00:00">9</value>
<value censorCode="lt" dateTime="2020-06-04T00:00:00">0.5</value>
</values></timeSeries></timeSeriesResponse>
"""
_POINT = "<w:point><w:MeasurementTVP><w:time>2020-06-0{}</w:time>{}</w:MeasurementTVP></w:point>"
WATERML_2 = f"""\
<w:Collection xmlns:w="http://www.opengis.net/waterml/2.0" xmlns:om="om" xmlns:x="x">
<om:OM_Observation><om:observedProperty x:title="Discharge"/>
<om:featureOfInterest x:href="stations/410999"/><om:result><w:MeasurementTimeseries>
<w:defaultPointMetadata><w:uom code="cumec"/></w:defaultPointMetadata>
{_POINT.format(1, "<w:value>12.5</w:value>")}
{_POINT.format(2, '<w:value x:nil="true"/>')}
{_POINT.format(3, "<w:value>9</w:value>")}
</w:MeasurementTimeseries></om:result></om:OM_Observation></w:Collection>
"""

ALL = [PEAKS, DAILY, DAILY + SECOND_SITE, USGS_API, WATSTORE, WINFAP, GRDC, CANADA, BAVARIA]
ALL += [GHCN, USGS_JSON, NRFA_JSON, NVE_JSON, WATERML_1, WATERML_2]
