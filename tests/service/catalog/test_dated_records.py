"""Records with times, on which a number can mislead: each gets the right one, or a warning."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from tests.core.io import layouts
from tests.service.calls import answer, codes, column, refusal, upload, warning

FLOODS = [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 320, 465, 742, 376, 433]


def dated(series):
    values = [None if np.isnan(value) else value for value in series.tolist()]
    return {"times": [time.isoformat() for time in series.index], "values": values}


def steady(level, first="2001-01-01", last="2003-12-31 23:59", step="D"):
    return pd.Series(float(level), pd.date_range(first, last, freq=step))


def wavering(step, years):
    flows = steady(0, last=f"{2000 + years}-12-31", step=step)
    return flows + np.random.default_rng(0).lognormal(2, 0.8, len(flows)).round(1)


@pytest.mark.parametrize("step", ["D", "MS"])
@pytest.mark.parametrize("fit", [{}, {"distribution": "gev"}])
def test_many_values_a_year_have_probabilities_but_no_return_periods(client, step, fit):
    flows = wavering(step, 12)
    maxima = flows.groupby(flows.index.year).max()
    text, fields = flows.rename("flow").to_csv(index_label="date"), {"at": [maxima.mean()]} | fit
    exceedances = upload(client, "exceedance", text, **fields, confidence=0.9).json()
    [row] = exceedances["rows"]
    assert row["probability"] > 0.9
    assert row["return_period"] is row["return_period_lower"] is None
    assert "`extract`" in warning(exceedances, "not_annual")
    extracted = upload(client, "exceedance", text, **fields, extract=True).json()
    by_hand = answer(client, "exceedance", values=maxima.tolist(), **fields)
    assert extracted["rows"] == by_hand["rows"]
    assert 1.5 < extracted["rows"][0]["return_period"] < 4


def test_plotting_positions_of_daily_values_have_no_return_periods(client):
    positions = answer(client, "plotting-positions", **dated(wavering("D", 3)))
    assert (set(column(positions, "return_period")), codes(positions)) == ({None}, ["not_annual"])
    positions = answer(client, "plotting-positions", **dated(wavering("D", 3)), extract=True)
    assert column(positions, "return_period") == pytest.approx([4 / 3, 2, 4])


@pytest.mark.parametrize("operation", ["return-levels", "bulletin-17c"])
def test_over_a_thousand_values_with_no_times_are_not_annual(client, operation):
    problem = refusal(client, operation, values=wavering("D", 3).tolist())
    assert (problem["code"], problem["errors"][0]["pointer"]) == ("not_annual", "/times")


@pytest.mark.parametrize(
    ("operation", "fields"), [("exceedance", {"at": [20]}), ("plotting-positions", {})]
)
def test_over_a_thousand_values_with_no_times_have_no_return_periods(client, operation, fields):
    reply = answer(client, operation, values=wavering("D", 3).tolist(), **fields)
    assert set(column(reply, "return_period")) == {None}
    assert "`times`" in warning(reply, "not_annual")


LOW_WEEK = {"tail": "lower", "window_days": 7}
WET_DAY = {"duration": "24h", "statistic": "sum"}


def test_a_gap_in_the_drought_is_announced(client):
    flows = steady(10)
    flows["2002-08-10":"2002-08-18"], flows["2002-08-14"] = 1, np.nan
    extremes = answer(client, "annual-extremes", **dated(flows), **LOW_WEEK)
    assert "in 2002, about 1 from" in warning(extremes, "window_left_out")
    flows["2002-08-14"] = 1
    assert codes(answer(client, "annual-extremes", **dated(flows), **LOW_WEEK)) == []


def test_a_gap_in_the_storm_is_announced_where_extremes_are_extracted(client):
    rain = steady(0, last="2004-12-31 23:00", step="3h")
    for year in range(2001, 2005):
        rain[f"{year}-05-01"] = year - 2000
    rain["2003-07-04"] = 20
    rain = rain.drop(pd.Timestamp("2003-07-04 12:00"))
    positions = answer(client, "plotting-positions", **dated(rain), **WET_DAY, extract=True)
    assert "in 2003, about 160 from" in warning(positions, "window_left_out")


@pytest.mark.parametrize(
    ("first", "last", "level", "options"),
    [
        ("2001-12-29", "2002-01-04", 1, LOW_WEEK),
        ("2002-09-30", "2002-10-02", 90, {"duration": "3d", "year_start_month": 10}),
    ],
)
def test_an_extreme_across_the_end_of_a_year_is_in_one_year(client, first, last, level, options):
    flows = steady(10)
    flows[first:last] = level
    extremes = answer(client, "annual-extremes", **dated(flows), **options)
    assert column(extremes, "value").count(level) == 1
    assert "window_across_years" in codes(extremes)
    moved = answer(client, "annual-extremes", **dated(flows), **options | {"year_start_month": 4})
    assert level in column(moved, "value")
    assert "window_across_years" not in codes(moved)


@pytest.mark.parametrize(
    ("step", "options", "expected"),
    [("D", {"window_days": 3}, 10 + 90 / 72), ("h", {"duration": "6h"}, 10 + 90 / 6)],
)
def test_an_hour_of_dense_readings_weighs_an_hour(client, step, options, expected):
    burst = steady(100, "2001-06-10 12:00", "2001-06-10 13:00", "5min")
    burst.iloc[-1] = 10
    flows = burst.combine_first(steady(10, last="2001-12-31 23:00", step=step))
    extremes = answer(client, "annual-extremes", **dated(flows), **options)
    assert column(extremes, "value") == pytest.approx([expected])


def tidal(full_days, kept_hour):
    """Four readings a day with a mean of 8, and after `full_days` only one of them."""
    flows = steady(8, last="2001-12-31 23:00", step="6h")
    flows[flows.index.hour == 6], flows[flows.index.hour == 18] = 2, 14
    return flows[(flows.index.day_of_year <= full_days) | (flows.index.hour == kept_hour)]


def test_a_year_of_mostly_thin_days_is_left_out(client):
    extremes = answer(client, "annual-extremes", **dated(tidal(100, 6)), **LOW_WEEK)
    assert extremes["rows"] == []
    assert "265 with too few readings" in warning(extremes, "incomplete_years")


def test_a_few_thin_days_do_not_make_the_extreme(client):
    extremes = answer(client, "annual-extremes", **dated(tidal(350, 18)), window_days=3)
    assert column(extremes, "value") == [8]


@pytest.mark.parametrize(
    "times",
    [
        ["2021-09-30T21:00-07:00", "2021-10-01T05:00Z", "2021-09-30T23:00-07:00"],
        ["2021-12-31T21:00+10:00", "2021-12-31T22:00", "2022-01-01T01:00+10:00"],
    ],
)
def test_times_of_different_zones_are_announced(client, times):
    sent = {"times": times, "values": [1, 9, 2]}
    assert "mixed_zones" in codes(answer(client, "annual-extremes", **sent, min_coverage=0))
    text = "time,flow\n" + "".join(f"{time},{index}.5\n" for index, time in enumerate(times))
    assert "mixed_zones" in codes(upload(client, "series", text).json())


def test_summer_time_is_no_mixture_of_zones(client):
    flows = pd.Series(1.0, pd.date_range("2021", "2021-12-31 23:00", freq="6h", tz="Europe/Oslo"))
    assert codes(answer(client, "annual-extremes", **dated(flows))) == []


@pytest.mark.parametrize(
    ("operation", "times"),
    [
        (
            "return-levels",
            [
                f"{1980 + gap}-02-10"
                for gap in (0, 3, 5, 8, 10, 14, 15, 19, 22, 23, 27, 30, 33, 35, 39)
            ],
        ),
        ("plotting-positions", list(range(1950, 1980, 2))),
    ],
)
def test_events_in_a_few_of_the_years_are_not_taken_for_annual_maxima(client, operation, times):
    reply = answer(client, operation, values=FLOODS, times=times)
    assert "`peaks-over-threshold`" in warning(reply, "missing_years")


def test_a_gauge_that_was_closed_for_decades_is_sound(client):
    years = [*range(1920, 1927), *range(1990, 1998)]
    assert codes(answer(client, "plotting-positions", values=FLOODS, times=years)) == []


def persistent(n, correlation):
    noise = np.random.default_rng(0).normal(size=n)
    return np.exp(signal.lfilter([0.3], [1, -correlation], noise)).round(4)


def test_limits_of_daily_flows_claim_no_coverage(client):
    flows = persistent(3650, 0.97)
    quantiles = answer(client, "quantiles", values=flows.tolist(), probabilities=[0.05])
    assert (codes(quantiles), column(quantiles, "coverage")) == (["serial_correlation"], [None])
    assert codes(answer(client, "quantiles", values=flows.tolist(), confidence=None)) == []


def test_dependence_is_judged_in_the_order_of_time_and_for_each_series(client):
    order = np.random.default_rng(1).permutation(200)
    shuffled, years = persistent(200, 0.8)[order].tolist(), list(range(1801, 2001))
    sent = {
        "series": {"lake": shuffled, "creek": shuffled},
        "times": {"lake": (1801 + order).tolist(), "creek": years},
    }
    for operation, fields in (
        ("quantiles", {}),
        ("plotting-positions", {}),
        ("return-levels", {"simulations": 100}),
        ("exceedance", {"at": [1], "confidence": 0.9}),
    ):
        warnings = answer(client, operation, **sent, **fields)["warnings"]
        assert [w["series"] for w in warnings if w["code"] == "serial_correlation"] == ["lake"]


@pytest.mark.parametrize(
    "selection",
    [{}, {"end_year": 1952}, {"exclude_years": [1953, 1954]}, {"exclude_flags": "5,6"}],
    ids=str,
)
def test_a_few_regulated_years_are_left_out(client, selection):
    part = upload(client, "plotting-positions", layouts.PEAKS, **selection).json()
    assert ("regulated_years" in codes(part)) == (not selection)
    assert part["meta"]["record"] == {"first_year": 1950, "last_year": 1952, "left_out": 2}
    natural = upload(client, "series", layouts.PEAKS).json()["rows"][:3]
    assert column(part, "value") == sorted(row["value"] for row in natural)


def test_flags_and_years_select_within_each_series(client):
    quantiles = answer(
        client,
        "quantiles",
        series={"a": [1, 2, 3, 40], "b": [5, 60, 7, 8], "old": [9, None, None, None]},
        times=[2000, 2001, 2002, 2003],
        flags={"a": [None, "E", "", "6,E"], "b": ["6", 6, "16", None], "old": [None] * 4},
        start_year=2001,
        exclude_flags=[6],
        probabilities=[0.5],
        confidence=None,
    )
    assert column(quantiles, "value") == [2.5, 7.5, None]
    assert codes(quantiles) == ["nothing_selected"]
    assert quantiles["meta"]["records"]["b"] == {
        "first_year": 2002,
        "last_year": 2003,
        "left_out": 2,
    }


def test_a_season_has_its_own_extremes_and_coverage(client):
    flows = wavering("D", 4)
    flows["2002-04-01":"2002-10-31"] = np.nan
    extremes = answer(
        client, "annual-extremes", **dated(flows), months=[12, 1, 2], year_start_month=7
    )
    winters = [flows[f"{year - 1}-12-01" : f"{year}-02"].max() for year in (2002, 2003, 2004)]
    assert (column(extremes, "value"), column(extremes, "coverage")) == (winters, [1, 1, 1])
    split = answer(client, "annual-extremes", **dated(flows), months=[12, 1, 2])
    assert (split["meta"]["year_start_month"], "years_from_season" in codes(split)) == (12, True)


@pytest.mark.parametrize(
    ("fields", "code", "field"),
    [
        ({"start_year": 2003, "end_year": 2002}, "conflicting_fields", "start_year"),
        ({"start_year": 2050}, "nothing_selected", "values"),
        ({"duration": "6h"}, "duration_too_short", "values"),
        ({"duration": "a week"}, "invalid_option", "duration"),
        ({"duration": "2d", "window_days": 2}, "conflicting_fields", "duration"),
        ({"statistic": "sum"}, "conflicting_fields", "statistic"),
        ({"flags": ["A"]}, "length_mismatch", "flags"),
    ],
)
def test_an_option_that_cannot_be_met_is_named(client, fields, code, field):
    problem = refusal(client, "annual-extremes", **dated(steady(1)), **fields)
    assert (problem["code"], problem["errors"][0]["pointer"]) == (code, f"/{field}")


def test_the_ranks_limit_a_return_period_as_the_binomial_distribution_does(client):
    [row] = answer(client, "exceedance", values=FLOODS, at=[550], confidence=0.9)["rows"]
    rates = stats.binomtest(3, 15).proportion_ci(0.9)
    assert 1 / row["return_period_lower"] == pytest.approx(rates.high)
    assert 1 / row["return_period_upper"] == pytest.approx(rates.low)


def test_limits_of_a_fitted_return_period_are_those_of_the_noncentral_t(client):
    fields = {"distribution": "normal", "method": "moments", "simulations": 100_000}
    [row] = answer(client, "exceedance", values=FLOODS, at=[560], confidence=0.9, **fields)["rows"]
    t = np.sqrt(15) * (560 - np.mean(FLOODS)) / np.std(FLOODS, ddof=1)
    scores = stats.norm.isf(1 / np.array([row["return_period_lower"], row["return_period_upper"]]))
    # Three standard errors of a share of 5% in so many replicas.
    assert stats.nct.sf(t, 14, np.sqrt(15) * scores) == pytest.approx([0.05, 0.95], abs=0.002)
