"""Legends, flags and columns that bear on the values, in the many ways that files have them."""

import numpy as np
import pytest

import fractile
from tests.core.io.writing import bounds, codes, lines, reading, refusal, times, values

FLOWS = [12.5, 7.1, 9.4, 22.8, 15.2, 31.6, 8.3, 11.9, 19.7, 14.4, 26.3, 10.2]
DAYS = [f"2001-01-{day}" for day in range(13, 25)]
INF = np.inf


def table(header, *columns, mark=","):
    """Return a row for each flow under the header. A shorter column is repeated."""
    rows = (mark.join(str(each[row % len(each)]) for each in columns) for row in range(len(FLOWS)))
    return "\n".join([lines(header), *rows])


@pytest.mark.parametrize(
    "header",
    [
        "Datum;Wert (Fehlwerte: -777)",
        "Datum;Abfluss;Fehlwerte: -777",
        "Datum;Q [m³/s] (Fehlwert = -777)",
        "Fehlwerte:;-777 / Datum;Q",
        "Datum;flow (m3/s, -777 = missing)",
        "Datum;Q;;Lücke: -777",
        "Werte: Fehlwerte: -777",
    ],
)
def test_a_mark_that_the_header_declares(header):
    file = reading(table(header, DAYS, FLOWS, mark=";") + "\n2001-01-30;-777")
    assert values(file) == FLOWS
    assert file.meta["unit"] in (None, "m³/s", "m3/s")


@pytest.mark.parametrize(
    "form", ["{legend} /  / {table}", "# {legend} / {table}", "{table} /  / {legend}"]
)
@pytest.mark.parametrize(
    ("legend", "cell", "added", "censored"),
    [
        ("9999 = tidak ada data", "9999", [], []),
        ("-9 indicates missing data", "-9", [], []),
        ("Note: 0 means not measured", "0", [], []),
        ("Missing data are coded 999.9", "999.9", [], []),
        ("X = no record", "X", [], []),
        ("-3 = dry", "-3", [0], []),
        ("999 = more than 500", "999", [], [(500, INF, 1)]),
        ("OT = overtopped (>40)", "OT", [], [(40, INF, 1)]),
        ("-1 = <0.5", "-1", [], [(-INF, 0.5, 1)]),
        ("Gauge 40 - no data before 2001", "40", [40], []),
    ],
)
def test_a_legend_above_or_below(form, legend, cell, added, censored):
    body = table("date,flow", DAYS, FLOWS) + f"\n2001-01-30,{cell}"
    file = reading(lines(form).format(legend=legend, table=body))
    assert (values(file), bounds(file)) == (FLOWS + added, censored)


@pytest.mark.parametrize(
    ("legend", "cell"),
    [
        ("-2: gauge frozen", "-2"),
        ("999 = above range", "999"),
        ("500 = Ausfall", "500"),
        ("9999 = Pegel überflutet", "9999"),
    ],
)
def test_a_defined_number_that_may_be_an_extreme_is_asked_about(legend, cell):
    text = f"{table('date,flow', DAYS, FLOWS)}\n2001-01-30,{cell}\n\n{legend}"
    question = refusal(text)
    assert (question.choices, "The legend says" in question.message) == ([cell], True)
    assert values(reading(text, missing=[cell])) == FLOWS
    assert bounds(reading(text, read_as=[f"{cell}=>50"])) == [(50, INF, 1)]


def test_a_definition_holds_for_its_own_column():
    header = "# RR: rain (-1 = missing) / # Q_RR: 0 = valid, 9 = missing / date,T,RR,Q_RR"
    text = table(header, DAYS, [-1, 0, 2, -2, 9, 1], [9, -1, 0, 4], [0, 0, 0, 9])
    assert values(reading(text, column=["T"])) == [-1, 0, 2, -2, 9, 1] * 2
    assert values(reading(text, column=["RR"])) == [9, 0] * 3


@pytest.mark.parametrize(
    ("header", "flag", "censored"),
    [
        ("# X = rejected / date,flow,flag", "X", []),
        ("# Codes: / # 9 = missing / date,flow,qc", "9", []),
        ("# X = invalid value / date,flow,k", "X", []),
        ("date,flow,quality", "bad", []),
        ("date,result (mg/L),qualifier", "R", []),
        ("date,result (mg/L),sample type", "Trip Blank", []),
        ("# flag: A approved; L = less than the value / date,flow,flag", "L", [(-INF, 10.2, 1)]),
    ],
)
def test_a_flag_that_takes_a_value_out(header, flag, censored):
    text = table(header, DAYS, FLOWS, ["A"] * 11 + [flag])
    assert (values(reading(text)), bounds(reading(text))) == (FLOWS[:-1], censored)
    assert values(reading(text, flag_column="none", censoring_column="none")) == FLOWS


