"""Nothing is dropped or guessed in silence. In these cases, / stands for a line end."""

import math
from datetime import date

import pytest

from tests.core.io.writing import codes, lines, message, reading, refusal, times, values, workbook


@pytest.mark.parametrize(
    "text",
    [
        "rank,year,id,area,flow / 2,1990,771,55.5,12 / 1,1991,305,55.5,15 / 3,1992,410,55.5,9",
        "1 1990 12 / 2 1991 15 / 3 1992 9",
        "1990,12 / 1991,15 / 1992,9",
        "Peaks / 1990,12 / 1991,15 / 1992,9",
        "Station:,Elk / Area:,120 / year,flow / 1990,12 / 1991,15 / 1992,9",
        "Area,120 / name,life / A,12 / B,15 / C,9",
        "Exported,2024-01-31 / site,date,q / A,2001-03-25,12 / A,2002-03-25,15 / A,2003-03-25,9",
        "Flows of the Elk, 2 gauges /  / A,2001-03-25,12 / A,2002-03-25,15 / A,2003-03-25,9",
        "2020 / flow / 12 / 15 / 9",
        "Station 01134500 / Peaks 1990-2020 / 12 / 15 / 9 / Source: USGS 2020",
        "year,flow / 1990,12 / 1991,15 / 1992,9 / Total,36 / Mean,12",
        "year,flow / 1990,12 / 1991,15 / 1992,9 / ,36",
        "name,flow / A,12 / B,15 / C,9 / Average,12",
        "flow / 12 / 15 / 9 /  / mean / 12",
        "year,flow,remark / 1990,12, / 1991,15,max / 1992,9,min",
        "1990 12 / 1991 15 the great flood of that spring / 1992 9 e",
        "Year  Peak flow  Code / 1990     12 / 1991     15  e / 1992      9",
        "site,year,q / Total Creek,1990,12 / Total Creek,1991,15 / Elk,1990,9",
        "site,q / Max,12 / Max,15 / Elk,9",
        "name,q / A,12 / B,15 / C,9 / All,36",
        "time / 12 / 15 / 9",
        "id,years / 1,12 / 2,15 / 3,9",
        "# year flow / 1990 12 / # checked / 1991 15 / 1992 9",
        "#1,12 / #2,15 / #3,9",
        "sep=; / year;flow / 1990;12 / 1991;15 / 1992;9",
        "``` / | year | flow | / |---|--:| / | 1990 | 12 | / | 1991 | 15 | / | 1992 | 9 | / ```",
        ",0 / 0,12 / 1,15 / 2,9",
        '"x" / "1",12 / "2",15 / "3",9',
        "year,1990,1991,1992 / flow,12,15,9",
        'year,flow,note / 1990,12,"two / lines" / 1991,15, / 1992,9,',
        "12 cfs / 15 cfs / 9 cfs",
        "NA / 12 / 15 / 9",
    ],
)
def test_the_values_are_found(text):
    assert values(reading(lines(text))) == [12, 15, 9]


@pytest.mark.parametrize(
    "text", ["flow / 1850 / 1990 / 2010", "1990 1850 / 1991 1990 / 1992 2010", "1850 / 1990 / 2010"]
)
def test_flows_that_look_like_years_are_flows(text):
    assert values(reading(lines(text))) == [1850, 1990, 2010]


