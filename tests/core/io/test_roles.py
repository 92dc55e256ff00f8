"""What each column means: status, detection limit, count, time, station, flag. / ends a line."""

import math

import pytest

from fractile.io.options import ReadLimits
from tests.core.io.writing import bounds, codes, lines, message, reading, refusal, times, values

INF = math.inf


def life(name, failed, running, value="hours"):
    return lines(f"{value},{name} / 120,{failed} / 500,{running} / 340,{failed} / 275,{running}")


@pytest.mark.parametrize(
    ("name", "failed", "running"),
    [
        *[(name, 1, 0) for name in ("event", "Failed", "death", "delta", "event_observed", "E")],
        *[(name, 0, 1) for name in ("censored", "Suspended", "right_censored", "isCensored")],
        ("censored", "no", "yes"),
        ("censored", "F", "T"),
        ("censored", "", "x"),
        ("failure", "TRUE", "FALSE"),
        ("status", "F", "S"),
        ("State F or S", "F", "S"),
        ("type", "F", "S"),
        ("status", "failed", "censored"),
        ("result", "Failure", "Suspension"),
        ("outcome", "dead", "alive"),
        ("remark", "", "run-out"),
        ("censoring", "", "right"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"column": ["hours"]}])
def test_a_status_says_which_units_still_run(name, failed, running, options):
    file = reading(life(name, failed, running), **options)
    assert (values(file), bounds(file)) == ([120, 340], [(500, INF, 1), (275, INF, 1)])
    assert file.meta["columns"] == {"hours": "value", name: "censoring"}
    assert codes(file) == []


@pytest.mark.parametrize(
    ("name", "failed", "running"),
    [("status", 1, 0), ("status", 2, 1), ("cens", 1, 0), ("censor", 0, 1), ("state", "A", "B")],
)
def test_a_status_whose_name_does_not_say_is_asked_about(name, failed, running):
    text = life(name, failed, running)
    error = refusal(text, column=["hours"])
    assert (error.code, error.field) == ("ambiguous_status", "censored_when")
    assert error.choices == sorted(map(str, (failed, running)))
    file = reading(text, censored_when=[str(running)])
    assert (values(file), bounds(file)) == ([120, 340], [(500, INF, 1), (275, INF, 1)])
    exact = reading(text, censoring_column="none")
    assert (len(values(exact)), codes(exact)) == (4, [])
    assert refusal(text, censored_when=["7"]).code == "ambiguous_status"


def test_a_side_that_nothing_shows_is_asked_about():
    text = life("censored", 0, 1, value="x")
    error = refusal(text)
    assert (error.field, error.choices) == ("censoring_side", ["left", "right"])
    assert bounds(reading(text, censoring_side="left")) == [(-INF, 500, 1), (-INF, 275, 1)]


def test_a_row_with_no_status_or_a_marked_value_is_no_observation():
    file = reading(lines("time,event / 5,1 / 6, / -999,0 / 8,0"))
    assert (values(file), bounds(file)) == ([5], [(8, INF, 1)])
    assert sorted(codes(file)) == ["missing_values", "sentinel_values"]


@pytest.mark.parametrize(
    "text",
    [
        "Lead (ug/L),LeadCen / 3.5,FALSE / 2,TRUE / 7,FALSE / 1,TRUE",
        "Lead,D_Lead / 3.5,1 / 2,0 / 7,1 / 1,0",
        "Lead,Detect_Flag / 3.5,Y / 2,N / 7,Y / 1,N",
        "No,Lead,Censored / ,ppt, / 1,3.5,N / 2,2,Y / 3,7,N / 4,1,Y",
        "Lead,note / 3.5, / 2,Not\u00a0Detected / 7, / 1,not  detected",
        "Lead,nondetect / 3.5,0 / 2,1 / 7,0 / 1,1",
        "Lead,Censored / 3.5,0 / 2,1 / 7,0 / 1,1",
        "remark_cd,result_va / E,3.5 / <,2 / ,7 / <,1",
        "Result,Lab Qualifier,Units / 3.5,J,mg/L / 2,U,mg/L / 7,,mg/L / 1,UJ,mg/L",
        "op,Lead / =,3.5 / <,2 / =,7 / <,1",
        "Lead,MDL / 3.5,2 / ND,2 / 7,1 / <MDL,1",
        "Lead,Reporting Limit,flag / 3.5,2, / 1,2,ND / 7,1, / 0,1,ND",
        "ResultDetectionConditionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,"
        "DetectionQuantitationLimitMeasure/MeasureValue,"
        "DetectionQuantitationLimitMeasure/MeasureUnitCode / ,3.5,ug/l,, / Not Detected,,,2,ug/l"
        " / ,7,ug/l,1,ug/l / Present Below Quantification Limit,,,1,ug/l",
    ],
)
def test_non_detects_that_another_column_marks(text):
    file = reading(lines(text))
    assert (values(file), bounds(file)) == ([3.5, 7], [(-INF, 2, 1), (-INF, 1, 1)])
    assert codes(file) == []