@pytest.mark.parametrize("legend", ["E = missing, and filled by a model", "E = above normal"])
def test_a_flag_that_only_sounds_like_one(legend):
    assert values(reading(table(f"# {legend} / date,flow,flag", DAYS, FLOWS, ["", "E"]))) == FLOWS


def test_m_is_missing_only_beside_a_filler():
    assert values(reading(table("date,rain,flag", DAYS, [5.5, 0], ["", "M"]))) == [5.5] * 6
    assert values(reading(table("date,rain,flag", DAYS, FLOWS, ["", "M"]))) == FLOWS


def test_a_word_in_another_column_is_asked_about():
    text = table("strength,inspection", FLOWS, ["kept", "kept", "rejected"])
    question = refusal(text)
    assert (question.code, question.choices) == ("ambiguous_flags", ["inspection", "none"])
    assert len(values(reading(text, flag_column="inspection"))) == 8
    assert values(reading(text, flag_column="none")) == FLOWS


def test_either_answer_keeps_the_flags_that_are_not_in_doubt():
    notes, quality = ["invalid", "windy", *[""] * 10], [*["good"] * 11, "bad"]
    text = table("date,flow,quality,notes", DAYS, FLOWS, quality, notes)
    assert refusal(text).choices == ["notes", "quality"]
    assert values(reading(text, flag_column="notes")) == FLOWS[1:-1]
    assert values(reading(text, flag_column="quality")) == FLOWS[:-1]


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("date,a,flag,b,flag", "dvfvg"),
        ("date,flag,a,flag,b", "dfvgv"),
        ("date,a,b,b_flag,a_flag", "dvvgf"),
    ],
)
def test_each_column_has_its_own_flags(header, order):
    columns = {"d": DAYS, "v": FLOWS, "f": ["ok", "bad"], "g": ["ok"]}
    file = reading(table(header, *map(columns.get, order)), column=["each"])
    assert [(each.name, len(each)) for each in file.records] == [("a", 6), ("b", 12)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("# d: 1 = failed, 0 = still running / hours,d", [1, 0, 1]),
        ("# censored: 0 = censored, 1 = failed / hours,censored", [1, 0, 1]),
        ("km,Mode", ["Mode1", "Censored", "Mode2"]),
    ],
)
def test_units_that_are_still_running(header, cells):
    assert [lower for lower, *_ in bounds(reading(table(header, FLOWS, cells)))] == FLOWS[1::3]


@pytest.mark.parametrize(
    ("header", "cell", "choice"),
    [
        ("hours,failure mode", "", "(empty)"),
        ("hours,cause", "none", "(empty)"),
        ("hours,mode", "OK", "OK"),
    ],
)
def test_rows_with_no_mode_of_failure_are_asked_about(header, cell, choice):
    text = table(header, FLOWS, ["seal", cell, "bearing"])
    assert choice in refusal(text).choices
    assert [lower for lower, *_ in bounds(reading(text, censored_when=[choice]))] == FLOWS[1::3]


def test_a_remark_that_a_unit_has_not_failed_is_asked_about():
    text = table("hours,comment", FLOWS, ["leak", "not failed yet", "crack"])
    assert refusal(text).code == "ambiguous_status"


@pytest.mark.parametrize("name", ["n", "N", "nobs", "n_units", "Number of samples", "#", "f"])
def test_a_count_beside_the_chosen_column(name):
    text = table(f"x,{name}", FLOWS, [3, 1, 7, 2])
    assert refusal(text, column=["x"]).choices == [name, "none"]
    assert len(values(reading(text, column=["x"], count_column=name))) == 39


@pytest.mark.parametrize(
    "header",
    ["date,RR,grade,approval", "date,flow,a,b", "date,sl,qcode,vflag", "date,h (m),x,z", ""],
)
def test_columns_of_status_codes_raise_no_question(header):
    assert values(reading(table(header, DAYS, FLOWS, [10, 20], [0, 1, 3]))) == FLOWS


