"""IDF tables from annual maxima by duration."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import fractile
from fractile import InputError

TEXT = (Path(__file__).parents[3] / "examples" / "files" / "rain-maxima.csv").read_text()
TABLE = pd.read_csv(io.StringIO(TEXT.replace(" (mm)", "")), index_col="Year")
MINUTES = np.array([5, 10, 15, 30, 60, 120, 360, 720, 1440])
SPELLED = [
    "5 Min",
    "10-min",
    "P15min",
    "30 minutes",
    "1 hr",
    "2 Hours",
    "6_h",
    "12 h [mm]",
    "1 day",
]


def idf(table, **options):
    text = table if isinstance(table, str) else table.to_csv()
    return fractile.duration_frequency(fractile.read(io.BytesIO(text.encode())), **options)


def codes(result):
    return {note.code for note in result.notes}


@pytest.fixture(scope="module")
def clean():
    return idf(TEXT)


def test_each_duration_has_its_own_return_levels():
    result = idf(TEXT, distribution="gumbel", return_periods=[2, 100], confidence=None)
    for row, name in enumerate(TABLE):
        alone = fractile.return_levels(TABLE[name], distribution="gumbel", return_periods=[2, 100])
        assert result.depths.values[row] == pytest.approx(alone.value)
    assert result.intensities.values == pytest.approx(result.depths.values * 60 / MINUTES[:, None])
    assert list(result.intensities.to_frame()) == ["duration", "hours", "2", "100", "unit"]
    assert (result.depths.unit, result.intensities.unit) == ("mm", "mm/h")


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.iloc[::-1, ::-1],
        TABLE.set_axis(SPELLED, axis=1),
        "Annual maximum rainfall\n\n" + TABLE.to_csv(sep=";", decimal=","),
        TABLE.reset_index().melt("Year", var_name="Duration", value_name="Depth").set_index("Year"),
    ],
    ids=["no unit", "reversed", "spelled", "semicolons", "long"],
)
def test_a_table_as_people_write_it_gives_the_clean_result(clean, table):
    assert idf(table).depths.values == pytest.approx(clean.depths.values)


def test_a_dataframe_and_several_stations_are_taken_too(clean):
    assert fractile.duration_frequency(TABLE).value == pytest.approx(clean.value)
    both = pd.concat({"Elk": TABLE, "Fir": 2 * TABLE}, names=["Station"])
    assert idf(both)["Fir"].value == pytest.approx(2 * clean.value, rel=1e-4)


def test_intensities_are_not_taken_for_depths(clean):
    hourly = TABLE * 60 / MINUTES
    stated = idf(hourly.add_suffix(" (mm/h)"))
    assert stated.depths.values == pytest.approx(clean.depths.values, rel=1e-4)
    unstated = idf(hourly)
    assert unstated.value == pytest.approx(clean.intensity, rel=1e-4)
    assert (unstated.depths, "means_assumed" in codes(unstated)) == (None, True)
    with pytest.raises(InputError, match="fall with the duration"):
        idf(hourly.add_suffix(" (mm)"))


@pytest.mark.parametrize("first_year", [1988, 2005, 2015])
def test_no_curves_cross(first_year):
    result = idf(TEXT, start_year=first_year)
    assert (np.diff(result.depths.values, axis=0) >= -1e-9).all()
    assert (np.diff(result.intensities.values, axis=0) <= 1e-9).all()
    assert (np.diff(result.depths.values, axis=1) > 0).all()


def test_the_formula_is_the_least_squares_one_and_states_its_true_error(clean):
    def formula(minutes, a, b, c):
        return np.log(a) - c * np.log(minutes + b)

    for row, intensities in zip(
        clean.formula.to_frame().itertuples(), clean.intensities.values.T, strict=True
    ):
        best, _ = optimize.curve_fit(formula, MINUTES, np.log(intensities), [1000, 5, 0.8])
        assert [row.a, row.b, row.c] == pytest.approx(best, rel=3e-3)
        errors = row.a / (MINUTES + row.b) ** row.c / intensities - 1
        assert row.largest_error == pytest.approx(np.abs(errors).max())


def test_a_mistyped_depth_is_pointed_out():
    table = TABLE.copy()
    table.loc[1990, "2h"] /= 10
    [note] = [each for each in idf(table).notes if each.code == "inconsistent_durations"]
    assert "1h and 2h in 1990" in note.message


def test_series_that_name_no_duration_ask_for_durations():
    with pytest.raises(InputError, match="'total'") as raised:
        fractile.duration_frequency(TABLE.assign(total=TABLE["24h"] * 9))
    assert raised.value.field == "durations"
