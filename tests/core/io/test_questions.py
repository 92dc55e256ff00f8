"""Every cell, mark and column is read rightly, or asked about with choices that work."""

import math
from datetime import date

import numpy as np
import pytest
from scipy import stats

import fractile
from fractile.errors import Ambiguous
from fractile.records.groups import plainly_differ
from fractile.records.marks import doubts_about, standard_marks
from tests.core.io.writing import bounds, codes, lines, reading, refusal, times, values, workbook

INF = math.inf
FLOODS = [393, 354, 318, 312, 384, 640, 435, 344, 282, 474, 406, 337]
LAYOUTS = {
    "years": ("year,flow", "{year},{cell}"),
    "years last": ("flow,year", "{cell},{year}"),
    "samples": ("sample,flow", "S{year},{cell}"),
    "one station": ("site,flow", "Elk,{cell}"),
    "one column": ("flow", "{cell}"),
}


def table(cells, layout="years", name="flow"):
    header, row = LAYOUTS[layout]
    rows = [row.format(year=1990 + place, cell=cell) for place, cell in enumerate(cells)]
    return "\n".join([header.replace("flow", name), *rows])


def by_name(file):
    return {each.name: each.values.tolist() for each in file.records}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("place", [0, 5, 12])
@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *((each, 741) for each in ("741 est", "741 (est)", "est. 741", "~741", "ca. 741", "741?")),
        *((each, 0) for each in ("dry", "DRY", "No flow", "trocken", "T", "nil")),
    ],
)
def test_an_estimate_or_a_word_for_nothing_is_a_value(cell, number, place, layout):
    file = reading(table([*FLOODS[:place], cell, *FLOODS[place:]], layout))
    assert values(file) == [*FLOODS[:place], number, *FLOODS[place:]]
    assert codes(file) == ["flagged_values" if number else "worded_values"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("place", [0, 5, 12])
@pytest.mark.parametrize("cell", ["TNTC", "flooded", "1O5", "inf", "1e999", "3 km", "500-600"])
def test_any_other_cell_is_asked_about(cell, place, layout):
    text = table([*FLOODS[:place], cell, *FLOODS[place:]], layout)
    question = refusal(text)
    assert (question.code, question.choices) == ("unreadable_values", [cell])
    assert values(reading(text, missing=[cell])) == FLOODS
    assert bounds(reading(text, read_as=[f"{cell}=>2400"])) == [(2400, INF, 1)]


@pytest.mark.parametrize(("name", "cell"), [("water level", "dry"), ("lead", "trace")])
def test_a_word_is_no_zero_where_the_quantity_need_not_stop_there(name, cell):
    assert refusal(table([*FLOODS, cell], name=name)).choices == [cell]


def test_a_legend_gives_a_word_its_bound():
    legend = "# TNTC = too numerous to count (>2400); ND = not detected (<10); X = missing\n"
    file = reading(legend + table([*FLOODS, "TNTC", "ND", "X"], name="coli"))
    assert (values(file), bounds(file)) == (FLOODS, [(2400, INF, 1), (-INF, 10, 1)])


@pytest.mark.parametrize("row", ["ND,", "bdl,", "<LOD,", ",ND", "0,<"])
def test_a_non_detect_with_no_limit_needs_one(row):
    text = lines(f"lead,remark / 3.5, / {row} / 7, / 1 U,")
    question = refusal(text)
    assert (question.field, question.choices) == ("detection_limit", ["3.5"])
    file = reading(text, detection_limit=0.5)
    assert (values(file), bounds(file)) == ([3.5, 7], [(-INF, 0.5, 1), (-INF, 1, 1)])


def test_nd_may_mean_no_data():
    file = reading(table([*FLOODS, "ND"]), missing=["nd"])
    assert (values(file), bounds(file)) == (FLOODS, [])


@pytest.mark.parametrize(
    "marks", [[9999], [999, 999], [8888, 9999], [32767], [-1], [-9, -9], [-777], [sum(FLOODS)]]
)
def test_a_doubtful_mark_is_asked_about(marks):
    text = table([*FLOODS, *marks], "one column", "x")
    question = refusal(text)
    assert (question.code, question.field) == ("suspect_values", "missing")
    assert values(reading(text, missing=question.choices)) == FLOODS
    assert values(reading(text, keep_sentinels=True)) == [*FLOODS, *marks]


def test_a_number_can_stand_for_a_trace():
    assert values(reading(lines("rain / 0 / -1 / 71 / -1"), read_as=["-1=0"])) == [0, 0, 71, 0]


@pytest.mark.parametrize(
    "sample",
    [
        [2, 0, -1, -1, 1, 3, 4],
        [-120, -99, -87, -40],
        [-1500, -999, 310, 820],
        [95, 97, 99, 99, 93, 96],
        [999, 1250, 870, 400],
        [1, 2, 3, 4, 10],
    ],
)
def test_a_number_that_fits_the_others_is_a_value(sample):
    file = reading(table(sample, name="x"))
    assert (values(file), codes(file)) == (sample, [])


def test_sound_records_are_seldom_doubted():
    random = np.random.default_rng(0)
    samples = [
        np.round(each, digits)
        for digits in (0, 1)
        for _ in range(250)
        for each in (
            random.lognormal(random.uniform(2, 9), 0.6, 30),
            random.normal(random.uniform(-20, 100), random.uniform(1, 6), 30),
        )
    ]
    assert not any(standard_marks(each).any() for each in samples)
    assert np.mean([bool(doubts_about(each)) for each in samples]) < 0.01


def test_a_question_about_one_station_leaves_the_others():
    stations = fractile.read(lines("site,q / a,5 / a,6 / b,7 / b,broken").encode())
    assert (list(stations), stations.refusals["b"].code) == (["a"], "unreadable_values")


def grouped(name, first, second, extra=""):
    rows = [f"{first},{each}" for each in FLOODS] + [f"{second},{each}{extra}" for each in FLOODS]
    return "\n".join([f"{name},strength", *rows])


@pytest.mark.parametrize("groups", [("material", "steel", "brass"), ("batch", 1, 2)])
def test_groups_are_asked_about_only_if_they_differ(groups):
    assert len(reading(grouped(*groups), column=["strength"]).records) == 1
    text = grouped(*groups, "0")
    assert refusal(text, column=["strength"]).choices == [groups[0], "none"]
    for choice, count in ((groups[0], 2), ("none", 1)):
        assert len(reading(text, column=["strength"], series_column=choice).records) == count


def test_groups_within_stations_are_asked_about():
    rows = grouped("kind", "steel", "brass", "0").splitlines()
    text = "\n".join([f"site,{rows[0]}", *(f"{site},{row}" for site in "AB" for row in rows[1:])])
    assert refusal(text).choices == ["site", "kind"]
    assert len(reading(text, series_column=["site", "kind"]).records) == 4
    assert len(reading(text, series_column="site").records) == 2


def test_groups_differ_where_an_analysis_of_their_ranks_says_so():
    random, groups = np.random.default_rng(0), np.arange(30) % 3
    for shift in np.linspace(0, 3, 60):
        sample = np.round(random.normal(size=30) + shift * (groups == 0), 1)
        test = stats.f_oneway(*(stats.rankdata(sample)[groups == each] for each in range(3)))
        assert plainly_differ(sample, groups) == (test.pvalue < 0.002)


@pytest.mark.parametrize(
    ("text", "exact", "censored"),
    [
        ("x,n / 5,2 / 7,1 / 9,2", [5, 5, 7, 9, 9], []),
        ("x,LOD / 5,1 / 1,1", [5], [(-INF, 1, 1)]),
        ("date,x,event / 2001-03-25,5,1 / 2001-03-26,7,0", [5], [(7, INF, 1)]),
        ("x hours,pulled / 5,no / 7,yes / 9,no", [5, 9], [(7, INF, 1)]),
        ("x hours,flag / 5,0 / 7,1 / 9,0", [5, 9], [(7, INF, 1)]),
        ("x hours,removed / 5,0 / 7,1 / 9,0", [5, 9], [(7, INF, 1)]),
        ("x hours,reason / 5,Seal / 7,Censored / 9,Bearing", [5, 9], [(7, INF, 1)]),
    ],
)
def test_a_likely_status_or_count_is_asked_about(text, exact, censored):
    options = {"column": [next(e for e in text.split(",") if e.startswith("x"))]}
    assert isinstance(refusal(lines(text), **options), Ambiguous)
    for _ in range(3):
        try:
            file = reading(lines(text), **options)
        except Ambiguous as question:
            marking = [each for each in question.choices if each in ("yes", "1", "Censored")]
            options[question.field] = marking or question.choices[0]
    assert (values(file), bounds(file)) == (exact, censored)


@pytest.mark.parametrize(
    "text",
    [
        "Elk / year,q / 1990,12 / 1991,15 /  / Bow / year,q / 1990,40 / 1991,70 / 1992,50",
        "Peaks / Elk / year,q / 1990,12 / 1991,15 / Bow / year,q / 1995,40 / 1996,70 / 1997,50",
        "year;q / Elk / 1990;12 / 1991;15 / Bow / 1990;40 / 1991;70 / 1992;50",
        "# Elk / year,q / 1990,12 / 1991,15 / # Bow / year,q / 1990,40 / 1991,70 / 1992,50",
        "Elk / flow / 12 / 15 / Bow / flow / 40 / 70 / 50",
    ],
)
def test_blocks_under_titles_are_a_series_each(text):
    assert by_name(reading(lines(text))) == {"Elk": [12, 15], "Bow": [40, 70, 50]}
    assert by_name(reading(lines(text), series_column="none")) == {None: [12, 15, 40, 70, 50]}


@pytest.mark.parametrize(
    "titles", [("Elk", "Elk"), ("Elk page 1", "Elk page 2"), ("Year 1990", "Year 1992"), ("", "")]
)
def test_pages_are_one_series(titles):
    text = "{} / year,q / 1990,12 / 1991,15 / {} / year,q / 1992,40 / 1993,70".format(*titles)
    assert by_name(reading(lines(text))) == {None: [12, 15, 40, 70]}


def test_blocks_with_the_same_times_and_no_titles_are_refused():
    text = lines("year,q / 1990,12 / 1991,15 / year,q / 1990,40 / 1991,70")
    assert "`last_row` to 3" in refusal(text).message
    assert values(reading(text, last_row=3)) == [12, 15]
    assert values(reading(text, first_row=5)) == [40, 70]


def dated(years, station="a"):
    return [f"{station},25/03/{year % 100:02},{year % 7}.5" for year in years]


def test_years_of_two_digits_follow_the_order_of_each_station():
    now = date.today().year
    old, new = list(range(now - 110, now - 50)), list(range(now - 95, now - 3))
    for years in (old, old[::-1]):
        rows = ["site,date,q", *dated(new), *dated(years, "b"), *dated(new, "c")]
        assert [e.years.tolist() for e in reading("\n".join(rows)).records] == [new, years, new]
    assert refusal("\n".join(["site,date,q", *dated(old[::2] + old[1::2])])).field == "time_column"
    mixed = new[::2] + new[1::2]
    assert reading("\n".join(["site,date,q", *dated(mixed)])).records[0].years.tolist() == mixed


@pytest.mark.parametrize(
    "names", [("Elk", "ELK"), ("MW-1", "mw 1"), ("0123", "123"), ("As", "As.")]
)
def test_two_spellings_are_one_station_unless_they_share_their_times(names):
    text = "site,year,q / {0},1990,3 / {0},1991,8 / {1},{2},4 / {1},{3},5"
    assert by_name(reading(lines(text.format(*names, 1992, 1993)))) == {None: [3, 8, 4, 5]}
    assert list(by_name(reading(lines(text.format(*names, 1990, 1991))))) == list(names)


@pytest.mark.parametrize("names", [("1-12", "11-2"), ("A+", "A-"), ("1.1", "11"), ("a", "A")])
def test_names_that_differ_in_more_than_spelling_are_two_series(names):
    text = lines("k,q / {0},3 / {0},8 / {1},4 / {1},5".format(*names))
    assert list(by_name(reading(text, series_column="k"))) == list(names)


def test_a_grid_over_new_year_needs_to_say_which_year_it_names():
    grid = "{},Nov,Dec,Jan,Feb / {},1.5,2,3,4 / {},5,6,7,8.5"
    plain = lines(grid.format("year", 1981, 1982))
    assert refusal(plain).choices == ["start", "end"]
    assert times(reading(plain, year_label="start"))[1:3] == ["1981-12", "1982-01"]
    assert times(reading(plain, year_label="end"))[1:3] == ["1980-12", "1981-01"]
    for labels in (("water year", 1982, 1983), ("start", 1981, 1982), ("", "1981-82", "1982-83")):
        assert times(reading(lines(grid.format(*labels))))[0] == "1981-11"


def test_a_water_year_begins_where_the_rows_pass_to_the_next():
    text = lines("Abflussjahr,Monat,Q / 1990,9,1.5 / 1990,10,2 / 1991,11,3 / 1991,12,4")
    assert times(reading(text)) == ["1990-09", "1990-10", "1990-11", "1990-12"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("q / 1.5 / 4", {"sheet": "2"}),
        ("[1.5, 4]", {"delimiter": "tab"}),
        ("year,q / 1990,1.5 / 1991,4", {"year_label": "start"}),
        ("q / 1.5 / 4", {"detection_limit": 2}),
        ("q / 1.5 / 4", {"censoring_side": "left"}),
        ("q / <1.5 / 4", {"censoring_side": "right"}),
        ("life,state / 5,A / 7,A", {"censored_when": ["S"]}),
        ("life,state / 5,F / 7,S", {"censored_when": ["S"], "censoring_column": "none"}),
        ("a,b / 5,1 / 7,2", {"count_column": "b", "column": ["*"]}),
    ],
)
def test_an_option_that_can_have_no_effect_is_refused(content, options):
    assert refusal(lines(content), **options).field == next(iter(options))


def test_a_workbook_has_no_encoding():
    data = workbook("xls", {"Data": [[4], [9], [6]]})
    assert refusal(data, encoding="cp1251").code == "unused_option"


def test_the_side_that_is_sent_wins_over_the_name_of_a_status():
    text = lines("event,time / 0,2 / 1,8.1 / 1,12.2")
    assert bounds(reading(text, censoring_side="left")) == [(-INF, 2, 1)]


def test_each_station_has_its_own_unit():
    file = reading(lines("site,q,unit / a,5,cfs / a,6,cfs / b,7,m3/s / b,9,m3/s"))
    assert ([each.unit for each in file.records], file.meta["unit"]) == (["cfs", "m3/s"], None)