@pytest.mark.parametrize("mark", [";", "    "])
@pytest.mark.parametrize(
    "details",
    [
        "Nullpunkt: / seit;Höhe / 01.01.1980;512.00 / 01.01.1991;511.62 / Einheit;m3/s",
        "Gauge history / from;datum (m) / 01.01.1980;512.00 / 01.01.1991;511.62 / ",
        "Station;Area;Opened / 4711;120.5;1950 / 4712;99;1960",
        "Rating / stage;discharge / 0.5;1.2 / 1.0;8.4 / 1.5;20 / ",
    ],
)
def test_a_small_table_among_the_details(details, mark):
    text = table(f"{details} / date;flow", DAYS, FLOWS, mark=";").replace(";", mark)
    assert values(reading(text)) == FLOWS


@pytest.mark.parametrize("place", [0, 5, 11])
@pytest.mark.parametrize("years", [[], [range(1990, 2002)]])
def test_a_named_site_among_numbered_ones(place, years):
    stations = ["0999"] * 12
    stations[place] = "Gauge"
    file = reading(table("station," + "year," * len(years) + "value", stations, *years, FLOWS))
    assert {each.name: len(each) for each in file.records} == {"0999": 11, "Gauge": 1}


@pytest.mark.parametrize(
    ("names", "first", "last"),
    [
        ([f"{hour:02}:00" for hour in range(24)], "00:00:00", "23:00:00"),
        ([f"H{hour:02}" for hour in range(1, 25)], "01:00:00", "23:59:59"),
        (list(map(str, range(24))), "00:00:00", "23:00:00"),
        ([f"{half // 2}:{half % 2 * 30:02}" for half in range(48)], "00:00:00", "23:30:00"),
        ([f"{hour}h" for hour in range(3, 25, 3)], "03:00:00", "23:59:59"),
    ],
)
def test_a_grid_by_time_of_day(names, first, last):
    cells = np.arange(12 * len(names)).reshape(12, -1) + 0.5
    file = reading(table(",".join(["date", *names]), DAYS, *cells.T))
    assert values(file) == cells.ravel().tolist()
    assert (times(file)[0], times(file)[-1]) == (f"{DAYS[0]}T{first}", f"{DAYS[-1]}T{last}")


def test_two_columns_may_be_the_ends_of_intervals():
    text = table("date,left,right", DAYS, FLOWS, [40])
    assert "left..right" not in refusal(table("date,left,right", DAYS, FLOWS, [40, 1])).choices
    assert bounds(reading(text, column=["left..right"])) == [(each, 40, 1) for each in FLOWS]
    assert "start..end" in refusal(table("start,end", FLOWS, [40, 50])).choices
    ends = lines("L,R / 1,Inf / 0,3 / 4,4")
    assert bounds(reading(ends)) == [(1, INF, 1), (0, 3, 1)]
    assert refusal(ends.replace("Inf", "late")).choices == ["late"]


def test_units_of_one_kind_are_asked_about():
    text = table("site,date,result,unit", ["Elk"] * 6 + ["Fox"] * 6, DAYS, FLOWS, ["mg/L", "ug/L"])
    assert refusal(text).choices == ["unit"]
    names = [each.name for each in reading(text, series_column="unit").records]
    assert names == ["Elk mg/L", "Elk ug/L", "Fox mg/L", "Fox ug/L"]


@pytest.mark.parametrize("first", ["inf", "not measured"])
def test_a_first_row_with_a_word_is_no_header(first):
    text = table("x,date,value,unit", [first, *[4.5] * 11], DAYS, FLOWS, ["cfs"])
    assert values(reading(text, column=["value"])) == FLOWS


@pytest.mark.parametrize("duration", ["1d", "2d", "3d", "5d"])
def test_the_true_maxima_lie_within_those_of_a_record_with_totals(duration):
    generator = np.random.default_rng(0)
    days = np.arange("1990-01-01", "2010-01-01", dtype="M8[D]")
    rain = (generator.exponential(8, len(days)) * (generator.random(len(days)) < 0.4)).round(1)
    rows = [f"{day},{depth},1" for day, depth in zip(days, rain, strict=True)]
    for last in range(20, len(days), 14):
        rows[last - 2 : last] = "", ""
        rows[last] = f"{days[last]},{rain[last - 2 : last + 1].sum():.1f},3"
    gathered = fractile.read("\n".join(["date,rain (mm),Period (days)", *rows]).encode())
    truth = fractile.annual_extremes(rain, times=days, duration=duration, statistic="sum").value
    maxima = fractile.annual_extremes(gathered, duration=duration)
    upper = maxima.value.copy()
    upper[maxima.censoring == "right"] = maxima.record.bounds.upper
    # Ends within a hundredth of each other are given as one value.
    assert ((maxima.value * 0.99 <= truth) & (truth <= upper * 1.01)).all()


