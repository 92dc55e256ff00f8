"""Made-up files in agencies' layouts, read as the agencies' own documents define them."""

import json
from pathlib import Path

import numpy as np
import pytest

import fractile
from fractile.errors import InputError
from fractile.io.tables.agency_table import AGENCIES
from tests.core.io.writing import bounds, codes, lines, message, reading, refusal, times, values

CASES = Path(__file__).with_name("agency_cases")
EXAMPLES = Path(__file__).parents[3] / "examples" / "files"
INF = np.inf


def content(name):
    return (CASES / name).read_bytes()


def record(name, **options):
    return fractile.read(CASES / name, **options)


def flood(peaks, **options):
    return fractile.bulletin_17c(peaks, return_periods=[100], **options).value[0]


def test_every_layout_has_its_source():
    assert all(each.source for each in AGENCIES)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("gui_verbose.psf", {}, 10927.44),
        ("hisys.psf", {}, 10927.44),
        ("plotname.psf", {}, 10927.44),
        ("plotname.psf", {"skew_weighting": "inv"}, 10843.56),
        ("no_historic.psf", {"skew_weighting": "inv"}, 9599.52),
    ],
)
def test_what_peakfq_writes_in_a_specification(name, options, expected):
    peaks = fractile.read(EXAMPLES / "peaks.rdb")
    assert flood(peaks, specification=content(name), **options) == pytest.approx(expected, abs=0.01)


def test_a_skew_from_the_map_must_be_stated():
    text = b"Station 99999999\nUseSkewMap YES\n"
    with pytest.raises(InputError, match="GenSkew"):
        flood(fractile.read(EXAMPLES / "peaks.rdb"), specification=text)


def test_the_option_card_of_watstore():
    peaks = record("watstore_i_card.txt")
    assert flood(peaks) == pytest.approx(9514, abs=0.5)
    plain = fractile.read(
        b"\n".join(e for e in content("watstore_i_card.txt").split(b"\n") if e[:1] != b"I")
    )
    stated = {"regional_skew": -0.4, "regional_skew_mse": 0.09, "low_outliers": 2500}
    assert flood(plain, start_year=1975, **stated) == flood(peaks)
    assert flood(peaks, start_year=1961) == flood(plain, **stated)


def test_one_page_of_an_answer_is_no_record():
    error = refusal(content("ogc_peaks_page_1_of_3.json"))
    assert (error.code, error.field, error.choices) == ("file_cut_short", "last_row", ["10"])
    assert "`next` link" in error.message
    assert len(values(reading(content("ogc_peaks_page_1_of_3.json"), last_row=10))) == 10
    assert flood(record("ogc_peaks.json")) == pytest.approx(12538, abs=0.5)


def test_the_pages_of_an_answer_may_be_sent_together():
    whole = json.loads(content("ogc_peaks.json"))
    link = {"rel": "next", "href": "page2"}
    pages = [
        {"features": whole["features"][:10], "links": [link]},
        {"features": whole["features"][10:]},
    ]
    assert values(reading("\n".join(map(json.dumps, pages)))) == values(reading(whole))
    assert refusal(pages[::-1]).code == "file_cut_short"


@pytest.mark.parametrize(
    "sign",
    [
        {"numberMatched": 50},
        {"links": [{"rel": "prev", "href": "page1"}]},
        {"next": "page2"},
        {"meta": {"next_page": 2}},
        {"@iot.nextLink": "page2"},
        {"exceededTransferLimit": True},
    ],
)
def test_other_signs_of_a_page(sign):
    rows = {"results": [{"year": 1990 + each, "flow": 5.5 + each} for each in range(3)]}
    assert refusal(rows | sign).code == "file_cut_short"
    assert len(values(reading(rows | {"next": None, "numberMatched": 3}))) == 3


def test_a_csv_file_at_the_limit_of_the_service_is_in_doubt():
    days = np.datetime64("1880-01-01") + np.arange(50_000)
    rows = ["monitoring_location_id,time,value", *(f"USGS-1,{day},5" for day in days)]
    assert refusal("\n".join(rows)).choices == ["50001"]
    assert len(values(reading("\n".join(rows), last_row=50_001))) == 50_000
    assert len(values(reading("\n".join(rows[:-1])))) == 49_999


def test_an_empty_answer():
    assert "Check the station and the dates" in refusal(content("ogc_empty.json")).message


def test_a_specification_finds_a_station_with_its_agency():
    levels = fractile.bulletin_17c(record("ogc_peaks.json"), specification=EXAMPLES / "peaks.psf")
    assert "not_in_specification" not in [each.code for each in levels.notes]


@pytest.mark.parametrize("name", ["ogc_provisional.json", "ogc_provisional.csv"])
def test_every_column_of_flags_is_read(name):
    file = reading(content(name))
    assert message(file, "provisional_values").startswith("4 of 10")
    assert file.records[0].flags[3] == "Approved,ESTIMATED,ICE"


