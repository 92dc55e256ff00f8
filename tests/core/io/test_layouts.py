"""Files that hold more than one rectangle, or a grid. / ends a line."""

import calendar
import math

import pytest

from fractile.io.options import ReadLimits
from tests.core.io.writing import (
    bounds,
    codes,
    lines,
    message,
    reading,
    refusal,
    times,
    values,
    workbook,
)

AUSTRIA = """\
Messstelle:   ;Erfundenau
Pegelnullpunkt:
  gültig seit:;Höhe [m ü.A.]:
   01.01.1976 ;301,25
Einheit:      ;m³/s
Werte:
13.05.1999 00:00:00 ;  12,5
14.05.1999 00:00:00 ;Lücke
15.05.1999 00:00:00 ;   9,75
16.05.1999 00:00:00 ;  15
"""
SWEDEN = """\
Stationsnamn;Stationsnummer
Påhittad;12345

Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet)
1961-01-01 00:00:00;1980-12-31 23:59:59;12.0
1981-01-01 00:00:00;2020-12-31 23:59:59;14.0

Datum;Tid (UTC);Vindhastighet;Kvalitet;;Tidsutsnitt:
1999-05-13;00:00:00;12.5;G;;Kvalitetskontrollerade historiska data
1999-05-15;00:00:00;9.75;Y;;Tidsperiod (fr.o.m.) = 1961-01-01 00:00:00 (UTC)
1999-05-16;00:00:00;15.0;G
1999-05-17;00:00:00;;G
"""


@pytest.mark.parametrize(("text", "unit"), [(AUSTRIA, "m³/s"), (SWEDEN, None)])
def test_a_small_table_in_the_preamble(text, unit):
    file = reading(text)
    assert (values(file), times(file)[0]) == ([12.5, 9.75, 15], "1999-05-13")
    assert (codes(file), file.meta["unit"]) == (["missing_values"], unit)


TWO = "# -7 is missing / year,flow / 1990,12 / 1991,15 / year,stage / 1990,3 / 1991,-7 / 1992,4"


@pytest.mark.parametrize(
    ("options", "column", "expected"),
    [
        ({"last_row": 4}, "flow", [12, 15]),
        ({"first_row": 5}, "stage", [3, 4]),
        ({"first_row": 7}, "stage", [4]),
        ({"first_row": 4, "last_row": 4}, "flow", [15]),
    ],
)
@pytest.mark.parametrize("sheet", [False, True])
def test_first_and_last_row_choose_a_table_and_keep_its_header(options, column, expected, sheet):
    rows = [each.split(",") for each in TWO.split(" / ")]
    content = workbook("xlsx", {"a": rows}) if sheet else lines(TWO)
    file = reading(content, **options)
    assert (values(file), file.meta["column"]) == (expected, column)


def test_the_refusal_of_two_tables_gives_the_rows_that_settle_it():
    assert "`last_row` to 4 for the first, or `first_row` to 5" in str(refusal(lines(TWO)))
    assert refusal(lines(TWO), first_row=9).field == "first_row"
    assert refusal(lines(TWO), first_row=4, last_row=3).field == "first_row"


def test_a_summary_beside_the_data():
    side = [["T", "level"], [10, 21.5], [100, 33.5]] + [[]] * 4
    rows = [["year", "peak"], *([1990 + k, 12 + k * k] for k in range(6))]
    content = workbook("ods", {"a": [[*a, None, *b] for a, b in zip(rows, side, strict=True)]})
    file = reading(content)
    assert (values(file), codes(file)) == ([12, 13, 16, 21, 28, 37], ["unused_columns"])
    assert values(reading(content, column=["level"])) == [21.5, 33.5]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,Peak,,Year,Peak / 1990,12,,1993,7 / 1991,15,,1994,30 / 1992,9,,,", {}),
        ("Year,Peak,Year,Peak / 1990,12,1993,7 / 1991,15,1994,30 / 1992,9", {"column": ["4"]}),
        ("1990  12  1992   9  1994  30 / 1991  15  1993   7", {}),
        ("1,1994,30,4,1992,9 / 2,1991,15,5,1993,7 / 3,1990,12,,,", {"column": ["3"]}),
    ],
)
def test_a_folded_table_is_one_series(text, options):
    file = reading(lines(text), **options)
    expected = {"1990": 12, "1991": 15, "1992": 9, "1993": 7, "1994": 30}
    assert dict(zip(times(file), values(file), strict=True)) == expected
    assert (len(file.records), codes(file)) == (1, ["table_folded"])


def test_records_side_by_side_keep_their_own_times():
    text = lines("Year,Elk,Year,Fox / 1990,12,1991,7 / 1991,15,1992,30 / 1992,9,,")
    assert refusal(text).choices == ["Elk", "Fox", "each"]
    assert times(reading(text, column=["Fox"])) == ["1991", "1992"]
    file = reading(text, column=["each"])
    assert [(each.name, each.years[0]) for each in file.records] == [("Elk", 1990), ("Fox", 1991)]