def test_a_total_among_annual_maxima_is_refused():
    text = table("year,rain,flag", range(1990, 2002), FLOWS, ["accumulated", *[""] * 11])
    rain = fractile.read(text.encode())
    with pytest.raises(fractile.InputError, match="`exclude_flags`"):
        fractile.plotting_positions(rain)
    assert len(fractile.plotting_positions(rain, exclude_flags=["accumulated"]).value) == 11


def test_a_record_of_nothing_but_totals():
    rain = fractile.read(table("date,rain,flag", DAYS, FLOWS, ["accumulated"]).encode())
    with pytest.raises(fractile.InputError, match="total of several days"):
        fractile.annual_extremes(rain)


def test_a_commented_header_under_a_legend():
    legend = "# RH = neerslag (in 0.1 mm) (-1 voor <0.05 mm); / # / # date,TG,RH / #"
    text = table(legend, DAYS, [-1, 5, 22], [-1, 0, 14])
    rain = reading(text, column=["RH"])
    assert (values(rain), rain.meta["unit"]) == ([0, 0, 14] * 4, "0.1 mm")
    assert values(reading(text, column=["TG"])) == [-1, 5, 22] * 4


@pytest.mark.parametrize("rows", [",m3/s,m / ,mean,max", ",mean,max / ,m3/s,m"])
def test_rows_that_qualify_the_names(rows):
    file = reading(table(f"date,flow,stage / {rows}", DAYS, FLOWS, FLOWS), column=["flow"])
    assert (values(file), file.meta["unit"]) == (FLOWS, "m3/s")


def test_a_legend_in_two_columns():
    legend = "Legend / X,Rejected / E,Estimated /  / date,rain,flag"
    assert values(reading(table(legend, DAYS, FLOWS, ["E", "X"]))) == FLOWS[::2]


def test_the_flags_of_the_canadian_climate_archive():
    header = "Date/Time,Total Precip (mm),Total Precip Flag"
    rain = fractile.read(table(header, DAYS, [4, 0, 0, 60], ["", "C", "L", "A"]).encode())
    maxima = fractile.annual_extremes(rain, min_coverage=0.01).record
    assert (maxima.bounds.lower.tolist(), maxima.bounds.upper.tolist()) == ([20], [60])


def test_each_station_has_its_closing_midnight():
    rows = [f"{site},{DAYS[0]},{hour}:00,5.5" for site in "AB" for hour in (8, 16, 0)]
    assert [each[11:] for each in times(reading("\n".join(["site,date,time,rain", *rows])))] == [
        "08:00:00",
        "16:00:00",
        "23:59:59",
    ] * 2


def test_intervals_with_counts_and_open_ends():
    text = lines("Start,End,Frequency / *,50,7 / 50,120,3 / 120,*,40")
    assert "Start..End" in refusal(text).choices
    assert bounds(reading(text, column=["Start..End"])) == [
        (-INF, 50, 7),
        (50, 120, 3),
        (120, INF, 40),
    ]


def test_packed_numbers_are_not_passed_over():
    packed = "\n".join(["175/0:153/0:58/0:178/0:153/0:210/0:"] * 6)
    assert "packed" in refusal(f"Station: X\nid;4;7\nref;5;9\n{packed}").message


def test_the_body_of_a_request():
    history = {
        "thresholds": [{"start": 1900, "end": 1989, "lower": 50}],
        "return_periods": [10, 100],
    }
    body = {"values": FLOWS, "times": [str(year) for year in range(1990, 2002)]} | history
    file = reading(body)
    assert (values(file), file.fields, codes(file)) == (FLOWS, history, [])
    assert fractile.read(str(body).replace("'", '"').encode()).thresholds[0].lower == 50
    network = {
        "series": {"a": FLOWS},
        "intervals": {"a": [{"lower": 1, "upper": 3}], "b": [{"lower": 4}]},
    }
    assert (values(reading(network)), bounds(reading(network))) == (FLOWS, [(1, 3, 1), (4, INF, 1)])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda a, b: {"stations": [{"id": "Elk", "data": a}, {"id": "Fox", "data": b}]},
        lambda a, b: {"answer": {"Elk": {"rows": a}, "Fox": {"rows": b}}},
    ],
)
def test_tables_of_stations_deep_in_json(wrap):
    rows = [{"date": day, "value": flow} for day, flow in zip(DAYS, FLOWS, strict=True)]
    file = reading(wrap(rows[:5], rows[5:]))
    assert [(each.name, len(each)) for each in file.records] == [("Elk", 5), ("Fox", 7)]