@pytest.mark.parametrize(
    "text",
    [
        "Cu,CuCen,Zn,ZnCen / 1,T,8,F / 4,F,3,T / 5,F,9,F / 1,T,3,T",
        "remark,Cu,remark,Zn / <,1,,8 / ,4,<,3 / ,5,,9 / <,1,<,3",
        "Cu,remark,Zn,remark / 1,<,8, / 4,,3,< / 5,,9, / 1,<,3,<",
    ],
)
def test_each_column_of_values_has_its_own_marks(text):
    file = reading(lines(text), column=["Cu", "Zn"])
    assert [each.values.tolist() for each in file.records] == [[4, 5], [8, 9]]
    assert values(reading(lines(text), column=["Zn"])) == [8, 9]


def test_a_limit_in_another_unit_is_refused():
    text = "Result,Units,Limit (ug/l),flag / 3.5,mg/l,2, / ,,2,ND"
    assert refusal(lines(text)).code == "mixed_units"


def test_the_codes_of_a_gauge_are_not_a_status():
    for name, cells in (
        ("flag", "U,G,U"),
        ("status", "running,suspended,running"),
        ("q", "F,S,F"),
        ("remark", "none,below normal level,gauge not working"),
    ):
        rows = [f"2001-03-2{k},{k + 5},{cell}" for k, cell in enumerate(cells.split(","))]
        assert values(reading("\n".join([f"date,flow,{name}", *rows]))) == [5, 6, 7]


def test_counts_repeat_values_and_bounds():
    file = reading(lines("miles,status,Quantity / 30,F,2 / 45,F,0 / 50,F,1 / 60,S,40"))
    assert (values(file), bounds(file)) == ([30, 30, 50], [(60, INF, 40)])
    assert (codes(file), file.skipped) == (["count_column_chosen"], [(3, "a count of 0")])
    text = lines("x,k / 3,2 / 5,1")
    assert values(reading(text, count_column="k")) == [3, 3, 5]
    assert refusal(lines("dose,count / 3,20 / 5,11")).code == "ambiguous_column"


@pytest.mark.parametrize(
    ("count", "code"),
    [(101, "too_many_values"), ("1e12", "too_many_values")]
    + [(each, "invalid_count") for each in (1.5, -1, "", "<3", "1e300")],
)
def test_counts_are_whole_and_within_the_limit(count, code):
    text, limits = lines(f"x,k / 3,{count} / 5,1"), ReadLimits(max_values=100)
    assert refusal(text, limits, count_column="k").code == code


@pytest.mark.parametrize(
    ("text", "name", "option"),
    [
        ("date,x,count / 2001-03-25,5,24 / 2001-03-26,7,20", "count", "count_column"),
        ("x,week / 5,2003W01 / 7,2003W02", "week", "time_column"),
        ("month,day,x / 1,30,5 / 1,31,7 / 2,1,9", "month", "time_column"),
    ],
)
def test_a_column_that_might_matter_is_named_after_column_is_set(text, name, option):
    column = ["x"]
    file = reading(lines(text), column=column)
    assert file.meta["columns"][name] == "unused"
    assert repr(name) in message(file, "unused_columns")
    assert f"`{option}`" in message(file, "unused_columns")
    assert "unused_columns" not in codes(reading(lines(text), column=column, **{option: "none"}))