@pytest.mark.parametrize(
    ("name", "above"),
    [("dv_bounds.rdb", 121), ("usgs_bounds.json", 121), ("ogc_greater_than.json", 128)],
)
def test_qualifiers_that_make_a_bound(name, above):
    assert bounds(reading(content(name))) == [(-INF, 114, 1), (above, INF, 1)]
    assert not bounds(reading(content(name), censoring_column="none"))


@pytest.mark.parametrize("name", ["ogc_peaks_few_columns.json", "ogc_peaks_flow_and_stage.json"])
def test_peaks_keep_their_codes_whatever_was_asked_for(name):
    peaks, full = record(name), record("ogc_peaks_codes.json")
    assert (peaks.source["station"], peaks.unit) == ("USGS-99999999", "ft^3/s")
    assert peaks.years.tolist() == full.years.tolist()
    assert peaks.historic_peaks.dates.iso() == ["1991"]
    assert flood(peaks) == flood(full)


def test_the_stage_of_peaks_can_be_asked_for():
    columns = ["monitoring_location_id", "parameter_code"]
    both = record("ogc_peaks_flow_and_stage.json", series_column=columns)
    assert [each.unit for each in both.values()] == ["ft^3/s", "ft"]


def test_fractions_are_series():
    file = reading(content("wqp_fractions.csv"))
    medians = {each.name.split()[1]: np.median(each.values) for each in file.records}
    assert medians == {"Dissolved": 2, "Total": 23.5}


def test_blanks_and_rejected_results_are_left_out():
    name = "wqp_blank_and_rejected.csv"
    assert fractile.quantiles(record(name), [0.9]).value[0] == pytest.approx(37.1)
    assert [line for line, _ in reading(content(name)).skipped] == [14, 15]
    assert record(name, flag_column="none").values.max() == 950


def test_waterml_keeps_statistics_apart():
    file = reading(content("wml2_max_and_mean.xml"))
    medians = {each.name[-5:]: np.median(each.values) for each in file.records}
    assert medians == {"00001": 337.5, "00003": 112.5}


@pytest.mark.parametrize(
    ("name", "count"), [("wml2_provisional.xml", 10), ("wml2_point_provisional.xml", 2)]
)
def test_waterml_qualifiers(name, count):
    file = reading(content(name))
    assert file.records[0].flags.tolist() == [""] * (10 - count) + ["P"] * count
    assert "provisional_values" in codes(file)


@pytest.mark.parametrize(
    ("spacing", "last"),
    [(b"P1D", "2025-01-10"), (b"PT15M", "2025-01-01T02:15:00"), (b"P1M", "2025-10-01")],
)
def test_waterml_with_even_spacing(spacing, last):
    assert times(reading(content("wml2_equidistant.xml").replace(b"P1D", spacing)))[-1] == last


def test_a_column_of_time_zones_tells_a_repeated_hour_apart():
    file = reading(content("iv_tz.rdb"))
    assert not codes(file)
    assert set(np.diff(file.records[0].dates.instants)) == {900}


@pytest.mark.parametrize(
    ("name", "ends"), [("ghcn_multiday.dly", (600, 1800)), ("bom.csv", (36, 180))]
)
def test_a_total_of_several_days_bounds_the_daily_maximum(name, ends):
    maxima = fractile.annual_extremes(record(name)).record
    assert (maxima.bounds.lower[0], maxima.bounds.upper[0]) == ends


def test_days_presumed_dry_are_missing():
    extremes = fractile.annual_extremes(record("ghcn_presumed_zero.dly"))
    assert [each.reason for each in extremes.excluded] == ["90 of 365 days"]


def test_ghcn_flags_of_quality_in_its_csv_files():
    access = record("ghcn_access.csv", column="PRCP")
    assert (access.flags[4], access.unit) == ("failed,X", "0.1 mm")
    assert not record("ghcn_access.csv", column="TMAX").flags.any()
    assert fractile.annual_extremes(record("ghcn_by_station.csv")).value.tolist() == [300]


def test_nrfa_maxima_have_water_years():
    file = reading(content("nrfa_amax.json"))
    assert file.records[0].years.tolist() == list(range(1991, 2021))
    assert "rejected_years" in codes(file)


def test_the_symbols_of_a_grid():
    flows = record("wsc_grid.csv")
    assert flows.flags.tolist() == (["B"] * 31 + [""] * 334) * 2


def test_a_value_that_grdc_advises_against():
    rows = "2001-01-01;--:--;5.5;5.5;-999 / 2001-01-02;--:--;90;90;99 / 2001-01-03;--:--;7;7;1"
    text = lines(f"# GRDC / YYYY-MM-DD;hh:mm; Original; Calculated; Flag / {rows}")
    assert values(reading(text, column=["Calculated"])) == [5.5, 7]