SPANISH = ["Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Sep", "Oct", "Nov", "Dic"]
BY_MONTH = {
    f"{y}-{m:02}": (y % 10) * 100 + m * m + 0.5 for y in (1998, 1999, 2000) for m in range(1, 13)
}


def table(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header] * bool(header) + rows)


def by_time(file):
    return dict(zip(times(file), values(file), strict=True))


@pytest.mark.parametrize(
    "header",
    [
        ["Año", *SPANISH, "Anual"],
        ["Year", *"JFMAMJJASOND", "Total"],
        ["Year", *range(1, 13), "Sum"],
        None,
    ],
)
def test_a_grid_of_years_by_months(header):
    rows = [[BY_MONTH[f"{year}-{m:02}"] for m in range(1, 13)] for year in (1998, 1999, 2000)]
    file = reading(table(header, [[1998 + k, *row, sum(row)] for k, row in enumerate(rows)]))
    assert by_time(file) == BY_MONTH
    assert list(file.meta["columns"].values()) == ["time", *["value"] * 12, "unused"]


def test_months_down_the_side_and_water_years_across():
    rows = [
        [name, *(BY_MONTH[f"{y}-{m:02}"] for y in (1998, 1999, 2000))]
        for m, name in enumerate(SPANISH, 1)
    ]
    file = reading(table(["mes", 1998, 1999, 2000], rows))
    assert list(by_time(file).items()) == list(BY_MONTH.items())
    text = table(["WY", *SPANISH[9:], *SPANISH[:9]], [[1999, *list(BY_MONTH.values())[9:21]]])
    assert by_time(reading(text)) == dict(list(BY_MONTH.items())[9:21])
    assert values(reading(text, column=["Ene"])) == [BY_MONTH["1999-01"]]


def test_stations_down_the_side_and_years_across():
    file = reading(lines("gauge,1990,1991,1992 / Elk,12,15,9 / Fox,7,,30"))
    assert [(e.name, e.years.tolist()) for e in file.records] == [
        ("Elk", [1990, 1991, 1992]),
        ("Fox", [1990, 1992]),
    ]


def day_cells(month, pad):
    count = calendar.monthrange(2000, month)[1]
    return [month * 100 + day + 0.5 for day in range(1, count + 1)] + [pad] * (31 - count)


BY_DAY = {
    f"2000-{m:02}-{d:02}": cell
    for m in (1, 2, 3, 4)
    for d, cell in enumerate(day_cells(m, 0), 1)
    if cell
}


@pytest.mark.parametrize("pad", ["", -9999, 0])
def test_a_grid_of_months_by_days(pad):
    names = [f"FLOW{day}" for day in range(1, 32)]
    rows = [["X1", 2000, month, *day_cells(month, pad)] for month in (1, 2, 3, 4)]
    text = table(["station", "year", "month", *names], rows)
    file = reading(text)
    assert (by_time(file), codes(file), file.meta["station"]) == (BY_DAY, [], "X1")
    assert refusal(text, ReadLimits(max_values=100)).code == "too_many_values"


def test_days_with_their_flags_under_a_date_of_either_order():
    names = [f"Vazao{day:02}{end}" for end in ("", "Status") for day in range(1, 32)]
    for style in ("01/{:02}/2000", "{:02}/01/2000"):
        rows = [[style.format(m), 9.5, *day_cells(m, ""), *[m] * 31] for m in (4, 3, 2, 1)]
        file = reading(table(["Data", "Media", *names], rows))
        assert by_time(file) == BY_DAY
        assert file.records[0].flags[0] == "4"


def test_days_down_the_side_and_months_across():
    rows = [[2000, d + 1, *(day_cells(m, "")[d] for m in (1, 2, 3, 4))] for d in range(31)]
    file = reading(table(["year", "day", "Jan", "Feb", "Mar", "Apr"], rows))
    assert list(by_time(file).items()) == list(BY_DAY.items())


def test_thirty_one_stations_are_not_days():
    names = [f"S{k}" for k in range(1, 32)]
    rows = [[2000, month, *(month * k + 0.5 for k in range(31))] for month in (1, 2, 3)]
    assert refusal(table(["year", "month", *names], rows)).code == "ambiguous_column"


@pytest.mark.parametrize("header", ["Jahr,A,B / ", ""])
def test_every_number_leaves_out_the_years(header):
    file = reading(lines(header + "1990,1,2 / 1991,3,4 / 1992,5,6"), column=["*"])
    assert values(file) == [1, 2, 3, 4, 5, 6]
    assert repr("Jahr" if header else "1") in message(file, "unused_columns")


def test_a_table_of_intervals():
    file = reading(lines("lower,upper,count / ,6,2 / 6,12,5 / 9,9,1 / 12,,30"))
    assert (values(file), bounds(file)) == (
        [9],
        [(-math.inf, 6, 2), (6, 12, 5), (12, math.inf, 30)],
    )