@pytest.mark.parametrize(
    ("text", "field", "outcomes"),
    [
        ("year,a,b / 1990,1,5 / 1991,7,3", "column", {"a": [1, 7], "b": [5, 3]}),
        (
            "date,peak of the year,h / 1990-01-03,1200,3 / 1991-02-20,1500,5",
            "column",
            {"peak of the year": [1200, 1500], "h": [3, 5]},
        ),
        ("a,a / 1,5 / 7,3", "column", {"a (column 1)": [1, 7], "a (column 2)": [5, 3]}),
        ("4.5 6 / 7 3", "column", {"1": [4.5, 7], "2": [6, 3], "*": [4.5, 6, 7, 3]}),
        ('n,q / a,"1,234" / b,987', "decimal", {"point": [1234, 987], "comma": [1.234, 987]}),
        ("n;q / a;1.234 / b;987", "decimal", {"point": [1.234, 987], "comma": [1234, 987]}),
        ("1.234 / 987", "decimal", {"point": [1.234, 987], "comma": [1234, 987]}),
        ("1,5 / 2,7 / 3,1", "delimiter", {"none": [1.5, 2.7, 3.1], "comma": [5, 7, 1]}),
        ("1,5 / 2 / 3,1 / 4,8", "delimiter", {"none": [1.5, 2, 3.1, 4.8], "comma": [5, 1, 8]}),
        (
            "1 250 / 2 700 / 3 100",
            "delimiter",
            {"none": [1250, 2700, 3100], "space": [250, 700, 100]},
        ),
    ],
)
def test_a_doubt_lists_its_choices_and_each_choice_settles_it(text, field, outcomes):
    question = refusal(lines(text))
    choices = [each for each in question.choices if each != "each"]
    assert (question.field, choices) == (field, list(outcomes))
    assert f"`{field}`" in question.message
    for choice, expected in outcomes.items():
        option = [choice] if field == "column" else choice
        assert values(reading(lines(text), **{field: option})) == expected


def test_another_column_is_not_read_in_place_of_an_empty_one():
    assert refusal(lines("year,flow,x / 1990,,3.1 / 1991,,3.5")).choices == ["x"]


def test_day_and_month_that_could_be_either():
    text = lines("date,q / 01/02/2001,12 / 03/02/2001,15")
    question = refusal(text)
    assert (question.code, question.field) == ("ambiguous_date", "day_first")
    assert "'01/02/2001' on line 2" in question.message
    assert times(reading(text, day_first=True)) == ["2001-02-01", "2001-02-03"]
    assert times(reading(text, day_first=False)) == ["2001-01-02", "2001-03-02"]
    assert times(reading(text + "\n13/02/2001,9"))[0] == "2001-02-01"
    assert "contradicts" in refusal(text + "\n13/02/2001,9", day_first=False).message
    assert refusal(text + "\n13/02/2001,9\n02/14/2001,4").code == "ambiguous_date"


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("date", "3/25/2001 1:30 PM", "2001-03-25T13:30:00"),
        ("date", "3/25/2001 12:10 am", "2001-03-25T00:10:00"),
        ("date", "2001-12-31 24:00", "2001-12-31T23:59:59"),
        ("date", "2001-03-25T14:30:15.250+02:00", "2001-03-25T14:30:15"),
        ("date", "25. März 2001", "2001-03-25"),
        ("date", "25MAR2001", "2001-03-25"),
        ("date", "Sunday, March 25th, 2001", "2001-03-25"),
        ("date", "2001年3月25日", "2001-03-25"),
        ("date", "25-Mar-01", "2001-03-25"),
        ("date", "25/03/99", "1999-03-25"),
        ("date", "99/03/25", "1999-03-25"),
        ("date", "36975", "2001-03-25"),
        ("date", "200103251430", "2001-03-25T14:30:00"),
        ("date", "Mar 2001", "2001-03"),
        ("date", "2001-02", "2001-02"),
        ("date", "2000-02-29", "2000-02-29"),
        ("date", "1900-02-29", None),
        ("year", "1990-91", "1991"),
        ("year", "1990/1991", "1991"),
        ("date;time", "2001-03-25;06:15", "2001-03-25T06:15:00"),
        ("year;month", "2001;Feb", "2001-02"),
        ("Tag;Monat;Jahr", "25;3;2001", "2001-03-25"),
        ("year;doy", "2000;366", "2000-12-31"),
        ("year;month;day;hour", "2001;3;25;7", "2001-03-25T07:00:00"),
        ("water year;month;day", "2001;11;5", "2000-11-05"),
    ],
)
def test_spellings_of_a_date(header, cells, expected):
    file = reading(f"{header};flow\n{cells};12.5")
    assert (times(file), values(file)) == ([expected], [12.5])
    assert ("undated_values" in codes(file)) is (expected is None)


