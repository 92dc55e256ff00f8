"""What each chart draws, read back from its specification."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fractile_service.charts.rows import MAX_POINTS, kept
from tests.reference import example

YEARS = np.arange("1990-01", "2000-01", dtype="datetime64[M]").astype(str).tolist()


@pytest.fixture
def both(client):
    def both(operation, body):
        answers = [
            client.post(f"/v1/{operation}?format={format}", json=body).raise_for_status().json()
            for format in ("json", "vega-lite")
        ]
        return tuple(answers)

    return both


def marks(view, kind, **style):
    """The data of the layers with such a mark."""
    return [
        layer["data"]["values"]
        for layer in view["layer"]
        if layer["mark"]["type"] == kind and style.items() <= layer["mark"].items()
    ]


def xy(values):
    return np.array([[value["x"], value["y"]] for value in values], dtype=float)


def legend(view):
    return view["layer"][-1]["encoding"]["color"]["scale"]["domain"]


@given(st.integers(0, 3_000_000))
def test_thinning_keeps_both_tails_and_leaves_no_hole(count):
    indices = kept(count)
    assert indices == sorted(set(indices))
    assert len(indices) <= MAX_POINTS
    ends = min(count, 50)
    assert indices[:ends] == list(range(ends))
    assert indices[len(indices) - ends :] == list(range(count - ends, count))
    assert np.diff(indices).max(initial=0) <= count / 299 + 1


@pytest.mark.slow
@pytest.mark.parametrize("operation", ["quantiles", "plotting-positions", "fits"])
def test_a_large_sample_is_thinned_with_its_extremes(client, operation):
    values = np.sort(np.random.default_rng(1).lognormal(size=20_000))
    body = {"values": values.tolist()}
    chart = client.post(f"/v1/{operation}?format=vega-lite", json=body).json()
    drawn = xy(marks(chart, "point", shape="circle")[0])[:, int(operation != "plotting-positions")]
    assert len(drawn) <= MAX_POINTS
    assert drawn[:50].tolist() == values[:50].tolist()
    assert drawn[-50:].tolist() == values[-50:].tolist()
    assert "of 20,000 values drawn" in " ".join(chart["title"]["subtitle"])


@pytest.mark.slow
def test_a_gumbel_fit_is_straight_and_the_observations_stand_at_their_positions(both):
    body = example("return-levels") | {
        "distribution": "gumbel",
        "method": "l_moments",
        "calibrate": True,
    }
    answer, chart = both("return-levels", body)
    fit = {row["parameter"]: row["value"] for row in answer["tables"]["parameters"]}
    fitted, calibrated = map(xy, marks(chart, "line", strokeWidth=2))
    assert len(fitted) > len(answer["rows"])
    assert fitted[:, 1] == pytest.approx(fit["loc"] + fit["scale"] * fitted[:, 0])
    assert np.isfinite(calibrated).all()
    assert {row["calibrated_value"] for row in answer["rows"]} <= set(calibrated[:, 1])
    for limit, edge in zip(("lower", "upper"), marks(chart, "line", strokeWidth=1.2), strict=True):
        assert {row[limit] for row in answer["rows"]} <= set(xy(edge)[:, 1])
    observed = xy(marks(chart, "point", shape="circle")[0])
    assert observed[:, 0] == pytest.approx(stats.gumbel_r.ppf(np.arange(1, 49) / 49))
    assert observed[:, 1].tolist() == sorted(body["values"])
    assert chart["layer"][0]["encoding"]["y"]["axis"]["title"].startswith("Return level (1000 cfs)")


def test_the_ticks_of_the_return_period_axis_stand_where_their_labels_say(both):
    _, chart = both("return-levels", example("return-levels"))
    axis = chart["layer"][0]["encoding"]["x"]["axis"]
    labels = axis["labelExpr"].split("]")[0].strip("[").replace('"', "").split(", ")
    assert {"10", "100"} <= set(labels)
    assert axis["values"] == pytest.approx(
        [stats.gumbel_r.isf(1 / float(t)) for t in labels], abs=1e-6
    )


def test_wide_limits_do_not_press_the_observations_flat(both):
    floods = example("return-levels")["values"]
    _, chart = both("return-levels", {"values": floods})
    assert chart["layer"][0]["encoding"]["y"]["scale"]["type"] == "log"
    answer, chart = both(
        "return-levels", {"values": [value - 40 for value in floods], "method": "l_moments"}
    )
    low, high = chart["layer"][0]["encoding"]["y"]["scale"]["domain"]
    assert low < min(floods) - 40
    assert answer["rows"][-1]["value"] < high < answer["rows"][-1]["upper"]
    assert "The confidence limits run off the chart." in " ".join(chart["title"]["subtitle"])


def test_rare_minima_are_on_the_right(both):
    body = {"values": example("fits")["values"], "tail": "lower", "distribution": "weibull"}
    _, chart = both("return-levels", body)
    for drawn in (marks(chart, "line", strokeWidth=2)[0], marks(chart, "point", shape="circle")[0]):
        points = xy(drawn)
        assert (np.diff(points[points[:, 0].argsort(), 1]) <= 0).all()


def test_a_normal_fit_is_straight_on_normal_paper(both):
    values = example("fits")["values"]
    _, chart = both("fits", {"values": values, "distributions": ["normal"], "methods": ["mle"]})
    line = xy(marks(chart, "line")[0])
    assert line[:, 1] == pytest.approx(np.mean(values) + np.std(values) * line[:, 0])


def test_quantile_limits_are_scipys(both):
    values = example("quantiles")["values"]
    _, chart = both("quantiles", {"values": values})
    lower, upper = (xy(edge) for edge in marks(chart, "line"))
    for index in range(0, len(lower), 9):
        limits = stats.quantile_test(values, p=lower[index, 0]).confidence_interval(0.95)
        assert [lower[index, 1], upper[index, 1]] == pytest.approx(list(limits), nan_ok=True)


@pytest.mark.parametrize("band", ["rank", "bootstrap"])
def test_residual_life_is_drawn_as_the_service_answers_between_the_jumps(both, band):
    body = example("residual-life") | {"bands": [band]}
    body |= {"simulations": 200} | ({"horizon": 80.5} if band == "bootstrap" else {})
    _, chart = both("residual-life", body)
    ages = np.arange(0.25, 80 if band == "bootstrap" else max(body["values"]), 0.5)
    answer, _ = both("residual-life", body | {"ages": ages.tolist()})
    for column, line in zip(("lower", "upper", "value"), marks(chart, "line"), strict=True):
        asked = np.array([row[column] for row in answer["rows"]], dtype=float)
        assert np.interp(ages, *xy(line).T) == pytest.approx(asked, nan_ok=True)
        if band == "bootstrap" and column != "value":
            assert line[-1]["x"] == 80.5


def test_residual_life_at_chosen_ages_is_not_joined(both):
    _, chart = both(
        "residual-life", example("residual-life") | {"ages": [0, 30], "bands": ["rank"]}
    )
    assert not marks(chart, "line")
    assert len(marks(chart, "rule")[0]) == 2


def test_bins_are_drawn_against_their_own_targets(both):
    body = example("bin-criterion") | {"probabilities": [0.5, 0.9], "simulations": 500}
    answer, chart = both("bin-criterion", body)
    names = [row["estimator"].split("(")[1].title() for row in answer["rows"]]
    assert legend(chart) == ["Target", *(f"broken line on paper ({name}" for name in names)]
    bins = answer["tables"]["bins"][:3]
    for row, target, bar in zip(bins, (0.5, 0.4, 0.1), marks(chart, "rule")[0], strict=True):
        assert round(bar["x"]) == row["bin"]
        assert bar["y"] == pytest.approx((row["share"] - 2 * row["share_se"]) / target)
        assert bar["y2"] == pytest.approx((row["share"] + 2 * row["share_se"]) / target)


def test_the_limits_of_a_ranked_value_make_a_sawtooth(both):
    sizes = list(range(10, 45))
    body = example("order-statistic-limits") | {"sample_sizes": sizes, "methods": ["inverted_cdf"]}
    _, chart = both("order-statistic-limits", body)
    upper = xy(marks(chart, "line")[1])
    ranks = np.array([math.ceil(19 * n / 20) for n in sizes])
    exact = stats.expon.ppf(stats.beta.ppf(0.95, ranks, sizes - ranks + 1), scale=10)
    assert upper[:, 1] == pytest.approx(exact)
    assert upper[1:, 0][np.diff(upper[:, 1]) < 0].tolist() == [20, 40]


def test_the_line_of_annual_extremes_breaks_at_a_missing_year(both):
    values = [None if time.startswith("1994") else index for index, time in enumerate(YEARS)]
    _, chart = both("annual-extremes", {"times": YEARS, "values": values})
    line = marks(chart, "line")[0]
    assert [point["x"] for point in line if point["y"] is None] == [1994]
    assert line[0] == {"x": 1990, "y": 11}


def test_many_series_get_a_panel_each_up_to_a_limit_that_the_chart_states(both):
    _, chart = both("quantiles", {"series": {f"S {i}": [1, 2, i] for i in range(11)}})
    assert [view["title"]["text"] for view in chart["vconcat"]] == [[f"S {i}"] for i in range(8)]
    subtitle = " ".join(chart["title"]["subtitle"])
    assert "The first 8 of 11 series." in subtitle
    assert all("Warnings: clamped" in view["title"]["subtitle"][0] for view in chart["vconcat"])
