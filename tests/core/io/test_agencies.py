import pytest

import fractile
from tests.core.io import layouts
from tests.core.io.writing import codes, message, reading, refusal, times, values

PEAK_VALUES = [2940, 1560, 0, 1480, 770]


def test_usgs_peaks_keep_zeros_and_partial_dates_in_water_years():
    file = reading(layouts.PEAKS)
    assert values(file) == PEAK_VALUES
    assert times(file) == ["1950-04-21T14:30:00", "1950-12-05", "1952", "1953-06", "1954"]
    assert file.records[0].years.tolist() == [1950, 1951, 1952, 1953, 1954]
    assert file.records[0].flags.tolist() == ["", "2", "Bm", "6", "5,C"]
    assert (
        file.meta.items() >= {"format": "usgs_peaks", "unit": "cfs", "station": "09999000"}.items()
    )


def test_usgs_peaks_leave_out_historic_peaks_and_warn_of_regulation():
    file = reading(layouts.PEAKS)
    historic = "historic peak (code 7)"
    assert file.skipped == [(5, historic), (6, historic), (12, "missing value")]
    assert "1884, 1900" in message(file, "historic_peaks")
    assert "1953-1954" in message(file, "regulated_years")
    assert "1954" in message(file, "changed_basin")


def test_the_codes_and_unit_of_discharge_are_not_those_of_gage_height():
    file = reading(layouts.PEAKS, column=["gage_ht"])
    assert values(file) == [31.5, 28.4, 10.89, 8.8, 8.65, 6.1, 5]
    assert file.meta["unit"] is None


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("5s\t15s\t10d\t6s\t8s\t33s\t8s\t27s\n", ""),
        lambda text: text.replace("\t", ";").replace(".", ","),
        lambda text: text.upper(),
        lambda text: "\n".join(line.rstrip() for line in text.splitlines()),
        lambda text: text.replace("1950-04-21", "04/21/1950").replace("1950-12-05", "12/05/1950"),
    ],
)
def test_usgs_peaks_after_other_programs(change):
    file = reading(change(layouts.PEAKS))
    assert values(file) == PEAK_VALUES
    assert times(file)[1] == "1950-12-05"


def test_usgs_daily():
    file = reading(layouts.DAILY)
    assert (values(file), times(file)) == ([1320, 0.87], ["2015-04-07", "2015-04-10"])
    assert [line for line, _ in file.skipped] == [5, 6]
    assert (file.meta["format"], file.meta["unit"]) == ("usgs_daily", "cfs")
    assert "provisional_values" in codes(file)


def test_usgs_sites_with_their_columns_in_different_places():
    text = layouts.DAILY + layouts.SECOND_SITE
    assert refusal(text).choices == ["00060_00003", "00065_00003", "each"]
    file = reading(text, column=["00060_00003"])
    assert {each.name: each.values.tolist() for each in file.records} == {
        "09999000": [1320, 0.87],
        "09999500": [55, 61],
    }
    assert file.meta["unit"] == "cfs"


def test_usgs_api_export():
    file = reading(layouts.USGS_API)
    assert (values(file), file.records[0].flags.tolist()) == ([271, 277], ["", "ESTIMATED"])
    assert (file.meta["format"], file.meta["unit"]) == ("usgs_api", "ft^3/s")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (layouts.USGS_API + ",,c3d,USGS-09999000,00065,00003,2018-02-12,3.5,ft,\n", [271, 277]),
        (layouts.CANADA.replace("\n\n", "\n09ZZ001,2,1968/01/01,3.5,\n\n"), [4.64, 14.5]),
    ],
)
def test_flow_and_level_in_one_column_are_kept_apart(text, expected):
    file = reading(text)
    assert [each.values.tolist() for each in file.records] == [expected, [3.5]]
    assert file.meta["unit"] is None


def test_watstore_codes_touch_values():
    file = reading(layouts.WATSTORE)
    assert values(file) == [7390, 4720, 0, 132800]
    assert times(file) == ["1910-03-08", "1910-11-19", "1912", "1913-04-03"]
    assert file.records[0].flags.tolist() == ["", "1", "", "6,C"]
    assert file.records[0].years.tolist() == [1910, 1911, 1912, 1913]
    assert {"historic_peaks", "regulated_years"} <= set(codes(file))


def test_a_shifted_watstore_card_is_refused():
    error = refusal(layouts.WATSTORE.replace("       19100308", "  19100308"))
    assert (error.code, error.message[:6]) == ("malformed_file", "Line 6")


def test_winfap_rejects_water_years_named_by_their_first_year():
    file = reading(layouts.WINFAP)
    assert values(file) == [11.406, 14.516, 17.034]
    assert file.records[0].years.tolist() == [1971, 1974, 1977]
    assert [line for line, reason in file.skipped if "rejected" in reason] == [13, 14, 16]
    assert "rejected_years" in codes(file)


@pytest.mark.parametrize(("clock", "kept"), [("08:45", True), ("09:00", False)])
def test_a_british_water_year_begins_at_nine(clock, kept):
    file = reading(layouts.WINFAP.replace("01 Oct 1971", f"1971-10-01 {clock}:00Z"))
    assert (12.54 in values(file)) is kept


def test_grdc_declares_its_missing_mark_and_its_length():
    file = reading(layouts.GRDC)
    assert (values(file), file.skipped) == ([4.125, 12.5], [(9, "missing value")])
    assert (file.meta["format"], file.meta["unit"]) == ("grdc", "m³/s")
    assert not {"sentinel_values", "file_cut_short"} & set(codes(file))
    question = refusal(cut := layouts.GRDC.replace(b"lines: 3", b"lines: 30"))
    assert (question.code, question.field) == ("file_cut_short", "last_row")
    assert values(reading(cut, last_row=int(question.choices[0]))) == [4.125, 12.5]
    assert values(reading(layouts.GRDC, first_row=10)) == [12.5]


def test_water_survey_of_canada():
    file = reading(layouts.CANADA)
    assert (values(file), file.records[0].flags.tolist()) == ([4.64, 14.5], ["B", ""])
    assert file.skipped == [(3, "missing value"), (6, "below the table"), (7, "below the table")]
    assert (file.meta["format"], file.meta["unit"]) == ("wsc", "m³/s")


def test_a_preamble_and_more_names_than_fields():
    assert refusal(layouts.BAVARIA).choices == ["Mittelwert", "Maximum", "Minimum", "each"]
    file = reading(layouts.BAVARIA, column=["mittelwert"])
    assert (values(file), file.meta["unit"]) == ([0.52, 1.31], "m³/s")


def test_the_codes_of_a_stage_are_not_those_of_a_flow():
    text = layouts.PEAKS.replace("10.89\t7", "10.89\t3")
    stages = fractile.read(text.encode(), column="gage_ht")
    assert "changed_datum" in [note.code for note in stages.notes]
    assert len(fractile.plotting_positions(stages).value) == len(stages) == 7