@pytest.mark.parametrize(
    ("cell", "code"),
    [
        *((mark, "sentinel_values") for mark in ("-999", "-9999", "-999.0", "-99.9", "9.97e36")),
        *((mark, "missing_values") for mark in ("", "NaN", "#N/A", "M", "not measured")),
    ],
)
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_cell_that_is_no_value_is_listed_and_announced(cell, code, place):
    cells = ["12", "15", "9"]
    cells.insert(place, cell)
    file = reading("year,flow\n" + "\n".join(f"{1990 + n},{each}" for n, each in enumerate(cells)))
    assert values(file) == [12, 15, 9]
    assert ([line for line, _ in file.skipped], codes(file)) == ([place + 2], [code])
    assert f"line {place + 2}" in message(file, code)


@pytest.mark.parametrize(
    ("cells", "lower", "upper"),
    [
        *(
            (f"{cell},", -math.inf, 0.5)
            for cell in ("<0.5", "< 0.5", "≤0.5", "ND<0.5", "n.d. <0.5")
        ),
        *((f"{cell},", 120, math.inf) for cell in (">120", "120+", "≥ 120")),
        ("0.5,<", -math.inf, 0.5),
    ],
)
def test_a_bound_is_kept_apart_from_the_values(cells, lower, upper):
    file = reading(lines(f"year,q,remark / 1990,12, / 1991,{cells} / 1992,9,"))
    bounds = file.records[0].bounds
    assert (values(file), bounds.dates.iso()) == ([12, 9], ["1991"])
    assert (bounds.lower.tolist(), bounds.upper.tolist()) == ([lower], [upper])


def test_marks_of_missing_values_can_be_named_or_denied():
    text = lines("flow / 12 / -999 / -1 / M / 9")
    assert refusal(text).choices == ["-1"]
    named = reading(text, missing=["-999.0", "-1", "m"])
    assert (values(named), codes(named)) == ([12, 9], ["missing_values"])
    assert values(reading(text, keep_sentinels=True)) == [12, -999, -1, 9]
    assert values(reading("# NoData = -1\n" + text)) == [12, 9]
    assert values(reading("# missing values: 12\n" + text, missing=["-1"])) == [12, 9]


@pytest.mark.parametrize(
    ("text", "expected", "code"),
    [
        ("year,q / 1990,12* / 1991,15 e / 1992,9", [12, 15, 9], "flagged_values"),
        ("year,q / c.1890,5000 / 1991,15 / 1992,9", [5000, 15, 9], "undated_values"),
        ("year,q / 1990,12 / 1990,15 / 1991,9", [12, 15, 9], "repeated_times"),
        ("year,q / 1990,12 / year,q / 1991,9", [12, 9], "skipped_rows"),
        ("early,5000 / 1991,15 / 1992,9", [15, 9], "numeric_header"),
        ("1.234 / 2.345", [1.234, 2.345], "decimal_assumed"),
        ("flow / 12,5 / 9,1", [12.5, 9.1], "decimal_assumed"),
        ("batch,x / a,3 / a,8 / b,4 / b,9", [3, 8, 4, 9], "groups_pooled"),
    ],
)
def test_what_is_assumed_is_announced(text, expected, code):
    file = reading(lines(text))
    assert values(file) == expected
    assert code in codes(file)


