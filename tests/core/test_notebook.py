"""The library as a notebook uses it: labelled input, tables out, and results as input."""

import inspect
import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fractile
from fractile import InputError, annual_extremes, fit, quantiles, return_levels
from fractile.estimators.methods import METHODS
from fractile.sample.definitions import QUANTILE_METHODS
from tests.core.io import layouts

PEAKS = [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509]
YEARS = list(range(1991, 2007))
DAYS = pd.date_range("2001", "2016-12-31")
FLOWS = pd.Series(np.random.default_rng(0).lognormal(size=len(DAYS)), DAYS)
WIDE = pd.DataFrame({"upper": PEAKS, "lower": np.multiply(PEAKS[::-1], 2)}, YEARS)
GUMBEL = fractile.distribution("gumbel", loc=0, scale=1)
FUNCTIONS = [name for name in fractile.__all__ if name.islower() and not name.startswith("_")]


def codes(answer):
    return [note.code for note in answer.notes]


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_equal([3, -9999, 1, 2], -9999),
        pd.Series([3, np.nan, 1, 2]),
        pd.Series([3, None, 1, 2], dtype="Int64"),
        pd.DataFrame({"flow": [3, np.nan, 1, 2]}),
        fractile.as_record([3, None, 1, 2]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_a_missing_value_is_left_out_and_counted(values):
    estimates = quantiles(values, [0.25, 0.5], confidence=None)
    assert (estimates.value.tolist(), codes(estimates)) == ([1, 2], ["missing_values"])


def test_a_masked_value_is_no_annual_extreme_and_no_argument():
    masked = np.ma.masked_equal(np.where(DAYS.day_of_year == 9, -9999, FLOWS), -9999)
    assert annual_extremes(masked, times=DAYS, tail="lower").value.min() > 0
    with pytest.raises(InputError):
        fractile.exceedance(PEAKS, np.ma.masked_equal([400, -9999], -9999))


def test_an_unmasked_mark_of_a_missing_value_is_left_out():
    median = quantiles([3, -9999, 1, 2], [0.5], confidence=None)
    assert (median.value.tolist(), codes(median)) == ([2], ["sentinel_values"])


def test_times_stay_local():
    hours = pd.date_range("2020", "2021-12-31 23:00", freq="h", tz="Australia/Sydney")
    flows = pd.Series(1.0, hours)
    flows["2021-01-01 03:00"] = 50
    for extremes in (
        annual_extremes(flows),
        annual_extremes(flows.to_numpy(), times=hours),
        annual_extremes(flows.tolist(), times=hours.to_series()),
        annual_extremes(flows.tolist(), times=hours.to_pydatetime().tolist()),
    ):
        assert (extremes.year.tolist(), extremes.value.tolist()) == ([2020, 2021], [1, 50])
        assert (str(extremes.time[1]), codes(extremes)) == ("2021-01-01T03:00:00", [])


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_annual_extremes_are_the_next_calls_sample_and_keep_their_tail(tail):
    by_hand = FLOWS.groupby(DAYS.year).agg("max" if tail == "upper" else "min").tolist()
    chained = return_levels(annual_extremes(FLOWS, tail=tail))
    assert chained == return_levels(FLOWS, tail=tail, extract=True)
    assert chained.value.tolist() == return_levels(by_hand, tail=tail).value.tolist()
    assert chained.observations.years.tolist() == list(range(2001, 2017))


@pytest.mark.parametrize(
    "stations",
    [
        WIDE,
        WIDE.rename_axis("year").reset_index(),
        WIDE.rename_axis("year").reset_index().melt("year", var_name="station"),
        dict(WIDE.items()),
        fractile.read(
            WIDE.melt(ignore_index=False, var_name="station").to_csv(index_label="year").encode()
        ),
    ],
    ids=["columns", "with a column of years", "stacked", "dict", "file"],
)
def test_many_stations_give_a_result_each(stations):
    network = return_levels(stations, start_year=1993)
    assert list(network) == ["upper", "lower"]
    for name, levels in network.items():
        assert levels.upper.tolist() == return_levels(WIDE[name].tolist()[2:]).upper.tolist()
    assert network.to_frame().groupby("series").size().tolist() == [8, 8]


def test_a_station_that_is_refused_fails_alone_and_a_wrong_option_fails_all():
    fits = fit({"river": PEAKS, "new": [1, 2]})
    assert (list(fits), fits.refusals["new"].code) == (["river"], "too_few_values")
    assert codes(fits) == ["too_few_values"]
    with pytest.raises(InputError, match="gumbel"):
        fit({"river": PEAKS}, distribution="gumble")


def test_a_file_is_read_from_a_path_bytes_or_a_stream(tmp_path):
    (path := tmp_path / "peaks.rdb").write_text(layouts.PEAKS)
    record = fractile.read(path)
    assert record == fractile.read(str(path)) == fractile.read(io.StringIO(layouts.PEAKS))
    assert (record.unit, record.years.tolist()) == ("cfs", [1950, 1951, 1952, 1953, 1954])
    assert {"historic_peaks", "regulated_years"} <= set(codes(quantiles(record, [0.5])))
    with pytest.raises(InputError) as caught:
        fractile.read(b"year,a,b\n2001,1.5,2.5\n2002,3.5,4.5\n")
    assert (caught.value.field, caught.value.choices[:2]) == ("column", ["a", "b"])


RESULTS = {
    "annual_extremes": lambda: annual_extremes(FLOWS),
    "as_record": lambda: fractile.as_record(FLOWS),
    "backtest": lambda: fractile.backtest({k: FLOWS.values[k::150] for k in range(6)}),
    "band_constants": lambda: fractile.band_constants([0.5], [0.9], simulations=200),
    "band_coverage": lambda: fractile.band_coverage(
        fractile.distribution("exponential", scale=1), 20, constant=1.5, simulations=100
    ),
    "bin_criterion": lambda: fractile.bin_criterion(
        GUMBEL, 9, [fractile.Estimator("mle")], simulations=100
    )[0],
    "exceedance": lambda: fractile.exceedance(PEAKS, [400, 900]),
    "fit": lambda: fit(PEAKS),
    "order_statistic_limits": lambda: fractile.order_statistic_limits(GUMBEL, [9], ranks=[1, 9]),
    "plotting_positions": lambda: fractile.plotting_positions(PEAKS),
    "quantiles": lambda: quantiles(WIDE, [0.5, 0.99]),
    "residual_life": lambda: fractile.residual_life(PEAKS, constant=1.5),
    "return_levels": lambda: return_levels(PEAKS),
    "sample_size": lambda: fractile.sample_size(0.95),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_as_a_short_table_compares_and_gives_a_frame(name):
    answer = RESULTS[name]()
    assert answer == RESULTS[name]() != fit(PEAKS[1:])
    lines = repr(answer).splitlines()
    assert len(lines) <= 14
    assert max(map(len, lines)) <= 150
    assert "array" not in repr(answer)
    frame = answer.to_frame()
    assert len(frame)
    assert list(frame) == list(answer.columns())


def test_results_that_differ_are_unequal():
    assert return_levels(PEAKS) != return_levels(PEAKS, confidence=0.9)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_every_parameter(name):
    function = getattr(fractile, name)
    listed = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
    heads = " ".join(line.partition(":")[0] for line in listed.splitlines() if line[:1].strip())
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", heads))


def test_every_method_is_in_a_docstring():
    assert [each for each in METHODS if f'"{each}"' not in fit.__doc__] == []
    named = [each for each in QUANTILE_METHODS if not each.startswith("type")]
    assert [each for each in named if f'"{each}"' not in quantiles.__doc__] == []


@pytest.mark.slow
def test_the_library_needs_neither_pandas_nor_the_readers():
    script = """
import sys
sys.modules["pandas"] = None
import fractile
medians = fractile.quantiles({"a": [1, 2, 3]}, [0.5])
assert repr(medians) and not {"fractile.io", "pydantic"} & set(sys.modules)
try:
    medians.to_frame()
except ImportError as error:
    print(error)
"""
    assert "needs pandas" in subprocess.check_output([sys.executable, "-c", script], text=True)