HOURS = ["2015-12-31T12:00:00", "2015-12-31T18:00:00", "2016-01-01T00:00:00"]
MONTHS = ["1999-11", "1999-12", "2000-01", "2000-02"]
DAYS = ["2003-12-30", "2003-12-31", "2004-01-01", "2004-01-02"]
WORDS = ("Jahr,Monat,Tag,Stunde", "année,mois,jour,heure", "año,mes,día,hora", "ano,mês,dia,hora")
WORDS += ("anno,mese,giorno,ora", "jaar,maand,dag,uur", "agno,mes,dia,hora")


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        *[
            ("", f"20151231{mark}12{end}|20151231{mark}18{end}|20160101{mark}00{end}", HOURS)
            for mark, end in (
                ("/", "00"),
                ("T", "0000Z"),
                ("_", ""),
                ("", "00"),
                ("", ""),
                (",", "00"),
            )
        ],
        ("date,time", "2015-12-31,1200|2015-12-31,1800|2016-01-01,0", HOURS),
        ("date,hour", "2015-12-31,12|2015-12-31,18|2016-01-01,0", HOURS),
        ("", "2015,12,31,12|2015,12,31,18|2016,1,1,0", HOURS),
        ("", "2015-12-31,12|2015-12-31,18|2016-01-01,0", HOURS),
        *[(each, "2015,12,31,12|2015,12,31,18|2016,1,1,0", HOURS) for each in WORDS],
        ("", "1999.875|1999.9583|2000.0417|2000.125", MONTHS),
        ("time", "1999.83|1999.92|2000.00|2000.08", MONTHS),
        ("", "199911|199912|200001|200002", MONTHS),
        ("period", "1999M11|1999M12|2000M01|2000M02", MONTHS),
        ("decimal_year", "2003.9945|2003.9973|2004.0000|2004.0027", DAYS),
        ("year", "2003.9959|2003.9986|2004.0014|2004.0041", DAYS),
        ("timestamp", "1451563200|1451584800|1451606400", HOURS),
        ("date", "1072742400000|1072828800000|1072915200000|1073001600000", DAYS),
        ("", "2003,364|2003,365|2004,1|2004,2", DAYS),
        ("year", "1.990|1.991|1.992", ["1990", "1991", "1992"]),
        ("year", "1990.5|1991.5|1992.5", ["1990", "1991", "1992"]),
    ],
)
def test_times(header, cells, expected):
    rows = [f"{cell},{40 - 3.5 * k * k}" for k, cell in enumerate(cells.split("|"))]
    file = reading("\n".join([f"{header},q"] * bool(header) + rows))
    assert times(file) == expected
    assert values(file) == [40 - 3.5 * k * k for k in range(len(rows))]


def test_levels_near_2000_metres_are_not_decimal_years():
    assert values(reading(lines("level / 1970.1 / 1970.2 / 1970.3 / 1970.4")))[0] == 1970.1


@pytest.mark.parametrize(
    "line",
    ["#RINVAL-55.5|*|RNR1|*|", "# -55.5 indicates missing data", "% valeur manquante : -55.5"],
)
def test_a_declared_mark(line):
    file = reading(lines(f"{line} / 2001-03-25 -3.5 / 2001-03-26 -55.5 / 2001-03-27 -7.25"))
    assert (values(file), codes(file)) == ([-3.5, -7.25], ["missing_values"])


@pytest.mark.parametrize(
    "text",
    [
        "77,PST,FLOW / 19990101,0000,m / 19990102,0000,m",
        "day,flow / 19990101,NA / 19990102,NA",
        "1990,NA / 1991,NA / 1992,NA",
    ],
)
def test_a_file_with_no_values_says_so(text):
    error = refusal(lines(text))
    assert error.code == "no_values"
    assert "`column`" not in str(error)


def test_two_columns_name_a_station_and_the_warning_leads_there():
    keys = [(a, b) for a in (12, 15) for b in (1, 2)]
    rows = [f"{a},{b},{year},{a * b + year % 7}.5" for a, b in keys for year in range(1990, 1994)]
    text = "\n".join(["area,main,year,peak", *rows])
    assert "'area' and 'main'" in message(reading(text, column=["peak"]), "repeated_times")
    file = reading(text, series_column=["area", "main"])
    assert [each.name for each in file.records] == ["12 1", "12 2", "15 1", "15 2"]
    assert (codes(file), file.meta["series_column"]) == ([], ["area", "main"])


def test_spaces_of_any_kind_do_not_make_two_stations():
    file = reading(
        lines("site,q / Elk  River,1 / Elk\u00a0River,2 / Elk\u202fRiver,4 / Elk  River,9")
    )
    assert (len(file.records), file.meta["station"]) == (1, "Elk River")


@pytest.mark.parametrize("flag", ["Q_TX", "TX_qc", "Kvalitet", "QN_4", "TxStatus"])
def test_flags_are_not_offered_as_values(flag):
    file = reading(lines(f"DATE,TX,{flag} / 19990101,55,0 / 19990102,71,1 / 19990103,60,0"))
    assert (values(file), file.meta["columns"][flag]) == ([55, 71, 60], "flag")


def test_a_date_and_its_time_count_as_one_column_with_a_warning():
    text = lines("1999-01-01 06:00 2.5 7 / 1999-01-01 07:00 2.75 9")
    assert "set `column` to 2" in message(reading(text, column=["3"]), "column_chosen")
    file = reading(text, column=["2"])
    assert (values(file), codes(file)) == ([2.5, 2.75], [])