@pytest.mark.parametrize(
    ("text", "code", "cause"),
    [
        ("year,flow / 1990,987 / 1991,1,234", "ragged_rows", "Line 3"),
        ("year,flow / 1990,12,5 / 1991,9,7", "ragged_rows", "'12,5'"),
        ("year,flow,note / 1990,1,234, / 1991,987,", "ragged_rows", "'1,234'"),
        ("date,q / March 25, 2001,12 / April 1, 2001,15", "ragged_rows", "Line 2"),
        ("year flow stage / 1990 120 3.1 / 1991 3.3 / 1992 150 3.4", "ragged_rows", "Line 3"),
        ("1990 1 234 / 1991 987 / 1992 800", "ragged_rows", "Line 1"),
        ('year,q,note / 1990,12,"a / 1991,15,b / 1992,9,c', "malformed_file", "Line 2"),
        ("year,flow / 1990,12 / 1991,15 / year,stage / 1990,4", "several_tables", "Line 4"),
        ("date,q,unit / 2001-01-01,12,cfs / 2001-01-02,4,m3/s", "mixed_units", "'cfs', 'm3/s'"),
        ("12 mm / 15 cm / 9 mm", "mixed_units", "'cm', 'mm'"),
        ("n,q / a,12 / b,1.2k / c,15 / d,3.4k", "unreadable_values", "'1.2k', '3.4k'"),
        ("year,flow / 1990,-999 / 1991,-999", "no_values", "'-999'"),
        ("year,flow / 1990, / 1991,", "no_values", "'flow'"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(text, code, cause):
    error = refusal(lines(text))
    assert error.code == code
    assert cause in error.message


def test_an_empty_cell_in_printed_columns_does_not_shift_its_row():
    text = lines(
        "Year   Peak flow (cfs)   Stage / 1990   120   3.1 / 1991         3.3 / 1992   150   3.4"
    )
    file = reading(text, column=["peak flow"])
    assert (values(file), file.meta["unit"]) == ([120, 150], "cfs")
    assert values(reading(text, column=["3"])) == [3.1, 3.3, 3.4]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("station,area,q / A,55,12 / B,70,4 / A,55,13 / B,70,5", {}),
        ("Station,q / A,12 / ,13 / B,4 / ,5", {}),
        ("A 1990 12 / A 1991 13 / B 1990 4 / B 1991 5", {}),
        ("batch,q / A,12 / A,13 / B,4 / B,5", {"series_column": "batch"}),
        ("year,A,B / 1990,12,4 / 1991,13,5", {"column": ["A", "B"]}),
    ],
)
def test_stations(text, options):
    file = reading(lines(text), **options)
    assert {each.name: each.values.tolist() for each in file.records} == {
        "A": [12, 13],
        "B": [4, 5],
    }


def test_quantities_in_one_column_are_kept_apart():
    file = reading(lines("site,variable,value / A,flow,12 / A,stage,3 / A,flow,13 / B,flow,9"))
    assert {each.name: each.values.tolist() for each in file.records} == {
        "A variable=flow": [12, 13],
        "A variable=stage": [3],
        "B variable=flow": [9],
    }


def test_columns_can_be_turned_off_and_wrong_names_list_the_right_ones():
    text = lines("station,year,q / A,1990,12 / A,1991,13 / B,1990,4")
    (pooled,) = reading(text, series_column="none", time_column="none").records
    assert (pooled.name, pooled.values.tolist(), pooled.dates) == (None, [12, 13, 4], None)
    error = refusal(text, column=["flow"])
    assert (error.code, error.choices) == ("unknown_column", ["year", "q"])


@pytest.mark.slow
@pytest.mark.parametrize("format", ["xlsx", "xls", "ods"])
def test_sheets(format):
    sheets = {
        "Notes": [["Version", 2]],
        "Elk": [[1.234], [2], ["3,5"], [7]],
        "Ash": [[4], [9], [6]],
    }
    data = workbook(format, sheets)
    assert refusal(data).choices == ["Elk", "Ash"]
    assert values(reading(data, sheet="elk")) == [1.234, 2, 3.5, 7]
    assert refusal(data, sheet="Oak").code == "unknown_sheet"


def test_a_sheet_of_notes_is_passed_over_and_dates_may_be_text():
    rows = [["Time", "Peak", "Rank"], [date(1904, 4, 11), 53, 2], ["1874-04-25", 80, 1]]
    file = reading(workbook("xls", {"Notes": [["Version", 2]], "Data": rows}))
    assert (times(file), values(file)) == (["1904-04-11", "1874-04-25"], [53, 80])
    assert codes(file) == ["sheet_chosen"]


def test_a_warning_names_the_option_that_settles_it():
    (note,) = reading(lines("bed,q / a,1.5 / a,4.5 / b,2.5 / b,9.5")).notes
    assert (note.code, note.remedy.option, note.remedy.value) == (
        "groups_pooled",
        "series_column",
        "bed",
    )
